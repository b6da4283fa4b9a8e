"""The list under the lanes: a row for each telegram, and for all else that happened."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import compress, count
from operator import ne
from typing import Literal

from identlab.checks.mailbox_rules import Grade
from identlab.checks.recording import Finding
from identlab.decoding.items import Field, Item, ItemKind, Sender
from identlab.decoding.mailbox import explain_image
from identlab.decoding.traces import Decoders, TraceDecoder
from identlab.scope import lanes
from identlab.scope.lanes import Lane, Lanes, Part
from specs.fdl import FCB, FCV, Frame, cached_decode
from specs.mailbox import IMAGE_SIZE
from specs.text import counted
from stack.machine import LineSettings
from stack.trace import Kind, Record, Value

# 19200 8N1
_SETTINGS = re.compile(r"([1-9][0-9]{0,8}) 8([NE])([12])")
_JOINED = (ItemKind.MAILBOX_COMMAND, ItemKind.MAILBOX_ANSWER)
_DECODED_FAULT = "fault on the line"  # its record makes a fuller row


class RowKind(StrEnum):
    TELEGRAM = "telegram"
    UNCHANGED = "unchanged"
    MAILBOX = "mailbox"
    IMAGE = "image"
    PINS = "pins"
    STIMULUS = "stimulus"
    FAULT = "fault"
    NOTE = "note"
    RULE = "rule"


@dataclass(eq=False, slots=True)
class Row:
    time: int
    kind: RowKind
    source: str
    text: str
    tone: str = "plain"
    sender: Sender | None = None
    data: bytes = b""
    changed: tuple[int, ...] = ()  # offsets in the data
    fields: tuple[Field, ...] = ()
    duration: int = 0
    address: int | None = None
    station: str = ""  # the name of the one at that address
    lane: Lane | None = None  # where it has a mark
    parts: Sequence["Row"] = ()  # the frames that it was joined from
    remark: str = ""
    log: Sequence[str] = ()


class Rows:
    """Keeps the rows from `start` to `end`. Records outside are needed to understand those."""

    def __init__(self, all_lanes: Lanes, decoders: Decoders, start: int, end: int) -> None:
        self._rows: list[Row] = []
        self._lanes, self._start, self._end = all_lanes, start, end
        self._decoders = decoders
        self._decoder = TraceDecoder(decoders)
        self._stations: dict[tuple[Value, Value], str] = {}  # by line and address
        self._hosts: dict[str, Value] = {}
        self._byte_times: dict[str, int] = {}
        self._latest: dict[tuple[object, ...], bytes] = {}  # by topic
        self._frames: dict[tuple[str, int], Row] = {}  # by line and offset

    def feed(self, record: Record) -> None:
        for item in self._decoder.feed(record):
            self._add_item(item)
        time, kind, source, fields = record
        if kind is Kind.BYTES:
            self._add_bytes(record)
        elif kind is Kind.IMAGE:
            self._add_images(record)
        elif kind is Kind.LINE:
            self._hosts[source] = fields["host"]
            self._byte_times[source] = _byte_time(str(fields["settings"]))
        elif kind is Kind.FAULT:
            self._add_fault(record)
        elif kind is Kind.PINS:
            tone = "bad" if lanes.is_error(str(fields["status"])) else "plain"
            self._keep(Row(time, RowKind.PINS, source, _pins_text(fields), tone))
        elif kind is Kind.VARIABLE:
            self._keep(Row(time, RowKind.PINS, source, f"= {fields['value']!s}"))
        elif kind is Kind.STIMULUS:
            row = Row(time, RowKind.STIMULUS, source, str(fields["action"]), "tag")
            if self._keep(row) and not lanes.is_presence(row.text):
                row.lane = self._lanes.group(Part.STATION, source).lane(lanes.EVENTS)
        elif "rule" in fields:  # it comes back as a finding
            return
        elif self._keep(row := Row(time, RowKind.NOTE, source, str(fields["text"]))):
            row.lane = self._lanes.group_named(source).lane(lanes.EVENTS)

    def add_finding(self, finding: Finding) -> None:
        rule = finding.rule
        row = Row(finding.time, RowKind.RULE, finding.source, f"{rule.id}: {finding.text}")
        row.tone = "bad" if rule.grade is Grade.MUST else "warn"
        row.remark, row.log = f"{rule.party} {rule.grade}: {rule.text}", finding.log
        if self._keep(row):
            row.lane = self._lanes.group_named(finding.source).lane(lanes.RULES)

    def finish(self) -> list[Row]:
        """All rows, in the order of time."""
        for item in self._decoder.finish():
            self._add_item(item)
        stations = self._stations
        places = {
            name: f"address {address!s} on {line!s}" for (line, address), name in stations.items()
        }
        for group in self._lanes.groups():
            if group.part is Part.STATION:
                group.remark = places.get(group.name, "")
        for row in self._rows:
            if row.address is not None:
                row.station = stations.get((row.source, row.address), "")
            if row.kind is RowKind.MAILBOX:
                place = (Part.STATION, row.station) if row.station else (Part.LINE, row.source)
                signal = lanes.COMMANDS if row.sender is Sender.HOST else lanes.ANSWERS
                row.lane = self._lanes.group(*place).lane(signal)
        return sorted(self._rows, key=lambda row: row.time)

    def _keep(self, row: Row) -> bool:
        if is_shown := self._start <= row.time <= self._end:
            self._rows.append(row)
        return is_shown

    def _add_item(self, item: Item) -> None:
        text = f"{item.summary}: {item.damage}" if item.damage else item.summary
        row = Row(item.time or 0, RowKind.TELEGRAM, item.line, text, address=item.station)
        if item.kind is ItemKind.NOTE:
            row.kind = RowKind.NOTE
            if not text.startswith(_DECODED_FAULT):
                self._keep(row)
            return
        row.sender, row.data, row.fields = item.sender, item.data, item.fields
        row.tone = "bad" if item.damage else item.sender or "plain"
        if item.kind in _JOINED:
            row.kind = RowKind.MAILBOX
            frames = (self._frames.get((item.line, offset)) for offset in item.parts)
            row.parts = [frame for frame in frames if frame is not None]
            row.duration = row.parts[-1].duration if row.parts else 0
            row.remark = f"joined from {counted(len(item.parts), 'fragment')}"
            self._keep(row)
            return
        if item.damage:
            row.text = f"DAMAGED {text}"
        elif self._decoder.protocols[item.line] == "profibus":
            self._compare_frame(item, row)
        else:
            row.changed = self._changes(_topic(item), item.data)
        if self._keep_on_line(row):
            self._frames[item.line, item.offset] = row

    def _compare_frame(self, item: Item, row: Row) -> None:
        """The FCB turns in every cycle, recorded or not, so it and the FCS are never news."""
        data, is_retry, saps = bytearray(item.data), False, None
        if isinstance(frame := cached_decode(item.data), Frame):
            data[item.fields[-2].offset], saps = 0, (frame.dsap, frame.ssap)
            if frame.is_request:
                topic = ("request", item.line, item.station)
                is_retry = bool(frame.fc & FCV) and self._latest.get(topic) == item.data
                self._latest[topic] = item.data
                data[_fc_offset(item)] &= ~(FCB | FCV)
        subject = (item.line, item.sender, item.station, item.kind, len(data), saps)
        row.changed = self._changes(subject, bytes(data))
        if is_retry:
            row.text += " (retry)"
        elif item.unchanged:
            row.kind = RowKind.UNCHANGED

    def _keep_on_line(self, row: Row) -> bool:
        if is_shown := self._keep(row):
            signal = lanes.FROM_HOST if row.sender is Sender.HOST else lanes.FROM_DEVICE
            row.lane = self._lanes.group(Part.LINE, row.source).lane(signal)
            row.duration = len(row.data) * self._byte_times.get(row.source, 0)
        return is_shown

    def _add_bytes(self, record: Record) -> None:
        time, _, line, fields = record
        data = self._latest["sent", line, fields["sender"]] = _bytes(fields["data"])
        if self._decoder.protocols.get(line) not in self._decoders:
            sender = Sender.HOST if fields["sender"] == self._hosts.get(line) else Sender.DEVICE
            text = f"{counted(len(data), 'byte')} from {fields['sender']!s}, not decoded"
            self._keep_on_line(Row(time, RowKind.TELEGRAM, line, text, sender, sender, data))

    def _add_fault(self, record: Record) -> None:
        time, _, line, fields = record
        row = Row(time, RowKind.FAULT, line, str(fields["fault"]), "warn")
        if "sender" in fields:
            row.text += f": a transmission of {fields['sender']!s}"
            row.data = self._latest.get(("sent", line, fields["sender"]), b"")
            row.remark = "the bytes as they were sent"
            if len(arrived := _bytes(fields.get("data", b""))) == len(row.data):
                row.changed = _differences(row.data, arrived)
        if self._keep(row):
            row.lane = self._lanes.group(Part.LINE, line).lane(lanes.FAULTS)

    def _add_images(self, record: Record) -> None:
        time, _, station, fields = record
        outputs, inputs = _bytes(fields["outputs"]), _bytes(fields["inputs"])
        if "line" in fields and "address" in fields:
            self._stations[fields["line"], fields["address"]] = station
        online = bytes([bool(fields["online"])])
        if self._latest.get(("online", station)) != online:
            self._latest["online", station] = online
            self._keep(Row(time, RowKind.IMAGE, station, "online" if online[0] else "offline"))
        sides = ("inputs", Sender.DEVICE, inputs), ("outputs", Sender.HOST, outputs)
        for name, sender, image in sides:
            if image == self._latest.get((name, station), b""):
                continue
            row = Row(time, RowKind.IMAGE, station, name, sender=sender, data=image)
            row.changed = self._changes((name, station), image)
            if len(outputs) == len(inputs) == IMAGE_SIZE and self._start <= time <= self._end:
                summary, row.fields = explain_image(image, sender is Sender.HOST)
                row.text = f"{name}: {summary}"
            self._keep(row)

    def _changes(self, topic: tuple[object, ...], data: bytes) -> tuple[int, ...]:
        before, self._latest[topic] = self._latest.get(topic, data), data
        return _differences(before, data)


def _fc_offset(item: Item) -> int:
    return next(field.offset for field in item.fields if field.name == "fc")


def _topic(item: Item) -> tuple[object, ...]:
    """Telegrams with the same topic are compared."""
    layout = [data if name == "command" else (name, at) for name, at, data, _ in item.fields]
    return item.line, item.sender, item.station, item.kind, len(item.data), *layout


def _differences(before: bytes, after: bytes) -> tuple[int, ...]:
    return tuple(compress(count(), map(ne, before, after)))


def _bytes(value: Value) -> bytes:
    assert isinstance(value, bytes)
    return value


def _byte_time(settings: str) -> int:
    if not (match := _SETTINGS.fullmatch(settings)):
        return 0
    parity: Literal["N", "E"] = "N" if match[2] == "N" else "E"
    return LineSettings(int(match[1]), parity, int(match[3])).character_time


def _pins_text(fields: Mapping[str, Value]) -> str:
    names = ("execute", "enable", "busy", "done", "error")
    flags = [f"{name} {int(bool(fields[name]))}" for name in names if name in fields]
    text = ", ".join((*flags, f"status {fields['status']!s}"))
    return f"{text}: {fields['message']!s}" if "message" in fields else text
