"""The type of each operator's result, and the width in which a PLC works it out."""

from typing import Any

from identlab.st import ir
from identlab.st.dialects import Dialect
from identlab.st.errors import Fault
from identlab.st.meaning.conversions import (
    Conversions,
    apply,
    exact,
    is_character,
    is_dtl,
    whole,
    wrap,
)
from identlab.st.meaning.layout import Layout
from identlab.st.runtime import numbers, pointers
from identlab.st.syntax.literals import DAY
from identlab.st.syntax.tree import Node
from identlab.st.types import (
    ANY_INT,
    ANY_REAL,
    BOOL,
    Array,
    Bool,
    Family,
    Integer,
    Interface,
    Pointer,
    Real,
    String,
    Struct,
    Type,
    Variant,
    same,
)

COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")
_LOGIC = {"AND": "AND", "OR": "OR", "XOR": "XOR", "AND_THEN": "AND", "OR_ELSE": "OR"}


def _is_number(kind: Type) -> bool:
    return isinstance(kind, Real) or (isinstance(kind, Integer) and not kind.unit)


class Operators:
    def __init__(self, dialect: Dialect, layout: Layout, conversions: Conversions) -> None:
        self._dialect, self._layout, self._convert = dialect, layout, conversions

    def typed(self, value: ir.Expr, hint: Type | None = None) -> ir.Expr:
        """A literal gets the type that is hinted at if it fits, or else the usual one."""
        if not isinstance(value, ir.Const) or value.type not in (ANY_INT, ANY_REAL):
            return value
        if value.type is ANY_REAL:
            kind = hint if isinstance(hint, Real) else self._layout.elementary["LREAL"]
            return ir.Const(kind, numbers.single(value.value) if kind.size == 4 else value.value)
        is_unsigned = self._dialect.widens and not getattr(hint, "is_signed", True)
        is_bits = value.is_based or (is_unsigned and value.value >= 0)
        names = ("BYTE", "WORD", "DWORD", "LWORD") if is_bits else ("INT", "DINT", "LINT")
        kinds = (hint, *map(self._layout.integer, (*names, "LINT", "ULINT")))
        fits = (k for k in kinds if type(k) is Integer and not k.unit and k.holds(value.value))
        return wrap(value, next(fits, self._layout.integer("LINT")))

    def unary(self, operator: str, value: ir.Expr, node: Node, hint: Type | None) -> ir.Expr:
        kind = value.type
        if operator == "NOT":
            if kind is ANY_INT and isinstance(hint, Bool):
                value = self._convert.implicit(value, BOOL, node)
            value = self.typed(value, hint)
            if isinstance(value.type, Bool):
                return ir.Not(BOOL, value)
            if isinstance(value.type, Integer) and not value.type.unit:
                return wrap(exact("-", whole(-1), value), value.type)
        elif isinstance(kind, Real | Integer) and operator == "+":
            return value
        elif isinstance(value, ir.Const) and (kind is ANY_INT or isinstance(kind, Real)):
            return ir.Const(kind, -value.value)
        elif isinstance(kind, Real):
            return ir.Arithmetic(kind, "*", value, ir.Const(kind, -1.0))
        elif isinstance(kind, Integer):
            if not (kind.is_signed or kind.unit or self._dialect.widens):
                kind = self._layout.number(2 * kind.size, is_signed=True)
            return ir.Arithmetic(kind, "-", whole(0), value, self._register(kind))
        raise node.error(f"{operator} cannot be applied to {kind.name}")

    def binary(
        self, operator: str, left: ir.Expr, right: ir.Expr, node: Node, hint: Type | None = None
    ) -> ir.Expr:
        moment = self._layout.integer("LDT")
        left, right = (
            self._convert.explicit(each, moment, node) if is_dtl(each.type) else each
            for each in (left, right)
        )
        result: ir.Expr | None = None
        if operator in COMPARISONS:
            result = self._compare(operator, left, right, node)
        elif operator in _LOGIC:
            result = self._logic(operator, left, right, node)
        elif _is_number(left.type) and _is_number(right.type):
            result = self._arithmetic(operator, left, right, node, hint)
        elif isinstance(left.type, Integer | Real) and isinstance(right.type, Integer | Real):
            result = self._with_time(operator, left, right, node)
        if result is None:
            kinds = f"{left.type.name} and {right.type.name}"
            raise node.error(f"{operator} cannot be applied to {kinds}")
        return result

    def common(self, values: list[ir.Expr], hint: Type | None = None) -> Type:
        """The type in which these meet. It is the first one's if they are no numbers."""
        typed = [each.type for each in values if each.type not in (ANY_INT, ANY_REAL)]
        kinds = [each.type for each in values]
        if any(isinstance(kind, Real) for kind in kinds) and all(map(_is_number, kinds)):
            reals = [kind for kind in typed if isinstance(kind, Real)]
            if not reals and isinstance(hint, Real) and hint is not ANY_REAL:
                return hint
            return max(reals, key=lambda k: k.size, default=self._layout.elementary["LREAL"])
        if not typed:
            typed = [self.typed(each, hint).type for each in values]
        kind = typed[0]
        if isinstance(kind, String):
            return max((k for k in typed if isinstance(k, String)), key=lambda k: k.size)
        for value in values:
            other = self.typed(value, kind).type
            if isinstance(kind, Integer) and isinstance(other, Integer):
                kind = self._wider(kind, other)
        return kind

    def _wider(self, one: Integer, other: Integer) -> Integer:
        if one.unit or other.unit or isinstance(one, Pointer) or isinstance(other, Pointer):
            return max(one, other, key=lambda k: (bool(k.unit), isinstance(k, Pointer), k.size))
        wider = max(one, other, key=lambda kind: (kind.size, kind.is_signed))
        narrower = other if wider is one else one
        fits = wider.low <= narrower.low and narrower.high <= wider.high
        if fits or (self._dialect.widens and wider.size >= 4):
            return wider
        return self._layout.number(2 * wider.size, is_signed=True)

    def _register(self, kind: Integer) -> Integer:
        return self._layout.integer("DINT") if self._dialect.widens and kind.size < 4 else kind

    def _arithmetic(
        self, operator: str, left: ir.Expr, right: ir.Expr, node: Node, hint: Type | None
    ) -> ir.Expr | None:
        kinds = {left.type, right.type}
        if (
            isinstance(left, ir.Const)
            and isinstance(right, ir.Const)
            and kinds <= {ANY_INT, ANY_REAL}
        ):
            return self._fold(operator, left, right, node)
        if all(isinstance(kind, Pointer) for kind in kinds) and operator == "-":
            left, right = self._real_address(left), self._real_address(right)
        kind = self.common([left, right], hint)
        if operator == "**":
            if not isinstance(kind, Real):
                kind = hint if isinstance(hint, Real) else self._layout.elementary["LREAL"]
            power = apply(self._layout.elementary["LREAL"], numbers.power, left, right)
            return self._convert.explicit(power, kind, node)
        if isinstance(kind, Integer):
            return ir.Arithmetic(kind, operator, left, right, self._register(kind))
        left, right = (self._convert.implicit(each, kind, node) for each in (left, right))
        return None if operator == "MOD" else ir.Arithmetic(kind, operator, left, right)

    def _fold(self, operator: str, left: ir.Const, right: ir.Const, node: Node) -> ir.Expr | None:
        """Literals have no width, so nothing wraps."""
        is_real = ANY_REAL in (left.type, right.type) or operator == "**"
        function = (numbers.OF_REALS if is_real else numbers.EXACT).get(operator)
        if function is None:
            return None
        try:
            value: Any = function(left.value, right.value)
        except (Fault, OverflowError) as error:
            raise node.error(str(error)) from None
        if not is_real and not ANY_INT.holds(value):
            raise node.error("this number is too big for any type")
        if operator == "**" and ANY_REAL not in (left.type, right.type) and value.is_integer():
            return whole(int(value)) if abs(value) < 2**64 else ir.Const(ANY_REAL, value)
        return ir.Const(ANY_REAL if is_real else ANY_INT, value, left.is_based and right.is_based)

    def _with_time(
        self, operator: str, left: ir.Expr, right: ir.Expr, node: Node
    ) -> ir.Expr | None:
        if operator in "+*" and getattr(left.type, "unit", 0) == 0:
            left, right = right, left
        one, other = left.type, right.type
        if not isinstance(one, Integer) or not one.unit:
            return None
        if not isinstance(other, Integer):
            if operator not in ("*", "/") or one.family is not Family.DURATION:
                return None
            real = self._layout.elementary["LREAL"]
            scaled = ir.Arithmetic(real, operator, left, right)
            return self._convert.explicit(scaled, one, node)
        if not other.unit:
            is_allowed = operator in ("*", "/", "MOD") or (
                self._dialect.is_scl and operator in "+-"
            )
            return ir.Arithmetic(one, operator, left, right, one) if is_allowed else None
        return self._of_two_times(operator, left, right, node)

    def _of_two_times(
        self, operator: str, left: ir.Expr, right: ir.Expr, node: Node
    ) -> ir.Expr | None:
        one, other = left.type, right.type
        assert isinstance(one, Integer)
        assert isinstance(other, Integer)
        if one.family is other.family is Family.DURATION and operator in ("+", "-", "/", "MOD"):
            kind = self._wider(one, other)
            left, right = (self._convert.explicit(each, kind, node) for each in (left, right))
            return ir.Arithmetic(kind, operator, left, right, kind)
        if operator not in ("+", "-"):
            return None
        total = exact(operator, _nanoseconds(left), _nanoseconds(right))
        families = {one.family, other.family}
        if operator == "-" and len(families) == 1:
            kind = self._layout.integer("LTIME" if one.unit == 1 else "TIME")
        elif operator == "+" and families == {Family.DATE, Family.TIME_OF_DAY}:
            kind = self._layout.integer("DT")
        elif other.family is Family.DURATION or (operator == "+" and Family.DURATION in families):
            kind = one if other.family is Family.DURATION else other
        else:
            return None
        if kind.family is Family.TIME_OF_DAY and self._dialect.is_scl:
            total = exact("MOD", exact("+", total, 25 * DAY), DAY)
        return wrap(exact("/", exact("-", total, kind.epoch), kind.unit), kind)

    def _logic(self, operator: str, left: ir.Expr, right: ir.Expr, node: Node) -> ir.Expr | None:
        kinds = (left.type, right.type)
        if any(isinstance(kind, Bool) for kind in kinds):
            left, right = (self._convert.implicit(each, BOOL, node) for each in (left, right))
            stops = operator != _LOGIC[operator] or self._dialect.stops_early
            return ir.Logic(BOOL, _LOGIC[operator], left, right, stops and operator != "XOR")
        if operator != _LOGIC[operator] or not all(isinstance(kind, Integer) for kind in kinds):
            return None
        if isinstance(left, ir.Const) and isinstance(right, ir.Const) and set(kinds) == {ANY_INT}:
            return ir.Const(ANY_INT, numbers.EXACT[operator](left.value, right.value), True)
        kind = self.common([left, right])
        assert isinstance(kind, Integer)
        if not self._dialect.widens:  # bits have no sign that would need more room
            typed = (self.typed(left, right.type).type, self.typed(right, left.type).type)
            kind = self._layout.bits(max(each.size for each in typed))
            return wrap(ir.Arithmetic(kind, operator, left, right), kind)
        return ir.Arithmetic(kind, operator, left, right, self._register(kind))

    def _compare(self, operator: str, left: ir.Expr, right: ir.Expr, node: Node) -> ir.Expr | None:
        one, other = left.type, right.type
        if isinstance(one, Variant) and isinstance(right, ir.Const):  # NULL
            left = apply(ANY_INT, pointers.size_of_variant, ir.CPU, left)
        elif isinstance(one, Array | Struct):
            if not (same(one, other) and operator in ("=", "<>")):
                return None
        elif all(isinstance(kind, Pointer | Interface) for kind in (one, other)):
            left, right = self._real_address(left), self._real_address(right)
        elif isinstance(one, Integer) and isinstance(other, Integer):
            return self._compare_integers(operator, left, right, node)
        else:
            kind = self.common([left, right])
            if is_character(other) or isinstance(other, Bool) or other.name == "BYTE":
                kind = kind if isinstance(one, Real) else other
            if isinstance(one, String) and isinstance(other, String):
                kind = self._layout.string(max(one.length, other.length, 255), 2)
            left, right = (self._convert.implicit(each, kind, node) for each in (left, right))
        return ir.Compare(BOOL, operator, left, right)

    def _compare_integers(
        self, operator: str, left: ir.Expr, right: ir.Expr, node: Node
    ) -> ir.Expr | None:
        one, other = left.type, right.type
        assert isinstance(one, Integer)
        assert isinstance(other, Integer)
        if one.unit and other.unit:
            if one.family is not other.family:
                return None
            if one.unit != other.unit:
                left, right = _nanoseconds(left), _nanoseconds(right)
        elif (one.unit or other.unit) and not self._dialect.is_scl:
            return None
        elif self._dialect.is_scl:
            left, right = self._as_bits_of(left, other), self._as_bits_of(right, one)
        return ir.Compare(BOOL, operator, left, right)

    def _as_bits_of(self, value: ir.Expr, partner: Integer) -> ir.Expr:
        """Siemens compares an INT with 16#80A0 by its bits."""
        kind = value.type
        if isinstance(value, ir.Const) and value.is_based and kind is ANY_INT:
            is_pattern = 0 <= value.value < 1 << 8 * partner.size
        else:
            is_pattern = getattr(kind, "family", None) is Family.BITS and kind.size == partner.size
        return wrap(value, partner) if is_pattern and partner.is_signed else value

    def _real_address(self, pointer: ir.Expr) -> ir.Expr:
        return apply(self._layout.integer("DINT"), pointers.real_address, ir.CPU, pointer)


def _nanoseconds(value: ir.Expr) -> ir.Expr:
    kind = value.type
    assert isinstance(kind, Integer)
    return exact("+", exact("*", value, kind.unit), kind.epoch)
