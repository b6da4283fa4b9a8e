"""A CIS3A-Mini in a plant, and a bare 3964R line for any other device."""

from dataclasses import replace
from typing import Literal

from fb_blocks.cis3a import Cis3aChannel
from identlab.plant.bare import PlantBase
from identlab.plant.wired import Reader, Wired
from identlab.readers.cis3a.simulator import SimulatedCis3a
from specs.cis3a import LONGEST_CORE
from stack.cis3a.link import Cis3aLink
from stack.line import Line
from stack.machine import LineSettings
from stack.p3964.parameters import P3964Parameters
from stack.p3964.procedure import P3964


class Cis3a(Reader[SimulatedCis3a]):
    def __init__(
        self, channel: Cis3aChannel, line: Line | None, device: SimulatedCis3a | None
    ) -> None:
        super().__init__(channel.name, line, device)
        self.channel = channel


class PointToPoint(Wired):
    """A 3964R line. `plc` is our end of it."""

    def __init__(self, name: str, line: Line | None, plc: P3964) -> None:
        super().__init__(name, line)
        self.plc = plc
        self._partner = P3964(plc.settings, _other_end(plc.parameters))
        if line is not None:
            line.attach("partner", self._partner)

    @property
    def partner(self) -> P3964:
        """The other end of a virtual line, for a test to play the device."""
        if not self.simulated:
            raise AttributeError(f"{self.name} is on a real port, so it has no simulated partner")
        return self._partner


class Cis3aWiring(PlantBase):
    def add_cis3a(
        self,
        *,
        name: str | None = None,
        port: str | None = None,
        baud: int = 9600,
        parameters: P3964Parameters | None = None,
        read_only: bool = False,
    ) -> Cis3a:
        """A CIS3A-Mini on `port`, or else a simulated one, with DIP switch 8 set by `read_only`.

        `parameters` are the PLC's. A simulated unit takes them too, with the other priority.
        """
        parameters = replace(parameters or P3964Parameters(), longest_block=LONGEST_CORE)
        link = Cis3aLink(baud, parameters)
        name = self._name(name, "cis3a")
        line = self._bench.connect_host(name, "3964r", link, port)
        device = None
        if line is not None:
            device = SimulatedCis3a(
                self._bench, name, baud=baud, read_only=read_only, parameters=_other_end(parameters)
            )
            line.attach(name, device.machine)
        return self._register(Cis3a(Cis3aChannel(self.plc, name, link), line, device))

    def add_3964r(
        self,
        *,
        name: str | None = None,
        port: str | None = None,
        baud: int = 9600,
        parity: Literal["N", "E"] = "E",
        stop_bits: int = 1,
        parameters: P3964Parameters | None = None,
    ) -> PointToPoint:
        """The bare procedure on `port`, or else on a virtual line with a partner."""
        procedure = P3964(LineSettings(baud, parity, stop_bits), parameters)
        name = self._name(name, "3964r")
        return PointToPoint(
            name, self._bench.connect_host(name, "3964r", procedure, port), procedure
        )


def _other_end(parameters: P3964Parameters) -> P3964Parameters:
    return replace(parameters, priority="high" if parameters.priority == "low" else "low")
