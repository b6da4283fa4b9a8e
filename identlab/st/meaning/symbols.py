"""A project's declarations, found by name."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from operator import eq
from pathlib import PurePath
from typing import TypeVar

from identlab.st import limits
from identlab.st.errors import SourceError, nearest
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Declaration, Name, Unit
from identlab.st.types import Scope

N = TypeVar("N", Unit, Declaration)

_LISTS = ("GLOBALS", "CONFIGURATION")


class Symbols:
    """The user's declarations hide the library's. Of two namesakes, the nearer file's counts."""

    def __init__(
        self,
        units: Sequence[Unit],
        library: Sequence[Unit],
        unread: Sequence[SourceError],
        is_scl: bool,
    ) -> None:
        self.units = units
        self.lists: dict[Declaration, Unit] = {}  # of the global variables
        self._unread = unread  # errors in files, in which a missing name may be
        self._library = {unit.name.key: unit for unit in library}
        self._units: dict[str, list[Unit]] = defaultdict(list)
        self._globals: dict[str, list[Declaration]] = defaultdict(list)
        self._enums: dict[str, list[Unit]] = defaultdict(list)
        self._variables: dict[Unit, dict[str, Declaration]] = {}
        self._scopes: dict[Unit, Scope] = {}
        for unit in units:
            self._units[unit.name.key].append(unit)
        for block in _instance_blocks(units, {*self._units, *self._library}) if is_scl else ():
            self._units.setdefault(block.name.key, [block])
        for unit in (*units, *self._library.values()):
            for variable in unit.variables if unit.kind in _LISTS else ():
                self.lists[variable] = unit
                if variable.section != "VAR_CONFIG":
                    self._globals[variable.name.key].append(variable)
            for key in enum_keys(unit.type) if unit.kind == "TYPE" else ():
                self._enums[key].append(unit)

    def unit(self, name: Name) -> Unit | None:
        ours = self._library.get(name.key)
        if ours and name.site.text.is_ours:
            return ours
        unit = _nearest(name, self._units.get(name.key, [])) or ours
        if unit and unit.problem:
            raise unit.problem
        return unit

    def declares(self, name: Name) -> bool:
        return name.key in self._units or name.key in self._globals

    def global_variable(self, name: Name) -> Declaration | None:
        found = self._globals.get(name.key, [])
        free = [each for each in found if "qualified_only" not in self.lists[each].pragmas]
        return _nearest(name, [e for e in free if not e.site.text.is_ours] or free or found)

    def enums_with(self, name: Name) -> list[Unit]:
        found = self._enums.get(name.key, [])
        return [unit for unit in found if "qualified_only" not in unit.pragmas] or found

    def variables(self, unit: Unit) -> dict[str, Declaration]:
        if unit not in self._variables:
            self._variables[unit] = by_key(unit.variables)
        return self._variables[unit]

    def find(self, scope: Scope, key: str) -> tuple[Declaration, Scope] | None:
        """A variable, and the scope in which it is declared."""
        for at, unit in enumerate(scope):
            if declaration := self.variables(unit).get(key):
                return declaration, scope[at:]
        return None

    def scope_of(self, unit: Unit) -> Scope:
        """A unit, and then all that it extends."""
        if unit not in self._scopes:
            scope = [unit]
            for each in scope:
                for base in (self.named(path, "block") for path in each.extends):
                    if base is unit or len(scope) > limits.NESTING:
                        raise unit.error(f"{unit.name.text} extends itself")
                    if base.kind != unit.kind:
                        raise each.error(f"{each.name.text} cannot extend {base.name.text}")
                    scope += [base] * (base not in scope)
            self._scopes[unit] = tuple(scope)
        return self._scopes[unit]

    def conforms(self, unit: Unit, wanted: Unit) -> bool:
        """Whether `unit` is, extends or implements `wanted`."""
        scope = self.scope_of(unit)
        interfaces = (self.unit(path.path[-1]) for each in scope for path in each.implements)
        return wanted in scope or any(i and wanted in self.scope_of(i) for i in interfaces)

    def is_extended(self, unit: Unit) -> bool:
        bases = (base.path[-1].key for each in self.units for base in each.extends)
        return unit.name.key in bases

    def named(self, reference: tree.NamedType, noun: str) -> Unit:
        """What stands before the last dot is a library's name, which we do not need."""
        name = reference.path[-1]
        if "<" in name.text:
            raise name.error("blocks with VAR_GENERIC are not supported")
        if unit := self.unit(name):
            return unit
        raise self.unknown(
            name, noun, "add the file that declares it; check block takes it after --with"
        )

    def unknown(self, name: Name, noun: str, remedy: str, more: Iterable[str] = ()) -> SourceError:
        units = (*self.units, *self._library.values())
        known = (
            *more,
            *(each.name.text for each in units),
            *(each.name.text for each in self.lists),
        )
        hint = nearest(name.text, known) or f"; {remedy}"
        for error in self._unread[:1]:
            hint += f" (it may be in {error.file}:{error.line}, where {error.message})"
        return name.error(f"there is no {noun} {name.text}{hint}")


def by_key(declarations: Iterable[Declaration]) -> dict[str, Declaration]:
    found: dict[str, Declaration] = {}
    for each in declarations:
        if (first := found.setdefault(each.name.key, each)) is not each:
            raise each.error(f"{each.name.text} is declared in line {first.site.line} already")
    return found


def members_named(scope: Scope, key: str) -> Iterator[tuple[Unit, Scope]]:
    """Each method, property or action of this name, with the scope inside it. Overrides first."""
    for at, unit in enumerate(scope):
        yield from ((each, (each, *scope[at:])) for each in unit.members if each.name.key == key)


def names_in(scope: Scope) -> list[str]:
    variables = [each.name.text for unit in scope for each in unit.variables]
    return variables + [each.name.text for unit in scope for each in unit.members]


def enum_keys(node: tree.Node | None) -> list[str]:
    """The names of the values, if this type looks like an enumeration."""
    values = node.values if isinstance(node, tree.EnumType) else []
    if isinstance(node, tree.NamedType) and node.path[-1].key.endswith(("INT", "WORD", "BYTE")):
        values = node.arguments
    names = (each.target if isinstance(each, tree.Assignment) else each for each in values)
    return [name.key for name in names if isinstance(name, Name)]


def _instance_blocks(units: Iterable[Unit], known: set[str]) -> Iterator[Unit]:
    """STEP 7 makes the data block for a call like FB10.DB20(), unless a source has it."""
    data = {unit.name.key for unit in units if unit.kind == "DATA_BLOCK"}
    for node in tree.walk([statement for unit in units for statement in unit.body]):
        match node:
            case tree.Call(callee=tree.Dotted(owner=Name(mark="" | '"') as block, name=name)):
                if block.key in known and block.key not in data and name.key not in known:
                    kind = tree.NamedType(node.site, [block], [])
                    yield Unit(node.site, "DATA_BLOCK", name, type=kind)


def _nearest(name: Name, found: list[N]) -> N | None:
    def closeness(each: N) -> int:
        ours, theirs = (PurePath(site.text.file).parts for site in (name.site, each.site))
        return sum(takewhile(bool, map(eq, ours, theirs)))

    if len(found) < 2:
        return found[0] if found else None
    best, second, *_ = sorted(found, key=closeness, reverse=True)
    if closeness(best) == closeness(second):
        raise name.error(
            f"{name.text} is declared twice, at {best.site} and {second.site}: leave one out"
        )
    return best
