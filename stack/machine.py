"""The contract between protocol code and whatever carries its bytes.

A machine does no I/O and reads no clock. Its driver hands it what arrives, polls it when its
deadline has come, and sends what the poll returns. The same machine therefore runs on a
virtual line and on a real port.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import Literal

from specs.status import Failure
from stack.units import AT_ONCE, NEVER, SECOND


@dataclass(frozen=True, slots=True)
class LineSettings:
    """Baud rate and character format. There are always 8 data bits."""

    baud: int
    parity: Literal["N", "E"] = "N"
    stop_bits: int = 1
    character_time: int = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.baud <= 0:
            raise ValueError(f"a baud rate is above 0, not {self.baud}")
        bits = 1 + 8 + (self.parity != "N") + self.stop_bits
        object.__setattr__(self, "character_time", self.bit_times(bits))

    def bit_times(self, bits: int) -> int:
        return round(bits * SECOND / self.baud)

    def __str__(self) -> str:
        return f"{self.baud} 8{self.parity}{self.stop_bits}"


class Watched:
    """Calls `before_change` before anything from outside changes it.

    That is how a simulation that skips idle time learns that it has to catch up.
    """

    before_change: Callable[[], None] = staticmethod(lambda: None)


class AddressFilter:
    """For a machine that only counts the frames for other stations, as a bus chip does.

    Once it has heard such a frame, a sound virtual line counts the repeats in its place, unless
    all frames are to be traced. They take their time on the line, but their arrival is no event.
    """

    foreign: Container[bytes] = ()  # whole frames
    frames_heard = 0


class Machine(ABC):
    """One end of a protocol.

    `deadline` is when it next wants `poll`. `settings` may change at any time; the driver
    follows before it sends what the next poll returns.
    """

    def __init__(self, settings: LineSettings) -> None:
        self.settings = settings
        self.deadline = NEVER
        self.plugged = True  # if not, its driver carries no bytes in either direction
        self.on_wake: Callable[[], None] = lambda: None

    @abstractmethod
    def receive(self, data: bytes, now: int) -> None:
        """Take bytes, cut up in any way. The last of them ended at `now`."""

    @abstractmethod
    def poll(self, now: int) -> bytes:
        """Do what is due, move `deadline` on, and return the bytes to send. May come early."""

    def line_lost(self, failure: Failure) -> None:  # noqa: B027  # devices need not care
        """The port has failed."""

    def line_restored(self) -> None:  # noqa: B027
        """The port works again."""

    def wake(self) -> None:
        """Ask for a poll, after a change that came from neither `receive` nor `poll`."""
        self.deadline = AT_ONCE
        self.on_wake()
