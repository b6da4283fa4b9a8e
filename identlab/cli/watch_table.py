"""The watch table of `identlab run`: images, block pins and the state of simulated devices."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from identlab.catalogue.plant import Plant
from specs.text import hex_bytes, printable

if TYPE_CHECKING:
    from rich.table import Table

Rows = dict[tuple[str, str], str]
"""The value of each name and item."""

_REDRAW_S = 0.1


@contextmanager
def watch_table(plant: Plant) -> Iterator[Callable[[], None]]:
    """Gives a function to call in each scan. In a pipe, it prints the rows that have changed."""
    if not sys.stdout.isatty():
        yield _changes(plant)
        return
    from rich.console import Console
    from rich.live import Live

    due = 0.0

    def redraw() -> None:
        nonlocal due
        if time.monotonic() >= due:
            live.update(_table(plant), refresh=True)
            due = time.monotonic() + _REDRAW_S

    console = Console(markup=False, emoji=False, highlight=False)
    with Live(console=console, auto_refresh=False, redirect_stderr=sys.stderr.isatty()) as live:
        try:
            yield redraw
        finally:
            live.update(_table(plant))


def stamp(time_ms: int) -> str:
    return f"{time_ms / 1000:9.3f} s"


def _changes(plant: Plant) -> Callable[[], None]:
    shown: Rows = {}

    def show() -> None:
        nonlocal shown
        before, shown = shown, _rows(plant)
        for (name, item), value in shown.items():
            if before.get((name, item)) != value:
                print(printable(f"{stamp(plant.now_ms)}  {name}  {item}: {value}"), flush=True)

    return show


def _table(plant: Plant) -> "Table":
    from rich.box import SIMPLE_HEAD
    from rich.table import Table

    table = Table(box=SIMPLE_HEAD, pad_edge=False)
    for heading in (stamp(plant.now_ms).strip(), "", f"scan {plant.plc.scans:,}"):
        table.add_column(heading, overflow="fold")
    above = None
    for (name, item), value in _rows(plant).items():
        table.add_row("" if name == above else printable(name), item, printable(value))
        above = name
    return table


def _rows(plant: Plant) -> Rows:
    rows: Rows = {}
    for name, reader in plant.readers.items():
        if image := getattr(reader, "image", None):
            rows[name, "station"] = "online" if image.online else "offline"
            rows[name, "inputs"] = hex_bytes(image.inputs)
            rows[name, "outputs"] = hex_bytes(bytes(image.outputs))
        if reader.simulated:
            states = (state for state, holds in reader.device.states().items() if holds)
            rows[name, "device"] = ", ".join(states) or "powered"
    for block, pins in sorted(plant.plc.pins.items()):
        rows[block, "pins"] = ", ".join(f"{pin} {value!s}" for pin, value in pins.items())
    for name, value in plant.variables.values.items():
        rows[name, "value"] = str(value)
    return rows
