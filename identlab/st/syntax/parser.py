"""Feeds tokens to lark, one unit at a time, so that a mistake in one block spoils no other."""

import hashlib
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import lark

from identlab.st import limits
from identlab.st.dialects import Dialect
from identlab.st.errors import DialectWarning, Site, SourceError, Text
from identlab.st.syntax import tree
from identlab.st.syntax.builder import Builder
from identlab.st.syntax.lexer import Lexer, Token
from identlab.st.syntax.other_languages import mark_other_language
from identlab.st.syntax.words import OPENERS, SOFT, UNIT_STARTS

_BEHIND_NAMES = {"COLON", "COMMA", "ASSIGN", "OUTPUT", "DOT", "LSQB", "CIRCUMFLEX", "SLICE"}
_DEEPER = {"LPAR", "LSQB", "TRY", "UNION", *OPENERS}
_SHALLOWER = {"RPAR", "RSQB", "ENDTRY", *OPENERS.values()}
_CLOSERS = {"LPAR": ")", "LSQB": "]", "TRY": "__ENDTRY", "UNION": "END_UNION", **OPENERS}
# What is most likely missing comes first.
_WANTED = {"THEN": "THEN", "DO": "DO", "OF": "OF", "TO": "TO", "RPAR": ")", "RSQB": "]"} | {
    "SEMICOLON": ";",
    "COLON": ":",
    "LITERAL": "a value",
    "NAME": "a name",
}
_builder, _lock = Builder(), threading.Lock()


@dataclass
class Parsed:
    units: list[tree.Unit] = field(default_factory=list)  # with a `problem` if they are broken
    errors: list[SourceError] = field(default_factory=list)
    warnings: list[DialectWarning] = field(default_factory=list)


def parse(texts: list[Text], dialect: Dialect) -> Parsed:
    lexer = Lexer(dialect)
    parsed = Parsed(warnings=lexer.conditions.warnings)
    try:
        tokens = lexer.read(texts)
    except SourceError as error:
        return Parsed(errors=[error])
    for chunk in _chunks(tokens):
        try:
            parsed.units += _parse(mark_other_language(chunk), dialect)
        except SourceError as error:
            parsed.errors.append(error)
            parsed.units += _broken(chunk, error)
            if len(parsed.errors) == limits.ERRORS:
                break
    return parsed


def parse_expression(text: Text, dialect: Dialect) -> tree.Node:
    """Raises SourceError."""
    around = [Text(text.file, each) for each in ("PROGRAM P", "x := (", ");", "{end}")]
    parsed = parse([*around[:2], text, *around[2:]], dialect)
    match parsed.errors, parsed.units:
        case [], [tree.Unit(body=[tree.Assignment(value=tree.Group(items=[value]))])]:
            return value
    raise SourceError(Site(text), "this is neither a value nor a variable")


def _chunks(tokens: list[Token]) -> Iterator[list[Token]]:
    start, is_configuration = 0, False
    for at, (token, following) in enumerate(pairwise(tokens)):
        word = token.text.upper()
        is_start = word in UNIT_STARTS and following.type == "NAME"
        is_start = is_start and (following.text.upper() != "AT" or token.type != "NAME")
        is_start = is_start and not (is_configuration and word == "PROGRAM")
        if is_start and (at == 0 or tokens[at - 1].type != "DOT"):
            is_configuration = word == "CONFIGURATION"
        elif token.type != "LIST":
            is_configuration &= word != "END_CONFIGURATION"
            continue
        if at > start:
            yield tokens[start:at]
        start = at
    if tokens:
        yield tokens[start:]


def _broken(chunk: list[Token], error: SourceError) -> Iterator[tree.Unit]:
    names = (token.value for token in chunk[1:4] if token.type == "NAME")
    name = next((name for name in names if SOFT.get(name.key) != "MODIFIER"), None)
    if name and chunk[0].text.upper() in UNIT_STARTS:
        yield tree.Unit(name.site, chunk[0].text.upper(), name, problem=error)


def _parse(tokens: list[Token], dialect: Dialect) -> list[tree.Unit]:
    with _lock:
        _builder.ranks = dialect.ranks
        parser: Any = _lark().parse_interactive("")
        feed = parser.parser_state.feed_token
        opened: list[Token] = []
        last = tokens[0]
        for token, following in pairwise([*tokens, Token("$END", "", tokens[-1].site)]):
            if token.type == "NAME" and token.text.upper() in SOFT:
                _settle(token, following, parser.choices())
            elif token.type == "OPERATOR" and following.type == "LPAR":
                _settle_operator(token, parser.choices())
            if _lacks_semicolon(last, token) and "SEMICOLON" in parser.choices():
                feed(Token("SEMICOLON", ";", last.site))
            if token.type != "SEMICOLON" or last.type not in ("END_VAR", "END_CONST", "END_LABEL"):
                try:
                    feed(token)
                except lark.UnexpectedToken:
                    raise _unexpected(token, last, opened, parser) from None
            if token.type in _DEEPER:
                opened.append(token)
                if len(opened) > limits.NESTING:
                    raise SourceError(token.site, f"this is nested more than {limits.NESTING} deep")
            elif token.type in _SHALLOWER:
                opened.pop()
            last = token
        try:
            units: list[tree.Unit] = feed(following, True)
        except lark.UnexpectedToken:
            opener = opened[-1] if opened else tokens[0]
            closer = _CLOSERS.get(opener.type, f"END_{opener.text}")
            text = f"{closer} is missing for the {opener.text} in line {opener.site.line}"
            raise SourceError(last.site, text) from None
        return units


def _settle(token: Token, following: Token, choices: dict[str, object]) -> None:
    """A soft keyword is a name, unless only a keyword makes sense."""
    word = token.text.upper()
    is_name = following.type in _BEHIND_NAMES or following.type in ("LPAR", "RPAR", "OPERATOR")
    if word in ("EXIT", "CONTINUE"):
        is_name = following.type != "SEMICOLON"
    elif word == "ARRAY":
        is_name = following.type != "LSQB"
    elif word not in ("BEGIN", "GET", "SET") and SOFT[word] not in (
        "EDGE",
        "QUALIFIER",
        "MODIFIER",
    ):
        is_name |= following.type in ("SEMICOLON", "THEN", "DO", "OF", "TO", "SIGN")
    if SOFT[word] in choices and not (is_name and "NAME" in choices):
        token.type, token.text = SOFT[word], word


def _settle_operator(token: Token, choices: dict[str, object]) -> None:
    """MOD and its kin can be called like functions."""
    if "OPERATOR" not in choices and token.text.isalpha():
        token.type, token.value = "NAME", tree.Name(token.site, token.text)


def _lacks_semicolon(last: Token, token: Token) -> bool:
    """Where the tools let it be left out."""
    if last.type == "END_STRUCT":
        return token.type not in ("SEMICOLON", "ASSIGN")
    return token.text == "END_TYPE" and last.type != "SEMICOLON"


def _unexpected(token: Token, last: Token, opened: list[Token], parser: Any) -> SourceError:
    if token.type == "ERROR":
        return SourceError(token.site, token.value)
    found = token.text[:40] or "the end"
    # The tables are merged, so only a trial shows what can really come.
    wanted = next((text for kind, text in _WANTED.items() if _takes(parser, kind)), None)
    if last is token or (last.type == "END" and _takes(parser, "TYPE")):
        return SourceError(token.site, f"a block, a type or VAR_GLOBAL has to come, not {found}")
    if opened and (token.type in _SHALLOWER or token.type == "END") and _takes(parser, "IF"):
        opener = opened[-1]
        text = (
            f"{_CLOSERS[opener.type]} is missing for the {opener.text} in line {opener.site.line}"
        )
        return SourceError(token.site, text)
    if wanted is None or _takes(parser, "IF") or _takes(parser, "END_VAR"):
        return SourceError(token.site, f"{found} cannot stand here")
    return SourceError(last.site, f"{wanted} is missing after {last.text[:40]}, before {found}")


def _takes(parser: Any, kind: str) -> bool:
    state = parser.parser_state
    table, stack = state.parse_conf.states, list(state.state_stack)
    while kind in table[stack[-1]]:
        _, rule = table[stack[-1]][kind]
        if isinstance(rule, int):  # a shift
            return True
        del stack[len(stack) - len(rule.expansion) :]
        stack.append(table[stack[-1]][rule.origin.name][1])
    return False


@cache
def _lark() -> lark.Lark:
    """Its tables take a second to build, so they are kept in the user's cache folder."""
    grammar = Path(__file__).with_name("grammar.lark").read_text("utf-8")
    options: Any = {"parser": "lalr", "lexer": "basic", "transformer": _builder}
    options["maybe_placeholders"] = False
    stamp = hashlib.sha256(f"{grammar}{lark.__version__}{sys.version}".encode()).hexdigest()[:16]
    with suppress(OSError, RuntimeError):
        home = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
        file = Path(home or Path.home() / ".cache", "identlab", f"grammar-{stamp}")
        if file.exists():
            return lark.Lark(grammar, cache=str(file), **options)
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{os.getpid()}")  # others may be reading
        parser = lark.Lark(grammar, cache=str(draft), **options)
        draft.replace(file)
        return parser
    return lark.Lark(grammar, **options)
