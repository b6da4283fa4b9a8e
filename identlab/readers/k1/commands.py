"""`identlab k1`"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from fb_blocks import (
    K1Command,
    K1Configure,
    K1Diagnose,
    K1Find,
    K1ReadContinuous,
    K1ReadParameters,
    K1ReadTag,
    K1Reset,
    K1Version,
)
from fb_blocks.behaviour import Block
from fb_blocks.k1.channel import K1Channel
from identlab.kit.options import Duration, checking_usage, hex_number, option_groups, parser
from identlab.kit.session import Session, stop_signal
from identlab.kit.verbs import new_app
from identlab.plant.bare import BarePlant
from identlab.plant.profibus import Profibus
from identlab.readers.k1.wiring import K1, K1Pfb
from specs.k1_tables import DEFAULT_BAUD, PARAMETERS, parameter_name, setting
from specs.status import Failure, Status
from specs.text import parse_hex

app = new_app("Talk to an AEG ID ARE K1: on RS-232, or with --profibus as a DP slave.")

EXAMPLE_TAG = "001F37BD92"


@dataclass(frozen=True, kw_only=True)
class K1Session(Session):
    profibus: Annotated[
        int | None,
        typer.Option(metavar="ADDRESS", min=0, max=125, help="The reader's PROFIBUS address."),
    ] = None
    baud: Annotated[int | None, typer.Option(help="The baud rate; by default 19200.")] = None
    master: Annotated[
        int | None,
        typer.Option(metavar="ADDRESS", min=0, max=125, help="Our own address; by default 2."),
    ] = None
    gsd: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Set the reader up from its GSD file.")
    ] = None
    ident: Annotated[
        int | None,
        typer.Option(parser=hex_number, metavar="HEX", help="Insist on this ident number."),
    ] = None
    config: Annotated[
        bytes | None,
        typer.Option(parser=parser(parse_hex), metavar="HEX", help="Insist on these modules."),
    ] = None

    @contextmanager
    def open(self, *, realtime: bool = False) -> Iterator[tuple[BarePlant, K1Channel]]:
        with self.plant(realtime=realtime) as plant:
            with checking_usage():
                reader = self._add_reader(plant)
            if reader.simulated:
                reader.device.present(EXAMPLE_TAG)
                reader.device.pulse_trigger(200, at_ms=1000, every_ms=1000)  # for mode 1
            yield plant, reader.channel

    def check(self, block: Block) -> None:
        if block.status is Status.NO_ANSWER and self.profibus is None:
            with self.reporting_failure():
                hint = "for a reader on PROFIBUS, add --profibus ADDRESS"
                raise Failure(block.status, f"{block.message}; {hint}")
        super().check(block)

    def _add_reader(self, plant: BarePlant) -> K1 | K1Pfb:
        if self.profibus is None:
            if {self.master, self.gsd, self.ident, self.config} != {None}:
                raise ValueError("--master, --gsd, --ident and --config need --profibus ADDRESS")
            baud = DEFAULT_BAUD if self.baud is None else self.baud
            return K1(plant, port=self.real_port, baud=baud)
        master = self.master if self.master is not None else 1 if self.profibus == 2 else 2
        Profibus(plant, baud=self.baud, port=self.real_port, master_address=master)
        return K1Pfb(plant, self.profibus, gsd=self.gsd, ident=self.ident, config=self.config)


@app.command()
@option_groups
def send(
    text: Annotated[list[str], typer.Argument(help="The command, such as VER or TOR 10.")],
    session: K1Session,
) -> None:
    """Send any command and print its answer."""
    command = re.sub(r"(<CR>|\\r|\$R)$", "", " ".join(text), flags=re.IGNORECASE)  # it is implied
    with session.open() as (plant, channel):
        lines = session.run(plant, K1Command(channel), command=command).lines
    session.show({"lines": lines}, *lines)


@app.command()
@option_groups
def read(session: K1Session) -> None:
    """Read one tag."""
    with session.open() as (plant, channel):
        tag = session.run(plant, K1ReadTag(channel)).tag
    session.show({"tag": tag}, tag)


@app.command()
@option_groups
def watch(
    session: K1Session,
    mode: Annotated[
        int, typer.Option(min=0, max=1, help="0 reads all the time, 1 on the trigger input.")
    ] = 0,
    everything: Annotated[
        bool, typer.Option("--all", help="Also print NoReads, and a tag that stays.")
    ] = False,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many lines.")] = None,
    duration_ms: Duration = None,
) -> None:
    """Print tags as they arrive, until Ctrl-C.

    The reader gets its old mode back afterwards.
    """
    endless = count is None and duration_ms is None
    with session.open(realtime=endless) as (plant, channel), stop_signal() as stop:
        block = K1ReadContinuous(channel)
        previous, printed = None, 0
        try:
            while not (stop.is_set() or printed == count or block.error):
                block(enable=True, mode=mode, timeout_ms=session.timeout_ms)
                for tag in block.results:
                    is_news = tag is not None and (tag != previous or mode == 1)
                    if (everything or is_news) and printed != count:
                        text = f"{plant.now_ms / 1000:9.3f} s  {tag or 'NoRead'}"
                        session.show({"time_ms": plant.now_ms, "tag": tag}, text)
                        printed += 1
                    previous = tag
                plant.scan()
                if duration_ms is not None and plant.now_ms >= duration_ms and block.active:
                    break
        finally:
            while block.busy:
                block(enable=False, timeout_ms=session.timeout_ms)
                plant.scan()
        session.check(block)


@app.command()
@option_groups
def params(
    session: K1Session,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME[=VALUE]]...", help="Parameters to show or to set."),
    ] = None,
    save: Annotated[bool, typer.Option("--save", help="Also store all in the EEPROM.")] = False,
) -> None:
    """Show the parameters, or change some."""
    with checking_usage():
        wanted = dict(map(_assignment, words or []))
    changes = {name: value for name, value in wanted.items() if value is not None}
    with session.open() as (plant, channel):
        if changes or save:
            session.run(plant, K1Configure(channel), parameters=changes, save=save)
        values = session.run(plant, K1ReadParameters(channel)).parameters
    if missing := sorted(wanted.keys() - values.keys()):
        raise Failure(Status.NOT_SUPPORTED, f"this firmware has no {' and no '.join(missing)}")
    shown = {name: values[name] for name in wanted or values}
    rows = (f"{name:<5}{value:>4}  {PARAMETERS[name].meaning}" for name, value in shown.items())
    session.show({"parameters": shown}, *rows)


def _assignment(word: str) -> tuple[str, int | None]:
    name, equals, value = word.partition("=")
    if not equals and not word.isdigit():
        return parameter_name(name), None
    if not re.fullmatch("[0-9]{1,9}", value.strip()):
        raise ValueError(f"cannot read {word!r}: write a name and a decimal number, as in TOR=10")
    return setting(name, int(value))


@app.command()
@option_groups
def version(session: K1Session) -> None:
    """Show the firmware version."""
    with session.open() as (plant, channel):
        lines = session.run(plant, K1Version(channel)).lines
    session.show({"lines": lines}, *lines)


@app.command()
@option_groups
def find(session: K1Session) -> None:
    """Find the reader's baud rate, echo, reader number and checksum setting."""
    with session.open() as (plant, channel):
        block = session.run(plant, K1Find(channel))
    found = {name: getattr(block, name) for name in ("baud", "echo", "reader_number", "checksum")}
    form = f"EC {block.echo:d}, RNR {block.reader_number}, PM {block.checksum:d}"
    session.show(found, form if block.baud is None else f"{block.baud} baud, {form}")


@app.command()
@option_groups
def diag(session: K1Session) -> None:
    """Run the reader's self-test."""
    with session.open() as (plant, channel):
        session.run(plant, K1Diagnose(channel))
    session.show({}, "all is well")


@app.command()
@option_groups
def reset(
    session: K1Session,
    defaults: Annotated[
        bool, typer.Option("--defaults", help="Take the factory parameters; the EEPROM stays.")
    ] = False,
) -> None:
    """Restart the reader."""
    with session.open() as (plant, channel):
        session.run(plant, K1Reset(channel), factory_defaults=defaults)
    session.show({}, "restarted")
