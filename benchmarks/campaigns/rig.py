"""What a campaign needs of a reader: jobs that can be judged, and a record of the faults."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import Any, NamedTuple

from identlab import Plant
from stack.faults import Fault
from stack.link import Link
from stack.trace import Kind, Record


@dataclass
class Job:
    """If it ends Done, `claim()` has to be something that `truth()` was while it ran."""

    block: Any  # an ExecuteBlock, or what stands in for one
    claim: Callable[[], object]
    truth: Callable[[], object]
    inputs: dict[str, Any] = field(default_factory=dict)
    orders: Sequence[Hashable] = ()  # the commands that it may run, harmless queries aside
    steps: int = 1  # each has the time-out to itself


class Damage(NamedTuple):
    sent: bytes
    arrived: bytes


class Rig(ABC):
    """One plant with one line, set up as the seed chooses."""

    reader: Any  # the one that the next job is for
    timeouts_ms: Sequence[int] = (300, 1000, 2000)
    repeats_per_fault = 0  # how often the protocol may run a command again for each fault
    recovery_ms = 5000
    echoes: Sequence[str] = ("none", "none", "none", "whole", "cut-short")  # of the adapter
    has_loose_contacts = True  # short cuts, which can take bytes out of the middle of a frame
    repeats_show = True  # the reader or the PLC gets what the line repeats a second time

    def __init__(self, seed: int, scans_ms: Sequence[int] = (10, 20, 50, 100)) -> None:
        self.random = Random(f"{type(self).__name__}/{seed}")
        self.plant = Plant(self.random.choice(scans_ms), seed=seed)
        self.plant.use_quirks("random")
        self.duplicates = 0  # that the line has made since it was last quiet after a round
        self.faults = 0  # that have struck, a tag that left included
        self.copies = 0  # of commands, which reached the reader without the PLC sending them
        self.damage: list[Damage] = []  # in this job
        self._sent, self._times = b"", 1
        self.plant.trace.listeners.append(self._note)

    @property
    def devices(self) -> list[Any]:
        return [reader.device for reader in self.plant.readers.values()]

    @abstractmethod
    def new_tag(self) -> None:
        """Put a tag in the field that has never been there."""

    @abstractmethod
    def choose_job(self) -> Job: ...

    def is_undetectable(self, job: Job) -> bool:
        """Whether other bytes arrived than were sent, which are valid and explain the result."""
        return False

    @property
    def link(self) -> Link[Any, Any]:
        link: Link[Any, Any] = getattr(self.reader.channel, "line", self.reader.channel)._link
        return link

    def has_unannounced_duplicate(self) -> bool:
        """Whether the line has delivered something twice, with no sign before the link answered."""
        return self.repeats_show and self.duplicates > 0 and self._answered_unwarned

    def is_quiet(self) -> bool:
        """Whether no answer is on its way."""
        return not self.reader.line.bursts

    def take_commands(self) -> Iterator[Hashable]:
        """Those that have run since the last call."""
        for device in self.devices:
            while device.commands:
                yield device.commands.popleft()

    def is_forged(self, command: Hashable) -> bool:
        """Whether damage that the reader cannot see has made this command out of another."""
        return False

    def begin_job(self) -> None:
        self.damage.clear()
        self._answered_unwarned = False
        link = self.link

        def finish(answer: object) -> None:
            self._answered_unwarned |= not link.met_duplicate
            Link._finish(link, answer)

        vars(link)["_finish"] = finish

    def plan_faults(self) -> None:
        random, now = self.random, self.plant.now_ms
        dice = random.random()
        if dice < 0.12:
            self.plant.at(now + random.randrange(100), self._take_tag)
            return
        if dice < 0.2 and self.has_loose_contacts:
            cut = partial(self.reader.line.cut, random.randint(1, 10))
            self.plant.at(now + random.uniform(0, 50), cut)
        skip = self._transmissions_to_spare()
        for _ in range(random.choice((1, 1, 2))):
            fault = random.choice(list(Fault))
            self._place(
                partial(
                    self.reader.line.inject,
                    fault,
                    count=random.choice((1, 1, 1, 2, 4)),
                    skip=skip,
                    duration_ms=random.choice((5, 30, 120, 250, 400)),
                    station=self.reader.device if fault is Fault.POWER_CYCLE else None,
                )
            )

    def stop_faults(self) -> None:
        """Returns when the power is back and the late bytes have arrived."""
        self.plant.run_for(100)  # for those that are planned
        self.reader.line.mend()
        for device in self.devices:
            device.power_on()
        self.plant.run_for(100)
        self._await_late_bytes()

    def _await_late_bytes(self) -> None:
        if bursts := self.reader.line.bursts:
            self.plant.run_for(max(burst.end for burst in bursts) / 1e6 - self.plant.now_ms)

    def use_any_adapter(self) -> None:
        echo = self.random.choice(self.echoes)
        batch_ms = self.random.choice((0, 0, 0, 16))
        if echo != "none" or batch_ms:
            self.reader.line.use_adapter(echo=echo, batch_ms=batch_ms)

    def _transmissions_to_spare(self) -> int:
        return self.random.randrange(5)

    def _place(self, inject: Callable[[], None]) -> None:
        inject()

    def _take_tag(self) -> None:
        self.faults += 1
        self.reader.device.remove()

    def _count_copies(self, fault: Record) -> None:
        self.duplicates += fault.fields["fault"] == Fault.REPEAT
        is_copy = (fault.fields["fault"], fault.fields.get("sender")) == (Fault.REPEAT, "plc")
        if is_copy and self.repeats_show:
            self.copies += self._times
            self._times *= 2

    def _note(self, record: Record) -> None:
        data = record.fields.get("data")
        if record.kind is Kind.BYTES and isinstance(data, bytes):
            self._sent, self._times = data, 1
        elif record.kind is Kind.FAULT and record.fields["fault"] != "mended":
            self.faults += 1
            self._count_copies(record)
            if isinstance(data, bytes) and data != self._sent:
                self.damage.append(Damage(self._sent, data))
