"""Parameters as a file defines them: in pieces that refer to each other, in any order."""

import re
from dataclasses import dataclass, field
from typing import TypeVar

from profibus.gsd.lexer import Lexer, Statement, excerpt
from profibus.gsd.parameters import MAX_USER_PRM_SIZE, DataType, Parameter, PrmBlock

T = TypeVar("T")

_INTEGERS = {
    f"{sign}{bits}": DataType(bits // 8, 0, bits, signed=sign == "signed")
    for sign in ("signed", "unsigned")
    for bits in (8, 16, 32)
}
DATA_TYPES = frozenset((*_INTEGERS, "bit", "bitarea"))
_NO_DEFAULT = re.compile(r"-?\w+(?:-|\s+-\s+)\w+")  # Bit(0) 0-1


@dataclass
class ParameterDraft:
    name: str
    type: DataType | None = None
    default: int = 0
    allowed: tuple[range, ...] = ()
    texts: tuple[int, int] | None = None  # the line of Prm_Text_Ref, and its number

    def read_type(self, lexer: Lexer, at: Statement) -> None:
        """`BitArea(4-5) 0 0-3`: the type, the default and the values allowed."""
        kind = _INTEGERS.get(at.key) or _bits(lexer, at)
        if kind is None:
            lexer.warn(at.line, f"skipped {excerpt(at.text)}, as a byte has the bits 0 to 7")
            return
        if self.type is not None:
            raise lexer.error(at.line, f"{excerpt(self.name)} has a type already: remove one")
        default, *allowed = re.split(r"[\s,]+", at.value, maxsplit=1)
        if _NO_DEFAULT.fullmatch(at.value):
            self.allowed = lexer.spans(at, at.value) or (kind.values,)
            self.default = 0 if 0 in self.allowed[0] else self.allowed[0][0]
            lexer.warn(at.line, f"{excerpt(self.name)} has no default, so it gets {self.default}")
        else:
            self.default = lexer.number(at, default)
            self.allowed = lexer.spans(at, "".join(allowed)) or (kind.values,)
        if self.default not in kind.values:
            if not -(1 << kind.width - 1) <= self.default < 1 << kind.width:
                lexer.warn(at.line, f"the default {self.default} does not fit in {kind.width} bits")
                return
            self.default = kind.wrap(self.default)
            lexer.warn(at.line, f"read the default {default} as {self.default}, to fit its type")
        elif not any(self.default in span for span in self.allowed):
            lexer.warn(at.line, f"the default {self.default} is not among the values allowed")
        self.type = kind


def _bits(lexer: Lexer, at: Statement) -> DataType | None:
    match lexer.spans(at, at.argument):
        case [bits] if bits[0] >= 0 and bits[-1] <= 7:
            return DataType(1, bits[0], len(bits))
    return None


@dataclass
class BlockDraft:
    constants: list[tuple[int, int, bytes]] = field(default_factory=list)  # line, offset, bytes
    references: list[tuple[int, int, int]] = field(default_factory=list)  # line, offset, number
    size: int | None = None
    obstacle: str | None = None


class Definitions:
    """The PrmText and ExtUserPrmData of one file."""

    def __init__(self, lexer: Lexer) -> None:
        self._lexer = lexer
        self.texts: list[tuple[int, int, dict[int, str]]] = []  # line, number, definition
        self.drafts: list[tuple[int, int, ParameterDraft]] = []
        self._parameters: dict[int, Parameter] = {}

    def link(self) -> None:
        """Call this once the whole file has been read, and before `block`."""
        texts = self._by_number("PrmText", self.texts)
        for number, draft in self._by_number("ExtUserPrmData", self.drafts).items():
            line, reference = draft.texts or (0, -1)
            if draft.texts and reference not in texts:
                self._lexer.warn(line, f"there is no PrmText {reference}, so values have no texts")
            if draft.type is None:
                continue
            self._parameters[number] = Parameter(
                draft.name, draft.type, draft.default, draft.allowed, texts.get(reference, {})
            )

    def _by_number(self, keyword: str, definitions: list[tuple[int, int, T]]) -> dict[int, T]:
        found: dict[int, T] = {}
        for line, number, definition in definitions:
            if number in found:
                self._lexer.warn(line, f"{keyword} {number} is defined again; this one counts")
            found[number] = definition
        return found

    def block(self, draft: BlockDraft) -> PrmBlock:
        """A fault here makes one module unusable, and leaves the rest of the file good."""
        extents = [(line, offset + len(data)) for line, offset, data in draft.constants]
        fields = []
        for line, offset, number in draft.references:
            parameter = self._parameters.get(number)
            if parameter is None:
                return self._unusable(line, f"ExtUserPrmData {number} is missing or unusable")
            fields.append((offset, parameter))
            extents.append((line, offset + parameter.type.size))
        size = max((end for _, end in extents), default=0) if draft.size is None else draft.size
        for line, end in extents:
            if end > size:
                self._lexer.warn(line, f"skipped what lies beyond the stated {size} bytes")
            elif end > MAX_USER_PRM_SIZE:
                return self._unusable(line, f"Set_Prm has no room for {end} bytes of parameters")
        constants = bytearray(size)
        for _, offset, data in draft.constants:
            constants[offset : offset + len(data)] = data
        inside = tuple((offset, each) for offset, each in fields if offset + each.type.size <= size)
        return PrmBlock(bytes(constants[:size]), inside, draft.obstacle)

    def _unusable(self, line: int, reason: str) -> PrmBlock:
        self._lexer.warn(line, f"{reason}, so what needs this line cannot be configured")
        return PrmBlock(
            obstacle=f"in line {line} of the GSD, {reason}; ask the vendor for a new one"
        )
