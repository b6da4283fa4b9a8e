"""`identlab check device`"""

import json
import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from identlab import catalogue
from identlab.checks.device.backup import Backup
from identlab.checks.device.checks import Check, select
from identlab.checks.device.kinds import DeviceKind, Permission
from identlab.checks.device.probe import Target
from identlab.checks.device.run import Run
from identlab.cli.reporting import Reporting
from identlab.kit.options import (
    SIMULATED,
    TraceFile,
    UsageError,
    checking_usage,
    choices,
    further_options,
    option_groups,
)
from identlab.kit.session import stop_signal
from identlab.plant.bench import Bench
from identlab.plant.gsd_file import load_gsd
from profibus.gsd import configure
from specs.text import listed

_KINDS = catalogue.device_checks()
_PERMISSIONS = {each.name: each for kind in _KINDS.values() for each in kind.permissions}
_DEFAULT_ADDRESSES = " ".join(
    f"{name}: {how.remark}by default {how.show(how.default)}."
    for name, kind in _KINDS.items()
    if (how := kind.addressing)
)
_ON_PROFIBUS = [name for name, kind in _KINDS.items() if kind.probe.PROTOCOL == "profibus"]


def _option(permission: Permission) -> tuple[Any, Any]:
    flag = f"--{permission.name}"
    if not permission.metavar:
        return Annotated[bool, typer.Option(flag, help=permission.help)], False
    option = typer.Option(flag, metavar=permission.metavar, help=permission.help)
    return Annotated[str | None, option], None


Name: Any = choices("Name", _KINDS)
Permissions: Any = further_options({name: _option(each) for name, each in _PERMISSIONS.items()})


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
            help=_DEFAULT_ADDRESSES,
        ),
    ] = None
    baud: Annotated[int | None, typer.Option(help="The baud rate to try first.")] = None
    gsd: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help=f"{', '.join(_ON_PROFIBUS)}: set it up from its GSD file."
        ),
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


@option_groups
def device(
    name: Annotated[
        Name, typer.Argument(metavar="DEVICE", case_sensitive=False, help=", ".join(_KINDS))
    ],
    connection: Connection,
    writing: Writing,
    permissions: Permissions,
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
    kind = _KINDS[name]
    given = {key: value for key, value in vars(permissions).items() if value not in (None, False)}
    with checking_usage():
        checks = select(kind.checks, cases or ())
    if list_only:
        _list(checks, reporting.as_json)
        return
    with checking_usage():
        target = _target(name, connection, writing, given)
    backup = writing.restore and Backup.read(writing.restore, name, kind.probe)
    if backup:
        target = _target_of(backup, kind, target, address_given=connection.address is not None)

    with stop_signal() as stop, Bench(trace_file=connection.trace) as bench:
        with checking_usage():
            probe = kind.probe(bench, target)
        if probe.line is not None:
            probe.line.attach(name, kind.simulate(bench, target.address, probe.tap.settings.baud))
        command = _command(name, connection, writing, given)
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


def _target(name: str, connection: Connection, writing: Writing, given: dict[str, Any]) -> Target:
    """`given` are the permissions, as typed. Raises ValueError."""
    if connection.port is None:
        raise ValueError("say where the device is, with --port PORT or --port sim")
    only_for = {
        f"--{key}": [each for each, kind in _KINDS.items() if _PERMISSIONS[key] in kind.permissions]
        for key in given
    }
    if connection.gsd is not None:
        only_for["--gsd"] = _ON_PROFIBUS
    if connection.address is not None:
        only_for["--address"] = [each for each, kind in _KINDS.items() if kind.addressing]
    for option, names in only_for.items():
        if name not in names:
            raise ValueError(f"{option} is only for {listed(names, 'and')}, not for {name}")
    if (given or writing.backup) and not writing.allow_writes:
        options = (f"--{key}" for key in (*_PERMISSIONS, "backup"))
        raise ValueError(f"{listed(options, 'and')} need --allow-writes")
    kind = _KINDS[name]
    address = kind.address
    if kind.addressing and connection.address is not None:
        address = kind.addressing.parse(connection.address)
    return Target(
        port=None if connection.port == SIMULATED else connection.port,
        address=address,
        baud=connection.baud,
        allow_writes=writing.allow_writes,
        permissions={key: _PERMISSIONS[key].parse(value) for key, value in given.items()},
        slave=configure(load_gsd(connection.gsd)).setup(address) if connection.gsd else None,
    )


def _target_of(backup: Backup, kind: DeviceKind, target: Target, *, address_given: bool) -> Target:
    address = 0
    if kind.addressing:
        text = kind.addressing.show(backup.address)
        if address_given and target.address != backup.address:
            raise UsageError(f"the backup is of the device at address {text}: leave out --address")
        with checking_usage():
            address = kind.addressing.parse(text)
    slave = target.slave and replace(target.slave, address=address)
    return replace(target, address=address, slave=slave, allow_writes=True)


def _command(name: str, connection: Connection, writing: Writing, given: dict[str, Any]) -> str:
    """This run as a command line, for a report to say how a case is repeated."""
    values = {key: getattr(connection, key) for key in ("port", "address", "baud", "gsd")}
    words, flags = ["identlab", "check", "device", name], ["--allow-writes"] * writing.allow_writes
    for key, value in (values | given).items():
        if value is True:
            flags.append(f"--{key}")
        elif value is not None:  # double quotes, which Windows knows too
            is_plain = re.fullmatch(r"[\w./:-]+", str(value))
            words += f"--{key}", str(value) if is_plain else f'"{value}"'
    return " ".join(words + flags)
