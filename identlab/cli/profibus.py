"""`identlab profibus`: commissioning. No verb here sets a slave's outputs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

import typer

from identlab.cli import gsd, records
from identlab.cli.bus_session import Address, BusSession, may_hold_outputs
from identlab.kit.gsd_options import GsdChoice
from identlab.kit.options import option_groups
from identlab.kit.progress import progress
from identlab.kit.verbs import new_app
from identlab.plant.bare import BarePlant
from identlab.plant.profibus import Profibus
from profibus.station import SlaveSetup
from specs.dp import NO_MASTER, Configuration, Diag, SlaveDiag
from specs.dp_diagnosis import STATUS_TEXTS, decode_blocks
from specs.errors import ParseError
from specs.status import Failure, Status
from specs.text import hex_bytes

app = new_app("Find and diagnose PROFIBUS stations, and read their records and GSD files.")

_SCAN_SLOT_TIME_MS = 40  # an answer that comes later still counts


@app.command()
@option_groups
def scan(session: BusSession) -> None:
    """List the stations on a bus, with their ident numbers and modules."""
    if session.real_port and session.slot_time_ms is None:
        session = replace(session, slot_time_ms=_SCAN_SLOT_TIME_MS)
    with session.open() as (_, bus):
        with progress("Scanning") as report:
            addresses = bus.live_list(report)
        stations = [_identify(bus, address) for address in addresses]
        if not stations:
            text = "no station answers: check the baud rate, the cable and its termination"
            raise Failure(Status.STATION_MISSING, text)
    rows = ["address  ident   master  modules"]
    for each in stations:
        ident = "-" if each["ident"] is None else f"0x{each['ident']:04X}"
        owner = "-" if each["master"] is None else each["master"]
        rows.append(f"{each['address']:7}  {ident:6}  {owner:>6}  {each['config'] or '-'}")
    session.show({"stations": stations}, *rows)


def _identify(bus: Profibus, address: int) -> dict[str, Any]:
    """As much as the station tells. One that is no DP slave tells nothing."""
    found: dict[str, Any] = {"address": address, "ident": None, "master": None, "config": None}
    with suppress(Failure, ParseError):
        diagnosis = bus.read_diagnosis(address)
        found["ident"] = diagnosis.ident
        found["master"] = None if diagnosis.master == NO_MASTER else diagnosis.master
        found["config"] = hex_bytes(bus.read_config(address))
    if bus.master.outage is not None:
        raise bus.master.outage
    return found


@app.command()
@option_groups
def diag(address: Address, session: BusSession, choice: GsdChoice) -> None:
    """Show a station's diagnosis, try its start-up, and say why that fails.

    With no GSD, ident and modules are learnt from the station. It is released afterwards.
    """
    with session.open(address) as (plant, bus):
        setup = choice.setup(min(address, 125), bus.master.settings.baud)
        diagnosis = bus.read_diagnosis(address)
        result = {**_identify(bus, address), **_explain(diagnosis, choice)}
        if not session.as_json:
            session.show({}, *_diagnosis_lines(result))
        if address != setup.address:
            verdict = "not tried: give it an address first, with 'identlab profibus set-address'"
        elif may_hold_outputs(diagnosis, bus):
            verdict = "not tried: it is set up without a watchdog, and may be holding outputs"
        else:
            _try_start_up(plant, bus, setup, session.timeout_ms)
            verdict = "succeeds"
    session.show({**result, "start_up": verdict}, f"start-up   {verdict}")


def _explain(diagnosis: SlaveDiag, choice: GsdChoice) -> dict[str, Any]:
    configured = choice.configured
    try:
        blocks = decode_blocks(diagnosis.extended)
        fits = configured and configured.gsd.ident == diagnosis.ident
        texts = configured.explain(blocks) if configured and fits else list(map(str, blocks))
    except ParseError as error:
        texts = [f"{hex_bytes(diagnosis.extended)} ({error})"]
    flags = [flag.name for flag in STATUS_TEXTS if flag in diagnosis.status]
    return {"diagnosis": hex_bytes(diagnosis.encode()), "flags": flags, "extended": texts}


def _diagnosis_lines(result: dict[str, Any]) -> Iterator[str]:
    yield f"station    {result['address']}"
    yield f"ident      0x{result['ident'] or 0:04X}"
    sizes = ""
    with suppress(ParseError):
        config = Configuration.decode(bytes.fromhex(result["config"] or ""))
        sizes = f" ({config.input_size} bytes in, {config.output_size} bytes out)"
    yield f"modules    {result['config'] or 'not reported'}{sizes}"
    yield f"master     {'none' if result['master'] is None else result['master']}"
    yield f"diagnosis  {result['diagnosis']}"
    yield from (f"           {STATUS_TEXTS[Diag[flag]]}" for flag in result["flags"])
    yield from (f"           {text}" for text in result["extended"])


def _try_start_up(plant: BarePlant, bus: Profibus, setup: SlaveSetup, timeout_ms: int) -> None:
    station = bus.master.add_station(replace(setup, trial=True))
    until_ms = plant.now_ms + timeout_ms
    while not station.released and plant.now_ms < until_ms:
        plant.scan()
        if station.fault and station.fault.status is not Status.STATION_NOT_READY:
            break  # only getting ready takes time
    if station.fault is not None:
        raise station.fault
    if not station.released:
        raise Failure(Status.TIMEOUT, "the start-up did not end in time: raise --timeout")


@app.command()
@option_groups
def set_address(
    address: Address,
    new_address: Annotated[int, typer.Argument(min=0, max=125, help="The address that it gets.")],
    session: BusSession,
    final: Annotated[bool, typer.Option("--final", help="Forbid any later change.")] = False,
) -> None:
    """Change a slave's address. A new slave waits at 126."""
    with session.open(address, new_address) as (_, bus):
        bus.set_address(address, new_address, final=final)
    session.show({"address": new_address}, f"station {address} is now station {new_address}")


for command in (records.read, records.write, records.identify, gsd.gsd):
    app.command()(command)
