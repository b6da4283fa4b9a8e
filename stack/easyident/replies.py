"""Finding an easyident's answer in what the host hears after a request.

An answer has no start mark, so it is looked for at the end. Before it may come the adapter's
echo of the request, whole or cut short, and noise.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from specs import easyident
from specs.easyident import Request
from specs.easyident_tables import (
    CHANGED,
    GET_VERSION,
    GLOBAL,
    GLOBAL_STATUS,
    READ_SLOT,
    REPEAT_ANSWER,
    UNCHANGED,
)
from specs.em4100 import card_in
from specs.status import Failure, Status
from specs.text import hex_bytes

# An old global status misleads nobody, and a spacer would be what Repeat Answer repeats.
_NEEDS_NO_SPACER = (GLOBAL_STATUS, REPEAT_ANSWER)


class Reply(NamedTuple):
    question: Request
    echo_size: int  # how many bytes at the start are those of the request
    rest: bytes  # what came behind them
    data: bytes | None  # DS, if the last bytes pass for an answer
    may_be_echo: bool  # those last bytes could as well all be the adapter's

    @classmethod
    def of(cls, question: Request, heard: bytes) -> "Reply":
        sent, size = easyident.encode_request(question), question.returned_size
        differing = (at for at, byte in enumerate(heard) if sent[at : at + 1] != bytes([byte]))
        echo_size = next(differing, len(heard))
        data = _data(question, heard[-size:]) if len(heard) >= size > 0 else None
        may_be_echo = data is not None and (
            any(heard.endswith(sent[:end]) for end in range(size, len(sent) + 1))
            or (len(heard) > size and heard in sent)
        )
        return cls(question, echo_size, heard[echo_size:], data, may_be_echo)

    @property
    def is_answer(self) -> bool:
        return self.data is not None and not self.may_be_echo

    @property
    def is_clean(self) -> bool:
        """An answer with nothing but echo before it, and no byte that could belong to either."""
        return self.is_answer and len(self.rest) == self.question.returned_size

    @property
    def is_pure(self) -> bool:
        """Clean, or several such answers in a row, as when late ones catch up with the last."""
        size = self.question.returned_size
        copies = self.is_answer and len(self.rest) // size
        return bool(copies) and self.rest == self.rest[-size:] * copies

    def bears_out(self, data: bytes) -> bool:
        """Whether this was the answer `data`, if need be with one byte damaged."""
        frame = easyident.encode_response(easyident.Response(self.question.command, data))
        if self.data is not None or len(self.rest) != len(frame):
            return self.data == data
        return sum(a != b for a, b in zip(self.rest, frame, strict=True)) == 1


class Spare(NamedTuple):
    """The last answer, of which a copy may come `until` a time."""

    question: Request
    data: bytes
    until: int

    def needs_spacer(self, question: Request) -> bool:
        """Whether only a spacer would tell a copy from the true answer to `question`."""
        before, now = self.question.command, question.command
        if self.question.returned_size != question.returned_size or now in _NEEDS_NO_SPACER:
            return False
        if before is GET_VERSION:
            return now is GET_VERSION
        # A slot's copy is the same to the bit, and the next slot seldom holds the same card.
        return not (before is now is READ_SLOT and card_in(self.data))

    def looks_like(self, question: Request, data: bytes | None) -> bool:
        return data == self.data and question.command not in (GET_VERSION, *_NEEDS_NO_SPACER)

    def spacer_before(self, question: Request) -> Request | None:
        """A harmless question to the module that gave it, if that is known."""
        address = self.question.address
        if address == GLOBAL:
            return None
        if question.command is GET_VERSION:
            return Request.of(READ_SLOT, address, slot=0)
        return Request.of(GET_VERSION, address)


def _data(question: Request, frame: bytes) -> bytes | None:
    # Runs for each byte that arrives, so it does without the schemas.
    if question.command.has_q2:
        return frame[:-1] if easyident.q2(frame[:-1]) == frame[-1] else None
    return frame if set(frame) <= {UNCHANGED, CHANGED} else None


def diagnose(question: Request, replies: list[Reply]) -> Failure:
    """Why `replies`, all that came in the course of `question`, gave no answer."""
    who = "the line" if question.address == GLOBAL else f"module {question.address:04X}"
    last = replies[-1]
    if question.command is GLOBAL_STATUS and set(last.rest) <= {UNCHANGED, CHANGED}:
        text = f"{len(last.rest)} of {question.response_size} modules answer {question.command}"
        return Failure(Status.NO_ANSWER, f"{text}: check their power and status addresses")
    garbled = [reply for reply in replies if reply.rest and reply.data is None]
    if _look_like_collisions(garbled):
        cause = "several modules answer at once, or the line is very noisy"
        remedy = "connect them one by one, and give each an address of its own"
        return Failure(Status.ADDRESS_CONFLICT, f"{who} gives only rubbish: {cause}; {remedy}")
    if 2 * sum(bool(reply.rest) for reply in replies) <= len(replies):
        text = f"{who} does not answer {question.command}"
        return Failure(Status.NO_ANSWER, f"{text}: check address, power, and wires A and B")
    remedy = "check the cable and its terminating resistor"
    if garbled and len(garbled[-1].rest) == garbled[-1].question.returned_size:
        text = f"{who} gave the damaged answer {hex_bytes(garbled[-1].rest)}"
        return Failure(Status.BAD_CHECKSUM, f"{text}: {remedy}")
    return Failure(
        Status.BAD_ANSWER, f"{who} gives no sound answer to {question.command}: {remedy}"
    )


def _look_like_collisions(garbled: Iterable[Reply]) -> bool:
    """Damage flips a bit here and there. A collision leaves other rubbish every time."""
    whole = [reply for reply in garbled if len(reply.rest) == reply.question.returned_size]
    distances = (
        (int.from_bytes(one.rest) ^ int.from_bytes(other.rest)).bit_count()
        for one, other in combinations(whole, 2)
        if one.question == other.question
    )
    # Two answers with one flipped bit each are two bits apart.
    return sum(max(0, bits - 2) for bits in distances) >= 3
