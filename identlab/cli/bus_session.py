"""What the verbs of `identlab profibus` share: their options, and a bus."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated

import typer

from identlab.kit.options import checking_usage, milliseconds
from identlab.kit.session import Session
from identlab.plant.bare import BarePlant
from identlab.plant.mailbox import SimulatedMailbox
from identlab.plant.profibus import Profibus
from specs.dp import Diag, SlaveDiag

SIMULATED_ADDRESS = 8

Address = Annotated[int, typer.Argument(min=0, max=126, help="The station's address.")]


@dataclass(frozen=True, kw_only=True)
class BusSession(Session):
    baud: Annotated[int | None, typer.Option(help="The baud rate; by default 19200.")] = None
    master: Annotated[
        int | None,
        typer.Option(metavar="ADDRESS", min=0, max=125, help="Our own address; by default 2."),
    ] = None
    slot_time_ms: Annotated[
        int | None,
        typer.Option(
            "--slot-time", parser=milliseconds, metavar="TIME", help="How long to wait for a reply."
        ),
    ] = None

    @contextmanager
    def open(self, *avoid: int, is_bare: bool = False) -> Iterator[tuple[BarePlant, Profibus]]:
        """Unless told, our own address keeps clear of those in `avoid`.

        A simulated bus has one station, unless it `is_bare`.
        """
        free = next(address for address in (2, 1, 0) if address not in avoid)
        with self.plant() as plant, self.reporting_failure():
            with checking_usage():
                if self.master in avoid:
                    raise ValueError(f"address {self.master} is our own: choose another --master")
                bus = Profibus(
                    plant,
                    baud=self.baud,
                    port=self.real_port,
                    master_address=free if self.master is None else self.master,
                    slot_time_ms=self.slot_time_ms,
                )
            if bus.simulated and not is_bare:
                device = SimulatedMailbox(plant.rack.bench, "slave", SIMULATED_ADDRESS, bytes)
                bus.slaves.add(device.slave)
            yield plant, bus


def may_hold_outputs(diagnosis: SlaveDiag, bus: Profibus) -> bool:
    """Whether a new set-up would take away outputs that nobody refreshes."""
    return diagnosis.master == bus.master.address and Diag.WD_ON not in diagnosis.status
