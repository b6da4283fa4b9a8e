"""A PROFIBUS in a plant, and the readers on it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from fb_blocks.image import ProcessImage
from fb_blocks.k1_channel import K1Channel, K1MailboxChannel
from fb_blocks.mailbox import MailboxPins
from fb_blocks.plc import Plc
from identlab.bench import Bench
from identlab.devices.k1_pfb import SimulatedK1Pfb
from identlab.gsd_file import load_gsd
from identlab.idle import IdleSkipper
from identlab.plant_base import PlantBase
from identlab.wiring.base import Reader, Wired
from profibus.gsd import configure
from profibus.mailbox_reader import ReaderBehaviour
from profibus.master import DpMaster, Mode
from profibus.responder import Responder
from profibus.services import ADDRESSES, ServiceCall
from profibus.station import SlaveSetup
from profibus.timing import BusParameters
from specs.dp import Control, Sap, SetSlaveAdd, SlaveDiag
from specs.mailbox import IMAGE_SIZE, PLACEHOLDER_CONFIG, PLACEHOLDER_IDENT
from specs.status import Failure, Status
from stack.units import MS

SIMULATED_BAUD = 1_500_000
PORT_BAUD = 19_200  # the fastest PROFIBUS rate that every serial adapter has


class Profibus(Wired):
    """A DP master and its line."""

    def __init__(
        self,
        bench: Bench,
        name: str,
        parameters: BusParameters,
        port: str | None,
        master_address: int,
        scan: Callable[[], None],
    ) -> None:
        self.bench = bench
        self.skipper: IdleSkipper | None = None
        self._scan = scan
        self.port = port
        self.master = DpMaster(parameters, master_address)
        self.slaves = Responder(parameters)
        super().__init__(name, bench.connect_host(name, "profibus", self.master, port))
        if self.simulated:
            self.line.attach("slaves", self.slaves)

    @property
    def mode(self) -> str:
        """The master's: "operate", "clear" or "stop"."""
        return self.master.mode

    @mode.setter
    def mode(self, mode: str) -> None:
        if mode.lower() not in tuple(Mode):
            raise ValueError(f"the mode is one of {', '.join(Mode)}, not {mode!r}")
        self.master.mode = Mode(mode.lower())

    def sync(self, groups: int = 0) -> None:
        """Have slaves apply the outputs that they have, and hold back later ones."""
        self.master.control(Control.SYNC, groups)

    def unsync(self, groups: int = 0) -> None:
        self.master.control(Control.UNSYNC, groups)

    def freeze(self, groups: int = 0) -> None:
        """Have slaves sample their inputs, and repeat that sample."""
        self.master.control(Control.FREEZE, groups)

    def unfreeze(self, groups: int = 0) -> None:
        self.master.control(Control.UNFREEZE, groups)

    # Each of these scans until its answer has come, and raises Failure if none does.

    def live_list(self, on_progress: Callable[[int, int], None] = lambda *_: None) -> list[int]:
        """The addresses at which a station answers."""
        master = self.master
        master.live_list.clear()
        calls = [master.call(ServiceCall(each)) for each in ADDRESSES if each != master.address]
        for done, call in enumerate(calls):
            on_progress(done, len(calls))
            self._await(call)
        if master.outage is not None:
            raise master.outage
        return sorted(master.live_list)

    def read_diagnosis(self, address: int) -> SlaveDiag:
        return SlaveDiag.decode(self._call(address, Sap.SLAVE_DIAG))

    def read_config(self, address: int) -> bytes:
        return self._call(address, Sap.GET_CFG)

    def read_inputs(self, address: int) -> bytes:
        return self._call(address, Sap.RD_INP)

    def read_outputs(self, address: int) -> bytes:
        return self._call(address, Sap.RD_OUTP)

    def set_address(self, address: int, new_address: int, *, final: bool = False) -> None:
        """Move a slave that waits for parameters to a free address. `final` forbids more moves."""
        order = SetSlaveAdd(new_address, self.read_diagnosis(address).ident, final).encode()
        if self._answers(new_address):
            raise Failure(Status.ADDRESS_CONFLICT, f"a station has address {new_address} already")
        # A slave that has moved cannot answer a retry, so only the new address tells.
        call = self._await(self.master.call(ServiceCall(address, Sap.SET_SLAVE_ADD, order)))
        if not self._answers(new_address):
            text = f"station {address} has kept its address: it is in use, or the address is final"
            raise call.failure or Failure(Status.NOT_SUPPORTED, text)

    def _answers(self, address: int) -> bool:
        return not self._await(self.master.call(ServiceCall(address, Sap.SLAVE_DIAG))).failure

    def _call(self, address: int, sap: Sap) -> bytes:
        call = self._await(self.master.call(ServiceCall(address, sap)))
        if call.failure is not None:
            raise call.failure
        return call.answer or b""

    def _await(self, call: ServiceCall) -> ServiceCall:
        while call.answer is None and call.failure is None:
            self._scan()
        return call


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


class ProfibusWiring(PlantBase):
    _default_behaviour = ReaderBehaviour()

    def use_behaviour(self, behaviour: ReaderBehaviour) -> None:
        """Give this to each simulated K1/PFB that has none of its own, later ones too."""
        if self.plc.scans:
            raise ValueError("call use_behaviour before the first scan, as it sets the first E")
        for reader in self.readers.values():
            if isinstance(reader, K1Pfb) and reader.simulated:
                mailbox = reader.device.mailbox
                if mailbox.behaviour is self._default_behaviour:
                    mailbox.behaviour = behaviour
                    mailbox._e = behaviour.first_e  # a restart would drop data that waits
        self._default_behaviour = behaviour

    def add_profibus(
        self,
        *,
        baud: int | None = None,
        port: str | None = None,
        master_address: int = 2,
        slot_time_ms: float | None = None,
        name: str | None = None,
    ) -> Profibus:
        """A bus with its master. The default is 1.5 Mbaud, or 19200 baud on a `port`."""
        if port is None:
            parameters = BusParameters.standard(SIMULATED_BAUD if baud is None else baud)
        else:
            parameters = BusParameters.for_port(PORT_BAUD if baud is None else baud)
        if slot_time_ms is not None:
            parameters = parameters.with_slot_time(round(slot_time_ms * MS))
        name = self._name(name, "profibus")
        bus = Profibus(self._bench, name, parameters, port, master_address, self.scan)
        if bus.simulated and self._skips_idle_cycles:
            bus.skipper = IdleSkipper(bus.line, bus.master, bus.slaves)
        self._lines.append(bus)
        return bus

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

    def _bus(self, bus: Profibus | None, port: str | None) -> Profibus:
        if bus is not None and port is not None:
            raise ValueError("give a bus or a port, not both")
        buses = (line for line in self._lines if isinstance(line, Profibus))
        fitting = (each for each in buses if port in (None, each.port))
        return bus or next(fitting, None) or self.add_profibus(port=port)
