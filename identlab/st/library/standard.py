"""The standard's numeric, bit, selection and string functions."""

import math
from collections.abc import Callable
from typing import Any

from identlab.st.dialects import Choice
from identlab.st.runtime.builtins import Registry
from identlab.st.runtime.cpu import Cpu
from identlab.st.runtime.numbers import Unsure, overflow
from identlab.st.types import Integer, String, Type

function = Registry()


def _of_a_real(name: str, calculate: Callable[[float], float]) -> None:
    @function(f"{name}(IN: FLOAT): FLOAT")
    def safely(value: float) -> float:
        try:
            return calculate(value)
        except OverflowError:
            return math.inf
        except ValueError:
            return -math.inf if value == 0 else math.nan


for _name in ("SQRT", "EXP", "SIN", "COS", "TAN", "ASIN", "ACOS", "ATAN"):
    _of_a_real(_name, getattr(math, _name.lower()))
_of_a_real("LN", math.log)
_of_a_real("LOG", math.log10)
_of_a_real("SQR", lambda value: value * value)
_of_a_real("EXPD", lambda value: 10**value)
_of_a_real("FRAC", lambda value: math.modf(value)[0])


@function("ATAN2(Y: FLOAT, X: FLOAT): FLOAT")
def _angle(y: float, x: float) -> float:
    return math.atan2(y, x)


@function("ABS(IN: VALUE): VALUE")
def _absolute(unsure: Unsure, kind: Type, value: Any) -> Any:
    if isinstance(kind, Integer) and not kind.holds(abs(value)):
        return overflow(unsure, Choice.OVERFLOW, abs(value), kind)
    return abs(value)


@function("MIN(IN1|IN0: VALUE, IN2: VALUE...): VALUE")
def _least(*values: Any) -> Any:
    return min(values)


@function("MAX(IN1|IN0: VALUE, IN2: VALUE...): VALUE")
def _greatest(*values: Any) -> Any:
    return max(values)


@function("LIMIT(MN|MIN: VALUE, IN: VALUE, MX|MAX: VALUE): VALUE")
def _limit(low: Any, value: Any, high: Any) -> Any:
    return min(max(value, low), high)


# Bits


def _count(unsure: Unsure, kind: Integer, count: int) -> int:
    if not 0 <= count < 8 * kind.size:
        unsure(Choice.SHIFT)
        return 8 * kind.size
    return count


@function("SHL(IN: BITS, N: COUNT): BITS")
def _shift_left(unsure: Unsure, kind: Integer, value: int, count: int) -> int:
    return kind.wrap(value << _count(unsure, kind, count))


@function("SHR(IN: BITS, N: COUNT): BITS")
def _shift_right(unsure: Unsure, kind: Integer, value: int, count: int) -> int:
    if value < 0:
        unsure(Choice.SHIFT)
    return value >> _count(unsure, kind, count)


@function("ROL(IN: BITS, N: COUNT): BITS")
def _rotate_left(kind: Integer, value: int, count: int) -> int:
    width = 8 * kind.size
    bits, count = value % (1 << width), count % width
    return kind.wrap(bits << count | bits >> width - count)


@function("ROR(IN: BITS, N: COUNT): BITS")
def _rotate_right(kind: Integer, value: int, count: int) -> int:
    return _rotate_left(kind, value, -count)


# Strings. Positions count from 1.


@function("LEN WLEN(IN|STR|S: TEXT): INT")
def _length(text: str) -> int:
    return min(len(text), 0x7FFF)


@function("LEFT WLEFT(IN|STR: TEXT, L|SIZE: COUNT): TEXT")
def _left(text: str, length: int) -> str:
    return text[: max(length, 0)]


@function("RIGHT WRIGHT(IN|STR: TEXT, L|SIZE: COUNT): TEXT")
def _right(text: str, length: int) -> str:
    return text[-length:] if length > 0 else ""


@function("MID WMID(IN|STR: TEXT, L|LEN: COUNT, P|POS: COUNT): TEXT")
def _middle(text: str, length: int, position: int) -> str:
    return text[position - 1 : position - 1 + length] if position > 0 and length > 0 else ""


@function("CONCAT WCONCAT(IN1|STR1: TEXT, IN2|STR2: TEXT...): TEXT")
def _join(kind: String, *texts: str) -> str:
    return "".join(texts)[: kind.length]


@function("INSERT WINSERT(IN1|STR1: TEXT, IN2|STR2: TEXT, P|POS: COUNT): TEXT")
def _insert(kind: String, text: str, new: str, after: int) -> str:
    return _join(kind, text[:after], new, text[after:]) if after >= 0 else text


@function("DELETE WDELETE(IN|STR: TEXT, L|LEN: COUNT, P|POS: COUNT): TEXT")
def _delete(kind: String, text: str, length: int, position: int) -> str:
    return _replace(kind, text, "", length, position)


@function("REPLACE WREPLACE(IN1|STR1: TEXT, IN2|STR2: TEXT, L: COUNT, P: COUNT): TEXT")
def _replace(kind: String, text: str, new: str, length: int, position: int) -> str:
    if position < 1 or length < 0:
        return text
    return _join(kind, text[: position - 1], new, text[position - 1 + length :])


@function("FIND WFIND(IN1|STR1: TEXT, IN2|STR2: TEXT): INT")
def _find(text: str, wanted: str) -> int:
    return min(text.find(wanted) + 1, 0x7FFF) if wanted else 0


# For our blocks in Structured Text


@function("__NOW(): LTIME")
def _now(cpu: Cpu) -> int:
    return cpu.now


@function("__NEW_PRESET()")
def _new_preset(unsure: Unsure) -> None:
    unsure(Choice.PRESET)
