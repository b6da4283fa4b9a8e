"""A layer of the binder: functions that no signature can describe, such as ADR and INT_TO_BYTE."""

import re
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any

from identlab.st import ir
from identlab.st.meaning.calls import Calls
from identlab.st.meaning.conversions import apply, exact, whole, wrap
from identlab.st.meaning.operators import COMPARISONS
from identlab.st.runtime import numbers, pointers
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Name, Node
from identlab.st.types import (
    ANY_INT,
    BOOL,
    Array,
    Integer,
    Interface,
    OpenArray,
    Pointer,
    Real,
    Type,
    is_reference,
)

_OPERATORS = {
    **{"ADD": "+", "SUB": "-", "MUL": "*", "DIV": "/", "MOD": "MOD", "EXPT": "**"},
    **{"AND": "AND", "OR": "OR", "XOR": "XOR", "T_ADD": "+", "T_SUB": "-", "T_DIFF": "-"},
    **dict(zip(("EQ", "NE", "LT", "LE", "GT", "GE"), COMPARISONS, strict=True)),
    **{"CONCAT_DATE_TOD": "+", "T_COMBINE": "+", "MULTIME": "*", "DIVTIME": "/"},
}
_TYPED_OPERATOR = re.compile(
    r"(ADD|SUB|MUL|DIV|EQ|NE|LT|LE|GT|GE)_(?:STRNG|(?:L?TIME|TOD|DT|DATE)(?:_\w+)?)"
)
_OLD_NAMES = {  # of STEP 7
    **{f"{short}_STRNG": f"{name}_TO_STRING" for short, name in (("I", "INT"), ("DI", "DINT"))},
    **{f"STRNG_{short}": f"STRING_TO_{name}" for short, name in (("I", "INT"), ("DI", "DINT"))},
    **{f"DT_{name}": f"DT_TO_{name}" for name in ("TOD", "DATE")},
}
_CONVERSION = re.compile(r"(?:(\w+?)_)?TO_(\w+)")
_ROUNDING = re.compile(r"(?:L?REAL_)?(TRUNC|ROUND|CEIL|FLOOR)(?:_(\w+))?")


class Intrinsics(Calls):
    def intrinsic(self, key: str, node: tree.Call, hint: Type | None) -> ir.Expr | None:
        if special := self._specials().get(key):
            return special(node, hint)
        key = _OLD_NAMES.get(key, key)
        typed = _TYPED_OPERATOR.fullmatch(key)
        if operator := _OPERATORS.get(typed[1] if typed else key):
            return self._operator(operator, node, hint)
        return self._conversion(key, node, hint) or self._rounding(key, node, hint)

    def _specials(self) -> dict[str, Callable[[tree.Call, Type | None], ir.Expr]]:
        """Those that look at a variable or a type, and not only at a value."""
        found: dict[str, Callable[[tree.Call, Type | None], ir.Expr]] = {
            "SEL": self._select,
            "MUX": self._multiplex,
            "MOVE": lambda node, hint: self.value(self._exactly(node, "IN")[0], hint),
            "LOWER_BOUND": lambda node, _: self._bound(node, 0),
            "UPPER_BOUND": lambda node, _: self._bound(node, 1),
            "REF": self._adr,
        }
        if self.dialect.is_scl:
            return found
        return found | {
            **dict.fromkeys(("ADR", "ADRINST"), self._adr),
            **dict.fromkeys(("SIZEOF", "XSIZEOF"), self._size_of),
            **dict.fromkeys(("__QUERYINTERFACE", "__QUERYPOINTER"), self._query),
            "__ISVALIDREF": self._is_valid_reference,
        }

    def _exactly(self, node: tree.Call, *names: str) -> list[Node]:
        given = self.arguments(node, names)
        for name in (name for name in names if name not in given):
            raise node.error(f"the call of {tree.spelling(node.callee)} lacks {name}")
        return [given[name] for name in names]

    def _several(self, node: tree.Call, least: int) -> list[Node]:
        """IN1, IN2 and so on, in the order of their numbers."""

        def number(each: Node) -> int:
            name = tree.spelling(each.target) if isinstance(each, tree.Assignment) else ""
            return (
                2**30
                if name.upper() == "INELSE"
                else int("0" + name[2:6] if name[2:].isdigit() else -1)
            )

        named = sorted(node.arguments, key=number)
        values = [each.value if isinstance(each, tree.Assignment) else each for each in named]
        if len(values) < least or None in values:
            raise node.error(f"{tree.spelling(node.callee)} needs at least {least} arguments")
        return [each for each in values if each]

    def _operator(self, operator: str, node: tree.Call, hint: Type | None) -> ir.Expr:
        values = [self.value(each) for each in self._several(node, 2)]
        binary = self.program.operators.binary
        if operator in COMPARISONS:
            values = [binary(operator, left, right, node) for left, right in pairwise(values)]
            operator = "AND"
        return reduce(lambda left, right: binary(operator, left, right, node, hint), values)

    def _type_named(self, word: str, node: Node) -> Type | None:
        if word in ("STRING", "WSTRING"):
            return self.layout.string(self.dialect.longest_text, len(word) - 5)
        if word == "DTL" or word in ("DB_ANY", "BLOCK_DB"):
            found = self.lookup(Name(node.site, word, '"'))
            return found if isinstance(found, Type) else None
        return self.layout.elementary.get(word)

    def _conversion(self, key: str, node: tree.Call, hint: Type | None) -> ir.Expr | None:
        match = _CONVERSION.fullmatch(key)
        if match is None:
            return None
        words = [
            re.sub(r"^(\w+_)?BCD(16|32)?$|^BCD_(\w+)$", "BCD", w or "") for w in match.groups()
        ]
        source, target = (self._type_named(word, node) for word in words)
        is_open = words[0] in ("", "ANY", "ANY_NUM", "BCD")
        if not (source or is_open) or not (target or words[1] == "BCD"):
            return None
        argument = self._exactly(node, "IN")[0]
        if source and not is_open:
            value = self.value_as(argument, source)
        else:
            value = self.program.operators.typed(self.value(argument))
        if target is None:
            packed = self.layout.bits(
                1 if self.dialect.first_character == 0 else max(value.type.size, 2)
            )
            return apply(packed, numbers.to_bcd, value, packed)
        if words[0] == "BCD":
            value = apply(self.layout.integer("LINT"), numbers.from_bcd, self.integer(argument))
        return self.convert.explicit(value, target, node)

    def _rounding(self, key: str, node: tree.Call, hint: Type | None) -> ir.Expr | None:
        match = _ROUNDING.fullmatch(key)
        named = self.layout.elementary.get(match[2] or "") if match else None
        if match is None or (match[2] and not isinstance(named, Integer | Real)):
            return None
        value = self.value_as(self._exactly(node, "IN")[0], self.layout.elementary["LREAL"])
        is_wide = type(hint) is Integer and hint.size == 8
        kind = (
            named
            if isinstance(named, Integer)
            else self.layout.integer("LINT" if is_wide else "DINT")
        )
        return apply(kind, numbers.to_whole, ir.UNSURE, value, kind, match[1])

    def _select(self, node: tree.Call, hint: Type | None) -> ir.Expr:
        test, *nodes = self._exactly(node, "G", "IN0", "IN1")
        kind, (first, second) = self._alike(nodes, hint)
        return ir.Choose(kind, self.value_as(test, BOOL), second, first)

    def _multiplex(self, node: tree.Call, hint: Type | None) -> ir.Expr:
        selector, *nodes = self._several(node, 2)
        kind, values = self._alike(nodes, hint)
        has_else = "INELSE" in (
            tree.spelling(getattr(a, "target", a)).upper() for a in node.arguments
        )
        ends_open = has_else or not self.dialect.counts_strings
        return apply(kind, numbers.multiplex, self.integer(selector), ends_open, *values)

    def _alike(self, nodes: list[Node], hint: Type | None) -> tuple[Type, list[ir.Expr]]:
        values = [self.value(each, hint) for each in nodes]
        kind = self.program.operators.common(values, hint)
        is_open = all(value.type is ANY_INT for value in values)
        kind = (
            hint
            if hint and (is_open or isinstance(hint, Interface)) and hint is not ANY_INT
            else kind
        )
        return kind, [self.fitted(v, kind, each) for v, each in zip(values, nodes, strict=True)]

    def _bound(self, node: tree.Call, end: int) -> ir.Expr:
        array, dimension = self._exactly(node, "ARR", "DIM")
        value = self.value(array)
        if not isinstance(value.type, Array | OpenArray):
            raise array.error(f"this is {value.type.name}, but an array is needed")
        bounds = self.bounds(self.in_memory(value, node.site))
        rank, kind = whole(len(bounds)), self.layout.integer("DINT")
        number = self.checked(self.integer(dimension), whole(1), rank, "the dimensions ", node)
        if isinstance(number, ir.Const):
            return wrap(bounds[number.value][end], kind)
        return apply(kind, numbers.multiplex, number, False, *(pair[end] for pair in bounds))

    def _adr(self, node: tree.Call, hint: Type | None) -> ir.Expr:
        value = self.value(argument := self._exactly(node, "IN")[0])
        if isinstance(value, ir.Slice) or not isinstance(value, ir.Place | ir.Const):
            raise argument.error("only a variable has an address")
        return self.address_of(value, self.layout.pointer(value.type), node)

    def _size_of(self, node: tree.Call, hint: Type | None) -> ir.Expr:
        argument = self._exactly(node, "IN")[0]
        if isinstance(argument, tree.PointerType):
            return whole(self.dialect.pointer_size)
        meaning = self.meaning(argument)
        kind = meaning if isinstance(meaning, Type) else self.as_value(meaning, argument).type
        if isinstance(kind, OpenArray) and isinstance(meaning, ir.Place):
            size: ir.Expr = whole(kind.element.size)
            for low, high in self.bounds(meaning):
                size = exact("*", exact("+", exact("-", high, low), 1), size)
            return wrap(size, self.layout.integer("UDINT"))
        return whole(
            self.program.operators.typed(meaning).type.size
            if kind is ANY_INT and isinstance(meaning, ir.Expr)
            else kind.size
        )

    def _is_valid_reference(self, node: tree.Call, hint: Type | None) -> ir.Expr:
        value = self.value(self._exactly(node, "IN")[0])
        if not (isinstance(value, ir.Pointee) and is_reference(value.pointer.type)):
            raise node.error("__ISVALIDREF needs a REFERENCE")
        return ir.Compare(BOOL, "<>", value.pointer, whole(0))

    def _query(self, node: tree.Call, hint: Type | None) -> ir.Expr:
        source, target = self._exactly(node, "SOURCE", "TARGET")
        value, place = self.value(source), self.place(target)
        kind = place.type
        if not isinstance(value.type, Interface) or not isinstance(kind, Interface | Pointer):
            raise node.error("this needs an interface, and then an interface or a pointer")

        def fits(block: Any) -> bool:
            return isinstance(kind, Pointer) or self.symbols.conforms(block.scope[0], kind.declared)

        found = apply(kind, pointers.if_instance, ir.CPU, value, fits)
        return ir.Then(
            BOOL, [ir.Assign(kind, place, found)], ir.Compare(BOOL, "<>", place, whole(0))
        )
