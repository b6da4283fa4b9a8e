"""From checked tables to a plant.

A file is built twice. The rehearsal simulates what is on real ports and plays each timetable
at once, so whatever the plant or a device would refuse comes out before anything is opened.
"""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from identlab.catalogue.plant import Plant
from identlab.kit.mistakes import Mistake, entry, located, shown, unknown
from identlab.plant.gsd_file import load_gsd
from identlab.plant.profibus import PORT_BAUD, Profibus
from identlab.plant.wired import Reader, Wired
from identlab.plant_file import tables
from identlab.plant_file.timetable import Timetable
from identlab.plant_file.watchdog import check_watchdog
from identlab.readers.easyident.card_list import load_cards
from identlab.readers.easyident.wiring import EasyidentBus
from profibus.gsd import Gsd, configure
from profibus.mailbox_reader import ReaderBehaviour
from specs.easyident_cards import card_list
from specs.easyident_tables import MOST_MODULES
from specs.k1_tables import BAUD_RATES, PARAMETERS
from stack.p3964.parameters import P3964Parameters


@dataclass
class _Bus:
    kind: str
    table: tables.BusTable
    wired: Any
    is_declared: bool
    owners: dict[int, str] = field(default_factory=dict)  # by address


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
        self._gsds: dict[Path, Gsd] = {}

    def build(self) -> None:
        """Raises Mistake."""
        file = self._file
        for kind, buses in (("profibus", file.profibus), ("rs485", file.rs485)):
            for index, bus in enumerate(buses):
                with located(entry(kind, index, bus.name) if buses[1:] or bus.name else kind):
                    self._add_bus(kind, bus, is_declared=True)
        for index, reader in enumerate(file.reader):
            place = entry("reader", index, reader.name)
            with located(place):
                self._timetable.add_reader(place, reader, self._add_reader(reader))
        for index, reader in enumerate(file.reader):
            if isinstance(reader, tables.StationTable) and reader.watchdog:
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

    def _note(self, wired: Wired, table: tables.Table, port: str | None) -> None:
        self._named[wired.name] = wired
        if port is not None:
            self._real.add(wired.name)
            for key in table.given(*tables.ReaderTable.SIMULATOR_KEYS):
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

    def _add_bus(self, kind: str, table: tables.BusTable, *, is_declared: bool) -> _Bus:
        self._check_name(table.name)
        port = self._claim(table.port, f"bus {shown(table.name or kind)}")
        wired: Profibus | EasyidentBus
        owners = {}
        if isinstance(table, tables.ProfibusTable):
            owners[table.master_address] = "the master"
            with located("port" if port else "slot_time"):  # the rest has been checked
                wired = self._plant.add_profibus(
                    name=table.name,
                    port=port,
                    baud=table.baud or (PORT_BAUD if table.port else None),
                    master_address=table.master_address,
                    slot_time_ms=table.slot_time,
                )
        else:
            with located("port"):
                wired = self._plant.add_easyident_bus(name=table.name, port=port)
        self._note(wired, table, table.port)
        self._buses.append(_Bus(kind, table, wired, is_declared, owners))
        return self._buses[-1]

    def _bus_for(self, kind: str, reader: tables.OnBus) -> _Bus:
        buses = [bus for bus in self._buses if bus.kind == kind]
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
        table = tables.ProfibusTable if kind == "profibus" else tables.BusTable
        return self._add_bus(kind, table.model_construct(port=reader.port), is_declared=False)

    def _join(self, kind: str, reader: tables.OnBus, address: int, label: str) -> _Bus:
        bus = self._bus_for(kind, reader)
        if address in bus.owners:
            text = f"{bus.owners[address]} has the address {label} too: give each its own"
            raise Mistake(text, "address")
        if len(bus.owners) == MOST_MODULES:
            raise Mistake(f"a line takes {MOST_MODULES} modules: add another [[{kind}]]")
        bus.owners[address] = f"reader {shown(reader.name)}"
        return bus

    # Readers

    def _add_reader(self, table: tables.ReaderTable) -> Reader[Any]:
        self._check_name(table.name)
        reader: Reader[Any]
        if isinstance(table, tables.StationTable):
            bus = self._join("profibus", table, table.address, str(table.address))
            reader, port = self._add_station(table, bus.wired), bus.table.port
        elif isinstance(table, tables.EasyidentTable):
            bus = self._join("rs485", table, table.address, f"{table.address:04X}")
            reader, port = self._add_easyident(table, bus.wired), bus.table.port
        elif isinstance(table, tables.K1Table):
            reader, port = self._add_k1(table), table.port
        else:
            assert isinstance(table, tables.Cis3aTable)
            reader, port = self._add_cis3a(table), table.port
        self._note(reader, table, port)
        return reader

    def _add_k1(self, table: tables.K1Table) -> Reader[Any]:
        # Where only one end's rate is given, the other end has it too.
        eeprom = {name.upper(): value for name, value in table.eeprom.items()}
        baud = table.baud or BAUD_RATES[eeprom.get("BD", PARAMETERS["BD"].default)]
        eeprom.setdefault("BD", BAUD_RATES.index(baud))
        port = self._claim(table.port, f"reader {shown(table.name)}")
        with located("port" if port else "eeprom"):
            return self._plant.add_k1(
                name=table.name, port=port, baud=baud, firmware=table.firmware, eeprom=eeprom
            )

    def _add_station(self, table: tables.StationTable, bus: Profibus) -> Reader[Any]:
        assert isinstance(table, tables.K1PfbTable | tables.DpSlaveTable)
        common: dict[str, Any] = {"name": table.name, "bus": bus, "watchdog_ms": table.watchdog}
        if table.gsd is not None and table.gsd not in self._gsds:
            with located("gsd"):
                self._gsds[table.gsd] = load_gsd(table.gsd)
        if isinstance(table, tables.K1PfbTable):
            with located("behaviour"):
                behaviour = ReaderBehaviour(**table.behaviour.given()) if table.behaviour else None
            own = table.given("gsd", "ident", "config", "firmware", "eeprom")
            return self._plant.add_k1_pfb(table.address, behaviour=behaviour, **common, **own)
        gsd = self._gsds[table.gsd]
        with located("modules"):
            configure(gsd, table.modules)
        with located("parameters"):
            configure(gsd, table.modules, table.parameters)
        own = table.given("modules", "parameters", "sync", "freeze", "groups", "echo")
        return self._plant.add_dp_slave(table.address, gsd, **common, **own)

    def _add_easyident(self, table: tables.EasyidentTable, bus: EasyidentBus) -> Reader[Any]:
        with located("cards"):
            given = table.cards
            cards = load_cards(given) if isinstance(given, Path) else card_list(given)
            return self._plant.add_easyident(table.address, name=table.name, bus=bus, cards=cards)

    def _add_cis3a(self, table: tables.Cis3aTable) -> Reader[Any]:
        if table.read_only is None and table.tags and table.carriers:
            raise Mistake(
                "a unit reads either tags or carriers, as its DIP switch 8 says: "
                "add read_only = true for the tags, or false for the carriers"
            )
        with located("parameters"):
            parameters = P3964Parameters(**table.parameters.given())
        port = self._claim(table.port, f"reader {shown(table.name)}")
        with located("port"):
            return self._plant.add_cis3a(
                name=table.name,
                port=port,
                baud=table.baud,
                parameters=parameters,
                read_only=bool(table.tags) if table.read_only is None else table.read_only,
            )


def _identity(port: str) -> str:
    """The same for all spellings of one port: com3, \\\\.\\COM3, rs485://COM3, a link."""
    port = re.sub(r"^rs485://|^\\\\\.\\|\?.*", "", port)
    return os.path.realpath(port) if port.startswith("/") else port.lower()
