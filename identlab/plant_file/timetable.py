"""What the world does to a plant, and when: tags, carriers, contacts, actions and faults."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from identlab.catalogue.plant import Plant
from identlab.kit.mistakes import Mistake, entry, located, unknown
from identlab.kit.tables import Lasting, ReaderTable, Timed
from identlab.plant.station import DpStation
from identlab.plant.wired import Reader, Wired
from identlab.plant_file import tables
from stack.faults import Fault


class _Cue(NamedTuple):
    at_ms: int
    every_ms: int | None
    action: Callable[[], object]
    place: tuple[str, ...]


class Timetable:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._cues: list[_Cue] = []

    def add_reader(self, place: str, table: ReaderTable, reader: Reader[Any]) -> None:
        for key, rows in table.timetables().items():
            for index, row in enumerate(rows):
                where = (place, entry(key, index))
                self._add(row, row.begin(reader.device), *where)
                if isinstance(row, Lasting) and row.duration and (end := row.end(reader.device)):
                    self._cues.append(_Cue(row.at + row.duration, row.every, end, where))

    def add_fault(self, place: str, fault: tables.FaultTable, target: Wired) -> None:
        station = None
        if fault.kind == Fault.POWER_CYCLE:
            if not isinstance(target, Reader):
                raise Mistake("a power cycle strikes one reader: give its name", "on")
            station = target.device
        if fault.sender is not None and fault.sender not in (senders := self._senders(target)):
            raise Mistake(unknown("sender", fault.sender, senders), "sender")
        options = fault.given("rate", "count", "skip", "sender")
        if station is not None and not options:
            self._add(fault, partial(station.power_cycle, fault.duration), place)
        elif fault.kind == Fault.CUT and not options:
            self._add(fault, partial(target.line.cut, fault.duration), place)
        else:
            if (until := fault.until) is not None:
                options["matching"] = lambda _: self._plant.now_ms < until
            options |= {"duration_ms": fault.duration or 0, "station": station}
            self._add(fault, partial(target.line.inject, fault.kind, **options), place)

    def rehearse(self) -> None:
        """Do everything once, in its order but at no time. Raises Mistake."""
        for cue in sorted(self._cues, key=lambda cue: cue.at_ms):
            with located(*cue.place):
                cue.action()

    def start(self) -> None:
        for cue in self._cues:
            if cue.at_ms:
                self._plant.at(cue.at_ms, partial(self._play, cue, cue.at_ms))
            else:
                self._play(cue, 0)

    def _add(self, row: Timed, action: Callable[[], object], *place: str) -> None:
        self._cues.append(_Cue(row.at, row.every, action, place))

    def _play(self, cue: _Cue, at_ms: int) -> None:
        cue.action()
        if cue.every_ms is not None:
            at_ms += cue.every_ms
            self._plant.at(at_ms, partial(self._play, cue, at_ms))

    def _senders(self, target: Wired) -> list[str]:
        readers = [each for each in self._plant.readers.values() if each.simulated]
        sharing = [each for each in readers if each.line is target.line]
        names = ("slaves" if isinstance(each, DpStation) else each.name for each in sharing)
        return ["plc", *dict.fromkeys(names)]
