"""A serial line in virtual time: bytes take as long as their baud rate and format say."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from random import Random

from stack.adapter import Adapter, Echo
from stack.clock import Clock
from stack.driver import Driver
from stack.faults import Fault, Injection, Powered, spoil
from stack.machine import LineSettings, Machine, Watched
from stack.trace import Kind, Trace, Value
from stack.units import MS


@dataclass(slots=True, eq=False)
class _Burst:
    """Bytes on their way, back to back."""

    sender: _Tap
    settings: LineSettings
    data: bytes
    start: int
    delivered: int = 0

    @property
    def end(self) -> int:
        return self.start + len(self.data) * self.settings.character_time


class _Tap(Driver):
    """A machine's connection to a line."""

    def __init__(self, line: Line, name: str, machine: Machine) -> None:
        self.line = line
        self.busy_until = 0
        super().__init__(line.clock, name, machine)

    def _poll(self) -> None:
        line = self.line
        if line._bursts:
            line._deliver_arrived()
        data = self.machine.poll(self.clock.now)
        if data:
            line._transmit(self, data)


class Line(Watched):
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
        self.clock = clock
        self.name = name
        self._trace = trace
        self._random = Random(f"{seed}/{name}")
        self._shared = shared
        self._whole_frames = whole_frames
        self._worth_tracing = worth_tracing
        self._taps: list[_Tap] = []
        self._bursts: list[_Burst] = []
        self._injections: list[Injection] = []
        self._cuts = 0  # numbers the cuts, so that the end of one does not end a later one
        self._is_cut = self._has_adapter = False

    @property
    def is_plain(self) -> bool:
        """Whether it is silent, has no faults, and joins just two machines directly."""
        busy = self._is_cut or self._injections or self._bursts or self._has_adapter
        return not busy and len(self._taps) == 2

    def attach(self, name: str, machine: Machine) -> None:
        self.before_change()
        self._taps.append(_Tap(self, name, machine))

    def use_adapter(self, *, echo: Echo = "none", batch_ms: int = 0, sender: str = "plc") -> None:
        """Put a USB adapter between `sender` and the line."""
        self.before_change()
        tap, self._has_adapter = self._tap(sender), True
        tap.machine = Adapter(tap.machine, echo, batch_ms * MS, self._random)
        tap.machine.on_wake = tap.set_alarm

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
        self._deliver_arrived()
        self._is_cut = True
        self._cuts += 1
        self._report(Fault.CUT)
        if for_ms is not None:
            self.clock.call_later(for_ms * MS, partial(self._reconnect, self._cuts))

    def mend(self) -> None:
        """End every fault."""
        self._injections.clear()
        self._reconnect(self._cuts)

    def _tap(self, name: str) -> _Tap:
        for tap in self._taps:
            if tap.name == name:
                return tap
        senders = ", ".join(tap.name for tap in self._taps)
        raise ValueError(f"{self.name} has no sender {name!r}, only {senders}")

    def _reconnect(self, cut: int) -> None:
        if self._is_cut and cut == self._cuts:
            self._deliver_arrived()
            self._is_cut = False
            self._report("mended")

    def _report(self, fault: str, **details: Value) -> None:
        self._trace.add(self.clock.now, Kind.FAULT, self.name, fault=fault, **details)

    def _transmit(self, tap: _Tap, data: bytes) -> None:
        now, settings = self.clock.now, tap.machine.settings
        if self._worth_tracing is None or self._worth_tracing(tap.name, data):
            self._trace.add(now, Kind.BYTES, self.name, sender=tap.name, data=data)
        burst = _Burst(tap, settings, data, max(now, tap.busy_until))
        if self._injections:
            self._apply_faults(burst)
        tap.busy_until = burst.end
        if self._shared and self._bursts:
            self._collide(burst)
        if burst.data:
            self._bursts.append(burst)
            self._await_arrival(burst)

    def _apply_faults(self, burst: _Burst) -> None:
        sender, sent = burst.sender.name, burst.data
        for injection in self._injections:
            if not injection.strikes(sender, sent, self._random):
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
                burst.data = spoil(fault, burst.data, self._random)
                self._report(fault, sender=sender, data=burst.data)
        self._injections = [each for each in self._injections if each.remaining != 0]

    def _collide(self, burst: _Burst) -> None:
        """Where two senders overlap, the receivers get one stream of rubbish."""
        for other in self._bursts:
            overlap = min(other.end, burst.end) - max(other.start, burst.start)
            if other.sender is burst.sender or overlap <= 0:
                continue
            step = other.settings.character_time
            first = max(other.delivered, (burst.start - other.start) // step)
            last = min(len(other.data), -((other.start - burst.end) // step))
            rubbish = bytes(b ^ self._random.randrange(1, 256) for b in other.data[first:last])
            other.data = other.data[:first] + rubbish + other.data[last:]
            drowned = -((burst.start - other.end) // burst.settings.character_time)
            burst.data = burst.data[drowned:]
            burst.start += drowned * burst.settings.character_time
            self._report("collision", sender=burst.sender.name)

    def _await_arrival(self, burst: _Burst) -> None:
        count = len(burst.data) if self._whole_frames else burst.delivered + 1
        when = burst.start + count * burst.settings.character_time
        self.clock.call_at(when, partial(self._arrive, burst))

    def _arrive(self, burst: _Burst) -> None:
        self._deliver(burst)
        if burst.delivered < len(burst.data):
            self._await_arrival(burst)
        else:
            self._bursts.remove(burst)

    def _deliver_arrived(self) -> None:
        for burst in self._bursts:
            self._deliver(burst)

    def _deliver(self, burst: _Burst) -> None:
        now, sent_with = self.clock.now, burst.settings
        arrived = min(len(burst.data), (now - burst.start) // sent_with.character_time)
        if arrived <= burst.delivered:
            return
        data = burst.data[burst.delivered : arrived]
        burst.delivered = arrived
        if self._is_cut:
            return
        for tap in self._taps:
            if tap is not burst.sender:
                own = tap.machine.settings
                legible = own.baud == sent_with.baud and own.parity == sent_with.parity
                tap.machine.receive(data if legible else self._random.randbytes(len(data)), now)
                tap.set_alarm()
