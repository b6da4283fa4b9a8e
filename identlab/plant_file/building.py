"""From checked tables to a plant.

A file is built twice. The rehearsal simulates what is on real ports and plays each timetable
at once, so whatever the plant or a device would refuse comes out before anything is opened.
"""

import os
import re
from dataclasses import dataclass
from typing import Any

from identlab.catalogue.plant import Plant
from identlab.kit.mistakes import Mistake, entry, located, shown, unknown
from identlab.kit.tables import BusTable, OnBus, ReaderTable, StationTable
from identlab.plant.wired import Bus, Reader, Wired
from identlab.plant_file import tables
from identlab.plant_file.timetable import Timetable
from identlab.plant_file.watchdog import check_watchdog


@dataclass
class _Bus:
    table: BusTable
    wired: Bus
    is_declared: bool
    owners: dict[int, str]  # by address


class Builder:
    def __init__(self, file: tables.PlantFile, plant: Plant, *, rehearsal: bool) -> None:
        self._file = file
        self._plant = plant
        self._rehearsal = rehearsal
        self._timetable = Timetable(plant)
        self._buses: list[_Bus] = []
        self._named: dict[str, Wired] = {}
        self._real: set[str] = set()  # the names of what is on a port
        self._ports: dict[str, str] = {}  # who has each

    def build(self) -> None:
        """Raises Mistake."""
        file = self._file
        self._plant.data_blocks |= file.plc.data_blocks
        for kind, buses in file.buses().items():
            for index, bus in enumerate(buses):
                with located(entry(kind, index, bus.name) if buses[1:] or bus.name else kind):
                    self._add_bus(bus, is_declared=True)
        for index, reader in enumerate(file.reader):
            place = entry("reader", index, reader.name)
            with located(place):
                self._timetable.add_reader(place, reader, self._add_reader(reader))
        for index, reader in enumerate(file.reader):
            if isinstance(reader, StationTable) and reader.watchdog:
                bus_of = self._plant.readers[reader.name].bus
                with located(entry("reader", index, reader.name), "watchdog"):
                    check_watchdog(reader.watchdog, bus_of.master, reader.name in self._real)
        for index, fault in enumerate(file.fault):
            with located(place := entry("fault", index)):
                self._timetable.add_fault(place, fault, self._target(fault))
        if self._rehearsal:
            self._timetable.rehearse()
        else:
            self._timetable.start()

    # Names and ports

    def _check_name(self, name: str | None) -> None:
        if name in self._named:
            raise Mistake(f"another reader or bus is named {shown(name)} too: rename one", "name")

    def _claim(self, port: str | None, owner: str) -> str | None:
        """The port to open, if any."""
        if port is None:
            return None
        if (identity := _identity(port)) in self._ports:
            text = f"{port} is the port of {self._ports[identity]} too: give each line its own"
            raise Mistake(text, "port")
        self._ports[identity] = owner
        return None if self._rehearsal else port

    def _note(self, wired: Wired, table: BusTable | ReaderTable, port: str | None) -> None:
        self._named[wired.name] = wired
        if port is not None:
            self._real.add(wired.name)
            keys = ["adapter"]
            if isinstance(table, ReaderTable):
                keys = [*table.timetables(), *keys, "quirks", *table.SIMULATOR_KEYS]
            for key in table.given(*keys):
                raise Mistake(f"this is for a simulation, and {port} is real: delete one", key)
        elif adapter := getattr(table, "adapter", None):
            wired.line.use_adapter(echo=adapter.echo, batch_ms=adapter.batch)

    def _target(self, fault: tables.FaultTable) -> Wired:
        name = fault.on
        if name is None and len({wired.line for wired in self._simulated()}) == 1:
            readers = [wired for wired in self._simulated() if isinstance(wired, Reader)]
            return readers[0] if len(readers) == 1 else self._simulated()[0]
        if name is None:
            raise Mistake('say which simulated reader or bus it strikes, as in on = "NAME"')
        if name not in self._named:
            raise Mistake(unknown("reader or bus", name, self._named), "on")
        if name in self._real:
            raise Mistake(f"{shown(name)} is on a real port: faults need a simulated line", "on")
        return self._named[name]

    def _simulated(self) -> list[Wired]:
        return [wired for name, wired in self._named.items() if name not in self._real]

    # Buses

    def _add_bus(self, table: BusTable, *, is_declared: bool) -> _Bus:
        self._check_name(table.name)
        port = self._claim(table.port, f"bus {shown(table.name or table.KEY)}")
        wired = table.add_to(self._plant, port)
        self._note(wired, table, table.port)
        self._buses.append(_Bus(table, wired, is_declared, table.reserved()))
        return self._buses[-1]

    def _bus_for(self, reader: OnBus) -> _Bus:
        kind = reader.BUS.KEY
        buses = [bus for bus in self._buses if kind == bus.table.KEY]
        declared = {bus.wired.name: bus for bus in buses if bus.is_declared}
        if reader.bus is not None:
            if reader.port is not None:
                raise Mistake("a reader has a bus or a port, not both: delete one", "port")
            if reader.bus not in declared:
                raise Mistake(unknown(f"[[{kind}]] named", reader.bus, declared), "bus")
            return declared[reader.bus]
        if reader.port is None and len(declared) > 1:
            raise Mistake(f"the key 'bus' is missing: add one of {', '.join(declared)}")
        if reader.port is None and declared:
            return buses[0]
        for bus in buses:
            if _identity(bus.table.port or "") == _identity(reader.port or ""):
                return bus
        if declared:  # a bus of its own would silently lack their settings
            raise Mistake(f"the port belongs to the whole bus: move it to [{kind}]", "port")
        return self._add_bus(reader.BUS.model_construct(port=reader.port), is_declared=False)

    def _join(self, reader: OnBus) -> _Bus:
        bus = self._bus_for(reader)
        if owner := bus.owners.get(reader.address):
            raise Mistake(
                f"{owner} has the address {reader.label} too: give each its own", "address"
            )
        if len(bus.owners) == (most := bus.table.MOST_MEMBERS):
            raise Mistake(f"a line takes {most} modules: add another [[{bus.table.KEY}]]")
        bus.owners[reader.address] = f"reader {shown(reader.name)}"
        return bus

    # Readers

    def _add_reader(self, table: ReaderTable) -> Reader[Any]:
        self._check_name(table.name)
        if isinstance(table, OnBus):
            bus = self._join(table)
            reader, port = table.join(self._plant, bus.wired), bus.table.port
        else:
            port = table.port
            reader = table.add_to(self._plant, self._claim(port, f"reader {shown(table.name)}"))
        self._note(reader, table, port)
        reader.map_to(**table.mapping())
        if table.quirks is not None:
            with located("quirks"):
                reader.device.use_quirks(table.quirks)
        return reader


def _identity(port: str) -> str:
    """The same for all spellings of one port: com3, \\\\.\\COM3, rs485://COM3, a link."""
    port = re.sub(r"^rs485://|^\\\\\.\\|\?.*", "", port)
    return os.path.realpath(port) if port.startswith("/") else port.lower()
