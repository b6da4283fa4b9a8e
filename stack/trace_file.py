"""Traces on disk, as JSON Lines. docs/formats.md has the format."""

import codecs
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from specs.text import hex_bytes
from stack.errors import FileError
from stack.trace import Kind, Record

FORMAT = "identlab-trace"
VERSION = 1

_LONGEST_LINE = 1_000_000
_LATEST_TIME = 1 << 62
_BYTE_FIELDS = {"data", "inputs", "outputs"}
_PLAIN = {str, int, bool}
_KINDS = {kind.value: kind for kind in Kind}
# What a reader of records can count on. Further fields may be there.
_REQUIRED: dict[Kind, dict[str, type]] = {
    Kind.LINE: {"protocol": str, "settings": str, "host": str},
    Kind.BYTES: {"sender": str, "data": bytes},
    Kind.FAULT: {"fault": str},
    Kind.IMAGE: {"inputs": bytes, "outputs": bytes, "online": bool},
    Kind.PINS: {"status": str},
    Kind.STIMULUS: {"action": str},
    Kind.VARIABLE: {"value": object},
    Kind.NOTE: {"text": str},
}


class TraceWriter:
    """Streams records to a file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            # Line by line, so that a process that is killed loses nothing.
            self._file = path.open("w", buffering=1, encoding="utf-8", newline="\n")
        except OSError as error:
            raise self._unwritable(error) from error
        self._encode = json.JSONEncoder(separators=(",", ":"), default=hex_bytes).encode
        self._write_line({"format": FORMAT, "version": VERSION})

    def write(self, record: Record) -> None:
        time, kind, source, fields = record
        self._write_line({"t": time, "kind": kind, "source": source, **fields})

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            raise self._unwritable(error) from error

    def _write_line(self, fields: Mapping[str, object]) -> None:
        try:
            self._file.write(self._encode(fields) + "\n")
        except OSError as error:
            raise self._unwritable(error) from error

    def _unwritable(self, error: OSError) -> FileError:
        return FileError(f"cannot write the trace {self._path}: {error.strerror}; try another path")


class TraceReader:
    """Iterate over it for the records, one at a time. Raises FileError, which names the line."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.cut_off = False  # known once the last record has been read

    def is_trace(self) -> bool:
        """Whether the file starts like a trace, of whatever version."""
        with self._open() as file:
            return FORMAT in file.readline(200)

    def __iter__(self) -> Iterator[Record]:
        with self._open() as file:
            self._check_header(file.readline(_LONGEST_LINE))
            latest = 0
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE + 1), ""), 2):
                if len(line) > _LONGEST_LINE:
                    raise FileError(
                        f"{self.path}, line {number} has more than {_LONGEST_LINE:,} characters: "
                        "fix or delete it"
                    )
                if line.isspace():
                    continue
                try:
                    record = _record(json.loads(line))
                    if record.time < latest:
                        raise ValueError("its time is before that of the line above")
                except (ValueError, RecursionError) as error:
                    if not line.endswith("\n"):
                        self.cut_off = True
                        return
                    cause = "it is not JSON" if type(error) is not ValueError else error
                    text = f"{self.path}, line {number} is no record: {cause}; fix or delete it"
                    raise FileError(text) from error
                latest = record.time
                yield record

    def _open(self) -> IO[str]:
        try:
            with self.path.open("rb") as file:
                start = file.read(2)
            # An editor or PowerShell may have saved it anew.
            marked = start in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            unmarked = {b"{\0": "utf-16-le", b"\0{": "utf-16-be"}.get(start, "utf-8-sig")
            return self.path.open(encoding="utf-16" if marked else unmarked, errors="replace")
        except OSError as error:
            raise FileError(f"cannot read {self.path}: {error.strerror}; check the path") from error

    def _check_header(self, line: str) -> None:
        try:
            header = json.loads(line)
        except (ValueError, RecursionError):
            header = None
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise FileError(f"{self.path} is no identlab trace: record one with --trace FILE")
        if header.get("version") != VERSION:
            raise FileError(
                f"{self.path} is a trace of version {str(header.get('version'))[:20]}, and this "
                f"identlab reads version {VERSION}: upgrade identlab"
            )


def _record(raw: Any) -> Record:
    if not isinstance(raw, dict):
        raise ValueError("it is not an object")
    time, kind, source = raw.pop("t", None), raw.pop("kind", None), raw.pop("source", None)
    if type(time) is not int or not 0 <= time < _LATEST_TIME or not isinstance(source, str):
        raise ValueError("it needs a time 't' in nanoseconds and a 'source'")
    if not isinstance(kind, str) or kind not in _KINDS:
        raise ValueError(f"its 'kind' is none of {', '.join(Kind)}")
    for name, value in raw.items():
        if type(value) not in _PLAIN:
            raise ValueError(f"{name[:40]!r} is neither text, a whole number nor true or false")
        if name in _BYTE_FIELDS:
            raw[name] = bytes.fromhex(str(value))
    kind = _KINDS[kind]
    for name, wanted in _REQUIRED[kind].items():
        if name not in raw or not isinstance(raw[name], wanted):
            raise ValueError(f"its {name!r} is missing or of the wrong type")
    return Record(time, kind, source, raw)
