"""What the code generator hands to a CPU. It grows when more of the project is reached."""

from collections.abc import Callable
from dataclasses import dataclass, field
from types import CodeType
from typing import NamedTuple

from identlab.st.dialects import Dialect
from identlab.st.errors import Site
from identlab.st.types import Block, Type


class OpenLoop(NamedTuple):
    site: Site
    variable: str  # in Python: how many rounds the scan had left when the loop began
    remark: str


class Line(NamedTuple):
    """Where a line of Python comes from."""

    site: Site
    loops: tuple[OpenLoop, ...]


@dataclass
class Image:
    dialect: Dialect
    types: list[Type]  # by number
    type_of: Callable[[Type], int]
    find_method: Callable[[Block, str], str | None]  # the name of its function
    find_data_block: Callable[[int], tuple[str, Type, int] | None]  # name, type and address
    is_watched: bool = False  # its code tells the CPU of each statement of the user's
    statements: list[Site] = field(default_factory=list)  # by the number that it tells
    memory_size: int = 0
    code: list[CodeType] = field(default_factory=list)  # each defines one function
    constants: dict[str, object] = field(default_factory=dict)
    initialisers: list[str] = field(default_factory=list)  # in the order in which they run
    lines: dict[str, list[Line]] = field(default_factory=dict)  # by the code's file name
