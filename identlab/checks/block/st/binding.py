"""One instance of a user's block, with each of our pins tied to its variables."""

from collections.abc import Callable, Mapping
from typing import Any

from identlab.checks.block.kind import BlockKind, Carries, Pin
from identlab.checks.block.scenario import Limits
from identlab.checks.block.st import links
from identlab.checks.block.st.finding_pins import (
    candidates,
    find,
    find_length,
    fits,
    fitting,
    takes_any_size,
)
from identlab.checks.block.targets import BindingError
from identlab.plant.st_program.serial import Ring
from identlab.plant.st_program.stations import image_among, marked, online_value
from identlab.st.controller import UnknownName
from identlab.st.runtime.cpu import Module
from identlab.st.runtime.values import Cell
from identlab.st.types import String
from identlab.st.wiring import Wiring
from specs.mailbox import IMAGE_SIZE
from specs.text import listed

_BUFFER_SIZE = 512  # for a pin that takes any size
_RECORD_CALLS = {"DPRD_DAT", "SFC14", "__READ_INPUTS"}
_SERIAL_CALLS = {"__SEND", "__SEND_BLOCK"}


class Binding:
    """`given` has the user's own words: a variable by our pin, or a value by the block's.

    Raises BindingError.
    """

    def __init__(
        self,
        wiring: Wiring,
        kind: BlockKind,
        given: Mapping[str, str],
        limits: Limits,
        *,
        cores: bool,
    ) -> None:
        self.wiring, self.limits = wiring, limits
        self.names: dict[str, str] = {}  # theirs, by ours
        self.inputs: dict[str, Callable[[Any], None]] = {}
        self.outputs: dict[str, Callable[[], Any]] = {}
        self.places: dict[str, list[Cell]] = {}  # of the outputs
        self.image: links.Span | None = None
        self.modules: tuple[Module, Module] | None = None
        self.port: links.SerialModule | None = None
        self.feeder: links.Feeder | None = None
        self.settings: list[Callable[[], None]] = []  # of its other inputs
        self.values: dict[str, Any] = {}  # of our pins, in this scan
        self._controller, self._given, self._cores = wiring.controller, dict(given), cores
        self._free = candidates(wiring)
        self._calls = self._controller.compiler.program.library_calls
        self._missing: list[Pin] = []
        self._drop(*given.values())
        try:
            for pin in (each for each in kind.pins if each.name not in limits.lacks):
                self._bind(pin)
            if self._missing:
                raise BindingError(self._what_is_missing())
            for name, text in self._given.items():
                self._set(name, text, kind)
        except UnknownName as error:
            raise BindingError(f"--pin: {error}") from error

    def _what_is_missing(self) -> str:
        names, ways = [pin.name for pin in self._missing], []
        for pin in self._missing:
            others = [each.path for each in fitting(pin, self._free)][:4]
            others += ["a value that is built in"] * (pin.carries is Carries.NUMBER)
            ways.append(f"--pin {pin.name}=ITS_NAME" + f" ({listed(others, 'or')})" * bool(others))
        needs_reader = bool({"command", "response", "inputs"}.intersection(names))
        return (
            f"{self.wiring.unit.name.text} has no pin that looks like {listed(names, 'or')}: "
            f"give {listed(ways, 'and')}"
            + "; a block that reads a tag needs --reader"
            * needs_reader
        )

    def _drop(self, *paths: str) -> None:
        taken = [path.upper() for path in paths]
        self._free = [each for each in self._free if each.path.upper() not in taken]

    def _set(self, name: str, text: str, kind: BlockKind) -> None:
        try:
            self.wiring.set_from_text(name, text)
        except UnknownName:
            ours = ", ".join(pin.name for pin in kind.pins)
            raise BindingError(
                f"--pin {name}: neither the block nor the check has it; ours are {ours}"
            ) from None
        except ValueError as error:
            raise BindingError(f"--pin {name}={text}: {error}") from error
        cell = self.wiring.any_cell(name)
        value = cell.get()
        self.settings.append(lambda: cell.set(value))
        self.names[name] = text

    def _cell(self, path: str, size: int = _BUFFER_SIZE) -> Cell:
        if self.wiring.may_move(path):
            return self.wiring.reshape(path.upper(), bytes(size))
        return self.wiring.any_cell(path)

    def _bind(self, pin: Pin) -> None:
        path = self._given.pop(pin.name, None)
        if pin.name in ("rx", "tx") and self._bind_com_buffer(pin, path):
            return None
        if path is None and (found := find(pin, self._free)):
            path = found.path
            self._drop(path)
        if pin.carries is Carries.IMAGE:
            return self._bind_image(pin, path)
        if pin.name == "online" and (state := self._dp_state(path)):
            self.names[pin.name] = f"{path or state.name.partition('.')[2]}, where 0 is online"
            self.inputs[pin.name] = lambda is_online: state.set(online_value(state, is_online))
            return None
        if path is None:
            return self._do_without(pin)
        cell, self.names[pin.name] = self._cell(path), path
        if not fits(cell.type, pin.carries) or takes_any_size(cell.type):
            raise BindingError(f"{path} is {cell.type.name}, which cannot be {pin.name}")
        self.places[pin.name] = [cell]
        if pin.carries is Carries.BYTES:
            self._bind_bytes(pin, path, cell)
        elif pin.carries is Carries.TAG:
            self.outputs[pin.name] = links.tag_reader(cell)
        elif not pin.is_input:
            self.outputs[pin.name] = cell.get
        else:
            self.inputs[pin.name] = (
                cell.set if pin.carries is Carries.FLAG else links.number_writer(cell)
            )
            if pin.carries is Carries.TIME and not getattr(cell.type, "unit", 1):
                self.limits.highest[pin.name] = getattr(cell.type, "high", 0)
        return None

    def _dp_state(self, path: str | None) -> Cell | None:
        cells = [self._cell(path)] if path else []
        cells += (
            cell
            for root in (() if path else self.wiring.roots())
            for cell in marked(root, "%I*")
            if cell.name.lower().replace("_", "").endswith("dpstate")
        )
        return next((cell for cell in cells if fits(cell.type, Carries.NUMBER)), None)

    def _do_without(self, pin: Pin) -> None:
        if pin.name in ("rx", "tx") and self._calls & _SERIAL_CALLS:
            port = self.port = self.port or links.SerialModule(cores=self._cores)
            self.inputs["rx"] = lambda data: port.hear(data, self.values["now_ms"])
            self.outputs["tx"], self.names[pin.name] = port.take, "the serial module"
        elif pin.name == "online" and self.modules:
            self.names[pin.name] = "the status of DPRD_DAT or GETIO"
        elif pin.is_needed:
            self._missing.append(pin)
        elif pin.name != "now_ms":  # its timers run on our clock
            self.limits.lacks.add(pin.name)

    def _bind_bytes(self, pin: Pin, path: str, cell: Cell) -> None:
        name, kind = pin.name, cell.type
        where = self._given.pop(f"{name}_length", None)
        if (
            where is None
            and not isinstance(kind, String)
            and (found := find_length(pin, path, self._free))
        ):
            self._drop(where := found.path)
        length = self._cell(where) if where else None
        if where:
            self.names[f"{name}_length"] = where
        elif not isinstance(kind, String) and name in ("rx", "tx", *["data"] * pin.is_input):
            raise BindingError(
                f"{path} needs its length beside it: give --pin {name}_length=ITS_NAME"
            )
        if length and not fits(length.type, Carries.NUMBER):
            raise BindingError(f"{where} is {length.type.name}, which cannot be a length")
        size = min(links.room(cell), getattr(length and length.type, "high", _BUFFER_SIZE**2))
        has_no_nul = isinstance(kind, String) and not kind.header
        self.limits.room[name] = size
        if has_no_nul or (name == "response" and not (length or isinstance(kind, String))):
            self.limits.ends_at_nul.add(name)
        write = links.bytes_writer(cell, length)
        read = links.bytes_reader(cell, length.get if length else lambda: self._count(name))
        if name == "rx":
            self.inputs[name] = self.feeder = links.Feeder(write, size, drops_nul=has_no_nul)
        elif pin.is_input:
            self.inputs[name] = write
        else:
            self.outputs[name] = self._emptying(read, cell, length) if name == "tx" else read

    def _count(self, name: str) -> int | None:
        return self.values["job_count"] if name == "data" else None

    def _emptying(
        self, read: Callable[[], bytes], cell: Cell, length: Cell | None
    ) -> Callable[[], bytes]:
        def take() -> bytes:
            if data := read():
                length.set(0) if length and not isinstance(cell.type, String) else cell.set("")
            return data

        return take

    def _bind_com_buffer(self, pin: Pin, path: str | None) -> bool:
        names = [each.path for each in self._free if each.type.name == "ComBuffer"]
        names += self.wiring.variables_of_type("ComBuffer")
        marks = ("rx", "rec", "rcv") if pin.name == "rx" else ("tx", "send", "snd", "trans")
        path = path or next(
            (n for n in names if any(m in n.rpartition(".")[2].lower() for m in marks)), None
        )
        if path is None or self.wiring.may_move(path) or self._cell(path).type.name != "ComBuffer":
            return False
        ring, self.names[pin.name] = Ring(self._cell(path)), path
        if pin.is_input:
            self.inputs[pin.name] = self.feeder = links.Feeder(ring)
        else:
            self.outputs[pin.name], self.places[pin.name] = ring.take, [self._cell(path)]
        return True

    def _bind_image(self, pin: Pin, path: str | None) -> None:
        letter, controller = "I" if pin.is_input else "Q", self._controller
        if path and path.startswith("%"):
            try:
                cells = [controller.area(letter, path, IMAGE_SIZE)]
            except ValueError as error:
                raise BindingError(f"--pin {pin.name}: {error}") from error
        else:
            roots = [self._cell(path, IMAGE_SIZE)] if path else self.wiring.roots()
            cells = [cell for root in roots for cell in marked(root, f"%{letter}*")]
            cells = image_among(cells, IMAGE_SIZE)
            cells = cells or (roots if path else self.wiring.located(letter, IMAGE_SIZE))
        if not cells and self._calls & _RECORD_CALLS:
            cells, path = (
                [controller.new_bytes(IMAGE_SIZE)],
                "DPRD_DAT or GETIO" if pin.is_input else "DPWR_DAT or SETIO",
            )
            module = Module(cells[0].address, IMAGE_SIZE, lambda: self.values["online"])
            self.modules = (self.modules[0] if self.modules else module), module
        if not cells:
            return self._do_without(pin)
        self.names[pin.name] = path or ", ".join(
            cell.name.partition(".")[2] or cell.name for cell in cells
        )
        if (size := sum(cell.type.size for cell in cells)) != IMAGE_SIZE:
            raise BindingError(
                f"{self.names[pin.name]} has {size} bytes, and {pin.name} has 16: "
                f"choose with --pin {pin.name}=ITS_NAME"
            )
        span = links.Span(cells)
        if pin.is_input:
            self.inputs[pin.name] = span.write
        else:
            self.image = span
        return None
