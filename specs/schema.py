"""The vocabulary of our `construct` schemas, and parsing that says where it failed.

Every field here checks itself straight after reading its bytes. That is what lets `Schema`
blame the last read, and so name the offset and the byte as well as the field.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Container, Mapping
from functools import lru_cache, wraps
from typing import IO, Any, TypeVar, cast

from construct import Byte, Construct, ConstructError, SizeofError, StreamError, ValidationError
from construct.core import evaluate

from specs.errors import ParseError
from specs.text import as_bytes

__all__ = ["Derived", "Fixed", "Schema", "Within"]

F = TypeVar("F", bound=Callable[..., Any])

Context = Any
"""construct's view of the fields parsed or given so far."""


class Schema:
    """A named `construct` definition that has to account for every byte."""

    def __init__(self, name: str, definition: Construct[Any, Any]) -> None:
        self.name = name
        self.definition = definition

    def parse(self, data: bytes, **options: Any) -> Any:
        """The fields of `data`. Raises ParseError."""
        data = as_bytes(data)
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
        except KeyError as error:
            raise ValueError(f"{self.name}: the field {error} is missing") from error

    def __repr__(self) -> str:
        return f"<schema {self.name}>"


def cached(size: int) -> Callable[[F], F]:
    """For a codec, since a host asks the same again and again. A bytearray goes past the cache."""

    def decorate(codec: F) -> F:
        remembering = lru_cache(size, typed=True)(codec)

        @wraps(codec)
        def call(*arguments: Any, **options: Any) -> Any:
            try:
                return remembering(*arguments, **options)
            except TypeError:
                pass
            return codec(*arguments, **options)

        return cast(F, call)

    return decorate


def option(name: str, default: object) -> Callable[[Context], Any]:
    """A keyword of `parse` and `build` that may be left out."""
    return lambda context: context._params.get(name, default)


def expect(value: object, kind: Any, words: str) -> None:
    """For an encoder. Raises TypeError."""
    if not isinstance(value, kind):
        raise TypeError(f"expected {words}, not {repr(value)[:60]}")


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

    def __init__(self, subcon: Any, compute: Callable[[Context], int] | int) -> None:
        super().__init__(subcon)
        self.compute = compute
        self.flagbuildnone = True

    def _parse(self, stream: IO[bytes], context: Context, path: str) -> Any:
        found = self.subcon._parsereport(stream, context, path)
        expected = self._expected(stream, context)
        if found != expected:
            raise ValidationError(f"expected 0x{expected:02X}, found 0x{found:02X}", path=path)
        return found

    def _expected(self, stream: IO[bytes], context: Context) -> Any:
        return evaluate(self.compute, context)

    def _build(self, obj: Any, stream: IO[bytes], context: Context, path: str) -> Any:
        return self.subcon._build(evaluate(self.compute, context), stream, context, path)


class Fixed(Derived):
    """One byte that is always the same."""

    def __init__(self, value: int) -> None:
        super().__init__(Byte, value)


class Length(Derived):
    """A first byte that counts all the bytes. `compute` is needed only for building."""

    def __init__(self, compute: Callable[[Context], int]) -> None:
        super().__init__(Byte, compute)

    def _expected(self, stream: IO[bytes], context: Context) -> int:
        return 1 + _left(stream)


class Rest(Construct):  # type: ignore[type-arg]  # generic in the stubs only
    """All bytes except the last few, which belong to the fields after it."""

    def __init__(self, leave: Callable[[Context], int] | int) -> None:
        super().__init__()
        self.leave = leave

    def _parse(self, stream: IO[bytes], context: Context, path: str) -> bytes:
        return stream.read(max(0, _left(stream) - evaluate(self.leave, context)))

    def _build(self, obj: bytes, stream: IO[bytes], context: Context, path: str) -> Any:
        stream.write(obj)
        return obj


class UntilEnd(_Field):
    """One or more of a field. Unlike GreedyRange, it does not pass over a broken last one."""

    def _parse(self, stream: IO[bytes], context: Context, path: str) -> list[Any]:
        found = [self.subcon._parsereport(stream, context, path)]
        while _left(stream):
            found.append(self.subcon._parsereport(stream, context, path))
        return found

    def _build(self, obj: Any, stream: IO[bytes], context: Context, path: str) -> Any:
        return [self.subcon._build(each, stream, context, path) for each in obj]

    def _sizeof(self, context: Context, path: str) -> int:
        raise SizeofError("it has any number of entries", path=path)


def _left(stream: IO[bytes]) -> int:
    here = stream.tell()
    left = stream.seek(0, io.SEEK_END) - here
    stream.seek(here)
    return left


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
