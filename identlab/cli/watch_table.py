"""The watch table of `identlab run`: images, block pins and the state of simulated devices."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fb_blocks.behaviour import data_outputs
from identlab.catalogue.plant import Plant
from specs.mailbox import DATA, DATA_FLAG, IMAGE_SIZE, STATUS, E, L, R, S
from specs.text import hex_bytes, printable

if TYPE_CHECKING:
    from rich.table import Table

Rows = dict[tuple[str, str], str]
"""The value of each name and item."""

_REDRAW_S = 0.1
_LONGEST_NAME = 24  # longer ones are folded, so that the values have room in 80 columns
_LONGEST_VALUE = 120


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
            if before.get((name, item), "") != value:
                print(printable(f"{stamp(plant.now_ms)}  {name}  {item}: {value}"), flush=True)

    return show


def _table(plant: Plant) -> "Table":
    from rich.box import SIMPLE_HEAD
    from rich.table import Table

    table = Table(box=SIMPLE_HEAD, show_edge=False, padding=0)
    table.add_column(stamp(plant.now_ms).strip(), overflow="fold", max_width=_LONGEST_NAME)
    table.add_column(no_wrap=True)
    table.add_column(f"scan {plant.plc.scans:,}", overflow="fold")
    above = None
    for (name, item), value in _rows(plant).items():
        table.add_row("" if name == above else printable(name), *map(printable, (item, value)))
        above = name
    return table


def _rows(plant: Plant) -> Rows:
    rows: Rows = {}
    for name, reader in plant.readers.items():
        if image := getattr(reader, "image", None):
            rows[name, "station"] = "online" if image.online else "offline"
            rows[name, "inputs"], rows[name, "outputs"] = _images(image.inputs, image.outputs)
        if reader.simulated:
            states = (state for state, holds in reader.device.states().items() if holds)
            rows[name, "device"] = ", ".join(states) or "powered"
    for name, pins in sorted(plant.plc.pins.items()):
        flags = (f"{pin} {value!s}" for pin, value in pins.items() if pin != "message")
        rows[name, "pins"] = ", ".join(flags)
        if "message" in pins:
            rows[name, "message"] = str(pins["message"])
        for output, value in _data_outputs(plant, name).items():
            rows[name, output] = _text(value)
    for name, value in plant.variables.values.items():
        rows[name, "value"] = str(value)
    return rows


def _images(inputs: bytes, outputs: bytearray) -> tuple[str, str]:
    if not len(inputs) == len(outputs) == IMAGE_SIZE:
        return hex_bytes(inputs), hex_bytes(bytes(outputs))
    flag = int(bool(inputs[STATUS] & DATA_FLAG))
    return (
        f"flag {flag}, E {inputs[E]}, {_fragment(inputs)}",
        f"R {outputs[R]}, S {outputs[S]}, {_fragment(bytes(outputs))}",
    )


def _fragment(image: bytes) -> str:
    return f"L {image[L]} {printable(image[DATA:][: image[L]])}".rstrip()


def _data_outputs(plant: Plant, name: str) -> dict[str, object]:
    if name in plant.plc.blocks:
        return data_outputs(plant.plc.blocks[name])
    reader = plant.readers.get(name.removesuffix(".pins"))
    pins = reader and vars(reader).get("pins")
    return {"response": printable(bytes(pins.response))} if pins else {}


def _text(value: object) -> str:
    if isinstance(value, bytes | bytearray):
        text = hex_bytes(bytes(value))
    elif type(value) in (tuple, list, set, frozenset) and isinstance(value, Iterable):
        text = ", ".join(_text(each) for each in value)
    else:
        text = "" if value is None else str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."
