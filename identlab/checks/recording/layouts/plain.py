"""Any table with a row for each sample: finds its header and its first sample."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice

from identlab.checks.recording import names
from identlab.checks.recording.byte_cells import bytes_in, word_in
from identlab.checks.recording.sheet import MOST_TITLE_ROWS, Sheet
from specs.mailbox import IMAGE_SIZE
from stack.csv_rows import Row, Splitter, splitter_for
from stack.errors import FileError
from stack.spelt_times import number
from stack.text_files import Lines

_FEWEST_BYTES = 28  # names such as D0 and E7 are bytes too, but no header has this many
_FEWEST_WORDS = 8
_NO_HEADER = Row(0, ())


def table(file: Lines) -> Sheet:
    split, rows, first = _find_samples(file)
    width = len(rows[first].cells)
    titles = [row for row in rows[:first] if len(row.cells) >= min(width, 2)]
    header = max(reversed(titles), key=lambda row: _rank(row, width), default=_NO_HEADER)
    if _rank(header, width) == (0, False):
        header = _NO_HEADER
    between = tuple(row for row in rows[:first] if 0 < header.line < row.line)

    def samples(columns: Collection[int]) -> Iterator[Row]:
        # A first sample may be so spoilt that it passed for a title.
        yield from (row for row in between if any(bytes_in(row.cell(each)) for each in columns))
        yield from body(islice(split(file), first, None), header, width, file.name)

    return Sheet(
        name=file.name, layout="a plain table", header=header, rows=samples, between=between
    )


def body(rows: Iterable[Row], header: Row, width: int, name: str) -> Iterator[Row]:
    """The samples among the rows. One separator too many would shift the bytes after it."""
    width = len(header.cells) or width
    for row in rows:
        if row.cells == header.cells or _is_remark(row):
            continue
        if len(row.cells) > width and word_in(row.cells[-1], 4) + bytes_in(row.cells[-1]):
            raise FileError(
                f"{name}, row {row.line} has {len(row.cells)} cells, and the top row {width}: "
                "look for a stray separator or a decimal comma, or name every column"
            )
        yield row


def _at_blanks(lines: Iterable[str]) -> Iterator[Row]:
    return (Row(n, tuple(line.split())) for n, line in enumerate(lines, 1) if line.strip())


def _find_samples(file: Lines) -> tuple[Splitter, list[Row], int]:
    """How to split the lines, the top rows, and which of them is the first sample."""
    splitters = splitter_for(file.start.rpartition("\n")[0] + "\n", file.name), _at_blanks
    tops = [(split, list(islice(split(file), MOST_TITLE_ROWS))) for split in splitters]
    for is_sample in (_has_bytes, _has_words):
        found = [(*top, at) for top in tops if (at := _first(top[1], is_sample)) is not None]
        if found:
            cells = found[0][1][found[0][2]].cells
            return found[-1] if len(cells) == 1 < len(cells[0].split()) - 1 else found[0]
    line = tops[0][1][0].line if tops[0][1] else 1
    raise FileError(
        f"{file.name}, line {line}: this is neither an identlab trace nor a table with 16 output "
        f"and 16 input bytes in one of its first {MOST_TITLE_ROWS} rows: export both images, as "
        "bytes, words or double words. For a log of a line, give --protocol"
    )


def _first(rows: list[Row], is_sample: Callable[[Row], bool]) -> int | None:
    fitting = (n for n, row in enumerate(rows) if is_sample(row) and not _counts_columns(row))
    return next(fitting, None)


def _has_bytes(row: Row) -> bool:
    sizes = [len(bytes_in(cell)) for cell in row.cells]
    return sum(sizes) >= _FEWEST_BYTES or max(sizes) > 1


def _has_words(row: Row) -> bool:
    words = [cell for cell in row.cells if word_in(cell, 4) and re.match("[-0-9$]|.*#", cell)]
    return len(words) >= _FEWEST_WORDS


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
    return is_marked and not (_has_words(row) or any(len(bytes_in(c)) > 1 for c in row.cells))


def _rank(row: Row, width: int) -> tuple[int, bool]:
    """How much a row is like a header."""
    named = {cell for cell in row.cells if names.side(cell) and number(cell) is None}
    is_wide = len(row.cells) >= width - 1
    return len(named) if len(named) > 1 or is_wide else 0, is_wide and width > 1
