"""The vocabulary of our `construct` schemas, and parsing that says where it failed.

Every field here checks itself straight after reading its bytes. That is what lets `Schema`
blame the last read, and so name the offset and the byte as well as the field.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Container, Mapping
from typing import IO, Any

from construct import Byte, Construct, ConstructError, StreamError, ValidationError

from specs.errors import ParseError

Context = Any
"""construct's view of the fields parsed or given so far."""


class Schema:
    """A named `construct` definition that has to account for every byte."""

    def __init__(self, name: str, definition: Construct[Any, Any]) -> None:
        self.name = name
        self.definition = definition

    def parse(self, data: bytes, **options: Any) -> Any:
        """The fields of `data`. Raises ParseError."""
        stream = _WatchedStream(data)
        try:
            fields = self.definition.parse_stream(stream, **options)
        except StreamError as error:
            reason = f"the data ends after {len(data)} bytes"
            raise ParseError(self.name, _field(error), len(data), None, reason) from error
        except ConstructError as error:
            at = stream.last_read
            byte = data[at] if at < len(data) else None
            raise ParseError(self.name, _field(error), at, byte, _reason(error)) from error
        end = stream.tell()
        if end < len(data):
            raise ParseError(self.name, "surplus", end, data[end], "nothing may follow here")
        return fields

    def build(self, fields: Mapping[str, Any], **options: Any) -> bytes:
        """The bytes for `fields`. Raises ValueError."""
        try:
            return self.definition.build(fields, **options)
        except ConstructError as error:
            raise ValueError(f"{self.name}: {_field(error)}: {_reason(error)}") from error


class _WatchedStream(io.BytesIO):
    last_read = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.last_read = self.tell()
        return super().read(size)


def _field(error: ConstructError) -> str:
    # construct's path reads "(parsing) -> header -> da"
    return ".".join((error.path or "").split(" -> ")[1:]) or "data"


def _reason(error: ConstructError) -> str:
    return str(error).rpartition("\n")[2]


class _Field(Construct):  # type: ignore[type-arg]  # generic in the stubs only
    """Base of the fields that wrap another one and keep its size."""

    def __init__(self, subcon: Any) -> None:
        super().__init__()
        self.subcon = subcon

    def _sizeof(self, context: Context, path: str) -> int:
        return int(self.subcon._sizeof(context, path))


class Derived(_Field):
    """A field that follows from others: computed when building, verified when parsing."""

    def __init__(self, subcon: Any, compute: Callable[[Context], int]) -> None:
        super().__init__(subcon)
        self.compute = compute
        self.flagbuildnone = True

    def _parse(self, stream: IO[bytes], context: Context, path: str) -> Any:
        found = self.subcon._parsereport(stream, context, path)
        expected = self.compute(context)
        if found != expected:
            raise ValidationError(f"expected 0x{expected:02X}, found 0x{found:02X}", path=path)
        return found

    def _build(self, obj: Any, stream: IO[bytes], context: Context, path: str) -> Any:
        return self.subcon._build(self.compute(context), stream, context, path)


class Fixed(Derived):
    """One byte that is always the same."""

    def __init__(self, value: int) -> None:
        super().__init__(Byte, lambda _: value)


class Within(_Field):
    """A number that has to be one of `allowed`, which `meaning` may put in words."""

    def __init__(self, subcon: Any, allowed: Container[int], meaning: str = "") -> None:
        super().__init__(subcon)
        self.meaning = meaning
        self.allowed = allowed
        self.flagbuildnone = subcon.flagbuildnone

    def _parse(self, stream: IO[bytes], context: Context, path: str) -> Any:
        return self._checked(self.subcon._parsereport(stream, context, path), path)

    def _build(self, obj: Any, stream: IO[bytes], context: Context, path: str) -> Any:
        if obj is not None:
            self._checked(obj, path)
        return self._checked(self.subcon._build(obj, stream, context, path), path)

    def _checked(self, value: int, path: str) -> int:
        if value in self.allowed:
            return value
        allowed = self.allowed
        wanted = f"{allowed[0]} to {allowed[-1]}" if isinstance(allowed, range) else f"{allowed}"
        raise ValidationError(f"expected {self.meaning or wanted}, found {value}", path=path)


class Ascii(Construct):  # type: ignore[type-arg]  # generic in the stubs only
    """Text that matches a regular expression, which `meaning` describes for error messages."""

    def __init__(self, pattern: str, meaning: str) -> None:
        super().__init__()
        self.pattern = re.compile(pattern, re.ASCII)
        self.meaning = meaning

    def _parse(self, stream: IO[bytes], context: Context, path: str) -> str:
        start = stream.tell()
        match = self.pattern.match(stream.read().decode("latin-1"))
        if match is None:
            raise ValidationError(f"expected {self.meaning}", path=path)
        stream.seek(start + match.end())
        return match.group()

    def _build(self, obj: str, stream: IO[bytes], context: Context, path: str) -> Any:
        if not self.pattern.fullmatch(obj):
            raise ValidationError(f"expected {self.meaning}, found {obj!r}", path=path)
        stream.write(obj.encode("ascii"))
        return obj
