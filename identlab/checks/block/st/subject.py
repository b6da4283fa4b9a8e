"""A block in Structured Text as the subject of a check."""

import re
from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from pathlib import Path

from identlab.checks.block.finding import RAISES, Finding
from identlab.checks.block.guard import Guard, Hang
from identlab.checks.block.kind import BlockKind, pin_value
from identlab.checks.block.pins import Pins
from identlab.checks.block.st.binding import Binding
from identlab.checks.block.st.history import History, lines_by_file
from identlab.checks.block.st.links import Everywhere
from identlab.checks.block.subject import Subject
from identlab.checks.block.targets import BindingError, Options, take_fixed
from identlab.plant.supplied import split_sources
from identlab.st.compiler import Compiler
from identlab.st.controller import Controller
from identlab.st.errors import DialectWarning, RunFault, SourceError
from identlab.st.wiring import Wiring
from specs.mailbox import DATA, IMAGE_SIZE, L, R, S
from specs.text import hex_bytes, listed

_PARTS = {
    "R": slice(R, R + 1),
    "S": slice(S, S + 1),
    "L": slice(L, L + 1),
    "data": slice(DATA, None),
}
_OUR_WORDS = re.compile(
    r'"[^"]*"|`(\w+)`|pins\.(\w+)|\b(Busy|Done|Error|execute|timeout_ms|cycle_ms|now_ms)\b'
    r"|(?<=Set )(busy)|\b(busy|done|error)(?= is | are | and | or |, done|\.$| at the end)"
    r"|(?<=or )(error)\b"
)


def _part_of(read: Callable[[], bytes | bytearray], part: slice) -> bytes:
    return bytes(read()[part])


def load_st(path: Path, name: str, kind: BlockKind, options: Options) -> "StSubject":
    """Raises an IdentlabError."""
    sources, functions = split_sources([path, *options.sources])
    compiler = Compiler(sources, options.dialect, functions, is_watched=True)
    return StSubject(compiler, name or _only_block(compiler, path), kind, options)


def _only_block(compiler: Compiler, path: Path) -> str:
    """The one in `path` that no other block there uses."""
    files = [
        file
        for file in compiler.files
        if path.suffix.lower() == ".plcproj" or Path(file.name).is_relative_to(path)
    ]
    units = [unit for file in files for unit in file.parsed.units]
    blocks = [unit for unit in units if unit.kind == "FUNCTION_BLOCK"]
    inner = {getattr(v.type, "path", [v.name])[-1].key for b in blocks for v in b.variables}
    inner |= {base.path[-1].key for block in blocks for base in block.extends}
    names = [each.name.text for each in blocks if each.name.key not in inner]
    names = names or [unit.name.text for unit in units if unit.kind in ("PROGRAM", "FUNCTION")]
    if len(names) == 1:
        return names[0]
    for error in (error for file in files for error in file.parsed.errors):
        raise error
    if not names:
        raise BindingError(f"{path} has no function block")
    names = list(dict.fromkeys([*names, *(each.name.text for each in blocks)]))
    raise BindingError(f"{path} has {listed(names[:30], 'and')}: name one, as in {path}:NAME")


class StSubject(Subject):
    def __init__(self, compiler: Compiler, name: str, kind: BlockKind, options: Options) -> None:
        super().__init__()
        self._warnings: list[DialectWarning] = []
        self._controller = Controller(compiler, self._warnings.append)
        self._cpu = self._controller.cpu
        wirings = [Wiring(self._controller, name) for _ in range(2)]
        uses_module = bool(compiler.program.library_calls & {"__SEND", "__SEND_BLOCK"})
        self.cores = kind.has_cores and uses_module if options.cores is None else options.cores
        self.limits.lacks.update(["sent"] * (self.cores and not uses_module))
        given = take_fixed(kind, options.pins, self.limits)
        self._bindings = [
            Binding(wiring, kind, given, limits, cores=self.cores)
            for wiring, limits in zip(wirings, (self.limits, deepcopy(self.limits)), strict=True)
        ]
        if wirings[0].unit.kind != "FUNCTION_BLOCK":
            self.limits.lacks.add("instances")
        self.shown = options.shown
        self._shown = [wirings[0].any_cell(each) for each in options.shown]
        self._sites = compiler.image.statements
        self._reached: set[int] = set()
        self._overwrites_online = False
        self._history: History | None = None  # while a run is explained

    def make(self, guard: Guard, *, is_second: bool = False) -> Callable[[Pins], object]:
        binding, cpu = self._bindings[is_second], self._cpu
        if not is_second:
            cpu.watch(self._reached.add, lambda number: None)
            self._guarded(cpu.restart)
        for each in (binding.feeder, binding.port):
            each and each.reset()
        given: dict[str, object] = {}
        images: list[bytes] = []
        observe = self._observer(binding, images, is_explained=not is_second)

        def call(pins: Pins) -> None:
            values = binding.values = vars(pins)
            if not values.get("busy"):
                values["job_count"] = (
                    values.get("count", 0)
                    if values["execute"] and not values["done"]
                    else values.get("job_count", 0)
                )
            if self._history and not is_second:
                self._history.scans.append(set())
            for set_it in binding.settings:
                set_it()
            for name, write in binding.inputs.items():
                if name != "command" or given.get(name) != values[name]:
                    write(values[name])
            given.update(command=values.get("command"))
            self._connect(binding, pins, images)
            cpu.now = values["now_ms"] * 10**6
            cpu.watch(self._reached.add, observe)
            self._guarded(lambda: cpu.run(binding.wiring.call))
            if "online" in binding.places and binding.places["online"][0].get() != values["online"]:
                self._overwrites_online = True
            for name, read in binding.outputs.items():
                if name not in ("response", "data", "tag") or values["done"]:
                    values[name] = read()
            for image in images[1:]:
                pins.outputs[:] = image
            if binding.image and binding.image.read() != pins.outputs:
                pins.outputs[:] = binding.image.read()

        return call

    def _connect(self, binding: Binding, pins: Pins, images: list[bytes]) -> None:
        cpu = self._cpu
        if binding.image:
            images[:] = [bytes(pins.outputs)]
            binding.image.write(images[0])
        if binding.modules:
            cpu.inputs, cpu.outputs = map(Everywhere, binding.modules)
        if binding.port:
            binding.port.has_sent = pins._has_sent
            cpu.ports = Everywhere(binding.port)

    def _guarded(self, work: Callable[[], object]) -> None:
        try:
            work()
        except RunFault as fault:
            if "has not ended" in fault.message:  # each further run would take seconds
                raise Hang(str(fault)) from None
            raise Finding(str(fault), RAISES) from None
        except SourceError as error:  # in a method that is found only at run time
            raise Finding(str(error), RAISES) from None

    def _observer(
        self, binding: Binding, images: list[bytes], *, is_explained: bool
    ) -> Callable[[int], None]:
        """It is called after each assignment and call, with the number of that statement."""
        image, history = binding.image, self._history if is_explained else None

        def note_image(number: int) -> None:
            if image and (now := image.read()) != images[-1]:
                images.append(now)

        if history is None:
            return note_image
        watched = {
            name: cell.get for name, (cell, *_) in binding.places.items() if name in binding.outputs
        }
        if image:
            # With DPWR_DAT, the line that matters is the one that has written its record.
            source = binding.modules[1].source if binding.modules else 0
            data, record = self._cpu.memory.data, slice(source, source + IMAGE_SIZE)
            read = (lambda: data[record]) if source else image.read
            watched |= {name: partial(_part_of, read, part) for name, part in _PARTS.items()}
        before = {name: get() for name, get in watched.items()}

        def note_all(number: int) -> None:
            history.scans[-1].add(number)
            note_image(number)
            for name, get in watched.items():
                if (value := get()) != before[name]:
                    before[name] = value
                    history.note_change(name, number)

        return note_all

    def blame(self, parts: Sequence[str], replay: Callable[[], object]) -> list[str]:
        history = self._history = History()
        try:
            replay()
        finally:
            self._history = None
        return history.explain(parts, self._sites, self.name_of)

    def values(self) -> tuple[str, ...]:
        values = (cell.named() for cell in self._shown)
        return tuple(hex_bytes(v[:16]) if isinstance(v, bytes) else str(v)[:40] for v in values)

    def lacking(self, pins: Pins, *names: str) -> str:
        hint = ". If the block has an output for a failed job, give it with --pin error=ITS_NAME"
        return hint * ("error" in self.limits.lacks and not {"busy", "error"}.isdisjoint(names))

    def name_of(self, pin: str) -> str:
        name = self._bindings[0].names.get(pin, pin)
        return pin if " " in name else name

    def speak(self, text: str) -> str:
        def theirs(match: re.Match[str]) -> str:
            word = next(filter(None, match.groups()), "").lower()
            return (
                self.name_of(word) if self.name_of(word) != word else match[0].replace("pins.", "")
            )

        return _OUR_WORDS.sub(theirs, text)

    def introduction(self) -> list[str]:
        binding = self._bindings[0]
        lines = [f"  {ours:16} {theirs}" for ours, theirs in binding.names.items()]
        for pin in sorted(self.limits.lacks - {"instances"}):
            fixed = self.limits.fixed.get(pin)
            assumed = "none; taken to be 1" if pin == "lines" else "none"
            told = assumed if fixed is None else f"fixed at {pin_value(pin, fixed)}"
            lines.append(f"  {pin:16} {told}")
        dialect = self._controller.compiler.dialect.name
        module = ", with 3964R in the serial module" * self.cores
        return [f"{binding.wiring.unit.name.text}, read as {dialect}{module}. Its pins:", *lines]

    def afterword(self) -> list[str]:
        reached = {self._sites[number] for number in self._reached}
        missed = lines_by_file(site for site in self._sites if site not in reached)
        lines = [f"Warning: {each}" for each in self._warnings]
        if self._overwrites_online:
            name = self.name_of("online")
            lines.append(f"Warning: the block overwrites {name}. Bind online to its source.")
        lines += [f"No case reached these lines of {file}: {text}." for file, text in missed]
        return lines
