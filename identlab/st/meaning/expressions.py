"""A layer of the binder: values."""

from abc import abstractmethod
from dataclasses import replace

from identlab.st import ir
from identlab.st.meaning.assignments import Assignments
from identlab.st.meaning.conversions import whole, wrap
from identlab.st.meaning.names import Meaning, Member
from identlab.st.meaning.operators import COMPARISONS
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Node
from identlab.st.types import (
    ANY_INT,
    ANY_REAL,
    BOOL,
    VOID,
    Bool,
    Integer,
    Type,
)


class Expressions(Assignments):
    @abstractmethod
    def call(self, node: tree.Call, hint: Type | None) -> ir.Expr: ...

    def value(self, node: Node, hint: Type | None = None) -> ir.Expr:
        value = self.as_value(self.meaning(node, hint), node, hint)
        if value.type is VOID:
            raise node.error("this call has no result")
        return value

    def meaning(self, node: Node, hint: Type | None = None) -> Meaning:
        match node:
            case tree.Name():
                return self.lookup(node, hint) or self.bare_address(node)
            case tree.Literal():
                return self._literal(node)
            case tree.Dotted():
                return self._dotted(node)
            case tree.Index(
                owner=tree.Name(key="I" | "E" | "Q" | "A" | "M") as area, indexes=[_, _]
            ) if self.dialect.is_scl and not self.lookup(area):
                return self.element(replace(node, owner=tree.Name(area.site, f"{area.key}X")))
            case tree.Index():
                return self.element(node)
            case tree.Slice():
                return self.bits_of(self.value(node.owner), node.bits, node.number, node)
            case tree.Dereference():
                return self.pointee(node)
            case tree.Address():
                return self.address(node)
        return self.on_line(self._calculation(node, hint), node)

    def _calculation(self, node: Node, hint: Type | None) -> ir.Expr:
        operators = self.program.operators
        match node:
            case tree.Binary():
                inner = None if node.operator in COMPARISONS else hint
                left = self.value(node.left, inner)
                right = self.value(node.right, inner if left.type is ANY_INT else left.type)
                return operators.binary(node.operator, left, right, node, hint)
            case tree.Unary():
                return operators.unary(node.operator, self.value(node.operand, hint), node, hint)
            case tree.Call():
                return self.call(node, hint)
            case tree.Group(items=[inner_node]):
                return self.value(inner_node, hint)
            case tree.Assignment():
                return self.assignment(node, is_value=True)
        raise node.error("this is no value")

    def _literal(self, node: tree.Literal) -> ir.Expr:
        value, kind = node.value, self.layout.elementary.get(node.type_name)
        if node.type_name and kind is None:
            owner = self.meaning(tree.Name(node.site, node.type_name))
            if node.kind == "word":
                return self.as_value(self.member(owner, tree.Name(node.site, str(value))), node)
            if not isinstance(owner, Type):
                raise node.error(f"{node.type_name} is no type")
            kind = owner
        if node.kind == "word":
            if not isinstance(kind, Bool) or str(value).upper() not in ("TRUE", "FALSE"):
                raise node.error(f"{value} is no value of {node.type_name}")
            return ir.Const(BOOL, str(value).upper() == "TRUE")
        if isinstance(value, str):
            text = ir.Const(self.layout.string(len(value), 1 + (node.kind == "wstring")), value)
            return self.convert.implicit(text, kind, node) if isinstance(kind, Integer) else text
        if node.kind == "time" and isinstance(kind, Integer):
            count = int(value - kind.epoch) // kind.unit
            if not (kind.holds(count) or (kind.size == 4 and -kind.high <= count < 0)):
                raise node.error(f"this is outside the range of {kind.name}")
            return wrap(whole(count), kind)
        if not isinstance(value, float) and not -(2**63) <= value < 2**64:
            raise node.error("this number is too big for any type")
        number = ir.Const(ANY_REAL if node.kind == "real" else ANY_INT, value, node.kind == "based")
        return self.convert.implicit(number, kind, node) if kind else number

    def _dotted(self, node: tree.Dotted) -> Meaning:
        name = node.name
        if self.is_library_name(node.owner):
            if unit := self.symbols.unit(name):
                return self.of_unit(unit)
            # Not a variable, as the unknown name may be that of a list whose file is missing.
            if (found := self.symbols.global_variable(name)) and found.is_constant:
                return self.variable(found, (self.symbols.lists[found],), None)
        owner = self.meaning(node.owner)
        if isinstance(owner, Member):
            owner = self.as_value(owner, node.owner)
        if isinstance(owner, ir.Expr) and (part := self.part_of_data_block(owner, name)):
            return part
        is_number = isinstance(owner, ir.Expr) and type(owner.type) is Integer
        if is_number and isinstance(bit := self.lookup(name), ir.Const):  # status.cReady
            return self.bits_of(self.as_value(owner, node), 1, bit.value, node)
        return self.member(owner, name)

    def is_library_name(self, node: Node) -> bool:
        """What means nothing here is taken for the name of a library, as in Tc2_Standard.TON."""
        if isinstance(node, tree.Dotted):
            return self.is_library_name(node.owner) and not self.symbols.unit(node.name)
        return isinstance(node, tree.Name) and not node.mark and self.lookup(node) is None
