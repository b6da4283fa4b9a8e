"""A Pebble in a plant: `Pebble(plant)`, or `Pebble(plant, port="COM3")`."""

from identlab.kit import BarePlant, SerialReader
from pebble_reader.frames import SETTINGS
from pebble_reader.simulator import SimulatedPebble


class Pebble(SerialReader[SimulatedPebble]):
    def __init__(
        self, plant: BarePlant, *, name: str | None = None, port: str | None = None
    ) -> None:
        super().__init__(
            plant, name, port, protocol="pebble", host=SETTINGS, simulate=SimulatedPebble
        )
