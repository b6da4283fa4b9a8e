"""From one type to another, when the code asks for it and when it does not."""

from collections.abc import Callable
from math import gcd
from typing import Any

from identlab.st import ir
from identlab.st.dialects import Dialect
from identlab.st.meaning.layout import Layout
from identlab.st.runtime import calendar, numbers, texts
from identlab.st.syntax.literals import DAY
from identlab.st.syntax.tree import Node
from identlab.st.types import (
    ANY_INT,
    OBJECT,
    Bool,
    Enumeration,
    Family,
    Integer,
    Interface,
    Real,
    String,
    Struct,
    Type,
    same,
)


def thing(value: object) -> ir.Const:
    return ir.Const(OBJECT, value)


def whole(value: int) -> ir.Const:
    return ir.Const(ANY_INT, value)


def apply(kind: Type, function: Callable[..., Any], *arguments: object) -> ir.Apply:
    return ir.Apply(kind, function, [a if isinstance(a, ir.Expr) else thing(a) for a in arguments])


def exact(operator: str, left: ir.Expr, right: ir.Expr | int) -> ir.Expr:
    """Arithmetic of our own, which does not wrap."""
    right = whole(right) if isinstance(right, int) else right
    if isinstance(right, ir.Const) and right.value == (1 if operator in "*/" else 0):
        return left
    if isinstance(left, ir.Const) and isinstance(right, ir.Const) and right.value:
        return whole(numbers.EXACT[operator](left.value, right.value))
    return ir.Arithmetic(ANY_INT, operator, left, right)


def wrap(value: ir.Expr, kind: Integer) -> ir.Expr:
    if isinstance(value, ir.Const):
        return ir.Const(kind, kind.wrap(int(value.value)))
    return ir.Wrap(kind, value)


def is_dtl(kind: Type) -> bool:
    return isinstance(kind, Struct) and kind.name == "DTL"


def is_character(kind: Type) -> bool:
    return isinstance(kind, Integer) and kind.family is Family.CHARACTER


class Conversions:
    def __init__(self, dialect: Dialect, layout: Layout) -> None:
        self._dialect, self._layout = dialect, layout

    def implicit(self, value: ir.Expr, target: Type, node: Node) -> ir.Expr:
        source = value.type
        if not self._is_implicit(value, target):
            names = [kind.name for kind in (source, target)]
            can_convert = all(type(k) in (Bool, Integer, Real, String) for k in (source, target))
            remedy = f": convert it with TO_{target.name.partition('[')[0]}" * can_convert
            raise node.error(f"this is {names[0]}, but {names[1]} is needed{remedy}")
        if source is ANY_INT and isinstance(value, ir.Const) and isinstance(target, Integer):
            # 16#8000 is taken for an INT, and -1 for a WORD.
            is_bits = value.is_based or not target.is_signed
            span = target.high - target.low
            if not (target.holds(value.value) or (is_bits and -span // 2 <= value.value <= span)):
                raise node.error(f"{value.value} does not fit into {target.name}")
        if isinstance(source, String) and isinstance(target, Integer):
            return self._from_string(value, self._layout.integer("WCHAR"), target)
        if isinstance(source, Real) != isinstance(target, Real):
            return self._by_value(value, target)
        return self.explicit(value, target, node)

    def _is_implicit(self, value: ir.Expr, target: Type) -> bool:
        source, dialect = value.type, self._dialect
        constant = value.value if isinstance(value, ir.Const) else None
        match source, target:
            case (Interface(), _) | (_, Interface()):
                return isinstance(source, Interface) or constant == 0
            case Integer(), Bool():
                return source is ANY_INT and constant in (0, 1)
            case Integer(), Integer() if source.unit and target.unit:
                return source.family is target.family
            case Integer(), Integer():
                return not (source.unit or target.unit) or dialect.is_scl
            case Integer(), Real():
                return not source.unit
            case Real(), Integer():
                return dialect.converts_reals and not target.unit
            case String(), Integer():
                is_one = isinstance(constant, str) and len(constant) <= 1
                is_byte = is_character(target) or target.name == "BYTE"
                return is_byte and (is_one or (dialect.is_scl and constant is None))
            case (Bool(), Bool()) | (Real(), Real()) | (String(), String()):
                return True
        is_moment = any(getattr(k, "family", None) is Family.MOMENT for k in (source, target))
        if is_moment and (is_dtl(source) or is_dtl(target)):
            return True
        return same(source, target) or (is_character(source) and isinstance(target, String))

    def explicit(self, value: ir.Expr, target: Type, node: Node) -> ir.Expr:
        source, moment = value.type, self._layout.integer("LDT")
        if is_dtl(source) and not is_dtl(target):
            return self.explicit(apply(moment, calendar.from_dtl, value), target, node)
        if is_dtl(target) and not is_dtl(source):
            return apply(target, calendar.to_dtl, self.explicit(value, moment, node))
        match source, target:
            case String(), String():
                return self._cut(value, source, target)
            case Bool() | Integer() | Real(), String():
                return self._to_string(value, target)
            case String(), Bool() | Integer() | Real():
                return self._from_string(value, target, target)
            case Integer(is_bcd=True, size=2), Integer(family=Family.BITS, size=2):
                return apply(target, calendar.encode_bcd, value, 2)
            case Integer(family=Family.BITS, size=2), Integer(is_bcd=True, size=2):
                return apply(target, calendar.decode_bcd, value, 2)
            case Integer(), Integer():
                return wrap(self._rescaled(value, source, target), target)
            case Integer(family=Family.BITS), Real() if self._moves_bits(source, target):
                return apply(target, numbers.real_of_bits, value, target.size)
            case Real(), Integer(family=Family.BITS) if self._moves_bits(source, target):
                return apply(target, numbers.bits_of_real, value, target.size)
            case Bool() | Integer() | Real(), Bool() | Integer() | Real():
                return self._by_value(value, target)
        if same(source, target):
            return value
        raise node.error(f"{source.name} cannot be converted to {target.name}")

    def _moves_bits(self, source: Type, target: Type) -> bool:
        return self._dialect.is_scl and source.size == target.size

    def _by_value(self, value: ir.Expr, target: Type) -> ir.Expr:
        source = value.type
        if isinstance(target, Bool):
            if isinstance(source, Bool):
                return value
            if isinstance(source, Integer) and self._dialect.is_scl:  # the lowest bit
                value = exact("AND", value, 1)
            if isinstance(value, ir.Const):
                return ir.Const(target, bool(value.value))
            return ir.Compare(target, "<>", value, whole(0))
        if isinstance(target, Real):
            fit = numbers.single if target.size == 4 else float
            if isinstance(value, ir.Const) and abs(value.value) < 1e308:
                return ir.Const(target, fit(value.value))
            return (
                value
                if isinstance(source, Real) and source.size == target.size
                else apply(target, fit, value)
            )
        assert isinstance(target, Integer)
        if isinstance(source, Real):
            to_even = self._dialect.rounds_to_even
            return apply(target, numbers.rounded, ir.UNSURE, value, target, to_even)
        return wrap(value, target)

    def _rescaled(self, value: ir.Expr, source: Integer, target: Integer) -> ir.Expr:
        """Times keep their meaning. To and from a number, they keep their count."""
        if not (source.unit and target.unit):
            return value
        if source.family is Family.MOMENT and target.family is not Family.MOMENT:
            moment = exact("*", value, source.unit)
            clock = exact("MOD", moment, DAY)
            day = exact("*", exact("/", moment, DAY), DAY)
            value = exact("-", day, target.epoch) if target.family is Family.DATE else clock
            return exact("/", value, target.unit)
        shift = source.epoch - target.epoch
        common = gcd(source.unit, target.unit, shift)
        value = exact("+", exact("*", value, source.unit // common), shift // common)
        return exact("/", value, target.unit // common)

    def _cut(self, value: ir.Expr, source: String, target: String) -> ir.Expr:
        if isinstance(value, ir.Const):
            text = value.value if target.header else value.value.partition("\0")[0]
            value = ir.Const(target, text[: target.length])
        elif source.length > target.length or isinstance(value, ir.Pointee):
            value = apply(target, texts.left, value, target.length)
        if source.width > target.width:
            return apply(target, texts.narrow, value)
        return value

    def _to_string(self, value: ir.Expr, target: String) -> ir.Expr:
        source = value.type
        if isinstance(source, Enumeration) and source.prints_names:
            return apply(target, texts.name_of, value, source)
        if is_character(source):
            return apply(target, texts.of_character, value, target)
        is_signed = isinstance(source, Real) or getattr(source, "is_signed", False)
        if self._dialect.is_scl and is_signed and not getattr(source, "unit", 0):
            return apply(target, texts.with_sign, ir.UNSURE, value, source)
        return apply(target, texts.of_value, value, source)

    def _from_string(self, value: ir.Expr, reading: Type, target: Type) -> ir.Expr:
        if isinstance(value, ir.Const):
            return ir.Const(target, texts.to_value(value.value, reading))
        return apply(target, texts.to_value, value, reading)
