"""A channel lets several blocks share one reader: one job at a time, served in order.

A job is written as a generator. Each `yield` ends its share of a scan, so it reads like a
step chain and never waits. It fails by raising Failure.
"""

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from fb_blocks.plc import Plc
from specs.status import Failure, Status
from stack.link import A, Link, Q
from stack.units import MS, NEVER

T = TypeVar("T")
Steps = Generator[None, None, T]


@dataclass(eq=False)
class _Ticket:
    holder: str
    expires: int


class Channel(Generic[Q, A]):
    def __init__(self, plc: Plc, name: str, link: Link[Q, A]) -> None:
        self.plc = plc
        self.name = name
        self._link = link
        self._queue: deque[_Ticket] = deque()

    def job(self, holder: str, steps: Steps[T], timeout_ms: int) -> Steps[T]:
        """Wait for the channel, then run `steps`. The time-out covers both; 0 means none."""
        ticket = _Ticket(holder, self.plc.now + timeout_ms * MS if timeout_ms else NEVER)
        self._queue.append(ticket)
        try:
            while True:
                if self._first() is ticket:
                    try:
                        next(steps)
                    except StopIteration as end:
                        result: T = end.value
                        return result
                if self.plc.now >= ticket.expires:
                    raise self._timeout(ticket, timeout_ms)
                yield
        finally:
            steps.close()
            if ticket in self._queue:
                self._queue.remove(ticket)

    def exchange(self, question: Q) -> Steps[A]:
        """Within a job: ask the reader, and return its answer."""
        request = self._link.ask(question)
        try:
            while request.answer is None:
                if request.failure is not None:
                    raise request.failure
                yield
            return request.answer
        finally:
            self._link.cancel(request)

    def outage(self) -> Failure | None:
        """Why the reader is out of reach, if that is known."""
        return self._link.outage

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
        cause = self._link.explain_timeout()
        if cause is None:
            return Failure(Status.TIMEOUT, f"the job took more than its {timeout_ms} ms")
        return Failure(cause.status, f"after {timeout_ms} ms, {cause.message}")


AnyChannel = Channel[Any, Any]
