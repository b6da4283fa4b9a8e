"""How a master is set up for a station that has the mailbox."""

from dataclasses import replace
from pathlib import Path

from identlab.plant.gsd_file import load_gsd
from identlab.plant.profibus import Profibus
from profibus.gsd import configure
from profibus.station import SlaveSetup
from specs.mailbox import IMAGE_SIZE, PLACEHOLDER_CONFIG, PLACEHOLDER_IDENT
from specs.text import as_bytes


def mailbox_setup(
    bus: Profibus,
    address: int,
    gsd: str | Path | None,
    ident: int | None,
    config: bytes | None,
    watchdog_ms: int | None,
) -> SlaveSetup:
    """What is not given is learnt from a real slave, and is a placeholder for a simulated one."""
    if gsd is not None and (ident, config) != (None, None):
        raise ValueError("give a GSD, or an ident and a configuration, not both")
    config = config and as_bytes(config, "config")
    if gsd is not None:
        setup = configure(load_gsd(gsd)).setup(address, baud=bus.master.settings.baud)
    elif bus.simulated:
        ident = PLACEHOLDER_IDENT if ident is None else ident
        setup = SlaveSetup(address, ident, PLACEHOLDER_CONFIG if config is None else config)
    else:
        setup = SlaveSetup(address, ident, config)
    return replace(setup, watchdog_ms=watchdog_ms, image_sizes=(IMAGE_SIZE, IMAGE_SIZE))
