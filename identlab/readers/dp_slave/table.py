"""A DP slave in a plant file."""

from typing import Annotated, Any

from identlab.kit.mistakes import located, shown
from identlab.kit.tables import Byte, StationTable
from identlab.kit.values import (
    Hex,
    accepted_by,
)
from identlab.plant.bare import BarePlant
from identlab.plant.profibus import Profibus
from identlab.readers.dp_slave.wiring import GsdSlave
from profibus.gsd import configure


def _check_choice(choice: object) -> None:
    if type(choice) not in (str, int):
        raise ValueError(f"expected text in quotes or a whole number, not {shown(choice)}")


GsdChoice = Annotated[Any, accepted_by(_check_choice)]


class DpSlaveTable(StationTable):
    SIMULATOR_KEYS = ("echo",)

    user_prm: Hex = b""
    modules: list[GsdChoice] = []
    parameters: dict[str, GsdChoice] = {}
    sync: bool = False
    freeze: bool = False
    groups: Byte = 0
    echo: bool = False
    dpv1: bool = False

    def join(self, plant: BarePlant, bus: Profibus) -> GsdSlave:
        gsd = self.load_gsd()
        if gsd is not None:
            with located("modules"):
                configure(gsd, self.modules)
            with located("parameters"):
                configure(gsd, self.modules, self.parameters)
        own = self.given("name", "modules", "parameters", "sync", "freeze", "groups", "echo")
        own |= self.given("ident", "config", "user_prm", "dpv1")
        return GsdSlave(plant, self.address, gsd, bus=bus, watchdog_ms=self.watchdog, **own)


TABLES = {"dp-slave": DpSlaveTable}
