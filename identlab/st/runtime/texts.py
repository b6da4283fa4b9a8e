"""Values as strings, and back. A STRING is a str with one character for each byte."""

import re
from contextlib import suppress
from typing import Any

from identlab.st.dialects import Choice
from identlab.st.errors import Site, Text
from identlab.st.runtime import calendar, numbers
from identlab.st.syntax import literals
from identlab.st.types import Bool, Enumeration, Family, Integer, Real, String, Type

_INTEGER = re.compile(
    r"\s*(?:[A-Z]+#)?([-+]?(?:16#[0-9A-F_]{1,40}|8#[0-7_]{1,40}|2#[01_]{1,99}|\d[\d_]{0,39}))", re.I
)
_REAL = re.compile(
    r"\s*(?:L?REAL#)?([-+]?(?:\d{1,300}\.?\d{0,99}|\.\d{1,99})(?:E[-+]?\d{1,3})?)", re.I
)
_UNITS = (
    ("d", literals.DAY),
    ("h", 3600 * 10**9),
    ("m", 60 * 10**9),
    ("s", 10**9),
    ("ms", 10**6),
    ("us", 1000),
    ("ns", 1),
)
_NOWHERE = Site(Text("", ""))


def left(text: str, length: int) -> str:
    return text[:length]


def narrow(text: str) -> str:
    return text.encode("latin-1", "replace").decode("latin-1")


def of_character(code: int, kind: String) -> str:
    return chr(code % (1 << 8 * kind.width)) if code or kind.header else ""


def name_of(value: int, kind: Enumeration) -> str:
    return next((name for name, each in kind.values.items() if each == value), str(value))


def with_sign(unsure: numbers.Unsure, value: float, kind: Type) -> str:
    unsure(Choice.SIGN)
    return f"{value:+.6E}" if isinstance(kind, Real) else f"{value:+}"


def of_value(value: Any, kind: Type) -> str:
    if isinstance(kind, Bool):
        return "TRUE" if value else "FALSE"
    if isinstance(kind, Real):
        return re.sub(r"^(-?\d+)(?=e|$)", r"\1.0", repr(shortest(value, kind)))
    if not isinstance(kind, Integer) or not kind.unit:
        return str(int(value))
    nanoseconds = value * kind.unit + kind.epoch
    if kind.family is Family.DURATION:
        rest, parts = abs(nanoseconds), ""
        for name, unit in _UNITS:
            count, rest = divmod(rest, unit)
            parts += f"{count}{name}" * bool(count)
        prefix = "T" if kind.name == "TIME" else kind.name
        return f"{prefix}#{'-' * (value < 0)}{parts or ('0ms' if kind.unit > 1 else '0ns')}"
    moment = calendar.moment_of(nanoseconds)
    clock = f"{moment:%H:%M:%S}{f'.{nanoseconds % 10**9:09}'.rstrip('0').rstrip('.')}"
    if kind.family is Family.TIME_OF_DAY:
        return f"{kind.name}#{clock}"
    return (
        f"D#{moment:%Y-%m-%d}"
        if kind.family is Family.DATE
        else f"{kind.name}#{moment:%Y-%m-%d}-{clock}"
    )


def shortest(value: float, kind: Type) -> float:
    """A REAL as people would write it: 0.1, and not 0.10000000149."""
    tries = (float(f"{value:.{digits}g}") for digits in range(1, 10) if kind.size == 4)
    return next((each for each in tries if numbers.single(each) == value), value)


def to_value(text: str, kind: Type) -> Any:
    """What cannot be read is zero."""
    if isinstance(kind, Bool):
        return text.strip().upper() in ("TRUE", "1")
    if not isinstance(kind, Integer):
        value = float(match[1]) if (match := _REAL.match(text)) else 0.0
        return numbers.single(value) if kind.size == 4 else value
    if kind.family is Family.CHARACTER:
        return kind.wrap(ord(text[:1] or "\0"))
    with suppress(ValueError):
        if kind.unit:
            text = text.strip().rpartition("#")[2]
            is_duration = kind.family is Family.DURATION
            count = literals.duration(text) if is_duration else literals.moment(text, kind.name)
            return kind.wrap((count - kind.epoch) // kind.unit)
        if match := _INTEGER.match(text):
            return kind.wrap(int(literals.number(_NOWHERE, match[1]).value))
    return 0
