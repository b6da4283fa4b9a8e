"""A PROFIBUS in a plant, and the readers on it."""

from functools import cached_property

from fb_blocks.image import ProcessImage
from fb_blocks.k1_channel import K1Channel, K1MailboxChannel
from fb_blocks.mailbox import MailboxPins
from fb_blocks.plc import Plc
from identlab.bench import Bench
from identlab.devices.k1_pfb import SimulatedK1Pfb
from identlab.wiring import Reader, Wired
from profibus.master import DpMaster
from profibus.responder import Responder
from profibus.station import SlaveSetup
from profibus.timing import BusParameters

SIMULATED_BAUD = 1_500_000
PORT_BAUD = 19_200  # the fastest PROFIBUS rate that every serial adapter has


class Profibus(Wired):
    """A DP master and its line."""

    def __init__(
        self, bench: Bench, name: str, baud: int | None, port: str | None, master_address: int
    ) -> None:
        if port is None:
            parameters = BusParameters.standard(SIMULATED_BAUD if baud is None else baud)
        else:
            parameters = BusParameters.for_port(PORT_BAUD if baud is None else baud)
        self.port = port
        self.master = DpMaster(parameters, master_address)
        self.slaves = Responder(parameters)
        super().__init__(name, bench.connect_host(name, "profibus", self.master, port))
        if self.simulated:
            self.line.attach("slaves", self.slaves)


class K1Pfb(Reader[SimulatedK1Pfb]):
    """A K1 on PROFIBUS. Drive it through one of `channel`, `pins` and `image`."""

    def __init__(
        self, plc: Plc, name: str, bus: Profibus, setup: SlaveSetup, device: SimulatedK1Pfb | None
    ) -> None:
        super().__init__(name, bus.line if bus.simulated else None, device)
        self.bus = bus
        self.station = bus.master.add_station(setup)
        self.image = ProcessImage(plc, name, bus.master, self.station)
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

        def before_program() -> None:
            pins.inputs, pins.online = image.inputs, image.online
            pins.now_ms, pins.cycle_ms = self._plc.now_ms, image.cycle_ms

        def after_program() -> None:
            image.outputs[:] = pins.outputs  # the block may have put another object there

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
