"""The kinds of value in a plant file. Nothing is converted on a guess."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from identlab.kit.mistakes import shown, unknown
from profibus.gsd import Gsd
from specs.text import parse_hex
from stack.units import MS, parse_duration

_LONGEST_NAME = 40
_LONGEST_TIME = parse_duration("10000h")
_BACKSLASHES = r"put it in single quotes, as in 'C:\plant\reader.gsd'"


class Source(NamedTuple):
    """What validation has to know of the file itself."""

    folder: Path
    hex_addresses: frozenset[int]  # written as 0x1234, and nowhere as a decimal number
    load_gsd: Callable[[Path], Gsd]  # reads each file once


def from_text(convert: Callable[[str], object]) -> BeforeValidator:
    """For what has to be in quotes: as a number, it would lose its zeros or its base."""
    return BeforeValidator(lambda value: convert(_text(value)))


def one_of(noun: str, choices: Iterable[str]) -> BeforeValidator:
    spellings = {choice.lower(): str(choice) for choice in choices}

    def choose(value: object) -> str:
        if not isinstance(value, str) or value.lower() not in spellings:
            raise ValueError(unknown(noun, value, spellings.values()))
        return spellings[value.lower()]

    return BeforeValidator(choose)


def accepted_by(check: Callable[[Any], object]) -> AfterValidator:
    """Leave the rule to the code that owns it, which raises ValueError."""

    def validate(value: object) -> object:
        check(value)
        return value

    return AfterValidator(validate)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"expected text in quotes, not {shown(value)}")
    return value


def _nanoseconds(value: object) -> int:
    if not isinstance(value, str):
        raise ValueError(f'expected a time with its unit, as in "500ms", not {shown(value)}')
    if (time := parse_duration(value[:100])) > _LONGEST_TIME:
        raise ValueError(f"{shown(value)} is too long: the most is 10000h")
    return time


def _moment(value: object) -> int:
    whole, rest = divmod(0 if str(value) == "0" else _nanoseconds(value), MS)
    if rest:
        raise ValueError(f"{shown(value)} is too fine: give whole milliseconds")
    return whole


def _duration(value: object) -> int:
    if not (duration := _moment(value)):
        raise ValueError(f"{shown(value)} is too short: the least is 1ms")
    return duration


def _fine_duration(value: object) -> float:
    if not 0.1 <= (duration := _nanoseconds(value) / MS) <= 60_000:
        raise ValueError(f"expected 100us to 60s, not {shown(value)}")
    return duration


def _name(text: str) -> str:
    if not (0 < len(text) <= _LONGEST_NAME and text == text.strip()):
        raise ValueError(f"a name has 1 to {_LONGEST_NAME} characters, and no blank at either end")
    if not text.isprintable():
        raise ValueError("it has an invisible character or a special blank: type it anew")
    if text == "plc":
        raise ValueError("'plc' is the PLC's own name: choose another")
    return text


def _unescaped(value: object) -> str:
    """In double quotes, the \\t of C:\\temp has silently become a tab."""
    if not (text := _text(value).strip(" ")):
        raise ValueError("it is empty: fill it in, or delete the key")
    if re.search("[\0-\x1f]", text):
        raise ValueError(f"a backslash has made a control character: {_BACKSLASHES}")
    return text


def _port(value: object) -> str | None:
    return None if (port := _unescaped(value)) == "sim" else port


def file_path(value: object, info: ValidationInfo) -> Path:
    source: Source = info.context  # type: ignore[assignment]
    return source.folder / _unescaped(value).replace("\\", "/")


# Times are in milliseconds.
Moment = Annotated[int, BeforeValidator(_moment)]
Duration = Annotated[int, BeforeValidator(_duration)]
FineDuration = Annotated[float, BeforeValidator(_fine_duration)]
Watchdog = Annotated[int, BeforeValidator(lambda value: 0 if value == "off" else _moment(value))]
Name = Annotated[str, from_text(_name)]
Port = Annotated[str | None, BeforeValidator(_port)]
FilePath = Annotated[Path, BeforeValidator(file_path)]
Hex = Annotated[bytes, from_text(parse_hex)]
