"""A class 1 DP master, alone on its bus. In each cycle every station gets one request."""

from profibus.framer import Framer
from profibus.station import SlaveSetup, Station
from profibus.timing import BusParameters
from specs import fdl
from specs.status import Failure
from stack.machine import Machine
from stack.units import MS, NEVER

_FRAME_OVERHEAD = 11  # SD2 with both SAPs
_USUAL_DIAGNOSIS = 16
_SHORTEST_WATCHDOG_MS = 300


class DpMaster(Machine):
    def __init__(self, parameters: BusParameters, address: int = 2) -> None:
        if address not in fdl.STATION_ADDRESSES:
            raise ValueError(f"a PROFIBUS address is 0 to 125, not {address}")
        super().__init__(parameters.settings)
        self.parameters = parameters
        self.address = address
        self.stations: list[Station] = []
        self.cycles = 0
        self.outage: Failure | None = None
        self._framer = Framer(self.settings.character_time, parameters.frame_gap)
        self._longest_frame = fdl.MAX_FRAME_SIZE * self.settings.character_time
        self._turn = -1
        self._cycle_due = 0
        self._awaited: Station | None = None
        self._request = b""
        self._retries_left = 0
        self._latest = 0  # a line that never falls silent delays the master no longer than this

    def add_station(self, setup: SlaveSetup) -> Station:
        if setup.address == self.address:
            raise ValueError(f"address {setup.address} is the master's own")
        if any(station.address == setup.address for station in self.stations):
            raise ValueError(f"there is already a station at address {setup.address}")
        station = Station(setup, self.address, self._safe_watchdog_ms)
        self.stations.append(station)
        if self.deadline == NEVER:
            self.wake()
        return station

    def sure_delivery_time(self) -> int:
        """Outputs held this long reach their slave, even if a whole cycle needs every retry."""
        bus = self.parameters
        cycle = 0
        for station in self.stations:
            data = max(len(station.inputs), _USUAL_DIAGNOSIS) + len(station.outputs)
            frames = (data + 2 * _FRAME_OVERHEAD) * self.settings.character_time
            cycle += frames + bus.slot_time + bus.idle_after_reply
        # The cycle under way, one that reads diagnosis, and the one that carries the outputs.
        return (3 + bus.retries) * max(cycle, bus.min_cycle)

    def receive(self, data: bytes, now: int) -> None:
        for telegram in self._framer.feed(data, now):
            if self._completes_request(telegram):
                self._awaited = None
                self._wait_until(now + self.parameters.idle_after_reply)
                return
        # Somebody is sending, so neither give up on a reply nor talk over it.
        pause = self.parameters.slot_time if self._awaited else self.parameters.idle_after_reply
        self.deadline = max(self.deadline, min(now + pause, self._latest))

    def poll(self, now: int) -> bytes:
        if now < self.deadline:
            return b""
        if self._awaited is not None:
            if self._retries_left:
                self._retries_left -= 1
                return self._send(now)
            self._awaited.write_off(self.outage)
            self._awaited = None
        if (self._turn + 1) % len(self.stations) == 0:
            if now < self._cycle_due:
                self._wait_until(self._cycle_due)
                return b""
            self._turn = -1
            self._cycle_due = now + self.parameters.min_cycle
            self.cycles += 1
        self._turn += 1
        station = self._awaited = self.stations[self._turn]
        self._request = fdl.encode(station.next_request())
        self._retries_left = self.parameters.retries if station.may_retry else 0
        return self._send(now)

    def line_lost(self, failure: Failure) -> None:
        self.outage = failure
        self._awaited = None
        for station in self.stations:
            station.write_off(failure)

    def line_restored(self) -> None:
        self.outage = None

    def _safe_watchdog_ms(self) -> int:
        return max(_SHORTEST_WATCHDOG_MS, self.sure_delivery_time() // MS)

    def _completes_request(self, telegram: fdl.Telegram) -> bool:
        station = self._awaited
        if station is None or isinstance(telegram, fdl.Token):
            return False
        if isinstance(telegram, fdl.Frame) and (
            telegram.fc & fdl.REQUEST
            or telegram.sa != station.address
            or telegram.da != self.address
        ):
            return False  # an adapter's echo, or a late reply from another station
        return station.take_reply(telegram)

    def _send(self, now: int) -> bytes:
        self._framer.reset()
        sending = len(self._request) * self.settings.character_time
        self._wait_until(now + sending + self.parameters.slot_time)
        return self._request

    def _wait_until(self, deadline: int) -> None:
        self.deadline = deadline
        self._latest = deadline + self._longest_frame + self.parameters.slot_time
