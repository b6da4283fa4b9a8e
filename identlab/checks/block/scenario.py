"""What a block is put through in one run. The defaults are the plainest run there is."""

from dataclasses import dataclass, field
from enum import StrEnum
from itertools import cycle, islice
from string import ascii_lowercase, ascii_uppercase, digits
from typing import Any

from profibus.mailbox_reader import ReaderBehaviour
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


class Execute(StrEnum):
    HELD = "held"  # until the result has been seen
    PULSE = "pulse"  # for one scan
    BOUNCE = "bounce"  # it falls and rises again while the block is busy


IN_COMMAND = -1  # for Job.at: as soon as the reader has the first fragment of the command


@dataclass(frozen=True, kw_only=True)
class Job:
    command: bytes = b"GT\r"
    answer: bytes = b"OK\r"
    think_ms: int = 0  # from the command to the flag
    # Before it starts
    while_idle: Fault = Fault.NONE  # RESTART or OUTAGE
    old: bytes = b""  # data that the reader offers
    idle_ms: int = 0
    # While it runs
    fault: Fault = Fault.NONE
    at: int = 0  # how many fragments of the answer come before the fault
    value: int = 0  # the step of E, or the false L
    timeout_ms: int = 0  # with 0, far more than any block needs
    execute: Execute = Execute.HELD
    inputs_change: bool = False  # command and lines, after the edge
    linger_ms: int = 0  # for how long execute stays true after the result
    any_result: bool = False  # only the way there is judged


@dataclass(frozen=True, kw_only=True)
class Scenario:
    jobs: tuple[Job, ...] = (Job(),)
    reader: ReaderBehaviour = field(default_factory=ReaderBehaviour)
    scan_ms: int = 10
    bus_ms: int = 10
    margin_ms: int = 0  # by which cycle_ms is longer than it need be
    uneven: bool = False  # scans take up to twice their time, and bus cycles down to half
    first_ms: int = 0
    first_r: int = 0
    first_s: int = 0
    leftovers: bool = False  # both images still show the data of an earlier job
    request_kept: bool = False  # the reader starts with a request that found no data
    frozen_inputs: bool = False  # offline, the inputs keep their values rather than go to zero
    seed: int = 0
    also_judged: str = ""  # a Should that most runs would break alike, so that only one case asks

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
