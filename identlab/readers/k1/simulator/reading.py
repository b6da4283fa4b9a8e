"""How a K1 gets from the antenna's field to a result (command manual, chapters 2 and 6.1).

A *reading* overlays 1, 2 or 4 telegrams (NRD). A *cycle* is one reading, or two that have to
agree (NID). A *process* repeats cycles until one succeeds or its trigger gives up.
"""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial

from stack.clock import Clock


class Field:
    """What is in front of the antenna."""

    def __init__(self) -> None:
        self.tag: str | None = None
        self.antenna_fault = False
        self.misreadings: deque[str | None] = deque()
        self._algo: int | None = None
        self._since = 0

    def enter(self, tag: str | None, algo: int | None, now: int) -> None:
        if (tag, algo) != (self.tag, self._algo):
            self.tag, self._algo, self._since = tag, algo, now

    def read(self, began: int, algo: int) -> str | None:
        """The outcome of a reading that ends now. The tag has to be there for all of it."""
        if self.antenna_fault:
            return None
        if self.misreadings:
            return self.misreadings.popleft()
        return self.tag if self._since <= began and self._algo in (None, algo) else None


class ReadingProcess:
    """Runs from its creation until it has called `on_result` or is stopped."""

    def __init__(
        self,
        clock: Clock,
        field: Field,
        parameters: Mapping[str, int],
        *,
        telegram_time: int,
        try_again: Callable[[], bool],
        on_result: Callable[[str | None], None],
    ) -> None:
        self._clock = clock
        self._field = field
        self._parameters = parameters
        self._telegram_time = telegram_time
        self._try_again = try_again
        self._on_result = on_result
        self._stopped = False
        self._begin_reading(None)

    def stop(self) -> None:
        self._stopped = True

    def _begin_reading(self, to_confirm: str | None) -> None:
        now, duration = self._clock.now, self._telegram_time << self._parameters["NRD"]
        self._clock.call_at(now + duration, partial(self._end_reading, now, to_confirm))

    def _end_reading(self, began: int, to_confirm: str | None) -> None:
        if self._stopped:
            return
        tag = self._field.read(began, self._parameters["ALGO"])
        if tag and not to_confirm and self._parameters["NID"]:
            self._begin_reading(tag)
        elif tag and to_confirm in (None, tag):
            self._on_result(tag)
        elif self._try_again():
            self._begin_reading(None)
        else:
            self._on_result(None)
