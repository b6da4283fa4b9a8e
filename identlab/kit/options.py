"""Options that several verbs share, each declared once."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from specs.errors import IdentlabError
from stack.units import MS, parse_duration

T = TypeVar("T")

SIMULATED = "sim"
_OUTPUT_OPTIONS = {"trace", "junit", "html"}


class UsageError(IdentlabError):
    """The command line is wrong."""


@contextmanager
def checking_usage() -> Iterator[None]:
    """Around code that raises ValueError for what the user typed."""
    try:
        yield
    except ValueError as error:
        raise UsageError(str(error)) from error


def parser(convert: Callable[[str], T]) -> Callable[[Any], T]:
    """Make a Typer parser of a function that raises ValueError."""

    def parse(text: Any) -> T:
        try:
            return convert(str(text))
        except ValueError as error:
            raise typer.BadParameter(str(error)) from error

    return parse


@parser
def milliseconds(text: str) -> int:
    duration = parse_duration(text) // MS
    if duration < 1:
        raise ValueError(f"{text!r} is too short: the least is 1ms")
    return duration


@parser
def hex_number(text: str) -> int:
    try:
        return int(text.strip().lower().removeprefix("16#").removeprefix("$"), 16)
    except ValueError:
        raise ValueError(f"{text!r} is no hexadecimal number") from None


Port = Annotated[
    str,
    typer.Option(
        "--port",
        metavar="PORT",
        help="A device such as COM3 or /dev/ttyUSB0, a pyserial URL such as socket://HOST:PORT, "
        "or 'sim' for a simulated device with a tag in its field.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
TraceFile = Annotated[
    Path | None, typer.Option("--trace", metavar="FILE", help="Record all traffic in this file.")
]
Timeout = Annotated[
    int,
    typer.Option("--timeout", parser=milliseconds, metavar="TIME", help="The limit for a job."),
]
Duration = Annotated[
    int | None,
    typer.Option("--for", parser=milliseconds, metavar="TIME", help="Stop after, say, 10s."),
]
FIVE_SECONDS: Any = "5s"  # a default goes through the parser too


def plc_lag(help_text: str) -> Any:
    return typer.Option("--plc-lag", parser=milliseconds, metavar="TIME", help=help_text)


def _refuse_to_overwrite(values: dict[str, Any]) -> None:
    """A file that one option writes must not be one that another reads or writes."""
    files = {
        name: Path(value.rpartition(":")[0]) if isinstance(value, str) else value
        for name, value in values.items()
        if isinstance(value, Path) or (isinstance(value, str) and ".py:" in value)
    }
    for option in _OUTPUT_OPTIONS & files.keys():
        written = files[option]
        for name, file in files.items():
            both_exist = file.is_file() and written.is_file()
            same = written.samefile(file) if both_exist else written.absolute() == file.absolute()
            if same and name != option:
                raise UsageError(f"--{option} would overwrite {file}: give it another name")


def choices(name: str, values: Iterable[str]) -> Any:
    """The type of an argument whose values are known only at run time."""
    make: Any = StrEnum
    return make(name, {value: value for value in values})


def further_options(options: Mapping[str, tuple[Any, Any]]) -> Any:
    """A group of options that are known only at run time, each with its annotation and default."""
    fields = [(name, annotation, default) for name, (annotation, default) in options.items()]
    return dataclasses.make_dataclass("FurtherOptions", fields, frozen=True, kw_only=True)


def option_groups(command: Callable[..., T]) -> Callable[..., T]:
    """Let a command take a dataclass, whose fields Typer then sees as options of their own."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in parameters.items()
        if dataclasses.is_dataclass(parameter.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def regrouped(**values: Any) -> T:
        _refuse_to_overwrite(values)
        for name, group in groups.items():
            values[name] = group(**{member: values.pop(member) for member in members[name]})
        return command(**values)

    flat = [
        member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for member in members.get(name, {name: parameter}).values()
    ]
    regrouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {member.name: member.annotation for member in flat}
    return regrouped
