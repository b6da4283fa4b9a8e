"""From text to tokens. Comments, regions, pragmas and SCL's header lines end here."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from identlab.st import limits
from identlab.st.dialects import Dialect
from identlab.st.errors import Site, SourceError, Text
from identlab.st.syntax import literals
from identlab.st.syntax.pragmas import Conditions
from identlab.st.syntax.tree import Literal, Name
from identlab.st.syntax.words import HEADER_WORDS, OPENERS, RESERVED, SYMBOLS, UNIT_STARTS


@dataclass(slots=True)
class Token:
    type: str  # as grammar.lark calls it. An ERROR has its message as the value.
    text: str
    site: Site
    value: Any = None
    pragmas: str = ""  # in front of it; for the start of a unit, those of its header too


# Any letter of any code page, but no typographic blank, dash or quotation mark.
_LETTER = r"A-Za-z_\xa1-\u1fff\u3040-\ufdff"
_WORD = rf"[{_LETTER}][{_LETTER}0-9]*+"
_NUMBER = r"\d[\d_]*+(?:\#\w*+|(?:\.(?!\.)[\d_]*+)?(?:[eE][-+]?\d++)?)"
_STRING = r"'(?:[^'$\n]++|\$.)*+'"
_WSTRING = r'"(?:[^"$\n]++|\$.)*+"'
_MOMENT = r"L?(?:DT|DATE_AND_TIME|DATE|D|TOD|TIME_OF_DAY)|DTL"


def _pattern(is_scl: bool) -> re.Pattern[str]:
    kinds = {
        "word": rf"{_WORD}(?!\#)(?:<[\w.,]++>(?=[ \t]*+(?:[;(\n]|IMPLEMENTS|\Z)))?",
        "space": r"(?:\n|//[^\n]*+)\s*+",
        "comment": r"\(\*|\(/\*|/\*",
        "slice": r"\.[ \t]*+(?:%[XBWDLxbwdl])?\d++",
        "symbol": r":=|\?=|=>|<=|>=|<>|\*\*|\.\.|[-+*/]=|[-+*/=<>&^.,;:()\[\]]",
        "number": _NUMBER,
        "name": rf'\#?"[^"\n]*+"(?::P\b)?|\#{_WORD}' if is_scl else r"`[^`\n]++`",
        "string": _STRING if is_scl else f"{_STRING}|{_WSTRING}",
        "address": r"(?i:%[A-Z]++(?:\*|\d++(?:\.(?:DB[XBWD])?\d++)*+)?(?::P\b)?"
        r"|P\#[\w.]++(?:[ \t]++[A-Z_]++[ \t]++\d++)?)",
        "glued": r"(?i:IF|ELSIF|ELSE|THEN|NOT|AND|X?OR|MOD|TO|BY|DO|CASE|FOR|WHILE|UNTIL)(?=\#)",
        "typed": rf"(?i:(?:{_MOMENT})\#\d[-\d_]*+(?::\d++){{0,2}}+(?:\.\d[\d_]*+)?"
        r"|(?:L?T|L?TIME|S5T|S5TIME)\#[-+]?(?:\w|\.(?!\.))++|B\#\([\d, ]++\))"
        rf"|{_WORD}\#(?:[-+]?{_NUMBER}|{_STRING}|{_WSTRING}|{_WORD})",
        "pragma": r"\{\{(?:[^}]++|\}(?!\}))*+\}\}|\{(?:[^}']++|'[^'\n]*+'|')*+\}",
        "stray": r"\S",
    }
    return re.compile(r"[^\S\n]*+(?:" + "|".join(f"(?P<{k}>{v})" for k, v in kinds.items()) + ")")


_PATTERNS = {is_scl: _pattern(is_scl) for is_scl in (False, True)}
_COMMENT_MARKS = re.compile(r"\(\*|\*\)")
_FREE_TEXT = r"(?:(?!\(/?\*|//)[^\n])*+"
_REGION_NAME = re.compile(rf"(?![ \t]*+(?::|[-+*/]=|[.,;\[])){_FREE_TEXT}")
_END_OF_REGION = re.compile(rf"(?![^\n/]*?:=){_FREE_TEXT}")
_NAMESPACE = re.compile(rf"[ \t]++(?!(?i:AT|THEN|DO|OF|TO|AND|X?OR)\b)[{_LETTER}][\w., \t]*+;?")
_BLOCK_NUMBER = re.compile(r"[ \t]++(\d++)")
_NUMBERED = ("FB", "FC", "DB", "OB", "UDT", "SFB", "SFC")
_INLINE_C = re.compile(r"^\{\{|__[GS]ET_VAR\b|\bdata__\b")
_TITLE = re.compile(r"[ \t]*+=[^\n]*+")
_HEADER_VALUE = re.compile(r"[ \t]*+:[ \t]*+(?:'[^'\n]*+'|\"[^\"\n]*+\"|[^\s{]*+)[ \t]*+;?")
_OPERAND_ENDS = {"NAME", "RPAR", "RSQB", "CIRCUMFLEX", "SLICE", "ADDRESS"}
_SECOND_WORD = re.compile(r"\s++TO\b", re.IGNORECASE)
_OURS = re.compile(r"\{(body in|list|end) ?(.*)\}")
_STRAYS = {
    "'": "this string does not end on its line",
    '"': "this quotation does not end on its line",
    "{": "this { is never closed",
}


class Lexer:
    def __init__(self, dialect: Dialect) -> None:
        self.tokens: list[Token] = []
        self.conditions = Conditions()
        self._dialect = dialect
        self._pragmas = ""
        self._header: Token | None = None  # the start of the unit whose header this is
        self._nests = True
        self._content, self._at, self._site = "", 0, Site(Text("", ""))
        self._handlers: dict[str, Callable[[str], None]] = {
            kind: getattr(self, f"_{kind}") for kind in _PATTERNS[True].groupindex
        }

    def read(self, texts: Iterable[Text]) -> list[Token]:
        """Raises SourceError if there are too many tokens."""
        for text in texts:
            self._content, self._at, self._site = text.content, 0, Site(text)
            self._read_text()
        for site, _ in self.conditions.open[:1]:
            self.tokens.append(Token("ERROR", "", site, "this {IF} has no {END_IF}"))
        return self.tokens

    def _read_text(self) -> None:
        match_at, content = _PATTERNS[self._dialect.is_scl].match, self._content
        tokens, handlers = self.tokens, self._handlers
        while match := match_at(content, self._at):
            kind, self._at = match.lastgroup or "", match.end()
            try:
                handlers[kind](match[kind])
            except ValueError as error:
                self._add("ERROR", match[kind], str(error))
            if len(tokens) > limits.TOKENS:
                text = f"the file has more than {limits.TOKENS:,} words and signs: split it"
                raise SourceError(self._site, text)

    def _add(self, kind: str, text: str, value: object = None) -> None:
        if not self.conditions.is_off:
            self.tokens.append(Token(kind, text, self._site, value, self._pragmas))
            self._pragmas = ""

    def _pass(self, text: str) -> None:
        if lines := text.count("\n"):
            self._site = Site(self._site.text, self._site.row + lines)

    def _skip(self, pattern: re.Pattern[str]) -> bool:
        match = pattern.match(self._content, self._at)
        if match:
            self._at = match.end()
            self._pass(match[0])
        return match is not None

    @property
    def _last(self) -> str:
        return self.tokens[-1].type if self.tokens else ""

    # One method for each kind in the pattern

    _space = _pass

    def _word(self, text: str) -> None:
        key = text.upper()
        if key not in _NOTEWORTHY or self._last == "DOT":
            self._add("NAME", text, Name(self._site, text))
        elif key in RESERVED:
            self._keyword(key)
        elif self._dialect.is_scl and self._is_skipped(key):
            return
        elif key == "END_NAMESPACE" or (key in ("NAMESPACE", "USING") and self._skip(_NAMESPACE)):
            return  # all names share one space
        elif key in _NUMBERED and (number := _BLOCK_NUMBER.match(self._content, self._at)):
            self._at = number.end()
            self._word(key + number[1])
        elif key in ("POINTER", "REFERENCE") and self._skip(_SECOND_WORD):
            self._add("POINTER", key)
        elif key in ("S", "R", "REF") and self._last in _OPERAND_ENDS and self._skip(_EQUALS):
            self._add("ASSIGN", f"{key}=")
        elif key in ("TRUE", "FALSE"):
            self._add("LITERAL", key, Literal(self._site, key, "word", "BOOL"))
        else:
            self._add("NAME", text, Name(self._site, text))
            if key in UNIT_STARTS and self.tokens:
                self._header = self.tokens[-1]

    def _keyword(self, key: str) -> None:
        self._add(RESERVED[key], key)
        if key in UNIT_STARTS and self.tokens:
            self._header = self.tokens[-1]
        elif RESERVED[key] in ("VAR", "STRUCT", "END") or key in OPENERS:
            self._header = None

    def _is_skipped(self, key: str) -> bool:
        if key == "END_REGION":
            return self._skip(_END_OF_REGION) or True
        if key == "REGION":
            return self._skip(_REGION_NAME)
        if key in ("BEGIN", "CONST", "LABEL"):
            self._header = None
        if self._header is None or self.tokens[-1] is self._header or key not in HEADER_WORDS:
            return False
        return not HEADER_WORDS[key] or self._skip(_TITLE) or self._skip(_HEADER_VALUE)

    def _glued(self, text: str) -> None:
        self._keyword(text.upper())

    def _symbol(self, text: str) -> None:
        self._add(SYMBOLS[text], "AND" if text == "&" else text)

    def _name(self, text: str) -> None:
        mark = "" if text[0] == "`" else text[0]
        self._add(
            "NAME",
            text,
            Name(self._site, text.removeprefix("#").removesuffix(":P").strip('"`'), mark),
        )

    def _number(self, text: str) -> None:
        self._add("LITERAL", text, literals.number(self._site, text))

    def _typed(self, text: str) -> None:
        self._add("LITERAL", text, literals.typed(self._site, text, self._dialect.is_scl))

    def _string(self, text: str) -> None:
        self._add("LITERAL", text, literals.string(self._site, text, self._dialect.is_scl))

    def _address(self, text: str) -> None:
        self._add("ADDRESS", text.upper())

    def _slice(self, text: str) -> None:
        size, number = re.findall(r"([A-Z]?)(\d+)", text.upper())[0]
        bits = {"B": 8, "W": 16, "D": 32, "L": 64}.get(size, 1)
        self._add("SLICE", text, (bits, int(number[:9])))

    def _comment(self, opener: str) -> None:
        content, start = self._content, self._at
        closer = {"(*": "*)", "/*": "*/", "(/*": "*/)"}[opener]
        end = self._nested_end() if opener == "(*" and self._nests else None
        if end is None and (self._nests or not self._dialect.must_nest_comments):
            end = content.find(closer, start) + len(closer)
        if end is None or end < start + len(closer):
            self._at = len(content)
            raise ValueError(f"this comment is never closed with {closer}")
        self._at = end
        self._pass(content[start:end])

    def _nested_end(self) -> int | None:
        """Whether comments nest is an option of most tools. They do here, if they add up."""
        depth = 1
        for mark in _COMMENT_MARKS.finditer(self._content, self._at):
            depth += 1 if mark[0] == "(*" else -1
            if depth == 0:
                return mark.end()
        self._nests = False
        return None

    def _pragma(self, text: str) -> None:
        ours = _OURS.fullmatch(text) if self._is_made_up(text) else None
        if ours:
            kind = {"body in": "FOREIGN", "list": "LIST", "end": "END"}[ours[1]]
            self._add(kind, ours[2])
            self._header = None
        elif _INLINE_C.search(text):
            self._add("INLINE", "{")
        elif not self._dialect.is_scl and self.conditions.take(text, self._site):
            pass
        elif self._header and self._dialect.is_scl:
            self._header.pragmas += text
        elif len(self._pragmas) < limits.STRING_LENGTH:
            self._pragmas += text
        self._pass(text)

    def _is_made_up(self, pragma: str) -> bool:
        """By the first stage, for what a file says in another way than with text."""
        return self._content == pragma or pragma.startswith("{body in ")

    def _stray(self, text: str) -> None:
        if text == "{":
            self._at = len(self._content)
        elif text in _STRAYS:
            self._skip(_REST_OF_LINE)
        raise ValueError(_STRAYS.get(text, f"the character {text} cannot stand here"))


_EQUALS = re.compile("=(?!>)")
_REST_OF_LINE = re.compile(r"[^\n]*+")
_NOTEWORTHY = {
    *RESERVED,
    *UNIT_STARTS,
    *HEADER_WORDS,
    *_NUMBERED,
    *("NAMESPACE", "END_NAMESPACE", "USING"),
    *("REGION", "END_REGION", "BEGIN", "CONST", "LABEL"),
    *("POINTER", "REFERENCE", "S", "R", "REF", "TRUE", "FALSE"),
}
