"""The FDL layer of passive stations."""

from functools import cache

from profibus.framer import Framer
from profibus.slave import DpSlave
from profibus.timing import BusParameters
from specs.fdl import BROADCAST, REQUEST_BIT, SD3, Frame, Service, Telegram, Token, cached_encode
from stack.machine import AddressFilter, Machine, Watched
from stack.units import AT_ONCE, NEVER

_FDL_STATUS = REQUEST_BIT | Service.FDL_STATUS
_MOST_FOREIGN = 256


class Responder(Machine, Watched, AddressFilter):
    """Puts any number of slaves on one line. Each frame is decoded once, however many they are."""

    def __init__(self, parameters: BusParameters) -> None:
        super().__init__(parameters.settings)
        self._framer = Framer(self.settings.character_time, parameters.frame_gap)
        self._bit_times = cache(self.settings.bit_times)
        self.slaves: dict[int, DpSlave] = {}
        self.foreign: set[bytes] = set()
        self.frames_heard = 0
        self._reply = b""
        self._reply_at = NEVER
        self._watchdogs_at = NEVER  # no watchdog expires before this

    def add(self, slave: DpSlave) -> None:
        if slave.address in self.slaves:
            raise ValueError(f"there is already a slave at address {slave.address}")
        self.before_change()
        self.slaves[slave.address] = slave
        self.foreign.clear()
        slave.count_frames, slave.woke_at = lambda: self.frames_heard, self.frames_heard

    def suspend(self) -> None:
        """Stop the watchdogs, while cycles that would feed them are skipped."""
        self.deadline = self._watchdogs_at = NEVER

    def resume(self, skipped_time: int) -> None:
        for slave in self.slaves.values():
            slave.watchdog_deadline = min(slave.watchdog_deadline + skipped_time, NEVER)
        self._watchdogs_at = AT_ONCE
        self.wake()

    def receive(self, data: bytes, now: int) -> None:
        before = self._framer.pending
        for request in self._framer.feed(data, now):
            self.frames_heard += 1
            if type(request) is not Frame or not request.fc & REQUEST_BIT:
                self._pass_over(request)
            elif slave := self.slaves.get(request.da):
                if not (slave.deaf_frames or slave.ignores_sd3) or self._hears(
                    slave, request, before + data
                ):
                    self._serve(slave, request, now)
            elif request.da == BROADCAST:
                for each in self.slaves.values():
                    if self._hears(each, request, before + data):
                        each.handle(request, now)
            else:
                self._pass_over(request)

    def _pass_over(self, telegram: Telegram) -> None:
        """The token and the polls of the GAP are half of all frames."""
        is_poll = type(telegram) is Frame and telegram.fc == _FDL_STATUS
        if (is_poll or type(telegram) is Token) and len(self.foreign) < _MOST_FOREIGN:
            self.foreign.add(cached_encode(telegram))

    def _hears(self, slave: DpSlave, request: Frame, raw: bytes) -> bool:
        if slave.ignores_sd3 and (frame := cached_encode(request))[0] == SD3 and frame in raw:
            return False
        return self.frames_heard - slave.woke_at > slave.deaf_frames

    def _serve(self, slave: DpSlave, request: Frame, now: int) -> None:
        reply = slave.handle(request, now)
        if reply is not None:
            self._reply = cached_encode(reply)
            self._reply_at = now + self._bit_times(slave.min_tsdr)
        if slave.watchdog_deadline < self._watchdogs_at:
            self._watchdogs_at = slave.watchdog_deadline
        if slave.address != request.da:
            self._move(slave, request.da)
        is_reply_first = self._reply_at < self._watchdogs_at
        self.deadline = self._reply_at if is_reply_first else self._watchdogs_at

    def _move(self, slave: DpSlave, old_address: int) -> None:
        if slave.address in self.slaves:
            slave.address = old_address  # two on one address are beyond this simulation
        else:
            self.slaves[slave.address] = self.slaves.pop(old_address)
            self.foreign.clear()

    def poll(self, now: int) -> bytes:
        reply = b""
        if now >= self._reply_at:
            reply, self._reply_at = self._reply, NEVER
            if now < self._watchdogs_at:
                self.deadline = self._watchdogs_at
                return reply
        if now >= self._watchdogs_at:
            for slave in self.slaves.values():
                slave.check_watchdog(now)
            self._watchdogs_at = min(slave.watchdog_deadline for slave in self.slaves.values())
        self.deadline = min(self._reply_at, self._watchdogs_at)
        return reply
