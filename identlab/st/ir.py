"""A program whose names and types are resolved: what the third stage gives the fourth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from identlab.st.errors import Site
from identlab.st.types import OBJECT, Integer, Type, Variable


@dataclass(eq=False)
class Routine:
    """Something that can be called. Its body is resolved only if it is reached."""

    name: str
    site: Site
    bind: Callable[[], "Body"]
    is_code: bool = False  # that someone has written, and not first values or the like


@dataclass(slots=True)
class Expr:
    type: Type


@dataclass(slots=True)
class Const(Expr):
    value: Any
    is_based: bool = False  # written as 16#..., and so perhaps meant as bits


@dataclass(slots=True)
class Service(Expr):
    """A thing that the CPU offers to the library."""

    name: str


CPU, UNSURE = Service(OBJECT, "cpu"), Service(OBJECT, "unsure")


# Places, which are also their values


@dataclass(slots=True)
class Place(Expr):
    name: str  # for messages


@dataclass(slots=True)
class Local(Place):
    variable: Variable


@dataclass(slots=True)
class Static(Place):
    address: int
    bit: int | None = None
    initialiser: Routine | None = None
    is_constant: bool = False


@dataclass(slots=True)
class This(Place):
    pass


@dataclass(slots=True)
class Pointee(Place):
    pointer: Expr


@dataclass(slots=True)
class Field(Place):
    owner: Place
    offset: int
    bit: int | None = None
    stands_alone: bool = False  # a pointer to it may not move on into its neighbours


@dataclass(slots=True)
class Element(Place):
    owner: Place
    steps: Sequence[tuple[Expr, Expr]]  # an index from 0, and its stride
    offset: int = 0


@dataclass(slots=True)
class Slice(Place):
    """Bits of a number."""

    whole: Expr
    shift: int


@dataclass(slots=True)
class Prepared(Place):
    """A temporary that `steps` fill."""

    steps: Sequence[Expr]
    place: Place


# Values


@dataclass(slots=True)
class Checked(Expr):
    """How far an index is above its lower bound."""

    index: Expr
    low: Expr
    high: Expr
    name: str


@dataclass(slots=True)
class AddressOf(Expr):
    place: Place


@dataclass(slots=True)
class BitOf(Expr):
    place: Place


@dataclass(slots=True)
class Arithmetic(Expr):
    """Its value may lie outside its `type`, as far as the PLC's register lets it."""

    operator: str  # + - * / MOD AND OR XOR
    left: Expr
    right: Expr
    register: Integer | None = None  # None for reals, and for what cannot overflow


@dataclass(slots=True)
class Wrap(Expr):
    """An integer, cut to `type`."""

    value: Expr


@dataclass(slots=True)
class Compare(Expr):
    operator: str
    left: Expr
    right: Expr


@dataclass(slots=True)
class Logic(Expr):
    operator: str  # AND OR XOR
    left: Expr
    right: Expr
    stops_early: bool


@dataclass(slots=True)
class Not(Expr):
    value: Expr


@dataclass(slots=True)
class Choose(Expr):
    condition: Expr
    if_true: Expr
    if_false: Expr


@dataclass(slots=True)
class Apply(Expr):
    """A function of the run-time library."""

    function: Callable[..., Any]
    arguments: Sequence[Expr]


@dataclass(slots=True)
class Invoke(Expr):
    """Its value is the result, or a tuple of that and the outputs."""

    routine: Routine | str  # or the key of a method that the instance has to find
    instance: Place | None
    arguments: Sequence[Expr]
    is_refresh: bool = False  # of a timer that is read, so no program can tell if it is left out


@dataclass(slots=True)
class Assign(Expr):
    place: Place
    value: Expr


@dataclass(slots=True)
class Then(Expr):
    steps: Sequence[Expr]
    value: Expr


@dataclass(slots=True)
class OnLine(Expr):
    """A part of a statement that stands on a later line."""

    site: Site
    value: Expr


# Statements


@dataclass(slots=True)
class Statement:
    site: Site


@dataclass(slots=True)
class Do(Statement):
    action: Expr


@dataclass(slots=True)
class Forget(Statement):
    """From here on, a temporary counts as never written."""

    place: Local


@dataclass(slots=True)
class Branch(Statement):
    condition: Expr
    body: list[Statement]


@dataclass(slots=True)
class If(Statement):
    branches: list[Branch]
    otherwise: list[Statement]


@dataclass(slots=True)
class Case(Statement):
    selector: Expr
    branches: list[tuple[list[tuple[int, int]], list[Statement]]]  # ranges, and what they do
    otherwise: list[Statement]


@dataclass(slots=True)
class Loop(Statement):
    """It ends only by a jump."""

    body: list[Statement]
    step: list[Statement]  # after the body, and after CONTINUE
    counter: Place | None = None


@dataclass(slots=True)
class Jump(Statement):
    word: str  # EXIT, CONTINUE, RETURN or GOTO
    label: int = 0


@dataclass(slots=True)
class Labelled(Statement):
    """Statements that GOTO can enter. The label of the first part is 0, and labels rise."""

    parts: list[tuple[int, list[Statement]]]


@dataclass(slots=True)
class Body:
    statements: list[Statement]
    parameters: list[Variable] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)  # all local ones
    results: list[Expr] = field(default_factory=list)
