"""From a K1's bytes to its lines, without noise and echo.

The reader may echo, and so may an adapter. Two echoes get tangled. An adapter's may also be cut
short, which glues it to the next line, or land in a result, which cuts that in two.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from specs import k1
from specs.errors import ParseError
from specs.k1 import NAK, Response
from specs.text import CR, LF
from stack.k1.replies import is_number, listed_parameter

_LONGEST_LINE = 256


class Line(NamedTuple):
    raw: bytes
    response: Response | None  # None if it is damaged
    in_other_form: Response | None = None  # with a checksum if we expect none, and the other way
    after: int = 0  # how many lines had been sent when it began


DEBRIS = Line(b"", Response())
"""Noise, or what is left of an echo. A bare CR from the reader may be hidden in it."""


class LineReader:
    def __init__(self) -> None:
        self.checksum = False
        self.echoes = 0  # whole ones, of the last line sent
        self._sent: list[bytes] = [b""]  # the latest last
        self._line = bytearray()
        self.count = self._began_after = 0  # lines that have been sent
        self._is_piece = self._cuts_echoes = False

    def send(self, request: k1.Request) -> bytes:
        line = k1.encode_request(request, checksum=self.checksum)
        if not self.pending:  # at most an echo that was cut short
            self._line.clear()
        # The echo of an empty line is just like its answer.
        self._sent = [*self._sent[-7:], line if str(request) else b""]
        self.count, self.echoes = self.count + 1, 0
        return line

    def clear(self, *, is_cut: bool = False) -> None:
        """With `is_cut`, the next line may have lost its start."""
        self._line.clear()
        self._is_piece |= is_cut

    @property
    def pending(self) -> bytes:
        """The line that has begun, unless it is an echo."""
        return b"" if self._sent[-1].startswith(self._line) else bytes(self._line)

    def is_echo(self, line: Line) -> bool:
        return line.raw in self._sent

    def feed(self, data: bytes) -> Iterator[Line]:
        for byte in data:
            is_text = byte in (CR, NAK) or 0x20 <= byte < 0x7F
            if not self._line:
                self._began_after = self.count
            if not is_text and byte != LF:
                yield DEBRIS._replace(after=self.count)
            if is_text or (self._line and byte != LF):
                self._line.append(byte)
            if byte == CR or len(self._line) >= _LONGEST_LINE:
                raw = bytes(self._line)
                self._line.clear()
                yield from (line._replace(after=self._began_after) for line in self._take(raw))

    def _take(self, raw: bytes) -> Iterator[Line]:
        sent, is_piece, self._is_piece = self._sent[-1], self._is_piece, False
        line = self._decode(raw)
        if raw == sent:
            self.echoes += 1
        elif (raw in self._sent and b" " not in raw) or _may_be_shuffled(raw, sent):
            yield DEBRIS
        elif b" " in sent and raw.startswith(sent[:-1]):  # an echo without its CR
            yield from (DEBRIS, self._decode(raw[len(sent) - 1 :]))
        elif is_known(line) and not (is_piece and is_number(line.response or Response())):
            yield line
        elif glued := self._behind_echo(raw, sent):
            self._cuts_echoes = True
            yield from (DEBRIS, glued)
        elif is_piece or (len(raw) > 1 and set(raw) <= set(sent)):
            yield DEBRIS
        elif sent and _is_cut_result(raw, sent):
            self._is_piece = True  # the echo's CR has ended the first half of a result
            yield DEBRIS
        else:
            yield line

    def _behind_echo(self, raw: bytes, sent: bytes) -> Line | None:
        sizes = (size for size in range(len(sent) - 1, 0, -1) if raw.startswith(sent[:size]))
        lines = [self._decode(raw[size:]) for size in sizes]
        lines = lines if self.checksum else lines[:1]  # or an echo's end could mend a short tag
        if sent.startswith(b"VER"):  # whose text may be V1
            lines = [line for line in lines if not is_number(line.response or Response())]
        # A text may begin like the command, so it is cut only where echoes are known to be.
        texts = (line for line in lines if self._cuts_echoes and not set(line.raw) <= set(sent))
        return next(filter(is_known, lines), None) or next(texts, None)

    def _decode(self, raw: bytes) -> Line:
        own, other = (decode_or_none(raw, self.checksum == same) for same in (True, False))
        if other and other.is_result and not self.checksum:
            own = other  # proven by a checksum that we did not know of
        return Line(raw, own, other)


@lru_cache(256)  # a reader says the same again and again
def decode_or_none(raw: bytes, checksum: bool) -> Response | None:
    with suppress(ParseError):
        return k1.decode_response(raw, checksum=checksum)
    return None


def is_known(line: Line) -> bool:
    """Whether it has one of the forms that the manual gives, and so is no mere text."""
    own, other = line.response, line.in_other_form
    if (own and own.error is not None) or (other and other.error is not None):
        return True
    return bool(
        own and (own.is_result or is_number(own) or listed_parameter(own) or own.text == "ok")
    )


def _is_cut_result(raw: bytes, sent: bytes) -> bool:
    rest = iter(raw)
    has_echo = all(byte in rest for byte in sent)
    return has_echo and set(raw) - set(sent) <= set(b"0123456789ABCDEFX #\x15")


def _may_be_shuffled(raw: bytes, sent: bytes) -> bool:
    """The echo's last digit may have landed inside an unasked result. XOR cannot see that."""
    size = next(
        (at for at, pair in enumerate(zip(raw, sent, strict=False)) if len(set(pair)) > 1), 0
    )
    is_result = size and len(raw) - size > 10 and not sent.startswith(b"GT")
    return bool(is_result and raw[size - 1] in b"0123456789ABCDEF" and raw[size - 1] in raw[size:])
