"""`identlab easyident`"""

import sys
from enum import StrEnum
from typing import Annotated, Any

import typer

import fb_blocks as blocks
from identlab.kit.options import Duration, UsageError, checking_usage, option_groups
from identlab.kit.session import stop_signal
from identlab.kit.verbs import new_app
from identlab.readers.easyident.commands import cards as easyident_cards
from identlab.readers.easyident.commands.session import (
    Addresses,
    LineSession,
    ModuleSession,
    hex_address,
)
from identlab.readers.easyident.wiring import Easyident
from specs.easyident import Request
from specs.easyident_tables import MOST_MODULES, SET_TIMERS, TZ_UNIT_S

app = new_app("Talk to easyident FS-0018 door modules on RS-485.")
app.add_typer(easyident_cards.app, name="cards")


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


def _switch(text: str) -> Any:
    return typer.Option(case_sensitive=False, help=text)


def _mention_edge(module: Easyident) -> None:
    """The module tells of an edge only once, so whoever happens to read it passes it on."""
    if module.bus.channel.take_edge(module.address):
        print(
            "identlab: note: the tamper contact has moved since it was last read", file=sys.stderr
        )


@app.command()
@option_groups
def version(session: ModuleSession) -> None:
    """Show the module's type and version."""
    with session.open() as (plant, module):
        block = session.run(plant, blocks.EasyidentVersion(module.channel))
    text = f"type {block.module_type:02X}, version {block.version:02X}"
    session.show({"type": block.module_type, "version": block.version}, text)


@app.command()
@option_groups
def status(session: ModuleSession) -> None:
    """Show contacts, outputs and status address."""
    with session.open() as (plant, module):
        state = session.run(plant, blocks.EasyidentReadStatus(module.channel)).state._asdict()
    words = {
        name.replace("_", " "): ("yes" if value else "no") if isinstance(value, bool) else value
        for name, value in state.items()
    }
    session.show(state, *(f"{name:<17}{word}" for name, word in words.items()))


@app.command()
@option_groups
def read(session: ModuleSession) -> None:
    """Read the card in the field."""
    with session.open() as (plant, module):
        block = plant.run_job(
            blocks.EasyidentReadCard(module.channel), timeout_ms=session.timeout_ms
        )
    _mention_edge(module)
    session.check(block)
    session.show({"tag": block.tag}, block.tag)


@app.command("set")
@option_groups
def set_outputs(
    session: ModuleSession,
    relay: Annotated[Switch | None, _switch("The door relay.")] = None,
    green: Annotated[Switch | None, _switch("The green LED.")] = None,
    red: Annotated[Switch | None, _switch("The red LED, or a second relay.")] = None,
    offline: Annotated[Switch | None, _switch("Whether offline operation is allowed.")] = None,
) -> None:
    """Switch the outputs that you name. The others stay as they are."""
    named = {"relay": relay, "green": green, "red": red, "offline_allowed": offline}
    outputs = {name: value is Switch.ON for name, value in named.items() if value is not None}
    if not outputs:
        raise UsageError("name what to switch: --relay, --green, --red or --offline, on or off")
    with session.open() as (plant, module):
        session.run(plant, blocks.EasyidentSetOutputs(module.channel), **outputs)
    _mention_edge(module)
    session.show(outputs, *(f"{name.replace('_', ' ')} {named[name]}" for name in outputs))


@app.command("open")
@option_groups
def open_door(session: ModuleSession, duration_ms: Duration = None) -> None:
    """Switch the relay on for a time, by default 3s. Ctrl-C switches it off early."""
    inputs: dict[str, Any] = {"for_ms": duration_ms or 3000, "timeout_ms": session.timeout_ms}
    with session.open() as (plant, module):
        block = session.run_long(plant, blocks.EasyidentOpenDoor(module.channel), **inputs)
    _mention_edge(module)
    session.check(block)
    session.show({"for_ms": inputs["for_ms"]}, f"the relay was on for {inputs['for_ms']} ms")


@app.command()
@option_groups
def watch(
    session: LineSession,
    addresses: Addresses = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many events.")] = None,
    duration_ms: Duration = None,
) -> None:
    """Print card, door and tamper events, until Ctrl-C."""
    with (
        session.open_line(addresses, realtime=duration_ms is None) as (plant, bus, _),
        stop_signal() as stop,
    ):
        poll, printed = blocks.EasyidentPoll(bus.channel), 0
        while not (stop.is_set() or printed == count or poll.error):
            poll(enable=True)
            for address, kind, tag in poll.events[: None if count is None else count - printed]:
                event = {"address": f"{address:04X}", "event": kind, "tag": tag or None}
                text = f"{plant.now_ms / 1000:9.3f} s  {address:04X}  {kind} {tag}"
                session.show({"time_ms": plant.now_ms, **event}, text.rstrip())
                printed += 1
            # Until it is active, silence could as well be a dead line.
            if duration_ms is not None and plant.now_ms >= duration_ms and poll.active:
                break
            plant.scan()
        session.check(poll)


@app.command()
@option_groups
def log(session: ModuleSession) -> None:
    """Show the cards that were admitted offline, oldest first."""
    with session.open() as (plant, module):
        block = session.run_with_progress(plant, blocks.EasyidentReadLog(module.channel), "Reading")
    session.check(block)
    easyident_cards.warn_of_damage(block.damaged_slots)
    lines = [easyident_cards.describe(card) for card in block.cards] or ["the log is empty"]
    result = {"cards": easyident_cards.as_json(block.cards), "damaged_slots": block.damaged_slots}
    session.show(result, *lines)


@app.command()
@option_groups
def timers(
    session: ModuleSession,
    tz: Annotated[int, typer.Option(help="Silence before going offline: 1 to 10, times 32 s.")],
    pz: Annotated[int, typer.Option(help="Pause between card and relay: 1 to 50 s.")],
    rz: Annotated[int, typer.Option(help="How long the relay stays on: 1 to 250 s.")],
) -> None:
    """Store the times of offline operation, which then starts."""
    times: dict[str, Any] = {"tz": tz, "pz": pz, "rz": rz}
    with checking_usage():
        Request.of(SET_TIMERS, **times)
    with session.open() as (plant, module):
        session.run(plant, blocks.EasyidentSetTimers(module.channel), **times)
    session.show(times, f"offline after {tz * TZ_UNIT_S} s, pause {pz} s, relay {rz} s")


class Switching(StrEnum):
    MONOSTABLE = "monostable"
    BISTABLE = "bistable"


@app.command()
@option_groups
def mode(
    session: ModuleSession,
    new: Annotated[Switching | None, typer.Argument(case_sensitive=False)] = None,
) -> None:
    """Show or store whether a card pulses the relay offline, or toggles it."""
    with session.open() as (plant, module):
        if new is not None:
            bistable = new is Switching.BISTABLE
            session.run(plant, blocks.EasyidentConfigure(module.channel), bistable=bistable)
        block = session.run(plant, blocks.EasyidentReadConfiguration(module.channel))
    found = Switching.BISTABLE if block.bistable else Switching.MONOSTABLE
    session.show({"mode": found}, found)


@app.command()
@option_groups
def reset(session: ModuleSession) -> None:
    """Switch relay and LEDs off, clear the status, and allow offline operation."""
    with session.open() as (plant, module):
        session.run(plant, blocks.EasyidentReset(module.channel))
    session.show({}, "reset")


@app.command()
@option_groups
def address(
    session: LineSession,
    new: Annotated[
        int | None,
        typer.Option("--set", parser=hex_address, metavar="HEX", help="Store this address."),
    ] = None,
) -> None:
    """Show or change the address of the only module on the line."""
    with session.open_line() as (plant, bus, _):
        if new is None:
            new = session.run(plant, blocks.EasyidentGetAddress(bus.channel)).address
        else:
            session.run(plant, blocks.EasyidentProgramAddress(bus.channel), address=new)
    session.show({"address": f"{new:04X}"}, f"{new:04X}")


@app.command()
@option_groups
def identify(session: LineSession) -> None:
    """Show the address of the module to which a card is held."""
    with session.open_line() as (plant, bus, _):
        found = session.run(plant, blocks.EasyidentIdentify(bus.channel)).address
    session.show({"address": f"{found:04X}"}, f"{found:04X}")


@app.command()
@option_groups
def commission(
    session: LineSession,
    addresses: Addresses = None,
    count: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_MODULES, help="Wait for cards until so many are known."),
    ] = None,
) -> None:
    """Check the modules of a line, and number them for the global status request.

    To find modules whose address you do not know, give --count and hold a card to each in turn.
    """
    if not addresses and count is None:
        raise UsageError("give --address for each module, or --count and hold a card to each")
    with session.open_line(addresses, realtime=count is not None) as (plant, bus, _):
        block = blocks.EasyidentCommission(bus.channel)
        shown = 0

        def show_news() -> None:
            nonlocal shown
            for found in block.found[shown:]:
                shown += 1
                result = {"status_address": shown, "address": f"{found:04X}"}
                session.show(result, f"{shown:3}  {found:04X}")

        session.run_long(plant, block, show_news, addresses=addresses or (), count=count)
    session.check(block)
