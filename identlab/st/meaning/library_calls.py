"""A layer of the binder: calls of what the PLC itself offers, and of the user's Python."""

import inspect
from collections.abc import Callable
from typing import Any

from identlab.st import ir, library
from identlab.st.dialects import DIALECTS
from identlab.st.meaning.calls import SUPPLY_IT
from identlab.st.meaning.conversions import apply, is_character, whole
from identlab.st.meaning.intrinsics import Intrinsics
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
    Real,
    String,
    Type,
)

_UNSUPPORTED = {"__NEW": "dynamic memory", "__DELETE": "dynamic memory"}
_RESULTS = {bool: "BOOL", int: "LINT", float: "LREAL"}


class LibraryCalls(Intrinsics):
    statement: Node | None = None  # at hand

    def call_library(self, name: Name, node: tree.Call, hint: Type | None) -> ir.Expr:
        key, outside = name.key, self.program.outside
        if key in outside.supplied and not name.site.text.is_ours:
            return self._call_python(outside.supplied[key], node, hint)
        stem, _, suffix = key.rpartition("_")
        self.program.library_calls.add(key)
        if key in outside.builtins:
            return self._call_builtin(outside.builtins[key], node, hint)
        if stem in outside.builtins and (kind := self.layout.elementary.get(suffix)):  # SHL_WORD
            call = self._call_builtin(outside.builtins[stem], node, kind)
            return (
                call
                if isinstance(call.type, String) or stem in ("LEN", "FIND")
                else self.convert.explicit(call, kind, node)
            )
        if found := self.intrinsic(key, node, hint):
            return found
        if key in _UNSUPPORTED:
            raise name.error(f"{_UNSUPPORTED[key]} is not supported, so {name.text} cannot run")
        remedy = SUPPLY_IT
        for other in DIALECTS.values():
            if key in library.functions(other):
                remedy = f"{other.name} has it, but these files are read as {self.dialect.name}"
        raise self.symbols.unknown(name, "function", remedy, outside.builtins)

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
        is_wide = self.dialect.widens and (word == "VALUE" or builtin.name == "SHR")
        if is_wide and isinstance(kind, Integer) and kind.size < 4:
            inner = (each.value if isinstance(each, ir.OnLine) else each for each in group)
            is_calculated = any(getattr(each, "operator", "") in ("+", "-", "*") for each in inner)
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
            result = OBJECT if node is self.statement else self.layout.integer("LINT")
        return apply(result, supplied.call, ir.CPU, function, result, names, *areas)


def _renamed(argument: Node, spellings: dict[str, str]) -> Node:
    """Vendors name the pins of the standard's functions differently."""
    match argument:
        case tree.Assignment(target=Name(key=key)) if key in spellings:
            name = Name(argument.site, spellings[key])
            return tree.Assignment(argument.site, argument.operator, name, argument.value)
    return argument
