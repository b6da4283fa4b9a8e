"""A K1 on PROFIBUS in a plant."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from fb_blocks.image import ProcessImage
from fb_blocks.k1.channel import K1Channel, K1MailboxChannel
from fb_blocks.mailbox import MailboxPins
from fb_blocks.plc import Plc
from identlab.plant.gsd_file import load_gsd
from identlab.plant.profibus import Profibus, ProfibusWiring
from identlab.plant.wired import Reader
from identlab.readers.k1.simulator.pfb import SimulatedK1Pfb
from profibus.gsd import configure
from profibus.mailbox_reader import ReaderBehaviour
from profibus.station import SlaveSetup
from specs.mailbox import IMAGE_SIZE, PLACEHOLDER_CONFIG, PLACEHOLDER_IDENT


class K1Pfb(Reader[SimulatedK1Pfb]):
    """A K1 on PROFIBUS. Drive it through one of `channel`, `pins` and `image`."""

    def __init__(
        self, plc: Plc, name: str, bus: Profibus, setup: SlaveSetup, device: SimulatedK1Pfb | None
    ) -> None:
        super().__init__(name, bus.line if bus.simulated else None, device)
        self.bus = bus
        self.station = bus.master.add_station(setup)
        self.image = ProcessImage(plc, name, bus.name, bus.master, self.station)
        self._plc = plc
        self._driven_by: str | None = None
        if device is not None:
            bus.slaves.add(device.slave)

    @cached_property
    def channel(self) -> K1Channel:
        """For the K1 blocks."""
        self._claim_outputs("channel")
        return K1MailboxChannel(self._plc, self.name, self.image, self.bus.master.settings)

    @cached_property
    def pins(self) -> MailboxPins:
        """For a raw mailbox block. The pins from the bus and the clock are kept up to date."""
        self._claim_outputs("pins")
        image, pins = self.image, MailboxPins(outputs=self.image.outputs)

        shown: dict[str, bool] = {}

        def before_program() -> None:
            pins.inputs, pins.online = image.inputs, image.online
            pins.now_ms, pins.cycle_ms = self._plc.now_ms, image.cycle_ms

        def after_program() -> None:
            image.outputs[:] = pins.outputs  # the block may have put another object there
            flags = {
                name: bool(getattr(pins, name)) for name in ("execute", "busy", "done", "error")
            }
            if flags != shown:
                shown.update(flags)
                status = (
                    "ERROR"
                    if pins.error
                    else "OK"
                    if pins.done
                    else "BUSY"
                    if pins.busy
                    else "IDLE"
                )
                self._plc.show_pins(f"{self.name}.pins", status=status, **flags)

        before_program()
        self._plc.around_program(before_program, after_program)
        return pins

    def _claim_outputs(self, user: str) -> None:
        if self._driven_by is not None:
            raise ValueError(
                f"{self.name}.{self._driven_by} already writes the outputs; "
                f"{self.name}.{user} would upset its handshake"
            )
        self._driven_by = user


class K1PfbWiring(ProfibusWiring):
    _default_behaviour = ReaderBehaviour()

    def use_behaviour(self, behaviour: ReaderBehaviour) -> None:
        """Give this to each simulated K1/PFB that has none of its own, later ones too."""
        if self.plc.scans:
            raise ValueError("call use_behaviour before the first scan, as it sets the first E")
        for reader in self.readers.values():
            if isinstance(reader, K1Pfb) and reader.simulated:
                mailbox = reader.device.mailbox
                if mailbox.behaviour is self._default_behaviour:
                    mailbox.adopt(behaviour)
        self._default_behaviour = behaviour

    def add_k1_pfb(
        self,
        address: int = 8,
        *,
        name: str | None = None,
        bus: Profibus | None = None,
        port: str | None = None,
        gsd: str | Path | None = None,
        ident: int | None = None,
        config: bytes | None = None,
        watchdog_ms: int | None = None,
        firmware: str = "V1.5E",
        eeprom: Mapping[str, int] | None = None,
        behaviour: ReaderBehaviour | None = None,
    ) -> K1Pfb:
        """A K1 on `bus`, or on the bus at `port`, or else on the first bus.

        `gsd`, or `ident` and `config`, and `watchdog_ms` set up the master. What it is not told
        of a real reader, it learns. The remaining arguments set up the simulated reader.
        """
        if not isinstance(behaviour, ReaderBehaviour | None):
            raise TypeError(f"behaviour is a ReaderBehaviour(...), not {behaviour!r}")
        if gsd is not None and (ident, config) != (None, None):
            raise ValueError("give a GSD, or an ident and a configuration, not both")
        bus = self._bus(bus, port)
        name = self._name(name, f"k1-pfb-{address}")
        device = None
        if bus.simulated:
            ident = PLACEHOLDER_IDENT if ident is None else ident
            config = PLACEHOLDER_CONFIG if config is None else config
            behaviour = behaviour or self._default_behaviour
            device = SimulatedK1Pfb(
                self._bench, name, address, firmware=firmware, eeprom=eeprom, behaviour=behaviour
            )
        setup = SlaveSetup(
            address, ident, config, watchdog_ms=watchdog_ms, image_sizes=(IMAGE_SIZE, IMAGE_SIZE)
        )
        if gsd is not None:
            from_file = configure(load_gsd(gsd)).setup(address, baud=bus.master.settings.baud)
            setup = replace(from_file, watchdog_ms=watchdog_ms, image_sizes=setup.image_sizes)
        return self._register(K1Pfb(self.plc, name, bus, setup, device))
