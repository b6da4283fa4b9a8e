"""A run as a table with a row for each scan in which something has changed."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from specs.mailbox import DATA, DATA_FLAG, STATUS, E, L, R, S
from specs.text import hex_bytes, printable


class Scan(NamedTuple):
    now_ms: int
    execute: bool
    sample: tuple[Any, ...]  # what the block was given, and what it has left
    states: tuple[str, ...]
    shown: tuple[str, ...]  # inner variables
    notes: str


class View:
    """Process images: online, inputs and outputs."""

    header: tuple[str, ...] = ("| in: status", "E", "L", "data", "| out: R", "S", "L", "data")

    def is_news(self, sample: tuple[Any, ...], before: tuple[Any, ...]) -> bool:
        """Noise in the bits and bytes that do not count is not worth a row."""
        now, then = ((on, i[STATUS] & DATA_FLAG, i[E], o) for on, i, o in (sample, before))
        return now != then

    def joined(self, sample: tuple[Any, ...], before: tuple[Any, ...]) -> tuple[Any, ...] | None:
        """The two as one row, if they belong together."""
        return None

    def cells(self, sample: tuple[Any, ...]) -> tuple[str, ...]:
        online, inputs, outputs = sample
        status = f"{inputs[STATUS]:02X}{' flag' if inputs[STATUS] & DATA_FLAG else ''}"
        return (
            *(f"| {status if online else 'offline'}", str(inputs[E]), str(inputs[L])),
            *(_data(inputs), f"| {outputs[R]:6}", str(outputs[S]), str(outputs[L]), _data(outputs)),
        )


class LineView(View):
    """The bytes on a serial line: received and sent."""

    header = ("| received", "| sent")

    def __init__(self, *, is_text: bool) -> None:
        self._show = printable if is_text else hex_bytes

    def is_news(self, sample: tuple[Any, ...], before: tuple[Any, ...]) -> bool:
        return any(sample)

    def joined(self, sample: tuple[Any, ...], before: tuple[Any, ...]) -> tuple[Any, ...] | None:
        is_trickle = before[0] and not before[1] and len(before[0] + sample[0]) <= 16
        return (before[0] + sample[0], sample[1]) if is_trickle and sample[0] else None

    def cells(self, sample: tuple[Any, ...]) -> tuple[str, ...]:
        return tuple(f"| {self._show(each[:48])}{' ...' * (len(each) > 48)}" for each in sample)


def scan_table(
    scans: Sequence[Scan],
    view: View,
    setting: Iterable[str],
    name_of: Callable[[str], str],
    shown: Sequence[str],
) -> list[str]:
    if not scans:
        return []
    kept: list[tuple[int, Scan]] = []
    for number, scan in enumerate(scans, 1):
        before = scans[number - 2] if number > 1 else None
        is_same = before is not None and _essence(scan) == _essence(before)
        is_same = is_same and before is not None and scan.notes in ("", before.notes)
        last = kept[-1][1] if kept else scan
        if (
            is_same
            and (sample := view.joined(scan.sample, last.sample))
            and kept[-1][0] >= number - 3
        ):
            kept[-1] = number, scan._replace(sample=sample, notes=last.notes)
        elif (
            not is_same
            or number == len(scans)
            or view.is_news(scan.sample, scans[number - 2].sample)
        ):
            kept.append((number, scan))
    header = ("scan", "ms", name_of("execute"), *view.header, "| block", *shown, "")
    rows = [header]
    for number, scan in kept:
        first = str(number), str(scan.now_ms), str(int(scan.execute))
        states = f"| {'+'.join(map(name_of, scan.states)) or '-'}"
        rows.append((*first, *view.cells(scan.sample), states, *scan.shown, scan.notes))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    is_number = [name in ("scan", "ms", "E", "L", "S") for name in header]
    lines = [
        " ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, is_number, strict=True)
        ).rstrip()
        for row in rows
    ]
    lines[-1] += "  <== here"
    return [*lines, f"({'; '.join(setting)})"]


def _essence(scan: Scan) -> object:
    return scan.execute, scan.states, scan.shown


def _data(image: bytes) -> str:
    """The bytes past L go in brackets."""
    counted, rest = image[DATA : DATA + image[L]], image[DATA + image[L] :].rstrip(b"\0")
    return _characters(counted) + (f"[{_characters(rest)}]" if rest else "")


def _characters(data: bytes) -> str:
    return "".join(printable(chr(b)) if b == 0x0D or 0x20 <= b < 0x7F else "." for b in data)
