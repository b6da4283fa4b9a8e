"""The options for a table from a PLC's trace tool."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from identlab.checks.recording.byte_cells import Base, ByteOrder, parse_base
from identlab.checks.recording.table import Hints, Table
from identlab.kit.options import UsageError, parser
from stack.spelt_times import parse_unit
from stack.units import parse_duration


def time_option(help_text: str) -> object:
    return typer.Option(parser=parser(parse_duration), metavar="TIME", help=help_text)


def _column(image: str) -> object:
    text = f"CSV: the name or number of the column with the first of the {image}."
    return typer.Option(metavar="COLUMN", help=text)


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    base: Annotated[
        Base | None,
        typer.Option(
            parser=parser(parse_base), metavar="hex|decimal", help="CSV: of cells such as 13."
        ),
    ] = None
    byte_order: Annotated[
        ByteOrder | None,
        typer.Option(case_sensitive=False, help="CSV: the byte of a word that comes first."),
    ] = None
    time_unit: Annotated[
        int | None,
        typer.Option(parser=parser(parse_unit), metavar="s|ms|us|ns", help="CSV: of its times."),
    ] = None
    sample_time: Annotated[
        int | None, time_option("CSV: from row to row, in place of its times.")
    ] = None
    outputs: Annotated[str | None, _column("outputs")] = None
    inputs: Annotated[str | None, _column("inputs")] = None


def open_table(path: Path, options: TableOptions) -> Table:
    if options.sample_time == 0:
        raise UsageError("--sample-time is above 0: give the time from row to row, as in 10ms")
    return Table(path, Hints(**vars(options)))
