"""Bytes as the cells of a table spell them."""

import re
from collections.abc import Sequence
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from specs.mailbox import IMAGE_SIZE
from specs.text import parse_hex
from stack.csv_rows import plain

_TYPE = r"(?:(?:b|byte|usint|sint|uint|int|w|word|dw|dword|udint|dint)#)?"
_WITH_BASE = re.compile(rf"{_TYPE}(2|8|10|16)#([0-9a-f]{{1,32}})")
_TYPED_DECIMAL = re.compile(r"[a-z]+#(-?[0-9]{1,3})")
_DECIMAL = re.compile(r"([-+]?[0-9]{1,3})(?:[.,]0+)?")
_LONG_DECIMAL = re.compile(r"([a-z]+#)?([-+]?[0-9]{1,10})(?:[.,]00?)?")  # 1.000 may be 1000
_HEX_WORD = re.compile("[0-9a-f]{1,8}")
_TWO_DIGITS = re.compile("[0-9a-f]{1,2}")
_BETWEEN_BYTES = re.compile(r"[\s,;:|\[\]{}()]+|(?<=[0-9a-fA-F]{2})-")
_TRUTH = {
    **dict.fromkeys(("true", "wahr", "on", "yes", "ja", "online", "bool#true"), True),
    **dict.fromkeys(("false", "falsch", "off", "no", "nein", "offline", "bool#false"), False),
}


class Base(StrEnum):
    HEX = "hex"
    DECIMAL = "decimal"


def parse_base(text: str) -> Base:
    """Raises ValueError."""
    bases = {"16": Base.HEX, "10": Base.DECIMAL, "dec": Base.DECIMAL, **{b.value: b for b in Base}}
    if text.lower() not in bases:
        raise ValueError(f"the base is hex or decimal, not {text!r}")
    return bases[text.lower()]


class ByteOrder(StrEnum):
    """Which byte of a word comes first in the image."""

    HIGH = "high"
    LOW = "low"


class Byte(NamedTuple):
    """Its value in a table of either base. None where it has none."""

    hex: int | None
    decimal: int | None
    is_padded: bool = False  # by a 0 in front

    def value(self, base: Base) -> int | None:
        return self.hex if base is Base.HEX else self.decimal


@lru_cache(4096)
def bytes_in(cell: str) -> tuple[Byte, ...]:
    """One byte, or whole images. Nothing if it is neither."""
    cell = plain(cell)
    if one := _byte(cell):
        return (one,)
    words = [word for word in _BETWEEN_BYTES.split(cell) if word]
    if len(words) in (IMAGE_SIZE, 2 * IMAGE_SIZE):
        found = tuple(filter(None, map(_byte, words)))
        return found if len(found) == len(words) else ()
    try:
        data = parse_hex(cell.replace("_", ""))
    except ValueError:
        return ()
    is_image = len(data) in (IMAGE_SIZE, 2 * IMAGE_SIZE)
    return tuple(Byte(value, value) for value in data) if is_image else ()


@lru_cache(4096)
def _byte(word: str) -> Byte | None:
    word = word.lower()
    if _TWO_DIGITS.fullmatch(word):
        decimal = int(word) if word.isdigit() else None
        return Byte(int(word, 16), decimal, len(word) == 2 and word[0] == "0")
    if match := _DECIMAL.fullmatch(word):
        value = _unsigned(int(match[1]))
        return None if value is None else Byte(value if value < 10 else None, value)
    try:
        if match := _WITH_BASE.fullmatch(word.replace("_", "")):
            value = _unsigned(int(match[2], int(match[1])))
        elif match := _TYPED_DECIMAL.fullmatch(word):
            value = _unsigned(int(match[1]))
        else:
            (value,) = parse_hex(word)
    except ValueError:
        return None
    return None if value is None else Byte(value, value)


def _unsigned(value: int) -> int | None:
    """A SINT shows 0xFF as -1."""
    return value % 256 if -128 <= value <= 255 else None


@lru_cache(4096)
def word_in(cell: str, size: int) -> tuple[Byte, ...]:
    """The bytes of a word or double word, the high one first. Nothing if it is no such number."""
    text = plain(cell).lower().replace("_", "")
    try:
        if match := _WITH_BASE.fullmatch(re.sub("^0x|^\\$", "16#", text)):
            readings: list[int | None] = [int(match[2], int(match[1]))] * 2
        elif match := _LONG_DECIMAL.fullmatch(text):
            is_bare = text.isdecimal() and len(text) <= 2 * size
            value = int(match[2])
            as_hex = int(text, 16) if is_bare else value if match[1] or value in range(10) else None
            readings = [as_hex, value]
        else:
            readings = [int(text, 16) if _HEX_WORD.fullmatch(text) else None, None]
    except ValueError:
        return ()
    in_hex, in_decimal = (_bytes_of(value, size) for value in readings)
    return (
        tuple(map(Byte, in_hex, in_decimal)) if (in_hex[0], in_decimal[0]) != (None, None) else ()
    )


def _bytes_of(value: int | None, size: int) -> Sequence[int | None]:
    span = 256**size
    fits = value is not None and -span // 2 <= value < span
    return ((value or 0) % span).to_bytes(size) if fits else [None] * size


def truth(cell: str) -> bool | None:
    found = bytes_in(cell)
    if len(found) == 1 and found[0].decimal in (0, 1):
        return bool(found[0].decimal)
    return _TRUTH.get(plain(cell).lower())
