"""What the host's end of every reader protocol has in common: one request at a time."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from specs.status import Failure, Status
from stack.machine import LineSettings, Machine
from stack.units import NEVER

Q = TypeVar("Q")
A = TypeVar("A")


@dataclass(eq=False)
class Call(Generic[Q, A]):
    """A question to a device. Its link fills in the answer or the failure."""

    question: Q
    expires: int = NEVER  # when its job's time-out will end it
    answer: A | None = None
    failure: Failure | None = None


class Link(Machine, Generic[Q, A]):
    """Takes a question of type Q to a device, and brings back an answer of type A.

    A subclass starts on `request` in `poll`, and ends it with `_finish` or `_fail`.
    """

    def __init__(self, settings: LineSettings) -> None:
        super().__init__(settings)
        self.request: Call[Q, A] | None = None
        self.outage: Failure | None = None
        self.met_duplicate = False  # from then on, it reckons with a copy of every answer

    def ask(self, question: Q, expires: int = NEVER) -> Call[Q, A]:
        """Start a request, giving up the one before if it is still running."""
        self.cancel(self.request)
        self.request = Call(question, expires)
        self.wake()
        return self.request

    def cancel(self, request: Call[Q, A] | None) -> None:
        """Give up `request`, unless it has ended."""
        if request is not None and request is self.request:
            self.request = None
            self._abandoned()

    def line_lost(self, failure: Failure) -> None:
        self.outage = failure
        self._fail(failure)
        self._abandoned()

    def line_restored(self) -> None:
        self.outage = None
        self.wake()

    def explain_timeout(self) -> Failure | None:
        """Why the running request has not ended, if the link knows."""
        if self.outage is None and self.request is not None:
            return Failure(Status.NO_ANSWER, "the reader does not answer: check power and cable")
        return self.outage

    def _abandoned(self) -> None:
        """The device may still answer what was sent. That answer must reach no later request."""

    def _finish(self, answer: A) -> None:
        if self.request is not None:
            self.request.answer = answer
            self.request = None

    def _fail(self, failure: Failure) -> None:
        if self.request is not None:
            self.request.failure = self.outage or failure
            self.request = None
