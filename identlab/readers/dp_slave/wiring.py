"""Any DP slave in a plant, set up from its GSD."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from fb_blocks.records import RecordChannel
from identlab.plant.bare import BarePlant
from identlab.plant.gsd_file import load_gsd
from identlab.plant.profibus import Profibus, profibus_for
from identlab.plant.station import DpStation
from identlab.readers.dp_slave.simulator import SimulatedDpSlave
from profibus.gsd import Gsd, configure, without_gsd
from specs.dp_diagnosis import decode_blocks
from specs.errors import ParseError
from specs.text import hex_bytes


class GsdSlave(DpStation[SimulatedDpSlave]):
    """A slave on PROFIBUS. The program reads and writes its `image`."""

    def __init__(
        self,
        plant: BarePlant,
        address: int,
        gsd: Gsd | str | Path | None = None,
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
        ident: int | None = None,
        config: bytes | None = None,
        user_prm: bytes = b"",
        dpv1: bool = False,
    ) -> None:
        check_choice(gsd is not None, bool(modules or parameters), ident, config, user_prm)
        if gsd is None:
            configured = without_gsd(ident or 0, config or b"", user_prm)
        else:
            gsd = gsd if isinstance(gsd, Gsd) else load_gsd(gsd)
            configured = configure(gsd, modules, parameters)
        setup = configured.setup(
            address, watchdog_ms=watchdog_ms, sync=sync, freeze=freeze, groups=groups, dpv1=dpv1
        )
        bus = profibus_for(plant, bus, port)
        configured.check_baud(bus.master.settings.baud)
        name = plant.rack.name(name, f"dp-slave-{address}")
        device = None
        if bus.simulated:
            device = SimulatedDpSlave(plant.rack.bench, name, address, configured, echo=echo)
        self.configured = configured
        super().__init__(plant, name, bus, setup, device)
        self.channel = RecordChannel(plant.plc, name, self.station)
        self.alarms = self.station.jobs.alarms

    @property
    def diagnosis_texts(self) -> list[str]:
        """The extended diagnosis that the master has last read, with the vendor's texts."""
        extended = self.station.diagnosis.extended if self.station.diagnosis else b""
        try:
            return self.configured.explain(decode_blocks(extended))
        except ParseError as error:
            return [f"{hex_bytes(extended)} ({error})"]


def check_choice(
    has_gsd: bool, has_choices: bool, ident: int | None, config: bytes | None, user_prm: bytes
) -> None:
    """A slave is described in one of two ways. Raises ValueError."""
    if has_gsd and (ident is not None or config is not None or user_prm):
        raise ValueError("give a GSD, or an ident and a configuration, not both")
    if not has_gsd and (ident is None or config is None):
        raise ValueError("say which slave it is: give its gsd, or both its ident and its config")
    if has_choices and not has_gsd:
        raise ValueError(
            "modules and parameters are chosen from a GSD: give one, or leave them out"
        )
