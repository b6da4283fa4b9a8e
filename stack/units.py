"""Time is an integer count of nanoseconds. Only what users touch is in milliseconds."""

import re
from fractions import Fraction

US = 1_000
MS = 1_000_000
SECOND = 1_000_000_000

AT_ONCE = 0
NEVER = 1 << 62
"""The two extreme deadlines."""

_UNITS = {"us": US, "ms": MS, "s": SECOND, "m": 60 * SECOND, "min": 60 * SECOND, "h": 3600 * SECOND}
# 1.5s
_TERM = r"([0-9]{1,12}(?:\.[0-9]{1,9})?)(us|ms|s|min|m|h)"


def parse_duration(text: str) -> int:
    """`500ms`, `1.5 s`, `1h30m` or a PLC's `T#2s`. Raises ValueError."""
    terms = re.sub(r"(?<![0-9.])\s+|\s+(?![0-9.])|_", "", text.lower())
    terms = terms.removeprefix("time#").removeprefix("t#")
    if not re.fullmatch(f"(?:{_TERM})+", terms):
        raise ValueError(f"{text!r} is no duration: write a number and a unit, as in 500ms or 1.5s")
    return sum(int(Fraction(number) * _UNITS[unit]) for number, unit in re.findall(_TERM, terms))
