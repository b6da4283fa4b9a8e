"""Hex dumps: an offset, the bytes, and perhaps the same bytes as text."""

import re
from collections.abc import Iterator

from identlab.decoding.logs.layout import MAX_BYTES, Layout, Piece, Source, bare, marked_by
from identlab.decoding.logs.stamps import Stamps
from specs.text import parse_hex

# 00000010: 6805 0568  h..h
_OFFSET = re.compile(r"\s*(?:0x)?([0-9a-f]{4,16})(?::\s*|\s+)(?=[0-9a-f]{2}|$)", re.IGNORECASE)
# Of PowerShell's Format-Hex
_TITLE = re.compile(r"\s*(?:(?:Path|Label):|Offset +Bytes|-+ +-+|00 01 02 03 04 05 06 07 08 09 0A)")
# Of WindTerm
_HEADING = re.compile(r"^\[[^\]]+\] (Received|Sent) \d+ bytes?", re.MULTILINE)
# od and hexdump show words as numbers, so on a PC their bytes are the other way round.
_WORDS = re.compile(r"^[0-9a-f]{6,7}(?: +(?:[0-9a-f]{4}){1,4})+(?: +>.*<)? *$", re.MULTILINE)
_LONGEST_LINE = 300
_FULL_LINE = 16


def _dump(source: Source) -> Iterator[Piece]:
    """Each packet may start at 0 anew. Wireshark indents one direction, and counts it apart."""
    stamps, channel, lines = Stamps(), "", [x for x in source.head.split("\n") if _OFFSET.match(x)]
    has_sides = len({line.startswith(" ") for line in lines}) == 2
    sides: dict[str, _Side] = {}
    for line in source:
        if heading := _HEADING.match(line):
            channel = heading[1]
            stamps.take(line)
        elif bare(line).strip() and not _TITLE.match(line):
            channel = ("left", "indented")[line.startswith(" ")] if has_sides else channel
            side = sides.setdefault(channel, _Side(has_words=bool(_WORDS.search(source.head))))
            yield Piece(side.take(line), stamps.time, channel)
    yield from (Piece(side.end(), stamps.time, name) for name, side in sides.items())


class _Side:
    def __init__(self, *, has_words: bool) -> None:
        self._has_words = has_words
        self._next: int | None = None  # the offset
        self._last = b""
        self._repeats = False
        self._radix = 0

    def take(self, line: str) -> bytes:
        """Words are given a line late, as only the next offset shows which bytes are padding."""
        if line.strip() == "*" and len(self._last) == _FULL_LINE:
            self._repeats = True
            return b""
        found = _OFFSET.match(f"{line} ")
        if found is None or len(line) > _LONGEST_LINE:
            raise ValueError("it is no line of a dump like those above: paste the dump whole")
        rest = line[found.end() :]
        data = _word_bytes(rest) if self._has_words else dump_bytes(rest)
        offset = self._offset(found[1])
        gap = 0 if self._next is None or not offset else offset - self._next
        is_padded = self._has_words and not data and -len(self._last) < gap < 0
        is_repeat = self._repeats and 0 < gap < MAX_BYTES and not gap % _FULL_LINE
        if ((gap or self._repeats) and not (is_padded or is_repeat)) or (
            offset > MAX_BYTES and is_repeat
        ):
            raise ValueError(
                f"its offset is {found[1]}, not {self._next:X}: bytes are missing above"
            )
        earlier = (self._last * (1 + max(0, gap) // _FULL_LINE))[: len(self._last) + gap]
        given = earlier if self._has_words else earlier[len(self._last) :] + data
        self._next, self._last, self._repeats = offset + len(data), data, False
        return given

    def end(self) -> bytes:
        if self._repeats:
            raise ValueError("nothing says how often the line before * comes: use hexdump -Cv")
        return self._last if self._has_words else b""

    def _offset(self, digits: str) -> int:
        """Seven digits are octal from od, and hex from hexdump."""
        if len(digits) != 7 or not re.fullmatch("[0-7]*[1-7][0-7]*", digits):
            return int(digits, 16)
        if not self._radix and self._next is not None and int(digits, 8) > 7:
            if self._repeats:
                raise ValueError("its offset may be octal or hex: use hexdump -Cv")
            self._radix = 8 if int(digits, 16) > self._next else 16
        return int(digits, self._radix or 16)


def _word_bytes(text: str) -> bytes:
    return b"".join(parse_hex(word)[::-1] for word in text.partition(">")[0].split())


def dump_bytes(text: str) -> bytes:
    """Of a line without its offset."""
    words, data = text.split(), b""
    for count, word in enumerate(words, 1):
        data += parse_hex(word)
        if _is_text_column("".join(words[count:]), data):
            break
    return data


def _is_text_column(column: str, data: bytes) -> bool:
    """Whether it shows these bytes, blanks apart. Tools differ in what stands for a non-letter."""

    def shows(text: str, shown: bytes) -> bool:
        return len(text) == len(shown) and all(
            char == chr(byte) or not (char.isascii() and char.isalnum())
            for char, byte in zip(text, shown, strict=True)
        )

    texts = (column, column[1:-1]) if column.startswith(("|", ">")) else (column,)
    forms = (data, data.replace(b" ", b""))
    return any(shows(text, form) for text in texts for form in forms)


def _starts_with_offsets(head: str) -> bool:
    lines = [x for x in head.split("\n") if bare(x).strip() and not _TITLE.match(x)][:2]
    first = _OFFSET.match(lines[0]) if lines else None
    if first is None:
        return False
    origin, group = int(first[1], 16), lines[0][first.end() :].partition(" ")[0]
    if re.search(r":\s", first.group()) or (origin == 0 and 0 < len(group) < len(first[1])):
        return True
    second = _OFFSET.match(lines[-1])
    steps_on = second is not None and int(second[1], 16) - origin in (8, 16, 32)
    return steps_on and len(group) < len(first[1])


LAYOUTS = (
    Layout("a WindTerm log", _HEADING.search, _dump),
    Layout("a dump of words, low byte first", marked_by(r"\A\s*(?=0{6})" + _WORDS.pattern), _dump),
    Layout("a hex dump", _starts_with_offsets, _dump),
)
