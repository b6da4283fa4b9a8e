"""Makes the tree while lark parses: one method for each rule of grammar.lark."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from identlab.st import limits
from identlab.st.errors import SourceError
from identlab.st.syntax import tree
from identlab.st.syntax.lexer import Token
from identlab.st.syntax.tree import Name, Node, Unit

T = TypeVar("T")
Parts = list[Any]

_KINDS = {"ORGANIZATION_BLOCK": "PROGRAM", "CLASS": "FUNCTION_BLOCK"}


@dataclass
class _Tagged:
    """An optional part of a rule, which its owner finds by the tag."""

    tag: str
    value: Any


def _tagged(parts: Parts, tag: str) -> Any:
    return next((p.value for p in parts if isinstance(p, _Tagged) and p.tag == tag), None)


def _name(parts: Parts) -> Name:
    name: Name = next(p.value for p in parts if isinstance(p, Token) and p.type == "NAME")
    return name


def _paths(parts: Parts) -> list[tree.NamedType]:
    return [tree.NamedType(path[0].site, path, []) for path in parts]


def _statements(parts: Parts) -> list[Node]:
    """Outside a CASE, a label is the aim of a GOTO."""
    body: list[Node] = []
    for part in parts:
        if isinstance(part, Token) and part.type == "FOREIGN":
            body.append(tree.ForeignBody(part.site, part.text))
        elif isinstance(part, tree.Labels) and not is_jump_label(part):
            raise part.error("a label like this belongs in a CASE; an assignment needs :=")
        elif isinstance(part, Node) and not isinstance(part, Unit):
            body.append(part)
    return body


def is_jump_label(labels: tree.Labels) -> bool:
    return len(labels.items) == 1 and isinstance(labels.items[0], Name)


def _check_end(start: Token, end: Token) -> None:
    if end.text not in ("", f"END_{start.text}"):
        text = f"END_{start.text} is missing for the {start.text} in line {start.site.line}"
        raise SourceError(end.site, text)


class Builder:
    def __init__(self) -> None:
        self.ranks: Mapping[str, int] = {}  # of the dialect at hand

    def start(self, parts: Parts) -> list[Unit]:
        units: list[Unit] = []
        globals_: Unit | None = None
        for part in parts:
            if isinstance(part, Token):
                units.append(globals_ := Unit(part.site, "GLOBALS", Name(part.site, part.text)))
            elif isinstance(part, _Tagged):
                if part.value and globals_ is None:
                    site = part.value[0].site
                    units.append(globals_ := Unit(site, "GLOBALS", Name(site, "")))
                for variable in part.value:
                    if variable.section not in ("VAR_GLOBAL", "VAR_CONFIG", "CONST"):
                        raise variable.error(f"{variable.section} belongs inside a block")
                if globals_:
                    globals_.variables += part.value
            elif isinstance(part, list):
                units += part
            elif part.kind not in ("METHOD", "PROPERTY", "ACTION") or not units:
                units.append(part)
            else:  # it stands behind its block
                units[0].members.append(part)
        return units

    # Blocks

    def unit(self, parts: Parts) -> Unit:
        start = parts[0]
        _check_end(start, parts[-1])
        name = Name(start.site, start.text) if start.type in ("GET", "SET") else _name(parts)
        sections = [p.value for p in parts if isinstance(p, _Tagged) and p.tag == "section"]
        return Unit(
            start.site,
            _KINDS.get(start.text, start.text),
            name,
            start.pragmas,
            type=_tagged(parts, "result"),
            extends=_tagged(parts, "extends") or [],
            implements=_tagged(parts, "implements") or [],
            variables=[variable for section in sections for variable in section],
            body=_statements(parts),
            members=[part for part in parts if isinstance(part, Unit)],
        )

    member = accessor = data_block = unit

    def result(self, parts: Parts) -> _Tagged:
        return _Tagged("result", parts[0])

    def extends(self, parts: Parts) -> _Tagged:
        return _Tagged("extends", _paths(parts))

    def implements(self, parts: Parts) -> _Tagged:
        return _Tagged("implements", _paths(parts))

    def configuration(self, parts: Parts) -> Unit:
        unit = self.unit([inner for p in parts for inner in (p if isinstance(p, list) else [p])])
        unit.kind = "CONFIGURATION"
        return unit

    def resource(self, parts: Parts) -> Parts:
        return [part for part in parts if isinstance(part, _Tagged | Node)]

    def task(self, parts: Parts) -> Node:
        return tree.Unsupported(parts[0].site, "tasks are not supported")

    def program(self, parts: Parts) -> None:
        return None

    # Declarations

    def types(self, parts: Parts) -> list[Unit]:
        _check_end(parts[0], parts[-1])
        for unit in parts[1:-1]:
            unit.pragmas += parts[0].pragmas
        return parts[1:-1]

    def type_declaration(self, parts: Parts) -> Unit:
        name = _name(parts)
        return Unit(
            name.site,
            "TYPE",
            name,
            parts[0].pragmas,
            type=next(part for part in parts if isinstance(part, Node)),
            initial=_tagged(parts, "initial"),
            extends=_tagged(parts, "extends") or [],
        )

    def section(self, parts: Parts) -> _Tagged:
        words = [part.text for part in parts if isinstance(part, Token)]
        variables = [each for part in parts if isinstance(part, list) for each in part]
        for variable in variables:
            variable.section = words[0]
            variable.is_constant = any("CONST" in word for word in words)
            if variable.type is None and not variable.is_constant:
                raise variable.error(f"{variable.name.text} needs a type, as in x : INT := 1;")
        return _Tagged("section", variables)

    def variables(self, parts: Parts) -> list[tree.Declaration]:
        kind = next((part for part in parts if isinstance(part, Node)), None)
        for edge in (part for part in parts if isinstance(part, Token)):
            kind = tree.Unsupported(edge.site, f"{edge.text} is not supported: use a trigger block")
        initial, location = _tagged(parts, "initial"), _tagged(parts, "location")
        paths = (part for part in parts if isinstance(part, list))
        names = (Name(path[0].site, ".".join(name.text for name in path)) for path in paths)
        return [tree.Declaration(name.site, name, kind, initial, location) for name in names]

    constant = variables

    def location(self, parts: Parts) -> _Tagged:
        return _Tagged("location", parts[0].value or self.address(parts))

    def initial(self, parts: Parts) -> _Tagged:
        operator, *values = parts
        value = values[0] if len(values) == 1 else tree.ArrayValue(operator.site, values)
        if operator.text not in (":=", "REF="):
            raise SourceError(operator.site, f"an initial value needs :=, not {operator.text}")
        return _Tagged("initial", value)

    def enumeration(self, parts: Parts) -> Node:
        return tree.EnumType(parts[0].site, parts[1], next(iter(_paths(parts[2:])), None))

    def named_type(self, parts: Parts) -> Node:
        return tree.NamedType(parts[0][0].site, parts[0], parts[1] if parts[1:] else [])

    def array_type(self, parts: Parts) -> Node:
        return tree.ArrayType(parts[-1].site, parts[:-1], parts[-1])

    def pointer_type(self, parts: Parts) -> Node:
        return tree.PointerType(parts[0].site, parts[1], parts[0].text == "REFERENCE")

    def struct_type(self, parts: Parts) -> Node:
        members = [member for part in parts[1:] for member in part]
        return tree.StructType(parts[0].site, members, parts[0].type == "UNION")

    def dimension(self, parts: Parts) -> Node | None:
        if len(parts) == 1 and parts[0].text != "*":
            raise SourceError(parts[0].site, "the bounds of an array are written as in [0..15]")
        return self.range(parts) if len(parts) == 2 else None

    def path(self, parts: Parts) -> list[Name]:
        return [token.value for token in parts]

    # Statements

    def simple(self, parts: Parts) -> Node:
        node: Node = parts[0]
        if isinstance(node, tree.Binary | tree.Unary | tree.ArrayValue):
            raise node.error("this is a value, not a statement; an assignment needs :=")
        return node

    def labels(self, parts: Parts) -> Node:
        return tree.Labels(parts[0].site, parts)

    def block(self, parts: Parts) -> Parts:
        return parts

    def otherwise(self, parts: Parts) -> _Tagged:
        return _Tagged("otherwise", _statements(parts[0]))

    def if_statement(self, parts: Parts) -> Node:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        branches = [tree.Branch(test.site, test, _statements(body)) for test, body in pairs]
        return tree.If(parts[0].site, branches, _tagged(parts, "otherwise") or [])

    def case_statement(self, parts: Parts) -> Node:
        branches: list[tree.Branch] = []
        for node in parts[1]:
            if isinstance(node, tree.Labels):
                branches.append(tree.Branch(node.site, node, []))
            elif not branches:
                raise SourceError(node.site, "a CASE begins with a label, such as 1:")
            else:
                branches[-1].body += _statements([node])
        return tree.Case(parts[0].site, parts[0], branches, _tagged(parts, "otherwise") or [])

    def for_statement(self, parts: Parts) -> Node:
        counter, operator, start, end, *step, body = parts
        if operator.text != ":=":
            raise SourceError(operator.site, f"FOR needs :=, not {operator.text}")
        return tree.For(
            counter.site, counter, start, end, next(iter(step), None), _statements(body)
        )

    def while_statement(self, parts: Parts) -> Node:
        return tree.Loop(parts[0].site, parts[0], _statements(parts[1]), is_repeat=False)

    def repeat_statement(self, parts: Parts) -> Node:
        return tree.Loop(parts[1].site, parts[1], _statements(parts[0]), is_repeat=True)

    def jump(self, parts: Parts) -> Node:
        return tree.Jump(parts[0].site, parts[0].type, parts[1].value if parts[1:] else None)

    def try_statement(self, parts: Parts) -> Node:
        return tree.Unsupported(parts[0].site, "__TRY is not supported")

    def inline(self, parts: Parts) -> Node:
        return tree.Unsupported(parts[0].site, "C code in a pragma is not supported")

    # Expressions

    def assignment(self, parts: Parts) -> Node:
        return tree.Assignment(parts[0].site, parts[1].text, parts[0], (*parts, None)[2])

    argument = assignment

    def chain(self, parts: Parts) -> Node:
        if len(parts) == 3 and not isinstance(parts[0], Token):
            return tree.Binary(parts[1].site, _operator(parts[1]), parts[0], parts[2])
        if len(parts) > 2 * limits.OPERANDS:
            text = f"this calculation has more than {limits.OPERANDS} parts: split it"
            raise SourceError(parts[0].site, text)
        return self._climb(parts[::-1], 0)

    def _climb(self, rest: Parts, least: int) -> Node:
        """Takes from the end of `rest` as long as its operators rank `least` or higher."""
        left = rest.pop()
        if isinstance(left, Token):
            rank = self.ranks["neg"] if left.type == "SIGN" else max(self.ranks.values()) + 1
            left = tree.Unary(left.site, left.text, self._climb(rest, max(rank, least)))
        while rest and (rank := self.ranks[_operator(rest[-1])]) >= least:
            token = rest.pop()
            left = tree.Binary(token.site, _operator(token), left, self._climb(rest, rank + 1))
        node: Node = left
        return node

    def name(self, parts: Parts) -> Node:
        node: Node = parts[0].value
        return node

    literal = name

    def global_name(self, parts: Parts) -> Node:
        return Name(parts[0].site, parts[0].value.text, '"')

    def address(self, parts: Parts) -> Node:
        return tree.Address(parts[0].site, parts[0].text)

    def group(self, parts: Parts) -> Node:
        return tree.Group(parts[0].site, parts[1])

    def array_value(self, parts: Parts) -> Node:
        return tree.ArrayValue(parts[0].site, parts[1])

    def dotted(self, parts: Parts) -> Node:
        return tree.Dotted(parts[0].site, parts[0], parts[1].value)

    def slice(self, parts: Parts) -> Node:
        return tree.Slice(parts[0].site, parts[0], *parts[1].value)

    def index(self, parts: Parts) -> Node:
        return tree.Index(parts[0].site, parts[0], parts[1])

    def dereference(self, parts: Parts) -> Node:
        return tree.Dereference(parts[0].site, parts[0])

    def call(self, parts: Parts) -> Node:
        return tree.Call(parts[0].site, parts[0], parts[1])

    def items(self, parts: Parts) -> Parts:
        return parts

    def range(self, parts: Parts) -> Node:
        return tree.Range(parts[0].site, *parts)


def _operator(token: Token) -> str:
    return "/" if token.text == "DIV" else token.text
