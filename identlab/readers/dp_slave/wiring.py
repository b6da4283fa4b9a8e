"""Any DP slave in a plant, set up from its GSD."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from identlab.plant.bare import BarePlant
from identlab.plant.gsd_file import load_gsd
from identlab.plant.profibus import Profibus, profibus_for
from identlab.plant.station import DpStation
from identlab.readers.dp_slave.simulator import SimulatedDpSlave
from profibus.gsd import Gsd, configure
from specs.dp_diagnosis import decode_blocks
from specs.errors import ParseError
from specs.text import hex_bytes


class GsdSlave(DpStation[SimulatedDpSlave]):
    """A slave on PROFIBUS. The program reads and writes its `image`."""

    def __init__(
        self,
        plant: BarePlant,
        address: int,
        gsd: Gsd | str | Path,
        *,
        modules: Sequence[str | int] = (),
        parameters: Mapping[str, str | int] | None = None,
        name: str | None = None,
        bus: Profibus | None = None,
        port: str | None = None,
        watchdog_ms: int | None = None,
        sync: bool = False,
        freeze: bool = False,
        groups: int = 0,
        echo: bool = False,
    ) -> None:
        configured = configure(gsd if isinstance(gsd, Gsd) else load_gsd(gsd), modules, parameters)
        setup = configured.setup(
            address, watchdog_ms=watchdog_ms, sync=sync, freeze=freeze, groups=groups
        )
        bus = profibus_for(plant, bus, port)
        configured.check_baud(bus.master.settings.baud)
        name = plant.rack.name(name, f"dp-slave-{address}")
        device = None
        if bus.simulated:
            device = SimulatedDpSlave(plant.rack.bench, name, address, configured, echo=echo)
        self.configured = configured
        super().__init__(plant, name, bus, setup, device)

    @property
    def diagnosis_texts(self) -> list[str]:
        """The extended diagnosis that the master has last read, with the vendor's texts."""
        extended = self.station.diagnosis.extended if self.station.diagnosis else b""
        try:
            return self.configured.explain(decode_blocks(extended))
        except ParseError as error:
            return [f"{hex_bytes(extended)} ({error})"]
