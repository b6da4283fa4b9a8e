"""The syntax tree."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace

from identlab.st.errors import Site, SourceError


@dataclass(slots=True, eq=False)
class Node:
    site: Site

    def error(self, message: str) -> SourceError:
        return SourceError(self.site, message)


# Expressions


@dataclass(slots=True, eq=False)
class Literal(Node):
    value: int | float | str  # a time or a date is nanoseconds; a word after # is text
    kind: str  # "integer", "based", "real", "string", "wstring", "time" or "word"
    type_name: str = ""


@dataclass(slots=True, eq=False)
class Name(Node):
    text: str
    mark: str = ""  # in SCL, # for a local and " for a global

    @property
    def key(self) -> str:
        return self.text.upper()


@dataclass(slots=True, eq=False)
class Address(Node):
    text: str  # %IX0.1, %Q*, P#DB1.DBX0.0 BYTE 4


@dataclass(slots=True, eq=False)
class Dotted(Node):
    owner: Node
    name: Name


@dataclass(slots=True, eq=False)
class Slice(Node):
    owner: Node
    bits: int
    number: int


@dataclass(slots=True, eq=False)
class Index(Node):
    owner: Node
    indexes: list[Node]


@dataclass(slots=True, eq=False)
class Dereference(Node):
    pointer: Node


@dataclass(slots=True, eq=False)
class Call(Node):
    callee: Node
    arguments: list[Node]


@dataclass(slots=True, eq=False)
class Unary(Node):
    operator: str
    operand: Node


@dataclass(slots=True, eq=False)
class Binary(Node):
    operator: str
    left: Node
    right: Node


@dataclass(slots=True, eq=False)
class Assignment(Node):
    """Also an argument with its name, which may lack the value, and may have `=>`."""

    operator: str
    target: Node
    value: Node | None


@dataclass(slots=True, eq=False)
class Range(Node):
    low: Node
    high: Node


@dataclass(slots=True, eq=False)
class Group(Node):
    """Round brackets, around a calculation or the initial value of a struct."""

    items: list[Node]


@dataclass(slots=True, eq=False)
class ArrayValue(Node):
    items: list[Node]


# Statements. An expression is one too.


@dataclass(slots=True, eq=False)
class Labels(Node):
    items: list[Node]


@dataclass(slots=True, eq=False)
class Branch(Node):
    guard: Node  # a condition, or the labels in a CASE
    body: list[Node]


@dataclass(slots=True, eq=False)
class If(Node):
    branches: list[Branch]
    otherwise: list[Node]


@dataclass(slots=True, eq=False)
class Case(Node):
    selector: Node
    branches: list[Branch]
    otherwise: list[Node]


@dataclass(slots=True, eq=False)
class For(Node):
    counter: Node
    start: Node
    end: Node
    step: Node | None
    body: list[Node]


@dataclass(slots=True, eq=False)
class Loop(Node):
    condition: Node
    body: list[Node]
    is_repeat: bool


@dataclass(slots=True, eq=False)
class Jump(Node):
    word: str  # EXIT, CONTINUE, RETURN or GOTO
    label: Name | None


@dataclass(slots=True, eq=False)
class Unsupported(Node):
    reason: str


@dataclass(slots=True, eq=False)
class ForeignBody(Node):
    language: str


# Types and declarations


@dataclass(slots=True, eq=False)
class NamedType(Node):
    path: list[Name]
    arguments: list[Node]  # a length, a subrange, the values of an enum, or those of FB_init


@dataclass(slots=True, eq=False)
class EnumType(Node):
    values: list[Node]
    base: NamedType | None


@dataclass(slots=True, eq=False)
class ArrayType(Node):
    dimensions: list[Range | None]  # None for *
    element: Node


@dataclass(slots=True, eq=False)
class PointerType(Node):
    target: Node
    is_reference: bool


@dataclass(slots=True, eq=False)
class Declaration(Node):
    name: Name
    type: Node | None  # a CONST has none
    initial: Node | None = None
    location: Name | Address | None = None
    section: str = "VAR"
    is_constant: bool = False


@dataclass(slots=True, eq=False)
class StructType(Node):
    members: list[Declaration]
    is_union: bool


@dataclass(slots=True, eq=False)
class Unit(Node):
    """A block, a member of one, a type, or a list of global variables."""

    kind: str  # its keyword, or "GLOBALS"
    name: Name
    pragmas: str = ""
    type: Node | None = None  # of its result; what a TYPE or a DATA_BLOCK is
    initial: Node | None = None
    extends: list[NamedType] = field(default_factory=list)
    implements: list[NamedType] = field(default_factory=list)
    variables: list[Declaration] = field(default_factory=list)
    body: list[Node] = field(default_factory=list)
    members: list["Unit"] = field(default_factory=list)
    problem: SourceError | None = None  # why it could not be parsed


def walk(nodes: list[Node]) -> Iterator[Node]:
    """These nodes and all within them, in no fixed order."""
    waiting: list[object] = list(nodes)
    while waiting:
        node = waiting.pop()
        if isinstance(node, Node):
            yield node
            waiting += (getattr(node, each.name) for each in fields(node)[1:])
        elif isinstance(node, list):
            waiting += node


def spelling(node: Node) -> str:
    """Roughly as the user wrote a variable, for messages."""
    match node:
        case Name() | Address():
            return node.text
        case Dotted():
            return f"{spelling(node.owner)}.{node.name.text}".removeprefix("0.")  # see `within`
        case Index():
            return f"{spelling(node.owner)}[{', '.join(map(spelling, node.indexes))}]"
        case Dereference():
            return f"{spelling(node.pointer)}^"
        case Literal() if node.kind in ("integer", "based"):
            return str(node.value)
    return "..."


def within(path: Node, owner: str) -> Node:
    """`a.b[1]` as `owner.a.b[1]`."""
    match path:
        case Name():
            return Dotted(path.site, Name(path.site, owner), path)
        case Dotted() | Index() | Slice():
            return replace(path, owner=within(path.owner, owner))
        case Dereference():
            return replace(path, pointer=within(path.pointer, owner))
    raise path.error("this is no variable")
