"""A bare 3964R line in a plant, for any device."""

from dataclasses import replace

from identlab.plant.bare import BarePlant
from identlab.plant.wired import Wired
from stack.machine import LineSettings
from stack.p3964.parameters import P3964Parameters
from stack.p3964.procedure import P3964


class PointToPoint(Wired):
    """A 3964R line. `plc` is our end of it."""

    def __init__(
        self,
        plant: BarePlant,
        name: str | None,
        port: str | None,
        settings: LineSettings,
        parameters: P3964Parameters | None,
    ) -> None:
        self.plc = P3964(settings, parameters)
        self._partner = P3964(settings, other_end(self.plc.parameters))
        name = plant.rack.name(name, "3964r")
        super().__init__(name, plant.rack.bench.connect_host(name, "3964r", self.plc, port))
        if self.simulated:
            self.line.attach("partner", self._partner)

    @property
    def partner(self) -> P3964:
        """The other end of a virtual line, for a test to play the device."""
        if not self.simulated:
            raise AttributeError(f"{self.name} is on a real port, so it has no simulated partner")
        return self._partner


def other_end(parameters: P3964Parameters) -> P3964Parameters:
    return replace(parameters, priority="high" if parameters.priority == "low" else "low")
