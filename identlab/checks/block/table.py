"""A run as a table with a row for each scan in which something has changed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from identlab.checks.block.scenario import Scenario
from profibus.mailbox_reader import ReaderBehaviour
from specs.mailbox import DATA, DATA_FLAG, STATUS, E, L, R, S
from specs.text import printable

_HEADER = (
    *("scan", "ms", "execute", "| in: status", "E", "L", "data"),
    *("| out: R", "S", "L", "data", "| block", ""),
)
_NUMBERS = (0, 1, 4, 5, 8, 9)  # the columns that are aligned to the right


class Scan(NamedTuple):
    """The inputs that a block was given, and the outputs as it has left them."""

    now_ms: int
    execute: bool
    online: bool
    inputs: bytes
    outputs: bytes
    states: tuple[str, ...]
    notes: str


def scan_table(scenario: Scenario, scans: Sequence[Scan]) -> list[str]:
    if not scans:
        return []
    rows: list[tuple[str, ...]] = [_HEADER]
    before = None
    for number, scan in enumerate(scans, 1):
        # Noise in the bits and bytes that do not count is not worth a row.
        inputs = (scan.inputs[STATUS] & DATA_FLAG, scan.inputs[E])
        essence = (scan.execute, scan.online, inputs, scan.outputs, scan.states, scan.notes)
        same = before is not None and essence[:-1] == before[:-1] and scan.notes in ("", before[-1])
        if not same or number == len(scans):
            rows.append(_row(number, scan))
        before = essence
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        " ".join(
            cell.rjust(width) if column in _NUMBERS else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    lines[-1] += "  <== here"
    return [*lines, f"({'; '.join(_setting(scenario))})"]


def _row(number: int, scan: Scan) -> tuple[str, ...]:
    inputs, outputs = scan.inputs, scan.outputs
    status = f"{inputs[STATUS]:02X}{' flag' if inputs[STATUS] & DATA_FLAG else ''}"
    return (
        *(str(number), str(scan.now_ms), str(int(scan.execute))),
        *(f"| {status if scan.online else 'offline'}", str(inputs[E]), str(inputs[L])),
        *(_data(inputs), f"| {outputs[R]:6}", str(outputs[S]), str(outputs[L]), _data(outputs)),
        *(f"| {'+'.join(scan.states) or '-'}", scan.notes),
    )


def _data(image: bytes) -> str:
    """The bytes past L go in brackets."""
    counted, rest = image[DATA : DATA + image[L]], image[DATA + image[L] :].rstrip(b"\0")
    return _characters(counted) + (f"[{_characters(rest)}]" if rest else "")


def _characters(data: bytes) -> str:
    return "".join(printable(chr(b)) if b == 0x0D or 0x20 <= b < 0x7F else "." for b in data)


def _setting(scenario: Scenario) -> Iterator[str]:
    times = f"scan {scenario.scan_ms} ms, bus cycle {scenario.bus_ms} ms"
    yield f"{times}, cycle_ms {scenario.cycle_ms}"
    if scenario.uneven:
        yield "scans and bus cycles jitter"
    if scenario.request_kept:
        yield "the reader has kept an earlier request"
    plain = vars(ReaderBehaviour())
    for name, value in vars(scenario.reader).items():
        if value != plain[name]:
            yield f"reader's {name} = {value}"
