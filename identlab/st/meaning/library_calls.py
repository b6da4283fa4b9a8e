"""The binder's fourth layer: calls of what the PLC itself offers, and of the user's Python."""

import inspect
import re
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any

from identlab.st import ir, library
from identlab.st.dialects import DIALECTS
from identlab.st.meaning.calls import Calls
from identlab.st.meaning.conversions import apply, exact, is_character, whole, wrap
from identlab.st.meaning.operators import COMPARISONS
from identlab.st.runtime import builtins, numbers, pointers, supplied
from identlab.st.runtime.builtins import Builtin
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Name, Node
from identlab.st.types import (
    ANY_INT,
    BOOL,
    OBJECT,
    TYPE_ID,
    VOID,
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
_CONVERSION = re.compile(r"(?:(\w+?)_)?TO_(\w+)")
_ROUNDING = re.compile(r"(?:L?REAL_)?(TRUNC|ROUND|CEIL|FLOOR)(?:_(\w+))?")
_UNSUPPORTED = {"__NEW": "dynamic memory", "__DELETE": "dynamic memory"}
_RESULTS = {bool: "BOOL", int: "LINT", float: "LREAL"}


class LibraryCalls(Calls):
    def call_library(self, name: Name, node: tree.Call, hint: Type | None) -> ir.Expr:
        key, outside = name.key, self.program.outside
        if key in outside.supplied and not name.site.text.is_ours:
            return self._call_python(outside.supplied[key], node, hint)
        if key in outside.builtins:
            return self._call_builtin(outside.builtins[key], node, hint)
        if special := self._specials().get(key):
            return special(node, hint)
        if operator := _OPERATORS.get(m[1] if (m := _TYPED_OPERATOR.fullmatch(key)) else key):
            return self._operator(operator, node, hint)
        if found := self._conversion(key, node, hint) or self._rounding(key, node, hint):
            return found
        if key in _UNSUPPORTED:
            raise name.error(f"{_UNSUPPORTED[key]} is not supported, so {name.text} cannot run")
        remedy = "write it in ST or Python, and add that file"
        for other in DIALECTS.values():
            if key in library.functions(other):
                remedy = f"{other.name} has it, but these files are read as {self.dialect.name}"
        raise self.symbols.unknown(name, "function", remedy, outside.builtins)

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

    # Functions with a signature

    def _call_builtin(self, builtin: Builtin, node: tree.Call, hint: Type | None) -> ir.Expr:
        parameters = builtin.parameters(len(node.arguments))
        spellings = {alias: names[0] for names, _ in parameters for alias in names}
        renamed = [_renamed(each, spellings) for each in node.arguments]
        names = [names[0] for names, _ in parameters]
        given = self.arguments(tree.Call(node.site, node.callee, renamed), [*names, "RET_VAL"], 1)
        values = []
        for name, (_, word) in zip(names, parameters, strict=True):
            if name not in given and not word.endswith("?"):
                raise node.error(f"the call of {tree.spelling(node.callee)} lacks {name}")
            inner = hint if word == builtin.result else self.layout.elementary.get(word)
            values.append(self.value(given[name], inner) if name in given else whole(0))
        words = [word.rstrip("?") for _, word in parameters]
        generic = self._generic_type(builtin, words, values, node, hint)
        arguments = [
            self._argument(value, word, generic, given.get(name, node))
            for name, value, word in zip(names, values, words, strict=True)
        ]
        services = {"cpu": ir.CPU, "unsure": ir.UNSURE, "kind": generic}
        kinds = {"": VOID, "TYPE": TYPE_ID, **self.layout.elementary}
        result = kinds.get(builtin.result, generic)
        call: ir.Expr = apply(
            result, builtin.function, *map(services.get, builtin.services), *arguments
        )
        if isinstance(result, Real) and result.size == 4:
            call = apply(result, numbers.single, call)
        extras = given.keys() - names
        if not extras:
            return call
        copy = self.temporary(OBJECT if result is VOID else result)
        outputs: dict[str, ir.Expr] = {"ENO": ir.Const(BOOL, True), "RET_VAL": copy}
        stores = [
            self.store(self.meaning(given[k]), v, given[k])
            for k, v in outputs.items()
            if k in extras
        ]
        return self.enabled(
            ir.Then(result, [ir.Assign(copy.type, copy, call), *stores], copy), given, extras
        )

    def _generic_type(
        self,
        builtin: Builtin,
        words: list[str],
        values: list[ir.Expr],
        node: Node,
        hint: Type | None,
    ) -> Type:
        word = next((each for each in words if each in builtins.GENERICS), "")
        group = [value for value, each in zip(values, words, strict=True) if each == word]
        if word == "TEXT":
            is_wide = any(getattr(v.type, "width", 1) == 2 or v.type.name == "WCHAR" for v in group)
            longest = max(getattr(value.type, "length", 0) for value in group)
            is_limited = not (is_wide or self.dialect.counts_strings)
            length = max(self.dialect.longest_text, 0 if is_limited else longest)
            return self.layout.string(length, 1 + is_wide)
        if not group:
            return VOID
        if word == "BITS" and group[0].type is ANY_INT and type(hint) is not Integer:
            hint = self.layout.bits(4)
        kind = self.program.operators.common(group, hint)
        if word == "FLOAT" and not isinstance(kind, Real):
            kind = hint if isinstance(hint, Real) else self.layout.elementary["LREAL"]
        if word == "VALUE" and isinstance(kind, Integer) and kind.size < 4 and self.dialect.widens:
            is_calculated = any(isinstance(each, ir.Arithmetic) for each in group)
            kind = self.layout.integer("DINT") if is_calculated else kind
        allowed = {"BITS": Integer, "NUMBER": Integer | Real}.get(word, object)
        if not isinstance(kind, allowed) or isinstance(kind, Array):
            raise node.error(f"{builtin.name} cannot be applied to {kind.name}")
        return kind

    def _argument(self, value: ir.Expr, word: str, generic: Type, node: Node) -> ir.Expr:
        if word in ("VARIANT", "OUT"):
            if word == "OUT":
                self.writable(value, node)
            return apply(OBJECT, pointers.area, ir.CPU, self.variant_of(value, node))
        if word == "COUNT":
            return self.integer(node) if not isinstance(value.type, Integer) else value
        if word == "TEXT" and is_character(value.type):
            return self.convert.explicit(value, generic, node)
        return self.convert.implicit(value, self.layout.elementary.get(word, generic), node)

    def _call_python(
        self, function: Callable[..., Any], node: tree.Call, hint: Type | None
    ) -> ir.Expr:
        signature = inspect.signature(function, eval_str=True)
        given = self.arguments(node, list(signature.parameters))
        areas: list[ir.Expr] = []
        names = [name for name in signature.parameters if name.upper() in given]
        for name, parameter in signature.parameters.items():
            if name in names:
                argument = given[name.upper()]
                areas.append(self._argument(self.value(argument), "VARIANT", VOID, argument))
            elif parameter.default is parameter.empty:
                raise node.error(f"the call of {tree.spelling(node.callee)} lacks {name}")
        promised = signature.return_annotation
        result = self.layout.elementary.get(_RESULTS.get(promised, ""), hint or VOID)
        if promised is str:
            result = self.layout.string(self.dialect.longest_text, 1)
        elif hint is None and promised is signature.empty:
            result = OBJECT if self.is_statement(node) else self.layout.integer("LINT")
        return apply(result, supplied.call, ir.CPU, function, result, names, *areas)

    statement: Node | None = None

    def is_statement(self, node: Node) -> bool:
        return node is self.statement

    # Operators and conversions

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

    # Variables and types

    def _bound(self, node: tree.Call, end: int) -> ir.Expr:
        array, dimension = self._exactly(node, "ARR", "DIM")
        value = self.value(array)
        if not isinstance(value.type, Array | OpenArray):
            raise array.error(f"this is {value.type.name}, but an array is needed")
        bounds = self.bounds(self.in_memory(value, node.site))
        rank, kind = whole(len(bounds)), self.layout.integer("DINT")
        number = self._checked(self.integer(dimension), whole(1), rank, "the dimensions ", node)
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
            return isinstance(kind, Pointer) or self.conforms(block.scope[0], kind.declared)

        found = apply(kind, pointers.if_instance, ir.CPU, value, fits)
        return ir.Then(
            BOOL, [ir.Assign(kind, place, found)], ir.Compare(BOOL, "<>", place, whole(0))
        )


def _renamed(argument: Node, spellings: dict[str, str]) -> Node:
    """Vendors name the pins of the standard's functions differently."""
    match argument:
        case tree.Assignment(target=Name(key=key)) if key in spellings:
            name = Name(argument.site, spellings[key])
            return tree.Assignment(argument.site, argument.operator, name, argument.value)
    return argument
