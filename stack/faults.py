"""What can go wrong on a virtual line. One seeded generator makes every choice."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from random import Random
from typing import Protocol


class Fault(StrEnum):
    """Each strikes one transmission: a frame, a line of text, a single control character."""

    LOSE = "lose"  # none of it arrives
    LOSE_BYTE = "lose-byte"
    DAMAGE = "damage"  # one bit flips
    NOISE = "noise"  # stray bytes come before it
    DELAY = "delay"  # it arrives late, and holds up what its sender sends next
    REPEAT = "repeat"  # it arrives twice
    CUT = "cut"  # the line is dead for a while
    POWER_CYCLE = "power-cycle"  # a station is without power for a while


class Powered(Protocol):
    def power_cycle(self, off_ms: int) -> None: ...


@dataclass
class Injection:
    """A fault that waits for transmissions to strike."""

    fault: Fault
    remaining: int | None  # None: without end
    rate: float
    skip: int
    sender: str | None
    matching: Callable[[bytes], bool] | None
    duration_ms: int
    station: Powered | None

    def strikes(self, sender: str, data: bytes, random: Random) -> bool:
        if self.sender not in (None, sender) or (self.matching and not self.matching(data)):
            return False
        if self.skip:
            self.skip -= 1
            return False
        if random.random() >= self.rate:
            return False
        if self.remaining is not None:
            self.remaining -= 1
        return True


def spoil(fault: Fault, data: bytes, random: Random) -> bytes:
    """What `fault` leaves of `data`. Faults of timing leave it as it is."""
    if not data or fault is Fault.LOSE:
        return b""
    if fault is Fault.REPEAT:
        return data * 2
    if fault is Fault.NOISE:
        return random.randbytes(random.randint(1, 3)) + data
    spoilt = bytearray(data)
    if fault is Fault.LOSE_BYTE:
        del spoilt[random.randrange(len(data))]
    elif fault is Fault.DAMAGE:
        spoilt[random.randrange(len(data))] ^= 1 << random.randrange(8)
    return bytes(spoilt)
