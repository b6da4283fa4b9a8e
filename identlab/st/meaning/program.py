"""What the routines of one project share: its declarations, its static memory and its types."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from identlab.st import ir, limits
from identlab.st.dialects import Dialect
from identlab.st.errors import Site, SourceError
from identlab.st.meaning.conversions import Conversions
from identlab.st.meaning.declared import Evaluate, Types
from identlab.st.meaning.operators import Operators
from identlab.st.meaning.symbols import Symbols
from identlab.st.memory_map import STATICS
from identlab.st.runtime.builtins import Builtin
from identlab.st.syntax import tree
from identlab.st.types import Block, Bool, String, Struct, Type


@dataclass
class Outside:
    """What this stage needs from the others, and from the user."""

    builtins: Mapping[str, Builtin]
    supplied: Mapping[str, Callable[..., Any]]  # functions in Python, by key
    fold: Callable[[ir.Expr], Any]  # the value of a constant; raises ValueError for others


class Program:
    def __init__(
        self, dialect: Dialect, symbols: Symbols, outside: Outside, evaluate: Evaluate
    ) -> None:
        self.dialect, self.symbols, self.outside = dialect, symbols, outside
        self.types = Types(dialect, symbols, evaluate)
        self.layout = self.types.layout
        self.convert = Conversions(dialect, self.layout)
        self.operators = Operators(dialect, self.layout, self.convert)
        self.end = STATICS  # of the memory in use
        self.numbered_types: list[Type] = [Type(name="nothing")]
        self.constants: dict[tree.Declaration, ir.Const | None] = {}
        self.mistakes: list[SourceError] | None = None  # if a list, statements go on after one
        self.library_calls: set[str] = set()  # the keys of the functions that are reached
        self.has_defaults: dict[Type, bool] = {}
        self._type_numbers: dict[Hashable, int] = {}
        self._statics: dict[Hashable, ir.Static] = {}
        self._routines: dict[Hashable, ir.Routine] = {}

    def allocate(self, size: int, site: Site) -> int:
        if self.end + size - STATICS > limits.MEMORY_BYTES:
            raise SourceError(site, f"the program needs more than {limits.MEMORY_BYTES:,} bytes")
        address, self.end = self.end, self.end + -(-max(size, 1) // 8) * 8
        return address

    def static(
        self,
        key: Hashable,
        name: str,
        kind: Type,
        site: Site,
        start: Callable[[ir.Static], ir.Body],
    ) -> ir.Static:
        """The one variable for `key`. `start` makes the code that gives it its first value."""
        if key not in self._statics:
            bit = 0 if getattr(kind, "is_bit", False) else None
            place = self._statics[key] = ir.Static(kind, name, self.allocate(kind.size, site), bit)
            place.initialiser = ir.Routine(name, site, lambda: start(place))
        return self._statics[key]

    def routine(
        self, key: Hashable, name: str, site: Site, bind: Callable[[], ir.Body]
    ) -> ir.Routine:
        if key not in self._routines:
            self._routines[key] = ir.Routine(name, site, bind)
        return self._routines[key]

    def type_of(self, kind: Type) -> int:
        """For TypeOf, to which strings of all lengths are one type."""
        name = kind.name.partition("[")[0]
        return self.number_of(self.layout.elementary[name] if isinstance(kind, String) else kind)

    def number_of(self, kind: Type) -> int:
        """The same for all mentions of one type."""
        kind = self.layout.elementary["BOOL"] if isinstance(kind, Bool) else kind
        key: Hashable = kind.name
        if isinstance(kind, Struct):
            key = kind.scope[0] if isinstance(kind, Block) else id(kind.members)
        elif element := getattr(kind, "element", None):
            key = kind.name, self.number_of(element)
        if key not in self._type_numbers:
            self._type_numbers[key] = len(self.numbered_types)
            self.numbered_types.append(kind)
        return self._type_numbers[key]
