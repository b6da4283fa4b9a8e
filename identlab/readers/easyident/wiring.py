"""An RS-485 line in a plant, and the easyident modules on it."""

from collections.abc import Iterable

from fb_blocks.easyident.channel import EasyidentLineChannel
from fb_blocks.plc import Plc
from identlab.plant.bare import PlantBase
from identlab.plant.bench import Bench
from identlab.plant.wired import Reader, Wired
from identlab.readers.easyident.simulator.module import DEFAULT_ADDRESS, SimulatedEasyident
from specs.easyident_tables import module_address
from specs.em4100 import Card
from stack.easyident.link import EasyidentLink


class EasyidentBus(Wired):
    """A pair of wires with its master. `channel` is for the blocks that address all modules."""

    def __init__(self, bench: Bench, plc: Plc, name: str, port: str | None) -> None:
        link = EasyidentLink()
        super().__init__(name, bench.connect_host(name, "easyident", link, port))
        self.port = port
        self.channel = EasyidentLineChannel(plc, name, link)


class Easyident(Reader[SimulatedEasyident]):
    """A door module."""

    def __init__(
        self, name: str, bus: EasyidentBus, address: int, device: SimulatedEasyident | None
    ) -> None:
        super().__init__(name, bus.line if bus.simulated else None, device)
        self.bus = bus
        self.address = address
        self.channel = bus.channel.module(address)
        self.channel.name = name
        bus.channel.addresses.append(address)
        if device is not None:
            bus.line.attach(name, device.port)


class EasyidentWiring(PlantBase):
    def add_easyident_bus(
        self, *, port: str | None = None, name: str | None = None
    ) -> EasyidentBus:
        """An RS-485 line at 9600 8N2, for any number of modules."""
        bus = EasyidentBus(self._bench, self.plc, self._name(name, "rs485"), port)
        self._lines.append(bus)
        return bus

    def add_easyident(
        self,
        address: int = DEFAULT_ADDRESS,
        *,
        name: str | None = None,
        bus: EasyidentBus | None = None,
        port: str | None = None,
        cards: Iterable[Card | str] = (),
    ) -> Easyident:
        """A module on `bus`, or on the line at `port`, or else on the first such line.

        `cards` is what a simulated module has stored. Two with one address collide.
        """
        module_address(address)
        if bus is not None and port is not None:
            raise ValueError("give a bus or a port, not both")
        buses = (line for line in self._lines if isinstance(line, EasyidentBus))
        fitting = (each for each in buses if port in (None, each.port))
        bus = bus or next(fitting, None) or self.add_easyident_bus(port=port)
        name = self._name(name, f"easyident-{address:04X}")
        device = SimulatedEasyident(self._bench, name, address, cards) if bus.simulated else None
        return self._register(Easyident(name, bus, address, device))
