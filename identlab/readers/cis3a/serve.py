"""`identlab serve cis3a`"""

from collections.abc import Callable
from typing import Annotated

import typer

from identlab.kit.options import UsageError, checking_usage, option_groups
from identlab.kit.serving import Server
from identlab.readers.cis3a.commands import Qvz, Zvz, widened
from identlab.readers.cis3a.simulator import SimulatedCis3a
from specs.text import parse_hex
from stack.p3964.parameters import P3964Parameters


@option_groups
def cis3a(
    server: Server,
    tag: Annotated[
        str | None,
        typer.Option(metavar="ID", help="A read-only carrier at the head, and DIP switch 8 on."),
    ] = None,
    carrier: Annotated[
        str | None,
        typer.Option(metavar="HEX", help="A read/write carrier that starts with these bytes."),
    ] = None,
    read_only: Annotated[bool, typer.Option("--read-only", help="DIP switch 8 on.")] = False,
    baud: Annotated[int, typer.Option(help="9600 or 28800, for --port.")] = 9600,
    nak_at_start: Annotated[
        bool, typer.Option("--nak-at-start", help="Send NAK whenever the power comes on.")
    ] = False,
    zvz_ms: Zvz = None,
    qvz_ms: Qvz = None,
) -> None:
    """A Euchner CIS3A-Mini, on 3964R."""
    if tag is not None and carrier is not None:
        raise UsageError("the head has room for one carrier: give --tag or --carrier, not both")
    with server.bench() as bench:
        with checking_usage():
            device = SimulatedCis3a(
                bench,
                "cis3a",
                baud=baud,
                read_only=read_only or tag is not None,
                parameters=widened(
                    P3964Parameters(priority="high", nak_at_start=nak_at_start), zvz_ms, qvz_ms
                ),
            )
            if tag is not None:
                device.present(tag)
            if carrier is not None:
                device.present(parse_hex(carrier))
        server.use_quirks(device)
        server.serve(bench, "3964r", device.machine, _actions(device))


def _actions(device: SimulatedCis3a) -> Callable[[str], None]:
    """If the first carrier is a typed `tag ID`, it sets switch 8 just as --tag would have."""
    has_had_carrier = device.carrier is not None

    def act(line: str) -> None:
        nonlocal has_had_carrier
        device.act(line)
        if device.carrier is not None and not has_had_carrier:
            has_had_carrier = True
            device.dip_switch_8 |= device.carrier.read_only
            if device.carrier.read_only and device.powered:
                device.power_cycle(off_ms=0)

    return act


SERVERS = {"cis3a": cis3a}
