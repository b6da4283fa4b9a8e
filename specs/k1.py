"""The ARE K1's lines, the same on RS-232 and inside the PROFIBUS mailbox.

    command   name [SP argument]                    [checksum] CR
    answer    [reader number SP] (text | NAK # hh)  [checksum] CR

The reader number is there with RNR above 0. The checksum is there with PM 1: two hex digits,
the XOR of every byte before them.
"""

from __future__ import annotations

from functools import lru_cache, reduce
from operator import xor
from typing import Any, NamedTuple

from construct import Byte, Bytes, ExprAdapter, FocusedSeq, If, Optional, Peek, Struct, this

from specs.k1_tables import ERROR_TEXTS, NO_READ, TAG, ErrorCode
from specs.schema import Ascii, Context, Derived, Fixed, Schema
from specs.text import CR

NAK = 0x15


def _content_size(line: Context) -> int:
    return int(max(0, line._params.size - (3 if line._params.checksum else 1)))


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
        "content" / Bytes(_content_size),
        "checksum"
        / If(this._params.checksum, Derived(_HEX_BYTE, lambda line: reduce(xor, line.content, 0))),
        "cr" / Fixed(CR),
    ),
)
COMMAND = Schema(
    "K1 command",
    Struct(
        "name" / Ascii("[!-~]*", "printable ASCII without blanks"),
        "argument" / Optional(FocusedSeq("text", Fixed(ord(" ")), "text" / _TEXT)),
    ),
)
ANSWER = Schema(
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


class Command(NamedTuple):
    """A line to the reader, which ignores letter case."""

    name: str
    argument: str | None = None

    @classmethod
    def from_text(cls, text: str) -> Command:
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


class Answer(NamedTuple):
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
    return bytes(LINE.parse(line, size=len(line), checksum=checksum).content)


def _wrap(content: bytes, checksum: bool) -> bytes:
    size = len(content) + (3 if checksum else 1)
    return LINE.build({"content": content}, size=size, checksum=checksum)


@lru_cache(128)
def decode_command(line: bytes, *, checksum: bool = False) -> Command:
    """One line, CR included. Raises ParseError."""
    fields = COMMAND.parse(_unwrap(line, checksum))
    return Command(fields.name, fields.argument)


@lru_cache(128)
def encode_command(command: Command, *, checksum: bool = False) -> bytes:
    content = COMMAND.build(command._asdict())
    if content.decode() != str(command):  # Optional swallows the error of a bad argument
        raise ValueError(f"K1 command: argument: expected printable ASCII in {str(command)!r}")
    return _wrap(content, checksum)


@lru_cache(128)
def decode_answer(line: bytes, *, checksum: bool = False) -> Answer:
    """One line, CR included. Raises ParseError."""
    fields = ANSWER.parse(_unwrap(line, checksum))
    return Answer(fields.text or "", fields.error, fields.reader_number)


@lru_cache(128)
def encode_answer(answer: Answer, *, checksum: bool = False) -> bytes:
    mark = None if answer.error is None else NAK
    return _wrap(ANSWER.build({**answer._asdict(), "mark": mark}), checksum)
