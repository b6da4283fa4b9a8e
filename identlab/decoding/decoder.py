"""What all decoders share: a buffer for each sender, and the offset and time of each byte.

A decoder gives the same items however its input is cut into pieces, and each byte that it was fed
belongs to exactly one of them. It looks ahead by no more than its window.
"""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from identlab.decoding.items import Item, Sender
from stack.machine import LineSettings
from stack.units import MS

_PIECE = 65_536


class _Mark(NamedTuple):
    """Where a piece that was fed begins."""

    position: int  # among the bytes of its sender
    offset: int  # among all bytes
    time: int | None


class _Buffer:
    def __init__(self) -> None:
        self.pending = bytearray()
        self.position = 0
        self.marks: deque[_Mark] = deque()

    def remove(self, item: Item, sender: Sender | None) -> Item:
        """Take the item's bytes from the front, and give it their place."""
        marks = self.marks
        while len(marks) > 1 and marks[1].position <= self.position:
            marks.popleft()
        offset = marks[0].offset + self.position - marks[0].position
        size = item.size
        del self.pending[:size]
        self.position += size
        return item.placed(offset, marks[0].time, sender or item.sender, item.line)


class TextProtocol(NamedTuple):
    """What tells a device's own text from hex, where a capture could be either."""

    device: str
    knows: Callable[[bytes], bool]  # whether the manual has this line, given without its CR
    byte: re.Pattern[bytes]  # any that it may send


class Decoder(ABC):
    WINDOW: int  # the most bytes that `next_item` needs to see
    SETTINGS = LineSettings(9600)  # of its line, as devices leave the factory
    TEXT: TextProtocol | None = None
    OPTIONAL_CHECKSUM = False  # then it takes the argument `checksum`
    TAKES_TURNS = True  # one sender's bytes end the other's telegram
    SILENCE: int | None = 500 * MS  # so does a pause that no adapter explains
    EVENTS: tuple[str, ...] = ()  # that its items count for their station

    def __init__(self) -> None:
        self._buffers: dict[Sender | None, _Buffer] = {}
        self._fed = 0
        self._last_sender: Sender | None = None
        self._last_time: int | None = None

    def feed(
        self, data: bytes, time: int | None = None, sender: Sender | str | None = None
    ) -> list[Item]:
        """The items that are certain now. `time` is in nanoseconds."""
        sender = sender if sender is None or isinstance(sender, Sender) else Sender(sender)
        if not data:
            return []
        items = self._flush() if self._interrupts(time, sender) else []
        buffer = self._buffers.get(sender) or self._buffers.setdefault(sender, _Buffer())
        buffer.marks.append(_Mark(buffer.position + len(buffer.pending), self._fed, time))
        buffer.pending += data
        self._fed += len(data)
        self._last_sender, self._last_time = sender, time
        items += self._drain(buffer, sender, ended=False)
        return items

    def wait_until(self, time: int) -> list[Item]:
        """Nothing has come up to this time."""
        return self._flush() if self._interrupts(time, self._last_sender) else []

    def finish(self) -> list[Item]:
        """The capture has ended: the items that were held back."""
        return self._flush()

    def decode(self, data: bytes, sender: Sender | str | None = None) -> Iterator[Item]:
        """The items of a whole capture."""
        for start in range(0, len(data), _PIECE):
            yield from self.feed(data[start : start + _PIECE], sender=sender)
        yield from self.finish()

    @abstractmethod
    def next_item(self, data: bytes, sender: Sender | None, final: bool) -> Item | None:
        """The item at the start of `data`, or None to wait for more, unless that is `final`."""

    def consequences(self, item: Item) -> Iterable[Item]:
        """An item that has its place, and what follows from it."""
        return (item,)

    def _interrupts(self, time: int | None, sender: Sender | None) -> bool:
        if self.TAKES_TURNS and sender is not self._last_sender:
            return True
        if time is None or self._last_time is None or self.SILENCE is None:
            return False
        return time - self._last_time > self.SILENCE

    def _flush(self) -> list[Item]:
        buffers = self._buffers.items()
        return [item for sender, each in buffers for item in self._drain(each, sender, ended=True)]

    def _drain(self, buffer: _Buffer, sender: Sender | None, *, ended: bool) -> Iterator[Item]:
        while buffer.pending:
            data = bytes(buffer.pending[: self.WINDOW])
            item = self.next_item(data, sender, ended or len(data) == self.WINDOW)
            if item is None:
                return
            yield from self.consequences(buffer.remove(item, sender))
