"""The data types, each with its place in memory. All stages after the parser share them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from math import prod

from identlab.st.dialects import Choice
from identlab.st.errors import SourceError
from identlab.st.syntax import tree

Scope = tuple[tree.Unit, ...]
"""The units whose variables a name can mean, the innermost first."""


class Family(Enum):
    NUMBER = auto()
    BITS = auto()  # BYTE, WORD and so on
    CHARACTER = auto()
    DURATION = auto()
    DATE = auto()
    TIME_OF_DAY = auto()
    MOMENT = auto()  # a date with a time


@dataclass(frozen=True, eq=False, kw_only=True)
class Type:
    name: str
    size: int = 0  # bytes
    align: int = 1
    initial: tree.Node | None = None  # of its variables, if that is not zero


@dataclass(frozen=True, eq=False, kw_only=True)
class Bool(Type):
    is_bit: bool = False  # it shares its byte with its neighbours


@dataclass(frozen=True, eq=False, kw_only=True)
class Real(Type):
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class Integer(Type):
    is_signed: bool = False
    family: Family = Family.NUMBER
    unit: int = 0  # of a time or date, in nanoseconds
    epoch: int = 0  # nanoseconds from 1970 to its zero
    is_bcd: bool = False  # in memory, as Siemens keeps S5TIME and DATE_AND_TIME

    @cached_property
    def low(self) -> int:
        return -(1 << 8 * self.size - 1) if self.is_signed else 0

    @cached_property
    def high(self) -> int:
        if self.is_bcd and self.size == 2:
            return 9_990_000
        return self.low + (1 << 8 * self.size) - 1

    def holds(self, value: int) -> bool:
        return self.low <= value <= self.high

    def wrap(self, value: int) -> int:
        return (value - self.low) % (self.high - self.low + 1) + self.low


@dataclass(frozen=True, eq=False, kw_only=True)
class Enumeration(Integer):
    values: Mapping[str, int]  # by name, as it is declared
    prints_names: bool = False

    @cached_property
    def by_key(self) -> dict[str, int]:
        return {name.upper(): value for name, value in self.values.items()}


@dataclass(frozen=True, eq=False, kw_only=True)
class Pointer(Integer):
    find_target: Callable[[], Type]  # late, as a struct may point to its own kind
    is_reference: bool = False  # its name means its target

    @cached_property
    def target(self) -> Type:
        return self.find_target()


@dataclass(frozen=True, eq=False, kw_only=True)
class Interface(Integer):
    declared: tree.Unit


@dataclass(frozen=True, eq=False, kw_only=True)
class String(Type):
    length: int
    width: int  # bytes of a character
    header: int  # bytes for the greatest and the actual length; 0 if a NUL ends it


@dataclass(frozen=True, eq=False, kw_only=True)
class Array(Type):
    element: Type
    bounds: tuple[tuple[int, int], ...]
    strides: tuple[int, ...]  # in bits if the elements are bits, or else in bytes

    @property
    def count(self) -> int:
        return prod(high - low + 1 for low, high in self.bounds)


@dataclass(frozen=True, eq=False, kw_only=True)
class OpenArray(Type):
    """ARRAY[*]. It holds a pointer, and then both bounds of each dimension, in 8 bytes each."""

    element: Type
    rank: int


@dataclass(eq=False)
class Variable:
    name: str
    type: Type
    declaration: tree.Declaration | None = None
    offset: int = 0  # in its owner
    bit: int | None = None
    is_addressed: bool = False  # a local one that has to lie in memory
    is_undefined: bool = False  # a temporary that starts with whatever was there
    choice: Choice | None = None  # by which it then counts as zero; without one, it is a fault


@dataclass(frozen=True, eq=False, kw_only=True)
class Struct(Type):
    members: Mapping[str, Variable] = field(default_factory=dict)  # by key
    is_union: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Block(Struct):
    """An instance of a function block or program."""

    scope: Scope  # its unit, and then those that it extends
    slots: Mapping[tree.Declaration, Variable]  # its methods' VAR_INST too


@dataclass(frozen=True, eq=False, kw_only=True)
class Variant(Struct):
    """VARIANT or ANY: where a variable is, and of which type."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Missing(Type):
    """It could not be resolved, which matters only if the variable is used."""

    error: SourceError


VOID = Type(name="VOID")
OBJECT = Type(name="a Python object")
BOOL = Bool(name="BOOL", size=1)
ANY_INT = Integer(name="a whole number", size=32, is_signed=True)  # a literal without a type
ANY_REAL = Real(name="a number with a point", size=8)
TYPE_ID = Integer(name="a type", size=4)


def is_packed(kind: Type) -> bool:
    return isinstance(kind, Bool) and kind.is_bit


def is_elementary(kind: Type) -> bool:
    return isinstance(kind, Bool | Integer | Real)


def is_reference(kind: Type) -> bool:
    return isinstance(kind, Pointer) and kind.is_reference


def is_bytes(kind: Type) -> bool:
    """Whether Python sees it as `bytes`."""
    if not isinstance(kind, Array) or len(kind.bounds) > 1:
        return False
    element = kind.element
    return type(element) is Integer and element.size == 1 and not element.is_signed


def same(one: Type, other: Type) -> bool:
    """Whether the bytes of one can be taken as the other."""
    match one, other:
        case Array(), Array():
            lengths = [[high - low for low, high in each.bounds] for each in (one, other)]
            return lengths[0] == lengths[1] and same(one.element, other.element)
        case Block(), Block():
            return one.scope[0] is other.scope[0]
        case Struct(), Struct():
            ours, theirs = one.members.values(), other.members.values()
            return one.members is other.members or (
                (len(ours), one.size) == (len(theirs), other.size)
                and "STRUCT" in (one.name, other.name)
                and all(same(a.type, b.type) for a, b in zip(ours, theirs, strict=True))
            )
        case Integer(), Integer():
            return (one.size, one.unit) == (other.size, other.unit)
        case String(), String():
            return (one.length, one.width) == (other.length, other.width)
    return type(one) is type(other) and one.size == other.size
