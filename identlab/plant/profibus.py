"""A PROFIBUS in a plant."""

from collections.abc import Callable

from identlab.plant.bare import BarePlant
from identlab.plant.idle import IdleSkipper
from identlab.plant.wired import Bus
from profibus.master import DpMaster, Mode
from profibus.responder import Responder
from profibus.services import ADDRESSES, ServiceCall, ignores_get_cfg, rubbish
from profibus.timing import BusParameters
from specs.dp import Control, Sap, SetSlaveAdd, SlaveDiag
from specs.status import Failure, Status
from stack.units import MS, SECOND

MASTER_ADDRESS = 2
SIMULATED_BAUD = 1_500_000
PORT_BAUD = 19_200  # the fastest PROFIBUS rate that every serial adapter has

# What real slaves have needed to find the baud rate
_SEARCH_TIME, _SEARCH_FRAMES = 2 * SECOND, 9


class Profibus(Bus):
    """A DP master and its line."""

    def __init__(
        self,
        plant: BarePlant,
        *,
        baud: int | None = None,
        port: str | None = None,
        master_address: int = MASTER_ADDRESS,
        slot_time_ms: float | None = None,
        name: str | None = None,
    ) -> None:
        if port is None:
            parameters = BusParameters.standard(SIMULATED_BAUD if baud is None else baud)
        else:
            parameters = BusParameters.for_port(PORT_BAUD if baud is None else baud)
        if slot_time_ms is not None:
            parameters = parameters.with_slot_time(round(slot_time_ms * MS))
        rack = plant.rack
        name = rack.name(name, "profibus")
        self.skipper: IdleSkipper | None = None
        self.master = DpMaster(parameters, master_address)
        self.slaves = Responder(parameters)
        self._scan, self._plc = plant.scan, plant.plc
        line = rack.bench.connect_host(name, "profibus", self.master, port, shared=True)
        super().__init__(name, line, port)
        if line is not None:
            line.attach("slaves", self.slaves)
            if rack.skips_idle_cycles:
                self.skipper = IdleSkipper(line, self.master, self.slaves)
        rack.buses.append(self)

    @property
    def is_resting(self) -> bool:
        return self.skipper is not None and self.skipper.is_resting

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
        others = [each for each in ADDRESSES if each != master.address]
        self._wake(others, at_least=True)
        calls = [master.call(ServiceCall(each)) for each in others]
        for done, call in enumerate(calls):
            on_progress(done, len(calls))
            self._await(call)
        garbled = [
            call for call in calls if call.failure and call.failure.status is Status.BAD_ANSWER
        ]
        if garbled and not master.live_list:
            raise rubbish("the bus")
        if master.outage is not None:
            raise master.outage
        return sorted(master.live_list)

    def read_diagnosis(self, address: int) -> SlaveDiag:
        self._wake([address])
        return SlaveDiag.decode(self._call(address, Sap.SLAVE_DIAG))

    def read_config(self, address: int) -> bytes:
        try:
            return self._call(address, Sap.GET_CFG)
        except Failure as failure:
            if failure.status is Status.STATION_MISSING and self._answers(address):
                raise ignores_get_cfg(address) from None
            raise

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

    def _wake(self, addresses: list[int], *, at_least: bool = False) -> None:
        """Ask for the FDL status, until a slave that searches for the baud rate has found it."""
        master, rounds = self.master, 0
        until = self._plc.now + (0 if self.simulated else _SEARCH_TIME)
        while master.outage is None:
            is_early = self._plc.now < until or not rounds
            has_answered = not master.live_list.isdisjoint(addresses)
            if not (is_early and at_least) and (
                has_answered or (rounds >= _SEARCH_FRAMES and not is_early)
            ):
                return
            calls = [master.call(ServiceCall(each, is_hasty=True)) for each in addresses]
            self._await(calls[-1])
            rounds += 1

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


def profibus_for(plant: BarePlant, bus: Profibus | None, port: str | None) -> Profibus:
    """`bus`, or the one at `port`, or else the first. One that is missing is made."""
    return plant.rack.bus(Profibus, bus, port, lambda: Profibus(plant, port=port))
