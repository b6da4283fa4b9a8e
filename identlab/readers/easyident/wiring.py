"""An RS-485 line in a plant, and the easyident modules on it."""

from collections.abc import Iterable

from fb_blocks.easyident.channel import EasyidentChannel, EasyidentLineChannel
from fb_blocks.serial import SerialChannel
from identlab.plant.bare import BarePlant
from identlab.plant.serial import HostEnd
from identlab.plant.wired import Bus, Reader
from identlab.readers.easyident.simulator.module import DEFAULT_ADDRESS, SimulatedEasyident
from specs.easyident_tables import REPEAT_AFTER_MS, module_address
from specs.em4100 import Card
from stack.easyident.link import EasyidentLink


class EasyidentBus(Bus):
    """A pair of wires with its master. `channel` is for the blocks that address all modules."""

    def __init__(
        self,
        plant: BarePlant,
        *,
        port: str | None = None,
        name: str | None = None,
        answer_time_ms: int = REPEAT_AFTER_MS,
    ) -> None:
        rack, link = plant.rack, EasyidentLink(answer_time_ms)
        name = rack.name(name, "rs485")
        self.host_end = HostEnd(plant, name, port, "easyident", link, shared=True)
        self._channel = EasyidentLineChannel(plant.plc, name, link)
        super().__init__(name, self.host_end.line, port)
        rack.buses.append(self)

    @property
    def channel(self) -> EasyidentLineChannel:
        self.host_end.use_link()
        return self._channel

    @property
    def serial(self) -> SerialChannel:
        """The raw port, in place of the channels of the line and of all its modules."""
        return self.host_end.serial

    def add_module(self, name: str, address: int) -> None:
        self._channel.module(address).name = name
        self._channel.addresses.append(address)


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
        bus.add_module(name, address)
        if device is not None:
            device.turn = len(bus._channel.addresses) - 1
            bus.line.attach(name, device.machine)
        rack.register(self)

    @property
    def channel(self) -> EasyidentChannel:
        return self.bus.channel.module(self.address)

    @property
    def serial(self) -> SerialChannel:
        """That of its line, which all modules on it share."""
        return self.bus.serial
