"""Calls of functions that the user has written in Python."""

import struct
from collections.abc import Callable, Sequence
from typing import Any

from identlab.st.errors import Fault
from identlab.st.runtime import calendar
from identlab.st.runtime.cpu import Cpu
from identlab.st.runtime.pointers import Area
from identlab.st.runtime.values import Cell, struct_code
from identlab.st.types import OBJECT, VOID, Integer, Pointer, String, Type, is_bytes, is_elementary


def call(
    cpu: Cpu, function: Callable[..., Any], result: Type, names: Sequence[str], *areas: Area
) -> Any:
    """A byte array, or what a pointer points at, comes as a bytearray that it may change."""
    values: dict[str, Any] = {}
    shared: list[tuple[int, bytearray, bytes]] = []
    for name, area in zip(names, areas, strict=True):
        value = values[name] = area.cell.get()
        if is_bytes(area.type) or (isinstance(area.type, Pointer) and value):
            pointer = area.pointer if is_bytes(area.type) else value
            size = area.size if is_bytes(area.type) else cpu.memory.room(pointer)
            values[name] = cpu.memory.read(pointer, max(size, 0))
            shared.append((pointer, values[name], bytes(values[name])))
    try:
        answer = function(**values)
    except Exception as error:
        label = getattr(function, "__name__", "the function")
        raise Fault(f"{label} in Python has raised {type(error).__name__}: {error}") from error
    for pointer, data, before in shared:
        if data != before:
            cpu.memory.write(pointer, data)
    return None if result in (VOID, OBJECT) else _as_stored(cpu, answer, result)


def _as_stored(cpu: Cpu, value: object, kind: Type) -> Any:
    """By way of the memory's end, so that it is checked like any value from Python."""
    memory = cpu.memory
    start = len(memory.data)
    memory.data += bytes(kind.size)
    try:
        Cell(memory, "the result", kind, start).set(value)
        if isinstance(kind, String):
            return memory.text(start, kind)
        if not is_elementary(kind):
            return memory.data[start:]
        number = struct.unpack_from(memory.order + struct_code(kind), memory.data, start)[0]
        return (
            calendar.decode_bcd(number, kind.size)
            if isinstance(kind, Integer) and kind.is_bcd
            else number
        )
    except ValueError as error:
        raise Fault(str(error)) from None
    finally:
        del memory.data[start:]
