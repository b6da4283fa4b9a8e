"""A PLC's table of images, in the form of a trace."""

from collections.abc import Iterator

from identlab.checks.mailbox_rules import Sample
from identlab.checks.recording.table import Table
from stack.errors import FileError
from stack.trace import Kind, Record, Value


class TableTrace:
    """Iterate over it for a record of each change, and of the last sample. Raises FileError."""

    cut_off = False

    def __init__(self, table: Table) -> None:
        if not table.timed:
            raise FileError(f"{table.path} has no times: give --sample-time, as in 10ms")
        self.path, self._table = table.path, table

    def __iter__(self) -> Iterator[Record]:
        shown = sample = None
        origin = 0  # a trace begins at 0, but a table's times may even be negative
        for _, sample in self._table:
            origin = sample.time if shown is None else origin
            if shown is None or sample[1:] != shown[1:]:
                yield _record(shown := sample, origin)
        if sample is not None and sample is not shown:
            yield _record(sample, origin)


def _record(sample: Sample, origin: int) -> Record:
    time, outputs, inputs, online = sample
    fields: dict[str, Value] = {"inputs": inputs, "outputs": outputs, "online": online}
    return Record(time - origin, Kind.IMAGE, "station", fields)
