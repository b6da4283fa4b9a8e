"""`identlab check trace`"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from identlab.checks.recording import RecordingCheck
from identlab.checks.report import Case, Verdict
from identlab.cli.logs import LogOptions, ProtocolOption, open_log, protocol_of
from identlab.cli.reporting import Reporting
from identlab.cli.tables import TableOptions, open_table, time_option
from identlab.decoding.log_file import LogFile
from identlab.kit.options import UsageError, option_groups
from stack.errors import FileError
from stack.trace_file import TraceReader


@option_groups
def trace(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A trace, a log, or a table of both process images."),
    ],
    table: TableOptions,
    log: LogOptions,
    reporting: Reporting,
    protocol: ProtocolOption = None,
    cycle: Annotated[
        int | None, time_option("The bus cycle, for which a fragment has to stand.")
    ] = None,
    plc_lag: Annotated[
        int | None,
        time_option("How much older than a sample's the inputs may be that the PLC acted on."),
    ] = None,
    station: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Of a trace's stations, only this. Repeatable."),
    ] = None,
) -> None:
    """Check a recording against the mailbox rules."""
    reader: TraceReader | LogFile | None = None
    if TraceReader(file).is_trace():
        reader = TraceReader(file)
    elif protocol := protocol or (protocol_of(file) if table == TableOptions() else None):
        reader = open_log(file, protocol, log)
    if reader is not None:
        if table != TableOptions():
            raise UsageError(f"{file} is a trace or a log: leave out the options for a CSV")
        timed = isinstance(reader, TraceReader) or reader.capture.is_timed
        names = [
            f"station {each}" if each.isdecimal() and protocol else each for each in station or ()
        ]
        check = RecordingCheck(cycle=cycle or 0, lag=plc_lag or 0, stations=names, timed=timed)
        for record in reader:
            check.feed(record)
        check.finish()
        if unknown := set(names) - set(check.stations):
            known = ", ".join(sorted({*check.stations, *check.passed_over} - unknown)) or "none"
            raise UsageError(f"{file} has no 16-byte station {min(unknown)!r}; others: {known}")
        remarks = ["the trace is cut off within its last record"] if reader.cut_off else []
        if isinstance(reader, LogFile):
            remarks.append(f"{protocol}, read as {reader.describe()}")
    else:
        if station:
            raise UsageError(f"{file} is a CSV: choose its station with --outputs and --inputs")
        samples = open_table(file, table)
        check = RecordingCheck(cycle=cycle or 0, lag=plc_lag or 0, timed=samples.timed)
        for row, sample in samples:
            check.feed_sample("", sample, row)
        remarks = [samples.describe()]
    scope = "; ".join((*check.scope(), *remarks))
    if not check.has_judged:
        raise FileError(
            f"{file} has nothing to judge ({scope or 'no images and no pins'}): "
            "record while a job runs"
        )
    reporting.report(f"The recording {file}", _cases(scope, check))


def _cases(scope: str, check: RecordingCheck) -> Iterator[Case]:
    yield Case("recording", "What was checked.", Verdict.INFO, scope)
    yield from check.cases()
