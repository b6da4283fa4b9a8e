"""Makes the records of a trace from the items of a line on which we only listen."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from identlab.decoding.exchanges import MISSED
from identlab.decoding.items import Item, ItemKind, Sender, Turn
from identlab.decoding.traces import EITHER_END
from specs import fdl
from specs.dp import Sap
from specs.mailbox import IMAGE_SIZE
from stack.trace import Kind, Record, Value
from stack.units import MS, US

_STEP = 1 * US  # from item to item, where there are no times
_LEAST_LAG = 100 * MS  # a slow scan
_LAG_CYCLES = 3


@dataclass
class _Station:
    outputs: bytes | None = None
    inputs: bytes | None = None
    recorded: tuple[object, ...] = ()
    cycles: deque[int] = field(default_factory=lambda: deque(maxlen=_LAG_CYCLES + 1))


class Listener:
    """As in any trace, unchanged PROFIBUS cycles are left out."""

    def __init__(self, name: str, protocol: str, settings: str, *, is_directed: bool) -> None:
        self._name, self._is_bus = name, protocol == "profibus"
        self._is_directed = is_directed or self._is_bus
        self._now = 0
        self._request: Item | None = None  # if it was left out
        self._stations: dict[int, _Station] = {}
        fields = {"protocol": protocol, "settings": settings, "host": Sender.HOST.value}
        self.first = Record(0, Kind.LINE, name, {**fields, "listened": True})

    def records(self, item: Item) -> Iterator[Record]:
        """`item` has been through `Exchanges`."""
        if item.event == MISSED:
            yield from self._missed(item)
        if not item.size:
            return
        self._now = self._now + _STEP if item.time is None else max(self._now, item.time)
        self._request = item if item.unchanged and item.turn is not Turn.REPLIES else None
        if not item.unchanged:
            yield self._bytes(item)
        if item.damage:
            yield self._note("damaged-telegram", f"{item.summary}: {item.damage}")
        elif self._is_bus and item.kind in (ItemKind.REQUEST, ItemKind.ANSWER):
            yield from self._images(item)

    def fault(self, text: str) -> Record:
        """One that the port or the analyser has seen."""
        return self._note("damaged-telegram", text)

    def remark(self, time: int, text: str) -> Record:
        self._now = max(self._now, time)
        return Record(self._now, Kind.NOTE, self._name, {"text": text})

    def forget(self) -> Iterator[Record]:
        """Telegrams are missing, so each station's images begin anew, as after an outage."""
        for address, station in self._stations.items():
            yield from self._lose(address, station, is_timed=True)

    def _missed(self, note: Item) -> Iterator[Record]:
        if not note.unchanged:
            if self._request is not None:
                yield self._bytes(self._request)
            yield self._note("missed-reply", note.summary)

    def _bytes(self, item: Item) -> Record:
        usual = Sender.DEVICE if item.turn is Turn.REPLIES else Sender.HOST
        sender = (item.sender or usual).value if self._is_directed else EITHER_END
        return Record(self._now, Kind.BYTES, self._name, {"sender": sender, "data": item.data})

    def _note(self, rule: str, text: str) -> Record:
        return Record(self._now, Kind.NOTE, self._name, {"text": text, "rule": rule})

    def _images(self, item: Item) -> Iterator[Record]:
        frame = fdl.cached_decode(item.data)
        assert isinstance(frame, fdl.Frame)
        assert item.station is not None
        station, is_request = self._stations.get(item.station), item.kind is ItemKind.REQUEST
        if item.has_image:
            station = station or self._stations.setdefault(item.station, _Station())
            if is_request:
                station.outputs = frame.data
                station.cycles.append(self._now)
            else:
                station.inputs = frame.data
            if station.outputs is not None and station.inputs is not None:
                yield from self._image(item.station, station, True, item.time is not None)
        elif station and is_request and frame.dsap == Sap.SET_PRM:
            yield from self._lose(item.station, station, is_timed=item.time is not None)

    def _lose(self, address: int, station: _Station, *, is_timed: bool) -> Iterator[Record]:
        if station.recorded:
            # What the PLC has in its outputs is not on the bus during an outage.
            station.outputs = station.inputs = bytes(IMAGE_SIZE)
            yield from self._image(address, station, False, is_timed)
        station.outputs = station.inputs = None
        station.cycles.clear()

    def _image(
        self, address: int, station: _Station, online: bool, is_timed: bool
    ) -> Iterator[Record]:
        """`lag` is how old the inputs may be that the PLC has made these outputs from."""
        state = station.outputs or b"", station.inputs or b"", online
        if state != station.recorded:
            station.recorded = state
            lag = self._now - station.cycles[0] if station.cycles else 0
            fields: dict[str, Value] = dict(
                zip(("outputs", "inputs", "online"), state, strict=True)
            )
            fields["lag"] = lag + _LEAST_LAG * is_timed
            fields |= {"line": self._name, "address": address}
            yield Record(self._now, Kind.IMAGE, f"station {address}", fields)
