"""A reader's share of what `identlab run` does without a program: tell each pass of a tag, once.

It stores nothing in a reader or on a carrier, and sets no output.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fb_blocks.channel import Steps
from identlab.plant.bare import BarePlant
from specs.status import Status


class Event(NamedTuple):
    """A `tag`, the `data` of a carrier, an error, or with none of them the end of an error."""

    time_ms: int
    reader: str
    status: Status = Status.OK
    message: str = ""
    tag: str = ""
    data: bytes = b""


class Log:
    """One reader's events."""

    def __init__(self, plant: BarePlant, reader: Any, tell: Callable[[Event], None]) -> None:
        self.failing = self.has_worked = False
        self._plant = plant
        self.reader = reader
        self._tell = tell

    def read(self, *, tag: str = "", data: bytes = b"") -> None:
        self.works()
        self._tell(Event(self._plant.now_ms, self.reader.name, tag=tag, data=data))

    def fails(self, status: Status, message: str) -> None:
        if not self.failing:
            self.failing = True
            self._tell(Event(self._plant.now_ms, self.reader.name, status, message))

    def works(self) -> None:
        self.has_worked = True
        if self.failing:
            self.failing = False
            self._tell(Event(self._plant.now_ms, self.reader.name, message="works again"))


@dataclass(frozen=True)
class Part:
    """Each `yield` of `work` ends its share of a scan. `undo` runs likewise at the end."""

    work: Steps[None]
    undo: Steps[None] | None = None


@dataclass(frozen=True, kw_only=True)
class RestingPart(Part):
    rests_until: Callable[[], int]  # before this time, scans would do nothing for it


Program = Callable[[BarePlant, Sequence[Log]], Iterable[Part]]
"""Gets the logs of all readers of its class."""
