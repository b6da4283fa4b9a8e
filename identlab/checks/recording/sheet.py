"""Finds the header and the samples among the rows that a trace tool has written."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from identlab.checks.recording import names
from identlab.checks.recording.byte_cells import bytes_in
from identlab.checks.recording.time_cells import number
from specs.mailbox import IMAGE_SIZE
from stack.errors import FileError
from stack.text_files import Row, split_rows
from stack.units import MS

_MOST_TITLE_ROWS = 200
_MOST_COLUMNS = 2000
_FEWEST_BYTES = 28  # names such as D0 and E7 are bytes too, but no header has this many
# CODESYS: 0.Variable; PLC_PRG.Out[0]
_VARIABLE = re.compile(r"[0-9]+\.Variable")


class Sheet(NamedTuple):
    name: str
    header: Row  # without cells if there is none
    rows: list[Row]
    between: tuple[Row, ...] = ()  # those between the header and the first sample
    time_unit: int | None = None  # if the kind of file says so

    def column(self, index: int) -> str:
        """In words, for a message."""
        name = self.header.cell(index)
        return f"column {index + 1} ({name[:60]})" if name else f"column {index + 1}"

    def error(self, row: Row, column: int, problem: str) -> FileError:
        return FileError(f"{self.name}, row {row.line}, {self.column(column)}: {problem}")


def read_sheet(text: str, name: str) -> Sheet:
    """Raises FileError."""
    _check_top(text, name)
    rows = split_rows(text, name)
    if _lists_variables(rows):
        return _from_variables(rows, name)
    rows, first = _find_samples(rows, text, name)
    width = len(rows[first].cells)
    titles = [row for row in rows[:first] if len(row.cells) >= min(width, 2 * IMAGE_SIZE, 2)]
    header = max(reversed(titles), key=lambda row: _rank(row, width), default=Row(0, ()))
    if _rank(header, width) == (0, False):
        header = Row(0, ())
    between = tuple(row for row in rows[:first] if 0 < header.line < row.line)
    samples = [row for row in rows[first:] if row.cells != header.cells and not _is_remark(row)]
    _check_widths(samples, len(header.cells) or width, name)
    # TwinCAT Scope gives each channel a time column, in milliseconds.
    is_scope = any(row.cells[0] == "SampleTime[ms]" for row in rows[:first])
    return Sheet(name, header, samples, between, MS if is_scope else None)


def _check_top(text: str, name: str) -> None:
    """Refuse what the top rows already rule out, before a large file is split."""
    top = "\n".join(text.split("\n", 2 * _MOST_TITLE_ROWS)[:-1])
    try:
        rows = split_rows(top, name)
    except FileError:
        return  # the cut may be within quotes
    if len(rows) > _MOST_TITLE_ROWS and not _lists_variables(rows):
        _find_samples(rows, top, name)


def _lists_variables(rows: list[Row]) -> bool:
    return any(_VARIABLE.fullmatch(row.cells[0]) for row in rows[:_MOST_TITLE_ROWS])


def _find_samples(rows: list[Row], text: str, name: str) -> tuple[list[Row], int]:
    """The rows, split at blanks if need be, and which is the first sample."""
    first = _first_sample(rows)
    if first is None or len(rows[first].cells) == 1 < len(rows[first].cells[0].split()) - 1:
        lines = enumerate(text.split("\n"), 1)
        spaced = [Row(n, tuple(line.split())) for n, line in lines if line.strip()]
        if (found := _first_sample(spaced)) is not None:
            rows, first = spaced, found
    if first is None:
        raise FileError(
            f"{name} is neither an identlab trace nor a table with 16 output and 16 input bytes "
            f"in one of its first {_MOST_TITLE_ROWS} rows: export each byte of both images, "
            "as BYTE and not as WORD"
        )
    if len(rows[first].cells) > _MOST_COLUMNS:
        raise FileError(f"{name} has more than {_MOST_COLUMNS} columns: export just one station")
    return rows, first


def _check_widths(samples: list[Row], width: int, name: str) -> None:
    """One separator too many would shift the bytes behind it."""
    for row in samples:
        if len(row.cells) > width and bytes_in(row.cells[-1]):
            raise FileError(
                f"{name}, row {row.line} has {len(row.cells)} cells, and the top row {width}: "
                "look for a stray separator or a decimal comma, or name every column"
            )


def is_label_row(row: Row) -> bool:
    """TwinCAT Scope's `Offset  0  Offset  0`."""
    labels = set(row.cells[::2])
    return len(labels) == 1 < len(row.cells) - 1 and not re.search("[0-9]{2}|^[0-9]", labels.pop())


def _first_sample(rows: list[Row]) -> int | None:
    for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        sizes = [len(bytes_in(cell)) for cell in row.cells]
        is_sample = sum(sizes) >= _FEWEST_BYTES or max(sizes) > 1
        if is_sample and not (is_label_row(row) or _counts_columns(row)):
            return index
    return None


def _counts_columns(row: Row) -> bool:
    """A header of bare numbers."""
    tail = row.cells[-2 * IMAGE_SIZE :]
    return any(
        tail == tuple(str(first + n % size) for n in range(2 * IMAGE_SIZE))
        for first in (0, 1)
        for size in (IMAGE_SIZE, 2 * IMAGE_SIZE)
    )


def _is_remark(row: Row) -> bool:
    """A spreadsheet's #VALUE! in front of a sample is none."""
    is_marked = row.cells[0].startswith(("#", "//", "```")) or row.cells == ("EOF",)
    return is_marked and sum(len(bytes_in(cell)) for cell in row.cells) < IMAGE_SIZE


def _rank(row: Row, width: int) -> tuple[int, bool]:
    """How much a row is like a header."""
    named = {cell for cell in row.cells if names.side(cell) and number(cell) is None}
    is_wide = len(row.cells) >= width - 1
    return len(named) if len(named) > 1 or is_wide else 0, is_wide and width > 1


def _from_variables(rows: list[Row], name: str) -> Sheet:
    """CODESYS writes one variable after the other, each with its own times."""
    variables = list(_variables(rows))
    header = Row(0, ("time", *(variable for variable, _ in variables)))
    first = variables[0][1]
    for variable, values in variables:
        if [row.cell(1) for row in values] != [row.cell(1) for row in first] or not values:
            raise FileError(
                f"{name}: {variable[:60]} has no samples, or other times than the first variable: "
                "record all of them in one trace"
            )
    samples = [
        Row(row.line, (row.cell(1), *(values[index].cell(2) for _, values in variables)))
        for index, row in enumerate(first)
    ]
    return Sheet(name, header, samples)


def _variables(rows: list[Row]) -> Iterator[tuple[str, list[Row]]]:
    starts = [n for n, row in enumerate(rows) if _VARIABLE.fullmatch(row.cells[0])]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        yield rows[start].cell(1), [row for row in rows[start:end] if not row.cells[0]]
