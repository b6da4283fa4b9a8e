"""What the verbs that take Structured Text share."""

import inspect
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from identlab.kit.options import UsageError, parser
from identlab.st.dialects import DIALECTS, dialect_named
from specs.text import printable

Dialect = Annotated[
    str | None,
    typer.Option(
        parser=parser(lambda name: dialect_named(name).name),
        metavar="NAME",
        help=f"Of Structured Text, if the files do not tell: {', '.join(DIALECTS)}.",
    ),
]


def is_python(path: Path) -> bool:
    return path.suffix.lower() == ".py"


def split_sources(paths: Iterable[Path]) -> tuple[list[Path], dict[str, Callable[..., Any]]]:
    """The files of Structured Text, and the functions that the Python files define."""
    sources = []
    functions: dict[str, Callable[..., Any]] = {}
    for path in paths:
        if not is_python(path):
            sources.append(path)
            continue
        from identlab.plant import user_code

        module = user_code.load(path)
        functions |= {
            name: each
            for name, each in vars(module).items()
            if inspect.isfunction(each) and each.__module__ == module.__name__
        }
    if not sources:
        raise UsageError("name a file or folder with Structured Text too")
    return sources, functions


def warn(warning: Exception | str) -> None:
    print(f"identlab: warning: {printable(str(warning))}", file=sys.stderr)
