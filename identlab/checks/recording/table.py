"""A PLC's table of output and input images, as samples. What it leaves open is asked for."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from identlab.checks.mailbox_rules import Sample
from identlab.checks.recording import names
from identlab.checks.recording.byte_cells import Base, Byte, ByteOrder, truth
from identlab.checks.recording.columns import Image, Place, find_layout
from identlab.checks.recording.layouts import read_sheet
from specs.mailbox import DATA, FRAGMENT_SIZE, L
from specs.text import CR
from stack.csv_rows import Row
from stack.errors import FileError
from stack.spelt_times import UNITS, Clock, number, unit_in

_LONGEST_SPAN = 1 << 60
_REMEMBERED = 2000


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What a user may say about a table. Times are in nanoseconds."""

    base: Base | None = None
    byte_order: ByteOrder | None = None
    time_unit: int | None = None
    sample_time: int | None = None  # in place of a time column
    outputs: str | None = None  # the name or number of an image's first column
    inputs: str | None = None


class _Witness(NamedTuple):
    """A cell that speaks for one base."""

    row: Row
    column: int


class Table:
    """Iterate over it for each row's number and sample. Raises FileError."""

    def __init__(self, path: str | Path, hints: Hints) -> None:
        self.path = Path(path)
        sheet = self._sheet = read_sheet(path)
        self._layout = layout = find_layout(sheet, hints.outputs, hints.inputs)
        self._columns = sorted({place.column for place in (*layout.outputs, *layout.inputs)})
        self._sample_time = hints.sample_time
        self._time = None if hints.sample_time else layout.time
        self._unit = hints.time_unit or self._find_unit()
        if hints.time_unit and self._time is None and not hints.sample_time:
            raise FileError(f"{path} has no time column: give --sample-time instead of --time-unit")
        self._base = hints.base or sheet.base or self._find_base()
        self._order = None
        if any(place.is_in_word for place in (layout.outputs[0], layout.inputs[0])):
            self._refuse_bytes_taken_for_words()
            self._order = hints.byte_order or sheet.byte_order or self._find_order()

    @property
    def timed(self) -> bool:
        return self._time is not None or self._sample_time is not None

    def describe(self) -> str:
        """How it is read, for the user to check."""
        layout, column = self._layout, self._sheet.column
        parts = [
            f"read as {self._sheet.layout}",
            f"outputs from {column(layout.outputs[0].column)}",
            f"inputs from {column(layout.inputs[0].column)}",
        ]
        if self._time is not None:
            unit = [f" in {name}" for name, size in UNITS.items() if size == self._unit]
            parts.append(f"time from {column(self._time)}{''.join(unit)}")
        if layout.online is not None:
            parts.append(f"online from {column(layout.online)}")
        if self._base is not None:
            parts.append(f"bare numbers as {self._base}")
        if self._order is not None:
            parts.append(f"words with the {self._order} byte first")
        return "; ".join((", ".join(parts), *self._sheet.remarks))

    def __iter__(self) -> Iterator[tuple[int, Sample]]:
        known: dict[object, tuple[bytes, bytes]] = {}
        time_of, layout = self._timer(), self._layout
        for row, cells in self._rows():
            if cells not in known:
                _make_room(known)
                known[cells] = (
                    self._image(row, layout.outputs, self._order),
                    self._image(row, layout.inputs, self._order),
                )
            yield row.line, Sample(time_of(row), *known[cells], self._online(row))

    def _rows(self) -> Iterator[tuple[Row, object]]:
        """Each with the cells of its images. No row is kept, whatever the file's size."""
        online = self._layout.online
        of_images, width = itemgetter(*self._columns), self._columns[-1] + 1
        for row in self._sheet.rows(self._columns + ([] if online is None else [online])):
            yield row, of_images(row.cells + ("",) * (width - len(row.cells)))

    def _new_rows(self) -> Iterator[Row]:
        """Those whose images have not been seen lately."""
        seen: dict[object, None] = {}
        for row, cells in self._rows():
            if cells not in seen:
                _make_room(seen)
                seen[cells] = None
                yield row

    def _timer(self) -> Callable[[Row], int]:
        """Times as they stand, but those of a calendar or a clock count from the first row."""
        column = self._time
        if column is None:
            ticks = count(0, self._sample_time or 1)
            return lambda _: next(ticks)
        clock, origin, last = Clock(self._unit), None, None

        def time_of(row: Row) -> int:
            nonlocal origin, last
            cell = row.cell(column)
            time = clock.read(cell)
            if time is None:
                problem = f"{cell[:40]!r} is no time: write it as the others in its column"
                raise self._sheet.error(row, column, problem)
            if origin is None:
                origin = time if ":" in cell or abs(time) > 10**17 else 0
            if (last is not None and time < last) or abs(time - origin) > _LONGEST_SPAN:
                problem = f"{cell!r} does not follow the time above: sort the rows, or fix it"
                raise self._sheet.error(row, column, problem)
            last = time
            return time - origin

        return time_of

    def _find_unit(self) -> int | None:
        sheet, column = self._sheet, self._time
        if column is None or number(sheet.top[0].cell(column)) is None:
            return None
        labels = (row.cell(column) for row in (sheet.header, *sheet.between))
        unit = sheet.time_unit or next(filter(None, (unit_in(names.words(x)) for x in labels)), 0)
        if not unit:
            raise FileError(
                f"{sheet.name}: the times in {sheet.column(column)} have no unit: "
                "give --time-unit s, ms or us"
            )
        return unit

    def _online(self, row: Row) -> bool:
        column = self._layout.online
        if column is None:
            return True
        if (online := truth(row.cell(column))) is None:
            problem = f"{row.cell(column)[:40]!r} is neither true nor false: write 1 or 0"
            raise self._sheet.error(row, column, problem)
        return online

    def _byte(self, row: Row, place: Place) -> Byte:
        cell = row.cell(place.column)
        found = place.bytes_of(cell)
        if len(found) == place.size:
            return found[place.position]
        if not cell:
            problem = "the cell is empty: fill it in, or delete the row"
        elif place.size == 1:
            problem = f"{cell[:40]!r} is no byte: write it as 16#0D, 0x0D or 13"
        elif place.is_in_word:
            problem = f"{cell[:40]!r} is no number of {place.size} bytes: write it as 16#0D00"
        else:
            problem = f"{cell[:120]!r} is not {place.size} bytes: fix it, or delete the row"
        raise self._sheet.error(row, place.column, problem)

    def _image(self, row: Row, image: Image, order: ByteOrder | None) -> bytes:
        values = bytearray()
        for place in image:
            if order is ByteOrder.LOW and place.is_in_word:
                place = place._replace(position=place.size - 1 - place.position)
            value = self._byte(row, place).value(self._base or Base.HEX)
            if value is None:
                problem = f"{row.cell(place.column)[:120]!r} is no {self._base} byte: check --base"
                raise self._sheet.error(row, place.column, problem)
            values.append(value)
        return bytes(values)

    def _refuse_bytes_taken_for_words(self) -> None:
        """Eight numbered columns may also be half an image of bytes."""
        for image in (self._layout.outputs, self._layout.inputs):
            stem, _ = names.numbered(self._sheet.header.cell(image[0].column)) or ("", 0)
            if names.size_of(stem):
                return
        places = (*self._layout.outputs, *self._layout.inputs)
        high = tuple(each for each in places if each.is_in_word and each.position < each.size // 2)
        if not any(any(self._image(row, high, None)) for row in self._new_rows()):
            raise FileError(
                f"{self._sheet.name}: the images have fewer than 16 columns, and no value shows "
                "that those are words: export all 16 bytes of each, while a job runs"
            )

    def _find_order(self) -> ByteOrder:
        """By the inputs alone, as a block may well have its bytes swapped."""
        wrong = Counter(
            order
            for row in self._new_rows()
            for order in ByteOrder
            if not _has_text(self._image(row, self._layout.inputs, order))
        )
        if len(wrong) != 1:
            raise FileError(
                f"{self._sheet.name}: nothing shows which byte of a word comes first: give "
                "--byte-order high for Siemens, or low for most others"
            )
        return next(order for order in ByteOrder if order not in wrong)

    def _find_base(self) -> Base | None:
        """None if it makes no difference."""
        witnesses, doubtful = self._witnesses()
        sheet = self._sheet
        if len(witnesses) == 2:
            earlier, later = sorted(witnesses.items(), key=lambda item: item[1])
            (base, (row, column)), (other, (first, first_column)) = later, earlier
            raise sheet.error(
                row,
                column,
                f"{row.cell(column)[:60]!r} is {base}, but row {first.line}, "
                f"{sheet.column(first_column)} is {other}: fix one of them, or give --base",
            )
        if doubtful is not None and not witnesses:
            row, column = doubtful
            problem = f"{row.cell(column)[:60]!r} could be hex or decimal"
            raise sheet.error(row, column, f"{problem}: give --base hex or --base decimal")
        return next(iter(witnesses), None)

    def _witnesses(self) -> tuple[dict[Base, _Witness], _Witness | None]:
        witnesses: dict[Base, _Witness] = {}
        doubtful = None
        for row in self._new_rows():
            for image in (self._layout.outputs, self._layout.inputs):
                found = [self._byte(row, place) for place in image]
                for byte, place in zip(found, image, strict=True):
                    if byte.hex == byte.decimal:
                        continue
                    doubtful = doubtful or _Witness(row, place.column)
                    if byte.hex is None or byte.decimal is None:
                        base = Base.DECIMAL if byte.hex is None else Base.HEX
                        witnesses.setdefault(base, _Witness(row, place.column))
                if end := _decimal_line_end(found):
                    witnesses.setdefault(Base.DECIMAL, _Witness(row, image[end].column))
        return witnesses, doubtful


def _make_room(cache: dict[object, Any]) -> None:
    if len(cache) >= _REMEMBERED:
        cache.clear()


def _has_text(image: bytes) -> bool:
    return image[L] <= FRAGMENT_SIZE and 0 not in image[DATA : DATA + image[L]]


def _decimal_line_end(image: list[Byte]) -> int:
    """Where 13 ends a fragment that is text in decimal, and is not in hex. Otherwise 0.

    The 13 alone proves nothing: the manual misprints CR so that programs do send 16#13.
    """
    length = image[L].decimal or 0
    if not 1 < length <= FRAGMENT_SIZE or any(byte.is_padded for byte in image):
        return 0
    *text, last = image[DATA : DATA + length]
    in_decimal = all(0x20 <= (byte.decimal or 0) < 0x7F for byte in text)
    in_hex = all(0x20 <= (byte.hex or 0) < 0x7F for byte in text)
    return DATA + length - 1 if last.decimal == CR != last.hex and in_decimal and not in_hex else 0
