"""A serial line in virtual time: bytes take as long as their baud rate and format say."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from random import Random

from stack.adapter import Adapter, Echo
from stack.clock import Clock
from stack.faults import Fault, Injection, Powered, spoil
from stack.machine import AddressFilter, Machine, Watched
from stack.tap import Burst, Medium, Tap
from stack.trace import Kind, Trace, Value
from stack.units import MS

_BYTES = Kind.BYTES  # looking up a member is slow


class Line(Medium, Watched):
    """Carries what one machine sends to all the others.

    On a `shared` line (RS-485) senders that overlap collide; otherwise (RS-232) each has a wire
    of its own. With `whole_frames`, bytes are handed over when their transmission ends, which is
    faster and makes no difference to a machine: one that is polled earlier first gets its share.
    """

    def __init__(
        self,
        clock: Clock,
        trace: Trace,
        name: str,
        *,
        seed: int = 0,
        shared: bool = False,
        whole_frames: bool = False,
        worth_tracing: Callable[[str, bytes], bool] | None = None,
    ) -> None:
        super().__init__(clock, Random(f"{seed}/{name}"), whole_frames)
        self.name = name
        self._trace = trace
        self._shared = shared
        self._worth_tracing = worth_tracing
        self._taps: list[Tap] = []
        self._injections: list[Injection] = []
        self._cuts = 0  # numbers the cuts, so that the end of one does not end a later one
        self._has_adapter = False
        self._filter = AddressFilter()

    def is_plain(self) -> bool:
        """Whether it is silent, has no faults, and joins just two machines directly."""
        busy = self.is_cut or self._injections or self.bursts or self._has_adapter
        return not busy and len(self._taps) == 2

    def attach(self, name: str, machine: Machine) -> None:
        self.before_change()
        new = Tap(self, name, machine)
        for tap in self._taps:
            tap.others.append(new)
            new.others.append(tap)
        self._taps.append(new)
        if isinstance(machine, AddressFilter):
            self._filter = machine

    def use_adapter(self, *, echo: Echo = "none", batch_ms: int = 0, sender: str = "plc") -> None:
        """Put a USB adapter between `sender` and the line."""
        self.before_change()
        tap, self._has_adapter = self._tap(sender), True
        tap.machine = Adapter(tap.machine, echo, batch_ms * MS, self.random)
        tap.machine.on_wake = tap.set_alarm

    def replace(self, sender: str, machine: Machine) -> None:
        """Put another machine in the place of a sender's, behind its adapter if it has one."""
        tap = self._tap(sender)
        if isinstance(tap.machine, Adapter):
            tap.machine.wrap(machine)
        else:
            tap.replace(machine)

    def inject(
        self,
        fault: Fault | str,
        *,
        count: int | None = None,
        rate: float | None = None,
        skip: int = 0,
        sender: str | None = None,
        matching: Callable[[bytes], bool] | None = None,
        duration_ms: int = 100,
        station: Powered | None = None,
    ) -> None:
        """Let a fault strike the next transmission, the next `count`, or each with a `rate`.

        `sender` and `matching` select transmissions, and the first `skip` of those are spared.
        `duration_ms` is the length of a delay, a cut, or the power cycle of `station`.
        """
        if fault not in tuple(Fault):
            raise ValueError(f"there is no fault {fault!r}; choose from {', '.join(Fault)}")
        if rate is not None and not 0 <= rate <= 1:
            raise ValueError(f"a rate is between 0 and 1, not {rate}")
        if (count is not None and count < 1) or skip < 0 or duration_ms < 0:
            raise ValueError("count is at least 1, and skip and duration_ms are at least 0")
        if sender is not None:
            self._tap(sender)
        if (fault == Fault.POWER_CYCLE) != (station is not None):
            raise ValueError("a power cycle, and no other fault, needs station=<simulated device>")
        if rate is None:
            rate, count = 1.0, count or 1
        self.before_change()
        self._injections.append(
            Injection(Fault(fault), count, rate, skip, sender, matching, duration_ms, station)
        )

    def cut(self, for_ms: int | None = None) -> None:
        """Let nothing through, until `mend` or for a time."""
        self.before_change()
        self.deliver_arrived()
        self.is_cut = True
        self._cuts += 1
        self._report(Fault.CUT)
        if for_ms is not None:
            self.clock.call_later(for_ms * MS, partial(self._reconnect, self._cuts))

    def mend(self) -> None:
        """End every fault."""
        self._injections.clear()
        self._reconnect(self._cuts)

    def _tap(self, name: str) -> Tap:
        for tap in self._taps:
            if tap.name == name:
                return tap
        senders = ", ".join(tap.name for tap in self._taps)
        raise ValueError(f"{self.name} has no sender {name!r}, only {senders}")

    def _reconnect(self, cut: int) -> None:
        if self.is_cut and cut == self._cuts:
            self.deliver_arrived()
            self.is_cut = False
            self._report("mended")

    def _report(self, fault: str, **details: Value) -> None:
        self._trace.add(self.clock.now, Kind.FAULT, self.name, fault=fault, **details)

    def transmit(self, tap: Tap, data: bytes) -> None:
        now, worth_tracing = self.clock.now, self._worth_tracing
        if worth_tracing and data in self._filter.foreign and self.is_plain():
            self._filter.frames_heard += 1
            tap.busy_until = now + len(data) * tap.machine.settings.character_time
            return
        if worth_tracing is None or worth_tracing(tap.name, data):
            self._trace.add(now, _BYTES, self.name, sender=tap.name, data=data)
        burst = Burst(tap, data, tap.busy_until if tap.busy_until > now else now)
        if self._injections:
            self._apply_faults(burst)
        tap.busy_until = end = burst.start + len(burst.data) * burst.character_time
        if self.bursts and self._shared:
            self._collide(burst)
        if burst.data:
            self.bursts.append(burst)
            first = end if self.whole_frames else burst.start + burst.character_time
            self.clock.call_at(first, burst.arrive)

    def _apply_faults(self, burst: Burst) -> None:
        sender, sent = burst.sender.name, burst.data
        for injection in self._injections:
            if not injection.strikes(sender, sent, self.random):
                continue
            fault = injection.fault
            if fault is Fault.CUT:
                self.cut(injection.duration_ms)
            elif injection.station is not None:
                self._report(fault)
                self.clock.call_later(
                    0, partial(injection.station.power_cycle, injection.duration_ms)
                )
            else:
                burst.start += injection.duration_ms * MS if fault is Fault.DELAY else 0
                burst.data = spoil(fault, burst.data, self.random)
                self._report(fault, sender=sender, data=burst.data)
        self._injections = [each for each in self._injections if each.remaining != 0]

    def _collide(self, burst: Burst) -> None:
        """Where two senders overlap, the receivers get one stream of rubbish."""
        for other in self.bursts:
            overlap = min(other.end, burst.end) - max(other.start, burst.start)
            if other.sender is burst.sender or overlap <= 0:
                continue
            step = other.character_time
            first = max(other.delivered, (burst.start - other.start) // step)
            last = min(len(other.data), -((other.start - burst.end) // step))
            rubbish = bytes(b ^ self.random.randrange(1, 256) for b in other.data[first:last])
            other.data = other.data[:first] + rubbish + other.data[last:]
            drowned = -((burst.start - other.end) // burst.character_time)
            burst.data = burst.data[drowned:]
            burst.start += drowned * burst.character_time
            self._report("collision", sender=burst.sender.name)
