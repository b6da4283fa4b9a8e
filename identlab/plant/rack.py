"""What is wired to a PLC: its buses and readers, and the settings that apply to them all."""

from collections.abc import Callable
from typing import Any, TypeVar

from identlab.plant.bench import Bench
from identlab.plant.quirks import Quirks
from identlab.plant.wired import Bus, Reader
from profibus.mailbox_reader import MailboxReader, ReaderBehaviour
from stack.faults import Fault

B = TypeVar("B", bound=Bus)


class Rack:
    def __init__(self, bench: Bench, *, skips_idle_cycles: bool) -> None:
        self.bench = bench
        self.skips_idle_cycles = skips_idle_cycles
        self.readers: dict[str, Any] = {}  # by name
        self.buses: list[Bus] = []
        self._names: set[str] = set()
        self._fault_rates: list[tuple[Fault, float]] = []
        self._behaviour = ReaderBehaviour()
        self._mailboxes: list[MailboxReader] = []
        self._quirks: Quirks = {}

    def name(self, name: str | None, default: str) -> str:
        """A name that is unique in this plant, for traces and messages."""
        if name in self._names:
            raise ValueError(f"the plant already has something named {name!r}")
        number = 1
        while name is None or name in self._names:
            name = default if number == 1 else f"{default}#{number}"
            number += 1
        self._names.add(name)
        return name

    def bus(self, kind: type[B], bus: B | None, port: str | None, add: Callable[[], B]) -> B:
        """`bus`, or the one at `port`, or else the first of its kind. `add` makes a missing one."""
        if bus is not None and port is not None:
            raise ValueError("give a bus or a port, not both")
        buses = (each for each in self.buses if isinstance(each, kind))
        return bus or next((each for each in buses if port in (None, each.port)), None) or add()

    def register(self, reader: Reader[Any]) -> None:
        self.readers[reader.name] = reader
        self._give_quirks(reader)
        for fault, rate in self._fault_rates:
            self._inject(reader, fault, rate)

    def register_mailbox(self, mailbox: MailboxReader) -> None:
        """One that was given no behaviour of its own."""
        mailbox.adopt(self._behaviour)
        self._mailboxes.append(mailbox)

    def use_behaviour(self, behaviour: ReaderBehaviour) -> None:
        for mailbox in self._mailboxes:
            if mailbox.behaviour is self._behaviour:
                mailbox.adopt(behaviour)
        self._behaviour = behaviour

    def use_quirks(self, quirks: Quirks) -> None:
        self._quirks = quirks
        for reader in self.readers.values():
            self._give_quirks(reader)

    def _give_quirks(self, reader: Reader[Any]) -> None:
        if reader.simulated and self._quirks:
            reader.device.use_quirks(self._quirks)

    def inject_everywhere(self, fault: Fault, rate: float) -> None:
        self._fault_rates.append((fault, rate))
        for reader in self.readers.values():
            self._inject(reader, fault, rate)

    def _inject(self, reader: Reader[Any], fault: Fault, rate: float) -> None:
        if not reader.simulated:
            return
        simulated = (each for each in self.readers.values() if each.simulated)
        if fault is Fault.POWER_CYCLE:
            reader.line.inject(fault, rate=rate, station=reader.device)
        elif reader is next(each for each in simulated if each.line is reader.line):
            reader.line.inject(fault, rate=rate)  # once for a bus, however many share it
