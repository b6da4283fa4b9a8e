"""Any DP slave in a plant, set up from its GSD."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from fb_blocks.image import ProcessImage
from fb_blocks.plc import Plc
from identlab.plant.gsd_file import load_gsd
from identlab.plant.profibus import Profibus, ProfibusWiring
from identlab.plant.wired import Reader
from identlab.readers.dp_slave.simulator import SimulatedDpSlave
from profibus.gsd import ConfiguredSlave, Gsd, configure
from profibus.station import SlaveSetup
from specs.dp_diagnosis import decode_blocks
from specs.errors import ParseError
from specs.text import hex_bytes


class GsdSlave(Reader[SimulatedDpSlave]):
    """A slave on PROFIBUS. The program reads and writes its `image`."""

    def __init__(
        self,
        plc: Plc,
        name: str,
        bus: Profibus,
        configured: ConfiguredSlave,
        setup: SlaveSetup,
        device: SimulatedDpSlave | None,
    ) -> None:
        super().__init__(name, bus.line if bus.simulated else None, device)
        self.bus = bus
        self.configured = configured
        self.station = bus.master.add_station(setup)
        self.image = ProcessImage(plc, name, bus.name, bus.master, self.station)
        if device is not None:
            bus.slaves.add(device.slave)

    @property
    def diagnosis_texts(self) -> list[str]:
        """The extended diagnosis that the master has last read, with the vendor's texts."""
        extended = self.station.diagnosis.extended if self.station.diagnosis else b""
        try:
            return self.configured.explain(decode_blocks(extended))
        except ParseError as error:
            return [f"{hex_bytes(extended)} ({error})"]


class DpSlaveWiring(ProfibusWiring):
    def add_dp_slave(
        self,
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
    ) -> GsdSlave:
        """A slave on `bus`, or on the bus at `port`, or else on the first bus.

        `modules` are in the order of their slots. With `echo`, a simulated slave's inputs repeat
        its outputs. Raises GsdChoiceError for what the GSD does not allow.
        """
        configured = configure(gsd if isinstance(gsd, Gsd) else load_gsd(gsd), modules, parameters)
        setup = configured.setup(
            address, watchdog_ms=watchdog_ms, sync=sync, freeze=freeze, groups=groups
        )
        bus = self._bus(bus, port)
        configured.check_baud(bus.master.settings.baud)
        name = self._name(name, f"dp-slave-{address}")
        device = None
        if bus.simulated:
            device = SimulatedDpSlave(self._bench, name, address, configured, echo=echo)
        return self._register(GsdSlave(self.plc, name, bus, configured, setup, device))
