"""`identlab serve k1` and `identlab serve k1-pfb`"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Annotated

import typer

from identlab.bridge.gateway import BRIDGE_BAUD
from identlab.kit.bridging import Bridge
from identlab.kit.options import UsageError, checking_usage, option_groups
from identlab.kit.serving import Server
from identlab.plant.profibus import PORT_BAUD
from identlab.readers.k1.simulator.pfb import SimulatedK1Pfb
from identlab.readers.k1.simulator.rs232 import SimulatedK1Serial
from identlab.readers.k1.wiring import DEFAULT_ADDRESS
from profibus.mailbox_reader import Cut, Filler, ReaderBehaviour
from profibus.responder import Responder
from profibus.timing import BusParameters
from specs.k1_tables import DEFAULT_FIRMWARE

Tag = Annotated[str | None, typer.Option(metavar="ID", help="Put this tag in the field.")]
Firmware = Annotated[str, typer.Option(help="V1.5E or V1.4E.")]

_AWKWARD = ReaderBehaviour(
    cut=Cut.RANDOM,
    delay=2,
    jitter=5,
    pause=4,
    filler=Filler.RANDOM,
    reserved_bits=Filler.RANDOM,
    first_e=254,
    keeps_requests=True,
)


@dataclass(frozen=True, kw_only=True)
class BehaviourOptions:
    """The fields of `ReaderBehaviour`, each None unless it was given."""

    awkward: Annotated[
        bool,
        typer.Option(
            "--awkward", help="Be as awkward as the manual allows. The next nine adjust that."
        ),
    ] = False
    cut: Annotated[
        Cut | None, typer.Option(case_sensitive=False, help="Where a fragment ends.")
    ] = None
    fragment_size: Annotated[
        int | None, typer.Option(metavar="BYTES", min=1, max=13, help="The longest fragment.")
    ] = None
    delay: Annotated[
        int | None, typer.Option(metavar="CYCLES", min=0, help="Further bus cycles from R to E.")
    ] = None
    jitter: Annotated[
        int | None, typer.Option(metavar="CYCLES", min=0, help="Up to this many more, at random.")
    ] = None
    pause: Annotated[
        int | None,
        typer.Option(metavar="CYCLES", min=0, help="The flag drops between two fragments."),
    ] = None
    filler: Annotated[
        Filler | None, typer.Option(case_sensitive=False, help="The bytes past L.")
    ] = None
    reserved_bits: Annotated[
        Filler | None, typer.Option(case_sensitive=False, help="The other status bits.")
    ] = None
    first_e: Annotated[
        int | None, typer.Option(metavar="NUMBER", min=0, max=255, help="E after power-on.")
    ] = None
    keeps_requests: Annotated[
        bool | None,
        typer.Option(
            "--keeps-requests/--forgets-requests",
            help="Whether an R that finds no data is served later, unasked.",
        ),
    ] = None

    def behaviour(self) -> ReaderBehaviour:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return replace(_AWKWARD if given.pop("awkward") else ReaderBehaviour(), **given)


@option_groups
def k1(server: Server, tag: Tag = None, firmware: Firmware = DEFAULT_FIRMWARE) -> None:
    """An ARE K1 on RS-232."""
    with server.bench() as bench:
        with checking_usage():
            device = SimulatedK1Serial(bench, "k1", firmware=firmware)
            if tag is not None:
                device.present(tag)
        server.use_quirks(device)
        server.serve(bench, "k1", device.machine, device.act)


@option_groups
def k1_pfb(
    server: Server,
    options: BehaviourOptions,
    bridge: Bridge,
    addresses: Annotated[
        list[int] | None,
        typer.Option(
            "--address",
            min=0,
            max=125,
            help=f"Its PROFIBUS address, by default {DEFAULT_ADDRESS}. Repeat for more readers.",
        ),
    ] = None,
    tag: Tag = None,
    firmware: Firmware = DEFAULT_FIRMWARE,
    baud: Annotated[
        int | None,
        typer.Option(help=f"The baud rate: {PORT_BAUD} on --port, {BRIDGE_BAUD} with a bridge."),
    ] = None,
) -> None:
    """An ARE K1/PFB: as a DP slave, or with --modbus or --s7 behind a DP master.

    Its ident 0x1234 and its module 0xBF are placeholders, not the vendor's. A typed line acts on
    all readers, unless it starts with an address: '9 tag off'.
    """
    addresses = addresses or [DEFAULT_ADDRESS]
    _check_usage(server, bridge, addresses)
    with server.bench() as bench:
        devices = {}
        with checking_usage():
            for address in addresses:
                name = f"k1-pfb-{address}" if len(addresses) > 1 else "k1-pfb"
                devices[address] = SimulatedK1Pfb(
                    bench, name, address, firmware=firmware, behaviour=options.behaviour()
                )
                if tag is not None:
                    devices[address].present(tag)
        server.use_quirks(*devices.values())
        act = partial(_act, devices)
        if not bridge.places:
            with checking_usage():
                responder = Responder(BusParameters.for_port(PORT_BAUD if baud is None else baud))
            for device in devices.values():
                responder.add(device.slave)
            server.serve(bench, "profibus", responder, act)
        else:
            (device,) = devices.values()
            bridge.serve(bench, device.name, device.slave, act, host=server.host, baud=baud)


def _check_usage(server: Server, bridge: Bridge, addresses: list[int]) -> None:
    if server.places + bridge.places != 1:
        raise UsageError(
            "say where to listen, with one of --pty, --tcp PORT, --port PORT, --modbus PORT "
            "and --s7 HOST"
        )
    bridge.check_usage()
    address, count = Counter(addresses).most_common(1)[0]
    if count > 1:
        raise UsageError(f"--address {address} is given {count} times; each reader needs its own")
    if bridge.places and len(addresses) > 1:
        option = "--modbus" if bridge.s7 is None else "--s7"
        raise UsageError(f"{option} offers one reader: start one server for each")


def _act(devices: Mapping[int, SimulatedK1Pfb], line: str) -> None:
    first, *action = line.split()
    number = first.removesuffix(":")
    if not number.isdecimal():
        for device in devices.values():
            device.act(line)
    elif int(number) in devices:
        devices[int(number)].act(" ".join(action))
    else:
        known = ", ".join(map(str, devices))
        raise ValueError(f"no reader has the address {number}; choose from {known}")


SERVERS = {"k1": k1, "k1-pfb": k1_pfb}
