"""The inner parts of a virtual line. They run for every frame, and are written for speed."""

from abc import ABC, abstractmethod
from random import Random

from stack.clock import Clock
from stack.driver import Driver
from stack.machine import Machine


class Medium(ABC):
    """What taps and bursts need of their line."""

    def __init__(self, clock: Clock, random: Random, whole_frames: bool) -> None:
        self.clock = clock
        self.random = random
        self.whole_frames = whole_frames
        self.bursts: list[Burst] = []
        self.is_cut = False

    @abstractmethod
    def transmit(self, tap: "Tap", data: bytes) -> None: ...

    def deliver_arrived(self) -> None:
        for burst in self.bursts:
            burst.deliver_arrived()


class Tap(Driver):
    """A machine's connection to a line."""

    def __init__(self, line: Medium, name: str, machine: Machine) -> None:
        self.line = line
        self.others: list[Tap] = []
        self.busy_until = 0
        super().__init__(line.clock, name, machine)

    def _poll(self) -> None:
        line = self.line
        if line.bursts:
            line.deliver_arrived()
        if (data := self.machine.poll(self.clock.now)) and self.machine.plugged:
            line.transmit(self, data)


class Burst:
    """Bytes on their way, back to back."""

    __slots__ = ("character_time", "data", "delivered", "sender", "settings", "start")

    def __init__(self, sender: Tap, data: bytes, start: int) -> None:
        self.sender = sender
        self.settings = settings = sender.machine.settings
        self.character_time = settings.character_time
        self.data = data
        self.start = start
        self.delivered = 0

    @property
    def end(self) -> int:
        return self.start + len(self.data) * self.character_time

    def deliver_arrived(self) -> None:
        arrived = (self.sender.clock.now - self.start) // self.character_time
        if arrived > self.delivered and (data := self.data[self.delivered : arrived]):
            self.delivered += len(data)
            self._hand_over(data)

    def arrive(self) -> None:
        """Its next byte, or with whole frames its last, has ended."""
        line = self.sender.line
        if line.whole_frames and not self.delivered:
            self._hand_over(self.data)
        else:
            self.deliver_arrived()
            if self.delivered < len(self.data):
                count = len(self.data) if line.whole_frames else self.delivered + 1
                line.clock.call_at(self.start + count * self.character_time, self.arrive)
                return
        line.bursts.remove(self)

    def _hand_over(self, data: bytes) -> None:
        sender, sent_with = self.sender, self.settings
        if sender.line.is_cut or not sender.machine.plugged:
            return
        for tap in sender.others:
            machine = tap.machine
            if not machine.plugged:
                continue
            own = machine.settings
            if own is sent_with or (own.baud == sent_with.baud and own.parity == sent_with.parity):
                machine.receive(data, tap.clock.now)
            else:
                machine.receive(sender.line.random.randbytes(len(data)), tap.clock.now)
            if machine.deadline < tap.alarm:
                tap.set_alarm()
