"""A PLC with its readers, simulated or real."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

from fb_blocks.behaviour import ExecuteBlock
from fb_blocks.plc import Plc
from identlab.bench import Bench
from identlab.devices.k1_pfb import SimulatedK1Pfb
from identlab.wiring_profibus import K1Pfb, Profibus
from profibus.mailbox_reader import ReaderBehaviour
from profibus.station import SlaveSetup
from specs.mailbox import IMAGE_SIZE, PLACEHOLDER_CONFIG, PLACEHOLDER_IDENT
from stack.units import MS

B = TypeVar("B", bound=ExecuteBlock)


class Plant:
    """Call your blocks, then `scan`, and again.

    Time is virtual unless `realtime` is set or a port is used. `seed` fixes every random choice.
    With a port or a `trace` file, close the plant or use it in a `with` statement.
    """

    def __init__(
        self,
        scan_ms: float = 10,
        *,
        seed: int = 0,
        realtime: bool = False,
        trace: str | Path | None = None,
    ) -> None:
        self.scan_ms = scan_ms
        self._bench = Bench(seed=seed, trace_file=trace)
        self._clock = self._bench.clock
        self._names: set[str] = set()
        self._buses: list[Profibus] = []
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

    # Running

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

    # Building

    def add_profibus(
        self,
        *,
        baud: int | None = None,
        port: str | None = None,
        master_address: int = 2,
        name: str | None = None,
    ) -> Profibus:
        """A bus with its master. The default is 1.5 Mbaud, or 19200 baud on a `port`."""
        bus = Profibus(self._bench, self._name(name, "profibus"), baud, port, master_address)
        self._buses.append(bus)
        return bus

    def add_k1_pfb(
        self,
        address: int = 8,
        *,
        name: str | None = None,
        bus: Profibus | None = None,
        port: str | None = None,
        ident: int | None = None,
        config: bytes | None = None,
        watchdog_ms: int | None = None,
        firmware: str = "V1.5E",
        eeprom: Mapping[str, int] | None = None,
        behaviour: ReaderBehaviour | None = None,
    ) -> K1Pfb:
        """A K1 on `bus`, or on the bus at `port`, or else on the first bus.

        `ident`, `config` and `watchdog_ms` set up the master. For a real reader it learns the
        first two unless they are given. The remaining arguments set up the simulated reader.
        """
        bus = self._bus(bus, port)
        name = self._name(name, f"k1-pfb-{address}")
        device = None
        if bus.simulated:
            ident = PLACEHOLDER_IDENT if ident is None else ident
            config = PLACEHOLDER_CONFIG if config is None else config
            device = SimulatedK1Pfb(
                self._bench, name, address, firmware=firmware, eeprom=eeprom, behaviour=behaviour
            )
        setup = SlaveSetup(
            address, ident, config, watchdog_ms=watchdog_ms, image_sizes=(IMAGE_SIZE, IMAGE_SIZE)
        )
        return K1Pfb(self.plc, name, bus, setup, device)

    def _bus(self, bus: Profibus | None, port: str | None) -> Profibus:
        if bus is not None and port is not None:
            raise ValueError("give a bus or a port, not both")
        fitting = (each for each in self._buses if port in (None, each.port))
        return bus or next(fitting, None) or self.add_profibus(port=port)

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
