"""`identlab st`: check, run and export Structured Text."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from identlab.cli.folders import write_new
from identlab.cli.st_options import Dialect, DialectOfNewFiles, warn
from identlab.kit.options import Json, UsageError, parser
from identlab.kit.progress import progress
from identlab.kit.verbs import FAILED, CommandFailed, new_app
from identlab.plant.supplied import split_sources
from specs.text import counted, hex_bytes, listed, printable
from stack.units import parse_duration

if TYPE_CHECKING:
    from identlab.st.checking import Report
    from identlab.st.errors import Located
    from identlab.st.wiring import Wiring

app = new_app("Check and run Structured Text, and export our blocks.")

Paths = Annotated[
    list[Path],
    typer.Argument(metavar="PATH...", help="Files, folders or a .plcproj; a .py adds functions."),
]
_TEN_MS: Any = "10ms"


@app.command()
def check(
    paths: Paths,
    syntax: Annotated[
        bool, typer.Option("--syntax", help="Parse each file by itself, and resolve no names.")
    ] = False,
    dialect: Dialect = None,
    as_json: Json = False,
) -> int:
    """Compile the files as one project, and list the mistakes."""
    from identlab.st.checking import check_project, check_syntax

    sources, functions = split_sources(paths)
    reports = (
        check_syntax(sources, dialect) if syntax else check_project(sources, dialect, functions)
    )
    files = faulty = errors = 0
    for report in reports:
        files, faulty, errors = files + 1, faulty + bool(report.errors), errors + len(report.errors)
        for warning in () if as_json else report.warnings:
            warn(warning)
        if as_json:
            print(json.dumps(_as_json(report)))
        for error in () if as_json else report.errors:
            print(f"{printable(error.file)}:{error.line}: {error.message}")
            print(f"    {error.code}\n" if error.code else "")
    if not as_json:
        found = f"{counted(errors, 'mistake')} in {faulty:,} of " if errors else "No mistakes in "
        print(f"{found}{counted(files, 'file')}.")
    return FAILED if errors else 0


def _located(error: "Located") -> dict[str, object]:
    return {"line": error.line, "message": error.message, "code": error.code}


def _as_json(report: "Report") -> dict[str, object]:
    errors = list(map(_located, report.errors))
    found = {"errors": errors, "warnings": list(map(_located, report.warnings))}
    return {"file": report.file, "ok": not errors, "units": report.units, **found}


@app.command()
def run(
    paths: Paths,
    pou: Annotated[str, typer.Option(metavar="NAME", help="The block, program or function.")],
    scans: Annotated[int, typer.Option(metavar="N", min=0, help="How often to call it.")] = 1,
    scan: Annotated[
        int, typer.Option(parser=parser(parse_duration), metavar="TIME", help="The scan time.")
    ] = _TEN_MS,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="PIN=VALUE", help="An input or other variable, as in n=5."),
    ] = None,
    shown: Annotated[
        list[str] | None, typer.Option("--show", metavar="NAME", help="Print this variable too.")
    ] = None,
    dialect: Dialect = None,
    as_json: Json = False,
) -> None:
    """Call one block so many times, and print its outputs."""
    from identlab.st import RunFault
    from identlab.st.compiler import Compiler
    from identlab.st.controller import Controller
    from identlab.st.wiring import Wiring

    sources, functions = split_sources(paths)
    controller = Controller(Compiler(sources, dialect, functions), warn)
    cpu, number = controller.cpu, 0
    try:
        wiring = Wiring(controller, pou)
        inputs = [_set(wiring, each) for each in settings or ()]
        cells = {name: wiring.cell(key) for name, key in wiring.outputs.items()}
        cells |= {name: wiring.any_cell(name) for name in shown or ()}
        with progress("Scans") as report:
            for number in range(1, scans + 1):
                for write in filter(None, inputs):
                    write()
                cpu.now = (number - 1) * scan
                cpu.run(wiring.call)
                if number % 1000 == 0:
                    report(number, scans)
    except RunFault as fault:
        if as_json:
            place = {"file": fault.file, **_located(fault), "message": str(fault), "scan": number}
            print(json.dumps({"status": "FAULT", **place}))
        raise CommandFailed(f"{fault} (in scan {number})") from fault
    outputs = {name: cell.get() for name, cell in cells.items()}
    if as_json:
        print(json.dumps({"status": "OK", "scans": scans, "outputs": _plain(outputs)}))
    for name, cell in () if as_json else cells.items():
        print(printable(f"{name} = {cell.in_hex() or _text(outputs[name])}"))


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if it is missing.")],
    dialect: DialectOfNewFiles = None,
    as_json: Json = False,
) -> None:
    """Write our blocks, with an example for each, as your programming tool imports them."""
    from identlab import catalogue
    from identlab.checks.block.mailbox import MAILBOX
    from identlab.st.export import bridge, examples_for, files_for, in_order, our_blocks

    if dialect is None:
        raise UsageError("say which tool they are for, as in --dialect tia")
    blocks = in_order(our_blocks().values())
    examples = examples_for(dialect)
    files = files_for(dialect, [*blocks, *examples], "IdBlocks")
    if dialect in ("tia", "step7"):
        files |= bridge.files(is_tia=dialect == "tia")
    write_new(folder, files)
    checks = {kind.our_block: ["--reader", name] for name, kind in catalogue.block_checks().items()}
    checks[MAILBOX.our_block] = []
    for name in (block.name for block in blocks if as_json):
        check = [*checks[name], "--dialect", dialect] if name in checks else None
        print(json.dumps({"name": name, "target": f"{folder}:{name}", "check": check}))
    if not as_json:
        made = f"{counted(len(blocks), 'block')} and {counted(len(examples), 'example')}"
        print(printable(f"Wrote {made} in {folder}: {listed(files, 'and')}"))


def _set(wiring: "Wiring", setting: str) -> Any:
    name, sign, text = setting.partition("=")
    if not sign:
        raise UsageError(f"--set {setting}: write it as PIN=VALUE")
    try:
        return wiring.set_from_text(name.strip(": "), text)
    except ValueError as error:
        raise UsageError(f"--set {setting[:80]}: {error}") from error


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | bytes):
        return list(map(_plain, value))
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return f"({', '.join(f'{name} := {_text(each)}' for name, each in value.items())})"
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, str):
        return f"'{value}'"
    return hex_bytes(value) if isinstance(value, bytes) else str(value).upper()
