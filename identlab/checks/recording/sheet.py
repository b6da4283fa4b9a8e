"""A trace tool's table, in one form whatever its layout was."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from identlab.checks.recording.byte_cells import Base, ByteOrder
from stack.csv_rows import Row
from stack.errors import FileError

MOST_TITLE_ROWS = 200
MOST_COLUMNS = 2000
_PEEK = 20


@dataclass(frozen=True, kw_only=True)
class Sheet:
    name: str  # of the file
    layout: str
    header: Row  # without cells if there is none
    # The samples of these columns, read anew from the file. With no columns, the rows as they are.
    rows: Callable[[Collection[int]], Iterator[Row]]
    between: tuple[Row, ...] = ()  # those between the header and the first sample
    # What the layout says, so that it need not be found out or asked for
    time_of: Callable[[int], int] | None = None  # the column with the times of a column
    time_unit: int | None = None
    base: Base | None = None
    byte_order: ByteOrder | None = None
    remarks: list[str] = field(default_factory=list)  # known once the rows have been read

    @cached_property
    def top(self) -> list[Row]:
        """Enough rows to show what each column holds."""
        if not (rows := list(islice(self.rows(()), _PEEK))):
            raise FileError(f"{self.name} has no samples: record again")
        if len(rows[0].cells) > MOST_COLUMNS:
            raise FileError(
                f"{self.name} has more than {MOST_COLUMNS} columns: export just one station"
            )
        return rows

    def column(self, index: int) -> str:
        """In words, for a message."""
        name = self.header.cell(index)
        return f"column {index + 1} ({name[:60]})" if name else f"column {index + 1}"

    def error(self, row: Row, column: int, problem: str) -> FileError:
        return FileError(f"{self.name}, row {row.line}, {self.column(column)}: {problem}")

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)
