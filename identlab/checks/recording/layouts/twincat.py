"""TwinCAT Scope's CSV.

Each label row has its label in the time columns, and a time column serves the channels up to the
next one. Channels of different rates stand side by side, so a row is not one moment.

    Name            Speed  Name            aOut[0]  aOut[1]
    SampleTime[ms]  5      SampleTime[ms]  10       10
"""

import re
from collections.abc import Collection, Iterator
from decimal import Decimal
from itertools import count, islice, pairwise

from identlab.checks.recording import names
from identlab.checks.recording.byte_cells import Base
from identlab.checks.recording.sheet import MOST_TITLE_ROWS, Sheet
from stack.csv_rows import Row, trimmed
from stack.errors import FileError
from stack.spelt_times import number
from stack.text_files import Lines
from stack.units import MS

_MARK = re.compile(r'^"?(?:Starttime of export|SampleTime\[ms\]|Data-Type)"?[\t ;:,]', re.MULTILINE)
_NAMES = re.compile(r'^"?Name"?([\t ;:,])', re.MULTILINE)
_REPEATED_NAMES = re.compile(r"^Name([\t ;:,]).*?\1Name\1", re.MULTILINE)
_BLANK_CELL = re.compile(r"( |[^ ]+)(?: |$)")  # where blanks also part the cells
_FILETIME = 100  # nanoseconds, since 1601
_FIRST_FILETIME = 10**17


def scope(file: Lines) -> Sheet | None:
    named = _NAMES.search(file.start)
    if named and (_MARK.search(file.start) or _REPEATED_NAMES.search(file.start)):
        return _Scope(file, named[1]).sheet
    return None


class _Scope:
    def __init__(self, file: Lines, separator: str) -> None:
        self._file, self._separator = file, separator
        top = list(islice(self._split(), MOST_TITLE_ROWS))
        self._titles = next((n for n, row in enumerate(top) if _time(row, 0) is not None), 0)
        labels = {row.cells[0]: row for row in top[: self._titles]}
        if "Name" not in labels:
            raise FileError(f"{file.name} has no samples, or no row of names: export it again")
        first, self._header = top[self._titles], self._names(labels)
        self._step = self._missing_times(first, labels)
        self._starts = [n for n, cell in enumerate(self._header.cells) if cell == "Name"]
        is_filetime = not self._step and (_time(first, 0) or 0) > _FIRST_FILETIME
        self.sheet = Sheet(
            name=file.name,
            layout="a TwinCAT Scope export" + " with full time stamps" * is_filetime,
            header=self._header,
            rows=self._rows,
            time_of=self._time_of,
            time_unit=_FILETIME if is_filetime else MS,
            base=Base.DECIMAL,
        )
        if is_filetime and "e" in first.cells[0].lower():
            problem = "a spreadsheet has rounded the times: take the file as Scope wrote it"
            raise self.sheet.error(first, 0, problem)

    def _split(self) -> Iterator[Row]:
        for line, text in enumerate(self._file, 1):
            text = text.replace('"', "").rstrip("\n")
            is_blank = self._separator == " "
            row = trimmed(
                line, _BLANK_CELL.findall(text) if is_blank else text.split(self._separator)
            )
            if row.cells and row.cells != ("EOF",):
                yield row

    def _names(self, labels: dict[str, Row]) -> Row:
        """Scope does not quote a name with the separator in it. The row of types shows that."""
        header, types = labels["Name"], labels.get("Data-Type")
        if types is None or len(types.cells) == len(header.cells):
            return header
        groups = _groups(header), _groups(types)
        if len(groups[0]) != len(groups[1]):
            return header
        cells = (_fitted(words, len(each)) for words, each in zip(*groups, strict=True))
        return header._replace(cells=tuple(cell for each in cells for cell in ("Name", *each)))

    def _missing_times(self, first: Row, labels: dict[str, Row]) -> Decimal | None:
        """The sample time, if the time column was left out."""
        spare = len(self._header.cells) - len(first.cells)
        rates = set(labels["SampleTime[ms]"].cells[1:]) if "SampleTime[ms]" in labels else set()
        if spare == 1 == len(rates) == self._header.cells.count("Name"):
            return number(rates.pop())
        if spare:
            raise FileError(
                f"{self._file.name}, row {first.line} has {len(first.cells)} cells, and the names "
                f"{len(self._header.cells)}: export it with tabs, and with time columns"
            )
        return None

    def _time_of(self, column: int) -> int:
        return max(start for start in self._starts if start <= column)

    def _body(self) -> Iterator[Row]:
        for row, index in zip(islice(self._split(), self._titles, None), count()):
            if self._step:
                row = row._replace(cells=(str(index * self._step), *row.cells))
            if len(row.cells) > len(self._header.cells):
                raise FileError(
                    f"{self._file.name}, row {row.line} has more cells than there are names: "
                    "export it with tabs"
                )
            yield row

    def _rows(self, columns: Collection[int]) -> Iterator[Row]:
        """The moments at which each of these columns has a sample."""
        rates: dict[tuple[str, ...], list[int]] = {}
        for start in sorted(set(map(self._time_of, columns))):
            rates.setdefault(tuple(row.cell(start) for row in self.sheet.top), []).append(start)
        if len(rates) < 2:
            yield from self._in_step(*rates.values()) if rates else self._body()
            return
        self.sheet.remark("the images have different rates, so only their common times count")
        groups = list(rates.values())
        sources = [self._in_step(starts) for starts in groups]
        heads = [next(source, None) for source in sources]
        while len(rows := list(filter(None, heads))) == len(heads):
            times = [_time(row, starts[0]) or 0 for row, starts in zip(rows, groups, strict=True)]
            if len(set(times)) == 1:
                yield self._joined(rows, groups)
            behind = times.index(min(times))
            heads[behind] = next(sources[behind], None)

    def _in_step(self, starts: list[int]) -> Iterator[Row]:
        """Slower channels end before the file does."""
        has_ended = False
        for row in self._body():
            times = {row.cell(start) for start in starts}
            if len(times - {""}) > 1 or (has_ended and "" not in times):
                problem = "its channels have different times: record both images in one task"
                raise self.sheet.error(row, starts[0], problem)
            if not (has_ended := "" in times):
                yield row

    def _joined(self, rows: list[Row], groups: list[list[int]]) -> Row:
        source = {start: row for row, starts in zip(rows, groups, strict=True) for start in starts}
        columns = range(len(self._header.cells))
        cells = (source.get(self._time_of(n), rows[0]).cell(n) for n in columns)
        return Row(rows[0].line, tuple(cells))


def _time(row: Row, column: int) -> Decimal | None:
    return number(row.cell(column))


def _groups(row: Row) -> list[tuple[str, ...]]:
    starts = [n for n, cell in enumerate(row.cells) if cell == row.cells[0]]
    return [row.cells[start + 1 : end] for start, end in pairwise([*starts, len(row.cells)])]


def _fitted(words: tuple[str, ...], size: int) -> tuple[str, ...]:
    """So many names. Between the first and the last word that may be a part, none is sure."""
    if size == 1 or len(words) <= size:
        return (" ".join(words),) if size == 1 else words
    loose = [n for n, word in enumerate(words) if not (names.numbered(word) or ("",))[0]]
    if not loose:
        return ("?",) * size
    before, after = words[: loose[0]], words[loose[-1] + 1 :]
    return (*before, *["?"] * (size - len(before) - len(after)), *after)[:size]
