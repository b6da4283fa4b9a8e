"""Vectors as JSON and as CSV."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from identlab.vectors.files import FORMAT, VERSION, Vector
from specs.mailbox import IMAGE_SIZE

_HEAD = ("id", "kind", "result", "origin", "source", "catches")
_JOB = ("grade", "lines", "outcome")
COUNTS = ("outputs_used", "inputs_used", "sent", "requests")


def as_json(suite: str, vectors: list[Vector]) -> str:
    """A line for each field of a vector, and one for each cycle, so that it reads as a table."""

    def member(name: str, value: Any) -> str:
        if name != "cycles":
            return f'      "{name}": {json.dumps(value)}'
        rows = ",\n".join(f"        {json.dumps(cycle)}" for cycle in value)
        return f'      "cycles": [\n{rows}\n      ]'

    members = (",\n".join(member(*item) for item in vector.items()) for vector in vectors)
    body = ",\n".join(f"    {{\n{each}\n    }}" for each in members)
    return (
        f'{{\n  "format": "{FORMAT}",\n  "version": {VERSION},\n  "suite": {json.dumps(suite)},\n'
        f'  "vectors": [\n{body}\n  ]\n}}\n'
    )


def as_csv(vectors: list[Vector], separator: str = ",") -> str:
    """A row for each vector, or for each cycle.

    Quotation marks do not keep a spreadsheet from converting a cell. So each byte is written as
    16#0D, and free text stands behind the name of its field.
    """
    rows = [row for vector in vectors for row in _rows(vector)]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), delimiter=separator)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _rows(vector: Vector) -> Iterator[dict[str, Any]]:
    head = {name: vector.get(name, "") for name in _HEAD}
    # A spreadsheet that expects the other separator would start a new cell in mid-text.
    meaning, fault = (
        escaped(in_words(vector.get(name, {})), '[,;"]') for name in ("meaning", "fault")
    )
    if "cycles" not in vector:
        yield head | {
            "context": in_words(vector.get("context", {})),
            "bytes": " ".join(literals(vector["bytes"])),
            "meaning": meaning,
            "fault": fault,
        }
        return
    job = head | {name: vector[name] for name in _JOB} | {"meaning": meaning, "fault": fault}
    job |= {name: " ".join(literals(vector[name])) for name in ("command", "answer")}
    for number, cycle in enumerate(vector["cycles"]):
        row = {"id": vector["id"], "cycle": number}
        for side in ("outputs", "inputs"):
            names = (f"{side}[{index}]" for index in range(IMAGE_SIZE))
            row |= zip(names, literals(cycle[side]), strict=True)
        yield row | {name: cycle[name] for name in COUNTS} | (job if number == 0 else {})


def literals(hex_text: str) -> list[str]:
    """`56 0D` as a PLC writes it."""
    return [f"16#{byte}" for byte in hex_text.split()]


def in_words(fields: Mapping[str, Any]) -> str:
    """`name: GT / argument: null`"""
    return " / ".join(
        f"{name}: {value if isinstance(value, str) else _word(value)}"
        for name, value in fields.items()
    )


def _word(value: Any) -> str:
    return f"[{' '.join(map(str, value))}]" if isinstance(value, list) else json.dumps(value)


def escaped(text: str, pattern: str) -> str:
    """With each character that fits `pattern` in hex, as in <3B>."""
    return re.sub(pattern, lambda match: f"<{ord(match[0]):02X}>", text)
