"""Reads ports, and has no way to write to them. What the reader cannot take in time is counted."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, Self

from stack.errors import PortError
from stack.port import Endpoint

MOST_WAITING = 1_000_000  # bytes
_MOST_ARRIVALS = 50_000
_REOPEN_INTERVAL_S = 0.25


class Arrival(NamedTuple):
    time: int
    port: int  # its index
    data: bytes = b""
    gap: str = ""  # why bytes before it may be missing


class Sniffer:
    """Each port has a thread that does nothing but read, so that times are those of arrival."""

    def __init__(self, endpoints: Sequence[Endpoint]) -> None:
        self._start = time.perf_counter_ns()
        self._waiting: deque[Arrival] = deque()
        self._size = 0
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=self._read, args=each, daemon=True)
            for each in enumerate(endpoints)
        ]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()

    @property
    def now(self) -> int:
        return time.perf_counter_ns() - self._start

    def take(self, timeout_s: float) -> Arrival | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting, timeout_s):
                return None
            self._size -= len(self._waiting[0].data)
            return self._waiting.popleft()

    def _read(self, index: int, endpoint: Endpoint) -> None:
        while not self._closing.is_set():
            try:
                if data := endpoint.read():
                    self._add(index, data)
            except OSError as error:
                self._add(index, gap=f"the port {endpoint.name} failed ({error})")
                if self._reopen(endpoint):
                    self._add(index, gap=f"the port {endpoint.name} is open again")

    def _reopen(self, endpoint: Endpoint) -> bool:
        while not self._closing.wait(_REOPEN_INTERVAL_S):
            try:
                endpoint.reopen()
            except PortError:
                continue
            return True
        return False

    def _add(self, index: int, data: bytes = b"", gap: str = "") -> None:
        with self._changed:
            if self._size + len(data) > MOST_WAITING or len(self._waiting) >= _MOST_ARRIVALS:
                gap = f"this computer cannot keep up, and has dropped {self._size:,} bytes"
                self._waiting.clear()
                self._size = 0
            self._waiting.append(Arrival(self.now, index, data, gap))
            self._size += len(data)
            self._changed.notify()
