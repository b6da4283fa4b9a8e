"""Variables of a program that the user wants to see in the trace."""

import re
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any

from fb_blocks.plc import Plc
from identlab.plant.user_code import suggest
from specs.text import hex_bytes
from stack.trace import Kind, Value

_LONGEST_TEXT = 800
_STEP = re.compile(r"""\.?(\w+)|\[(-?\d+)\]|\[["']([^"']*)["']\]""")


class Variables:
    def __init__(self, plc: Plc) -> None:
        self.values: dict[str, Value] = {}  # at the end of the last scan
        self._plc = plc
        self._getters: dict[str, Callable[[], object]] = {}

    def add(self, name: str, get: Callable[[], object]) -> None:
        if not self._getters:
            self._plc.around_program(lambda: None, self._record)
        self._getters[name] = get

    def _record(self) -> None:
        for name, get in self._getters.items():
            value = _as_value(get())
            if self.values.get(name) != value:
                self.values[name] = value
                self._plc.trace.add(self._plc.now, Kind.VARIABLE, name, value=value)


def _as_value(value: object) -> Value:
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, int):
        return value
    text = hex_bytes(bytes(value)) if isinstance(value, bytes | bytearray) else str(value)
    return text[:_LONGEST_TEXT]


def python_variable(names: Mapping[str, Any], path: str) -> Callable[[], object]:
    """`block.step` or `blocks[0].step`, starting from the names of a module."""
    steps = list(_STEP.finditer(path))
    if "".join(step[0] for step in steps) != path or not steps or not steps[0][1]:
        raise ValueError(f"{path!r} is no variable: write it as in block.step")

    if steps[0][1] not in names:
        hint = suggest(steps[0][1], names) or "make it before setup ends"
        raise ValueError(f"there is no variable {steps[0][1]}; {hint}")

    def get() -> object:
        value: Any = names[steps[0][1]]
        for name, index, key in (step.groups() for step in steps[1:]):
            value = getattr(value, name) if name else value[key if index is None else int(index)]
        return value

    return get
