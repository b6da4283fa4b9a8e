"""From the text of a GSD to statements, and from a statement's value to numbers and strings.

Each pattern here is anchored or possessive, so that the work stays linear in the size of the file.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from profibus.gsd.errors import GsdError, GsdWarning
from specs.text import printable

_MOST_WARNINGS = 50_000
_CONTROL = re.compile("[\0-\x08\x0e-\x1f\x7f\ufeff]")
_CURLY_QUOTES = str.maketrans("“”„", '"""')
_HEADER = re.compile(r"^[^\w\n;#]*+#[ \t]*+profibus[_ -]?dp\b", re.I | re.M)
# All that comes before a comment:  Text(1) = "on; fast"
_CODE = re.compile(r'(?:[^";]++|"[^"]*+"?)*+')
# Unit_Diag_Bit (3) = "Antenna"
_STATEMENT = re.compile(
    r"((?:end\s++|bit\s++(?=area)|1,(?=5m))?[\w.]++)\s*+(?:\(([^()]*+)\))?\s*+(=?)\s*+(.*)", re.I
)
# EndModule behind another statement
_LATE_END = re.compile(r"\s(end_?(?:module|prmtext|extuserprmdata))$", re.I)
_NEW_STATEMENT = re.compile(r"end|[\w.]++\s*+(?:\([^()]*+\)\s*+)?=", re.I)
_MORE_NUMBERS = re.compile(r"0x|[0-9]++\s*+,", re.I)
_NUMBER = r"[-+]?(?:0[xX][0-9a-fA-F]{1,16}+|[0-9]{1,20}+)"
_ONE_NUMBER = re.compile(_NUMBER)
# -27648-27648
_SPAN = re.compile(rf"({_NUMBER})(?:\s*+(?:-|\.\.)\s*+({_NUMBER}))?(?:\s*+,[\s,]*+|\s++|$)")


class Statement(NamedTuple):
    """`Keyword(argument) = value`, of which any part may be missing."""

    line: int
    key: str  # the keyword in lower case and without underscores, as vendors vary both
    keyword: str
    argument: str
    assigns: bool
    value: str
    text: str


def excerpt(text: str) -> str:
    """Text of the file, fit to stand in a message."""
    return f"'{printable(text[:60])}{'...' if len(text) > 60 else ''}'"


def to_number(text: str) -> int | None:
    """Decimal, even with leading zeros, or hexadecimal behind 0x."""
    if not _ONE_NUMBER.fullmatch(text):
        return None
    return int(text, 16 if "x" in text.lower() else 10)


def split_statement(line: int, text: str) -> Statement:
    match = _STATEMENT.fullmatch(text)
    if match is None:
        return Statement(line, "", "", "", False, "", text)
    keyword, index, equals, value = match.groups("")
    key = "".join(keyword.lower().replace("_", "").replace(",", ".").split())
    return Statement(line, key, keyword, index.strip(), bool(equals), value, text)


class Lexer:
    """Reads one file, and collects the warnings about it."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.warnings: list[GsdWarning] = []
        self._text = text.replace("\r\n", "\n").replace("\r", "\n")
        self.last_line = self._text.rstrip().count("\n") + 1

    def warn(self, line: int, text: str) -> None:
        if len(self.warnings) == _MOST_WARNINGS:
            reason = f"more than {_MOST_WARNINGS:,} faults so far: check that this is a GSD file"
            raise self.error(line, reason)
        self.warnings.append(GsdWarning(line, text))

    def error(self, line: int, reason: str) -> GsdError:
        return GsdError(self.source, line, reason)

    def cut_short(self, line: int, sign: str) -> GsdError:
        return self.error(line, f"{sign}: the file seems cut short, so get a complete copy")

    def statements(self) -> Iterator[Statement]:
        for line, text in self._joined_lines():
            if end := _LATE_END.search(text):
                yield split_statement(line, text[: end.start()].rstrip())
                text = end[1]
            yield split_statement(line, text)

    def _lines(self) -> Iterator[tuple[int, str]]:
        """The lines of the DP section that are neither blank nor comments."""
        inside = not _HEADER.search(self._text)
        if inside:
            if "ident_number" not in self._text.lower():
                raise self.error(
                    1, "#Profibus_DP is missing: check that this is a PROFIBUS GSD file"
                )
            self.warn(1, "the line #Profibus_DP is missing")
        for number, text in enumerate(self._text.split("\n"), 1):
            bare = text.lstrip()
            if not bare or bare[0] == ";":
                continue
            if "#" in text and _HEADER.match(text):
                inside = True
            elif not inside or bare[:13].lower() == "#profibus_fms":
                inside = False
                self.warn(number, f"skipped {excerpt(bare)}, which is outside #Profibus_DP")
            elif _CONTROL.search(text):
                self.warn(number, "skipped a control character")
                yield number, _CONTROL.sub("", text)
            else:
                yield number, text

    def _joined_lines(self) -> Iterator[tuple[int, str]]:
        """Whole statements without their comments, each with the line on which it starts."""
        parts: list[str] = []
        first, in_string, announced = 0, False, False
        for number, text in self._lines():
            if parts and not in_string and not self._goes_on(number, text.lstrip(), announced):
                yield first, "".join(parts).strip()
                parts = []
            if not parts:
                first, in_string = number, False
            code, in_string = _without_comment(text, in_string)
            announced = code.endswith("\\")
            parts.append(code.removesuffix("\\") + ("" if in_string else " "))
            if not announced and (in_string or not code.endswith(",")):
                if in_string and number == self.last_line:
                    raise self.cut_short(number, "a text has no closing quotation mark")
                if whole := "".join(parts).strip():
                    yield first, whole
                parts = []
        if parts:
            raise self.cut_short(self.last_line, "the last statement does not end")

    def _goes_on(self, line: int, text: str, announced: bool) -> bool:
        """Whether `text` belongs to the line above, which ends in a backslash or else a comma."""
        if announced and _NEW_STATEMENT.match(text):
            self.warn(line, "read as a new statement, though a backslash comes before it")
            return False
        if not announced and _MORE_NUMBERS.match(text):
            self.warn(line, "read as part of the list above, though its backslash is missing")
            return True
        return announced

    def number(self, at: Statement, text: str, largest: int | None = None) -> int:
        """A number; with `largest`, one from 0 to that."""
        value = to_number(text)
        if value is None:
            found = f"{excerpt(text)} is no number" if text else "a number is missing"
            raise self.error(at.line, f"{found} in {excerpt(at.text)}: write one like 18 or 0x12")
        if largest is not None and not 0 <= value <= largest:
            reason = f"{text} in {excerpt(at.text)} is out of range: it must be 0 to {largest}"
            raise self.error(at.line, reason)
        return value

    def sole_number(self, at: Statement, largest: int = 0xFFFF_FFFF) -> int:
        """The value of `Max_Module = 4`."""
        text = at.value
        plain = re.fullmatch(
            rf'"?({_NUMBER})(?:\.0+)?"?(?:\s*+[,:]|\s*+//.*|\s++[^\w\s,.+-].*)?', text
        )
        if plain and plain[1] != text:
            self.warn(at.line, f"read {excerpt(text)} as {plain[1]}")
            text = plain[1]
        return self.number(at, text, largest)

    def byte_list(self, at: Statement, text: str) -> bytes:
        """`0x10, 0x20, 3`"""
        words = [word.strip() for word in text.split(",")]
        if text and not all(words):
            self.warn(at.line, "skipped a comma that has no number")
        # Only 0x shows that a blank parts two bytes, and not the digits of one.
        items = [item.strip() for word in words if word for item in re.split(r"\s(?=0[xX])", word)]
        if len(items) > sum(map(bool, words)):
            self.warn(at.line, "a comma is missing between two bytes")
        return bytes(self.number(at, item, 0xFF) for item in items)

    def spans(self, at: Statement, text: str) -> tuple[range, ...]:
        """`0-3`, `1,2,5` or a mixture."""
        spans, position = [], 0
        while position < len(text):
            match = _SPAN.match(text, position)
            if match is None:
                reason = f"{excerpt(text[position:])} is no number or range: write 0-3 or 1,2,5"
                raise self.error(at.line, reason)
            low, high = self.number(at, match[1]), self.number(at, match[2] or match[1])
            if low > high:
                self.warn(at.line, f"read the range from {low} to {high} the other way round")
            spans.append(range(min(low, high), max(low, high) + 1))
            position = match.end()
        return tuple(spans)

    def string(self, at: Statement) -> str:
        """The value of `Vendor_Name = "Acme"`."""
        before, text, after = self.around_string(at)
        if before or after:
            self.warn(at.line, f"skipped {excerpt(before + after)} beside the text")
        return text

    def around_string(self, at: Statement) -> tuple[str, str, str]:
        """What comes before, between and after the outermost quotation marks of the value."""
        before, opening, rest = at.value.partition('"')
        text, closing, after = rest.rpartition('"')
        if closing:
            return before.strip(), text.strip(), after.strip()
        self.warn(at.line, f"a quotation mark is missing in {excerpt(at.text)}")
        return (before.strip(), rest.strip(), "") if opening and rest else ("", before.strip(), "")


def _without_comment(text: str, in_string: bool) -> tuple[str, bool]:
    """A line's code, and whether a string is still open at its end."""
    if '"' not in text and not in_string and not text.isascii():
        text = text.translate(_CURLY_QUOTES)
    opening = '"' * in_string
    match = _CODE.match(opening + text)
    assert match is not None  # it matches the empty string too
    code = match[0][len(opening) :].rstrip()
    in_string = match[0].count('"') % 2 == 1
    if in_string:
        # Behind the backslash of an open string there may be a comment.
        head, backslash, tail = code.rpartition("\\")
        if backslash and tail.lstrip().startswith(";") and '"' not in tail:
            code = head + backslash
    return code, in_string
