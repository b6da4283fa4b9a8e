"""An RS-485 line in a plant, and the easyident modules on it."""

from collections.abc import Iterable

from fb_blocks.easyident.channel import EasyidentLineChannel
from identlab.plant.bare import BarePlant
from identlab.plant.wired import Bus, Reader
from identlab.readers.easyident.simulator.module import DEFAULT_ADDRESS, SimulatedEasyident
from specs.easyident_tables import module_address
from specs.em4100 import Card
from stack.easyident.link import EasyidentLink


class EasyidentBus(Bus):
    """A pair of wires with its master. `channel` is for the blocks that address all modules."""

    def __init__(
        self, plant: BarePlant, *, port: str | None = None, name: str | None = None
    ) -> None:
        rack, link = plant.rack, EasyidentLink()
        name = rack.name(name, "rs485")
        line = rack.bench.connect_host(name, "easyident", link, port, shared=True)
        super().__init__(name, line, port)
        self.channel = EasyidentLineChannel(plant.plc, name, link)
        rack.buses.append(self)


class Easyident(Reader[SimulatedEasyident]):
    """A door module."""

    def __init__(
        self,
        plant: BarePlant,
        address: int = DEFAULT_ADDRESS,
        *,
        name: str | None = None,
        bus: EasyidentBus | None = None,
        port: str | None = None,
        cards: Iterable[Card | str] = (),
    ) -> None:
        rack = plant.rack
        self.address = module_address(address)
        self.bus = bus = rack.bus(EasyidentBus, bus, port, lambda: EasyidentBus(plant, port=port))
        name = rack.name(name, f"easyident-{address:04X}")
        device = SimulatedEasyident(rack.bench, name, address, cards) if bus.simulated else None
        super().__init__(name, bus.line if bus.simulated else None, device)
        self.channel = bus.channel.module(address)
        self.channel.name = name
        bus.channel.addresses.append(address)
        if device is not None:
            bus.line.attach(name, device.machine)
        rack.register(self)
