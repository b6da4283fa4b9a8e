"""A K1 on RS-232 in a plant."""

from collections.abc import Mapping

from fb_blocks.k1.channel import K1Channel
from identlab.plant.bare import PlantBase
from identlab.plant.wired import Reader
from identlab.readers.k1.simulator.rs232 import SimulatedK1Serial
from specs.k1_tables import DEFAULT_BAUD
from stack.k1.rs232 import K1SerialLink
from stack.line import Line


class K1(Reader[SimulatedK1Serial]):
    def __init__(
        self, name: str, line: Line | None, device: SimulatedK1Serial | None, channel: K1Channel
    ) -> None:
        super().__init__(name, line, device)
        self.channel = channel


class K1Wiring(PlantBase):
    def add_k1(
        self,
        *,
        name: str | None = None,
        port: str | None = None,
        baud: int = DEFAULT_BAUD,
        firmware: str = "V1.5E",
        eeprom: Mapping[str, int] | None = None,
    ) -> K1:
        """A K1 on a line of its own. `baud` is the PLC's; the simulated reader goes by its BD."""
        link = K1SerialLink(baud)
        name = self._name(name, "k1")
        device = None
        if port is None:
            device = SimulatedK1Serial(self._bench, name, firmware=firmware, eeprom=eeprom)
        line = self._bench.connect_host(name, "k1", link, port)
        if line and device:
            line.attach(name, device.uart)
        return self._register(K1(name, line, device, K1Channel(self.plc, name, link)))
