"""`identlab report`"""

import gc
from pathlib import Path
from typing import Annotated

import typer

from identlab import catalogue
from identlab.cli.logs import LogOptions, ProtocolOption, open_log, protocol_of
from identlab.cli.tables import TableOptions, open_table
from identlab.kit.options import UsageError, option_groups, parser
from identlab.kit.progress import progress
from identlab.kit.verbs import new_app
from identlab.scope.page import as_html
from identlab.scope.table_trace import TableTrace
from identlab.scope.timeline import Recording, read_timeline
from identlab.scope.vcd_file import as_vcd
from specs.text import counted, printable
from stack.errors import FileError
from stack.text_files import write_text
from stack.trace_file import TraceReader
from stack.units import NEVER, parse_duration

app = new_app()


@parser
def _duration(text: str) -> int:
    return 0 if text == "0" else parse_duration(text)


def _time(name: str, help_text: str) -> object:
    return typer.Option(name, parser=_duration, metavar="TIME", help=help_text)


@app.command(context_settings=app.info.context_settings)
@option_groups
def report(
    trace: Annotated[
        Path, typer.Argument(metavar="TRACE", help="A trace, a log, or a table of images.")
    ],
    log: LogOptions,
    table: TableOptions,
    protocol: ProtocolOption = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="What to write: FILE.html or FILE.vcd. By default, a page beside the trace.",
        ),
    ] = None,
    start: Annotated[int | None, _time("--from", "Leave out what is earlier, as in 90s.")] = None,
    end: Annotated[int | None, _time("--to", "Leave out what is later.")] = None,
    cycle: Annotated[
        int | None, _time("--cycle", "The bus cycle, for which a fragment has to stand.")
    ] = None,
    vectors: Annotated[
        bool,
        typer.Option("--vectors", help="VCD: bytes as vectors, and texts. Not for PulseView."),
    ] = False,
) -> None:
    """Turn a trace into an HTML page that reads like a scope, or into a VCD file."""
    output = output or trace.parent / f"{trace.stem}.html"
    is_vcd = output.suffix.lower() == ".vcd"
    if not is_vcd and output.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"{output} names no format: end it with .html or .vcd")
    if vectors and not is_vcd:
        raise UsageError("--vectors is for a VCD file: leave it out, or give -o FILE.vcd")
    if end is not None and end <= (start or 0):
        raise UsageError("--to is not after --from: both count from the start of the trace")
    if output.is_dir() or not output.parent.is_dir():
        raise FileError(f"cannot write {output}: name a file in a folder that exists")
    if output.exists() and trace.exists() and output.samefile(trace):
        raise UsageError(f"the report would overwrite {trace}: give it another name")
    reader, read_as = _open(trace, protocol, log, table)
    # Nearly all that is made is kept until the end, so to search it for garbage only costs time.
    gc.disable()
    try:
        summary = _write(reader, output, start or 0, end or NEVER, cycle or 0, vectors)
    finally:
        gc.enable()
    print(printable(f"{output}: {summary}{read_as}"))


def _open(
    path: Path, protocol: str | None, log: LogOptions, options: TableOptions
) -> tuple[Recording, str]:
    """With the words on how it is read."""
    may_be_other = options == TableOptions()
    if TraceReader(path).is_trace():
        if not may_be_other:
            raise UsageError(f"{path} is a trace: leave out the options for a CSV")
        return TraceReader(path), ""
    if may_be_other and (protocol := protocol or protocol_of(path)):
        reader = open_log(path, protocol, log)
        return reader, f"; {protocol}, read as {reader.describe()}"
    table = open_table(path, options)
    return TableTrace(table), f"; {table.describe()}"


def _write(reader: Recording, output: Path, start: int, end: int, cycle: int, vectors: bool) -> str:
    with progress("records") as shown:
        timeline = read_timeline(
            reader, catalogue.decoders(), start=start, end=end, cycle=cycle, progress=shown
        )
    is_vcd = output.suffix.lower() == ".vcd"
    write_text(output, as_vcd(timeline, vectors=vectors) if is_vcd else as_html(timeline))
    summary = f"{counted(timeline.records, 'record')}, {counted(timeline.broken, 'broken rule')}"
    return summary + "; the trace is cut off within its last record" * timeline.cut_off
