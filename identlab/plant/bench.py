"""What one run stands on: a clock, a trace, a seed, and the lines and ports in use."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from profibus.news import NewsFilter, PortSieve
from stack.clock import Clock
from stack.line import Line
from stack.machine import Machine
from stack.port import Endpoint, PortDriver
from stack.serial_port import SerialPort
from stack.trace import Kind, Trace
from stack.trace_file import TraceWriter


class Bench:
    def __init__(
        self, *, seed: int = 0, trace_file: str | Path | None = None, every_cycle: bool = False
    ) -> None:
        self.every_cycle = every_cycle  # is traced, on a PROFIBUS, and not only those with news
        self.clock = Clock()
        self.trace = Trace()
        self.seed = seed
        self.has_ports = False
        self._resources = ExitStack()
        self._drivers: dict[str, PortDriver] = {}  # by line
        if trace_file is not None:
            writer = TraceWriter(Path(trace_file))
            self.trace.listeners.append(writer.write)
            self.on_close(writer.close)
            self.on_close(lambda: self.trace.listeners.remove(writer.write))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def on_close(self, action: Callable[[], object]) -> None:
        self._resources.callback(action)

    def connect_host(
        self, name: str, protocol: str, machine: Machine, port: str | None, *, shared: bool = False
    ) -> Line | None:
        """Put the PLC's machine on a real port, or else on a new virtual line, and return that.

        On a `shared` line all senders use one pair of wires.
        """
        if port is not None:
            self.connect(name, protocol, "plc", machine, SerialPort(port, machine.settings))
            return None
        line = Line(
            self.clock,
            self.trace,
            name,
            seed=self.seed,
            shared=shared,
            whole_frames=protocol == "profibus",
            worth_tracing=NewsFilter().passes if self._filters(protocol) else None,
        )
        self._declare(name, protocol, machine, host="plc")
        line.attach("plc", machine)
        return line

    def connect(
        self, name: str, protocol: str, sender: str, machine: Machine, endpoint: Endpoint
    ) -> None:
        """Put a machine on something real. The bench keeps real time from here on."""
        self.has_ports = True
        self._declare(name, protocol, machine, host="plc" if sender == "plc" else "port")
        sieve = PortSieve() if self._filters(protocol) else None
        driver = PortDriver(self.clock, self.trace, name, sender, machine, endpoint, sieve)
        self._drivers[name] = driver
        self.on_close(driver.close)

    def replace_on_port(self, name: str, machine: Machine) -> None:
        self._drivers[name].replace(machine)

    def _filters(self, protocol: str) -> bool:
        return protocol == "profibus" and not self.every_cycle

    def _declare(self, name: str, protocol: str, machine: Machine, host: str) -> None:
        settings = str(machine.settings)
        self.trace.add(
            self.clock.now, Kind.LINE, name, protocol=protocol, settings=settings, host=host
        )
