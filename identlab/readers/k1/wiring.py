"""A K1 in a plant, on RS-232 or on PROFIBUS."""

from collections.abc import Mapping
from functools import cached_property, partial
from importlib import resources
from pathlib import Path

from fb_blocks.k1.channel import K1Channel, K1MailboxChannel
from identlab.plant.bare import BarePlant
from identlab.plant.mailbox_setup import mailbox_setup
from identlab.plant.profibus import Profibus, profibus_for
from identlab.plant.serial import SerialReader
from identlab.plant.station import DpStation
from identlab.readers.k1.simulator.pfb import SimulatedK1Pfb
from identlab.readers.k1.simulator.rs232 import SimulatedK1Serial
from profibus.mailbox_reader import ReaderBehaviour
from specs.k1_tables import DEFAULT_BAUD, DEFAULT_FIRMWARE
from stack.k1.rs232 import K1SerialLink

DEFAULT_ADDRESS = 8
GSD_FILES = {"k1-pfb": resources.files("specs") / "data" / "IDLB1234.gsd"}


class K1(SerialReader[SimulatedK1Serial]):
    def __init__(
        self,
        plant: BarePlant,
        *,
        name: str | None = None,
        port: str | None = None,
        baud: int = DEFAULT_BAUD,
        firmware: str = DEFAULT_FIRMWARE,
        eeprom: Mapping[str, int] | None = None,
    ) -> None:
        self._link = K1SerialLink(baud)
        simulate = partial(SimulatedK1Serial, firmware=firmware, eeprom=eeprom)
        super().__init__(plant, name, port, protocol="k1", host=self._link, simulate=simulate)

    @cached_property
    def channel(self) -> K1Channel:
        self.host_end.use_link()
        return K1Channel(self._plc, self.name, self._link)


class K1Pfb(DpStation[SimulatedK1Pfb]):
    """Drive it through one of `channel`, `pins` and `image`."""

    def __init__(
        self,
        plant: BarePlant,
        address: int = DEFAULT_ADDRESS,
        *,
        name: str | None = None,
        bus: Profibus | None = None,
        port: str | None = None,
        gsd: str | Path | None = None,
        ident: int | None = None,
        config: bytes | None = None,
        watchdog_ms: int | None = None,
        firmware: str = DEFAULT_FIRMWARE,
        eeprom: Mapping[str, int] | None = None,
        behaviour: ReaderBehaviour | None = None,
    ) -> None:
        rack, bus = plant.rack, profibus_for(plant, bus, port)
        setup = mailbox_setup(bus, address, gsd, ident, config, watchdog_ms)
        name = rack.name(name, f"k1-pfb-{address}")
        device = None
        if bus.simulated:
            device = SimulatedK1Pfb(
                rack.bench, name, address, firmware=firmware, eeprom=eeprom, behaviour=behaviour
            )
            if behaviour is None:
                rack.register_mailbox(device.mailbox)
        super().__init__(plant, name, bus, setup, device)

    @cached_property
    def channel(self) -> K1Channel:
        """For the K1 blocks."""
        self._outputs.claim("channel")
        return K1MailboxChannel(self._plc, self.name, self.image, self.bus.master.settings)
