"""A record of everything that happens in a run."""

from collections import deque
from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import NamedTuple

Value = str | int | bool | bytes


class Kind(StrEnum):
    LINE = "line"  # a line or port exists
    BYTES = "bytes"  # a station sent something
    FAULT = "fault"  # the line did something to it
    IMAGE = "image"  # a process image changed
    PINS = "pins"  # a block's pins changed
    STIMULUS = "stimulus"  # something was done to a simulated device
    VARIABLE = "variable"  # one that the user has chosen changed
    NOTE = "note"


class Record(NamedTuple):
    time: int
    kind: Kind
    source: str
    fields: Mapping[str, Value]


class Trace:
    """Keeps the latest records, and passes every record to its listeners."""

    def __init__(self, keep: int = 10_000) -> None:
        self.records: deque[Record] = deque(maxlen=keep)
        self.listeners: list[Callable[[Record], None]] = []

    def add(self, time: int, kind: Kind, source: str, /, **fields: Value) -> None:
        record = tuple.__new__(Record, (time, kind, source, fields))  # twice as fast as `Record`
        self.records.append(record)
        for listener in self.listeners:
            listener(record)

    def of_kind(self, kind: Kind) -> list[Record]:
        return [record for record in self.records if record.kind is kind]
