"""The habits of USB serial adapters, for a virtual line."""

from random import Random
from typing import Literal, get_args

from stack.machine import Machine
from stack.units import NEVER

Echo = Literal["none", "whole", "cut-short"]


class Adapter(Machine):
    """Wraps a machine: echoes what it sends, and hands it bytes only every `batch` (0: at once)."""

    def __init__(self, inner: Machine, echo: Echo, batch: int, random: Random) -> None:
        if echo not in get_args(Echo):
            raise ValueError(f"echo is one of {', '.join(get_args(Echo))}, not {echo!r}")
        if batch < 0:
            raise ValueError("batch_ms is at least 0")
        super().__init__(inner.settings)
        self._echo = echo
        self._batch = batch
        self._random = random
        self._held: list[tuple[int, bytes]] = []  # with the time at which each is handed over
        self._sending_until = 0
        self.wrap(inner)

    def wrap(self, inner: Machine) -> None:
        self._inner, self.deadline = inner, inner.deadline
        inner.on_wake = self.wake

    def receive(self, data: bytes, now: int) -> None:
        if self._inner.plugged:
            self._hold(data, now)
        self._plan()

    def poll(self, now: int) -> bytes:
        due = b"".join(data for when, data in self._held if when <= now)
        if due:
            self._held = [each for each in self._held if each[0] > now]
            self._inner.receive(due, now)
        data = self._inner.poll(now) if self._inner.deadline <= now else b""
        data = data if self._inner.plugged else b""
        self.settings = self._inner.settings
        if data and self._echo != "none":
            start, step = max(now, self._sending_until), self.settings.character_time
            self._sending_until = start + len(data) * step
            size = len(data) if self._echo == "whole" else self._random.randrange(len(data))
            for index in range(size):
                self._hold(data[index : index + 1], start + (index + 1) * step)
        self._plan()
        return data

    def _hold(self, data: bytes, arrival: int) -> None:
        self._held.append((arrival + -arrival % self._batch if self._batch else arrival, data))
        self._held.sort(key=lambda each: each[0])

    def _plan(self) -> None:
        self.deadline = min(self._inner.deadline, self._held[0][0] if self._held else NEVER)
