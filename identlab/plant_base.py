"""A PLC on a bench, with no readers yet. Each module in `wiring` teaches it one kind."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

from fb_blocks.behaviour import ExecuteBlock
from fb_blocks.plc import Plc
from identlab.bench import Bench
from identlab.wiring.base import Wired
from stack.units import MS

B = TypeVar("B", bound=ExecuteBlock)


class PlantBase:
    def __init__(
        self,
        scan_ms: float = 10,
        *,
        seed: int = 0,
        realtime: bool = False,
        trace: str | Path | None = None,
        every_cycle: bool = False,
        skip_idle: bool = True,
    ) -> None:
        self.scan_ms = scan_ms
        self._bench = Bench(seed=seed, trace_file=trace, every_cycle=every_cycle)
        self._skips_idle_cycles = skip_idle and not every_cycle
        self._clock = self._bench.clock
        self._names: set[str] = set()
        self._lines: list[Wired] = []
        self.trace = self._bench.trace
        self.plc = Plc(self.trace)
        if realtime:
            self._clock.keep_real_time()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._bench.close()

    @property
    def scan_ms(self) -> float:
        """The scan time. It may be changed between scans."""
        return self._scan_time / MS

    @scan_ms.setter
    def scan_ms(self, scan_ms: float) -> None:
        if not round(scan_ms * MS) > 0:
            raise ValueError(f"scan_ms is above 0, not {scan_ms}")
        self._scan_time = round(scan_ms * MS)

    @property
    def now_ms(self) -> int:
        """The time of the current scan."""
        return self.plc.now_ms

    def scan(self) -> None:
        """Write the outputs, let one scan time pass, and read the inputs."""
        self.plc.end_scan()
        end = self._clock.now + self._scan_time
        if self._bench.has_ports:
            # Real equipment did not stand still while the program did: do not catch up.
            end = max(end, self._clock.wall_time())
        self._clock.run_until(end)
        self.plc.begin_scan(end)

    def run_job(self, block: B, **inputs: Any) -> B:
        """Give `block` a rising edge with these inputs, and scan until its job has ended."""
        call: Callable[..., None] = block  # type: ignore[assignment]  # each has its own pins
        call(execute=False)
        if block.busy:
            raise ValueError(f"{block.name} is still busy with another job")
        call(execute=True, **inputs)
        while block.busy:
            self.scan()
            call(execute=True, **inputs)
        return block

    def at(self, at_ms: float, action: Callable[[], object]) -> None:
        """Call `action` at exactly this time, between two scans if need be."""
        self._clock.call_at(round(at_ms * MS), action)

    def _name(self, name: str | None, default: str) -> str:
        """A name that is unique in this plant, for traces and messages."""
        if name in self._names:
            raise ValueError(f"the plant already has something named {name!r}")
        number = 1
        while name is None or name in self._names:
            name = default if number == 1 else f"{default}#{number}"
            number += 1
        self._names.add(name)
        return name
