"""One easyident request or answer in words."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from identlab.decoding.fields import dissect
from identlab.decoding.items import Field, Item, ItemKind, Sender
from specs import easyident, em4100
from specs import easyident_tables as tables
from specs.easyident import HEADER_SIZE, Request
from specs.errors import ParseError
from specs.schema import Schema
from specs.text import counted, hex_bytes


def question_of(request: bytes) -> Request:
    """What a request with a known header asks, whatever its Q1."""
    return easyident.decode_request(request[:-1] + bytes([easyident.checksum(request[1:-1])]))


def _module(address: int) -> str:
    return "all modules" if address == tables.GLOBAL else f"module {address:04X}"


@lru_cache(512)
def explain_request(data: bytes) -> Item:
    """Its header is known to `request_size`, but it may be cut short."""
    size = easyident.request_size(data) or len(data)
    question = question_of(data.ljust(size, b"\0"))
    words = {"start": "", "address": _module(question.address), "q1": "correct"}
    words |= {"length": f"{data[1]}, with the answer", "command": repr(question.command)}
    outer = dissect(easyident.REQUEST, data, words, size=size - HEADER_SIZE - 1)
    summary = f"{question.command!r} to {_module(question.address)}"
    inner: tuple[Field, ...] = ()
    if question.data and "data" in outer.values:
        text, inner = _content(question.command.request, question.data, None)
        summary += f": {text}"
    fields, station = outer.opened("data", inner), question.address or None
    return Item(ItemKind.REQUEST, summary, data, fields, outer.damage, station, sender=Sender.HOST)


@lru_cache(512)
def explain_answer(data: bytes, question: Request, repeated: Request | None = None) -> Item:
    """`repeated` is the question whose answer a Repeat Answer fetches."""
    command, station = question.command, question.address or None
    if command.has_q2:
        outer = dissect(easyident.RESPONSE, data, {"q2": "correct"}, size=question.response_size)
        text, fields, damage = hex_bytes(data), outer.fields, outer.damage
        if not damage:
            asked = repeated or question
            slot = int.from_bytes(asked.data) if asked.command is tables.READ_SLOT else None
            text, inner = _content(asked.command.response, outer.values["data"], slot)
            fields = outer.opened("data", inner)
    else:
        text, fields, damage = _flags(data, question.response_size)
    summary = f"{command.name}{f' from {_module(station)}' if station else ''}: {text or 'done'}"
    return Item(ItemKind.ANSWER, summary, data, fields, damage, station, sender=Sender.DEVICE)


def explain_lone_answer(data: bytes) -> Item:
    """One with a right Q2, whose request is not in the capture."""
    fields = dissect(easyident.RESPONSE, data, {"q2": "correct"}, size=len(data) - 1).fields
    text = hex_bytes(data[:-1]) or "done"
    if card := em4100.card_in(data[:-1]):
        text += f", as a record: card {card.number}"
    summary = f"to a request that is not in the capture: {text}"
    return Item(ItemKind.ANSWER, summary, data, fields, sender=Sender.DEVICE)


def _flags(data: bytes, asked: int) -> tuple[str, tuple[Field, ...], str]:
    names = {tables.UNCHANGED: "unchanged", tables.CHANGED: "changed"}
    fields = tuple(
        Field(f"module {n + 1}", n, bytes([flag]), names.get(flag, "expected 0x00 or 0xFF"))
        for n, flag in enumerate(data)
    )
    changed = [str(n) for n, flag in enumerate(data, 1) if flag == tables.CHANGED]
    text = f"changed at status address {', '.join(changed)}" if changed else "nothing changed"
    if len(data) < asked:
        text += f"; only {len(data)} of {counted(asked, 'module')} answered"
    wrong = next((flag for flag in data if flag not in names), None)
    return text, fields, "" if wrong is None else f"expected 0x00 or 0xFF, found 0x{wrong:02X}"


def _content(schema: Schema, data: bytes, slot: int | None) -> tuple[str, tuple[Field, ...]]:
    """DM or DS. Values that a module would refuse are said to be, but are no damage."""
    if not data:
        return "", ()
    try:
        values = schema.parse(data)
    except ParseError as error:
        text = f"{hex_bytes(data)} (not allowed: {error.field}: {error.reason})"
        return text, (Field("data", 0, data, text),)
    named = {name: value for name, value in values.items() if not name.startswith("_")}
    words = dict(_words(named, named.get("slot", slot)))
    text = ", ".join(filter(None, words.values()))
    if any(isinstance(value, bool) for value in named.values()):  # bits share their byte
        return text, (Field("data", 0, data, text),)
    return text, dissect(schema, data, words).fields


def _words(values: dict[str, Any], slot: int | None) -> Iterator[tuple[str, str]]:
    for name, value in values.items():
        label = name.replace("_", " ")
        if isinstance(value, bool):
            is_output = name in tables.OUTPUTS[1:]
            yield name, f"{label} {'on' if value else 'off'}" if is_output else label * value
        elif name == "record":
            yield name, _record(value, slot)
        elif isinstance(value, bytes):
            yield name, hex_bytes(value)
        elif name in ("address", "complement", "type", "version"):
            yield name, f"{label} {value:0{2 if name in ('type', 'version') else 4}X}"
        elif name in tables.FACTORY_TIMERS:
            yield name, f"{name.upper()} {value}"
        else:
            yield name, f"{label} {value}"


def _record(record: bytes, slot: int | None) -> str:
    if slot == tables.CONFIGURATION_SLOT:
        return f"configuration: {_content(tables.CONFIGURATION, record, None)[0]}"
    if record == tables.DELETED:
        return "no card" if slot is None else "deleted"
    if record[0] == tables.END_MARK[0] and slot is not None:
        return "end mark"
    try:
        card = em4100.decode(record)
    except ParseError as error:
        return f"{hex_bytes(record)}, which is no card: {error.field}: {error.reason}"
    switches = "" if slot is None else " with relay" * card.relay + " with red LED" * card.red
    return f"card {card.number}{switches}"
