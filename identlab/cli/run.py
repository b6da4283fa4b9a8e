"""`identlab run`: a plant file, with a user's program or with the one that reads tags."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from identlab.catalogue.plant import Plant
from identlab.cli.default_program import DefaultProgram
from identlab.cli.st_options import Dialect, is_python, warn
from identlab.cli.watch_table import stamp, watch_table
from identlab.kit.options import Duration, Json, TraceFile, UsageError, checking_usage
from identlab.kit.program import Event
from identlab.kit.progress import progress
from identlab.kit.session import stop_signal
from identlab.kit.verbs import CommandFailed, new_app
from identlab.plant.bare import scan_and_rest
from identlab.plant.supplied import split_sources
from identlab.plant.user_code import UserCodeError
from identlab.plant.user_program import UserProgram
from identlab.plant.variables import python_variable
from specs.status import Status
from specs.text import hex_bytes, listed, printable
from stack.units import MS, NEVER, SECOND

if TYPE_CHECKING:
    from identlab.st.project import Project

app = new_app()


@app.command()
def run(
    plant_file: Annotated[Path, typer.Argument(metavar="PLANT.toml", help="The plant file.")],
    program_file: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PROGRAM]...",
            help="Files or folders of Structured Text, or a .py with scan(plant).",
        ),
    ] = None,
    duration_ms: Duration = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes every random choice.")] = 0,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Keep pace with the wall clock.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Show images, block pins and device state.")
    ] = False,
    as_json: Json = False,
    trace: TraceFile = None,
    shown: Annotated[
        list[str] | None,
        typer.Option("--show", metavar="NAME", help="A variable for --watch and the trace."),
    ] = None,
    pous: Annotated[
        list[str] | None,
        typer.Option("--pou", metavar="NAME", help="The program or block to call, in ST."),
    ] = None,
    dialect: Dialect = None,
) -> None:
    """Run a plant. With no program, print each tag as it arrives.

    With --for, time is virtual. Without it, the plant runs in real time until Ctrl-C.
    """
    from identlab.plant_file import load_plant, refuse_to_overwrite

    if plant_file.suffix.lower() == ".py":
        raise UsageError("the plant file comes first: identlab run PLANT.toml PROGRAM.py")
    if as_json and (watch or program_file):
        raise UsageError("--json prints the tags that run reads itself: omit --watch and a program")
    paths = program_file or []
    is_st = not all(map(is_python, paths))
    if (shown and not paths) or ((pous or dialect) and not is_st) or (paths[1:] and not is_st):
        raise UsageError("name one program in Python, or files of Structured Text")
    try:
        project = _load(paths, dialect) if is_st else None
        program = UserProgram(paths[0]) if paths and not is_st else None
        for path in (
            *paths,
            *(Path(each.name) for each in (project.controller.compiler.files if project else ())),
        ):
            refuse_to_overwrite(path, trace)
        realtime = realtime or duration_ms is None
        with load_plant(plant_file, seed=seed, realtime=realtime, trace=trace) as plant:
            if project:
                _run_st(plant, project, pous or [], shown or [], duration_ms, watch)
            elif program:
                _run_users(plant, program, shown or [], duration_ms, watch)
            else:
                _read_tags(plant, duration_ms, watch, as_json)
    except UserCodeError as error:
        sys.stdout.flush()
        raise CommandFailed(error) from error


def _load(paths: list[Path], dialect: str | None) -> "Project":
    from identlab.st.compiler import Compiler
    from identlab.st.controller import Controller
    from identlab.st.project import Project

    sources, functions = split_sources(paths)
    return Project(Controller(Compiler(sources, dialect, functions), warn))


def _run_st(
    plant: Plant,
    project: "Project",
    pous: list[str],
    shown: list[str],
    duration_ms: int | None,
    watch: bool,
) -> None:
    from identlab.st import RunFault

    try:
        plant.add_st_program(project, *pous)
        if lost := [name for name, reader in plant.readers.items() if not reader.is_reached]:
            keys = "hardware_id, or inputs_at and outputs_at, or rx_buffer and tx_buffer"
            warn(f"the program cannot reach {listed(lost, 'and')}: in the plant file, give {keys}")
        for name in shown:
            plant.show(name, project.controller.cell(name).named)
        _scan(plant, lambda: None, duration_ms, watch, is_stopped=lambda: False)
    except RunFault as fault:
        raise CommandFailed(
            f"{fault} (scan {plant.plc.scans + 1}, at {plant.now_ms} ms)"
        ) from fault
    except KeyboardInterrupt:
        if duration_ms is not None:
            raise
    _print_variables(plant, watch)


def _print_variables(plant: Plant, watch: bool) -> None:
    for name, value in () if watch else plant.variables.values.items():
        print(printable(f"{name} = {value!s}"))


def _run_users(
    plant: Plant, program: UserProgram, shown: list[str], duration_ms: int | None, watch: bool
) -> None:
    scan = program.scan
    try:
        with program.blaming(lambda: "in setup"):
            program.setup(plant)
        for name in shown:
            with checking_usage():
                plant.show(name, python_variable(program.names, name))
        with program.blaming(lambda: f"scan {plant.plc.scans + 1}, at {plant.now_ms} ms"):
            # Ctrl-C stays an exception here, so that it also ends a program that hangs.
            _scan(plant, lambda: scan(plant), duration_ms, watch, is_stopped=lambda: False)
    except KeyboardInterrupt:
        if duration_ms is not None:
            raise
    _print_variables(plant, watch or not shown)


def _read_tags(plant: Plant, duration_ms: int | None, watch: bool, as_json: bool) -> None:
    width = max(map(len, plant.readers))

    def tell(event: Event) -> None:
        print(_json(event) if as_json else printable(_line(event, width)), flush=True)

    program = DefaultProgram(plant, tell)
    with stop_signal() as stop:
        try:
            may_rest = not (watch or plant.rack.bench.clock.realtime)
            _scan(
                plant,
                program,
                duration_ms,
                watch,
                stop.is_set,
                program.rests_until if may_rest else None,
            )
        finally:
            program.finish()
    if stop.is_set() and duration_ms is not None:
        raise KeyboardInterrupt
    if dead := program.never_worked:
        raise CommandFailed(f"{', '.join(dead)} never worked: see the first error of each")


def _scan(
    plant: Plant,
    program: Callable[[], object],
    duration_ms: int | None,
    watch: bool,
    is_stopped: Callable[[], bool],
    rests_until: Callable[[], int] | None = None,
) -> None:
    plc, end = plant.plc, NEVER if duration_ms is None else duration_ms * MS
    with ExitStack() as stack:
        show = stack.enter_context(watch_table(plant)) if watch else None
        report = None if watch or end == NEVER else stack.enter_context(_seconds(end))
        while plc.now < end and not is_stopped():
            second = min(end, plc.now + SECOND)
            while plc.now < second and not is_stopped():
                program()
                if rests_until:
                    scan_and_rest(plant, rests_until, second)
                else:
                    plant.scan()
                if show:
                    show()
            if report:
                report(plc.now)


@contextmanager
def _seconds(end: int) -> Iterator[Callable[[int], None]]:
    """Progress towards `end`."""
    is_shared = sys.stdout.isatty() and sys.stderr.isatty()
    # While the bar is up, what goes to stderr is put above it.
    with (
        progress("Simulated seconds") as report,
        redirect_stdout(sys.stderr if is_shared else sys.stdout),
    ):
        yield lambda now: report(min(now, end) // SECOND, end // SECOND)


def _line(event: Event, width: int) -> str:
    text = event.tag or hex_bytes(event.data) or event.message
    status = "" if event.status is Status.OK else f"{event.status}: "
    return f"{stamp(event.time_ms)}  {event.reader:{width}}  {status}{text}"


def _json(event: Event) -> str:
    details = {"tag": event.tag, "data": hex_bytes(event.data), "message": event.message}
    fields = {"status": event.status.name, "time_ms": event.time_ms, "reader": event.reader}
    return json.dumps(fields | {key: value for key, value in details.items() if value})
