"""A layer of the binder: calls of functions, methods and blocks."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from operator import getitem

from identlab.st import ir
from identlab.st.errors import nearest
from identlab.st.meaning.conversions import apply
from identlab.st.meaning.declared import PINS
from identlab.st.meaning.expressions import Expressions
from identlab.st.meaning.names import Meaning, Member
from identlab.st.meaning.symbols import members_named
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Declaration, Name, Node, Unit
from identlab.st.types import (
    BOOL,
    OBJECT,
    VOID,
    Block,
    OpenArray,
    Scope,
    Type,
    Variant,
    is_reference,
    same,
)

BODY = ""  # the key of a block's own code, among those of its methods
_OUR_LIBRARIES = re.compile(r"Standard(64)?|Tc2_\w+|SysMem|SysTime\w*|__SYSTEM", re.IGNORECASE)
SUPPLY_IT = "write it in ST or Python, and add that file"
_NOTHING = ir.Const(VOID, None)


@dataclass
class Pin:
    declaration: Declaration
    scope: Scope
    type: Type

    @property
    def is_passed(self) -> bool:
        return self.declaration.section != "VAR_OUTPUT" or self.is_shared

    @property
    def is_returned(self) -> bool:
        return self.declaration.section != "VAR_INPUT" and not self.is_shared

    @property
    def is_shared(self) -> bool:
        """Whether the callee works on the caller's own variable."""
        if isinstance(self.declaration.type, tree.PointerType):
            return self.declaration.section == "VAR_IN_OUT" and is_reference(self.type)
        return is_reference(self.type) or isinstance(self.type, Variant | OpenArray)


def uses_eno(unit: Unit) -> bool:
    names = {node.key for node in tree.walk(unit.body) if isinstance(node, Name)}
    return bool(names & {"ENO", "OK"} - {each.name.key for each in unit.variables})


class Calls(Expressions):
    @abstractmethod
    def call_library(self, name: Name, node: tree.Call, hint: Type | None) -> ir.Expr: ...

    @abstractmethod
    def default(self, pin: Pin, node: Node) -> ir.Expr: ...

    def pins(self, scope: Scope, only_own: bool = True) -> list[Pin]:
        scopes = [scope] if only_own else [scope[at:] for at in reversed(range(len(scope)))]
        return [
            Pin(each, inner, self.types.or_missing(each, inner))
            for inner in scopes
            for each in inner[0].variables
            if each.section in PINS and not isinstance(each.location, Name)
        ]

    def has_eno(self, unit: Unit) -> bool:
        return self.dialect.counts_strings and uses_eno(unit)

    def result_type(self, scope: Scope) -> Type:
        return self.types.of(scope[0].type, scope) if scope[0].type else VOID

    def call(self, node: tree.Call, hint: Type | None) -> ir.Expr:
        callee = self._callee(node.callee)
        if isinstance(callee, Name):
            return self.call_library(callee, node, hint)
        if isinstance(callee, Member) and callee.unit.kind == "PROPERTY":
            callee = self.read_property(callee, node)
        if isinstance(callee, Unit) and callee.kind == "FUNCTION":
            return self._call_function((callee,), None, node)
        if isinstance(callee, Member) and callee.unit.kind == "METHOD":
            return self._call_function(callee.scope, callee, node)
        if isinstance(callee, Member):
            return self._call_block(callee, node)
        if isinstance(callee, ir.Place) and isinstance(callee.type, Block):
            return self._call_block(
                Member(callee, callee.type.scope, self.actual_type(callee)), node
            )
        name = tree.spelling(node.callee)
        if isinstance(callee, Block):
            raise node.error(f"{name} is a function block: declare an instance, and call that")
        raise node.error(f"{name} cannot be called")

    def _callee(self, node: Node) -> Meaning | Name:
        """A Name is left to the library."""
        if isinstance(node, tree.Dotted) and self.is_library_name(node.owner):
            return self._callee(self._without_library(node))
        if isinstance(node, tree.Dotted) and isinstance(node.owner, Name) and self.dialect.is_scl:
            return self.meaning(node.name if isinstance(self.lookup(node.owner), Block) else node)
        if not isinstance(node, Name):
            return self.meaning(node)
        if node.key in self.program.outside.supplied and not node.site.text.is_ours:
            return node
        # A variable may be named like a function, as the function's own result is.
        found = self.lookup(node)
        is_block = isinstance(getattr(found, "type", found), Block)
        if found and (is_block or isinstance(found, Unit | Member)):
            return found
        if self.actual and any(members_named(self.scope, node.key)):
            return self.member(self.this(node), node)
        unit = self.symbols.unit(node)
        return unit if unit and unit.kind == "FUNCTION" else node

    def _without_library(self, node: tree.Dotted) -> Name:
        """Another library's LEN or MemMove may differ from ours."""
        name = node.name
        is_users = name.key in self.program.outside.supplied or self.symbols.declares(name)
        if is_users or _OUR_LIBRARIES.fullmatch(tree.spelling(node.owner)):
            return name
        whole = Name(name.site, tree.spelling(node))
        if whole.key in self.program.outside.builtins:
            return whole
        raise self.symbols.unknown(whole, "function", SUPPLY_IT)

    def arguments(self, node: tree.Call, names: Sequence[str], outputs: int = 0) -> dict[str, Node]:
        """By key. The last `outputs` of `names` can be given only by name."""
        keys, given = [name.upper() for name in names], dict[str, Node]()
        callee, free = tree.spelling(node.callee), keys[: len(keys) - outputs]
        for at, argument in enumerate(node.arguments):
            key, value = free[at] if at < len(free) else "", argument
            if isinstance(argument, tree.Assignment):
                target = argument.target
                if isinstance(target, tree.Unary) and argument.value:  # NOT Q => x
                    raise argument.error("NOT before an output is not supported")
                key = target.key if isinstance(target, Name) else ""
                if key not in (*keys, "EN", "ENO"):
                    name = tree.spelling(target)
                    raise argument.error(f"{callee} has no pin {name}{nearest(name, names)}")
                if argument.value is None:
                    continue
                value = argument.value
            if not key:
                raise argument.error(f"{callee} takes {len(free)} arguments, and this is one more")
            if given.setdefault(key, value) is not value:
                raise argument.error(
                    f"{tree.spelling(getattr(argument, 'target', argument))} is given twice"
                )
        return given

    def _wired(self, node: tree.Call, pins: list[Pin]) -> dict[str, Node]:
        ordered = sorted(pins, key=lambda pin: pin.declaration.section == "VAR_OUTPUT")
        outputs = {p.declaration.name.key for p in pins if p.declaration.section == "VAR_OUTPUT"}
        inputs = {p.declaration.name.key for p in pins if p.declaration.section == "VAR_INPUT"}
        for each in node.arguments:
            if isinstance(each, tree.Assignment) and isinstance(each.target, Name):
                key, is_arrow = each.target.key, each.operator == "=>"
                if key in (inputs if is_arrow else () if self.dialect.is_scl else outputs):
                    side, sign = ("input", ":=") if is_arrow else ("output", "=>")
                    raise each.error(f"{each.target.text} is an {side}: write {sign}")
        return self.arguments(node, [pin.declaration.name.text for pin in ordered], len(outputs))

    def _passed(self, pin: Pin, argument: Node) -> ir.Expr:
        kind, declaration = self._known_type(pin), pin.declaration
        value = self.value(argument, getattr(kind, "target", kind) if is_reference(kind) else kind)
        if declaration.section != "VAR_INPUT" and not declaration.is_constant:
            is_readable = isinstance(value, ir.Static) or isinstance(kind, Variant)
            value = value if is_readable else self.writable(value, argument)
            if pin.is_returned and not same(value.type, kind):
                raise argument.error(
                    f"this is {value.type.name}, but a variable of {kind.name} is needed"
                )
            if isinstance(value, ir.Local) and pin.is_returned:
                value.variable.is_undefined = False  # it may be meant as an output
        return self.on_line(self.fitted(value, kind, argument), argument)

    def _known_type(self, pin: Pin) -> Type:
        return self.types.of_variable(pin.declaration, pin.scope)

    def _invoke(
        self, scope: Scope, member: Member | None, arguments: list[ir.Expr], key: str
    ) -> ir.Invoke:
        if member and member.actual is None:
            return ir.Invoke(OBJECT, key, member.instance, arguments)
        routine = self.routine(scope, member.actual if member else None)
        return ir.Invoke(OBJECT, routine, member.instance if member else None, arguments)

    def _call_function(self, scope: Scope, member: Member | None, node: tree.Call) -> ir.Expr:
        unit, pins, result = scope[0], self.pins(scope), self.result_type(scope)
        if result is not VOID and self.dialect.is_scl:
            declaration = Declaration(
                unit.site, Name(unit.site, "RET_VAL"), None, section="VAR_OUTPUT"
            )
            given = self._wired(node, [*pins, Pin(declaration, scope, result)])
        else:
            given = self._wired(node, pins)
        is_by_order = not any(isinstance(each, tree.Assignment) for each in node.arguments)
        arguments = []
        for pin in (pin for pin in pins if pin.is_passed):
            declaration = pin.declaration
            if argument := given.get(declaration.name.key):
                arguments.append(self._passed(pin, argument))
            elif declaration.section == "VAR_IN_OUT" or (
                is_by_order and declaration.section == "VAR_INPUT" and not declaration.initial
            ):
                raise node.error(f"the call of {unit.name.text} lacks {declaration.name.text}")
            else:
                arguments.append(self.default(pin, node))
        invoke = self._invoke(scope, member, arguments, unit.name.key)
        returned = [("RET_VAL", result)]
        returned += [(p.declaration.name.key, p.type) for p in pins if p.is_returned]
        returned += [("ENO", BOOL)] * self.has_eno(unit)
        value = self._with_outputs(invoke, returned, given, pins)
        if is_reference(result):
            return ir.Pointee(getattr(result, "target", VOID), f"{unit.name.text}()", value)
        return value

    def _with_outputs(
        self,
        invoke: ir.Invoke,
        returned: list[tuple[str, Type]],
        given: dict[str, Node],
        pins: list[Pin],
    ) -> ir.Expr:
        own = {pin.declaration.name.key for pin in pins}
        result, extras = returned[0][1], given.keys() & {"EN", "ENO", "RET_VAL"} - own
        if len(returned) == 1 and not extras:
            invoke.type = result
            return invoke
        results = self.temporary(OBJECT)
        values = {key: apply(kind, getitem, results, n) for n, (key, kind) in enumerate(returned)}
        value: ir.Expr = (
            apply(result, getitem, results, 0) if returned[1:] else ir.Then(result, [], results)
        )
        outputs = {"ENO": ir.Const(BOOL, True), **values}
        outputs = {
            key: each for key, each in outputs.items() if key in dict(returned[1:]) or key in extras
        }
        if "RET_VAL" in extras:
            outputs["RET_VAL"] = value
        steps: list[ir.Expr] = [ir.Assign(OBJECT, results, invoke)]
        steps += (
            self.store(self.meaning(given[k]), v, given[k])
            for k, v in outputs.items()
            if k in given
        )
        return self.enabled(ir.Then(result, steps, value), given, extras)

    def enabled(self, call: ir.Expr, given: dict[str, Node], extras: set[str]) -> ir.Expr:
        if "EN" not in extras:
            return call
        steps = [
            self.store(self.meaning(given[k]), ir.Const(BOOL, False), given[k])
            for k in extras & {"ENO"}
        ]
        skipped = ir.Then(
            call.type, steps, _NOTHING if call.type is VOID else self.temporary(call.type)
        )
        return ir.Choose(call.type, self.value_as(given["EN"], BOOL), call, skipped)

    def _call_block(self, member: Member, node: tree.Call) -> ir.Expr:
        """Its own code, or an action. Both take the block's pins."""
        instance, steps = member.instance, list[ir.Expr]()
        block = instance.type
        assert isinstance(block, Block)
        if node.arguments and isinstance(instance, ir.Element | ir.Pointee):  # find it only once
            pointer = self.temporary(self.layout.pointer(block))
            steps.append(
                ir.Assign(pointer.type, pointer, self.address_of(instance, pointer.type, node))
            )
            instance = ir.Pointee(block, instance.name, pointer)
        pins = self.pins(block.scope, only_own=False)
        is_action = member.unit.kind == "ACTION"
        needs_all = not (is_action or self.dialect.is_scl or isinstance(instance, ir.This))
        given, after = self._wired(node, pins), list[ir.Expr]()
        for pin in pins:
            declaration = pin.declaration
            if (argument := given.get(declaration.name.key)) is None:
                if declaration.section == "VAR_IN_OUT" and needs_all:
                    raise node.error(f"the call of {instance.name} lacks {declaration.name.text}")
                continue
            place = self.variable(declaration, pin.scope, self.refreshed(instance, declaration))
            if pin.is_passed:
                slot = place.pointer if isinstance(place, ir.Pointee) else place
                assert isinstance(slot, ir.Place)
                steps.append(ir.Assign(pin.type, slot, self._passed(pin, argument)))
            if pin.is_returned:
                after.append(self.store(self.meaning(argument), place, argument))
        key = member.unit.name.key if is_action else BODY
        invoke = self._invoke(member.scope, Member(instance, member.scope, member.actual), [], key)
        extras = given.keys() & {"EN", "ENO"} - {pin.declaration.name.key for pin in pins}
        if "ENO" in extras:
            eno = apply(BOOL, _eno_of, invoke)
            steps.append(self.store(self.meaning(given["ENO"]), eno, given["ENO"]))
        else:
            steps.append(invoke)
        return self.enabled(ir.Then(VOID, [*steps, *after], _NOTHING), given, extras)

    # Properties

    def _accessor(self, member: Member, word: str) -> Scope | None:
        """A property that overrides another may leave one of the two to that."""
        key = member.unit.name.key
        for at, unit in enumerate(member.scope[1:], 1):
            for owner in (each for each in unit.members if each.name.key == key):
                for accessor in (each for each in owner.members if each.kind == word):
                    return (accessor, owner, *member.scope[at:])
        return None

    def read_property(self, member: Member, node: Node) -> ir.Expr:
        name, scope = member.unit.name, self._accessor(member, "GET")
        if scope is None:
            raise node.error(f"the property {name.text} cannot be read: it has no GET")
        invoke = self._invoke(scope, member, [], f"GET {name.key}")
        invoke.type = kind = self.result_type(member.scope)
        return (
            ir.Pointee(getattr(kind, "target", VOID), name.text, invoke)
            if is_reference(kind)
            else invoke
        )

    def write_property(self, member: Member, value: ir.Expr, node: Node) -> ir.Expr:
        name, scope, kind = (
            member.unit.name,
            self._accessor(member, "SET"),
            self.result_type(member.scope),
        )
        if scope is None and is_reference(kind):
            return self.store(self.read_property(member, node), value, node)
        if scope is None:
            raise node.error(f"the property {name.text} cannot be written: it has no SET")
        return self._invoke(scope, member, [self.fitted(value, kind, node)], f"SET {name.key}")


def _eno_of(results: tuple[None, bool] | None) -> bool:
    return results is None or results[1]
