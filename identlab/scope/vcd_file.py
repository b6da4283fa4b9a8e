"""A timeline as a value change dump.

PulseView sets the terms. It makes a sample of every tick, so ticks are no finer than they have to
be. It shows no scopes, so each name is whole. It loses its place at a vector or a string, so unless
those are asked for, a byte is eight wires.
"""

import io
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from vcd import VCDWriter

from identlab.scope.lanes import ERROR, Group, Lane, Level, Shape
from identlab.scope.rows import Row
from identlab.scope.timeline import Timeline
from specs.status import Status
from stack.units import MS, US

_TICKS = {US: "1 us", 10 * US: "10 us", 100 * US: "100 us", MS: "1 ms"}
_MOST_SAMPLES = 10_000_000
_LONGEST_TEXT = 800  # an image of 244 bytes fits

_Changes = list[tuple[int, Level]]  # by tick


class _Variable(NamedTuple):
    name: str
    changes: _Changes
    size: int | None = 1  # None for text
    is_split: bool = False  # into a wire for each bit


class _Names:
    """Makes identifiers that no viewer takes for anything else, and no two alike."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._counts: Counter[str] = Counter()

    def __call__(self, text: str) -> str:
        letters = unicodedata.normalize("NFKD", text[:_LONGEST_TEXT])
        plain = "".join(char for char in letters if not unicodedata.combining(char))
        name = stem = re.sub("[^A-Za-z0-9]+", "_", plain).strip("_") or "unnamed"
        while name in self._taken:
            self._counts[stem] += 1
            name = f"{stem}_{self._counts[stem] + 1}"
        self._taken.add(name)
        return name


def as_vcd(timeline: Timeline, *, vectors: bool = False) -> str:
    span = timeline.end - timeline.start
    tick = next((each for each in _TICKS if span <= each * _MOST_SAMPLES), MS)
    first = timeline.start // tick
    marks: defaultdict[Lane | None, list[Row]] = defaultdict(list)
    for row in timeline.rows:
        marks[row.lane].append(row)
    file = io.StringIO()
    comment = "The trace is cut off within its last record." if timeline.cut_off else ""
    writer = VCDWriter(
        file, _TICKS[tick], date="", comment=comment, version="identlab", init_timestamp=first
    )
    scopes, names, events = cache(_Names()), _Names(), []  # a reader and its line share a scope
    for group in timeline.groups:
        ticks, scope = _ticks(group, tick), scopes(group.name)
        for lane in group.lanes:
            if lane.signal.shape is Shape.MARKS:
                changes = _pulses(marks[lane], first, tick)
            else:
                changes = [(ticks[each.step], each.level) for each in lane.changes]
            for each in _variables(lane, changes, vectors):
                for name, levels, size, _ in _wires(each, names(f"{scope} {each.name}")):
                    variable = writer.register_var(scope, name, "wire" if size else "string", size)
                    events += [(at, variable, level) for at, level in levels]
    events.sort(key=lambda event: event[0])
    for at, variable, level in events:
        writer.change(variable, at, level)
    last = max(timeline.end // tick, events[-1][0] if events else 0)
    writer.close(last + 1)  # so that the last levels have a sample
    return file.getvalue()


def _ticks(group: Group, tick: int) -> dict[int, int]:
    """By step. Of two within one tick the second comes a tick later, so that no edge is lost."""
    times = {change.step: change.time for lane in group.lanes for change in lane.changes}
    ticks, last = {}, -1
    for step in sorted(times):
        ticks[step] = last = max(times[step] // tick, last + 1)
    return ticks


def _pulses(rows: Iterable[Row], first: int, tick: int) -> _Changes:
    """True while a row lasts, and for a tick at least."""
    changes: _Changes = [(first, 0)]
    for row in rows:
        rise = row.time // tick
        fall = max((row.time + row.duration) // tick, rise + 1)
        if rise > changes[-1][0]:
            changes += [(rise, 1), (fall, 0)]
        elif len(changes) == 1:
            changes = [(rise, 1), (fall, 0)]
        else:
            changes[-1] = max(fall, changes[-1][0]), 0
    return changes


def _variables(lane: Lane, changes: _Changes, vectors: bool) -> Iterator[_Variable]:
    name, shape, _ = lane.signal
    texts = {level for _, level in changes if isinstance(level, str)}
    if shape is Shape.VALUE and all(text.isdecimal() and len(text) < 10 for text in texts):
        size = max([255, *map(int, texts)]).bit_length()
        yield _Variable(name, [(at, int(level)) for at, level in changes], size, not vectors)
        return
    if shape is Shape.BYTE:
        yield _Variable(name, changes, 8, is_split=not vectors)
    elif shape not in (Shape.TEXT, Shape.VALUE):
        yield _Variable(name, [(at, int(bool(level))) for at, level in changes])
    if vectors and texts:
        yield _Variable(f"{name} text", [(at, _word(level)) for at, level in changes], None)
    elif lane.signal is ERROR:
        for status in filter(texts.__contains__, Status.__members__):
            yield _Variable(f"{name} {status}", [(at, int(each == status)) for at, each in changes])


def _wires(variable: _Variable, name: str) -> Iterator[_Variable]:
    if not variable.is_split:
        yield variable._replace(name=name)
        return
    for bit in reversed(range(variable.size or 0)):
        bits: _Changes = [(at, int(level) >> bit & 1) for at, level in variable.changes]
        yield _Variable(f"{name}[{bit}]", bits)


def _word(level: Level) -> str:
    """A value is one word, and nothing in it may look like a keyword or an escape."""
    text = level[:_LONGEST_TEXT] if isinstance(level, str) else ""
    return re.sub(r"[^!-~]|[$\\]", "_", text) or "-"
