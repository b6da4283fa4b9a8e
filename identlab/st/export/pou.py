"""One of our own blocks, taken apart with its comments.

This reads only the plain form of fb_blocks/st, with one declaration on each line.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import NamedTuple

_POU = re.compile(
    r"\(\* (?P<comment>.*?) \*\)\n(?P<kind>FUNCTION\w*) (?P<name>\w+)(?: : (?P<result>\w+))?\n"
    r"(?P<sections>.*END_VAR\n)\n(?P<body>.*)END_FUNCTION\w*\n",
    re.DOTALL,
)
_SECTION = re.compile(r"^(VAR[A-Z_ ]*)\n(.*?)^END_VAR$", re.DOTALL | re.MULTILINE)
_VARIABLE = re.compile(r" +(\w+)(?: AT (\S+))? : (.+?)(?: := (.+?))?;(?: +\(\* (.*) \*\))?")


class Variable(NamedTuple):
    name: str
    address: str
    type: str
    initial: str
    comment: str

    def line(self) -> str:
        text = f"    {self.name}{self.address and ' AT ' + self.address} : {self.type}"
        text += f"{self.initial and ' := ' + self.initial};"
        return f"{text:36} (* {self.comment} *)" if self.comment else text


@dataclass(frozen=True)
class Pou:
    comment: str
    kind: str
    name: str
    result: str  # the type of a function
    sections: Mapping[str, tuple[Variable, ...]]
    body: str

    @classmethod
    def of(cls, text: str) -> "Pou":
        parts = _POU.fullmatch(text)
        assert parts, text
        sections = {
            word: tuple(map(_variable, lines.splitlines()))
            for word, lines in _SECTION.findall(parts["sections"])
        }
        comment, kind, name, body = parts.group("comment", "kind", "name", "body")
        return cls(comment, kind, name, parts["result"] or "", sections, body)

    @property
    def variables(self) -> dict[str, Variable]:
        return {each.name: each for section in self.sections.values() for each in section}

    @property
    def head(self) -> str:
        return f"{self.kind} {self.name}{self.result and ' : ' + self.result}"

    def declarations(self) -> str:
        return "".join(
            "\n".join([word, *(each.line() for each in variables), "END_VAR\n"])
            for word, variables in self.sections.items()
        )


def _variable(line: str) -> Variable:
    parts = _VARIABLE.fullmatch(line)
    assert parts, line
    return Variable(*parts.groups(""))


@cache
def our_blocks() -> dict[str, Pou]:
    files = sorted((resources.files("fb_blocks") / "st").iterdir(), key=lambda each: each.name)
    blocks = (Pou.of(each.read_text("utf-8")) for each in files if each.name.endswith(".st"))
    return {block.name: block for block in blocks}


def in_order(blocks: Iterable[Pou]) -> list[Pou]:
    """With those of ours that they use. Each stands before its users, as some compilers need."""
    found: dict[str, Pou] = {}
    for block in blocks:
        words = {*re.findall(r"(\w+)\(", block.body), *(v.type for v in block.variables.values())}
        used = in_order(each for name, each in our_blocks().items() if name in words)
        found |= {each.name: each for each in (*used, block)}
    return list(found.values())
