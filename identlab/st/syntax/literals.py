"""The values of literals. Each function raises ValueError with a text for the user."""

import re
from datetime import date
from fractions import Fraction

from identlab.st.errors import Site
from identlab.st.syntax.tree import Literal

DAY = 86_400 * 10**9
_UNITS = {
    "D": DAY,
    "H": 3600 * 10**9,
    "M": 60 * 10**9,
    "S": 10**9,
    "MS": 10**6,
    "US": 1000,
    "NS": 1,
}
_SHORT_NAMES = {
    "B": "BYTE",
    "W": "WORD",
    "DW": "DWORD",
    "LW": "LWORD",
    "L": "DINT",
    "C": "WORD",
    "T": "TIME",
    "LT": "LTIME",
    "S5T": "S5TIME",
    "D": "DATE",
    "LD": "LDATE",
    "TIME_OF_DAY": "TOD",
    "LTIME_OF_DAY": "LTOD",
    "DATE_AND_TIME": "DT",
    "LDATE_AND_TIME": "LDT",
    "DTL": "LDT",
}
_ESCAPES = {"$": "$", "'": "'", '"': '"', "L": "\n", "P": "\f", "R": "\r", "T": "\t", "N": "\n"}
_PART = re.compile(r"(\d+(?:\.\d+)?)(MS|US|NS|[DHMS])")
_DATE = re.compile(r"(\d{1,4})-(\d\d?)-(\d\d?)")
_CLOCK = re.compile(r"(\d\d?):(\d\d?)(?::(\d\d?(?:\.\d+)?))?")
_LONGEST_NUMBER = 400


def number(site: Site, text: str, type_name: str = "") -> Literal:
    digits = text.replace("_", "")
    try:
        if len(digits) > _LONGEST_NUMBER:
            raise ValueError
        if "#" in digits:
            base, _, rest = digits.partition("#")
            if base.lstrip("+-") not in ("2", "8", "10", "16") or rest[:2].lower() in ("0x", "0o"):
                raise ValueError
            value = int(rest, abs(int(base)))
            return Literal(site, -value if base[0] == "-" else value, "based", type_name)
        if digits.lstrip("+-").isdigit():
            return Literal(site, int(digits), "integer", type_name)
        return Literal(site, float(digits), "real", type_name)
    except ValueError:
        raise ValueError(f"{text[:40]} is no number") from None


def typed(site: Site, text: str, is_scl: bool) -> Literal:
    """`BYTE#16#FF`, `T#1s`, `CHAR#'a'`, `Colour#Red`."""
    prefix, _, rest = text.partition("#")
    name = _SHORT_NAMES.get(prefix.upper(), prefix.upper())
    if rest[0] in "'\"":
        return string(site, rest, is_scl, name)
    if name in ("TIME", "LTIME", "S5TIME"):
        return Literal(site, duration(rest), "time", name)
    if name in ("DATE", "LDATE", "TOD", "LTOD", "DT", "LDT"):
        return Literal(site, moment(rest, name), "time", name)
    if rest[0] == "(":  # B#(1, 2)
        parts = bytes(int(each) for each in rest[1:-1].split(","))
        return Literal(site, int.from_bytes(parts), "based", "DWORD" if parts[2:] else "WORD")
    if rest[0].isalpha() or rest[0] == "_":
        return Literal(site, rest, "word", prefix)
    return number(site, f"16#{rest}" if prefix.upper() == "C" else rest, name)


def duration(text: str) -> int:
    parts = text.upper().replace("_", "").lstrip("+-")
    if not parts or len(parts) > _LONGEST_NUMBER or _PART.sub("", parts):
        raise ValueError(f"{text[:40]} is no time: write it as in T#1s500ms")
    total = sum(Fraction(count) * _UNITS[unit] for count, unit in _PART.findall(parts))
    return int(-total if text[0] == "-" else total)


def moment(text: str, type_name: str) -> int:
    """Nanoseconds since midnight, or since 1970 began."""
    text = text.replace("_", "")
    day = None if type_name.endswith("TOD") else _DATE.match(text)
    clock = _CLOCK.fullmatch(text[day.end() + 1 :] if day else text[:_LONGEST_NUMBER])
    is_date = type_name.endswith("DATE")
    try:
        if not (day or type_name.endswith("TOD")) or not (clock or is_date):
            raise ValueError
        if is_date and day and day[0] != text:
            raise ValueError
        days = (date(*map(int, day.groups())) - date(1970, 1, 1)).days if day else 0
        hours, minutes, seconds = (Fraction(p or 0) for p in (clock.groups() if clock else "000"))
        if hours > 24 or minutes > 59 or seconds >= 60:
            raise ValueError
    except ValueError:
        raise ValueError(f"{text[:40]} is no {type_name}") from None
    return days * DAY + int(((hours * 60 + minutes) * 60 + seconds) * 10**9)


def string(site: Site, text: str, is_scl: bool, type_name: str = "") -> Literal:
    """A STRING has one character for each of its bytes."""
    is_wide = text[0] == '"' or type_name in ("WSTRING", "WCHAR")
    content = text[1:-1]
    if not is_wide and not content.isascii():
        content = "".join(map(_as_bytes, content))

    def unescape(match: re.Match[str]) -> str:
        code = match[1].upper()
        if code in _ESCAPES:
            return "\r\n" if code == "N" and is_scl else _ESCAPES[code]
        if len(code) < 2:
            raise ValueError(f"${match[1]} means nothing in a string: write $$ for a dollar")
        return chr(int(code, 16))

    digits = "{4}|[0-9A-Fa-f]{2}" if is_wide else "{2}"
    content = re.sub(rf"\$([0-9A-Fa-f]{digits}|.?)", unescape, content)
    return Literal(site, content, "wstring" if is_wide else "string", type_name)


def _as_bytes(character: str) -> str:
    return (character.encode("cp1252", "ignore") or character.encode()).decode("latin-1")
