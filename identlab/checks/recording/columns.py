"""Which columns hold the two images, the time, and whether the station is online."""

from collections import defaultdict
from itertools import groupby, islice, pairwise
from typing import NamedTuple

from identlab.checks.recording import names
from identlab.checks.recording.byte_cells import Byte, bytes_in, truth, word_in
from identlab.checks.recording.names import Side
from identlab.checks.recording.sheet import Sheet
from specs.mailbox import DATA_FLAG, IMAGE_SIZE
from stack.errors import FileError
from stack.spelt_times import Clock, number, unit_in

_WORD_SIZES = (2, 4)
_ENOUGH_CHANGES = 1000
_FIRST_FIELDS = {"r s": Side.OUTPUTS, "status e": Side.INPUTS}


class Place(NamedTuple):
    column: int
    position: int = 0  # among the bytes of its cell
    size: int = 1  # how many that has

    @property
    def is_in_word(self) -> bool:
        return self.size in _WORD_SIZES

    def bytes_of(self, cell: str) -> tuple[Byte, ...]:
        return word_in(cell, self.size) if self.is_in_word else bytes_in(cell)


Image = tuple[Place, ...]


class Layout(NamedTuple):
    outputs: Image
    inputs: Image
    time: int | None
    online: int | None


def find_layout(sheet: Sheet, outputs: str | None, inputs: str | None) -> Layout:
    """`outputs` and `inputs` name the column of each image's first byte. Raises FileError."""
    columns = _Columns(sheet)
    given = {
        side: columns.image_from(start, side)
        for side, start in ((Side.OUTPUTS, outputs), (Side.INPUTS, inputs))
        if start is not None
    }
    chosen = given if len(given) == 2 else columns.choose(given)
    taken = [*chosen[Side.OUTPUTS], *chosen[Side.INPUTS]]
    if len(set(taken)) < len(taken):
        raise FileError(f"{sheet.name}: the two images overlap: check --outputs and --inputs")
    used = {place.column for place in taken}
    others = [column for column in range(columns.width) if column not in used]
    online = columns.online(others, max(used))
    time = columns.time([column for column in others if column != online], min(used))
    return Layout(chosen[Side.OUTPUTS], chosen[Side.INPUTS], time, online)


class _Columns:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._name = sheet.header.cell
        self._peeked = sheet.top
        self.width = max(len(row.cells) for row in (sheet.header, *self._peeked))
        self._sizes = [
            max(len(bytes_in(row.cell(column))) for row in self._peeked)
            for column in range(self.width)
        ]
        self._groups: dict[str, dict[int, int]] = defaultdict(dict)  # the columns by their numbers
        self._doubled: set[str] = set()
        for column in range(self.width):
            if self._sizes[column] <= 1 and (numbered := names.numbered(self._name(column))):
                stem, index = numbered
                if self._groups[stem].setdefault(index, column) != column:
                    self._doubled.add(stem)

    def image_from(self, start: str, side: Side) -> Image:
        column = self._column_named(start, side)
        if self._sizes[column] > 1:
            return self._in_cell(column)[0]
        stem, index = names.numbered(self._name(column)) or ("", 0)
        if image := self._of_words(stem, index, self._word_size(stem)):
            return image
        if len(self._groups.get(stem, ())) > IMAGE_SIZE - 3 and stem not in self._doubled:
            return self._numbered(stem, index)
        if column + IMAGE_SIZE > self.width:
            raise self._error(f"there are no 16 columns from {start!r} on: check --{side}")
        return tuple(map(Place, range(column, column + IMAGE_SIZE)))

    def choose(self, given: dict[Side, Image]) -> dict[Side, Image]:
        images = [image for image in self._images() if image not in given.values()]
        chosen = dict(given)
        for side in Side:
            fitting = [image for image in images if self._side(image) is side]
            if side not in chosen and len(fitting) == 1:
                chosen[side] = fitting[0]
        rest = [image for image in images if image not in chosen.values()]
        if len(chosen) == 1 == len(rest) and (given or self._side(rest[0]) is None):
            chosen[next(side for side in Side if side not in chosen)] = rest[0]
        elif not chosen and len(rest) == 2 and not any(map(self._side, rest)):
            for first, second in (rest, rest[::-1]):
                if self._counts_up(first) and self._shows_flag(second):
                    chosen = {Side.OUTPUTS: first, Side.INPUTS: second}
        if len(chosen) == 2:
            return chosen
        if len(images) + len(given) < 2 and len(self._peeked[0].cells) < 2 * IMAGE_SIZE:
            raise self._error(
                "it does not have two images: export 16 bytes, 8 words or 4 double words of the "
                "outputs and of the inputs, with numbered names such as QW0 or Out[0]"
            )
        starts = " and ".join(self._sheet.column(image[0].column) for image in images[:6])
        found = f" (images start in {starts})" if starts else ""
        raise self._error(
            f"it is not clear which columns are the outputs and which the inputs{found}: "
            "give --outputs and --inputs, each with the name or number of its first column"
        )

    def online(self, others: list[int], last_byte: int) -> int | None:
        if self._sheet.header.cells:
            return next((column for column in others if names.is_online(self._name(column))), None)
        return next((c for c in others if c == last_byte + 1 and self._is_truth(c)), None)

    def time(self, others: list[int], first_byte: int) -> int | None:
        if self._sheet.time_of:
            return self._sheet.time_of(first_byte)
        named = [column for column in others if self._is_named_time(column)]
        spelt = [column for column in others if self._is_spelt_time(column)]
        unnamed = [
            column
            for column in others
            if column < first_byte and not self._name(column) and self._is_numeric(column)
        ]
        # A lone column that counts the rows is the sample number.
        bare = [column for column in unnamed if not self._counts_rows(column)] or unnamed[1:]
        return next(iter([c for c in named if c in spelt] + named + spelt + bare), None)

    def _images(self) -> list[Image]:
        images = [image for column in range(self.width) for image in self._in_cell(column)]
        for stem, group in self._groups.items():
            if size := self._word_size(stem):
                starts = sorted(group)[:: IMAGE_SIZE // size]
                images += filter(None, (self._of_words(stem, start, size) for start in starts))
            elif len(group) > IMAGE_SIZE - 3 and stem not in self._doubled:
                first = min(group)
                if len(group) < IMAGE_SIZE or len(group) == max(group) - first + 1:
                    self._numbered(stem, first)
                if len(group) % IMAGE_SIZE == 0 and len(group) == max(group) - first + 1:
                    images += (self._numbered(stem, at) for at in sorted(group)[::IMAGE_SIZE])
        return images if len(images) > 1 else self._side_by_side() or images

    def _word_size(self, stem: str) -> int | None:
        """By its address. Else half or a quarter of 16 columns, which `Table` has to bear out."""
        count = len(self._groups.get(stem, ()))
        by_count = next((size for size in _WORD_SIZES if size * count == IMAGE_SIZE), None)
        is_bytes = stem in self._doubled or stem in ("QB", "AB", "IB", "EB")
        return None if is_bytes else names.size_of(stem) or by_count

    def _of_words(self, stem: str, first: int, size: int | None) -> Image:
        """Siemens numbers words by their bytes, and others count the words."""
        group = self._groups.get(stem, {})
        if not size:
            return ()
        for step in (1, size):
            numbers = range(first, first + IMAGE_SIZE // size * step, step)
            if all(each in group for each in numbers):
                return tuple(Place(group[each], n, size) for each in numbers for n in range(size))
        return ()

    def _in_cell(self, column: int) -> list[Image]:
        size = self._sizes[column]
        places = tuple(Place(column, position, size) for position in range(size))
        return [places[start : start + IMAGE_SIZE] for start in range(0, size - 1, IMAGE_SIZE)]

    def _numbered(self, stem: str, first: int) -> Image:
        group = self._groups[stem]
        for index in range(first, first + IMAGE_SIZE):
            if index not in group:
                raise self._error(
                    f"the image that starts in {self._sheet.column(group[first])} has no column "
                    f"numbered {index}: export all 16 bytes"
                )
        return tuple(Place(group[index]) for index in range(first, first + IMAGE_SIZE))

    def _side_by_side(self) -> list[Image]:
        """Two images whose columns are not numbered, so that their order is all there is."""
        if self._sheet.header.cells:
            columns = [c for c in range(self.width) if self._sizes[c] and not self._is_other(c)]
        else:
            columns = list(range(self.width))
            # One column too many could be a time in front, or online behind.
            if len(columns) > 2 * IMAGE_SIZE and self._is_truth(columns[-1]):
                is_last_byte = all(truth(row.cell(columns[-1])) is False for row in self._peeked)
                if not (is_last_byte and bytes_in(self._peeked[0].cell(columns[-1]))):
                    columns.pop()
            while len(columns) > 2 * IMAGE_SIZE and self._may_lead(columns[0]):
                del columns[0]
        if len(columns) != 2 * IMAGE_SIZE:
            return []
        places = tuple(map(Place, columns))
        return [places[:IMAGE_SIZE], places[IMAGE_SIZE:]]

    def _side(self, image: Image) -> Side | None:
        if image[0].size > IMAGE_SIZE:
            return None
        first, second = (self._name(place.column) for place in image[:2])
        return names.side(first) or _FIRST_FIELDS.get(f"{first} {second}".lower())

    def _changes(self, place: Place) -> list[list[tuple[int, int]]]:
        """How a byte changes, in either base."""
        texts = groupby(row.cell(place.column) for row in self._sheet.rows(()))
        cells = (place.bytes_of(text) for text, _ in islice(texts, _ENOUGH_CHANGES))
        found = [cell[place.position] for cell in cells if len(cell) == place.size]
        readings = ([byte.hex for byte in found], [byte.decimal for byte in found])
        return [
            [(a, b) for a, b in pairwise(values) if a is not None and b is not None and a != b]
            for values in readings
        ]

    def _counts_up(self, image: Image) -> bool:
        """As R does, and a status does not."""
        return any(
            2 * sum((b - a) % 256 == 1 for a, b in changes) >= len(changes) > 0
            for changes in self._changes(image[0])
        )

    def _shows_flag(self, image: Image) -> bool:
        flips = any((a ^ b) & DATA_FLAG for each in self._changes(image[0]) for a, b in each)
        return flips and not self._counts_up(image)

    def _column_named(self, start: str, side: Side) -> int:
        def bare(name: str) -> str:
            return "".join(char for char in name.lower() if char not in "\"'% ")

        if start.isdecimal() and len(start) < 6 and 1 <= int(start) <= self.width:
            return int(start) - 1
        wanted, cells = bare(start), [bare(cell) for cell in self._sheet.header.cells]
        found = [n for n, cell in enumerate(cells) if cell == wanted] or [
            n for n, cell in enumerate(cells) if cell.endswith(f".{wanted}")
        ]
        if len(found) != 1:
            raise self._error(
                f"{len(found) or 'no'} columns are named {start!r}: give --{side} a name as it "
                f"stands in the header, or a number from 1 to {self.width}"
            )
        return found[0]

    def _is_other(self, column: int) -> bool:
        name = self._name(column)
        leads = not name and column < self.width - 2 * IMAGE_SIZE
        known = names.is_sample_number(name) or names.is_online(name)
        return leads or known or self._is_named_time(column)

    def _is_named_time(self, column: int) -> bool:
        name = self._name(column)
        words = names.words(name)
        is_unit = len(words) == 1 and unit_in(words) is not None and name != "S"
        return (names.is_time(name) and not names.is_sample_number(name)) or is_unit

    def _is_spelt_time(self, column: int) -> bool:
        cell = self._peeked[0].cell(column)
        return Clock(None).read(cell) is not None and not bytes_in(cell)

    def _is_numeric(self, column: int) -> bool:
        return number(self._peeked[0].cell(column)) is not None

    def _is_truth(self, column: int) -> bool:
        return all(truth(row.cell(column)) is not None for row in self._peeked)

    def _counts_rows(self, column: int) -> bool:
        values = [number(row.cell(column)) for row in self._peeked]
        return all(a is not None and b == a + 1 for a, b in pairwise(values))

    def _may_lead(self, column: int) -> bool:
        """Whether it could be a date, a time or a sample number, and not a byte."""
        if not all(bytes_in(row.cell(column)) for row in self._peeked):
            return True
        values = [number(row.cell(column)) for row in self._peeked]
        return all(a is not None and b is not None and a < b for a, b in pairwise(values))

    def _error(self, problem: str) -> FileError:
        return FileError(f"{self._sheet.name}: {problem}")
