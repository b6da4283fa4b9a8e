"""The binder's first layer: what a name means."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from identlab.st import ir
from identlab.st.dialects import Choice
from identlab.st.errors import Site, SourceError, nearest
from identlab.st.meaning import addresses
from identlab.st.meaning.conversions import apply, whole
from identlab.st.meaning.declared import is_constant, is_relocated
from identlab.st.meaning.program import Program
from identlab.st.meaning.symbols import enum_keys, members_named, names_in
from identlab.st.runtime import numbers
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Declaration, Name, Unit
from identlab.st.types import (
    BOOL,
    Array,
    Block,
    Enumeration,
    Interface,
    Missing,
    OpenArray,
    Scope,
    String,
    Struct,
    Type,
    Variable,
    Variant,
    is_elementary,
    is_packed,
    is_reference,
)


@dataclass
class Member:
    """A method, property or action of an instance."""

    instance: ir.Place
    scope: Scope  # the member, its block, and what that extends
    actual: Block | None  # the instance's own type, if it is known before the run

    @property
    def unit(self) -> Unit:
        return self.scope[0]


Meaning = ir.Expr | Type | Unit | Member
"""A Unit is a function, or a list of global variables."""


class Names(ABC):
    def __init__(self, program: Program, scope: Scope = (), actual: Block | None = None) -> None:
        self.program, self.scope, self.actual = program, scope, actual
        self.dialect, self.symbols, self.types = program.dialect, program.symbols, program.types
        self.layout, self.convert = program.layout, program.convert
        self.known: dict[str, ir.Expr] = {}  # what needs no declaration, such as the result
        self.variables: list[Variable] = []
        self.prologue: list[ir.Statement] = []  # what gives them their first values
        self._locals: dict[Declaration, Variable] = {}

    @abstractmethod
    def value(self, node: tree.Node, hint: Type | None = None) -> ir.Expr: ...

    @abstractmethod
    def meaning(self, node: tree.Node, hint: Type | None = None) -> Meaning: ...

    @abstractmethod
    def routine(self, scope: Scope, actual: Block | None) -> ir.Routine: ...

    @abstractmethod
    def start_static(
        self, scope: Scope, source: Declaration | Unit
    ) -> Callable[[ir.Static], ir.Body]: ...

    def temporary(self, kind: Type, name: str = "a value") -> ir.Local:
        self.variables.append(Variable(name, kind))
        return ir.Local(kind, name, self.variables[-1])

    def local(self, declaration: Declaration, scope: Scope) -> ir.Local:
        if declaration not in self._locals:
            kind = self.types.or_missing(declaration, scope)
            self._locals[declaration] = Variable(declaration.name.text, kind, declaration)
            self.variables.append(self._locals[declaration])
        variable = self._locals[declaration]
        return ir.Local(variable.type, variable.name, variable)

    def this(self, node: tree.Node) -> ir.Place:
        if self.actual is None:
            raise node.error("this is known only while a block runs, and a constant is needed")
        return ir.This(self.actual, self.actual.name)

    # Plain names

    def lookup(self, name: Name, hint: Type | None = None) -> Meaning | None:
        is_global = name.mark == '"' and name.key not in self.known
        found = None if is_global else self._lookup_local(name)
        if found is None and name.mark != "#":
            found = self._lookup_global(name, hint)
        return self._lookup_local(name) if found is None and is_global else found

    def _lookup_local(self, name: Name) -> Meaning | None:
        if found := self.symbols.find(self.scope, name.key):
            return self.variable(*found, None)
        if name.key in self.known:
            return self.known[name.key]
        if self.actual and any(members_named(self.scope, name.key)):
            return self.member(self.this(name), name)
        for at, unit in enumerate(self.scope):
            for each in unit.variables:
                if each.type and name.key in enum_keys(each.type):
                    return self.member(self.types.of(each.type, self.scope[at:]), name)
        return None

    def _lookup_global(self, name: Name, hint: Type | None) -> Meaning | None:
        if isinstance(hint, Enumeration) and name.key in hint.by_key:
            return self.member(hint, name)
        if declaration := self.symbols.global_variable(name):
            return self.variable(declaration, (self.symbols.lists[declaration],), None)
        if unit := self.symbols.unit(name):
            return self.of_unit(unit)
        if enums := self.symbols.enums_with(name):
            values = [self.member(self.types.of_unit(each), name) for each in enums]
            if len({getattr(each, "value", None) for each in values}) > 1:
                owners = " or ".join(f"{each.name.text}.{name.text}" for each in enums[:3])
                raise name.error(f"{name.text} has several meanings: write {owners}")
            return values[0]
        if name.key in ("NULL", "NIL"):
            return whole(0)
        return None if name.mark else self.layout.elementary.get(name.key)

    def of_unit(self, unit: Unit) -> Meaning:
        if unit.kind in ("PROGRAM", "DATA_BLOCK"):
            kind, start = self.types.of_unit(unit), self.start_static((), unit)
            return self.program.static(unit, unit.name.text, kind, unit.site, start)
        is_type = unit.kind in ("TYPE", "FUNCTION_BLOCK", "INTERFACE")
        return self.types.of_unit(unit) if is_type else unit

    def unknown(self, name: Name) -> SourceError:
        if name.mark == "#" and self.symbols.declares(name):
            return name.error(f'{name.text} is global: write "{name.text}" without the #')
        return self.symbols.unknown(
            name, "variable", "declare it, or add its file", names_in(self.scope)
        )

    # Variables

    def variable(self, declaration: Declaration, scope: Scope, owner: ir.Place | None) -> ir.Expr:
        """`owner` is the instance, if it is not the one that runs."""
        section, name = declaration.section, declaration.name
        if section == "VAR_EXTERNAL":
            found = self._lookup_global(name, None)
            if not isinstance(found, ir.Expr):
                raise self.symbols.unknown(name, "global variable", "add the file that declares it")
            return found
        if is_constant(declaration) and (constant := self._constant(declaration, scope)):
            return constant
        if is_relocated(declaration):
            return self._relocated(declaration, scope, owner)
        if is_constant(declaration) or section in ("VAR_GLOBAL", "VAR_STAT"):
            kind, start = (
                self.types.of_variable(declaration, scope),
                self.start_static(scope, declaration),
            )
            static = self.program.static(declaration, name.text, kind, name.site, start)
            static.is_constant = is_constant(declaration)
            return self.followed(static)
        block = owner.type if owner else self.actual
        if isinstance(block, Block) and declaration in block.slots:
            return self.field(owner or self.this(name), block.slots[declaration])
        if owner:
            raise name.error(f"{name.text} exists only while its block runs")
        return self.followed(self.local(declaration, scope))

    def field(self, owner: ir.Place, member: Variable) -> ir.Place:
        name = member.name if isinstance(owner, ir.This) else f"{owner.name}.{member.name}"
        is_alone = isinstance(owner.type, Block) or isinstance(member.type, Array | String)
        place = ir.Field(member.type, name, addressed(owner), member.offset, member.bit, is_alone)
        return self.followed(place)

    def followed(self, place: ir.Place) -> ir.Place:
        """A reference stands for its target."""
        kind = place.type
        if isinstance(kind, Missing):
            raise kind.error
        target = getattr(kind, "target", None) if is_reference(kind) else None
        return ir.Pointee(target, place.name, place) if target else place

    def _constant(self, declaration: Declaration, scope: Scope) -> ir.Const | None:
        """None if it needs memory, or is known only at the start of the run."""
        constants, initial = self.program.constants, declaration.initial
        if declaration not in constants:
            kind = self.types.of_variable(declaration, scope) if declaration.type else None
            constants[declaration] = None
            if initial and (kind is None or is_elementary(kind) or isinstance(kind, String)):
                del constants[declaration]
                with self.types.resolving(declaration):
                    value = type(self)(self.program, scope).value(initial, kind)
                value = self.convert.implicit(value, kind, initial) if kind else value
                try:
                    constants[declaration] = self.folded(value, initial)
                except SourceError:
                    if kind is None:
                        raise
                    constants[declaration] = None
        return constants[declaration]

    def folded(self, value: ir.Expr, node: tree.Node) -> ir.Const:
        try:
            return (
                value
                if isinstance(value, ir.Const)
                else ir.Const(value.type, self.program.outside.fold(value))
            )
        except ValueError as error:
            raise node.error(str(error)) from None

    def _relocated(
        self, declaration: Declaration, scope: Scope, owner: ir.Place | None
    ) -> ir.Place:
        kind, name = self.types.of(declaration.type or declaration, scope), declaration.name.text
        location = declaration.location
        if isinstance(location, tree.Address) and location.text.count(".") > 1:
            start = self.start_static(scope, declaration)  # a path through the hardware's tree
            return self.program.static(location.text, name, kind, location.site, start)
        if isinstance(location, tree.Address):
            place = self.absolute(location, location.text, kind)
            static = place.place if isinstance(place, ir.Prepared) else place
            if declaration.initial and isinstance(static, ir.Static):
                start = partial(self.start_static(scope, declaration), replace(static))
                static.initialiser = self.program.routine(declaration, name, location.site, start)
            place.name = name
            return place
        assert isinstance(location, Name)
        found = self.symbols.find(scope, location.key)
        if found is None:
            raise self.unknown(location)
        with self.types.resolving(declaration):
            under = self.variable(*found, owner)
        if isinstance(under.type, Variant | OpenArray) or isinstance(kind, Variant):
            raise declaration.error("taking an ANY pointer apart with AT is not supported")
        room = under.type.size + (under.type.size % 2 if self.dialect.s7_layout else 0)
        if not isinstance(under, ir.Place) or is_packed(under.type) or kind.size > room:
            text = f"{name} has {kind.size} bytes, and does not fit over {location.text}"
            raise declaration.error(text)
        return ir.Field(kind, name, addressed(under), 0, 0 if is_packed(kind) else None)

    def absolute(self, node: tree.Node, text: str, kind: Type | None = None) -> ir.Place:
        try:
            found = addresses.absolute(text, self.dialect, kind.size if kind else 0)
        except ValueError as error:
            raise node.error(str(error)) from None
        if found.bit is not None and not isinstance(kind or BOOL, type(BOOL)):
            found = found._replace(bit=found.bit or None)  # TIA names a struct by its first bit
            if found.bit:
                raise node.error(f"only a BOOL can lie at {text}")
        if found.bit is not None:
            kind = self.layout.elementary["BIT"]
        place = ir.Static(kind or self.layout.bits(found.size), text, found.address, found.bit)
        if found.is_scaled:
            doubt = apply(BOOL, numbers.doubt, ir.UNSURE, Choice.ADDRESS)
            return ir.Prepared(place.type, text, [doubt], place)
        return place

    # Names after a dot

    def member(self, owner: Meaning, name: Name) -> Meaning:
        known: list[str] = []
        kind = owner.type if isinstance(owner, ir.Expr) else owner
        if isinstance(owner, Enumeration):
            if name.key in owner.by_key:
                return ir.Const(owner, owner.by_key[name.key])
            known = list(owner.values)
        elif isinstance(kind, Unit | Block | Interface):
            scope = self._scope_inside(kind)
            if found := self._member_of_block(owner, scope, name):
                return found
            known = names_in(scope)
        elif isinstance(kind, Struct) and isinstance(owner, ir.Expr):
            if isinstance(kind, Variant) and self.dialect.is_scl:
                raise name.error("taking an ANY pointer apart is not supported")
            if name.key in kind.members:
                return self.field(self.in_memory(owner, name.site), kind.members[name.key])
            known = [each.name for each in kind.members.values()]
        noun = kind.name.text if isinstance(kind, Unit) else getattr(owner, "name", "this")
        raise name.error(f"{noun} has no {name.text}{nearest(name.text, known)}")

    def _scope_inside(self, kind: Unit | Block | Interface) -> Scope:
        if isinstance(kind, Interface):
            return self.symbols.scope_of(kind.declared)
        return kind.scope if isinstance(kind, Block) else (kind,)

    def _member_of_block(self, owner: Meaning, scope: Scope, name: Name) -> Meaning | None:
        instance = self.in_memory(owner, name.site) if isinstance(owner, ir.Expr) else None
        if found := self.symbols.find(scope, name.key):
            is_shared = is_constant(found[0]) or found[0].section in ("VAR_GLOBAL", "VAR_STAT")
            if instance or is_shared:
                return self.variable(*found, instance and self.refreshed(instance, found[0]))
        for _, inside in members_named(scope, name.key) if instance else ():
            assert instance is not None
            if isinstance(instance.type, Interface):
                return Member(
                    ir.Pointee(self.layout.bits(4), instance.name, instance), inside, None
                )
            return Member(instance, inside, self.actual_type(instance))
        return None

    def refreshed(self, instance: ir.Place, read: Declaration) -> ir.Place:
        """TIA's timers bring their outputs up to date whenever one is read."""
        kind = instance.type
        if isinstance(kind, Block) and read.section == "VAR_OUTPUT" and read.site.text.is_ours:
            for _, scope in members_named(kind.scope, "__BEFORE_READING"):
                routine = self.routine(scope, kind)
                update = ir.Invoke(BOOL, routine, addressed(instance), [], is_refresh=True)
                return ir.Prepared(kind, instance.name, [update], instance)
        return instance

    def actual_type(self, instance: ir.Place) -> Block | None:
        """None if it may be of a type that extends the declared one."""
        kind = self.actual if isinstance(instance, ir.This) else instance.type
        assert isinstance(kind, Block)
        is_open = isinstance(instance, ir.Pointee) and not self.dialect.s7_layout
        return None if is_open and self.symbols.is_extended(kind.scope[0]) else kind

    def in_memory(self, value: ir.Expr, site: Site) -> ir.Place:
        """`value` itself if it is a variable, or else a copy that has an address."""
        if isinstance(value, ir.Place) and not isinstance(value, ir.Slice):
            return value
        if isinstance(value, ir.Const):  # a pointer to it may be kept

            def start(place: ir.Static) -> ir.Body:
                return ir.Body([ir.Do(site, ir.Assign(place.type, place, value))])

            return self.program.static(
                (value.type.name, value.value), "a constant", value.type, site, start
            )
        copy = self.temporary(value.type)
        return ir.Prepared(
            copy.type, copy.name, [ir.Assign(copy.type, copy, value)], addressed(copy)
        )


def addressed(place: ir.Place) -> ir.Place:
    if isinstance(place, ir.Local):
        place.variable.is_addressed = True
    return place
