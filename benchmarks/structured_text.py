"""How fast Structured Text is parsed, and what a scan of it costs beside one of Python."""

import time
from pathlib import Path
from typing import Any

from fb_blocks import Mailbox, MailboxPins
from identlab import Plant, st
from identlab.st.checking import check_syntax

SOURCE = Path(__file__).parent.parent / "fb_blocks" / "st" / "IdMailbox.st"
_COMMAND, _LINES = b"VER\r", 2
_Scan = tuple[bool, bytes, bool]  # execute, inputs, online


def lines_per_second(folder: Path, copies: int = 100) -> float:
    """From the file on the disk to the tree."""
    text = SOURCE.read_text("utf-8")
    path = folder / "many.st"
    path.write_text("".join(text.replace("IdMailbox", f"Block{n}") for n in range(copies)), "utf-8")
    list(check_syntax([SOURCE]))  # loads the parser's tables
    began = time.process_time()
    (report,) = check_syntax([path])
    seconds = time.process_time() - began
    assert (len(report.units), report.errors) == (copies, [])
    return text.count("\n") * copies / seconds


def recorded_scans(count: int = 20_000) -> tuple[list[_Scan], bytes]:
    """Jobs back to back against the simulated reader, and the outputs that they end with."""
    plant = Plant(scan_ms=10)
    pins, block = plant.add_k1_pfb().pins, Mailbox()
    pins.command, pins.lines = _COMMAND, _LINES
    scans = []
    for _ in range(count):
        pins.execute, pins.cycle_ms = not (pins.done or pins.error), 10
        scans.append((pins.execute, pins.inputs, pins.online))
        block(pins)
        plant.scan()
    return scans, bytes(pins.outputs)


def python_scan(scans: list[_Scan], last: bytes) -> float:
    """Microseconds. Like the other side, it sets three inputs and reads one output in each."""
    pins, block = MailboxPins(command=_COMMAND, lines=_LINES, cycle_ms=10), Mailbox()
    values, jobs = vars(pins), 0
    began = time.process_time()
    for number, (execute, inputs, online) in enumerate(scans):
        values.update(execute=execute, inputs=inputs, online=online, now_ms=10 * number)
        block(pins)
        jobs += pins.done
    seconds = time.process_time() - began
    assert (jobs > 0, bytes(pins.outputs)) == (True, last)
    return seconds / len(scans) * 1e6


def st_scan(scans: list[_Scan], last: bytes, dialect: str) -> float:
    block: Any = st.load(SOURCE, dialect=dialect).instance("IdMailbox")
    block.command, block.commandLength, block.lines = _COMMAND, len(_COMMAND), _LINES
    block.busCycle, jobs = 10, 0
    began = time.process_time()
    for execute, inputs, online in scans:
        block(execute=execute, inputs=inputs, online=online)
        jobs += block.done
    seconds = time.process_time() - began
    assert (jobs > 0, block.outputs) == (True, last)
    return seconds / len(scans) * 1e6
