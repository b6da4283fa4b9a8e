"""`identlab check device`"""

import json
import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from identlab.checks.device.backup import Backup
from identlab.checks.device.checks import Check, select
from identlab.checks.device.kinds import KINDS
from identlab.checks.device.probe import Target
from identlab.checks.device.run import Run
from identlab.cli.reporting import Reporting
from identlab.kit.options import SIMULATED, TraceFile, UsageError, checking_usage, option_groups
from identlab.kit.session import stop_signal
from identlab.plant.bench import Bench
from identlab.plant.gsd_file import load_gsd
from identlab.readers.easyident.cases.probe import TIMER_RANGES
from profibus.gsd import configure
from specs.easyident_tables import module_address


class Name(StrEnum):
    K1 = "k1"
    K1_PFB = "k1-pfb"
    EASYIDENT = "easyident"
    CIS3A = "cis3a"


@dataclass(frozen=True, kw_only=True)
class Connection:
    port: Annotated[
        str | None,
        typer.Option(
            "--port",
            metavar="PORT",
            help="A device such as COM3, a URL such as socket://HOST:PORT, "
            "or 'sim' for a simulated device with a tag in its field.",
        ),
    ] = None
    address: Annotated[
        str | None,
        typer.Option(
            "--address",
            "--profibus",
            metavar="ADDRESS",
            help="k1-pfb: by default 8. easyident: in hex, by default 1234.",
        ),
    ] = None
    baud: Annotated[int | None, typer.Option(help="The baud rate to try first.")] = None
    gsd: Annotated[
        Path | None, typer.Option(metavar="FILE", help="k1-pfb: set it up from its GSD file.")
    ] = None
    trace: TraceFile = None


@dataclass(frozen=True, kw_only=True)
class Writing:
    allow_writes: Annotated[
        bool,
        typer.Option(
            "--allow-writes",
            help="Also write to memory and switch relays. The old contents are saved and put back.",
        ),
    ] = False
    backup: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A new file for them; by default in this folder."),
    ] = None
    restore: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Check nothing, and put this backup into the device."),
    ] = None
    vsave: Annotated[
        bool, typer.Option("--vsave", help="K1: let VSAVE store the parameters that it has now.")
    ] = False
    timers: Annotated[
        str | None,
        typer.Option(metavar="TZ,PZ,RZ", help="easyident: check its timers, and leave these."),
    ] = None


@option_groups
def device(
    name: Annotated[
        Name, typer.Argument(metavar="DEVICE", case_sensitive=False, help=", ".join(Name))
    ],
    connection: Connection,
    writing: Writing,
    reporting: Reporting,
    cases: Annotated[
        list[str] | None,
        typer.Option(
            "--case", metavar="ID", help="Only cases whose id begins so; may be repeated."
        ),
    ] = None,
    list_only: Annotated[bool, typer.Option("--list", help="Only list the cases.")] = False,
) -> None:
    """Check a device against its manual.

    Without --allow-writes, nothing that lasts is changed and no relay is switched.
    """
    kind = KINDS[name]
    with checking_usage():
        checks = select(kind.checks, cases or ())
    if list_only:
        _list(checks, reporting.as_json)
        return
    with checking_usage():
        target = _target(name, connection, writing)
    backup = writing.restore and Backup.read(writing.restore, name, kind.probe)
    if backup:
        target = _target_of(backup, name, target, address_given=connection.address is not None)

    with stop_signal() as stop, Bench(trace_file=connection.trace) as bench:
        with checking_usage():
            probe = kind.probe(bench, target)
        if probe.line is not None:
            probe.line.attach(name, kind.simulate(bench, target.address, probe.tap.settings.baud))
        command = _command(name, connection, writing)
        run = Run(
            name,
            probe,
            backup=writing.backup,
            repeat=lambda check: f"{command} --case {check.id}",
            stopped=stop.is_set,
        )
        results = (
            run.restore(backup, writing.restore)
            if backup and writing.restore
            else run.cases(checks)
        )
        try:
            with closing(results):
                reporting.report(f"{name} on {connection.port}", results)
        finally:
            if run.failure is not None:  # outranks the verdict, and Ctrl-C too
                raise run.failure


def _list(checks: Sequence[Check], as_json: bool) -> None:
    if as_json:
        fields = ("id", "title", "writes", "assumed")
        print(json.dumps({"cases": [{f: getattr(check, f) for f in fields} for check in checks]}))
        return
    width = max(len(check.id) for check in checks)
    for check in checks:
        marks = " [--allow-writes]" * check.writes + " [information]" * check.assumed
        print(f"{check.id:{width}}  {check.title}{marks}")


def _target(name: Name, connection: Connection, writing: Writing) -> Target:
    """Raises ValueError."""
    if connection.port is None:
        raise ValueError("say where the device is, with --port PORT or --port sim")
    only_for = {
        "--address": (connection.address, (Name.K1_PFB, Name.EASYIDENT)),
        "--gsd": (connection.gsd, (Name.K1_PFB,)),
        "--vsave": (writing.vsave or None, (Name.K1, Name.K1_PFB)),
        "--timers": (writing.timers, (Name.EASYIDENT,)),
    }
    for option, (value, names) in only_for.items():
        if value is not None and name not in names:
            raise ValueError(f"{option} is only for {' and '.join(names)}, not for {name}")
    if (writing.vsave or writing.timers or writing.backup) and not writing.allow_writes:
        raise ValueError("--vsave, --timers and --backup need --allow-writes")
    address = (
        KINDS[name].address if connection.address is None else _address(name, connection.address)
    )
    return Target(
        port=None if connection.port == SIMULATED else connection.port,
        address=address,
        baud=connection.baud,
        allow_writes=writing.allow_writes,
        vsave=writing.vsave,
        timers=None if writing.timers is None else _timers(writing.timers),
        slave=configure(load_gsd(connection.gsd)).setup(address) if connection.gsd else None,
    )


def _target_of(backup: Backup, name: Name, target: Target, *, address_given: bool) -> Target:
    text = f"{backup.address:04X}" if name is Name.EASYIDENT else str(backup.address)
    if address_given and target.address != backup.address:
        raise UsageError(f"the backup is of the device at address {text}: leave out --address")
    with checking_usage():
        address = _address(name, text) if target.address or address_given else 0
    slave = target.slave and replace(target.slave, address=address)
    return replace(target, address=address, slave=slave, allow_writes=True)


def _address(name: Name, text: str) -> int:
    if name is Name.EASYIDENT:
        digits = re.fullmatch(r"(?:0x|\$|16#)?([0-9a-f]{1,8})", text.strip().lower())
        if digits is None:
            raise ValueError(f"{text!r} is no address: give the hex digits on the module's label")
        return module_address(int(digits[1], 16))
    if not re.fullmatch("[0-9]{1,3}", text.strip()) or int(text) > 125:
        raise ValueError(f"a PROFIBUS address is 0 to 125, not {text!r}")
    return int(text)


def _timers(text: str) -> tuple[int, int, int]:
    if given := re.fullmatch(r"\s*" + r"[\s,;]+".join(["([0-9]{1,3})"] * 3) + r"\s*", text):
        tz, pz, rz = map(int, given.groups())
        if all(map(range.__contains__, TIMER_RANGES.values(), (tz, pz, rz))):
            return tz, pz, rz
    raise ValueError(
        f"--timers takes TZ 1 to 10, PZ 1 to 50 and RZ 1 to 250, as in 10,30,3; not {text!r}"
    )


def _command(name: Name, connection: Connection, writing: Writing) -> str:
    """This run as a command line, for a report to say how a case is repeated."""
    values = {
        "--port": connection.port,
        "--address": connection.address,
        "--baud": connection.baud,
        "--gsd": connection.gsd,
        "--timers": writing.timers,
    }
    words = ["identlab", "check", "device", str(name)]
    for option, value in values.items():
        if value is not None:  # double quotes, which Windows knows too
            words += option, str(value) if re.fullmatch(r"[\w./:-]+", str(value)) else f'"{value}"'
    return " ".join(words + ["--allow-writes"] * writing.allow_writes + ["--vsave"] * writing.vsave)
