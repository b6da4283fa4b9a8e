"""From a file on disk to checked tables, or to one line on the first mistake."""

import re
import tomllib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from identlab.kit.mistakes import Mistake, entry, shown
from identlab.kit.values import Source
from identlab.plant.gsd_file import load_gsd
from identlab.plant_file.tables import VERSION, PlantFile, plant_file_model
from stack.text_files import read_text

MAX_BYTES = 1_000_000

# tomllib's time and memory grow with the square of the parts in a.b.c
_MOST_PARTS = 100
_ENDLESS_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{_MOST_PARTS}}}"""
)

# What a line that is no TOML may show, and the remedy. The first that fits is given.
_HINTS = {
    "[\u2018-\u201f\xab\xbb]": 'replace the curly quotes with straight ones (")',
    "[\xa0\u2000-\u200d\u202f\u3000]": "it has a special blank, as from a web page: type it anew",
    r'"[^"]*\\': r"put a Windows path in single quotes, as in 'C:\plant\reader.gsd'",
    r"=\s*(True|TRUE|False|FALSE)\b": "write true and false in small letters",
    r"=\s*\d+,\d": "write a number with a decimal point, and without commas",
    r"^\s*(;|//)": "a comment starts with #",
    r"^\s*\[\w+\]": "a table that comes more than once has double brackets, as in [[reader]]",
    r"=\s*(?!true|false|0x)([A-Za-z/$]|\d[\d.]*\s*[A-Za-z]|0\d)": 'put text and times in "quotes"',
    r"\{[^}]*$": "keep each { ... } on one line",
    "": "write each key once, as key = value",
}
# pydantic's kind of error: what it wanted
_EXPECTED = {
    "int_type": "a whole number without quotes",
    "float_type": "a number without quotes",
    "bool_type": "true or false without quotes",
    "string_type": "text in quotes",
    "list_type": "a list in [ ]",
    "dict_type": "a table, as in {{ key = value }}",
    "model_type": "a table, as in {{ key = value }}",
    "greater_than_equal": "at least {ge}",
    "less_than_equal": "at most {le}",
    "too_long": "at most {max_length:,} entries",
}


def read_plant_file(path: Path) -> PlantFile:
    """Raises FileError if it cannot be read, and Mistake for what is wrong in it."""
    text = read_text(path, max_bytes=MAX_BYTES)
    given = _parse(text)
    version = given.get("version")
    if type(version) is int and version > VERSION:  # its keys may be right, and unknown here
        remedy = f"this identlab reads version {VERSION}, not {shown(version)}: upgrade identlab"
        raise Mistake(remedy, "version")
    try:
        source = Source(path.parent, _hex_addresses(text), cache(load_gsd))
        return plant_file_model().model_validate(given, context=source)
    except ValidationError as errors:
        raise _explain(errors.errors()[0], given) from errors


def _parse(text: str) -> dict[str, Any]:
    if endless := _ENDLESS_KEY.search(text):
        number = text.count("\n", 0, endless.start()) + 1
        raise Mistake(f"a key has more than {_MOST_PARTS} parts: check the file", f"line {number}")
    try:
        given = tomllib.loads(text)
        repr(given)  # fails for a number in hex that is too long to be shown in a message
        return given
    except tomllib.TOMLDecodeError as error:
        cause, _, position = str(error).rpartition(" (at ")
        lines = text.rstrip().split("\n")
        found = re.match(r"line (\d+)", position)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1][:1000]
        hint = next(hint for pattern, hint in _HINTS.items() if re.search(pattern, line))
        if cause.startswith("Unclosed array"):
            hint = "put a comma between the entries of a list, and ] at its end"
        raise Mistake(f"this is not TOML ({cause[:100]}); {hint}", f"line {number}") from error
    except (RecursionError, ValueError) as error:
        raise Mistake("it nests too deeply or has an endless number: check the file") from error


def _hex_addresses(text: str) -> frozenset[int]:
    """TOML makes one number of 0x1234 and 4660, so only the text tells which was written."""
    in_hex: set[int] = set()
    otherwise: set[int] = set()
    for literal in re.findall(r"""address["']?[ \t]*=[ \t]*\+?(\d\w*)""", text):
        with suppress(ValueError):
            (in_hex if literal.startswith("0x") else otherwise).add(int(literal, 0))
    return frozenset(in_hex - otherwise)


def _explain(error: Any, given: Any) -> Mistake:
    place: list[str] = []
    for step in error["loc"]:
        if isinstance(step, str):
            place.append(step)
            given = given.get(step) if isinstance(given, dict) else None
        else:
            is_list = isinstance(given, list)
            given = given[step] if is_list else given
            name = given.get("name") if isinstance(given, dict) else None
            place[-1] = entry(place[-1], step, name) if is_list or name else place[-1]
    kind, details = error["type"], error.get("ctx", {})
    if kind == "missing":
        return Mistake(f"the key '{place[-1]}' is missing: add it", *place[:-1])
    if kind == "value_error":
        return Mistake(str(details["error"]), *place, *getattr(details["error"], "place", ()))
    found = details.get("actual_length") or shown(error["input"])
    expected = _EXPECTED.get(kind, "another value")
    return Mistake(f"expected {expected.format(**details)}, not {found}", *place)
