"""`identlab profibus read`, `write` and `identify`: the records of a DP-V1 slave."""

from contextlib import suppress
from typing import Annotated, Any

import typer

from fb_blocks import DpIdentify, DpReadRecord, DpWriteRecord
from fb_blocks.behaviour import B
from fb_blocks.records import RecordChannel
from identlab.cli.bus_session import SIMULATED_ADDRESS, BusSession, may_hold_outputs
from identlab.kit.gsd_options import GsdChoice
from identlab.kit.options import checking_usage, option_groups, parser
from identlab.plant.profibus import Profibus
from profibus.slave import DpSlave
from profibus.slave_records import RecordServer
from profibus.station import SlaveSetup
from specs.dp import Configuration
from specs.dpv1 import MAX_RECORD_SIZE, Identity, header
from specs.status import Failure, Status
from specs.text import counted, hex_bytes, parse_hex

_RELEASE_MS = 1000


def _byte(last: int) -> Any:
    def parse(text: str) -> int:
        with suppress(ValueError):
            spelt = text.strip().lower().replace("16#", "0x")
            if (number := int(spelt, 16 if spelt.startswith("0x") else 10)) in range(last + 1):
                return number
        raise ValueError(f"{text[:20]!r} is no number from 0 to {last}")

    return parser(parse)


Address = Annotated[int, typer.Argument(min=0, max=125, help="The station's address.")]
Slot = Annotated[int, typer.Argument(parser=_byte(254), metavar="SLOT", help="0 is the device.")]
Index = Annotated[int, typer.Argument(parser=_byte(255), metavar="INDEX", help="As in 47 or 0x2F.")]


@option_groups
def read(
    address: Address,
    slot: Slot,
    index: Index,
    session: BusSession,
    choice: GsdChoice,
    length: Annotated[
        int | None, typer.Option(min=0, max=MAX_RECORD_SIZE, help="The most bytes to ask for.")
    ] = None,
) -> None:
    """Read a DP-V1 record. The station is set up for that, in Clear, and released again."""
    features = choice.configured and choice.configured.gsd.dpv1
    longest = min(features.longest_record, MAX_RECORD_SIZE) if features else MAX_RECORD_SIZE
    most = longest if length is None else length
    block = _run(session, choice, address, DpReadRecord, slot=slot, index=index, max_length=most)
    session.show(
        {"data": hex_bytes(block.record)}, hex_bytes(block.record) or "the record is empty"
    )


@option_groups
def write(
    address: Address,
    slot: Slot,
    index: Index,
    digits: Annotated[list[str], typer.Argument(metavar="HEX", help="The bytes, as in 1F 40.")],
    session: BusSession,
    choice: GsdChoice,
) -> None:
    """Write a DP-V1 record. The station is set up for that, in Clear, and released again."""
    with checking_usage():
        record = parse_hex(" ".join(digits))
        header(0, slot, index, len(record))  # before the station is touched
    _run(session, choice, address, DpWriteRecord, slot=slot, index=index, record=record)
    session.show({"length": len(record)}, f"{counted(len(record), 'byte')} written")


@option_groups
def identify(
    address: Address,
    session: BusSession,
    choice: GsdChoice,
    slot: Annotated[int, typer.Option(min=0, max=254, help="Of a module; 0 is the device.")] = 0,
) -> None:
    """Show a DP-V1 station's I&M0: its maker, order number, serial number and revisions."""
    identity = _run(session, choice, address, DpIdentify, slot=slot).identity
    assert identity is not None
    fields = identity._asdict()
    in_hex = {name: f"0x{fields[name]:04X}" for name in ("manufacturer", "profile", "profile_type")}
    lines = (f"{name.replace('_', ' '):18} {each}" for name, each in (fields | in_hex).items())
    session.show(fields, *lines)


def _run(session: BusSession, choice: GsdChoice, address: int, kind: type[B], **inputs: Any) -> B:
    with session.open(address, is_bare=True) as (plant, bus):
        if choice.configured is None:
            setup = SlaveSetup(address).with_dpv1()
        else:
            setup = choice.configured.setup(address, baud=bus.master.settings.baud, dpv1=True)
        if bus.simulated:
            _add_simulated(bus, setup)
        if may_hold_outputs(bus.read_diagnosis(address), bus):
            text = f"station {address} is set up without a watchdog, and may be holding outputs"
            raise Failure(Status.STATION_LOCKED, f"{text}: switch it off and on first")
        bus.mode = "clear"
        station = bus.master.add_station(setup)
        block = kind(RecordChannel(plant.plc, f"station {address}", station))
        try:
            plant.run_job(block, timeout_ms=session.timeout_ms, **inputs)
        finally:
            station.release()
            until_ms = plant.now_ms + _RELEASE_MS
            while not station.released and plant.now_ms < until_ms:
                plant.scan()
        if block.error:
            raise Failure(block.status, block.message)
    return block


class _Idle:
    """The application of the simulated slave."""

    def __init__(self, size: int) -> None:
        self._size = size

    def read_inputs(self) -> bytes:
        return bytes(self._size)

    def write_outputs(self, outputs: bytes) -> None:
        pass


def _add_simulated(bus: Profibus, setup: SlaveSetup) -> None:
    ident, config = setup.ident or 0x1234, setup.config or b"\x30"
    application = _Idle(Configuration.decode(config).input_size)
    slave = DpSlave(
        SIMULATED_ADDRESS, application, ident=ident, config=config, accepts_user_prm=bool
    )
    slave.dpv1 = RecordServer(Identity(0, "IDENTLAB", "SIMULATED"))
    slave.dpv1.records[1, 2] = b"\x1f\x40"
    bus.slaves.add(slave)
