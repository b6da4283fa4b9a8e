"""A reader on a serial line of its own."""

from collections.abc import Callable

from identlab.plant.bare import BarePlant
from identlab.plant.bench import Bench
from identlab.plant.wired import D, Reader
from stack.machine import Machine


class SerialReader(Reader[D]):
    """`host` is the PLC's end of the line. `simulate` makes the device, if there is no `port`."""

    def __init__(
        self,
        plant: BarePlant,
        name: str,
        port: str | None,
        *,
        protocol: str,
        host: Machine,
        simulate: Callable[[Bench, str], D],
    ) -> None:
        bench = plant.rack.bench
        device = simulate(bench, name) if port is None else None
        line = bench.connect_host(name, protocol, host, port)
        if line is not None and device is not None:
            line.attach(name, device.machine)
        super().__init__(name, line, device)
        plant.rack.register(self)
