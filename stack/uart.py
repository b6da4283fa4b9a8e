"""One end of a serial line, with no protocol."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from specs.status import Failure
from stack.machine import LineSettings, Machine
from stack.units import NEVER


class Uart(Machine):
    """Sends one piece at a time, so that the rest is still there to be lost with the power."""

    def __init__(self, settings: LineSettings, on_data: Callable[[bytes], None]) -> None:
        super().__init__(settings)
        self.backlog = 0  # bytes that wait to be sent
        self.outage: Failure | None = None
        self._on_data = on_data
        self._queue: deque[bytes | LineSettings] = deque()
        self._busy_until = 0

    def send(self, data: bytes) -> None:
        self._queue.append(data)
        self.backlog += len(data)
        self.wake()

    def change_baud(self, baud: int) -> None:
        """After what waits has gone out."""
        self._queue.append(replace(self.settings, baud=baud))
        self.wake()

    def clear(self) -> None:
        self._queue.clear()
        self.backlog = 0

    def receive(self, data: bytes, now: int) -> None:
        self._on_data(data)

    def poll(self, now: int) -> bytes:
        data = b""
        while self._queue and now >= self._busy_until and not data:
            piece = self._queue.popleft()
            if isinstance(piece, LineSettings):
                self.settings = piece
            else:
                data = piece
                self.backlog -= len(data)
                self._busy_until = now + len(data) * self.settings.character_time
        self.deadline = self._busy_until if self._queue else NEVER
        return data

    def line_lost(self, failure: Failure) -> None:
        self.outage = failure

    def line_restored(self) -> None:
        self.outage = None
