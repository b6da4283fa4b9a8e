"""`identlab cis3a`"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import typer

from fb_blocks.behaviour import Block
from fb_blocks.cis3a import (
    RETRIES,
    TIMEOUT_MS,
    Cis3aChannel,
    Cis3aRead,
    Cis3aReadId,
    Cis3aWrite,
)
from identlab.kit.options import Timeout, checking_usage, milliseconds, option_groups, parser
from identlab.kit.session import Session, stop_signal
from identlab.kit.verbs import new_app
from identlab.plant.bare import BarePlant
from identlab.readers.cis3a.wiring import Cis3a
from specs.cis3a import LONGEST_WRITE, MEMORY_SIZE
from specs.status import Failure
from specs.text import hex_bytes, parse_hex
from stack.p3964.parameters import P3964Parameters

app = new_app("Read and write data carriers with a Euchner CIS3A-Mini.")

EXAMPLE_ID = "0A1B2C3D4E"
EXAMPLE_MEMORY = bytes(range(MEMORY_SIZE))
_TIMEOUT: Any = f"{TIMEOUT_MS}ms"  # a default goes through the parser too


@parser
def _number(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,9})|(?:0x|\$|16#)([0-9a-f]{1,8})", text.strip().lower())
    if match is None:
        raise ValueError(f"{text[:40]!r} is no number: write it in decimal, or in hex as 0x10")
    return int(match[1]) if match[1] else int(match[2], 16)


Start = Annotated[
    int, typer.Argument(parser=_number, metavar="START", help="The first address, 0 to 115.")
]
Zvz = Annotated[
    int | None,
    typer.Option(
        "--zvz", parser=milliseconds, metavar="TIME", help="The longest pause in a block; 100ms."
    ),
]
Qvz = Annotated[
    int | None,
    typer.Option("--qvz", parser=milliseconds, metavar="TIME", help="The wait for a DLE; 2s."),
]


def widened(usual: P3964Parameters, zvz_ms: int | None, qvz_ms: int | None) -> P3964Parameters:
    qvz_ms = qvz_ms or usual.qvz_ms
    return replace(
        usual,
        zvz_ms=zvz_ms or usual.zvz_ms,
        qvz_ms=qvz_ms,
        block_wait_ms=max(usual.block_wait_ms, 2 * qvz_ms),  # a repeat comes only after QVZ
    )


@dataclass(frozen=True, kw_only=True)
class Cis3aSession(Session):
    timeout_ms: Timeout = _TIMEOUT
    baud: Annotated[int, typer.Option(help="9600, or 28800 with DIP switch 1 on.")] = 9600
    retries: Annotated[int, typer.Option(min=0, help="Further tries after status 4X.")] = RETRIES
    priority: Annotated[
        Literal["low", "high"], typer.Option(help="Ours, when both ends send STX.")
    ] = "low"
    zvz_ms: Zvz = None
    qvz_ms: Qvz = None

    @contextmanager
    def open(self, example: str | bytes) -> Iterator[tuple[BarePlant, Cis3aChannel]]:
        """`example` is the carrier that a simulated unit gets."""
        with self.plant() as plant:
            with checking_usage():
                unit = Cis3a(
                    plant,
                    port=self.real_port,
                    baud=self.baud,
                    parameters=widened(
                        P3964Parameters(priority=self.priority), self.zvz_ms, self.qvz_ms
                    ),
                    read_only=isinstance(example, str),
                )
            if unit.simulated:
                unit.device.present(example)
            yield plant, unit.channel

    def check(self, block: Block) -> None:
        """As for every reader, but with the unit's status number and how far a write came."""
        if not (block.error or (isinstance(block, Cis3aWrite) and block.aborted)):
            return
        message = block.message or "the write was interrupted"
        if isinstance(block, Cis3aWrite) and (block.written or block.in_doubt):
            message += f"; {block.written} bytes were written"
            message += f", and the next {block.in_doubt} may have been" if block.in_doubt else ""
        if self.as_json:
            pins = ("status_number", "written", "in_doubt")
            outputs = {pin: getattr(block, pin) for pin in pins if hasattr(block, pin)}
            print(json.dumps({"status": block.status.name, "message": message, **outputs}))
        raise Failure(block.status, message)


@app.command()
@option_groups
def read(
    start: Start,
    count: Annotated[
        int, typer.Argument(parser=_number, metavar="COUNT", help="How many bytes, 1 to 116.")
    ],
    session: Cis3aSession,
) -> None:
    """Print bytes of a read/write carrier in hex."""
    with session.open(EXAMPLE_MEMORY) as (plant, channel):
        block = Cis3aRead(channel)
        session.run(plant, block, start=start, count=count, retries=session.retries)
    session.show({"start": start, "data": hex_bytes(block.data)}, hex_bytes(block.data))


@app.command()
@option_groups
def write(
    start: Start,
    words: Annotated[
        list[str], typer.Argument(metavar="HEX", help="The bytes, such as 01020304 or 01 02 03 04.")
    ],
    session: Cis3aSession,
    verify: Annotated[bool, typer.Option("--verify", help="Read them back afterwards.")] = False,
    read_modify_write: Annotated[
        bool, typer.Option("--read-modify-write", help="Allow any start and count.")
    ] = False,
    chunk_size: Annotated[
        int, typer.Option(metavar="BYTES", help="The most in one telegram.")
    ] = LONGEST_WRITE,
) -> None:
    """Write bytes to a read/write carrier.

    START and the number of bytes are multiples of 4, unless you ask for --read-modify-write.
    """
    with checking_usage():
        data = parse_hex(" ".join(words))
    # Ctrl-C aborts the job in good order, so that the user learns how much was written.
    with session.open(EXAMPLE_MEMORY) as (plant, channel), stop_signal() as stop:
        block = Cis3aWrite(channel)
        while True:
            block(
                execute=True,
                start=start,
                data=data,
                verify=verify,
                read_modify_write=read_modify_write,
                chunk_size=chunk_size,
                retries=session.retries,
                abort=stop.is_set(),
                timeout_ms=session.timeout_ms,
            )
            if not block.busy:
                break
            plant.scan()
        session.check(block)
    text = f"wrote {block.written} bytes from address {start}{', verified' if verify else ''}"
    session.show({"start": start, "written": block.written, "verified": verify}, text)


@app.command("id")
@option_groups
def read_id(session: Cis3aSession) -> None:
    """Print the id of a read-only carrier.

    DIP switch 8 has to be on. Otherwise you get the first 5 bytes of a read/write carrier.
    """
    with session.open(EXAMPLE_ID) as (plant, channel):
        tag = session.run(plant, Cis3aReadId(channel), retries=session.retries).tag
    session.show({"tag": tag}, tag)
