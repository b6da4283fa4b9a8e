"""What the runs of all kinds of block have in common. The defaults are the plainest run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from typing import Any, ClassVar, Generic, Self, TypeVar


class Execute(StrEnum):
    HELD = "held"  # until the result has been seen
    PULSE = "pulse"  # for one scan
    BOUNCE = "bounce"  # it falls and rises again while the block is busy


class Unfit(Exception):
    """A run would not be fair to this block. The text says why."""


@dataclass
class Limits:
    """How a block falls short of its kind's pins."""

    lacks: set[str] = field(default_factory=set)
    fixed: dict[str, int] = field(default_factory=dict)  # what it has built in, by the user's word
    room: dict[str, int] = field(default_factory=dict)  # in bytes
    highest: dict[str, int] = field(default_factory=dict)  # of pins that are numbers
    ends_at_nul: set[str] = field(default_factory=set)

    def need(self, pin: str) -> None:
        if pin in self.lacks:
            is_fixed = pin in self.fixed
            raise Unfit(
                f"its {pin} cannot be changed" if is_fixed else f"the block has no pin {pin}"
            )

    def need_room(self, pin: str, data: bytes) -> None:
        if len(data) > self.room.get(pin, len(data)):
            raise Unfit(f"{pin} holds only {self.room[pin]} bytes")
        if pin in self.ends_at_nul and 0 in data:
            raise Unfit(f"{pin} is a STRING, which cannot hold 16#00")


class Simple:
    """A dataclass whose defaults are its plainest form."""

    KEPT: ClassVar[tuple[str, ...]] = ()  # they only qualify another field, or say how to judge

    def unusual(self) -> list[str]:
        return unusual(self, self.KEPT)

    def simpler(self) -> Iterator[Self]:
        """The boldest steps come first."""
        return reset(self, self.KEPT)


def unusual(thing: Any, kept: tuple[str, ...] = ()) -> list[str]:
    plain = type(thing)()
    names = (each.name for each in fields(thing) if each.name not in kept)
    return [name for name in names if getattr(thing, name) != getattr(plain, name)]


def reset(thing: Any, kept: tuple[str, ...] = ()) -> Iterator[Any]:
    return (replace(thing, **{name: getattr(type(thing)(), name)}) for name in unusual(thing, kept))


@dataclass(frozen=True, kw_only=True)
class BaseJob(Simple):
    KEPT: ClassVar[tuple[str, ...]] = ("timeout_ms", "any_result")

    idle_ms: int = 0  # before it starts
    think_ms: int = 0  # from the command to the answer
    timeout_ms: int = 0  # with 0, far more than any block needs
    later_timeout_ms: int = 0  # what the pin changes to after the edge
    execute: Execute = Execute.HELD
    inputs_change: bool = False  # after the edge
    linger_ms: int = 0  # for how long execute stays true after the result
    any_result: bool = False  # only the way there is judged

    def tries_leftovers(self, *, is_first: bool) -> bool:
        """Whether its only difficulty is what came before it."""
        return not is_first

    def features(self) -> set[str]:
        values = {name: getattr(self, name) for name in self.unusual()}
        return {
            f"{name}: {each}" if isinstance(each, str) else name for name, each in values.items()
        }

    def fit(self, limits: Limits) -> Self:
        """Itself, or the nearest job that is fair to such a block. Raises Unfit."""
        own = limits.fixed.get("timeout_ms")
        if self.timeout_ms:
            limits.need("error")
        if self.later_timeout_ms or (self.timeout_ms and own is None):
            limits.need("timeout_ms")
        if max(self.timeout_ms, self.later_timeout_ms) > limits.highest.get("timeout_ms", 2**31):
            raise Unfit(f"timeout_ms holds only {limits.highest['timeout_ms']}")
        if own and self.think_ms > own * 0.8:
            raise Unfit(f"its time-out is fixed at {own} ms")
        return replace(self, timeout_ms=own) if own and self.timeout_ms else self


J = TypeVar("J", bound=BaseJob)


@dataclass(frozen=True, kw_only=True)
class BaseScenario(Simple, Generic[J]):
    KEPT: ClassVar[tuple[str, ...]] = ("jobs", "seed", "also_judged")

    jobs: tuple[J, ...] = ()
    rounds: int = 1  # of all the jobs
    scan_ms: int = 10
    uneven: bool = False  # scans take up to twice their time
    first_ms: int = 0
    neighbour: tuple[J, ...] = ()  # the jobs of a second instance, on a reader of its own
    seed: int = 0
    also_judged: str = ""  # a Should that most runs would break alike, so that only one case asks

    def features(self) -> set[str]:
        """What sets it apart from the plainest."""
        found = {*self.unusual(), *["jobs"] * (len(self.jobs) > 1)}
        return found.union(*(job.features() for job in self.jobs))

    def simpler(self) -> Iterator[Self]:
        jobs = self.jobs
        yield type(self)(jobs=jobs, also_judged=self.also_judged)
        if len(jobs) > 1:
            half = len(jobs) // 2
            yield from (replace(self, jobs=part) for part in (jobs[:half], jobs[half:]))
            for index in reversed(range(len(jobs))):
                yield replace(self, jobs=jobs[:index] + jobs[index + 1 :])
        for index, job in enumerate(jobs):
            for simpler in job.simpler():
                yield replace(self, jobs=(*jobs[:index], simpler, *jobs[index + 1 :]))
        yield from super().simpler()

    def fit(self, limits: Limits) -> Self:
        """Raises Unfit."""
        if self.neighbour and "instances" in limits.lacks:
            raise Unfit("there is only one instance of it")
        if self.also_judged == "prompt":
            limits.need("busy")
        jobs, others = (
            tuple(job.fit(limits) for job in each) for each in (self.jobs, self.neighbour)
        )
        return replace(self, jobs=jobs, neighbour=others)

    def setting(self) -> Iterator[str]:
        """For the last line of its table."""
        if self.neighbour:
            yield "a second instance is called in each scan, for another reader"


def need_cycle(limits: Limits, cycle_ms: int, shortest_scan_ms: int) -> None:
    """Without the pin, a block can hold its outputs for a time of its own, or for one scan."""
    own = limits.fixed.get("cycle_ms")
    if own is not None and cycle_ms > max(own, shortest_scan_ms):
        raise Unfit(f"its cycle_ms is fixed at {own}")
    if own is None and cycle_ms > shortest_scan_ms:
        limits.need("cycle_ms")


Inputs = Mapping[str, object]
