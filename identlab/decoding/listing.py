"""Items as lines of text and as JSON, with runs of unchanged cycles folded."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from identlab.decoding.items import Item
from specs.text import counted, hex_bytes, printable
from stack.units import SECOND

_BYTES_IN_A_ROW = 13
_ROW_WIDTH = 3 * _BYTES_IN_A_ROW - 1


@dataclass
class Run:
    """Unchanged items that follow each other on one line."""

    first: Item
    count: int = 0
    size: int = 0


def fold(items: Iterable[Item]) -> Iterator[Item | Run]:
    """A single unchanged item stays, as it may be the request that an answer belongs to."""
    run: Run | None = None
    for item in items:
        if run is not None and not (item.unchanged and item.line == run.first.line):
            yield run if run.count > 1 else run.first
            run = None
        if item.unchanged:
            run = run or Run(item)
            run.count += 1
            run.size += item.size
        else:
            yield item
    if run is not None:
        yield run if run.count > 1 else run.first


def text_lines(entry: Item | Run, *, brief: bool) -> Iterator[str]:
    if isinstance(entry, Run):
        what = f"{counted(entry.count, 'telegram')}, {counted(entry.size, 'byte')}"
        yield printable(f"{_place(entry.first)}  {'unchanged':9} {what}")
        return
    kind = "DAMAGED" if entry.damage else entry.kind.replace("-", " ")
    damage = f": {entry.damage}" if entry.damage else ""
    yield printable(f"{_place(entry)}  {kind:9} {entry.summary}{damage}")
    if brief or entry.size < 2:
        return
    for name, offset, data, meaning in entry.fields:
        for start in range(0, len(data), _BYTES_IN_A_ROW):
            row = hex_bytes(data[start : start + _BYTES_IN_A_ROW])
            label, words = ("", "") if start else (name, meaning)
            at = entry.offset + offset + start
            yield printable(f"{at:16}  {label:16} {row:{_ROW_WIDTH}}  {words}".rstrip())


def _place(item: Item) -> str:
    if item.time is None:
        return f"{item.offset:8}"
    return f"{item.time / SECOND:11.6f} s  {item.line}  {item.sender or '':6}"


def as_object(entry: Item | Run) -> dict[str, object]:
    item = entry.first if isinstance(entry, Run) else entry
    place = {"offset": item.offset, "size": entry.size}
    in_trace = {} if item.time is None else {"t": item.time, "line": item.line}
    if isinstance(entry, Run):
        return {"kind": "unchanged", **place, **in_trace, "count": entry.count}
    origin = item.offset if item.size else 0
    fields = [
        {"name": name, "offset": origin + offset, "data": hex_bytes(data), "meaning": meaning}
        for name, offset, data, meaning in item.fields
    ]
    return {
        "kind": item.kind,
        **place,
        **in_trace,
        "sender": item.sender,
        "station": item.station,
        "summary": item.summary,
        "damage": item.damage or None,
        "data": hex_bytes(item.data),
        "fields": fields,
        **({"parts": item.parts} if item.parts else {}),
    }
