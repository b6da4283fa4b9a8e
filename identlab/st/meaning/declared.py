"""From declarations to types."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from identlab.st import limits
from identlab.st.dialects import Dialect
from identlab.st.errors import SourceError
from identlab.st.meaning.layout import Layout
from identlab.st.meaning.symbols import Symbols, by_key, enum_keys
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Declaration, Unit
from identlab.st.types import (
    VOID,
    Block,
    Enumeration,
    Integer,
    Interface,
    Missing,
    OpenArray,
    Pointer,
    Scope,
    String,
    Struct,
    Type,
    Variable,
    Variant,
    is_elementary,
    is_reference,
)

Evaluate = Callable[[tree.Node, Scope, dict[str, int]], int]
"""The value of a whole constant, in which the given names are known too."""

PINS = ("VAR_INPUT", "VAR_OUTPUT", "VAR_IN_OUT")
_UNNAMED = "an enumeration"
_PACK_MODE = re.compile(r"pack_mode'\s*:=\s*'(\d)'", re.IGNORECASE)


def is_constant(declaration: Declaration) -> bool:
    return declaration.is_constant and declaration.section not in (*PINS, "VAR_EXTERNAL")


def is_relocated(declaration: Declaration) -> bool:
    """Whether its bytes are those of an address, or of another variable."""
    location = declaration.location
    return location is not None and not tree.spelling(location).endswith("*")


class Types:
    def __init__(self, dialect: Dialect, symbols: Symbols, evaluate: Evaluate) -> None:
        self.layout = Layout(dialect)
        self._dialect, self._symbols, self._evaluate = dialect, symbols, evaluate
        self.scopes: dict[Declaration, Scope] = {}  # in which each was resolved
        self._known: dict[tree.Node, Type] = {}
        self._open: list[tree.Node] = []

    @contextmanager
    def resolving(self, node: Declaration | Unit) -> Iterator[None]:
        if node in self._open:
            raise node.error(f"{node.name.text} is declared in terms of itself")
        if len(self._open) > limits.NESTING:
            raise node.error(f"declarations are nested more than {limits.NESTING} deep")
        self._open.append(node)
        try:
            yield
        finally:
            self._open.pop()

    def of_variable(self, declaration: Declaration, scope: Scope) -> Type:
        """As it lies in memory: a pin that is passed by reference is a pointer."""
        node = declaration.type
        assert node is not None
        if declaration not in self._known:
            self.scopes[declaration] = scope
            with self.resolving(declaration):
                self._known[declaration] = self._of_variable(declaration, node, scope)
        return self._known[declaration]

    def or_missing(self, declaration: Declaration, scope: Scope) -> Type:
        try:
            return self.of_variable(declaration, scope)
        except SourceError as error:
            if self._open and "in terms of itself" in error.message:
                raise
            return Missing(name="an unknown type", error=error)

    def _of_variable(self, declaration: Declaration, node: tree.Node, scope: Scope) -> Type:
        section, copies = declaration.section, self._dialect.copies_in_outs
        is_in_out = section == "VAR_IN_OUT"
        if is_in_out and isinstance(node, tree.NamedType):
            unit = self._symbols.unit(node.path[-1])
            if unit and unit.kind == "FUNCTION_BLOCK":  # which may be the one that it is in
                return self._pointer(node, scope, is_reference=True)
        kind = self.of(node, scope)
        if kind is VOID or (isinstance(kind, OpenArray) and section not in PINS):
            raise declaration.error(f"{declaration.name.text} cannot be of the type {kind.name}")
        if isinstance(kind, OpenArray | Variant) or is_reference(kind):
            return kind
        is_shared = is_in_out or (
            copies and section == "VAR_OUTPUT" and scope[0].kind == "FUNCTION"
        )
        if is_shared and not (copies and is_elementary(kind)):
            return replace(self.layout.pointer(kind), is_reference=True)
        return kind

    def of(self, node: tree.Node, scope: Scope) -> Type:
        if node not in self._known:
            kind = self._of(node, scope)
            if kind.size > limits.MEMORY_BYTES:
                raise node.error(f"this needs more than {limits.MEMORY_BYTES:,} bytes")
            self._known[node] = kind
        return self._known[node]

    def _of(self, node: tree.Node, scope: Scope) -> Type:
        match node:
            case tree.NamedType():
                return self._named(node, scope)
            case tree.EnumType():
                base = self.of(node.base, scope) if node.base else self.layout.integer("INT")
                return self._enumeration(node, node.values, base, scope)
            case tree.ArrayType():
                return self._array(node, scope)
            case tree.PointerType():
                return self._pointer(node.target, scope, node.is_reference)
            case tree.StructType():
                return self._struct(node.members, scope, is_union=node.is_union)
        raise node.error(node.reason if isinstance(node, tree.Unsupported) else "this is no type")

    def of_unit(self, unit: Unit) -> Type:
        if unit not in self._known:
            with self.resolving(unit):
                kind = self._of_unit(unit)
            if kind.size > limits.MEMORY_BYTES:
                raise unit.error(f"{unit.name.text} needs more than {limits.MEMORY_BYTES:,} bytes")
            self._known[unit] = kind
        return self._known[unit]

    def _of_unit(self, unit: Unit) -> Type:
        name, node = unit.name.text, unit.type
        if unit.kind in ("FUNCTION_BLOCK", "PROGRAM"):
            return self._block(unit)
        if unit.kind == "INTERFACE":
            size = self._dialect.pointer_size
            return Interface(name=name, size=size, align=size, declared=unit)
        if unit.kind == "DATA_BLOCK":
            return self.of(node, ()) if node else self._struct(unit.variables, ())
        if unit.kind != "TYPE" or node is None:
            raise unit.error(f"{name} is a {unit.kind}, not a type")
        if isinstance(node, tree.StructType):
            bases = [self.of(each, ()) for each in unit.extends]
            pack = int(mode[1]) or 1 if (mode := _PACK_MODE.search(unit.pragmas)) else 8
            return replace(self._struct(node.members, (), node.is_union, bases, pack), name=name)
        kind = self.of(node, ())
        if isinstance(kind, Enumeration) and kind.name == _UNNAMED:
            kind = replace(kind, name=name, prints_names="'to_string'" in unit.pragmas.lower())
        return replace(kind, initial=unit.initial) if unit.initial else kind

    def _named(self, node: tree.NamedType, scope: Scope) -> Type:
        name, arguments = node.path[-1], node.arguments
        kind = None if name.mark else self.layout.elementary.get(name.key)
        if kind is None or (name.key in ("BIT", "XINT", "XWORD") and self._symbols.unit(name)):
            if name.key == "POINTER" or name.key.startswith("__"):
                raise name.error(f"the type {name.text} is not supported")
            kind = self.of_unit(self._symbols.named(node, "type"))
        if not arguments or isinstance(kind, Block):
            return kind
        if isinstance(kind, String) and len(arguments) == 1:
            length = self._evaluate(arguments[0], scope, {})
            if not 0 <= length <= limits.STRING_LENGTH:
                raise node.error(f"a string has up to {limits.STRING_LENGTH:,} characters")
            return self.layout.string(length, kind.width)
        if isinstance(kind, Integer) and isinstance(arguments[0], tree.Range):
            low, high = self._range(arguments[0], scope)
            start = tree.Literal(node.site, low, "integer")
            return kind if low <= 0 <= high else replace(kind, initial=start)
        if enum_keys(node):
            return self._enumeration(node, arguments, kind, scope)
        raise node.error(f"{name.text} takes nothing in brackets")

    def _range(self, node: tree.Range, scope: Scope) -> tuple[int, int]:
        low, high = (self._evaluate(each, scope, {}) for each in (node.low, node.high))
        if low > high + 1 or not -(2**63) <= low <= high + 1 < 2**64:
            raise node.error(f"{low}..{high} is no range: the lower bound comes first")
        return low, high

    def _array(self, node: tree.ArrayType, scope: Scope) -> Type:
        element, rank = self.of(node.element, scope), len(node.dimensions)
        if element is VOID or isinstance(element, OpenArray) or rank > limits.NESTED_LOOPS:
            raise node.error(f"there can be no such array of {element.name}")
        if None in node.dimensions:
            name, align = f"ARRAY[*] OF {element.name}", self.layout.integer("LINT").align
            return OpenArray(name=name, size=8 + 16 * rank, align=align, element=element, rank=rank)
        return self.layout.array(element, [self._range(d, scope) for d in node.dimensions if d])

    def _pointer(self, target: tree.Node, scope: Scope, is_reference: bool) -> Pointer:
        noun = target.path[-1].text if isinstance(target, tree.NamedType) else "..."
        return replace(
            self.layout.pointer(VOID),
            name=f"{'REFERENCE' if is_reference else 'POINTER'} TO {noun}",
            find_target=lambda: self.of(target, scope),
            is_reference=is_reference,
        )

    def _enumeration(
        self, node: tree.Node, items: list[tree.Node], base: Type, scope: Scope
    ) -> Enumeration:
        values: dict[str, int] = {}
        by_name: dict[str, int] = {}
        value = -1
        for item in items:
            name, given = (
                (item.target, item.value) if isinstance(item, tree.Assignment) else (item, None)
            )
            if not isinstance(name, tree.Name) or name.key in by_name:
                raise item.error("each value of an enumeration needs a name of its own")
            value = self._evaluate(given, scope, by_name) if given else value + 1
            values[name.text] = by_name[name.key] = value
        if not isinstance(base, Integer) or not values:
            raise node.error("an enumeration needs values, and a whole number as its type")
        first = next(iter(values.values()))
        return Enumeration(
            name=_UNNAMED,
            size=base.size,
            align=base.align,
            is_signed=base.is_signed,
            values={name: base.wrap(value) for name, value in values.items()},
            initial=None if 0 in values.values() else tree.Literal(node.site, first, "based"),
        )

    def _struct(
        self,
        declarations: list[Declaration],
        scope: Scope,
        is_union: bool = False,
        bases: list[Type] | None = None,
        pack: int = 8,
    ) -> Struct:
        base = next((each for each in bases or () if isinstance(each, Struct)), Struct(name=""))
        own = {
            key: Variable(each.name.text, self.of_variable(each, scope), each)
            for key, each in by_key(declarations).items()
        }
        placed = [v for v in own.values() if v.declaration and not is_relocated(v.declaration)]
        size, align = self.layout.place(placed, base.size, pack, is_union)
        for variable in own.values():
            self._overlay(variable, own)
        align = max(align, base.align)
        return Struct(
            name="STRUCT",
            size=-(-size // align) * align,
            align=align,
            members={**base.members, **own},
            is_union=is_union,
        )

    def _overlay(self, variable: Variable, others: dict[str, Variable]) -> None:
        declaration = variable.declaration
        if declaration and is_relocated(declaration):
            under = others.get(tree.spelling(declaration.location or declaration).upper())
            if under is None or under.bit or variable.type.size > under.type.size:
                raise declaration.error("in a struct, AT has to name a member that is big enough")
            variable.offset, variable.bit = under.offset, under.bit

    def _block(self, unit: Unit) -> Block:
        scope = self._symbols.scope_of(unit)
        base = self.of_unit(scope[1]) if scope[1:] else None
        inherited = base.slots if isinstance(base, Block) else {}
        own = [
            Variable(each.name.text, self.or_missing(each, (*owner, *scope)), each)
            for owner, each in self._instance_variables(unit)
        ]
        # With inheritance, an instance starts with the number of its type.
        header = 0 if self._dialect.s7_layout else self._dialect.pointer_size
        size, align = self.layout.place(own, base.size if base else header)
        slots = {**inherited, **{each.declaration: each for each in own if each.declaration}}
        align = max(align, base.align if base else header)
        return Block(
            name=unit.name.text,
            size=max(-(-size // align) * align, align),
            align=align,
            members={d.name.key: v for d, v in slots.items() if d.section != "VAR_INST"},
            scope=scope,
            slots=slots,
        )

    def _instance_variables(self, unit: Unit) -> Iterator[tuple[Scope, Declaration]]:
        for each in self._symbols.variables(unit).values():
            if each.section in ("VAR", *PINS) and not (is_constant(each) or is_relocated(each)):
                yield (), each
        for member in unit.members:
            for part in (member, *member.members):
                yield from (((part,), v) for v in part.variables if v.section == "VAR_INST")
