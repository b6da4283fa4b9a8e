"""A record of everything that happens in a run. The file format is in docs/formats.md."""

import json
from collections import deque
from collections.abc import Callable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from specs.text import hex_bytes
from stack.errors import FileError

FORMAT = "identlab-trace"
VERSION = 1

Value = str | int | bool | bytes


class Kind(StrEnum):
    LINE = "line"  # a line or port exists
    BYTES = "bytes"  # a station sent something
    FAULT = "fault"  # the line did something to it
    IMAGE = "image"  # a process image changed
    PINS = "pins"  # a block's pins changed
    STIMULUS = "stimulus"  # something was done to a simulated device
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
        record = Record(time, kind, source, fields)
        self.records.append(record)
        for listener in self.listeners:
            listener(record)

    def of_kind(self, kind: Kind) -> list[Record]:
        return [record for record in self.records if record.kind is kind]


class TraceWriter:
    """Streams records to a JSON Lines file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._file = path.open("w", encoding="utf-8", newline="\n")
        except OSError as error:
            raise self._unwritable(error) from error
        self._write_line({"format": FORMAT, "version": VERSION})

    def write(self, record: Record) -> None:
        fields = {
            key: hex_bytes(value) if isinstance(value, bytes) else value
            for key, value in record.fields.items()
        }
        self._write_line({"t": record.time, "kind": record.kind, "source": record.source, **fields})

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            raise self._unwritable(error) from error

    def _write_line(self, fields: Mapping[str, object]) -> None:
        try:
            self._file.write(json.dumps(fields, separators=(",", ":")) + "\n")
        except OSError as error:
            raise self._unwritable(error) from error

    def _unwritable(self, error: OSError) -> FileError:
        return FileError(f"cannot write the trace {self._path}: {error.strerror}; try another path")
