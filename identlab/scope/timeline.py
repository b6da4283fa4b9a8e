"""Reads a trace, or a stretch of one, into lanes and rows."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from identlab.checks.recording import RecordingCheck
from identlab.checks.recording.stations import seconds
from identlab.decoding.log_file import LogFile
from identlab.decoding.traces import Decoders
from identlab.scope.lanes import Group, Lanes
from identlab.scope.rows import Row, RowKind, Rows
from identlab.scope.table_trace import TableTrace
from stack.errors import FileError
from stack.trace import Record
from stack.trace_file import TraceReader
from stack.units import NEVER, SECOND

Recording = TraceReader | LogFile | TableTrace

MOST_RECORDS = 300_000
_HINDSIGHT = 60 * SECOND  # a telegram or a broken rule is known this soon after its time


@dataclass(frozen=True)
class Timeline:
    name: str
    start: int
    end: int
    records: int
    cut_off: bool
    is_excerpt: bool
    groups: list[Group]
    rows: list[Row]

    @property
    def broken(self) -> int:
        return sum(row.kind is RowKind.RULE for row in self.rows)


def read_timeline(
    reader: Recording,
    decoders: Decoders,
    *,
    start: int = 0,
    end: int = NEVER,
    cycle: int = 0,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Timeline:
    """Raises FileError."""
    needed, shown, last, kept = _survey(reader, start, end)
    cut_off = reader.cut_off
    lanes = Lanes(start)
    rows, check = Rows(lanes, decoders, start, end), RecordingCheck(cycle=cycle)
    records = (kept.popleft() for _ in range(needed)) if len(kept) == needed else reader
    for done, record in enumerate(islice(records, needed)):
        if record.time <= end:
            lanes.feed(record)
        rows.feed(record)
        for finding in check.feed(record):
            rows.add_finding(finding)
        progress(done, needed)
    for finding in check.finish():
        rows.add_finding(finding)
    listed = rows.finish()
    stop = min(end, max([last, *(row.time + row.duration for row in listed)]))
    is_excerpt = start > 0 or end < last
    return Timeline(
        reader.path.name, start, stop, shown, cut_off, is_excerpt, lanes.groups(), listed
    )


class _Survey(NamedTuple):
    needed: int  # records that have to be read
    shown: int
    last: int  # the time of the last one read
    kept: deque[Record]  # all that are needed, unless they are too many


def _survey(reader: Recording, start: int, end: int) -> _Survey:
    """This is quick beside decoding, so a trace that is too long or broken is refused early."""
    needed = shown = last = 0
    kept = deque[Record]()
    for record in reader:
        needed, last = needed + 1, record.time
        if needed <= MOST_RECORDS:
            kept.append(record)
        shown += start <= last <= end
        if shown > MOST_RECORDS:
            raise FileError(
                f"{reader.path} has more than {MOST_RECORDS:,} records from {seconds(start)} to "
                f"{seconds(last)}: choose a shorter stretch with --from and --to"
            )
        if last > end + _HINDSIGHT:
            break
    if start > last:
        raise FileError(f"{reader.path} ends at {seconds(last)}: give an earlier --from")
    return _Survey(needed, shown, last, kept)
