"""A DP station's bytes, in the program's %I and %Q or in its variables."""

from collections.abc import Callable, Iterator
from typing import Any

from fb_blocks.plc import Plc
from identlab.plant.st_program.records import connect_slots
from identlab.plant.station import DpStation
from identlab.st.controller import Controller
from identlab.st.runtime.cpu import Module
from identlab.st.runtime.values import Cell
from identlab.st.types import Array, Bool, Struct, is_packed

_STATE_TYPES = ("USINT", "BYTE")


def connect_station(
    plc: Plc, controller: Controller, station: DpStation[Any], implied: list[Cell]
) -> None:
    """Without a mapping it gets the `AT %I*` and `AT %Q*` variables in `implied`, if they fit.

    Raises ValueError or UnknownName.
    """
    mapping, image, cpu = station.mapping, station.image, controller.cpu
    sides = (
        ("I", mapping.inputs_at, len(image.inputs), cpu.inputs),
        ("Q", mapping.outputs_at, len(image.outputs), cpu.outputs),
    )
    spans: list[list[slice]] = []
    for letter, where, size, modules in sides:
        cells = _cells(controller, letter, where, size, implied)
        spans.append([slice(each.address, each.address + each.type.size) for each in cells])
        numbers = {mapping.hardware_id, controller.offset_of(cells[0]) if cells else None} - {None}
        if mapping.hardware_id is not None and not cells:
            cells = [controller.new_bytes(size)]
            spans[-1] = [slice(cells[0].address, cells[0].address + size)]
        for number in numbers if len(cells) == 1 else ():
            if number == mapping.hardware_id and number in modules and modules[number].is_named:
                raise ValueError(f"another reader has the hardware_id {number} too")
            if number is not None and (number == mapping.hardware_id or number not in modules):
                is_named = number == mapping.hardware_id
                modules[number] = Module(cells[0].address, size, lambda: image.online, is_named)
        connect_slots(cpu, station, {each for each in numbers if each is not None})
        controller.claim(spans[-1], station.name)
    online = controller.cell(mapping.online_at) if mapping.online_at else None
    if online and not (isinstance(online.type, Bool) or online.type.name in _STATE_TYPES):
        text = f"online_at has to be a BOOL or a USINT, and {online.name} is {online.type.name}"
        raise ValueError(text)
    data, (inputs, outputs) = cpu.memory.data, spans

    def before_program() -> None:
        start = 0
        for span in inputs:
            end = start + span.stop - span.start
            data[span], start = image.inputs[start:end], end
        if online:
            online.set(online_value(online, image.online))

    def after_program() -> None:
        if outputs:
            image.outputs[:] = b"".join(data[span] for span in outputs)

    before_program()
    is_addressed = any(
        isinstance(each, int) or "%" in (each or "")
        for each in (mapping.inputs_at, mapping.outputs_at)
    )
    is_usable = is_addressed or mapping.hardware_id is None or controller.compiler.dialect.is_scl
    station.is_reached = is_usable and (bool(inputs), bool(outputs)) == (
        bool(image.inputs),
        bool(image.outputs),
    )
    plc.around_program(before_program, after_program)


def _cells(
    controller: Controller, letter: str, where: int | str | None, size: int, implied: list[Cell]
) -> list[Cell]:
    noun = "inputs" if letter == "I" else "outputs"
    if isinstance(where, int) or (where and where.startswith("%")):
        return [controller.area(letter, where, size)]
    roots = [controller.cell(where)] if where else implied
    cells = image_among([cell for root in roots for cell in marked(root, f"%{letter}*")], size)
    cells = cells or (roots if where else [])
    found = sum(cell.type.size for cell in cells)
    if cells and (found != size or any(is_packed(cell.type) for cell in cells)):
        names = ", ".join(cell.name for cell in cells[:5])
        raise ValueError(f"it has {size} bytes of {noun}, but {names} has {found}: set {noun}_at")
    return cells


def image_among(cells: list[Cell], size: int) -> list[Cell]:
    """The one that has its size, if others stand beside it, such as the station's state."""
    whole = [cell for cell in cells if cell.type.size == size]
    return whole if len(whole) == 1 else cells


def online_value(cell: Cell, is_online: bool) -> bool | int:
    """A number is TwinCAT's DpState: 0 in data exchange, and 2 if the station is missing."""
    return is_online if isinstance(cell.type, Bool) else 0 if is_online else 2


def marked(cell: Cell, mark: str) -> Iterator[Cell]:
    """The variables in it that are declared AT this address, in the order of their declaration."""
    kind = cell.type
    if isinstance(kind, Array) and isinstance(kind.element, Struct):
        for element in cell.elements():
            yield from marked(element, mark)
    for key, member in kind.members.items() if isinstance(kind, Struct) else ():
        location = getattr(getattr(member.declaration, "location", None), "text", "")
        is_marked = location[:2] + location[-1:] == mark
        yield from [cell.member(key)] if is_marked else marked(cell.member(key), mark)


def copy_configured(controller: Controller) -> tuple[Callable[[], None], Callable[[], None]]:
    """What VAR_CONFIG asks for: to call before the program, and after it."""
    pairs = list(controller.configured())
    inputs = [(area.get, variable.set) for letter, variable, area in pairs if letter == "I"]
    outputs = [(variable.get, area.set) for letter, variable, area in pairs if letter != "I"]

    def copier(links: list[tuple[Callable[[], Any], Callable[[Any], None]]]) -> Callable[[], None]:
        def copy() -> None:
            for read, write in links:
                write(read())

        return copy

    return copier(inputs), copier(outputs)
