"""EM4100 cards, packed into the 7-byte record of an easyident module.

    10 x (hex digit: 4 bits, row parity: 1 bit)   column parity: 4 bits   red LED   relay

Parity is even. The record is filled from the top bit of its first byte.
"""

from __future__ import annotations

import re
from functools import lru_cache, reduce
from operator import xor
from typing import Any, NamedTuple

from specs.errors import ParseError

DIGITS = 10
RECORD_SIZE = 7
NULL_NUMBER = "0" * DIGITS  # marks a deleted slot, and is what an empty field reads as

_LAYOUT = ", ".join(["u4, u1"] * DIGITS + ["u4, bool, bool"])
_ROW_BITS = 5


class Card(NamedTuple):
    """A card's number, and what it switches in offline operation."""

    number: str
    relay: bool = True
    red: bool = False


def card_number(text: str) -> str:
    """A number as a user types it, as ten hex digits in capitals. Raises ValueError."""
    number = re.sub(r"^(?:0X|\$|16#)", "", "".join(text.split()).upper())
    if re.fullmatch(r"\w\w([:-]\w\w){4}", number):  # 01:00:55:EE:AD
        number = re.sub("[:-]", "", number)
    if not re.fullmatch(f"[0-9A-F]{{{DIGITS}}}", number):
        raise ValueError(f"{text[:40]!r} is no card number: give 10 hex digits, as in 010055EEAD")
    return number


@lru_cache(2048)
def pack(card: Card) -> bytes:
    """Raises ValueError."""
    import bitstring

    digits = [int(digit, 16) for digit in card_number(card.number)]
    rows = [value for digit in digits for value in (digit, digit.bit_count() % 2)]
    return bitstring.pack(_LAYOUT, *rows, reduce(xor, digits), card.red, card.relay).to_bytes()


@lru_cache(2048)
def unpack(record: bytes) -> Card:
    """Raises ParseError."""
    import bitstring

    def wrong(field: str, offset: int, reason: str) -> ParseError:
        byte = record[offset] if offset < len(record) else None
        return ParseError("EM4100 record", field, offset, byte, reason)

    if len(record) != RECORD_SIZE:
        reason = f"expected {RECORD_SIZE} bytes, found {len(record)}"
        raise wrong("data", min(len(record), RECORD_SIZE), reason)
    fields: list[Any] = bitstring.Bits.from_bytes(record).unpack(_LAYOUT)
    *rows, columns, red, relay = fields
    digits = rows[::2]
    for row, (digit, parity) in enumerate(zip(digits, rows[1::2], strict=True)):
        if digit.bit_count() % 2 != parity:
            raise wrong(f"digit {row + 1}", (row * _ROW_BITS + 4) // 8, "its parity is odd")
    if reduce(xor, digits) != columns:
        raise wrong("column parity", RECORD_SIZE - 1, "it is odd")
    return Card("".join(f"{digit:X}" for digit in digits), relay, red)


def card_in(record: bytes) -> Card | None:
    """The card in a record, or None if its parity is wrong."""
    try:
        return unpack(record)
    except ParseError:
        return None
