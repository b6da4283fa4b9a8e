"""Absolute addresses, such as %IX0.1, %QW4, PEB[n] and DB5.DBW2."""

import re
from typing import NamedTuple

from identlab.st import limits
from identlab.st.dialects import Dialect
from identlab.st.memory_map import AREAS

_AREA_OF = {"I": "I", "E": "I", "Q": "Q", "A": "Q", "M": "M"}  # E and A are German
_SIZES = {"": 0, "X": 0, "B": 1, "W": 2, "D": 4, "L": 8}
_ADDRESS = re.compile(r"%?P?([IEQAM])([XBWDL]?)(\d{1,9})(?:\.(\d{1,2}))?(?::P)?")
BARE = re.compile(r"P?([IEQAM])([XBWD]?)(\d{0,9})")
IN_DATA_BLOCK = re.compile(r"DB?[XBWD]?\d{0,9}")
NUMBERED_BLOCK = re.compile(r"DB(\d{1,5})")


class Found(NamedTuple):
    address: int
    bit: int | None
    size: int  # 0 for a bit
    is_scaled: bool = False  # its number was taken to count words, and that made a difference


def size_of(letter: str) -> int:
    return _SIZES[letter]


def area_start(letter: str) -> int:
    return AREAS[_AREA_OF[letter]]


def absolute(text: str, dialect: Dialect, room: int = 0) -> Found:
    """Raises ValueError. `room` is the size of what shall lie there."""
    match = _ADDRESS.fullmatch(text.upper())
    size = size_of(match[2]) if match else 0
    if match is None or (size and match[4]):
        raise ValueError(f"{text} is no address that we know: write it as %IX0.1, %IB0 or %QW2")
    number, bit = int(match[3]), None
    if size == 0:
        number, bit = divmod(8 * number + int(match[4]) if match[4] else number, 8)
    offset = number if dialect.counts_addresses_in_bytes else number * max(size, 1)
    if offset + max(size, room, 1) > limits.AREA_BYTES:
        raise ValueError(f"{text} is too high: each area has {limits.AREA_BYTES:,} bytes")
    return Found(area_start(match[1]) + offset, bit, size, offset != number)
