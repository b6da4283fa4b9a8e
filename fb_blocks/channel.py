"""A channel lets several blocks share one reader: one job at a time, served in order.

A job is written as a generator. Each `yield` ends its share of a scan, so it reads like a
step chain and never waits. It fails by raising Failure.
"""

from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from fb_blocks.plc import Plc
from specs.status import Failure, Status
from stack.link import A, Link, Q
from stack.units import MS, NEVER

DEFAULT_TIMEOUT_MS = 5000

T = TypeVar("T")
Steps = Generator[None, None, T]


class _Pending(Protocol[T]):
    answer: T | None
    failure: Failure | None


def answer_of(call: _Pending[T], cancel: Callable[[Any], None]) -> Steps[T]:
    """Wait for it. However the job ends, the call is cancelled."""
    try:
        while call.answer is None:
            if call.failure is not None:
                raise call.failure
            yield
        return call.answer
    finally:
        cancel(call)


@dataclass(eq=False)
class _Ticket:
    holder: str
    expires: int


class Channel:
    """The queue. A subclass adds the way to the reader."""

    def __init__(self, plc: Plc, name: str) -> None:
        self.plc = plc
        self.name = name
        self._queue: deque[_Ticket] = deque()
        self._running: _Ticket | None = None  # whose steps are being run right now

    def job(self, holder: str, steps: Steps[T], timeout_ms: int) -> Steps[T]:
        """Wait for the channel, then run `steps`. The time-out covers both; 0 means none.

        A job that another one starts is a part of it, and does not wait.
        """
        expires = self.plc.now + timeout_ms * MS if timeout_ms else NEVER
        outer = self._running
        ticket = outer or _Ticket(holder, expires)
        if outer is None:
            self._queue.append(ticket)
        try:
            while True:
                if self._first() is ticket:
                    before, self._running = self._running, ticket
                    try:
                        next(steps)
                    except StopIteration as end:
                        result: T = end.value
                        return result
                    finally:
                        self._running = before
                if self.plc.now >= expires:
                    raise self._timeout(ticket, timeout_ms)
                yield
        finally:
            steps.close()
            if outer is None and ticket in self._queue:
                self._queue.remove(ticket)

    def outage(self) -> Failure | None:
        """Why the reader is out of reach, if that is known."""
        return None

    def _explain_timeout(self) -> Failure | None:
        return None

    def _in_turn(self, steps: Steps[T]) -> Steps[T]:
        """Outside a job, `steps` are one of their own: they would upset another block's."""
        return steps if self._running else self.job(self.name, steps, DEFAULT_TIMEOUT_MS)

    def _first(self) -> _Ticket | None:
        # A block that is no longer called must not hold up the others for ever.
        while len(self._queue) > 1 and self._queue[0].expires < self.plc.now:
            self._queue.popleft()
        return self._queue[0] if self._queue else None

    def _timeout(self, ticket: _Ticket, timeout_ms: int) -> Failure:
        first = self._first()
        if outage := self.outage():
            return outage
        if first is not None and first is not ticket:
            text = f"{first.holder} still had the channel after {timeout_ms} ms"
            return Failure(Status.CHANNEL_BUSY, text)
        cause = self._explain_timeout()
        if cause is None:
            return Failure(Status.TIMEOUT, f"the job took more than its {timeout_ms} ms")
        return Failure(cause.status, f"after {timeout_ms} ms, {cause.message}")


class LinkChannel(Channel, Generic[Q, A]):
    """A channel whose link takes each question to the reader."""

    def __init__(self, plc: Plc, name: str, link: Link[Q, A]) -> None:
        super().__init__(plc, name)
        self._link = link

    def outage(self) -> Failure | None:
        return self._link.outage

    def _explain_timeout(self) -> Failure | None:
        return self._link.explain_timeout()

    def _ask(self, question: Q) -> Steps[A]:
        """Within a job: ask the reader, and return its answer."""
        call = self._link.ask(question, self._running.expires if self._running else NEVER)
        return (yield from answer_of(call, self._link.cancel))
