"""Walks every course of two look-alike jobs on each link. docs/figures.md has the method.

    python benchmarks/links.py [--faults 2] [NAME ...]

A link changes its state only when something is sent, so those are the *moments*. At each one the
walk may go on, strike with any fault, or give up the first job. It tries every such choice.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from typing import Any, NamedTuple

import fb_blocks as fb
from identlab import Plant
from stack.trace import Kind, Record
from stack.units import MS

GIVE_UP = "give-up"
_SERIAL_FAULTS = ("lose", "damage", "delay", "repeat", "power-cycle")
_BUS_FAULTS = ("cut", "power-cycle")  # PROFIBUS itself mends the others
_FAULT_MS, _TIMEOUT_MS, _RECOVERY_MS = 350, 1200, 5000

Choices = tuple[tuple[int, str], ...]  # what happens at which moment


class Job(NamedTuple):
    block: Any
    inputs: dict[str, Any]
    is_right: Callable[[], bool]


class Scene(NamedTuple):
    reader: Any
    job: Callable[[int], Job]  # makes the next, whose answer differs from the others'
    slow_ms: int
    faults: tuple[str, ...] = _SERIAL_FAULTS


def _k1(plant: Plant, on_bus: bool, reads_tags: bool) -> Scene:
    eeprom = {"PM": 1, "TOR": 1, "QN1": 0, "QR1": 2}
    reader = plant.add_k1_pfb(eeprom=eeprom) if on_bus else plant.add_k1(eeprom=eeprom)

    def job(number: int) -> Job:
        if reads_tags:
            read = fb.K1ReadTag(reader.channel)
            reader.device.present(tag := f"{number + 1:010X}")
            return Job(read, {}, lambda: read.tag == tag)
        get, name = fb.K1GetParameter(reader.channel), ("QR1", "TOR", "QN1")[number % 3]
        return Job(get, {"parameter": name}, lambda: get.value == eeprom[name])

    return Scene(reader, job, 400, _BUS_FAULTS if on_bus else _SERIAL_FAULTS)


def _easyident(plant: Plant, modules: int) -> Scene:
    cards = [[f"{address}{slot:09X}" for slot in range(4)] for address in range(1, modules + 1)]
    doors = [plant.add_easyident(n + 1, cards=each) for n, each in enumerate(cards)]

    def job(number: int) -> Job:
        read: Any = fb.EasyidentReadSlot(doors[number % modules].channel)
        card = cards[number % modules][number]
        return Job(read, {"slot": number}, lambda: read.card.number == card)

    return Scene(doors[0], job, 150)


def _cis3a(plant: Plant) -> Scene:
    head = plant.add_cis3a()

    def job(number: int) -> Job:
        read, data = fb.Cis3aRead(head.channel), bytes([0x41 + number] * 4)
        head.device.present(data)
        return Job(read, {"count": 4}, lambda: read.data == data)

    return Scene(head, job, 400)


SCENES: dict[str, Callable[[Plant], Scene]] = {
    "k1-numbers": partial(_k1, on_bus=False, reads_tags=False),
    "k1-tags": partial(_k1, on_bus=False, reads_tags=True),
    "k1-pfb-numbers": partial(_k1, on_bus=True, reads_tags=False),
    "k1-pfb-tags": partial(_k1, on_bus=True, reads_tags=True),
    "easyident-one": partial(_easyident, modules=1),
    "easyident-two": partial(_easyident, modules=2),
    "cis3a": _cis3a,
}


class Course:
    """One run: a job without faults, the two jobs, and one that has to work."""

    def __init__(self, name: str, is_slow: bool, choices: Choices) -> None:
        self.moments = self.first_jobs_moments = 0
        self.violation: str | None = None
        self._choices = choices
        self._plant = plant = Plant(scan_ms=50)
        self._scene = scene = SCENES[name](plant)
        self._link = getattr(scene.reader.channel, "line", scene.reader.channel)._link
        self._job = scene.job(0)
        plant.run_job(self._job.block, **self._job.inputs)
        for reader in plant.readers.values():
            reader.device.use_quirks(answer_ms=scene.slow_ms * is_slow)
        plant.trace.listeners.append(self._note)
        self._choose()
        self._run(1, _TIMEOUT_MS)
        self.first_jobs_moments = self.moments
        self._run(2, _TIMEOUT_MS)
        plant.trace.listeners.remove(self._note)
        scene.reader.line.mend()
        plant.run_for(2 * _FAULT_MS)
        if not self._run(3, _RECOVERY_MS):
            self.violation = self.violation or f"no recovery: {self._job.block!r}"

    def _run(self, number: int, timeout_ms: int) -> bool:
        was_warned, self._job = self._link.met_duplicate, self._scene.job(number)
        block = self._plant.run_job(self._job.block, timeout_ms=timeout_ms, **self._job.inputs)
        is_unannounced = not was_warned and any(what == "repeat" for _, what in self._choices)
        if block.done and not (self._job.is_right() or is_unannounced):
            self.violation = f"job {number} is Done with wrong data"
        return bool(block.done)

    def _note(self, record: Record) -> None:
        if record.kind is (Kind.IMAGE if self._scene.faults is _BUS_FAULTS else Kind.BYTES):
            self.moments += 1
            self._choose()

    def _choose(self) -> None:
        for moment, what in self._choices:
            if moment == self.moments:
                self._plant.at(self._plant._clock.now / MS + 0.001, partial(self._do, what))

    def _do(self, what: str) -> None:
        reader = self._scene.reader
        if what == GIVE_UP:
            self._job.block(execute=True, abort=True)
        else:
            station = reader.device if what == "power-cycle" else None
            reader.line.inject(what, duration_ms=_FAULT_MS, station=station)


def walk(name: str, is_slow: bool, faults: int, choices: Choices = ()) -> Iterator[str | None]:
    """One item for each course that begins with `choices`: what is wrong with it, if anything."""
    course = Course(name, is_slow, choices)
    speed = "slow" if is_slow else "quick"
    yield course.violation and f"{name}, {speed}, {choices}: {course.violation}"
    made = [what for _, what in choices]
    options = [*course._scene.faults] * (len(made) - made.count(GIVE_UP) < faults)
    for moment in range(choices[-1][0] + 1 if choices else 0, course.moments):
        may_give_up = GIVE_UP not in made and moment <= course.first_jobs_moments
        for what in options + [GIVE_UP] * may_give_up:
            yield from walk(name, is_slow, faults, (*choices, (moment, what)))


def _walk_all(faults: int, start: tuple[str, bool]) -> tuple[int, list[str]]:
    outcomes = list(walk(*start, faults))
    return len(outcomes), list(filter(None, outcomes))


def main() -> int:
    parser = argparse.ArgumentParser(description="Every course of two jobs on each link.")
    parser.add_argument("--faults", type=int, default=2, help="the most in one course")
    parser.add_argument("names", nargs="*", default=list(SCENES), metavar="NAME")
    options = parser.parse_args()
    starts, found = list(product(options.names, (False, True))), 0
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = pool.map(partial(_walk_all, options.faults), starts)
        for (name, is_slow), (courses, violations) in zip(starts, results, strict=True):
            speed = "slow" if is_slow else "quick"
            print(f"{name}, {speed}: {courses} courses, {len(violations)} violations", flush=True)
            print("".join(f"  {each}\n" for each in violations[:10]), end="")
            found += len(violations)
    return int(found > 0)


if __name__ == "__main__":
    sys.exit(main())
