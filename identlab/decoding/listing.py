"""Items as lines of text and as JSON, with runs of unchanged cycles folded."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from identlab.decoding.exchanges import MISSED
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
    missed: Counter[int | None] = field(default_factory=Counter)  # replies, by station


class Folder:
    """A single unchanged item stays, as it may be the request that an answer belongs to."""

    def __init__(self) -> None:
        self._run: Run | None = None

    def feed(self, item: Item) -> Iterator[Item | Run]:
        if self._run is not None and not (item.unchanged and item.line == self._run.first.line):
            yield from self.flush()
        if not item.unchanged:
            yield item
            return
        run = self._run = self._run or Run(item)
        run.count += bool(item.size)
        run.size += item.size
        if item.event == MISSED:
            run.missed[item.station] += 1

    def flush(self) -> Iterator[Item | Run]:
        run, self._run = self._run, None
        if run is not None:
            yield run if run.count + run.missed.total() > 1 else run.first


def fold(items: Iterable[Item]) -> Iterator[Item | Run]:
    folder = Folder()
    for item in items:
        yield from folder.feed(item)
    yield from folder.flush()


def text_lines(entry: Item | Run, *, brief: bool) -> Iterator[str]:
    if isinstance(entry, Run):
        what = f"{counted(entry.count, 'telegram')}, {counted(entry.size, 'byte')}"
        for station, count in entry.missed.items():
            who = "" if station is None else f" from {station}"
            what += f"; no reply{who} to {count:,} of them"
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
    return f"{item.time / SECOND:11.6f} s  {f'{item.line}  '.lstrip()}{item.sender or '':6}"


def as_object(entry: Item | Run) -> dict[str, object]:
    item = entry.first if isinstance(entry, Run) else entry
    place = {"offset": item.offset, "size": entry.size}
    in_trace = {} if item.time is None else {"t": item.time, "line": item.line}
    if isinstance(entry, Run):
        missed = {"missed_replies": entry.missed.total()} if entry.missed else {}
        return {"kind": "unchanged", **place, **in_trace, "count": entry.count, **missed}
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
        **({"event": item.event} if item.event else {}),
        **({"parts": item.parts} if item.parts else {}),
    }
