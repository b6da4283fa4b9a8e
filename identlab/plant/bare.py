"""A PLC on a bench, with no readers yet. The readers' `wiring` connects them to its rack."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from fb_blocks.behaviour import B
from fb_blocks.plc import Plc
from identlab.plant.bench import Bench
from identlab.plant.quirks import is_random
from identlab.plant.rack import Rack
from identlab.plant.snapshot import PlantTimeout, snapshot
from identlab.plant.variables import Variables
from profibus.mailbox_reader import ReaderBehaviour
from stack.faults import Fault
from stack.units import MS

if TYPE_CHECKING:
    from identlab.st.project import Project

P = TypeVar("P", bound=Callable[[], object])


def _nanoseconds(ms: float) -> int:
    if not isinstance(ms, int | float):
        raise TypeError(f"a time is a number of milliseconds, such as 1000, not {ms!r}")
    return round(ms * MS)


class BarePlant:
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
        self.rack = Rack(self._bench, skips_idle_cycles=skip_idle and not every_cycle)
        self._clock = self._bench.clock
        self._programs: list[Callable[[], object]] = []
        self.readers = self.rack.readers
        self.trace = self._bench.trace
        self.plc = Plc(self.trace)
        self.variables = Variables(self.plc)
        self.data_blocks: dict[str, int] = {}  # the numbers of those in Structured Text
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
        if _nanoseconds(scan_ms) <= 0:
            raise ValueError(f"scan_ms is above 0, not {scan_ms}")
        self._scan_time = _nanoseconds(scan_ms)

    @property
    def now_ms(self) -> int:
        """The time of the current scan."""
        return self.plc.now_ms

    @property
    def seed(self) -> int:
        return self._bench.seed

    def add_program(self, program: P) -> P:
        """Have `program` called once in each scan, with no arguments. Works as a decorator."""
        self._programs.append(program)
        return program

    def add_st_program(self, project: "Project", *names: str) -> None:
        """Run these programs or blocks in each scan, or else the project's main program."""
        from identlab.plant.st_program import add_program

        add_program(self, project.controller, names)

    def show(self, name: str, value: Callable[[], object]) -> None:
        """Trace `value()` at the end of each scan, as a lane of the report with this name."""
        if not callable(value):
            raise ValueError("the value has to be a function: write lambda: block.step")
        self.variables.add(name, value)

    def scan(self) -> None:
        """Call the programs, write the outputs, let one scan time pass, and read the inputs."""
        for program in self._programs:
            program()
        self.plc.end_scan()
        end = self._clock.now + self._scan_time
        if self._bench.has_ports:
            # Real equipment did not stand still while the program did: do not catch up.
            end = max(end, self._clock.wall_time())
        self._clock.run_until(end)
        self.plc.begin_scan(end)

    def run_for(self, duration_ms: float) -> None:
        end = self.plc.now + _nanoseconds(duration_ms)
        while self.plc.now < end:
            self.scan()

    def run_until(self, condition: Callable[[], object], *, within_ms: float = 10_000) -> None:
        """Scan until `condition()` is true. Raises PlantTimeout, which shows the plant's state."""
        __tracebackhide__ = True  # pytest then points at the user's line
        if not callable(condition):
            raise ValueError("the condition has to be a function: write lambda: block.done")
        end = self.plc.now + _nanoseconds(within_ms)
        while not condition():
            if self.plc.now >= end:
                text = f"the condition was not met within {within_ms:g} ms"
                raise PlantTimeout(f"{text}\n{self.snapshot()}")
            self.scan()

    def snapshot(self, records: int = 20) -> str:
        """The state of each block and the last `records` of the trace, as text."""
        return snapshot(self.plc, self._bench.seed, records)

    def run_job(self, block: B, **inputs: Any) -> B:
        """Give `block` a rising edge with these inputs, and scan until its job has ended."""
        block(execute=False)
        if block.busy:
            raise ValueError(f"{block.name} is still busy with another job")
        block(execute=True, **inputs)
        while block.busy:
            self.scan()
            block(execute=True, **inputs)
        return block

    def at(self, at_ms: float, action: Callable[[], object]) -> None:
        """Call `action` at exactly this time, between two scans if need be."""
        self._clock.call_at(_nanoseconds(at_ms), action)

    def inject_everywhere(self, fault: Fault | str, *, rate: float) -> None:
        """Let a fault strike at this rate on the line of each simulated reader, later ones too."""
        if fault not in tuple(Fault):
            raise ValueError(f"there is no fault {fault!r}; choose from {', '.join(Fault)}")
        if not 0 <= rate <= 1:
            raise ValueError(f"a rate is between 0 and 1, not {rate}")
        self.rack.inject_everywhere(Fault(fault), rate)

    def use_behaviour(self, behaviour: ReaderBehaviour) -> None:
        """Give this to each simulated mailbox that has none of its own, later ones too."""
        if self.plc.scans:
            raise ValueError("call use_behaviour before the first scan, as it sets the first E")
        self.rack.use_behaviour(behaviour)

    def use_quirks(self, quirks: str) -> None:
        """With "random", the seed chooses the quirks of each simulated device, later ones too."""
        if not is_random(quirks):
            raise ValueError(
                'a whole plant takes only "random": set single ones with reader.device.use_quirks'
            )
        self.rack.use_quirks(quirks)


def scan_and_rest(plant: BarePlant, rests_until: Callable[[], int], end: int) -> None:
    """In virtual time: `scan`, and pass over further ones that the program does not need."""
    plant.plc.end_scan()
    clock, step = plant._clock, plant._scan_time
    now = clock.now + step
    clock.run_until(now)
    while now < end and now < (until := rests_until()):
        scans = -((now - _next_news(plant, min(end, until))) // step)  # rounded up
        now += scans * step
        plant.plc.scans += scans
        clock.run_until(now)
    plant.plc.begin_scan(now)


def _next_news(plant: BarePlant, until: int) -> int:
    """When the PLC may next see a change. While its one bus rests, devices run on unseen."""
    clock, buses = plant._clock, plant.rack.buses
    is_resting = len(buses) == 1 and buses[0].is_resting
    while (event := clock.next_event) < until and is_resting:
        clock.run_until(event)
        if not buses[0].is_resting:
            return event
    return min(event, until)
