"""`type = "pebble"` in a plant file."""

from collections.abc import Callable

from identlab.kit import BarePlant, Lasting, ReaderTable, Tables
from pebble_reader.simulator import SimulatedPebble
from pebble_reader.wiring import Pebble


class Tag(Lasting):
    id: str

    def begin(self, device: SimulatedPebble) -> Callable[[], None]:
        return lambda: device.present(self.id)

    def end(self, device: SimulatedPebble) -> Callable[[], None]:
        return device.remove


class PebbleTable(ReaderTable):
    tags: Tables[Tag] = []

    def add_to(self, plant: BarePlant, port: str | None) -> Pebble:
        return Pebble(plant, name=self.name, port=port)


TABLES = {"pebble": PebbleTable}
