"""Lays a schema over bytes, one field at a time, and goes on behind a field that is wrong."""

import io
from collections.abc import Callable, Mapping
from enum import IntFlag
from functools import lru_cache
from typing import Any, NamedTuple

from construct import ConstructError, ValidationError

from identlab.decoding.items import Field
from specs import codec
from specs.schema import Schema
from specs.text import counted

Words = Mapping[str, str | Callable[[Any], str]]
"""The meaning of each field, or what makes it of the field's value."""


class Content(NamedTuple):
    summary: str
    fields: tuple[Field, ...] = ()


class Dissection(NamedTuple):
    fields: tuple[Field, ...]  # together they hold every byte
    values: dict[str, Any]
    damage: str

    def opened(self, name: str, inner: tuple[Field, ...]) -> tuple[Field, ...]:
        """The fields, with `inner` in place of the one that holds them."""
        fields = self.fields
        for at, field in enumerate(fields if inner else ()):
            if field.name == name:
                return fields[:at] + _moved(inner, field.offset) + fields[at + 1 :]
        return fields


@lru_cache(1024)
def _moved(fields: tuple[Field, ...], by: int) -> tuple[Field, ...]:
    return tuple([field.moved(by) for field in fields])


def dissect(schema: Schema, data: bytes, words: Words | None = None, **options: Any) -> Dissection:
    """`schema` is a Struct, and `options` are those of its `parse`."""
    words = words or {}
    if options or (parts := codec.splitter(schema)(data)) is None:
        return _dissect_slowly(schema, data, words, options)
    fields = [_field(words.get(part[0]), part) for part in parts if part[2]]
    return Dissection(tuple(fields), {part[0]: part[3] for part in parts}, "")


@lru_cache(8192)
def _field(word: str | Callable[[Any], str] | None, part: tuple[str, int, bytes, Any]) -> Field:
    name, offset, data, value = part
    return Field(name, offset, data, _meaning(word, value))


def _dissect_slowly(
    schema: Schema, data: bytes, words: Words, options: dict[str, Any]
) -> Dissection:
    stream = io.BytesIO(data)
    fields: list[Field] = []
    values: dict[str, Any] = {}
    faults: list[str] = []
    for member in schema.definition.subcons:  # type: ignore[attr-defined]
        name, start = member.name, stream.tell()
        try:
            values[name] = member.parse_stream(stream, **values | options)
        except ValidationError as error:
            meaning = str(error).rpartition("\n")[2]
            faults.append(f"{name}: {meaning}")
            values[name] = int.from_bytes(data[start : stream.tell()])
            if stream.tell() == len(data):
                fields.append(Field(name, start, data[start:], meaning))
                break
        except ConstructError:
            faults.append(f"it breaks off after {counted(len(data), 'byte')}, in {name}")
            stream.seek(start)
            break
        else:
            meaning = _meaning(words.get(name), values[name])
        if stream.tell() > start:
            fields.append(Field(name, start, data[start : stream.tell()], meaning))
    if rest := stream.read():
        fields.append(Field("rest", len(data) - len(rest), rest))
        faults = faults or [f"{counted(len(rest), 'byte')} too many"]
    return Dissection(tuple(fields), values, "; ".join(faults))


def _meaning(word: str | Callable[[Any], str] | None, value: Any) -> str:
    if value is None:
        return ""
    if word is None:
        return str(value) if isinstance(value, int | str) else ""
    return word if isinstance(word, str) else word(value)


def flag_names(flags: IntFlag) -> str:
    return ", ".join((flag.name or "").title() for flag in flags) or "none"
