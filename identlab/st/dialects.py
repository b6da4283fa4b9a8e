"""How the PLC families differ. Every other stage asks this table, and never a dialect's name."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum


class Choice(StrEnum):
    """Points on which a vendor's help is not clear. Each value says what we do."""

    OVERFLOW = "a result that is too big for its type wraps round"
    WIDENING = "a calculation with 8 or 16 bits is done with 32, so it does not wrap here"
    REGISTER = "a calculation with 32 bits wraps round, though a 64-bit PLC may keep more"
    MODULO = "MOD of a negative number has the sign of that number"
    ROUNDING = "a half is rounded to the even number, or in CODESYS and TwinCAT away from zero"
    RANGE = "a REAL that is too big for the integer it becomes wraps round"
    SHIFT = "a shift by the whole width or more moves all bits out, and SHR keeps the sign"
    EVALUATION = "AND and OR call the right side even if the left side has decided"
    FOR_END = "FOR reads its end again in each round"
    PRESET = "a new PT acts at once on a timer that runs"
    SIGN = "a signed number becomes a string with + in front"
    TEMPORARY = "a temporary of an optimised function block starts at zero in each call"
    OUTPUT = "an output that a function does not write is zero"
    ADDRESS = "%IW1 is the second word, bytes 2 and 3"
    CONDITION = "an {IF} that asks for more than a {define} is false"


# From the loosest to the tightest. "neg" is the sign.
_SIEMENS_ORDER = ("OR", "XOR", "AND", "= <>", "< <= > >=", "+ -", "* / MOD", "**", "neg")
_CODESYS_ORDER = ("OR XOR", *_SIEMENS_ORDER[2:-2], "neg", "**")
_IEC_ORDER = (*_SIEMENS_ORDER[:-2], "neg", "**")


def _ranks(order: tuple[str, ...]) -> dict[str, int]:
    ranks = {name: rank for rank, names in enumerate(order) for name in names.split()}
    return ranks | {"AND_THEN": ranks["AND"], "OR_ELSE": ranks["OR"]}


@dataclass(frozen=True, eq=False)
class Dialect:
    name: str
    libraries: tuple[str, ...]  # as library/__init__.py names them; a later one wins
    unsure: frozenset[Choice]
    # Syntax
    ranks: Mapping[str, int] = field(default_factory=lambda: _ranks(_IEC_ORDER))
    is_scl: bool = False  # "quoted" and #local names, header lines, absolute addresses without %
    must_nest_comments: bool = False
    # Memory
    byte_order: str = "<"
    s7_layout: bool = False  # BOOLs are packed, and all that is longer than a byte is word-aligned
    pointer_size: int = 8
    counts_strings: bool = True  # a length stands in front; otherwise a NUL ends them
    string_length: int = 254
    first_character: int = 1  # the index of
    counts_addresses_in_bytes: bool = True
    signed_time: bool = True
    longest_text: int = 254  # that the string functions take
    # Calculation
    widens: bool = True  # intermediate results have at least 32 bits
    rounds_to_even: bool = True
    stops_early: bool = False  # AND and OR
    fixes_for_end: bool = False
    converts_reals: bool = False  # to integers, without being asked
    # Calls
    copies_in_outs: bool = False  # elementary ones
    leaves_temporaries: bool = False  # undefined, unless the block is optimised
    optimises: bool = False  # a block that does not say


IEC = Dialect(
    "iec",
    ("standard", "memory"),
    frozenset(Choice) - {Choice.OVERFLOW, Choice.ROUNDING, Choice.MODULO, Choice.SIGN},
    string_length=126,
    longest_text=126,
    counts_addresses_in_bytes=False,
    stops_early=True,
)
CODESYS = Dialect(
    "codesys",
    (*IEC.libraries, "codesys"),
    frozenset(Choice) - {Choice.OVERFLOW, Choice.WIDENING, Choice.EVALUATION, Choice.SIGN},
    ranks=_ranks(_CODESYS_ORDER),
    pointer_size=4,
    counts_strings=False,
    string_length=80,
    first_character=0,
    counts_addresses_in_bytes=False,
    signed_time=False,
    longest_text=255,
    rounds_to_even=False,
)
TWINCAT = replace(
    CODESYS,
    name="twincat",
    must_nest_comments=True,
    pointer_size=8,
    counts_addresses_in_bytes=True,
)
STEP7 = Dialect(
    "step7",
    ("standard", "siemens"),
    frozenset(Choice) - {Choice.SHIFT},
    ranks=_ranks(_SIEMENS_ORDER),
    is_scl=True,
    byte_order=">",
    s7_layout=True,
    pointer_size=4,
    widens=False,
    fixes_for_end=True,
    copies_in_outs=True,
    leaves_temporaries=True,
)
TIA = replace(
    STEP7,
    name="tia",
    libraries=(*STEP7.libraries, "tia"),
    unsure=STEP7.unsure - {Choice.OUTPUT},
    converts_reals=True,
    optimises=True,
)

DIALECTS = {dialect.name: dialect for dialect in (IEC, TIA, STEP7, CODESYS, TWINCAT)}


def dialect_named(name: str) -> Dialect:
    if name.lower() not in DIALECTS:
        raise ValueError(f"there is no dialect {name!r}; choose from {', '.join(DIALECTS)}")
    return DIALECTS[name.lower()]
