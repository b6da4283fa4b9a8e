"""Takes away from a failing scenario all that the failure does not need."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from identlab.checks.block.run import Run
from identlab.checks.block.scenario import END, Job, Scenario, answer, command
from specs.mailbox import FRAGMENT_SIZE

T = TypeVar("T")

_BUDGET = 20_000  # scans
_SIZES = (1, 13, 14, 26, 27, 40)
_PLAIN = Scenario()
# These only qualify another field, or say how the run is judged.
_KEPT = ("jobs", "reader", "seed", "also_judged", "value", "timeout_ms", "any_result")


def shrink(run: Run, play: Callable[[Scenario], Run]) -> Run:
    """The simplest run that could be found in which the block breaks the same rule."""
    assert run.finding is not None
    rule, budget, tried = run.finding.rule, _BUDGET, {run.scenario}
    while True:
        for scenario in _simpler(run.scenario):
            if scenario in tried:
                continue
            tried.add(scenario)
            attempt = play(scenario)
            budget -= len(attempt.scans)
            if attempt.finding is not None and attempt.finding.rule == rule:
                run = attempt
                break
            if budget < 0:
                return run
        else:
            return run


def features(scenario: Scenario) -> set[str]:
    """What sets a scenario apart from the plainest."""
    found = {*_unusual(scenario, _PLAIN), *_unusual(scenario.reader, _PLAIN.reader)}
    if len(scenario.jobs) > 1:
        found.add("jobs")
    for job in scenario.jobs:
        for name in _unusual(job, Job()):
            value = getattr(job, name)
            if name in ("command", "answer"):
                found |= {f"{name}: {kind}" for kind in _kinds(value)}
            else:
                found.add(f"{name}: {value}" if isinstance(value, str) else name)
    return found


def _kinds(text: bytes) -> list[str]:
    kinds = {
        "long": len(text) > FRAGMENT_SIZE,
        "full": len(text) % FRAGMENT_SIZE == 0,
        "lines": text.count(END) > 1,
    }
    return [kind for kind, applies in kinds.items() if applies] or ["other"]


def _simpler(scenario: Scenario) -> Iterator[Scenario]:
    """The boldest steps come first."""
    jobs = scenario.jobs
    yield Scenario(jobs=jobs, also_judged=scenario.also_judged)
    if len(jobs) > 1:
        half = len(jobs) // 2
        yield from (replace(scenario, jobs=part) for part in (jobs[:half], jobs[half:]))
        for index in reversed(range(len(jobs))):
            yield replace(scenario, jobs=jobs[:index] + jobs[index + 1 :])
    for index, job in enumerate(jobs):
        for simpler in _simpler_jobs(job):
            yield replace(scenario, jobs=(*jobs[:index], simpler, *jobs[index + 1 :]))
    yield from _reset(scenario, _PLAIN)
    for reader in _reset(scenario.reader, _PLAIN.reader):
        yield replace(scenario, reader=reader)


def _simpler_jobs(job: Job) -> Iterator[Job]:
    yield from _reset(job, Job())
    if job.command != Job.command:
        yield from (replace(job, command=command(n)) for n in _SIZES if n < len(job.command))
    if job.answer != Job.answer:
        texts = [answer(2, 2)] if job.answer.count(END) > 1 else []
        texts += map(answer, _SIZES)
        yield from (replace(job, answer=text) for text in texts if len(text) < len(job.answer))
    if len(job.old) > 4:
        yield replace(job, old=b"old\r")


def _reset(thing: Any, plain: T) -> Iterator[T]:
    for name in _unusual(thing, plain):
        yield replace(thing, **{name: getattr(plain, name)})


def _unusual(thing: object, plain: object) -> list[str]:
    values = vars(thing).items()
    return [name for name, value in values if value != getattr(plain, name) and name not in _KEPT]
