"""Seeded scenarios that mix what the directed cases try one at a time."""

from dataclasses import replace
from random import Random

from identlab.checks.block.mailbox.scenario import (
    IN_COMMAND,
    Fault,
    Job,
    Scenario,
    answer,
    command,
)
from identlab.checks.block.scenario import Execute
from profibus.mailbox_reader import Cut, Filler, ReaderBehaviour

_RUNS = 25
_TIMINGS = ((10, 10), (2, 9), (3, 4), (7, 10), (10, 7), (20, 2), (25, 10))  # scan and bus, in ms


def allowed_readers(seed: int) -> list[Scenario]:
    random = Random(f"must {seed}")
    return [_scenario(random) for _ in range(_RUNS)]


def troubled_plants(seed: int) -> list[Scenario]:
    random = Random(f"should {seed}")
    return [_troubled(random) for _ in range(_RUNS)]


def _scenario(random: Random) -> Scenario:
    def number() -> int:
        return random.choice((random.randrange(256), random.randrange(250, 256)))

    scan_ms, bus_ms = random.choice(_TIMINGS)
    reader = ReaderBehaviour(
        cut=random.choice(tuple(Cut)),
        fragment_size=random.choice((13, 13, 13, random.randint(2, 13))),
        delay=random.choice((0, 0, 1, 4)),
        jitter=random.choice((0, 0, 3)),
        filler=random.choice(tuple(Filler)),
        reserved_bits=random.choice(tuple(Filler)),
        first_e=number(),
    )
    return Scenario(
        jobs=tuple(_job(random) for _ in range(random.randint(2, 3))),
        reader=reader,
        scan_ms=scan_ms,
        bus_ms=bus_ms,
        margin_ms=random.choice((0, 0, bus_ms)),
        uneven=random.random() < 0.5,
        first_ms=random.choice((0, random.randrange(10**7))),
        first_r=number(),
        first_s=number(),
        leftovers=random.random() < 0.5,
        seed=random.randrange(10**6),
    )


def _job(random: Random) -> Job:
    def size() -> int:
        return random.choice((1, 12, 13, 14, 26, random.randint(2, 12), random.randint(2, 45)))

    return Job(
        command=command(size()),
        answer=answer(*(size() for _ in range(random.randint(1, 3)))),
        think_ms=random.choice((0, 0, random.randrange(100))),
        idle_ms=random.choice((0, random.randrange(50))),
        execute=random.choice((Execute.HELD, Execute.HELD, Execute.PULSE)),
    )


def _troubled(random: Random) -> Scenario:
    scenario = _scenario(random)
    keeps = random.random() < 0.4
    reader = replace(scenario.reader, keeps_requests=keeps)
    scenario = replace(scenario, reader=reader, request_kept=keeps)
    if random.random() < 0.25:  # never with old data: no block could tell when that has ended
        return replace(scenario, reader=replace(reader, pause=random.randint(1, 8)))
    first, second, *_ = scenario.jobs
    outage = random.choice((Fault.RESTART, Fault.OUTAGE))
    troubles = [
        replace(second, old=answer(random.randint(1, 30), 5).upper()),
        replace(second, while_idle=outage),
        *(replace(second, fault=outage, at=at) for at in (IN_COMMAND, 0, random.randint(1, 3))),
        replace(second, fault=Fault.LATE_STATION),
        replace(second, fault=Fault.SILENCE, timeout_ms=1000),
    ]
    if not keeps:
        at = random.randint(0, 2)
        troubles.append(replace(second, fault=Fault.E_JUMP, at=at, value=random.randint(2, 255)))
        length = random.randint(14, 255)
        troubles.append(replace(second, fault=Fault.BAD_LENGTH, at=at, value=length))
    jobs = (first, random.choice(troubles), _job(random), Job())
    return replace(scenario, jobs=jobs, frozen_inputs=random.random() < 0.5)
