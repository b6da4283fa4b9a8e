"""Decodes the lines of a trace."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from identlab.decoding.decoder import Decoder
from identlab.decoding.items import Item, ItemKind, Sender
from identlab.decoding.profibus import ProfibusDecoder
from stack.trace import Kind, Record

Decoders = Mapping[str, Callable[[], Decoder]]
"""What makes a decoder for each protocol."""

EITHER_END = "?"  # as the sender, where a listener cannot tell

_MOST_NOTES = 100  # on one transmission


class _Line(NamedTuple):
    decoder: Decoder
    host: str


class TraceDecoder:
    """Shows the bytes as they arrived, where a `fault` record says that they were changed.

    `decoders` makes one for each line, by its protocol. Other lines are passed over.
    """

    def __init__(self, decoders: Decoders) -> None:
        self.protocols: dict[str, str] = {}  # of every line so far, by its name
        self._decoders = decoders
        self._lines: dict[str, _Line] = {}
        self._held: Record | None = None  # bytes that a fault may yet change
        self._notes: list[Item] = []  # on what happened to them

    def feed(self, record: Record) -> list[Item]:
        time, kind, source, fields = record
        held = self._held
        if kind is Kind.FAULT and source in self._lines:
            text = f"fault on the line: {fields['fault']!s}"
            note = Item(ItemKind.NOTE, text, time=time, line=source)
            is_full = len(self._notes) >= _MOST_NOTES
            if held is None or (held.time, held.source) != (time, source) or is_full:
                return [*self._release(), note]
            if "data" in fields and fields.get("sender") == held.fields["sender"]:
                self._held = held._replace(fields=fields)
            self._notes.append(note)
            return []
        items = self._release()
        if kind is Kind.BYTES and source in self._lines:
            self._held = record
        elif kind is Kind.IMAGE and fields.get("plain"):
            line, address = self._lines.get(str(fields.get("line"))), fields.get("address")
            if line and isinstance(line.decoder, ProfibusDecoder) and isinstance(address, int):
                line.decoder.plain_stations.add(address)
        elif kind is Kind.LINE and source not in self.protocols:
            protocol = self.protocols[source] = str(fields["protocol"])
            if protocol in self._decoders:
                self._lines[source] = _Line(self._decoders[protocol](), str(fields["host"]))
        return items

    def finish(self) -> list[Item]:
        items = self._release()
        for name, line in self._lines.items():
            items += (item._replace(line=name) for item in line.decoder.finish())
        return items

    def decode(self, records: Iterable[Record]) -> Iterator[Item]:
        for record in records:
            yield from self.feed(record)
        yield from self.finish()

    def _release(self) -> list[Item]:
        held, notes = self._held, self._notes
        if held is None:
            return []
        self._held, self._notes = None, []
        line, data = self._lines[held.source], held.fields["data"]
        assert isinstance(data, bytes)
        name = held.fields["sender"]
        sender = None if name == EITHER_END else Sender.HOST if name == line.host else Sender.DEVICE
        decoded = line.decoder.feed(data, held.time, sender)
        items = [item.placed(item.offset, item.time, item.sender, held.source) for item in decoded]
        if not notes:
            return items
        earlier = [item for item in items if (item.time or 0) < held.time]
        return earlier + notes + [item for item in items if (item.time or 0) >= held.time]
