"""Virtual time, which jumps from event to event, or keeps pace with the wall clock."""

import time
from collections.abc import Callable
from contextlib import suppress
from heapq import heappop, heappush
from itertools import count
from queue import Empty, Queue

from stack.units import MS, NEVER, SECOND

Action = Callable[[], object]

_LONGEST_WAIT = 100 * MS  # Windows does not deliver Ctrl-C during a wait


class Clock:
    """Runs actions in the order of their times, and those of one time in the order given."""

    def __init__(self) -> None:
        self.now = 0
        self._events: list[tuple[int, int, Action]] = []
        self._order = count()
        self._running = False
        # Not SimpleQueue: when a signal meets its time-out, it can wait for ever.
        self._posted: Queue[Action] = Queue()
        self._wall_origin: int | None = None

    @property
    def realtime(self) -> bool:
        return self._wall_origin is not None

    @property
    def next_event(self) -> int:
        return self._events[0][0] if self._events else NEVER

    def keep_real_time(self) -> None:
        """From now on, never run ahead of the wall clock."""
        if self._wall_origin is None:
            self._wall_origin = time.perf_counter_ns() - self.now

    def wall_time(self) -> int:
        """The true time, which `now` lags while the program is busy. In virtual time, `now`."""
        if self._wall_origin is None:
            return self.now
        return time.perf_counter_ns() - self._wall_origin

    def call_at(self, when: int, action: Action) -> None:
        """Run `action` at `when`, or as soon as possible if that has passed."""
        heappush(self._events, (when if when > self.now else self.now, next(self._order), action))

    def call_later(self, delay: int, action: Action) -> None:
        self.call_at(self.now + delay, action)

    def post(self, action: Action) -> None:
        """Hand over an action from another thread, in real time. Nothing else is thread-safe."""
        self._posted.put(action)

    def run_until(self, end: int) -> None:
        """Run everything that is due up to and including `end`."""
        if self._wall_origin is None:
            self._advance(end)
            return
        while self.now < end:
            wait = min(max(0, min(self.next_event, end) - self.wall_time()), _LONGEST_WAIT)
            posted = []
            with suppress(Empty):
                posted.append(self._posted.get(timeout=wait / SECOND))
            posted += [self._posted.get() for _ in range(self._posted.qsize())]
            self._advance(min(self.wall_time(), end))
            for action in posted:
                action()

    def replay(self, start: int, action: Action) -> None:
        """Run `action` as if it were `start`, and whatever it sets off up to the present."""
        now, events, running = self.now, self._events, self._running
        self.now, self._events = start, []
        action()
        # The action that is running was planned earlier, so it comes before others of its time.
        self._advance(now - 1 if running else now)
        for event in self._events:
            heappush(events, event)
        self.now, self._events, self._running = now, events, running

    def _advance(self, end: int) -> None:
        events, self._running = self._events, True
        while events and events[0][0] <= end:
            self.now, _, action = heappop(events)
            action()
        self._running = False
        if end > self.now:
            self.now = end
