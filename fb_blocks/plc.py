"""The scan cycle. A program sees one time and one set of inputs for a whole scan."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any
from weakref import WeakValueDictionary

from stack.trace import Kind, Trace, Value
from stack.units import MS

_MOST_BLOCKS = 1000


class Plc:
    """Between `begin_scan` and `end_scan` the program runs; outside them, the buses do."""

    def __init__(self, trace: Trace | None = None) -> None:
        self.trace = Trace() if trace is None else trace
        self.now = 0
        self.scans = 0
        self._before_program: list[Callable[[], None]] = []
        self._after_program: list[Callable[[], None]] = []
        self._instances: Counter[str] = Counter()
        self.pins: dict[str, Mapping[str, Value]] = {}  # by block, the latest to change last
        self.blocks: WeakValueDictionary[str, Any] = WeakValueDictionary()  # by name

    @property
    def now_ms(self) -> int:
        return self.now // MS

    def around_program(
        self, before: Callable[[], None], after: Callable[[], None] | None = None
    ) -> None:
        """Add a layer between the bus and the program. A later one lies nearer the program."""
        self._before_program.append(before)
        if after is not None:
            self._after_program.insert(0, after)

    def instance_name(self, kind: str) -> str:
        """`kind` for the first block of a kind, then `kind#2` and so on."""
        self._instances[kind] += 1
        count = self._instances[kind]
        return kind if count == 1 else f"{kind}#{count}"

    def show_pins(self, block: str, **pins: Value) -> None:
        """Note that a block's pins have changed."""
        self.pins.pop(block, None)
        self.pins[block] = pins
        if len(self.pins) > _MOST_BLOCKS:  # a program may make a new block for each job
            del self.pins[next(iter(self.pins))]
        self.trace.add(self.now, Kind.PINS, block, **pins)

    def begin_scan(self, now: int) -> None:
        self.now = now
        self.scans += 1
        for layer in self._before_program:
            layer()

    def end_scan(self) -> None:
        for layer in self._after_program:
            layer()
