"""The ways to offer a station's process image to a PLC: Modbus TCP, or a Siemens data block."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import typer

from identlab.bridge.gateway import BRIDGE_BAUD, Gateway
from identlab.bridge.s7 import S7Bridge
from identlab.bridge.s7_block import S7_PORT, Target
from identlab.checks.mailbox_rules import Party, Violation
from identlab.kit.options import UsageError, checking_usage, plc_lag
from identlab.kit.serving import run_until_stopped
from identlab.plant.bench import Bench
from profibus.slave import DpSlave
from specs.text import printable
from stack.units import MS

# A PLC that breaks a rule in every scan must not bury the other findings.
_SHOWN_AT_FIRST, _THEN_EVERY = 20, 100
_S7_LAG_MS = 200  # we see neither when the PLC reads, nor when it writes


@dataclass(frozen=True, kw_only=True)
class Bridge:
    modbus: Annotated[
        int | None,
        typer.Option(
            metavar="PORT",
            min=0,
            max=65535,
            help="Offer its process image on this Modbus TCP port; 0 picks a free one.",
        ),
    ] = None
    s7: Annotated[
        str | None,
        typer.Option(
            "--s7", metavar="HOST[:PORT]", help="Play it in a data block of this Siemens PLC."
        ),
    ] = None
    db: Annotated[
        int | None,
        typer.Option(metavar="NUMBER", min=1, max=65535, help="For --s7: the block of 34 bytes."),
    ] = None
    rack: Annotated[int | None, typer.Option(min=0, max=7, help="For --s7; by default 0.")] = None
    slot: Annotated[
        int | None, typer.Option(min=0, max=31, help="For --s7; by default 1. An S7-300 has 2.")
    ] = None
    lag_ms: Annotated[
        int | None,
        plc_lag("For --modbus and --s7: how long the PLC may act on inputs that are old."),
    ] = None

    @property
    def places(self) -> int:
        return (self.modbus is not None) + (self.s7 is not None)

    def check_usage(self) -> None:
        if not self.places and self.lag_ms is not None:
            raise UsageError("--plc-lag has no effect without --modbus or --s7: leave it out")
        if self.s7 is None and (self.db, self.rack, self.slot) != (None, None, None):
            raise UsageError("--db, --rack and --slot have no effect without --s7: leave them out")
        if self.s7 is not None:
            self._target()

    def serve(
        self,
        bench: Bench,
        name: str,
        slave: DpSlave,
        act: Callable[[str], None],
        *,
        host: str,
        baud: int | None,
    ) -> None:
        """Until a signal comes."""
        lag_ms = self.lag_ms or (_S7_LAG_MS if self.s7 is not None else 0)
        with checking_usage():
            report, baud = partial(_report, Counter()), BRIDGE_BAUD if baud is None else baud
            gateway = Gateway(bench, name, slave, report, baud=baud, lag=lag_ms * MS)
        if self.modbus is not None:
            from identlab.bridge.modbus import ModbusServer  # asyncio is slow to import

            server = ModbusServer(bench.clock, gateway, host, self.modbus)
            bench.on_close(server.close)
            run_until_stopped(bench, f"listening on {server.name}", act)
        else:
            bench.on_close(S7Bridge(bench.clock, gateway, self._target(), _say).close)
            run_until_stopped(bench, f"connected to {self._target()}", act)

    def _target(self) -> Target:
        found = re.fullmatch(r"(?:s7://)?([\w.-]{1,253})(?::(\d{1,5}))?", (self.s7 or "").strip())
        if not found or not 0 < int(found[2] or S7_PORT) <= 65535:
            raise UsageError("--s7 is the PLC's address, as in 192.168.0.1 or 192.168.0.1:102")
        if self.db is None:
            raise UsageError("say which data block to write into, with --db NUMBER")
        slot = 1 if self.slot is None else self.slot
        return Target(found[1], int(found[2] or S7_PORT), self.rack or 0, slot, self.db)


def _say(text: str) -> None:
    print(printable(text), flush=True)


def _report(counts: Counter[str], violation: Violation) -> None:
    if violation.rule.party is not Party.PLC:
        return  # the reader breaks a rule only when it is told to
    counts[violation.rule.id] += 1
    count = counts[violation.rule.id]
    if count < _SHOWN_AT_FIRST:
        print(violation, flush=True)
    elif count == _SHOWN_AT_FIRST or count % _THEN_EVERY == 0:
        print(f"{violation} ({count} times so far; now showing every {_THEN_EVERY}th)", flush=True)
