"""What the verbs that take Structured Text share."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from identlab.kit.options import parser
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
DialectOfNewFiles = Annotated[
    str | None,
    typer.Option(
        "--dialect",
        parser=parser(lambda name: dialect_named(name).name),
        metavar="NAME",
        help=f"The Structured Text of your programming tool: {', '.join(DIALECTS)}.",
    ),
]


def is_python(path: Path) -> bool:
    return path.suffix.lower() == ".py"


def warn(warning: Exception | str) -> None:
    print(f"identlab: warning: {printable(str(warning))}", file=sys.stderr)
