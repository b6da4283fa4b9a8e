"""A compiler and a CPU together, for those who look into a program from outside."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from identlab.st import ir, limits
from identlab.st.compiler import Compiler, deep_recursion
from identlab.st.errors import DialectWarning, Site, SourceError, Text, nearest
from identlab.st.meaning.addresses import absolute
from identlab.st.meaning.binder import Binder
from identlab.st.meaning.conversions import whole
from identlab.st.memory_map import AREAS
from identlab.st.runtime.cpu import Cpu, Function
from identlab.st.runtime.values import Cell
from identlab.st.syntax import tree
from identlab.st.syntax.parser import parse_expression
from identlab.st.types import ANY_INT, OBJECT, Type, is_packed
from specs.errors import IdentlabError

RUNNABLE = ("FUNCTION_BLOCK", "PROGRAM", "FUNCTION")


class UnknownName(IdentlabError, LookupError):
    """The caller asks for a block or a variable that the project does not have."""


class Controller:
    def __init__(
        self, compiler: Compiler, warn: Callable[[DialectWarning], None] | None = None
    ) -> None:
        self.compiler = compiler
        self.cpu = Cpu(compiler.image)
        self.cpu.warn = warn or self.cpu.warn
        self.instances: dict[str, ir.Static] = {}  # blocks that run as programs, by key
        self._claims: list[tuple[slice, str]] = []
        for warning in [each for file in compiler.files for each in file.parsed.warnings][:1]:
            self.cpu.warn(warning)
        self._start_located()
        self._cells: dict[tuple[str, int], Cell] = {}

    def _start_located(self) -> None:
        """At once, as code may reach their bytes by address before it names them."""
        for variable, unit in self.compiler.symbols.lists.items():
            if variable.initial and variable.location and variable.section == "VAR_GLOBAL":
                with suppress(SourceError):  # it comes again if the variable is needed
                    place = self.compiler.binder().variable(variable, (unit,), None)
                    if isinstance(place := getattr(place, "place", place), ir.Static):
                        self.cell_of(place)

    def unit(self, name: str) -> tree.Unit:
        """Something that can run. Raises UnknownName or SourceError."""
        symbols = self.compiler.symbols
        word = tree.Name(Site(Text("", "", is_ours=True)), name.strip('"'))
        found = [u for u in symbols.units if u.name.key == word.key]
        unit = symbols.unit(tree.Name(found[0].site, word.text)) if found else symbols.unit(word)
        if found[1:]:
            raise found[1].error(f"{word.text} is declared at {found[0].site} too: leave one out")
        if unit and unit.kind in (*RUNNABLE, "DATA_BLOCK"):
            return unit
        if unit and unit.kind == "CONFIGURATION":
            raise unit.error("tasks are not supported: name the program that shall run")
        for error in (e for file in self.compiler.files for e in file.parsed.errors if not unit):
            if not any(each.problem is error for each in symbols.units):
                raise error  # that may be why it is missing
        names = [each.name.text for each in symbols.units if each.kind in RUNNABLE]
        hint = nearest(name, names) or f"; the files have {', '.join(names[:12]) or 'no code'}"
        raise UnknownName(f"there is no block, program or function {name}{hint}")

    def function(
        self, site: Site, bind: Callable[[Binder], ir.Expr], begun: Binder | None = None
    ) -> Function:
        """Code that belongs to no block. It returns the value that `bind` makes."""
        binder = begun or self.compiler.binder()

        def body() -> ir.Body:
            value = bind(binder)
            result = binder.temporary(OBJECT)
            last = ir.Do(site, ir.Assign(OBJECT, result, value))
            return ir.Body([*binder.prologue, last], variables=binder.variables, results=[result])

        return self.cpu.function(self.compiler.link(ir.Routine("this", site, body)))

    def variable(
        self,
        name: str,
        kind: Type,
        source: tree.Declaration | tree.Unit,
        scope: tuple[tree.Unit, ...] = (),
    ) -> ir.Static:
        """A new one, with the first value that `source` gives."""
        start = self.compiler.binder().start_static(scope, source)
        return self.compiler.program.static(object(), name, kind, source.site, start)

    def cell_of(self, place: ir.Static) -> Cell:
        if place.initialiser:
            self.compiler.link(place.initialiser, is_initialiser=True)
        self.cpu.function("")
        return Cell(self.cpu.memory, place.name, place.type, place.address, place.bit)

    def cell(self, path: str, inside: ir.Static | None = None) -> Cell:
        """The variable that `path` names in Structured Text. Raises UnknownName."""
        key = path, inside.address if inside else 0
        if key not in self._cells:
            try:
                self._cells[key] = self._find(path, inside)
            except SourceError as error:
                if error.file:
                    raise
                raise UnknownName(f"{path}: {error.message}") from None
        return self._cells[key]

    def _find(self, path: str, inside: ir.Static | None) -> Cell:
        binder = self.compiler.binder()
        binder.known |= {"0": inside} if inside else self.instances
        with deep_recursion():
            node = parse_expression(Text("", path), self.compiler.dialect)
            value = binder.value(tree.within(node, "0") if inside else node)
        if not isinstance(value, ir.Place | ir.Const) or isinstance(value, ir.Slice):
            raise node.error("this is no variable")
        place = binder.in_memory(binder.program.operators.typed(value), node.site)
        cell = self.cell_at(place, node, binder)
        cell.name = path
        return cell

    def cell_at(self, place: ir.Place, node: tree.Node, binder: Binder | None = None) -> Cell:
        """Where it is now."""
        bit = ir.BitOf(ANY_INT, place) if is_packed(place.type) else whole(-1)
        both = ir.Apply(OBJECT, _pair, [ir.AddressOf(ANY_INT, place), bit])
        pointer, number = self.cpu.run(self.function(node.site, lambda _: both, binder))
        memory = self.cpu.memory
        if not pointer or memory.room(pointer) < place.type.size:
            raise node.error("this lies behind a pointer that does not reach it")
        address = memory.real_address(pointer)
        return Cell(memory, place.name, place.type, address, None if number < 0 else number)

    def assign(self, place: ir.Place, text: str) -> None:
        """Give it a value that is written in Structured Text. Raises ValueError."""
        try:
            with deep_recursion():
                node = parse_expression(Text("", text), self.compiler.dialect)
            self.cpu.run(self.function(node.site, lambda binder: binder.given(place, node)))
        except SourceError as error:
            if error.file:
                raise
            raise ValueError(error.message) from None

    # The process image

    def area(self, letter: str, where: int | str, size: int) -> Cell:
        """Bytes of %I or %Q, from an address or a byte's number on. Raises ValueError."""
        text = f"%{letter}B{where}" if isinstance(where, int) else where
        found = absolute(text, self.compiler.dialect, size)
        if found.bit or not 0 <= found.address - AREAS[letter] < limits.AREA_BYTES:
            raise ValueError(f"{text} is not the start of a byte in %{letter}")
        return Cell(self.cpu.memory, text, self._bytes(size), found.address)

    def offset_of(self, cell: Cell) -> int | None:
        """Its first byte's number in %I or %Q."""
        return cell.address % limits.AREA_BYTES if cell.address < AREAS["M"] else None

    def new_bytes(self, size: int) -> Cell:
        site = Site(Text("", ""))
        source = tree.Declaration(site, tree.Name(site, ""), None)
        return self.cell_of(self.variable("the station", self._bytes(size), source))

    def _bytes(self, size: int) -> Type:
        layout = self.compiler.program.layout
        return layout.array(layout.bits(1), [(0, size - 1)])

    def claim(self, spans: list[slice], owner: str) -> None:
        """Raises ValueError if someone else has some of these bytes."""
        for span in spans:
            for other, name in self._claims:
                if span.start < other.stop and other.start < span.stop:
                    raise ValueError(f"its bytes overlap with those of '{name}'")
        self._claims += ((span, owner) for span in spans)

    def configured(self) -> Iterator[tuple[str, Cell, Cell]]:
        """What VAR_CONFIG gives an address: the area's letter, the variable, and its bytes."""
        for each in self.compiler.symbols.lists:
            if each.section == "VAR_CONFIG" and isinstance(each.location, tree.Address):
                try:
                    variable = self.cell(each.name.text)
                except UnknownName as error:
                    raise each.error(str(error)) from None
                place = self.compiler.binder().absolute(each, each.location.text, variable.type)
                place = getattr(place, "place", place)
                assert isinstance(place, ir.Static)
                yield each.location.text[1], variable, self.cell_of(place)


def _pair(first: int, second: int) -> tuple[int, int]:
    return first, second
