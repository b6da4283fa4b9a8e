"""Pasted hex of many lines, with comments, or as a dump with offsets and a text column."""

import re

from specs.text import parse_hex

_COMMENT = re.compile(r"(?:^|\s)#|//")
# 00000010: 6805 0568  h..h
_OFFSET = re.compile(r"\s*(?:0x)?([0-9a-f]{4,8})(?::\s*|\s+)(?=[0-9a-f]{2}|$)", re.IGNORECASE)
# 12:30:45 68 05 05 68
_TIME_OF_DAY = re.compile(r"\s*\[?\d\d?:\d\d:\d\d(?:[.,]\d+)?\]?\s+\w\w(?:\s|$)")
_LONGEST_DUMP_LINE = 300


def parse_hex_text(text: str) -> bytes:
    """Raises ValueError, which names the line."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if _bare(line).strip()]
    origin = _dump_origin([line for _, line in lines[:2]])
    data = bytearray()
    for number, line in lines:
        try:
            if origin is not None:
                data += _dump_line(line, origin + len(data))
            elif _TIME_OF_DAY.match(line):
                raise ValueError("it starts with a time of day: leave only the bytes")
            else:
                data += parse_hex(_bare(line))
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    return bytes(data)


def _bare(line: str) -> str:
    return _COMMENT.split(line, maxsplit=1)[0]


def _dump_origin(lines: list[str]) -> int | None:
    """The first offset, if the lines start with offsets and not with bytes."""
    first = _OFFSET.match(lines[0]) if lines else None
    if first is None:
        return None
    origin, group = int(first[1], 16), lines[0][first.end() :].partition(" ")[0]
    if re.search(r":\s", first.group()) or (origin == 0 and 0 < len(group) < len(first[1])):
        return origin
    second = _OFFSET.match(lines[-1])
    steps_on = second is not None and int(second[1], 16) - origin in (8, 16, 32)
    return origin if steps_on and len(group) < len(first[1]) else None


def _dump_line(line: str, expected: int) -> bytes:
    offset = _OFFSET.match(f"{line} ")
    if offset is None or len(line) > _LONGEST_DUMP_LINE:
        raise ValueError("it is no line of a dump like those above: paste the dump whole")
    if len(offset[1]) == 7:
        raise ValueError("od and plain hexdump may swap bytes: use hexdump -C or xxd")
    if int(offset[1], 16) != expected:
        raise ValueError(f"its offset is {offset[1]}, not {expected:X}: bytes are missing above")
    words, data = line[offset.end() :].split(), b""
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

    texts = (column, column[1:-1]) if column.startswith("|") else (column,)
    forms = (data, data.replace(b" ", b""))
    return any(shows(text, form) for text in texts for form in forms)
