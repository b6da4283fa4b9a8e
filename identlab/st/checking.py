"""All mistakes in a project, and not only those that one block reaches."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from identlab.st import ir, limits
from identlab.st.compiler import Compiler, File, Functions, deep_recursion, parse_source
from identlab.st.errors import Located, SourceError
from identlab.st.meaning.initial_values import foreign
from identlab.st.meaning.symbols import members_named
from identlab.st.sources import read_sources
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Unit
from identlab.st.types import Block, Scope

Check = Callable[[], object]


@dataclass
class Report:
    file: str
    units: list[str]
    errors: list[SourceError]
    warnings: list[Located]


def check_syntax(paths: Iterable[str | Path], dialect: str | None = None) -> Iterator[Report]:
    """Each file by itself. Raises FileError."""
    for source in read_sources(paths):
        yield _report(parse_source(source, dialect))


def check_project(
    paths: Iterable[str | Path], dialect: str | None = None, functions: Functions | None = None
) -> list[Report]:
    """Raises FileError."""
    compiler = Compiler(paths, dialect, functions)
    reports = {file.name: _report(file) for file in compiler.files}
    found = compiler.program.mistakes = list[SourceError]()
    for unit in compiler.symbols.units:
        try:
            with deep_recursion():
                for check in _checks(compiler, unit):
                    try:
                        check()
                    except SourceError as error:
                        found.append(error)
        except SourceError as error:
            found.append(error)
    for each in found:
        report = reports[each.file if each.file in reports else compiler.files[0].name]
        known: list[Located] = [*report.errors, *report.warnings]
        if len(report.errors) < limits.ERRORS and str(each) not in map(str, known):
            report.errors.append(each)
    for report in reports.values():
        report.errors.sort(key=lambda error: error.line)
    return list(reports.values())


def _report(file: File) -> Report:
    """A block in another language is a mistake only if the file has no Structured Text at all."""
    parsed = file.parsed
    bodies = [
        (part, node) for unit in parsed.units for part in _with_members(unit) for node in part.body
    ]
    others = [
        node.error(foreign(node, part.name.text))
        for part, node in bodies
        if isinstance(node, tree.ForeignBody)
    ]
    names = [unit.name.text for unit in parsed.units if unit.name.text]
    if len(others) == len(bodies):
        return Report(file.name, names, parsed.errors + others, [*parsed.warnings])
    return Report(file.name, names, [*parsed.errors], [*parsed.warnings, *others])


def _with_members(unit: Unit) -> Iterator[Unit]:
    yield unit
    for member in unit.members:
        yield from _with_members(member)


def _checks(compiler: Compiler, unit: Unit) -> Iterator[Check]:
    symbols, types, binder = compiler.symbols, compiler.program.types, compiler.binder()
    if unit.problem:
        return
    if unit.name.text and unit.kind != "GLOBALS":
        yield partial(symbols.unit, unit.name)  # it may be declared twice
    if unit.kind in ("METHOD", "PROPERTY", "ACTION"):
        raise unit.error(f"{unit.name.text} belongs to no block: put it inside or after its block")
    if unit.kind in ("TYPE", "DATA_BLOCK", "FUNCTION_BLOCK", "PROGRAM"):
        kind = types.of_unit(unit)
        start = binder.start_static((), unit)
        yield partial(
            _compile,
            compiler,
            ir.Routine("", unit.site, partial(start, ir.Static(kind, "", 0))),
            True,
        )
    block = types.of_unit(unit) if unit.kind in ("FUNCTION_BLOCK", "PROGRAM") else None
    scope = block.scope if isinstance(block, Block) else (unit,)
    if unit.kind != "DATA_BLOCK":
        yield from _checks_of_code(compiler, scope, block if isinstance(block, Block) else None)
    for path in unit.implements:
        yield partial(_check_promise, compiler, scope, path)


def _checks_of_code(compiler: Compiler, scope: Scope, block: Block | None) -> Iterator[Check]:
    unit, binder = scope[0], compiler.binder(scope, block)
    for each in compiler.symbols.variables(unit).values():
        if each.section != "VAR_CONFIG":
            yield partial(_check_variable, compiler, each, scope, block)
    if (
        unit.kind not in ("TYPE", "GLOBALS", "CONFIGURATION", "PROPERTY")
        and scope[-1].kind != "INTERFACE"
    ):
        yield partial(_compile, compiler, binder.routine(scope, block))
    for member in unit.members:
        yield from _checks_of_code(compiler, (member, *scope), block)


def _check_variable(
    compiler: Compiler, variable: tree.Declaration, scope: Scope, block: Block | None
) -> None:
    place = compiler.binder(scope, block).variable(variable, scope, None)
    if isinstance(place, ir.Static) and place.initialiser:
        _compile(compiler, place.initialiser)


def _compile(compiler: Compiler, routine: ir.Routine, with_members: bool = False) -> None:
    for need in compiler.linker.compile(routine):
        if with_members:  # the routines that give them their first values
            compiler.linker.compile(need)


def _check_promise(compiler: Compiler, scope: Scope, path: tree.NamedType) -> None:
    symbols = compiler.symbols
    for interface in symbols.scope_of(symbols.named(path, "interface")):
        for member in interface.members:
            if not any(members_named(scope, member.name.key)):
                raise path.error(
                    f"{scope[0].name.text} lacks {member.name.text} of {interface.name.text}"
                )
