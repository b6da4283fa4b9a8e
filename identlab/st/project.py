"""Loaded sources, with the memory of the one PLC on which they run."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from identlab.st.compiler import Compiler, Functions
from identlab.st.controller import Controller
from identlab.st.instance import Instance
from identlab.st.wiring import Wiring


class Project:
    """Its instances share the global variables. `project["GVL.count"]` reads or writes one."""

    def __init__(self, controller: Controller) -> None:
        self.controller = controller

    @property
    def dialect(self) -> str:
        return self.controller.compiler.dialect.name

    def instance(
        self, name: str, *, scan_ms: float = 10, clock: Callable[[], float] | None = None
    ) -> Instance:
        """A block, program or function to call once per scan. Raises SourceError.

        Its time starts at 0 and moves by `scan_ms` after each call, unless `clock` gives the
        milliseconds.
        """
        if not scan_ms >= 0:
            raise ValueError(f"scan_ms is 0 or more, not {scan_ms}")
        return Instance(Wiring(self.controller, name), scan_ms, clock)

    def __getitem__(self, path: str) -> Any:
        return self.controller.cell(path).get()

    def __setitem__(self, path: str, value: object) -> None:
        self.controller.cell(path).set(value)


def load(
    *paths: str | Path, dialect: str | None = None, functions: Functions | None = None
) -> Project:
    """Files, folders or a .plcproj as one project. Raises FileError if they cannot be read.

    `functions` are Python functions by the name under which the code calls them.
    """
    return Project(Controller(Compiler(paths, dialect, functions)))
