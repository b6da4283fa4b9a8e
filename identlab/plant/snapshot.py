"""The state of a plant in words, for the moment when a test fails."""

from collections.abc import Iterable, Iterator, Mapping

from fb_blocks.plc import Plc
from specs.errors import IdentlabError
from specs.text import hex_bytes, printable
from stack.trace import Kind, Record
from stack.units import MS

_BLOCKS = 20


class PlantTimeout(IdentlabError, AssertionError):
    """A condition did not come true in time. Its text goes on to show the plant's state."""


def snapshot(plc: Plc, seed: int, records: int) -> str:
    lines = [f"At {plc.now_ms} ms, after {plc.scans} scans, with seed {seed}:"]
    lines += (f"  {name}: {_listed(pins)}" for name, pins in list(plc.pins.items())[-_BLOCKS:])
    if not plc.pins:
        lines.append("  no block has been called")
    if latest := list(plc.trace.records)[-records:]:
        lines.append("The end of the trace:")
        lines += _trace_lines(latest)
    return "\n".join(map(printable, lines))


def _trace_lines(records: Iterable[Record]) -> Iterator[str]:
    for time, kind, source, fields in records:
        shown = {key: _show(value) for key, value in fields.items()}
        if kind is Kind.BYTES:
            data = fields["data"]
            is_text = isinstance(data, bytes) and data.endswith(b"\r") and data.isascii()
            text = f"{shown['sender']} sends {shown['data']}"
            text += f'  "{printable(data)}"' if is_text and isinstance(data, bytes) else ""
        elif kind is Kind.IMAGE:
            text = f"out {shown['outputs']}  in {shown['inputs']}"
            text += "" if fields["online"] else "  offline"
        elif len(shown) == 1:
            text = "".join(shown.values())
        else:
            text = _listed(fields)
        yield f"  {time / MS:10.3f} ms  {source}: {text}"


def _listed(fields: Mapping[str, object]) -> str:
    return ", ".join(f"{key} {_show(value)}" for key, value in fields.items())


def _show(value: object) -> str:
    return hex_bytes(value) if isinstance(value, bytes) else str(value)
