"""A layer of the binder: assignments, and how a value is fitted to its target."""

from abc import abstractmethod

from identlab.st import ir
from identlab.st.meaning import addresses
from identlab.st.meaning.absolute import Absolute
from identlab.st.meaning.conversions import apply, whole
from identlab.st.meaning.names import Meaning, Member, addressed
from identlab.st.runtime import pointers
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Node
from identlab.st.types import (
    ANY_INT,
    BOOL,
    TYPE_ID,
    VOID,
    Array,
    Block,
    Integer,
    Interface,
    OpenArray,
    Pointer,
    String,
    Struct,
    Type,
    Variant,
    is_packed,
    is_reference,
    same,
)


class Assignments(Absolute):
    @abstractmethod
    def read_property(self, member: Member, node: Node) -> ir.Expr: ...

    @abstractmethod
    def write_property(self, member: Member, value: ir.Expr, node: Node) -> ir.Expr: ...

    def as_value(self, meaning: Meaning, node: Node, hint: Type | None = None) -> ir.Expr:
        if isinstance(meaning, Member) and meaning.unit.kind == "PROPERTY":
            return self.read_property(meaning, node)
        if isinstance(meaning, Type) and hint is TYPE_ID:
            return ir.Const(TYPE_ID, self.program.type_of(meaning))
        if not isinstance(meaning, ir.Expr):
            noun = "a type" if isinstance(meaning, Type) else "no variable; a call needs brackets"
            raise node.error(f"{tree.spelling(node)} is {noun}")
        return meaning

    def value_as(self, node: Node, kind: Type) -> ir.Expr:
        return self.fitted(self.value(node, kind), kind, node)

    def assignment(self, node: tree.Assignment, is_value: bool = False) -> ir.Expr:
        operator, source = node.operator, node.value
        if source is None or operator in ("=>", "?="):
            raise node.error("?= is not supported" if operator == "?=" else "this is no assignment")
        target = self.meaning(node.target)
        if operator == "REF=":
            return self._bind_reference(target, source, node)
        if operator in ("S=", "R="):
            test = self.temporary(BOOL)
            store = self.store(target, ir.Const(BOOL, operator == "S="), node.target)
            steps = [
                ir.Assign(BOOL, test, self.value_as(source, BOOL)),
                ir.Choose(VOID, test, store, test),
            ]
            return ir.Then(BOOL, steps, test)
        if operator != ":=":
            source = tree.Binary(node.site, operator[0], node.target, source)
        value = self.value(source, self.type_written(target, node.target))
        if not is_value:
            return self.store(target, value, node.target, source)
        copy = self.temporary(self.type_written(target, node.target))
        first = ir.Assign(copy.type, copy, self.fitted(value, copy.type, source))
        return ir.Then(copy.type, [first, self.store(target, copy, node.target)], copy)

    def type_written(self, target: Meaning, node: Node) -> Type:
        if isinstance(target, Member) and target.unit.kind == "PROPERTY" and target.unit.type:
            kind = self.types.of(target.unit.type, target.scope)
            return getattr(kind, "target", kind) if is_reference(kind) else kind
        return self.as_value(target, node).type

    def store(
        self, target: Meaning, value: ir.Expr, node: Node, source: Node | None = None
    ) -> ir.Expr:
        if isinstance(target, Member) and target.unit.kind == "PROPERTY":
            return self.write_property(target, value, node)
        place = self.writable(self.as_value(target, node), node)
        kind = place.type
        if isinstance(value, ir.Const) and isinstance(kind, String) and "\0" in str(value.value):
            text = ir.Const(kind, value.value[: kind.length])  # the bytes behind a NUL arrive too
            return ir.Assign(kind, addressed(place), text)
        if isinstance(kind, OpenArray):
            raise node.error("an ARRAY[*] cannot be assigned as a whole: copy its elements")
        return ir.Assign(kind, place, self.fitted(value, kind, source or node))

    def _bind_reference(self, target: Meaning, source: Node, node: Node) -> ir.Expr:
        if isinstance(target, Member) and target.unit.type:
            kind = self.types.of(target.unit.type, target.scope)
            return self.write_property(target, self.fitted(self.value(source), kind, source), node)
        pointer = target.pointer if isinstance(target, ir.Pointee) else None
        if not isinstance(pointer, ir.Place) or not is_reference(pointer.type):
            raise node.error("REF= needs a REFERENCE on its left")
        return ir.Assign(
            pointer.type, pointer, self.fitted(self.value(source), pointer.type, source)
        )

    def fitted(self, value: ir.Expr, kind: Type, node: Node) -> ir.Expr:
        """As it is stored in a variable of this type, which may be a way to reach it."""
        if isinstance(kind, Pointer) and kind.is_reference:
            return self._reference_to(value, kind, node)
        if isinstance(kind, Variant):
            return self.variant_of(value, node)
        if isinstance(kind, OpenArray):
            return self._open_array_of(value, kind, node)
        if isinstance(kind, Interface) and isinstance(value.type, Block | Interface):
            source = value.type
            unit = source.scope[0] if isinstance(source, Block) else source.declared
            if not self.symbols.conforms(unit, kind.declared):
                raise node.error(f"{source.name} does not implement {kind.name}")
            return self.address_of(value, kind, node) if isinstance(source, Block) else value
        block = addresses.NUMBERED_BLOCK.fullmatch(getattr(value, "name", "").upper())
        if block and isinstance(value.type, Struct) and isinstance(kind, Integer):  # a BLOCK_DB
            value = whole(int(block[1]))
        return self.convert.implicit(value, kind, node)

    def address_of(self, value: ir.Expr, kind: Type, node: Node) -> ir.Expr:
        place = self.in_memory(self.program.operators.typed(value), node.site)
        if isinstance(place.type, OpenArray):
            place = self.content(place)
        if isinstance(place, ir.This) and self.actual:
            place = self.this(node)
        return ir.AddressOf(kind, addressed(place))

    def _reference_to(self, value: ir.Expr, kind: Pointer, node: Node) -> ir.Expr:
        source, target = value.type, kind.target
        if is_reference(source) or (source is ANY_INT and getattr(value, "value", None) == 0):
            return value
        if isinstance(value, ir.Slice) or (is_packed(source) and isinstance(value, ir.Place)):
            raise node.error("a single bit has no address: pass a BOOL variable")
        if isinstance(source, Block) and isinstance(target, Block):
            fits = self.symbols.conforms(source.scope[0], target.scope[0])
        elif isinstance(source, String) and isinstance(target, String):
            fits = (source.width, source.header) == (target.width, target.header)
        elif isinstance(value, ir.Place):
            inherited = getattr(target, "members", {}).values()
            own = getattr(source, "members", {}).values()
            fits = same(source, target) or bool(inherited and set(inherited) <= set(own))
        else:
            value, fits = self.convert.implicit(value, target, node), True
        if not fits:
            raise node.error(f"this is {source.name}, but a variable of {target.name} is needed")
        return self.address_of(value, kind, node)

    def variant_of(self, value: ir.Expr, node: Node) -> ir.Expr:
        kind = self.layout.elementary["VARIANT"]
        if isinstance(value.type, Variant):
            return value
        if isinstance(node, tree.Name) and node.key in ("NULL", "NIL"):
            return ir.Const(kind, bytes(kind.size))
        place = addressed(self.in_memory(self.program.operators.typed(value), node.site))
        if isinstance(place.type, OpenArray):
            number = self.program.number_of(self.layout.array(place.type.element, [(0, 0)]))
            return apply(kind, pointers.variant_of_open_array, ir.CPU, place, number)
        bit = ir.BitOf(ANY_INT, place) if is_packed(place.type) else whole(0)
        pointer, number = ir.AddressOf(ANY_INT, place), self.program.number_of(place.type)
        return apply(kind, pointers.variant, ir.CPU, pointer, number, place.type.size, bit)

    def _open_array_of(self, value: ir.Expr, kind: OpenArray, node: Node) -> ir.Expr:
        source = value.type
        rank = len(source.bounds) if isinstance(source, Array) else getattr(source, "rank", 0)
        if rank != kind.rank or not same(getattr(source, "element", VOID), kind.element):
            raise node.error(f"this is {source.name}, but {kind.name} is needed")
        if not isinstance(source, Array):
            return value
        pointer = self.address_of(value, ANY_INT, node)
        return apply(kind, pointers.open_array, ir.CPU, pointer, source.bounds)
