"""What all drivers share: polling a machine on time."""

from abc import ABC, abstractmethod

from stack.clock import Clock
from stack.machine import Machine
from stack.units import NEVER


class Driver(ABC):
    """Polls a machine at its deadlines. Subclasses carry the bytes."""

    def __init__(self, clock: Clock, name: str, machine: Machine) -> None:
        self.clock = clock
        self.name = name
        self.machine = machine
        # Alarms are never cancelled. A new one is set only if it is the earliest, so they
        # ring in the reverse order of this list.
        self._later_alarms: list[int] = []
        self.alarm = NEVER
        self._bell = self._ring  # bound once
        machine.on_wake = self.set_alarm
        self.set_alarm()

    def replace(self, machine: Machine) -> None:
        """Drive another machine from now on."""
        self.machine.on_wake = lambda: None
        self.machine, machine.on_wake = machine, self.set_alarm
        self.set_alarm()

    def set_alarm(self) -> None:
        deadline = self.machine.deadline
        if deadline < self.alarm:
            self._later_alarms.append(self.alarm)
            self.alarm = deadline
            self.clock.call_at(deadline, self._bell)

    def _ring(self) -> None:
        self.alarm = self._later_alarms.pop()
        if self.machine.deadline <= self.clock.now:
            self._poll()
        if (deadline := self.machine.deadline) < self.alarm:  # `set_alarm`, without its call
            self._later_alarms.append(self.alarm)
            self.alarm = deadline
            self.clock.call_at(deadline, self._bell)

    @abstractmethod
    def _poll(self) -> None:
        """Hand over what has arrived, poll the machine and send its bytes."""
