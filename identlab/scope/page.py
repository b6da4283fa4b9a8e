"""A timeline as one HTML page that needs nothing else. assets/model.js reads what this packs."""

import base64
import hashlib
import html
import json
from collections.abc import Hashable, Iterable, Sequence
from importlib import resources
from itertools import pairwise
from string import Template
from textwrap import dedent
from typing import TypeVar

from identlab.decoding.items import Field
from identlab.scope.lanes import Lane, Level
from identlab.scope.timeline import Timeline
from specs.text import printable

T = TypeVar("T", bound=Hashable)

_SCRIPTS = ("model.js", "view.js", "plot.js", "lanes.js", "list.js", "detail.js", "main.js")


class _Pool(dict[T, int]):
    """Numbers values, so that the page holds each once."""

    def __missing__(self, value: T) -> int:
        return self.setdefault(value, len(self))


def as_html(timeline: Timeline) -> str:
    style = _asset("page.css")
    script = '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    data = json.dumps(_pack(timeline), separators=(",", ":"))
    return Template(_asset("page.html")).substitute(
        title=html.escape(printable(timeline.name)),
        policy=f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(script)}",
        style=style,
        script=script,
        data=data.replace("<", "\\u003c"),  # so no text can end the element or open a comment
    )


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _pack(timeline: Timeline) -> dict[str, object]:
    """Rows go by column. Texts, fields and lists of numbers are given by their place in a pool."""
    texts, fields, lists = _Pool[str](), _Pool[Field](), _Pool[tuple[int, ...]]()
    text, field, numbers = texts.__getitem__, fields.__getitem__, lists.__getitem__
    rows, start = timeline.rows, timeline.start
    lanes = [lane for group in timeline.groups for lane in group.lanes]
    lane_numbers: dict[Lane | None, int] = {lane: at for at, lane in enumerate(lanes)}
    row_numbers = {row: at for at, row in enumerate(rows)}

    def level(value: Level) -> int:
        return -1 - text(value) if isinstance(value, str) else value

    groups = [
        {
            "part": group.part,
            "name": text(group.name),
            "remark": text(group.remark),
            "lanes": [
                {
                    **lane.signal._asdict(),
                    "times": _steps(start, (change.time for change in lane.changes)),
                    "levels": [level(change.level) for change in lane.changes],
                }
                for lane in group.lanes
            ],
        }
        for group in timeline.groups
    ]
    columns = {
        "time": _steps(start, (row.time for row in rows)),
        "duration": [row.duration for row in rows],
        "kind": [text(row.kind) for row in rows],
        "source": [text(row.source) for row in rows],
        "station": [text(row.station) for row in rows],
        "sender": [text(row.sender or "") for row in rows],
        "tone": [text(row.tone) for row in rows],
        "text": [text(row.text) for row in rows],
        "remark": [text(row.remark) for row in rows],
        "data": [text(row.data.hex().upper()) for row in rows],
        "changed": [numbers(row.changed) for row in rows],
        "fields": [numbers(tuple(map(field, row.fields))) for row in rows],
        "log": [numbers(tuple(map(text, _narrowed(row.log))) if row.log else ()) for row in rows],
        "parts": [
            numbers(tuple(at - row_numbers[part] for part in row.parts) if row.parts else ())
            for at, row in enumerate(rows)
        ],
        "lane": [lane_numbers.get(row.lane, -1) for row in rows],
    }
    places = [(text(name), at, len(data), text(meaning)) for name, at, data, meaning in fields]
    return {
        "start": start,
        "end": timeline.end,
        "records": timeline.records,
        "cutOff": timeline.cut_off,
        "isExcerpt": timeline.is_excerpt,
        "groups": groups,
        "rows": columns,
        "texts": list(map(printable, texts)),
        "fields": places,
        "lists": list(lists),
    }


def _steps(start: int, times: Iterable[int]) -> list[int]:
    return [later - earlier for earlier, later in pairwise((start, *times))]


def _narrowed(log: Sequence[str]) -> list[str]:
    """Without the blank columns between a line's marker and its time."""
    rests = dedent("\n".join(line[2:] for line in log)).split("\n")
    return [line[:2] + rest for line, rest in zip(log, rests, strict=False)]
