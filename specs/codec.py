"""Generates plain Python from a flat schema, for frames that are coded thousands of times a second.

The schema stays the one definition. Whatever the generated code does not like, it hands to the
schema's own `parse` or `build`, which says what is wrong.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from construct import Byte, Bytes, Computed, IfThenElse, Rebuild

from specs.schema import Derived, Fixed, Schema, Within

_READER = """
def read(_data):
    try:
        _at = 0
{body}
        if _at == len(_data) and type(_data) is bytes:
            return {names},
    except (LookupError, TypeError, ValueError):
        pass
    _fields = _schema.parse(_data)
    return tuple(_fields[_name] for _name in _names)
"""
_SPLITTER = """
def split(_data):
    try:
        _at, _parts = 0, []
{body}
        return _parts if _at == len(_data) else None
    except (LookupError, TypeError, ValueError):
        return None
"""
_WRITER = """
def write({names}):
    _given = {names},
    try:
        _data = bytearray()
{body}
        return bytes(_data)
    except (TypeError, ValueError):
        return _schema.build(dict(zip(_names, _given)))
"""


def reader(schema: Schema, *names: str) -> Callable[[bytes], tuple[Any, ...]]:
    """A function that gives these fields of its bytes. It raises ParseError."""
    return _generate(_READER, _reading, schema, names)


def writer(schema: Schema, *names: str) -> Callable[..., bytes]:
    """A function that takes these fields, and gives the bytes. It raises ValueError."""
    return _generate(_WRITER, _writing, schema, names)


@cache
def splitter(schema: Schema) -> Callable[[bytes], list[tuple[str, int, bytes, Any]] | None]:
    """A function that gives each field's name, offset, bytes and value.

    It gives None if the bytes are not sound, and for all bytes if the schema is not flat.
    """
    try:
        return _generate(_SPLITTER, _splitting, schema, ())
    except (TypeError, SyntaxError):
        return lambda data: None


def _generate(
    template: str,
    lines_of: Callable[[str, Any], Iterator[str]],
    schema: Schema,
    names: tuple[str, ...],
) -> Callable[..., Any]:
    members = schema.definition.subcons  # type: ignore[attr-defined]
    body = (f"        {line}" for each in members for line in lines_of(each.name, each.subcon))
    source = template.format(body="\n".join(body), names=", ".join(names))
    scope: dict[str, Any] = {"_schema": schema, "_names": names}
    exec(compile(source, f"<{schema.name}>", "exec"), scope)
    function: Callable[..., Any] = scope.get("read") or scope.get("write") or scope["split"]
    return function


def _reading(name: str, field: Any) -> Iterator[str]:
    if field is Byte:
        yield f"{name} = _data[_at]; _at += 1"
    elif type(field) is Bytes:
        yield f"_size = {_code(field.length)}; {name} = _data[_at : _at + _size]; _at += _size"
        yield _unless("_size >= 0")
    elif type(field) in (Derived, Fixed):
        yield from _reading(name, field.subcon)
        yield _unless(f"{name} == {_code(field.compute)}")
    elif type(field) is Rebuild:
        yield from _reading(name, field.subcon)
    else:
        yield from _either_way(_reading, name, field)


def _splitting(name: str, field: Any) -> Iterator[str]:
    yield "_start = _at"
    yield from _reading(name, field)
    yield f"_parts.append(({name!r}, _start, _data[_start:_at], {name}))"


def _writing(name: str, field: Any) -> Iterator[str]:
    if field is Byte:
        yield f"_data.append({name})"
    elif type(field) is Bytes:
        yield _unless(f"type({name}) is bytes and len({name}) == {_code(field.length)}")
        yield f"_data += {name}"
    elif type(field) in (Derived, Fixed, Rebuild):
        yield f"{name} = {_code(field.func if type(field) is Rebuild else field.compute)}"
        yield from _writing(name, field.subcon)
    else:
        yield from _either_way(_writing, name, field)


def _either_way(
    lines_of: Callable[[str, Any], Iterator[str]], name: str, field: Any
) -> Iterator[str]:
    if type(field) is Within and type(field.allowed) is range and field.allowed.step == 1:
        yield from lines_of(name, field.subcon)
        yield _unless(f"{field.allowed.start} <= {name} < {field.allowed.stop}")
    elif type(field) is IfThenElse:
        for head, branch in (
            (f"if {_code(field.condfunc)}:", field.thensubcon),
            ("else:", field.elsesubcon),
        ):
            yield head
            yield from (f"    {line}" for line in lines_of(name, branch))
    elif type(field) is Computed:
        yield f"{name} = {_code(field.func)}"
    else:
        raise TypeError(f"no code can be generated for {name}, which is a {type(field).__name__}")


def _unless(condition: str) -> str:
    return f"if not ({condition}): raise ValueError"


def _code(expression: object) -> str:
    """Of a number or a `this` expression. A lambda has none, and is a SyntaxError."""
    return re.sub(r"this\['(\w+)'\]", r"\1", repr(expression)).replace("_(", "(")
