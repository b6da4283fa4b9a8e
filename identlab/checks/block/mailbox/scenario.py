"""What a block is put through in one run. The defaults are the plainest run there is."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import cycle, islice
from string import ascii_lowercase, ascii_uppercase, digits
from typing import Any, ClassVar, Self

from identlab.checks.block.scenario import BaseJob, BaseScenario, Limits, need_cycle, reset, unusual
from profibus.mailbox_reader import ReaderBehaviour
from specs.mailbox import FRAGMENT_SIZE
from specs.text import CR

END = bytes([CR])


class Fault(StrEnum):
    NONE = ""
    SILENCE = "the reader does not answer"
    LAST_LINE_MISSING = "the last line of the answer never comes"
    FLAG_STUCK = "the flag rises after the command, but no data comes"
    FLAG_STUCK_EARLY = "the flag is set from the start, but no data comes"
    E_JUMP = "E jumps"
    BAD_LENGTH = "L is above 13"
    RESTART = "the reader restarts"
    OUTAGE = "the bus fails, and the reader's watchdog zeroes its outputs"
    LATE_STATION = "the job starts before the station is online"
    NO_STATION = "the station stays offline"


_OF_THE_BUS = (Fault.RESTART, Fault.OUTAGE, Fault.LATE_STATION, Fault.NO_STATION)
_SIZES = (1, 13, 14, 26, 27, 40)


IN_COMMAND = -1  # for Job.at: as soon as the reader has the first fragment of the command


@dataclass(frozen=True, kw_only=True)
class Job(BaseJob):
    KEPT: ClassVar[tuple[str, ...]] = (*BaseJob.KEPT, "value")

    command: bytes = b"GT\r"
    answer: bytes = b"OK\r"
    echo: bool = False  # each fragment of the command comes back at once
    empty_at: int | None = None  # after so many fragments of the answer comes one with L = 0
    is_too_long: bool = False  # the answer may not fit the block's buffer
    # Before it starts
    while_idle: Fault = Fault.NONE  # RESTART or OUTAGE
    old: bytes = b""  # data that the reader offers
    # While it runs
    fault: Fault = Fault.NONE
    at: int = 0  # how many fragments of the answer come before the fault
    value: int = 0  # the step of E, or the false L

    @property
    def response(self) -> bytes:
        return self.command * self.echo + self.answer

    def tries_leftovers(self, *, is_first: bool) -> bool:
        return not (self.fault or self.is_too_long) and (bool(self.old) or not is_first)

    def features(self) -> set[str]:
        texts = {"command", "answer"}
        found = super().features()
        return found - texts | {
            f"{name}: {kind}" for name in found & texts for kind in _kinds(getattr(self, name))
        }

    def simpler(self) -> Iterator[Self]:
        yield from super().simpler()
        if self.command != Job.command:
            yield from (replace(self, command=command(n)) for n in _SIZES if n < len(self.command))
        if self.answer != Job.answer:
            texts = [answer(2, 2)] if self.answer.count(END) > 1 else []
            texts += map(answer, _SIZES)
            yield from (
                replace(self, answer=text) for text in texts if len(text) < len(self.answer)
            )
        if len(self.old) > 4:
            yield replace(self, old=b"old\r")

    def fit(self, limits: Limits) -> Self:
        if self.fault in _OF_THE_BUS or self.while_idle:
            limits.need("online")
        if self.fault or self.is_too_long:
            limits.need("error")
        count = self.response.count(END)
        lines = limits.fixed.get("lines", 1) if "lines" in limits.lacks else count
        if count > lines:
            limits.need("lines")
        job = replace(self, answer=b"x\r" * (lines - count) + self.answer)
        limits.need_room("command", job.command)
        if not self.is_too_long:
            limits.need_room("response", job.response)
        return BaseJob.fit(job, limits)


def _kinds(text: bytes) -> list[str]:
    kinds = {
        "long": len(text) > FRAGMENT_SIZE,
        "full": len(text) % FRAGMENT_SIZE == 0,
        "lines": text.count(END) > 1,
    }
    return [kind for kind, applies in kinds.items() if applies] or ["other"]


@dataclass(frozen=True, kw_only=True)
class Scenario(BaseScenario[Job]):
    """With `uneven`, bus cycles take down to half their time."""

    KEPT: ClassVar[tuple[str, ...]] = (*BaseScenario.KEPT, "reader")

    reader: ReaderBehaviour = field(default_factory=ReaderBehaviour)
    bus_ms: int = 10
    margin_ms: int = 0  # by which cycle_ms is longer than it need be
    first_r: int = 0
    first_s: int = 0
    leftovers: bool = False  # both images still show the data of an earlier job
    request_kept: bool = False  # the reader starts with a request that found no data
    frozen_inputs: bool = False  # offline, the inputs keep their values rather than go to zero

    def features(self) -> set[str]:
        return super().features() | set(unusual(self.reader))

    def simpler(self) -> Iterator[Self]:
        yield from super().simpler()
        yield from (replace(self, reader=reader) for reader in reset(self.reader))

    def fit(self, limits: Limits) -> Self:
        need_cycle(limits, self.cycle_ms, 1 if self.uneven else self.scan_ms)
        return super().fit(limits)

    def setting(self) -> Iterator[str]:
        yield f"scan {self.scan_ms} ms, bus cycle {self.bus_ms} ms, cycle_ms {self.cycle_ms}"
        if self.uneven:
            yield "scans and bus cycles jitter"
        if self.request_kept:
            yield "the reader has kept an earlier request"
        yield from (
            f"reader's {name} = {getattr(self.reader, name)}" for name in unusual(self.reader)
        )
        yield from super().setting()

    @property
    def cycle_ms(self) -> int:
        return self.bus_ms + self.margin_ms

    @property
    def reader_cycles(self) -> int:
        """After so many bus cycles with the same outputs, the reader has nothing more to do."""
        return self.reader.delay + self.reader.jitter + self.reader.pause + 3


def command(size: int) -> bytes:
    """So many bytes, CR included, in which neighbouring fragments differ."""
    return _text(ascii_uppercase + digits, size)


def answer(*sizes: int) -> bytes:
    """Lines of so many bytes each."""
    alphabet = ascii_lowercase + digits
    return b"".join(_text(alphabet, size, 7 * number) for number, size in enumerate(sizes))


def _text(alphabet: str, size: int, start: int = 0) -> bytes:
    return "".join(islice(cycle(alphabet), start, start + size - 1)).encode() + END


def plain(*jobs: Job, **settings: Any) -> Scenario:
    """The plainest scenario, but for these jobs and settings."""
    return Scenario(jobs=jobs or (Job(),), **settings)
