"""Finding an easyident's answer in what the host hears after a request.

    [echo, whole or cut short]  [00 or FF]  answer  [00 or FF]

An answer has no start mark, and a stray byte can shift it to where Q2 fits by chance. But a
module's strays are the same each time, so its last *framing* tells where to look.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, product, takewhile
from typing import NamedTuple

from specs import easyident
from specs.easyident import Request
from specs.easyident_tables import CHANGED, GLOBAL, GLOBAL_STATUS, UNCHANGED
from specs.status import Failure, Status
from specs.text import hex_bytes

WHOLE = 255  # the size of an echo that lacks nothing
_STRAYS = (b"", b"\x00", b"\xff")


class Framing(NamedTuple):
    before: bytes = b""
    after: bytes = b""


class Reading(NamedTuple):
    """One way to explain all that was heard."""

    data: bytes
    framing: Framing | None  # None behind noise
    echo: int


class Heard(NamedTuple):
    request: Request
    data: bytes

    @property
    def echo(self) -> int:
        """The most bytes at the start that can be the adapter's."""
        pairs = zip(easyident.encode_request(self.request), self.data, strict=False)
        return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))

    @property
    def rest(self) -> bytes:
        return self.data[self.echo :]

    def readings(self) -> Iterator[Reading]:
        size, whole = self.request.returned_size, len(easyident.encode_request(self.request))
        most_echo = self.echo
        for before, after in product(_STRAYS, _STRAYS):
            end = len(self.data) - len(after)
            echo = end - size - len(before)
            is_framed = self.data.startswith(before, echo) and self.data.endswith(after)
            if (
                0 <= echo <= most_echo
                and is_framed
                and is_intact(frame := self.data[end - size : end])
            ):
                yield Reading(frame[:-1], Framing(before, after), WHOLE if echo == whole else echo)

    def behind_noise(self, framing: Framing) -> Reading | None:
        size, rest = self.request.returned_size, self.rest
        frame = rest.removesuffix(framing.after)[-size:]
        is_there = len(frame) == size and rest.endswith(framing.after) and is_intact(frame)
        return Reading(frame[:-1], None, 0) if is_there else None

    def answers(self) -> int:
        """How many intact answers lie in it, one after the other."""
        size, rest, count = self.request.returned_size, self.rest, 0
        while len(rest) >= size:
            found = is_intact(rest[:size])
            count, rest = count + found, rest[size if found else 1 :]
        return count

    def flags(self, framing: Framing, echo: int | None) -> bytes:
        """The global status, as far as it has come. `echo` is its size, if that is steady."""
        rest = self.data[self.echo if echo is None else min(echo, self.echo) :]
        step, count = 1 + len(framing.before + framing.after), self.request.response_size
        if len(rest) == step * count:  # each module's driver has added its own strays
            return rest[len(framing.before) :: step]
        if len(rest) > count and rest.startswith(framing.before):
            rest = rest[len(framing.before) :]
        return rest.removesuffix(framing.after) if len(rest) > count else rest


def is_intact(frame: bytes) -> bool:
    return easyident.q2(frame[:-1]) == frame[-1]


def are_flags(data: bytes) -> bool:
    return set(data) <= {UNCHANGED, CHANGED}


def conflict(who: str, sign: str) -> Failure:
    remedy = "connect them one by one, and give each an address of its own"
    return Failure(Status.ADDRESS_CONFLICT, f"{who} gives {sign}; {remedy}")


def diagnose(request: Request, misses: list[Heard]) -> Failure:
    """Why `misses`, the frames that went wrong in the course of `request`, gave no answer."""
    who = "the line" if request.address == GLOBAL else f"module {request.address:04X}"
    if request.command is GLOBAL_STATUS and are_flags(rest := misses[-1].rest):
        text = f"{len(rest)} of {request.response_size} modules answer {request.command}"
        return Failure(Status.NO_ANSWER, f"{text}: check their power and status addresses")
    garbled = [each for each in misses if each.rest]
    whole = [each for each in garbled if 0 <= len(each.rest) - each.request.returned_size <= 2]
    if _look_like_collisions(whole):
        return conflict(who, "only rubbish: several modules answer at once, or the line is noisy")
    if 2 * len(garbled) <= len(misses):
        text = f"{who} does not answer {request.command}: check address, power, and wires A and B"
        return Failure(Status.NO_ANSWER, f"{text}; on a slow link, raise the answer time")
    remedy = "check the cable and its terminating resistor"
    if whole and whole[-1] is garbled[-1]:
        text = f"{who} gave the damaged answer {hex_bytes(whole[-1].rest)}"
        return Failure(Status.BAD_CHECKSUM, f"{text}: {remedy}")
    return Failure(Status.BAD_ANSWER, f"{who} gives no sound answer to {request.command}: {remedy}")


def _look_like_collisions(whole: Iterable[Heard]) -> bool:
    """Damage flips a bit here and there. A collision leaves other rubbish every time."""
    distances = (
        (int.from_bytes(one.rest) ^ int.from_bytes(other.rest)).bit_count()
        for one, other in combinations(whole, 2)
        if one.request == other.request and len(one.rest) == len(other.rest)
    )
    # Two answers with one flipped bit each are two bits apart.
    return sum(max(0, bits - 2) for bits in distances) >= 3
