"""EM4100 cards, packed into the 7-byte record of an easyident module.

    10 x (hex digit: 4 bits, row parity: 1 bit)   column parity: 4 bits   red LED   relay

Parity is even. The record is filled from the top bit of its first byte.
"""

from __future__ import annotations

import re
from functools import reduce
from operator import xor
from typing import Any, NamedTuple

from construct import Bit, Flag, Nibble, Restreamed, Struct
from construct.lib import bits2bytes, bytes2bits

from specs.errors import ParseError
from specs.schema import Derived, Schema, cached, expect

__all__ = ["RECORD", "Card", "ParseError", "decode", "encode"]

DIGITS = 10
RECORD_SIZE = 7
NULL_NUMBER = "0" * DIGITS  # marks a deleted slot, and is what an empty field reads as

_NAMES = [f"digit_{number}" for number in range(1, DIGITS + 1)]


def _row(name: str) -> tuple[Any, Any]:
    return name / Nibble, f"{name}_parity" / Derived(Bit, lambda bits: bits[name].bit_count() % 2)


_BITS = Struct(
    *(field for name in _NAMES for field in _row(name)),
    "column_parity" / Derived(Nibble, lambda bits: reduce(xor, (bits[name] for name in _NAMES))),
    "red" / Flag,
    "relay" / Flag,
)
# Bitwise would read all 7 bytes at once, and an error could not tell its offset.
RECORD = Schema("EM4100 record", Restreamed(_BITS, bytes2bits, 1, bits2bytes, 8, lambda n: n // 8))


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


@cached(2048)
def encode(card: Card) -> bytes:
    """Raises ValueError."""
    expect(card, Card, 'a Card, such as Card("010055EEAD")')
    digits = (int(digit, 16) for digit in card_number(card.number))
    return RECORD.build(dict(zip(_NAMES, digits, strict=True), red=card.red, relay=card.relay))


@cached(2048)
def decode(record: bytes) -> Card:
    """Raises ParseError."""
    bits = RECORD.parse(record)
    return Card("".join(f"{bits[name]:X}" for name in _NAMES), bits.relay, bits.red)


def card_in(record: bytes) -> Card | None:
    """The card in a record, or None if its parity is wrong."""
    try:
        return decode(record)
    except ParseError:
        return None
