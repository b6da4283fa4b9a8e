"""Skips the cycles of a virtual PROFIBUS in which nothing can change.

When a whole cycle has changed nothing, the master rests. Whatever could end that calls `wake`
*before* it changes anything. Whole cycles are then counted off, and the last ones are run for
real in the past, so the bus is exactly where it would have been, down to the byte on the wire.
"""

from profibus.mailbox_reader import MailboxReader
from profibus.master import ANNOUNCE_EVERY, DpMaster
from profibus.responder import Responder
from profibus.station import Station
from stack.line import Line
from stack.units import NEVER


class IdleSkipper:
    def __init__(self, line: Line, master: DpMaster, responder: Responder) -> None:
        self.skipped = 0  # cycles
        self._line = line
        self._clock = line.clock
        self._master = master
        self._responder = responder
        self._began = NEVER  # the last cycle
        self._was_steady = False  # at that time, and ever since
        self._resting_since = NEVER
        self._cycle_time = 0
        self._replaying = False
        master.may_rest = self._may_rest
        master.before_change = line.before_change = responder.before_change = self.wake

    @property
    def is_resting(self) -> bool:
        return self._resting_since != NEVER

    def wake(self) -> None:
        self._was_steady = False
        if self._resting_since == NEVER:
            return
        began, self._resting_since = self._resting_since, NEVER
        cycles = self._cycles_to_skip(self._clock.now - began)
        duration = self._duration(cycles)
        self.skipped += cycles

        def resume() -> None:
            self._began = self._clock.now
            self._responder.resume(duration)
            self._master.resume(cycles)

        self._replaying = True
        self._clock.replay(began + duration, resume)
        self._replaying = False

    def _may_rest(self) -> bool:
        master, now = self._master, self._clock.now
        began, self._began = self._began, now
        if self._replaying or not self._is_steady():
            self._was_steady = False
            return False
        was_steady, self._was_steady = self._was_steady, True
        if master.cycles % ANNOUNCE_EVERY == 0:
            return False
        if was_steady:
            self._cycle_time = now - began
        # A cycle with a retry or a diagnosis has another length, and a plain one has to follow it.
        if now - began != self._cycle_time or self._cycle_time <= master.min_cycle:
            return False
        longest_cycle = self._cycle_time + master.announcement_time
        if any(0 < slave.watchdog <= longest_cycle for slave in self._responder.slaves.values()):
            return False
        self._resting_since = now
        self._responder.suspend()
        return True

    def _is_steady(self) -> bool:
        stations = self._master.stations
        return (
            self._line.is_plain()
            and len(stations) == len(self._responder.slaves) > 0  # or the GAP would answer
            and all(map(self._has_settled, stations))
        )

    def _has_settled(self, station: Station) -> bool:
        slave = self._responder.slaves.get(station.address)
        if slave is None or not (station.is_steady and slave.is_steady):
            return False
        mailbox = slave.application
        if not isinstance(mailbox, MailboxReader) or not mailbox.is_idle:
            return False
        station.before_change = slave.before_change = mailbox.before_change = self.wake
        return mailbox.read_inputs() == station.inputs

    def _cycles_to_skip(self, elapsed: int) -> int:
        """An even number, which leaves every FCB as it is. At most one more fits into `elapsed`."""
        per_round = ANNOUNCE_EVERY * self._cycle_time + self._master.announcement_time
        cycles = elapsed * ANNOUNCE_EVERY // per_round + 1
        while cycles and self._duration(cycles) > elapsed:
            cycles -= 1
        return cycles // 2 * 2

    def _duration(self, cycles: int) -> int:
        done = self._master.cycles
        announcements = (done + cycles) // ANNOUNCE_EVERY - done // ANNOUNCE_EVERY
        return cycles * self._cycle_time + announcements * self._master.announcement_time
