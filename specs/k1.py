"""The ARE K1's lines, the same on RS-232 and inside the PROFIBUS mailbox.

    request   name [SP argument]                    [checksum] CR
    response  [reader number SP] (text | NAK # hh)  [checksum] CR

The reader number is there with RNR above 0. The checksum is there with PM 1: two hex digits,
the XOR of every byte before them. LINE is that wrapping; REQUEST and RESPONSE are its `content`.
"""

from __future__ import annotations

from functools import reduce
from operator import xor
from typing import Any, NamedTuple

from construct import Byte, ExprAdapter, FocusedSeq, If, Optional, Peek, Struct, this

from specs.errors import ParseError
from specs.k1_tables import ERROR_TEXTS, NO_READ, TAG, ErrorCode
from specs.schema import (
    Ascii,
    Derived,
    Fixed,
    Rest,
    Schema,
    cached,
    expect,
    option,
)
from specs.text import CR

__all__ = [
    "LINE",
    "REQUEST",
    "RESPONSE",
    "ErrorCode",
    "ParseError",
    "Request",
    "Response",
    "decode_request",
    "decode_response",
    "encode_request",
    "encode_response",
]

NAK = 0x15


_HAS_CHECKSUM = option("checksum", False)
_HEX_BYTE: Any = ExprAdapter(
    Ascii("[0-9A-Fa-f]{2}", "two hex digits"),
    lambda text, _: int(text, 16),
    lambda number, _: f"{number:02X}",
)
_READER_NUMBER: Any = ExprAdapter(
    Ascii("(?:[1-9][0-9]? )?", "a reader number from 0 to 99"),
    lambda text, _: int(text or 0),
    lambda number, _: f"{number} " if number else "",
)
_TEXT = Ascii("[ -~]*", "printable ASCII")

LINE = Schema(
    "K1 line",
    Struct(
        "content" / Rest(lambda line: 3 if _HAS_CHECKSUM(line) else 1),
        "checksum"
        / If(_HAS_CHECKSUM, Derived(_HEX_BYTE, lambda line: reduce(xor, line.content, 0))),
        "cr" / Fixed(CR),
    ),
)
REQUEST = Schema(
    "K1 command",
    Struct(
        "name" / Ascii("[!-~]*", "printable ASCII without blanks"),
        "argument" / Optional(FocusedSeq("text", Fixed(ord(" ")), "text" / _TEXT)),
    ),
)
RESPONSE = Schema(
    "K1 answer",
    Struct(
        "reader_number" / _READER_NUMBER,
        "mark" / Peek(Byte),
        "error"
        / If(
            this.mark == NAK,
            FocusedSeq("number", "nak" / Fixed(NAK), "sign" / Fixed(0x23), "number" / _HEX_BYTE),
        ),
        "text" / If(this.mark != NAK, _TEXT),
    ),
)


class Request(NamedTuple):
    """A line to the reader, which ignores letter case."""

    name: str
    argument: str | None = None

    @classmethod
    def of(cls, text: str) -> Request:
        """Raises ValueError unless `text` is one line of printable ASCII."""
        if not isinstance(text, str):
            raise ValueError(f'a K1 command is text, as in "VER", not {text!r}')
        text = text.strip("\r\n")
        if not (text.isascii() and text.isprintable()):
            raise ValueError(f"a K1 command is one line of printable ASCII, not {text!r}")
        name, blank, argument = text.partition(" ")
        return cls(name, argument if blank else None)

    def __str__(self) -> str:
        return self.name if self.argument is None else f"{self.name} {self.argument}"


class Response(NamedTuple):
    """A line from the reader: either text or an error number."""

    text: str = ""
    error: int | None = None
    reader_number: int = 0

    @property
    def tag(self) -> str | None:
        return self.text if TAG.fullmatch(self.text) else None

    @property
    def is_no_read(self) -> bool:
        return self.error == ErrorCode.NO_READ or self.text in NO_READ.values()

    @property
    def is_result(self) -> bool:
        """Whether this is the result of reading, the one kind of line that may come unasked."""
        return self.tag is not None or self.is_no_read

    def __str__(self) -> str:
        if self.error is None:
            return self.text
        return f"#{self.error:02X} {ERROR_TEXTS.get(self.error, 'reserved error number')}"


def _unwrap(line: bytes, checksum: bool) -> bytes:
    return bytes(LINE.parse(line, checksum=checksum).content)


def _wrap(content: bytes, checksum: bool) -> bytes:
    return LINE.build({"content": content}, checksum=checksum)


@cached(128)
def decode_request(line: bytes, *, checksum: bool = False) -> Request:
    """One line, CR included. Raises ParseError."""
    fields = REQUEST.parse(_unwrap(line, checksum))
    return Request(fields.name, fields.argument)


@cached(128)
def encode_request(request: Request, *, checksum: bool = False) -> bytes:
    expect(request, Request, 'a Request, such as Request.of("TOR 5")')
    name, argument = request
    content = REQUEST.build({"name": name, "argument": None if argument is None else str(argument)})
    if content.decode() != str(request):  # Optional swallows the error of a bad argument
        raise ValueError(f"K1 command: argument: expected printable ASCII in {str(request)!r}")
    return _wrap(content, checksum)


@cached(128)
def decode_response(line: bytes, *, checksum: bool = False) -> Response:
    """One line, CR included. Raises ParseError."""
    fields = RESPONSE.parse(_unwrap(line, checksum))
    return Response(fields.text or "", fields.error, fields.reader_number)


@cached(128)
def encode_response(response: Response, *, checksum: bool = False) -> bytes:
    expect(response, Response, "a Response")
    mark = None if response.error is None else NAK
    return _wrap(RESPONSE.build({**response._asdict(), "mark": mark}), checksum)
