"""Makes a simulated reader late. What it says keeps its order."""

from collections import deque
from collections.abc import Callable


class Backlog:
    def __init__(self, deliver: Callable[[bytes], object]) -> None:
        self._deliver = deliver
        self._waiting: deque[bytes] = deque()
        self._is_first: Callable[[bytes], object] | None = None

    def begin_with(self, matching: Callable[[bytes], object]) -> None:
        """Keep the next thing of this kind, and all that follows it."""
        self._is_first = matching

    def keeps(self, data: bytes) -> bool:
        if self._is_first and self._is_first(data):
            self._waiting.append(data)
            self._is_first = bool
            return True
        return False

    def release_one(self) -> None:
        if self._waiting:
            self._deliver(self._waiting.popleft())

    def release(self) -> None:
        self._is_first = None
        while self._waiting:
            self.release_one()
