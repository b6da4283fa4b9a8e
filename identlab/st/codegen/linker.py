"""Compiles a routine and all that it reaches, each only once."""

from collections.abc import Callable
from typing import Any, NoReturn

from identlab.st import ir
from identlab.st.codegen.places import Code
from identlab.st.codegen.routines import Writer
from identlab.st.codegen.values import Values
from identlab.st.dialects import Dialect
from identlab.st.errors import Fault, Site, SourceError
from identlab.st.runtime.image import Image


class Linker:
    def __init__(self, image: Image) -> None:
        self._image = image
        self._names: dict[ir.Routine, str] = {}
        self._needs: dict[ir.Routine, dict[ir.Routine, bool]] = {}  # of those that are compiled
        self._linked: set[tuple[ir.Routine, bool]] = set()
        self._constants: dict[int, str] = {}

    def link(self, routine: ir.Routine, is_initialiser: bool = False) -> str:
        """The name of its function. Raises SourceError."""
        seen = {(routine, is_initialiser)}
        initialisers: list[str] = []
        path = [(routine, is_initialiser, iter(self.compile(routine).items()))]
        while path:  # a variable gets its first value after those that it needs for that
            need = next((n for n in path[-1][2] if n not in seen and n not in self._linked), None)
            if need:
                seen.add(need)
                path.append((*need, iter(self.compile(need[0]).items())))
            elif (done := path.pop())[1] and done[:2] not in self._linked:
                initialisers.append(self._name_of(done[0]))
        self._linked |= seen
        self._image.initialisers += initialisers
        return self._name_of(routine)

    def compile(self, routine: ir.Routine) -> dict[ir.Routine, bool]:
        """Only this one. Returns what it needs."""
        if routine not in self._needs:
            writer = Writer(self._image.dialect, self._constant, self._name_of)
            if self._image.is_watched and routine.is_code:
                writer.watched = self._image.statements
            file = f"<structured text {self._name_of(routine)}>"
            try:
                writer.write(routine, routine.bind())
                code = compile("\n".join(writer.text), file, "exec", dont_inherit=True)
            except (RecursionError, MemoryError, SyntaxError) as error:
                if isinstance(error, SyntaxError) and "too many" not in error.msg:
                    raise
                text = f"{routine.name} is nested too deep, or its chains are too long: split it"
                raise SourceError(routine.site, text) from None
            self._image.code.append(code)
            self._image.lines[file], self._needs[routine] = writer.lines, writer.needs
        return self._needs[routine]

    def _name_of(self, routine: ir.Routine) -> str:
        return self._names.setdefault(routine, f"r{len(self._names)}")

    def _constant(self, value: object) -> str:
        name = self._constants.setdefault(id(value), f"k{len(self._constants)}")
        self._image.constants[name] = value
        return name


class _Constants(Values):
    """Code for what needs no CPU."""

    def _refuse(self) -> NoReturn:
        raise ValueError("a constant is needed here")

    def reach(self, place: ir.Place) -> None:
        self._refuse()

    def invoke(self, node: ir.Invoke) -> str:
        self._refuse()

    def service(self, node: ir.Service) -> str:
        return self._refuse() if node is ir.CPU else node.name

    def value(self, node: ir.Expr, bits: int = 0) -> Code:
        if isinstance(node, ir.Pointee | ir.Assign):
            self._refuse()
        return super().value(node, bits)

    def _on_line(self, site: Site, code: Code) -> Code:
        return code


def folder(dialect: Dialect) -> Callable[[ir.Expr], Any]:
    """A constant is worked out by the same code as at run time."""

    def fold(node: ir.Expr) -> Any:
        names: dict[str, object] = {"__builtins__": {}, "unsure": lambda choice: None}

        def constant(value: object) -> str:
            names[f"k{len(names)}"] = value
            return f"k{len(names) - 1}"

        try:
            return eval(_Constants(dialect, constant).value(node).text, names)
        except Fault as fault:
            raise ValueError(str(fault)) from None

    return fold
