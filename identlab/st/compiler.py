"""The stages, joined: from files to code that a CPU can load."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from identlab.st import ir, library
from identlab.st.codegen.linker import Linker, folder
from identlab.st.dialects import dialect_named
from identlab.st.errors import Site, Text
from identlab.st.meaning.binder import Binder
from identlab.st.meaning.conversions import whole
from identlab.st.meaning.program import Outside, Program
from identlab.st.meaning.symbols import Symbols
from identlab.st.runtime.image import Image
from identlab.st.sources import common_dialect, read_sources
from identlab.st.sources.source import Source
from identlab.st.syntax import tree
from identlab.st.syntax.parser import Parsed, parse
from identlab.st.types import Block, Scope, Type

Functions = Mapping[str, Callable[..., Any]]

_RECURSION_LIMIT = 5000  # enough for the nesting that limits.py allows


@dataclass
class File:
    name: str
    parsed: Parsed


def parse_source(source: Source, dialect: str | None) -> File:
    with deep_recursion():
        parsed = parse(source.texts, dialect_named(dialect) if dialect else source.dialect)
    parsed.errors += source.errors
    return File(source.file, parsed)


@contextmanager
def deep_recursion() -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _RECURSION_LIMIT))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


class Compiler:
    """Raises FileError. Mistakes in the code come out only when it is reached."""

    def __init__(
        self,
        paths: Iterable[str | Path],
        dialect: str | None = None,
        functions: Functions | None = None,
        *,
        is_watched: bool = False,
    ) -> None:
        sources = read_sources(paths)
        self.dialect = dialect_named(dialect) if dialect else common_dialect(sources)
        self.files = [
            parse_source(each, None if each.is_sure and not dialect else self.dialect.name)
            for each in sources
        ]
        self.data_blocks: dict[
            int, str
        ] = {}  # the names of those that are not called DB1 and so on
        units = [unit for file in self.files for unit in file.parsed.units]
        named = {id(unit.problem) for unit in units}
        unread = [e for file in self.files for e in file.parsed.errors if id(e) not in named]
        self.symbols = Symbols(units, library.units(self.dialect), unread, self.dialect.is_scl)
        supplied = {name.upper(): function for name, function in (functions or {}).items()}
        outside = Outside(library.functions(self.dialect), supplied, folder(self.dialect))
        self.program = Program(self.dialect, self.symbols, outside, self._evaluate)
        self.image = Image(
            self.dialect,
            self.program.numbered_types,
            self.program.type_of,
            self._method,
            self._data_block,
        )
        self.image.is_watched = is_watched
        self.linker = Linker(self.image)

    def binder(self, scope: Scope = (), actual: Block | None = None) -> Binder:
        return Binder(self.program, scope, actual)

    def link(self, routine: ir.Routine, is_initialiser: bool = False) -> str:
        """The name of its function. Raises SourceError."""
        with deep_recursion():
            name = self.linker.link(routine, is_initialiser)
        self.image.memory_size = self.program.end
        return name

    def _evaluate(self, node: tree.Node, scope: Scope, known: dict[str, int]) -> int:
        binder = self.binder(scope)
        binder.known |= {key: whole(value) for key, value in known.items()}
        return int(binder.folded(binder.integer(node), node).value)

    def _method(self, block: Block, key: str) -> str | None:
        routine = self.binder().method(block, key)
        return self.link(routine) if routine else None

    def _data_block(self, number: int) -> tuple[str, Type, int] | None:
        name = tree.Name(Site(Text("", "")), self.data_blocks.get(number, f"DB{number}"), '"')
        block = self.binder().lookup(name)
        if not isinstance(block, ir.Static) or block.initialiser is None:
            return None
        self.link(block.initialiser, is_initialiser=True)
        return block.name, block.type, block.address
