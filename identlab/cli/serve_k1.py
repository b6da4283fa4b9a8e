"""`identlab serve k1` and `identlab serve k1-pfb`"""

from typing import Annotated

import typer

from identlab.cli.options import checking_usage, option_groups
from identlab.cli.serving import Server
from identlab.devices.k1_pfb import SimulatedK1Pfb
from identlab.devices.k1_serial import SimulatedK1Serial
from identlab.wiring.profibus import PORT_BAUD
from profibus.responder import Responder
from profibus.timing import BusParameters

Tag = Annotated[str | None, typer.Option(metavar="ID", help="Put this tag in the field.")]
Firmware = Annotated[str, typer.Option(help="V1.5E or V1.4E.")]


@option_groups
def k1(server: Server, tag: Tag = None, firmware: Firmware = "V1.5E") -> None:
    """An ARE K1 on RS-232."""
    with server.bench() as bench:
        with checking_usage():
            device = SimulatedK1Serial(bench, "k1", firmware=firmware)
            if tag is not None:
                device.present(tag)
        server.serve(bench, "k1", device.uart, device.act)


@option_groups
def k1_pfb(
    server: Server,
    address: Annotated[int, typer.Option(min=0, max=125, help="Its PROFIBUS address.")] = 8,
    tag: Tag = None,
    firmware: Firmware = "V1.5E",
    baud: Annotated[int, typer.Option(help="The baud rate, for --port.")] = PORT_BAUD,
) -> None:
    """An ARE K1/PFB, as a DP slave.

    Its ident 0x1234 and its module 0xBF are placeholders, not the vendor's.
    """
    with server.bench() as bench:
        with checking_usage():
            device = SimulatedK1Pfb(bench, "k1-pfb", address, firmware=firmware)
            responder = Responder(BusParameters.for_port(baud))
            if tag is not None:
                device.present(tag)
        responder.add(device.slave)
        server.serve(bench, "profibus", responder, device.act)
