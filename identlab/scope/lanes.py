"""The signals of a trace: what each block, station and line shows over time."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from specs.mailbox import DATA_FLAG, IMAGE_SIZE, STATUS, E, L, R, S
from specs.status import Status
from specs.text import hex_bytes
from stack.faults import Fault
from stack.trace import Kind, Record, Value

Level = int | str

# tag 001F37BD92, carrier, card off; "tag near" and "tag far" move one that is there
_PRESENCE = re.compile(r"(?:tag|carrier|card)(?: (?!near$|far$)(?P<number>.+))?")
_NO_ERROR = {status.name for status in Status if not status & 0x8000}


class Part(StrEnum):
    PROGRAM = "program"
    BLOCK = "block"
    STATION = "station"
    LINE = "line"


class Shape(StrEnum):
    BIT = "bit"  # a level that is text is true, and the text says why
    BYTE = "byte"
    TEXT = "text"
    VALUE = "value"  # of a variable, as text
    MARKS = "marks"  # it has no levels, but rows


class Signal(NamedTuple):
    name: str
    shape: Shape
    tone: str  # its colour; "host" and "device" also say whose telegrams carry it


EXECUTE = Signal("execute", Shape.BIT, "host")
ENABLE = Signal("enable", Shape.BIT, "host")
BUSY = Signal("busy", Shape.BIT, "busy")
DONE = Signal("done", Shape.BIT, "good")
ABORTED = Signal("aborted", Shape.BIT, "warn")
ERROR = Signal("error", Shape.BIT, "bad")
ONLINE = Signal("online", Shape.BIT, "good")
SEND = Signal("S", Shape.BYTE, "host")
LENGTH_OUT = Signal("L out", Shape.BYTE, "host")
FLAG = Signal("data flag", Shape.BIT, "device")
REQUEST = Signal("R", Shape.BYTE, "host")
ACKNOWLEDGE = Signal("E", Shape.BYTE, "device")
LENGTH_IN = Signal("L in", Shape.BYTE, "device")
OUTPUTS = Signal("outputs", Shape.TEXT, "host")
INPUTS = Signal("inputs", Shape.TEXT, "device")
COMMANDS = Signal("commands", Shape.MARKS, "host")
ANSWERS = Signal("answers", Shape.MARKS, "device")
TAG = Signal("tag present", Shape.BIT, "tag")
FROM_HOST = Signal("from PLC", Shape.MARKS, "host")
FROM_DEVICE = Signal("to PLC", Shape.MARKS, "device")
CUT = Signal("cut", Shape.BIT, "warn")
FAULTS = Signal("faults", Shape.MARKS, "warn")
EVENTS = Signal("events", Shape.MARKS, "tag")
RULES = Signal("broken rules", Shape.MARKS, "bad")

_ORDER = (
    *(EXECUTE, ENABLE, BUSY, DONE, ABORTED, ERROR),
    *(ONLINE, SEND, LENGTH_OUT, FLAG, REQUEST, ACKNOWLEDGE, LENGTH_IN, OUTPUTS, INPUTS),
    *(FROM_HOST, FROM_DEVICE, COMMANDS, ANSWERS, TAG, CUT, FAULTS, EVENTS, RULES),
)


class Change(NamedTuple):
    time: int
    step: int  # the number of its record: a block may be called twice at one time
    level: Level


@dataclass(eq=False, slots=True)
class Lane:
    """Before its first change, the level is not known."""

    signal: Signal
    changes: list[Change] = field(default_factory=list)


@dataclass(eq=False)
class Group:
    part: Part
    name: str
    remark: str = ""
    _lanes: dict[Signal, Lane] = field(default_factory=dict)

    def lane(self, signal: Signal) -> Lane:
        return self._lanes.get(signal) or self._lanes.setdefault(signal, Lane(signal))

    def has(self, signal: Signal) -> bool:
        return signal in self._lanes

    @property
    def lanes(self) -> list[Lane]:
        if self.part is Part.PROGRAM:
            return list(self._lanes.values())
        return [self._lanes[signal] for signal in _ORDER if signal in self._lanes]


class Lanes:
    """Of what happens before `start`, it keeps the last level of each lane."""

    def __init__(self, start: int) -> None:
        self._start = start
        self._groups: dict[tuple[Part, str], Group] = {}
        self._step = 0

    def group(self, part: Part, name: str) -> Group:
        key = part, name
        return self._groups.get(key) or self._groups.setdefault(key, Group(part, name))

    def group_named(self, name: str) -> Group:
        """For a record that does not say what its source is."""
        known = (part for part in Part if (part, name) in self._groups)
        return self.group(next(known, Part.STATION), name)

    def groups(self) -> list[Group]:
        """Each reader's blocks, the reader and its own line; then the lines that are shared."""
        owners: dict[str, list[Group]] = {}
        for group in sorted(self._groups.values(), key=lambda each: each.part is Part.LINE):
            is_block = group.part is Part.BLOCK
            owner = group.name.rsplit(".", 1)[0] if is_block else group.name
            owners.setdefault(owner, []).append(group)
        rank = list(Part).index
        return [
            group
            for groups in owners.values()
            for group in sorted(groups, key=lambda each: rank(each.part))
        ]

    def feed(self, record: Record) -> None:
        time, kind, source, fields = record
        self._step += 1
        if kind is Kind.PINS:
            group = self.group(Part.BLOCK, source)
            for signal, level in _pins(fields):
                self._set(group.lane(signal), time, level)
            if fields["status"] == Status.ABORTED.name or group.has(ABORTED):
                self._switch(group.lane(ABORTED), time, fields["status"] == Status.ABORTED.name)
        elif kind is Kind.IMAGE:
            group = self.group(Part.STATION, source)
            for signal, level in _image(fields):
                self._set(group.lane(signal), time, level)
        elif kind is Kind.STIMULUS and (match := _PRESENCE.fullmatch(str(fields["action"]))):
            number = match["number"] or match[0]
            self._switch(
                self.group(Part.STATION, source).lane(TAG), time, number != "off" and number
            )
        elif kind is Kind.FAULT and fields["fault"] in (Fault.CUT, "mended"):
            self._switch(
                self.group(Part.LINE, source).lane(CUT), time, fields["fault"] == Fault.CUT
            )
        elif kind is Kind.VARIABLE:
            self._set_variable(time, source, fields["value"])
        elif kind is Kind.LINE:
            group = self.group(Part.LINE, source)
            group.remark = f"{fields['protocol']!s}, {fields['settings']!s}"
            if fields["protocol"] == "profibus":
                group.remark += "; cycles that change nothing may be left out"
            group.lane(FROM_HOST)
            group.lane(FROM_DEVICE)

    def _set_variable(self, time: int, name: str, value: Value) -> None:
        is_bit = isinstance(value, bool)
        lane = self.group(Part.PROGRAM, "variables").lane(
            Signal(name, Shape.BIT if is_bit else Shape.VALUE, "busy")
        )
        self._set(lane, time, value if isinstance(value, bool) else str(value))

    def _switch(self, lane: Lane, time: int, level: Level) -> None:
        """For a lane that is false until a record says otherwise."""
        if not lane.changes and time > self._start:
            lane.changes.append(Change(self._start, 0, 0))
        self._set(lane, time, level)

    def _set(self, lane: Lane, time: int, level: Level) -> None:
        level = level if isinstance(level, str) else int(level)
        if time < self._start:
            lane.changes[:] = [Change(self._start, 0, level)]
        elif not lane.changes or lane.changes[-1].level != level:
            lane.changes.append(Change(time, self._step, level))


def is_presence(action: str) -> bool:
    return _PRESENCE.fullmatch(action) is not None


def is_error(status: str) -> bool:
    return status not in _NO_ERROR


def _pins(fields: Mapping[str, Value]) -> Iterator[tuple[Signal, Level]]:
    """A raw mailbox block has flags of its own, and may set several at once."""
    status = str(fields["status"])
    for control in (EXECUTE, ENABLE):
        if control.name in fields:
            yield control, bool(fields[control.name])
    yield BUSY, bool(fields.get("busy", status == Status.BUSY.name))
    if "enable" not in fields:
        yield DONE, bool(fields.get("done", status == Status.OK.name))
    yield ERROR, bool(fields["error"]) if "error" in fields else is_error(status) and status


def _image(fields: Mapping[str, Value]) -> Iterator[tuple[Signal, Level]]:
    outputs, inputs = fields["outputs"], fields["inputs"]
    assert isinstance(outputs, bytes)
    assert isinstance(inputs, bytes)
    yield ONLINE, bool(fields["online"])
    if len(outputs) == len(inputs) == IMAGE_SIZE:
        yield from ((SEND, outputs[S]), (LENGTH_OUT, outputs[L]), (REQUEST, outputs[R]))
        yield FLAG, bool(inputs[STATUS] & DATA_FLAG)
        yield from ((ACKNOWLEDGE, inputs[E]), (LENGTH_IN, inputs[L]))
    else:
        sides = (OUTPUTS, outputs), (INPUTS, inputs)
        yield from ((signal, hex_bytes(image)) for signal, image in sides if image)
