"""An easyident's card list as a CSV file or a workbook. docs/easyident.md has the format.

A wrong number opens a door to a stranger, so nothing is guessed: below the header, each row is
either a card or an error.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

from specs.easyident_cards import storable
from specs.easyident_tables import CARD_SLOTS
from specs.em4100 import DIGITS, Card, card_number
from specs.text import listed
from stack import workbook
from stack.csv_rows import Row, split_rows
from stack.errors import FileError
from stack.text_files import decode, read_bytes, write_text

MAX_BYTES = 1_000_000
_MOST_TITLE_ROWS = 200

# Headings, in lower case
_CARD = re.compile(r"\b(card|tag|transponder|badge|chip|fob|uid|rfid|em4100|karte|ausweis)")
_NUMBER = re.compile(r"\b(id|number|no|nr|nummer|code|hex|key)\b")
_HEX = re.compile(r"\bhex")
_PRINTED = re.compile(
    r"\b(dec|dez|decimal|dezimal\w*|printed|wiegand|\w*aufdruck|aufgedruckt\w*)\b"
)
_RELAY = re.compile(r"\b(relay|relais|xr)\b")
_RED = re.compile(r"\b(red|rot|xl)\b|^led$")
_HEADINGS = (_CARD, _NUMBER, _HEX, _PRINTED, _RELAY, _RED)
_SWITCH_WORDS = {
    **dict.fromkeys(("yes", "y", "true", "on", "1", "x", "ja", "j", "wahr", "ein"), True),
    **dict.fromkeys(("no", "n", "false", "off", "0", "-", "nein", "falsch", "aus"), False),
}
# 1.01E+09
_SCIENTIFIC = re.compile(r"\d+(?:[.,]\d+E[+-]?|E[+-])\d+", re.IGNORECASE)
# 1,234,567,890 or 1234567890.0
_FORMATTED = re.compile(r"\d+(?:[.,']\d+)+")
# 085,61101 is the third byte and the last two, and may follow the same three as one number.
_WIEGAND = re.compile(r"(?:\d{10} +)?[0-2]\d\d[,.:] ?[0-6]\d{4}")
_THREE_BYTES = range(1 << 16, 1 << 24)
_IS_PRINTED = (
    "the decimal number printed on the card, which lacks the card's first byte: read the card "
    "with `identlab easyident read`"
)
_AS_TEXT = "take it from the card again, and write 0x before it so that it stays text"


def load_cards(path: str | Path) -> list[Card]:
    """The cards in a file, each once. Raises FileError, which names the row."""
    rows = [row for row in _read_rows(path) if not _is_comment(row)]
    if not rows:
        raise FileError(f"{path} is empty: write one card number to a row")
    cards: dict[str, tuple[Card, int]] = {}
    row = rows[0]
    try:
        table = _Table(rows)
        for row in table.body:
            card = table.card(row)
            first, line = cards.setdefault(card.number, (card, row.line))
            if first != card:
                raise ValueError(
                    f"{card.number} is in row {line} too, with other outputs: keep one"
                )
            if len(cards) > len(CARD_SLOTS):
                raise ValueError(
                    f"a module holds at most {len(CARD_SLOTS)} cards: shorten the list"
                )
    except ValueError as error:
        raise FileError(f"{path}, row {row.line}: {error}") from error
    return [card for card, _ in cards.values()]


def _read_rows(path: str | Path) -> list[Row]:
    data, name = read_bytes(path, max_bytes=MAX_BYTES), str(path)
    if not data.startswith(workbook.MARK):
        return split_rows(decode(data, name), name)
    sheets = workbook.read_sheets(data, name)
    titles = [each for each, rows in sheets.items() if any(_has_number(row.cells) for row in rows)]
    if len(titles) > 1:
        names = listed((repr(each[:40]) for each in titles[:5]), "and")
        raise FileError(f"{name} may have cards on the sheets {names}: save just one of them")
    return sheets[titles[0]] if titles else next(iter(sheets.values()), [])


def format_cards(cards: Iterable[Card | str]) -> list[str]:
    """The lines of a file. The 0x keeps a spreadsheet from taking a number for a decimal one."""
    full = [Card(card_number(card)) if isinstance(card, str) else card for card in cards]
    words = {True: "yes", False: "no"}
    rows = (f"0x{card.number},{words[card.relay]},{words[card.red]}" for card in full)
    return ["card,relay,red", *rows]


def save_cards(path: str | Path, cards: Iterable[Card | str]) -> None:
    """Write a file that `load_cards` reads, whole or not at all. Raises FileError."""
    write_text(path, "".join(f"{line}\r\n" for line in format_cards(cards)))


class _Table:
    """Which rows are cards, and which columns mean what. Raises ValueError."""

    def __init__(self, rows: list[Row]) -> None:
        top = rows[: _MOST_TITLE_ROWS + 1]
        if len(top) > _MOST_TITLE_ROWS and not any(_has_number(row.cells) for row in top):
            raise ValueError(
                f"the file has more than {_MOST_TITLE_ROWS} rows before its first card: "
                "write one card number of 10 hex digits to a row"
            )
        first_card = next(
            (at for at, row in enumerate(rows) if any(map(_is_card, row.cells))), None
        )
        # A row with a mistyped number is no header, even if it speaks of "Anna's card".
        headers = [
            at
            for at, row in enumerate(rows[:first_card])
            if _is_header(row) and not _has_number(row.cells)
        ]
        self._headings = list(map(_heading, rows[headers[-1]].cells)) if headers else []
        start = headers[-1] + 1 if headers else 0
        self.body = rows[start:]
        self._relay, self._red = self._only(_RELAY, "relay"), self._only(_RED, "red")
        self._refuse_misspelt_headings()
        self._number = self._number_column()
        title = rows[0]
        if not headers and len(title.cells) > 1 and self._is_title(title):
            # Any ten digits pass for a card, a telephone number's too.
            cells = [row.cell(self._number) for row in rows[1:]]
            if title.cell(self._number) and all(map(str.isdecimal, cells)):
                heading = title.cell(self._number)[:40]
                raise ValueError(f"is {heading!r} the column of the cards? Then name it 'card'")
        above = [row for row in rows[:start] if _is_numeric(row.cell(self._number))]
        if headers:
            self.body = above + self.body  # cards or errors, but not to be passed over
        while not headers and len(self.body) > 1 and self._is_title(self.body[0]):
            self.body = self.body[1:]
        self._has_printed_numbers = self._is_printed(self._number)
        # Where ticks are used, an empty cell is a clear no.
        self._ticked = any(row.cell(self._relay or 0).lower() == "x" for row in self.body)

    def card(self, row: Row) -> Card:
        cell = _plain(row.cell(self._number))
        if self._has_printed_numbers and cell.isdecimal():
            raise ValueError(f"{cell} looks like {_IS_PRINTED}. If it is hex, write 0x before it")
        number = _number(row, self._number)
        behind = row.cells[self._number + 1 :]
        if not self._headings and any(cell.lower() in _SWITCH_WORDS for cell in behind):
            raise ValueError("the columns have no names: add a header such as card,relay,red")
        relay, red = True, False
        if self._relay is not None:
            relay = _switch(row.cell(self._relay) or ("no" if self._ticked else ""), "relay")
        if self._red is not None:
            red = _switch(row.cell(self._red) or "no", "red")
        if self._headings and any(map(_is_card, row.cells[len(self._headings) :])):
            raise ValueError("there is a second card after the last column: give it a row")
        return storable(Card(number, relay, red))

    def _refuse_misspelt_headings(self) -> None:
        """Without its column, every card would switch the relay."""
        for heading in self._headings if self._relay is None else ():
            if get_close_matches(heading.strip(), ("relay", "relais"), cutoff=0.75):
                raise ValueError(
                    f"the heading {heading[:40]!r} is nearly 'relay': fix or rename it"
                )

    def _is_title(self, row: Row) -> bool:
        cell = row.cell(self._number)
        return not (_is_numeric(cell) or _has_number(row.cells))

    def _named(self, heading: re.Pattern[str]) -> list[int]:
        return [column for column, text in enumerate(self._headings) if heading.search(text)]

    def _only(self, heading: re.Pattern[str], name: str) -> int | None:
        columns = self._named(heading)
        if len(columns) > 1:
            raise ValueError(f"more than one column could be '{name}': rename the others")
        return columns[0] if columns else None

    def _is_printed(self, column: int) -> bool:
        """By its heading, or as none of its numbers has a letter or more than three bytes."""
        if column in self._named(_HEX):
            return False
        cells = [cell for row in self.body if (cell := _plain(row.cell(column)))]
        is_short = all(c.isdecimal() and len(c) == DIGITS and int(c) in _THREE_BYTES for c in cells)
        return column in self._named(_PRINTED) or (is_short and bool(cells))

    def _repeats_a_card(self, column: int) -> bool:
        """Whether it has the last three or four bytes of another column, in decimal."""

        def repeats(row: Row) -> bool:
            cell = _plain(row.cell(column))
            ends = [f"{int(cell[:DIGITS]):0{size}X}" for size in (6, 8)] if cell.isdecimal() else []
            return any(each.upper().endswith(tuple(ends)) for each in row.cells if each != cell)

        return all(map(repeats, self.body))

    def _number_column(self) -> int:
        def having(test: Callable[[str], bool]) -> set[int]:
            return {at for row in self.body for at, cell in enumerate(row.cells) if test(cell)}

        whole, numeric = having(_is_card), having(_is_numeric) - {self._relay, self._red}
        card, number = set(self._named(_CARD)), set(self._named(_NUMBER))
        lettered = having(lambda cell: _is_card(cell) and not _plain(cell).isdecimal())
        if len(in_hex := whole & set(self._named(_HEX))) == 1:
            return in_hex.pop()
        if lettered:
            printed = {*self._named(_PRINTED), *filter(self._repeats_a_card, whole)} - lettered
            whole, numeric = whole - printed, numeric - printed
        if lettered and (card | number) & numeric and not (card | number) & lettered:
            raise ValueError("several columns could hold the cards: name the right one 'card hex'")
        for columns in (card & whole, card & numeric, number & whole, whole):
            if len(columns) > 1:
                raise ValueError("several columns could hold the cards: name just one 'card'")
            if columns:
                return min(columns)
        return min(card or number or numeric or {0})


def _heading(cell: str) -> str:
    return re.sub(r"[\W_]+", " ", cell.lower())


def _is_header(row: Row) -> bool:
    headings = list(map(_heading, row.cells))
    return any(name.search(text) for text in headings for name in _HEADINGS)


def _is_comment(row: Row) -> bool:
    """`# note`, but neither a header with a column `#` nor a card whose holder is `#1`."""
    first, *others = row.cells
    return first.startswith("#") and not (_is_header(Row(0, (*others,))) or _has_number(others))


def _has_number(cells: Iterable[str]) -> bool:
    return any(map(_resembles_card, cells))


def _plain(cell: str) -> str:
    """Without the marks that make a spreadsheet keep a number as text."""
    return re.sub(r"""^'|^="(.*)"$""", r"\1", cell.replace("\u200b", ""))


def _is_card(cell: str) -> bool:
    """Whether it is a card number, or was one before a spreadsheet rounded it."""
    with suppress(ValueError):
        return bool(card_number(_plain(cell)))
    return bool(_SCIENTIFIC.fullmatch(cell))


def _is_numeric(cell: str) -> bool:
    return _resembles_card(cell) or bool(re.fullmatch(r"[\d.,]+", _plain(cell)))


def _resembles_card(cell: str) -> bool:
    """Whether it is a card number, or within a slip or two of one."""
    text = "".join(_plain(cell).split()).upper().removeprefix("0X")
    digits = len(re.findall("[0-9A-F]", text))
    is_date = re.fullmatch(r"\d{1,4}([./-])\d\d?\1\d{1,4}", text)
    is_near = digits >= 6 and len(text) - digits <= 2 and re.search(r"\d", text) and not is_date
    return bool(is_near) or _is_card(cell)


def _number(row: Row, column: int) -> str:
    cell = _plain(row.cell(column))
    if not cell:
        raise ValueError("the card number is missing: fill it in, or delete the row")
    # A decimal comma may have been taken for a separator.
    for text in (cell, f"{cell},{row.cell(column + 1)}"):
        if _WIEGAND.fullmatch(text):
            raise ValueError(f"{text} is {_IS_PRINTED}")
        if _SCIENTIFIC.fullmatch(text):
            raise ValueError(f"a spreadsheet has rounded the number to {text[:40]}: {_AS_TEXT}")
    if _FORMATTED.fullmatch(cell):
        raise ValueError(f"a spreadsheet has made the decimal number {cell[:40]} of it: {_AS_TEXT}")
    if cell.isdecimal() and len(cell) < DIGITS:
        text = f"{cell} has {len(cell)} of {DIGITS} digits, as if a spreadsheet had dropped"
        raise ValueError(f"{text} its leading zeros: {_AS_TEXT}")
    return card_number(cell)


def _switch(cell: str, column: str) -> bool:
    if cell.lower() not in _SWITCH_WORDS:
        raise ValueError(f"{column} is {repr(cell[:40]) if cell else 'empty'}: write yes or no")
    return _SWITCH_WORDS[cell.lower()]
