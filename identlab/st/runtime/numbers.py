"""Arithmetic as a PLC does it, where that is not as Python does it."""

import math
import operator
import struct
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

from identlab.st.dialects import Choice
from identlab.st.errors import Fault
from identlab.st.types import Integer

T = TypeVar("T")
Unsure = Callable[[Choice], None]
"""Tells the user, once, that the run depends on this choice."""

_SINGLE = struct.Struct("f")
_FORMATS = {4: (">f", ">I"), 8: (">d", ">Q")}


def doubt(unsure: Unsure, choice: Choice) -> int:
    unsure(choice)
    return 0


def overflow(unsure: Unsure, choice: Choice, value: int, kind: Integer) -> int:
    unsure(choice)
    return kind.wrap(value)


def outside(index: int, low: int, high: int, name: str) -> NoReturn:
    raise Fault(f"the index {index} is outside {name}[{low}..{high}]")


def checked(index: int, low: int, high: int, name: str) -> int:
    return index - low if low <= index <= high else outside(index, low, high, name)


def unwritten(name: str) -> NoReturn:
    raise Fault(
        f"{name} is temporary, and is read before it is written: the PLC has anything there"
    )


def divide(left: int, right: int) -> int:
    """Towards zero."""
    if not right:
        raise Fault(f"division by zero: {left} / 0")
    return left // right if (left < 0) == (right < 0) else -(-left // right)


def remainder(left: int, right: int, unsure: Unsure | None = None) -> int:
    if not right:
        raise Fault(f"division by zero: {left} MOD 0")
    rest = abs(left) % abs(right)
    if unsure and rest and left < 0:
        unsure(Choice.MODULO)
    return -rest if left < 0 else rest


def divide_reals(left: float, right: float) -> float:
    if not right:
        raise Fault(f"division by zero: {left:g} / 0.0")
    return left / right


def power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return math.inf
    except ValueError:
        return math.inf if base == 0 else math.nan


EXACT: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": divide,
    "MOD": remainder,
    "AND": operator.and_,
    "OR": operator.or_,
    "XOR": operator.xor,
}
OF_REALS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": divide_reals,
    "**": power,
}


def evaluated(unsure: Unsure, deciding: bool, left: bool, right: bool) -> bool:
    """AND, which FALSE decides, or OR."""
    if bool(left) != deciding:
        return right
    unsure(Choice.EVALUATION)
    return left


def new_end(unsure: Unsure, first: int, now: int) -> int:
    if now != first:
        unsure(Choice.FOR_END)
    return now


def multiplex(number: int, ends_open: bool, *values: T) -> T:
    if 0 <= number < len(values):
        return values[number]
    if not ends_open:
        raise Fault(f"MUX has the inputs 0 to {len(values) - 1}, and K is {number}")
    return values[-1]


def single(value: float) -> float:
    """The nearest REAL."""
    try:
        nearest: float = _SINGLE.unpack(_SINGLE.pack(value))[0]
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    return nearest


def rounded(unsure: Unsure, value: float, kind: Integer, to_even: bool) -> int:
    if abs(value) % 1 == 0.5 and (to_even or abs(value) % 2 == 0.5):
        unsure(Choice.ROUNDING)
        value = value if to_even else value + math.copysign(0.5, value)
    return to_whole(unsure, value, kind, "ROUND")


def to_whole(unsure: Unsure, value: float, kind: Integer, how: str) -> int:
    if not math.isfinite(value):
        raise Fault(f"{value} cannot become {kind.name}")
    ways: dict[str, Any] = {"ROUND": round, "TRUNC": int, "CEIL": math.ceil, "FLOOR": math.floor}
    number: int = ways[how](value)
    return number if kind.holds(number) else overflow(unsure, Choice.RANGE, number, kind)


def real_of_bits(bits: int, size: int) -> float:
    real, whole = _FORMATS[size]
    return float(struct.unpack(real, struct.pack(whole, bits % (1 << 8 * size)))[0])


def bits_of_real(value: float, size: int) -> int:
    real, whole = _FORMATS[size]
    return int(struct.unpack(whole, struct.pack(real, value))[0])


def to_bcd(value: int, kind: Integer) -> int:
    sign = 0xF << 8 * kind.size - 4 if value < 0 else 0
    return kind.wrap(int(str(abs(value)), 16) | sign)


def from_bcd(bits: int) -> int:
    digits = f"{bits:X}"
    is_negative = len(digits) in (4, 8) and digits[0] == "F"  # as Siemens marks it
    if not digits[is_negative:].isdigit():
        raise Fault(f"16#{digits} is no BCD number")
    return -int(digits[1:]) if is_negative else int(digits)
