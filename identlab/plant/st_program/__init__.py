"""A program in Structured Text as the program of a plant."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from identlab.plant.mapping import Mapping
from identlab.plant.st_program.serial import connect_serial
from identlab.plant.st_program.stations import connect_station, copy_configured
from identlab.plant.station import DpStation
from identlab.st.controller import Controller, UnknownName
from identlab.st.errors import DialectWarning
from identlab.st.wiring import Wiring
from specs.errors import IdentlabError
from specs.text import listed

if TYPE_CHECKING:
    from identlab.plant.bare import BarePlant

_STARTUP = ("OB100", "STARTUP", "COMPLETE RESTART")
_MAIN_NAMES = ("MAIN", "PLC_PRG", "OB1")


class MappingError(IdentlabError):
    """A reader cannot be put where the plant says."""


def add_program(plant: "BarePlant", controller: Controller, names: Sequence[str]) -> None:
    """Raises an IdentlabError."""
    cpu = controller.cpu
    controller.compiler.data_blocks |= {number: name for name, number in plant.data_blocks.items()}
    wirings = [Wiring(controller, name) for name in names or [_main_program(controller)]]
    roots = [controller.cell_of(each.instance) for each in wirings if each.instance]
    controller.instances |= {w.unit.name.key: w.instance for w in wirings if w.instance}
    stations = [each for each in plant.readers.values() if isinstance(each, DpStation)]
    for reader in plant.readers.values():
        try:
            if isinstance(reader, DpStation):
                is_implied = (
                    replace(reader.mapping, slot_ids={}, online_at=None) == Mapping()
                    and len(stations) == 1
                )
                connect_station(plant.plc, controller, reader, roots if is_implied else [])
            elif reader.mapping != Mapping():
                connect_serial(plant.plc, controller, reader)
        except (UnknownName, ValueError) as error:
            raise MappingError(f"reader '{reader.name}': {error}") from error
    for reader in plant.readers.values():  # a module shares its line's port
        end = getattr(getattr(reader, "bus", reader), "host_end", None)
        reader.is_reached |= bool(end and end.mapping)
    units = controller.compiler.symbols.units
    for task in [node for unit in units if unit.kind == "CONFIGURATION" for node in unit.body][:1]:
        cpu.warn(
            DialectWarning(task.site, "tasks are not supported: the program runs in each scan")
        )
    startups = (each for each in units if each.kind == "PROGRAM" and each.name.key in _STARTUP)
    for unit in startups if controller.compiler.dialect.is_scl else ():
        cpu.run(Wiring(controller, unit.name.text).call)
    before, after = copy_configured(controller)

    @plant.add_program
    def scan() -> None:
        cpu.now = plant.plc.now
        before()
        for wiring in wirings:
            cpu.run(wiring.call)
        after()


def _main_program(controller: Controller) -> str:
    units = controller.compiler.symbols.units
    programs = [
        unit.name for unit in units if unit.kind == "PROGRAM" and unit.name.key not in _STARTUP
    ]
    found = [name for name in programs if name.key in _MAIN_NAMES] or programs
    found = found or [unit.name for unit in units if unit.kind == "FUNCTION_BLOCK"]
    if len(found) == 1:
        return found[0].text
    for error in (error for file in controller.compiler.files for error in file.parsed.errors):
        raise error
    choices = listed([name.text for name in found[:10]] or ["there is none"], "or")
    raise UnknownName(f"say with --pou which program or block shall run: {choices}")
