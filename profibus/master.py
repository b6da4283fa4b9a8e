"""A class 1 DP master, alone on its bus.

One cycle is: Global_Control if any is due, one request to each station and one for its DP-V1 job,
one other service if any waits, a poll of one address in the GAP, and the token to itself. The
cycle is written as a generator that sets `deadline` and yields the bytes to send.
"""

from collections import deque
from collections.abc import Callable, Generator
from enum import StrEnum
from functools import cache, cached_property
from itertools import pairwise

from profibus.framer import Framer
from profibus.rivals import RivalWatch
from profibus.services import ServiceCall, rubbish, silence
from profibus.station import SlaveSetup, Station
from profibus.timing import BusParameters
from specs import fdl
from specs.dp import MASTER_SAP, Control, GlobalControl, Sap
from specs.fdl import FCB, REQUEST_BIT, Frame, Service, ShortAck
from specs.status import Failure, Status
from stack.machine import Machine, Watched
from stack.units import MS, NEVER, US

ANNOUNCE_EVERY = 100  # cycles; Global_Control is never acknowledged, so the mode is repeated

_FRAME_OVERHEAD = 11  # SD2 with both SAPs
_USUAL_DIAGNOSIS = 16
_TIMED_CYCLES = 8
_SHORTEST_WATCHDOG_MS = 300
_DATA = int(fdl.Outcome.DL)
_FDL_STATUS = REQUEST_BIT | Service.FDL_STATUS

_Taker = Callable[[Frame | ShortAck], bool]


class Mode(StrEnum):
    OPERATE = "operate"
    CLEAR = "clear"  # inputs are read, and outputs held at zero
    STOP = "stop"  # no cyclic traffic


_STOP = Mode.STOP  # looking up a member is slow, and this one is needed for every request


class DpMaster(Machine, Watched):
    """It stays silent until it has a station or a service to call."""

    def __init__(self, parameters: BusParameters, address: int = 2) -> None:
        if address not in fdl.STATION_ADDRESSES:
            raise ValueError(f"a PROFIBUS address is 0 to 125, not {address}")
        super().__init__(parameters.settings)
        self.parameters = parameters
        self.address = address
        self.stations: list[Station] = []
        self.live_list: set[int] = set()  # addresses that have answered an FDL status request
        self.cycles = 0
        self.outage: Failure | None = None
        self.may_rest: Callable[[], bool] = lambda: False  # asked between cycles; see `resume`
        self._mode = Mode.OPERATE
        self._calls: deque[ServiceCall] = deque()
        self._controls: deque[GlobalControl] = deque()
        self._gap = deque((address + step) % 126 for step in range(1, 126))
        self._gap_due = 0
        self._character_time = self.settings.character_time
        self._cycle_starts: deque[int] = deque(maxlen=_TIMED_CYCLES)
        self.min_cycle = parameters.min_cycle
        self._framer = Framer(self.settings.character_time, parameters.frame_gap)
        self._rivals = RivalWatch(address)
        self._token = fdl.cached_encode_request(fdl.Token(address, address))
        self._patience = fdl.MAX_FRAME_SIZE * self.settings.character_time + parameters.slot_time
        self._program: Generator[bytes, None, None] | None = None
        self._now = 0
        self._asked = 0  # the address whose reply `_taker` waits for
        self._taker: _Taker | None = None
        self._planned = 0  # `deadline`, before traffic on the line pushed it back

    # For the program

    def add_station(self, setup: SlaveSetup) -> Station:
        if setup.address == self.address:
            raise ValueError(f"address {setup.address} is the master's own")
        if setup.address not in self._gap:
            raise ValueError(f"there is already a station at address {setup.address}")
        self._start()
        station = Station(setup, self.address, self._safe_watchdog_ms)
        station.cleared = self._mode is not Mode.OPERATE
        station.fault = self.outage
        if not setup.trial:  # some slaves hold their outputs at zero until they hear Operate
            station.on_ready = self._announce
            self._announce()
        self.stations.append(station)
        self._gap.remove(setup.address)
        self.min_cycle = max(self.min_cycle, setup.min_interval_us * US)
        return station

    def call(self, call: ServiceCall) -> ServiceCall:
        if call.address == self.address:
            raise ValueError(f"address {call.address} is the master's own")
        self._start()
        self._calls.append(call)
        if self.outage is not None:
            self._fail_calls(self.outage)
        return call

    def control(self, command: Control, groups: int = 0) -> None:
        """Send Global_Control at the start of the next cycle."""
        if groups not in range(256):
            raise ValueError(f"groups has a bit for each of 8 groups, so it cannot be {groups}")
        self._start()
        self._controls.append(GlobalControl(command, groups))

    @property
    def mode(self) -> Mode:
        return self._mode

    @mode.setter
    def mode(self, mode: Mode) -> None:
        if mode is not self._mode:
            self.control(Control(0))
            self._mode = mode
            for station in self.stations:
                station.cleared = mode is not Mode.OPERATE

    def sure_delivery_time(self) -> int:
        """Outputs held this long reach their slave, even if a whole cycle needs every retry."""
        bus, character = self.parameters, self.settings.character_time
        housekeeping = 9 * character + bus.gap_wait + bus.idle_after_send + 2 * bus.sync_time
        job = (fdl.MAX_FRAME_SIZE + 15) * character + bus.slot_time + bus.idle_after_reply
        cycle = 0
        for station in self.stations:
            data = max(len(station.inputs), _USUAL_DIAGNOSIS) + len(station.outputs)
            cycle += (data + 2 * _FRAME_OVERHEAD) * character + bus.slot_time + bus.idle_after_reply
            cycle += station.setup.dpv1 * job
        # The cycle under way, one that reads diagnosis, and the one that carries the outputs.
        return 3 * max(cycle + housekeeping, self.min_cycle) + bus.retries * cycle

    def usual_delivery_time(self) -> int:
        """On a port, what that takes as the bus runs now: retries there are rare, but very slow."""
        cycles = [end - start for start, end in pairwise(self._cycle_starts)]
        sure = self.sure_delivery_time()
        # A job may begin at any time, and make the cycle much longer.
        job = 2 * fdl.MAX_FRAME_SIZE * self.settings.character_time
        jobs = sum(job for station in self.stations if station.setup.dpv1)
        return min(sure, 2 * max(cycles) + jobs) if cycles else sure

    # For the driver

    def receive(self, data: bytes, now: int) -> None:
        waiting = self._taker is not None
        for telegram in self._framer.feed(data, now):
            self._hear(telegram, now)
        if waiting and self._taker is None:
            self.deadline = self._planned = now + self.parameters.idle_after_reply
        elif self._program is not None:
            # Somebody is sending: neither give up on a reply nor talk over it, but not for ever.
            pause = self.parameters.slot_time if waiting else self.parameters.idle_after_reply
            self.deadline = max(self.deadline, min(now + pause, self._planned + self._patience))

    def poll(self, now: int) -> bytes:
        if now < self.deadline or self._program is None:
            return b""
        self._now = now
        if self._framer.pending:
            for telegram in self._framer.flush():
                self._hear(telegram, now)
        if self.outage is not None and self.outage.status is Status.OTHER_MASTER:
            self.deadline = NEVER
            return b""
        return next(self._program)

    def line_lost(self, failure: Failure) -> None:
        if self.outage is None:
            self.outage = failure
            self._fail_calls(failure)
            for station in self.stations:
                station.write_off(failure)
            self._taker = None
            self._program = self._program and self._run()

    def line_restored(self) -> None:
        if self.outage is not None and self.outage.status is not Status.OTHER_MASTER:
            self.outage = None

    @cached_property
    def announcement_time(self) -> int:
        """What a cycle that announces the mode takes longer than the others."""
        size = len(self._control_frame(GlobalControl(Control(0))))
        return size * self.settings.character_time + self.parameters.idle_after_send

    def resume(self, cycles: int) -> None:
        """End a rest, as if this many cycles had run meanwhile. Their number has to be even."""
        self.cycles += cycles
        self._gap.rotate(-cycles)
        self.wake()

    def _start(self) -> None:
        self.before_change()
        if self._program is None:
            self._program = self._run()
            self.wake()

    def _announce(self) -> None:
        if not self._controls:  # each of them tells the mode
            self._controls.append(GlobalControl(Control(0)))

    def _safe_watchdog_ms(self) -> int:
        return max(_SHORTEST_WATCHDOG_MS, self.sure_delivery_time() // MS)

    def _fail_calls(self, failure: Failure) -> None:
        while self._calls:
            self._calls.popleft().failure = failure

    def _hear(self, telegram: fdl.Telegram, now: int) -> None:
        if (
            type(telegram) is Frame
            and telegram.fc == _DATA
            and telegram.sa == self._asked
            and telegram.da == self.address
        ):  # the usual case
            if self._taker and self._taker(telegram):
                self._taker = None
            return
        rival = self._rivals.rival_in(telegram, now) if self._framer.clean else None
        if rival is not None:
            text = (
                f"another master (address {rival}) is on this bus, so ours has stopped: "
                "identlab has to be the only master; disconnect the other one"
            )
            self.line_lost(Failure(Status.OTHER_MASTER, text))
            return
        if isinstance(telegram, Frame):
            if telegram.fc & REQUEST_BIT or telegram.da != self.address:
                return  # an adapter's echo
            if telegram.fc == fdl.Outcome.OK:
                self.live_list.add(telegram.sa)  # however late it comes
            if telegram.sa != self._asked:
                return
        if self._taker and not isinstance(telegram, fdl.Token) and self._taker(telegram):
            self._taker = None

    # The cycle

    def _run(self) -> Generator[bytes, None, None]:
        bus = self.parameters
        after_token = bus.idle_after_send + bus.sync_time
        after_poll = bus.gap_wait + bus.sync_time
        status_request = cache(
            lambda to: fdl.cached_encode_request(Frame(to, self.address, _FDL_STATUS))
        )
        self.deadline = self._planned = self._now + bus.listening_time(self.address)
        yield b""
        yield self._send(self._token, after_token)
        yield self._send(self._token, after_token)  # twice claims the token
        while True:
            if not (self._controls or self._calls) and self.may_rest():
                self.deadline = NEVER
                yield b""
            due = self._now + self.min_cycle
            self.cycles += 1
            if self.cycles % ANNOUNCE_EVERY == 0 and self.stations:
                self._announce()
            if bus.is_on_port:
                self._cycle_starts.append(self._now)
            while self._controls:
                yield self._send(self._control_frame(self._controls.popleft()), bus.idle_after_send)
            for station in self.stations * bus.rounds_per_token:
                if self._mode is _STOP:
                    station.stop()
                elif request := station.next_request():
                    began = self._now
                    yield self._request(request, station.take_reply)
                    if self._taker and not (
                        yield from self._ask(request, self._taker, bus.retries * station.may_retry)
                    ):
                        station.write_off(self.outage or self._rubbish_from(station.address))
                    elif request.dsap is None:
                        station.exchanged_at = began
                    if station.jobs.waiting:
                        yield from self._serve_job(station)
            if self._calls:
                yield from self._serve(self._calls[0])
            if self._gap and self._now >= self._gap_due:
                self._gap_due = self._now + bus.gap_interval
                self._asked, self._taker = self._gap[0], _is_fdl_status
                self._gap.rotate(-1)
                yield self._send(status_request(self._asked), after_poll)
                self._taker = None
            yield self._send(self._token, after_token, due)

    def _control_frame(self, control: GlobalControl) -> bytes:
        clear = Control(0) if self._mode is Mode.OPERATE else Control.CLEAR
        data = GlobalControl(control.command | clear, control.groups).encode()
        fc = REQUEST_BIT | Service.SDN_HIGH
        return fdl.cached_encode_request(
            Frame(fdl.BROADCAST, self.address, fc, data, Sap.GLOBAL_CONTROL, MASTER_SAP)
        )

    def _serve_job(self, station: Station) -> Generator[bytes, None, None]:
        if request := station.next_job_request(self._now):
            attempts = 1 + self.parameters.retries
            if (yield from self._ask(request, station.jobs.take_reply, attempts)):
                station.flip_fcb()
            else:
                station.write_off(self.outage or self._rubbish_from(station.address))

    def _serve(self, call: ServiceCall) -> Generator[bytes, None, None]:
        station = next((each for each in self.stations if each.address == call.address), None)
        if call.sap is None:
            request, station, retries = Frame(call.address, self.address, _FDL_STATUS), None, 0
        else:
            # A configured station has one sequence of FCBs, which this request has to join.
            fc = REQUEST_BIT | Service.SRD_HIGH | (station.fcb if station else FCB)
            request = Frame(call.address, self.address, fc, call.data, call.sap, MASTER_SAP)
            retries = self.parameters.retries
        wait = self.parameters.gap_wait + self.parameters.sync_time if call.is_hasty else 0
        answered = yield from self._ask(request, call.take_reply, 1 + retries, wait)
        self._calls.remove(call)
        if not answered:
            call.failure = self._rubbish_from(call.address) or silence(call.address)
        if station and answered:
            station.flip_fcb()
        elif station:
            station.write_off()

    def _ask(
        self, request: Frame, taker: _Taker, attempts: int, wait: int = 0
    ) -> Generator[bytes, None, bool]:
        for _ in range(attempts):
            yield self._request(request, taker, wait)
            if self._taker is None:
                return True
        self._taker = None
        return False

    def _request(self, request: Frame, taker: _Taker, wait: int = 0) -> bytes:
        """`_taker` is None again once it has taken the reply."""
        self._asked, self._taker, self._framer.skipped = request.da, taker, b""
        return self._send(fdl.cached_encode_request(request), wait or self.parameters.slot_time)

    def _rubbish_from(self, address: int) -> Failure | None:
        """After a request that got no reply. What is left of an adapter's echo does not count."""
        skipped = set(self._framer.skipped)
        if skipped and len(skipped.difference(*self._rivals.sent)) > 1:
            return rubbish(f"station {address}")
        return None

    def _send(self, frame: bytes, wait: int, not_before: int = 0) -> bytes:
        self._rivals.sent.append(frame)
        end = self._now + len(frame) * self._character_time + wait
        self.deadline = self._planned = end if end > not_before else not_before
        return frame


def _is_fdl_status(reply: Frame | ShortAck) -> bool:
    return isinstance(reply, Frame)
