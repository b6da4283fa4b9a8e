"""Tables with a row for each sample, whose tool is known by the top rows."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import dropwhile, islice, takewhile

from identlab.checks.recording.byte_cells import Base, ByteOrder
from identlab.checks.recording.layouts import plain
from identlab.checks.recording.sheet import Sheet
from stack.csv_rows import Row, rows_of
from stack.text_files import Lines

# Sample,X(ms) [03.02.2025 08:15:42 517 UTC],"Tag[%IW64]"
_TIA = re.compile(r'"?\w+"?[,;\t]"?X\(\w+\) \[')
# Header:,"Date","Time","Gate:O.Data[0]"
_ROCKWELL = re.compile(r'^"?Header:"?([,;\t])"?Date', re.MULTILINE)
# Time;[0:0];[0:1]
_IBA = re.compile(r'^ *"?\w+"? *([,;\t]) *"?\[\d+[:.]\d+\]', re.MULTILINE)


def tia(file: Lines) -> Sheet | None:
    if not _TIA.match(file.start):
        return None
    return replace(plain.table(file), layout="a TIA Portal trace", byte_order=ByteOrder.HIGH)


def rockwell(file: Lines) -> Sheet | None:
    """Its title rows are not always valid CSV."""
    if not (found := _ROCKWELL.search(file.start)):
        return None
    rows = partial(_rows_from, found, file)
    header = next(rows())
    return Sheet(
        name=file.name,
        layout="a Studio 5000 trend",
        header=header,
        rows=lambda _: plain.body(rows(), header, 0, file.name),
        time_of=lambda _: 2,
        base=Base.DECIMAL,
    )


def iba(file: Lines) -> Sheet | None:
    """Rows of channel numbers, names and units. Rows of a key and a value may follow."""
    if not (found := _IBA.search(file.start)):
        return None
    rows = partial(_rows_from, found, file)

    def is_title(row: Row) -> bool:
        return len(row.cells) <= 2 or not row.cells[0][:1].isdigit()

    titles = list(takewhile(is_title, islice(rows(), 3))) or [Row(0, ())]
    header = titles[min(1, len(titles) - 1)]
    return Sheet(
        name=file.name,
        layout="an iba export",
        header=header,
        rows=lambda _: plain.body(dropwhile(is_title, rows()), header, 0, file.name),
        between=tuple(titles[2:]),
        time_of=lambda _: 0,
        base=Base.DECIMAL,
    )


def _rows_from(mark: re.Match[str], file: Lines) -> Iterator[Row]:
    """From the line with the mark on, whose group is the separator."""
    text = mark.string[mark.start() :].partition("\n")[0].strip()[:20]
    titles = next((n for n, line in enumerate(file) if line.strip().startswith(text)), 0)
    return rows_of(islice(file, titles, None), mark[1], file.name, titles + 1)
