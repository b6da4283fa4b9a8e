"""Times as tables and logs spell them."""

import re
from decimal import Decimal

from stack.csv_rows import plain
from stack.units import MS, SECOND, US

UNITS = {"s": SECOND, "ms": MS, "us": US, "ns": 1}

_DAY = 86_400 * SECOND
_TERM_UNITS = {**UNITS, "m": 60 * SECOND, "min": 60 * SECOND, "h": 3600 * SECOND, "d": _DAY}
_UNIT_NAMES = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), "s"),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds", "millisekunden"), "ms"),
    **dict.fromkeys(("us", "usec", "micros", "microseconds", "mikrosekunden"), "us"),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), "ns"),
}
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,20}\.?[0-9]{0,20}|\.[0-9]{1,20})(?:e[-+]?[0-9]{1,2})?")
_TERM = r"([0-9]{1,20}(?:\.[0-9]{1,20})?)(ns|us|ms|s|min|m|h|d)"
# T#1m30s, 1.5 ms
_DURATION = re.compile(rf"(?:l?t(?:ime)?#)?(-?)((?:{_TERM})+)")
_DATE = r"\w{1,9}[-./ ]{1,2}\w{1,9}[-./, ]{1,2}[0-9]{1,4}"
# LDT#2024-05-17-10:15:30.250, 17.05.2024 10:15:30,250, 10:15:30 AM, 15:30.25
_CLOCK = re.compile(
    rf"(?:[a-z_]+#)?(?:(?P<date>{_DATE}),?[-t _]+)?"
    r"(?:(?P<h>[0-9]{1,2}):)?(?P<m>[0-9]{1,2}):(?P<s>[0-9]{2})(?:[.,:;](?P<part>[0-9_. ]{1,15}?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|[-+][0-9]{2}:?[0-9]{2})?"
)


def _ascii(text: str) -> str:
    return text.lower().replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")


def parse_unit(text: str) -> int:
    """Raises ValueError."""
    if _ascii(text) not in _UNIT_NAMES:
        raise ValueError(f"the unit is s, ms, us or ns, not {text!r}")
    return UNITS[_UNIT_NAMES[_ascii(text)]]


def unit_in(words: list[str]) -> int | None:
    """The unit that the words of a column's name give."""
    return next((parse_unit(word) for word in words if _ascii(word) in _UNIT_NAMES), None)


def number(cell: str) -> Decimal | None:
    """With a point or a comma. Of both, the later is the decimal mark."""
    text = re.sub("(?<=[0-9])['_ \xa0\u202f](?=[0-9]{3})", "", plain(cell).lower())
    last = max(text.rfind("."), text.rfind(","))
    if last >= 0:
        is_grouping = text.count(text[last]) > 1
        text = re.sub("[.,]", "", text[:last]) + ("" if is_grouping else ".") + text[last + 1 :]
    grouped = re.fullmatch(r"[^.,]*(?:[.,][0-9]{3})*(?:[.,][^.,]*)?", plain(cell))
    return Decimal(text) if grouped and _NUMBER.fullmatch(text) else None


class Clock:
    """Reads one column from top to bottom. A bare number is in `unit`."""

    def __init__(self, unit: int | None) -> None:
        self._unit = unit
        self._passed = 0  # whole turns of the clock, in nanoseconds
        self._date: str | None = None
        self._time_of_day = 0

    def read(self, cell: str) -> int | None:
        """In nanoseconds. None if it is no time."""
        if len(cell) > 60:
            return None
        if self._unit and cell.isdecimal():
            return int(cell) * self._unit
        if (value := number(cell)) is not None:
            return None if self._unit is None else round(value * self._unit)
        text = _ascii(plain(cell))
        if match := _CLOCK.fullmatch(text):
            return self._clock_time(match)
        if match := _DURATION.fullmatch(re.sub("[ _]", "", text).replace(",", ".")):
            terms = re.findall(_TERM, match[2])
            total = sum(round(Decimal(count) * _TERM_UNITS[unit]) for count, unit in terms)
            return -total if match[1] else total
        return None

    def _clock_time(self, match: re.Match[str]) -> int:
        """A date only shows that a new day has begun, so day and month may be in any order."""
        hours = int(match["h"] or 0)
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"] == "pm")
        nanoseconds = int(re.sub("[^0-9]", "", match["part"] or "")[:9].ljust(9, "0"))
        time = ((hours * 60 + int(match["m"])) * 60 + int(match["s"])) * SECOND + nanoseconds
        turn = _DAY if match["h"] else 3600 * SECOND
        if match["date"] and self._date:
            self._passed += _DAY * (match["date"] != self._date)
        elif self._time_of_day - time > turn // 2:
            self._passed += turn
        self._date, self._time_of_day = match["date"], time
        return self._passed + time
