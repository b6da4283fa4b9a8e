"""From what the user has typed to the block that is checked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from identlab.checks.block import guard
from identlab.checks.block.kind import BlockKind, Carries
from identlab.checks.block.scenario import Limits
from identlab.checks.block.subject import Factory, PythonSubject, Subject
from identlab.plant import user_code
from specs.errors import IdentlabError
from stack.units import MS, parse_duration

_NUMBER = re.compile(r"(?:(?:\w+#)?(?:16#|0x)([0-9a-f_]{1,20})|(\d{1,15}))", re.IGNORECASE)


class BindingError(IdentlabError):
    """The block's pins cannot be matched with those of its kind."""


class ImportFailed(Exception):
    """A Python file has raised an exception, or hangs."""


@dataclass(frozen=True)
class Options:
    pins: Mapping[str, str] = field(default_factory=dict)  # theirs or a value, by ours
    sources: Sequence[Path] = ()  # further ones
    dialect: str | None = None
    shown: Sequence[str] = ()
    cores: bool | None = None  # by itself, true for a block that calls a serial module


def load_subject(target: str, kind: BlockKind, options: Options) -> Subject:
    """`target` is FILE.py:NAME, or a source with or without :NAME. Raises an IdentlabError."""
    file, _, name = target.rpartition(":")
    if not file or re.search(r"[\\/]", name) or Path(target).exists():  # the colon of a drive
        file, name = target, ""
    if not file.lower().endswith(".py"):
        from identlab.checks.block.st.subject import load_st

        return load_st(Path(file), name, kind, options)
    loader = guard.Guard(guard.IMPORT_LIMIT)
    try:
        module = loader.run(lambda: loader.call(user_code.load, Path(file)))
    except (user_code.UserCodeError, guard.Hang) as error:
        raise ImportFailed(str(error)) from error
    return python_subject(cast(Factory, user_code.find(module, name)), kind, options)


def python_subject(factory: Factory, kind: BlockKind, options: Options) -> Subject:
    if options.sources or options.dialect or options.shown:
        raise BindingError("--with, --dialect and --show are for Structured Text")
    limits = Limits()
    for name in take_fixed(kind, options.pins, limits):
        raise BindingError(f"a block in Python has our pins: --pin {name} takes a number or none")
    return PythonSubject(factory, limits, cores=bool(options.cores))


def take_fixed(kind: BlockKind, given: Mapping[str, str], limits: Limits) -> dict[str, str]:
    """Note the values that the user states, and the pins said to be `none`. Returns the rest."""
    pins, rest = {pin.name: pin for pin in kind.pins}, {}
    for spelling, text in given.items():
        name = next((n for n in pins if spelling.lower() in (n, n.removesuffix("_ms"))), spelling)
        pin = pins.get(name)
        value = _value(text, pin.carries) if pin else None
        if pin and (value is not None or (text.lower() == "none" and not pin.is_needed)):
            limits.lacks.add(name)
            limits.fixed.update({} if value is None else {name: value})
        else:
            rest[name] = text
    return rest


def _value(text: str, carries: Carries) -> int | None:
    if carries not in (Carries.NUMBER, Carries.TIME):
        return None
    if number := _NUMBER.fullmatch(text.strip()):
        return int(number[1], 16) if number[1] else int(number[2])
    try:
        return parse_duration(text) // MS if carries is Carries.TIME else None
    except ValueError:
        return None


def quoted_word(word: str) -> str:
    return word if re.fullmatch(r"[\w./:=#-]*", word) else f'"{word}"'
