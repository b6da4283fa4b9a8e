"""Rows and cells of CSV, as spreadsheets and other tools write it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from stack.errors import FileError

_SEPARATORS = "\t;,|"  # of two that fit equally well, the earlier is less likely to be text
_SAMPLE_SIZE = 65_536
_EXCEL_HINT = re.compile(r'"?sep=([^"\n])"?[,;]*\n', re.IGNORECASE)


class Row(NamedTuple):
    line: int  # where it starts in the file, counted from 1
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


Splitter = Callable[[Iterable[str]], Iterator[Row]]
"""Makes rows of a file's lines. Raises FileError."""


def split_rows(text: str, name: str) -> list[Row]:
    """The rows of CSV with commas, semicolons, tabs or bars. Raises FileError."""
    return list(splitter_for(text, name)(io.StringIO(text)))


def splitter_for(sample: str, name: str) -> Splitter:
    """`sample` is the text of the file, or its start."""
    if declared := _EXCEL_HINT.match(sample):
        return lambda lines: (row for row in rows_of(lines, declared[1], name) if row.line > 1)
    outer = partial(rows_of, separator=_separator(sample), name=name)
    # A spreadsheet that expected another separator saves each whole line as one quoted cell.
    cells: list[str] = []
    try:
        for row in outer(io.StringIO(sample)):
            if len(row.cells) > 1 or "\n" in row.cells[0]:
                return outer
            cells += row.cells
    except FileError:  # the sample may end within quotes
        return outer
    separator = _separator("\n".join(cells))
    if len(cells) < 2 or not all(separator in cell for cell in cells):
        return outer
    return lambda lines: (
        inner._replace(line=row.line)
        for row in outer(lines)
        for inner in rows_of([separator.join(row.cells)], separator, name, row.line)
    )


def rows_of(lines: Iterable[str], separator: str, name: str, first: int = 1) -> Iterator[Row]:
    """Cells are trimmed. Blank rows are left out, and so are empty cells at the end of a row."""
    # Strict, so that a stray quote cannot swallow rows. Blanks after a quote are no such case.
    after_quote = re.compile(f'" +(?={re.escape(separator)}|$)')
    tidy = (after_quote.sub('"', line) if '" ' in line else line for line in lines)
    # Siemens quotes only a part of a name, as in "DB".x, and a script may write that as it is.
    at = re.escape(separator)
    quoted_start = re.compile(f'(?<![^{at}])"([^"{at}]+)"(?=[.[])')
    tidy = (quoted_start.sub(r"\1", line) if '"' in line else line for line in tidy)
    reader, line = csv.reader(tidy, delimiter=separator, skipinitialspace=True, strict=True), first
    try:
        for cells in reader:
            if (row := trimmed(line, cells)).cells:
                yield row
            line = reader.line_num + first
    except csv.Error as error:
        raise FileError(f"{name}, row {line}: {error}; check its quotation marks") from error


def trimmed(line: int, cells: Iterable[str]) -> Row:
    kept = list(map(str.strip, cells))
    while kept and not kept[-1]:
        kept.pop()
    return Row(line, tuple(kept))


def plain(cell: str) -> str:
    """Without what keeps a spreadsheet from taking it for a number."""
    return cell.removeprefix("=").strip("'\" ")


def _separator(text: str) -> str:
    """The one that splits the most rows into the same number of cells."""

    def fit(separator: str) -> int:
        sample = io.StringIO(text[:_SAMPLE_SIZE])
        rows = csv.reader(sample, delimiter=separator, skipinitialspace=True)
        return max(Counter(len(cells) for cells in rows if len(cells) > 1).values(), default=0)

    return max(_SEPARATORS, key=fit)
