"""The jobs of a block that reads or writes a tag, and what its reader is like."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Self

from identlab.checks.block.scenario import BaseJob, BaseScenario, Limits


class Outcome(Enum):
    DONE = auto()
    EITHER = auto()  # Error is fine, and so is Done with the right result
    ERROR = auto()


class Trouble(NamedTuple):
    """Something that strikes one job. A reader's stand knows how to make its own."""

    text: str
    outcome: Outcome = Outcome.EITHER
    rest_ms: int = 500  # after it, before the next job has to work
    pin: str = ""  # which a block needs to notice it
    leaves_answer: bool = False  # to come in the next job, which may therefore fail
    is_old: bool = False  # it is what an earlier job has left


class Option(NamedTuple):
    """A setting of the reader, of its line, or of what its manual leaves open."""

    group: str  # quirk, eeprom, adapter, mailbox, start, or outputs for R and S at the start
    name: str
    value: Any
    may_fail: bool = False  # a block need not work with it, but must give no wrong result


MUTE = Trouble("the reader does not answer", Outcome.ERROR)
POWER_CYCLE = Trouble("the reader's power fails", rest_ms=2000, pin="online")
OFFLINE = Trouble("the station is offline", Outcome.ERROR, rest_ms=2000, pin="online")
TAG_LEAVES = Trouble("the tag leaves")
NOISE = Trouble("noise comes before the answer")
FLOOD = Trouble("600 bytes of noise come before the answer", rest_ms=3000)
LATE = Trouble("the answer comes after the time-out", Outcome.ERROR)
OVERDUE = Trouble(
    "the answer comes when the next job has begun", Outcome.ERROR, rest_ms=0, leaves_answer=True
)
AFTERMATH = Trouble("an answer for the last job is still to come", rest_ms=1000, is_old=True)
FLOOD_BYTES = b"U" * 600


@dataclass(frozen=True, kw_only=True)
class Job(BaseJob):
    KEPT: ClassVar[tuple[str, ...]] = (*BaseJob.KEPT, "moment_ms")

    content: bytes = bytes.fromhex("001F37BD92")  # the tag's number, or the bytes to read or write
    at: int = 0  # the address of the module, or of the first byte
    is_empty: bool = False  # no tag is in the field
    old: bytes = b""  # what waits in a mailbox when it starts
    trouble: Trouble | None = None
    moment_ms: int = 0  # of the trouble, after the edge

    def tries_leftovers(self, *, is_first: bool) -> bool:
        return self.trouble.is_old if self.trouble else bool(self.old) or not is_first

    def features(self) -> set[str]:
        return super().features() - {"trouble"} | ({self.trouble.text} if self.trouble else set())

    def fit(self, limits: Limits) -> Self:
        at = limits.fixed.get("address", limits.fixed.get("start", self.at))
        count = limits.fixed.get("count", len(self.content))
        job = replace(self, at=at, content=(self.content * count)[:count])
        limits.need_room("data", job.content)
        if self.trouble:
            limits.need("error")
            limits.need(self.trouble.pin)
            limits.need("timeout_ms" if "timeout_ms" not in limits.fixed else "")
        return BaseJob.fit(job, limits)


@dataclass(frozen=True, kw_only=True)
class Scenario(BaseScenario[Job]):
    options: tuple[Option, ...] = ()
    bus_ms: int = 0  # about the cycle of its PROFIBUS, if that is to be slow

    def chosen(self, group: str) -> dict[str, Any]:
        return {each.name: each.value for each in self.options if each.group == group}

    def features(self) -> set[str]:
        # Two contents only tell one job's result from another's.
        found = super().features() - {"options", "content" * (len(self.jobs) > 1)}
        return found | {f"{option.name}: {option.value}" for option in self.options}

    def simpler(self) -> Iterator[Self]:
        yield from super().simpler()
        for option in self.options:
            yield replace(self, options=tuple(each for each in self.options if each != option))

    def fit(self, limits: Limits) -> Self:
        if any(option.may_fail for option in self.options):
            limits.need("error")
        troubles = (None, *(job.trouble for job in self.jobs))
        jobs = (
            replace(job, trouble=job.trouble or AFTERMATH) if last and last.leaves_answer else job
            for last, job in zip(troubles, self.jobs, strict=False)
        )
        return BaseScenario.fit(replace(self, jobs=tuple(jobs)), limits)

    def setting(self) -> Iterator[str]:
        yield f"scan {self.scan_ms} ms{', which jitters' * self.uneven}"
        yield from (f"{option.group} {option.name} = {option.value}" for option in self.options)
        yield from super().setting()


def plain(*jobs: Job, **settings: Any) -> Scenario:
    return Scenario(jobs=jobs, **settings)
