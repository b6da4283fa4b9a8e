"""`identlab serve dp-slave`"""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import typer

from identlab.kit.gsd_options import GsdChoice
from identlab.kit.options import UsageError, checking_usage, hex_number, option_groups, parser
from identlab.kit.serving import Server
from identlab.plant.profibus import PORT_BAUD
from identlab.readers.dp_slave.simulator import SimulatedDpSlave
from identlab.readers.dp_slave.wiring import check_choice
from profibus.gsd import without_gsd
from profibus.responder import Responder
from profibus.timing import BusParameters
from specs.text import hex_bytes, parse_hex

_DEFAULT_ADDRESS = 8
_hex = parser(parse_hex)


@option_groups
def dp_slave(
    server: Server,
    choice: GsdChoice,
    addresses: Annotated[
        list[int] | None,
        typer.Option(
            "--address",
            min=0,
            max=126,
            help=f"Its address, {_DEFAULT_ADDRESS} unless given. Repeat it for more slaves.",
        ),
    ] = None,
    echo: Annotated[bool, typer.Option("--echo", help="Inputs repeat the outputs.")] = False,
    baud: Annotated[int, typer.Option(help="The baud rate, for --port.")] = PORT_BAUD,
    ident: Annotated[
        int | None,
        typer.Option(parser=hex_number, metavar="HEX", help="In place of --gsd: its ident number."),
    ] = None,
    config: Annotated[
        bytes | None,
        typer.Option(parser=_hex, metavar="HEX", help="With --ident: the bytes of Chk_Cfg."),
    ] = None,
    user_prm: Annotated[
        bytes | None,
        typer.Option(parser=_hex, metavar="HEX", help="With --ident: its user parameters."),
    ] = None,
) -> None:
    """Any DP slave, made from its GSD file or from its ident and configuration.

    Type 'inputs 01 02', 'diagnosis 02 01' or 'show'. With an address in front, as in
    '9 power off', a line acts on that slave alone.
    """
    configured = choice.configured
    if configured is None and (ident is None or config is None):
        raise UsageError("say which slave to simulate, with --gsd FILE or --ident and --config")
    with checking_usage():
        check_choice(configured is not None, False, ident, config, user_prm or b"")
        configured = configured or without_gsd(ident or 0, config or b"", user_prm or b"")
    if server.port is not None:
        configured.check_baud(baud)
    with server.bench() as bench:
        with checking_usage():
            responder = Responder(BusParameters.for_port(baud))
            devices = [
                SimulatedDpSlave(bench, f"dp-slave-{address}", address, configured, echo=echo)
                for address in addresses or [_DEFAULT_ADDRESS]
            ]
            for device in devices:
                responder.add(device.slave)
        server.use_quirks(*devices)
        server.serve(bench, "profibus", responder, partial(_act, devices))


def _act(devices: Sequence[SimulatedDpSlave], line: str) -> None:
    first, *rest = line.split()
    if first.rstrip(":").isdecimal():
        devices = [each for each in devices if each.slave.address == int(first.rstrip(":"))]
        if not devices:
            raise ValueError(f"no slave has address {first}; 'show' lists them")
        line = " ".join(rest)
    for device in devices:
        if line.strip().lower() == "show":
            state = device.slave.state.value if device.powered else "off"
            inputs, outputs = (
                hex_bytes(data) or "none" for data in (device.inputs, device.outputs)
            )
            print(
                f"{device.slave.address}: {state}, inputs {inputs}, outputs {outputs}", flush=True
            )
        else:
            device.act(line)


SERVERS = {"dp-slave": dp_slave}
