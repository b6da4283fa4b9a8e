"""The master's side of DP-V1: the class 1 jobs of one station.

- One job is open at a time, and gets one frame in each cycle, beside the cyclic one.
- The answer may come in the reply to the request, or in that to any later poll.
- An answer does not say which request it is for. So a job that was sent is seen through, even if
  nobody wants it any more, and one that never ends makes the station start anew.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from specs import dpv1
from specs.dp_diagnosis import DeviceBlock, decode_blocks
from specs.dpv1 import CLASS_1_SAP, Alarm, Code, Function
from specs.errors import ParseError
from specs.fdl import FUNCTION, Frame, Outcome, ShortAck
from specs.status import Failure, Status
from specs.text import hex_bytes
from stack.units import MS, NEVER

_KEPT_ALARMS = 100
_MOST_WAITING = 64
_STATUSES = {
    **dict.fromkeys((Code.BAD_INDEX, Code.BAD_SLOT, Code.NOT_SUPPORTED), Status.NOT_SUPPORTED),
    **dict.fromkeys((Code.BAD_WRITE_LENGTH, Code.BAD_RANGE, Code.BAD_PARAMETER), Status.BAD_VALUE),
}


@dataclass(eq=False)
class RecordCall:
    """The master fills in `answer` or `failure`."""

    request: bytes
    answer: bytes | None = None  # what was read; empty for a write
    failure: Failure | None = None
    refusal: bytes = b""  # the slave's four bytes


class RecordJobs:
    def __init__(self, address: int, timeout_ms: int) -> None:
        self.waiting: deque[RecordCall] = deque()
        self.alarms: deque[Alarm] = deque(maxlen=_KEPT_ALARMS)  # each was acknowledged at once
        self._name, self._timeout_ms = f"station {address}", timeout_ms
        self._open: RecordCall | None = None  # its request has gone out
        self._is_polling = False
        self._overdue_at = NEVER

    def add(self, call: RecordCall) -> None:
        if len(self.waiting) >= _MOST_WAITING:
            call.failure = Failure(Status.CHANNEL_BUSY, f"{self._name} has too many open jobs")
        else:
            self.waiting.append(call)

    def cancel(self, call: RecordCall) -> None:
        if call is not self._open and call in self.waiting:
            self.waiting.remove(call)

    def fail_all(self, failure: Failure) -> None:
        while self.waiting:
            self.waiting.popleft().failure = failure
        self._open = None

    def take_diagnosis(self, extended: bytes) -> None:
        for alarm in _alarms_in(extended):
            if all(call.request != alarm.acknowledge for call in self.waiting):
                self.alarms.append(alarm)
                self.waiting.insert(self._open is not None, RecordCall(alarm.acknowledge))

    def overdue(self, now: int) -> Failure | None:
        if self._open is None or now < self._overdue_at:
            return None
        text = (
            f"{self._name} has not ended a DP-V1 job in {self._timeout_ms} ms, and is set up anew"
        )
        return Failure(Status.NO_ANSWER, text)

    def next_data(self, now: int) -> bytes:
        """A poll has none."""
        if self._open is None:
            self._open, self._is_polling = self.waiting[0], False
            self._overdue_at = now + self._timeout_ms * MS
        return b"" if self._is_polling else self._open.request

    def take_reply(self, reply: Frame | ShortAck) -> bool:
        """False if `reply` cannot be the answer."""
        call = self._open
        if call is None:
            return False
        outcome = reply.fc & FUNCTION if isinstance(reply, Frame) else Outcome.NR
        if outcome in (Outcome.UE, Outcome.RS):
            text = f"{self._name} has no class 1 services, or has not switched them on"
            call.failure = Failure(Status.NOT_SUPPORTED, f"{text}: compare with its GSD file")
        elif isinstance(reply, Frame) and reply.data:
            if reply.ssap != CLASS_1_SAP:
                return False
            self._answer(call, reply.data)
        else:
            self._is_polling |= outcome != Outcome.RR  # with no room, it has not taken the request
            return True
        self.waiting.popleft()
        self._open = None
        return True

    def _answer(self, call: RecordCall, data: bytes) -> None:
        request = call.request
        with suppress(ParseError):
            if data[0] == request[0] | dpv1.REFUSED:
                job = dpv1.in_words(Function, request[0], "")
                text = f"{self._name} refuses the {job} of slot {request[1]}, index {request[2]}"
                status = _STATUSES.get(dpv1.REFUSAL.parse(data).code, Status.REFUSED)
                call.failure = Failure(status, f"{text}: {dpv1.explain_refusal(data)}")
                call.refusal = data
            elif data[:3] == request[:3] and request[0] != Function.READ:
                call.answer = b""
            elif (
                data[:3] == request[:3] and len(found := dpv1.RECORD.parse(data).data) <= request[3]
            ):
                call.answer = found
        if call.answer is None and call.failure is None:
            text = f"{self._name} answers {hex_bytes(request[:4])} with {hex_bytes(data[:16])}"
            call.failure = Failure(Status.BAD_ANSWER, text)


def _alarms_in(extended: bytes) -> Iterator[Alarm]:
    with suppress(ParseError):
        for block in decode_blocks(extended):
            with suppress(ParseError):
                if (
                    isinstance(block, DeviceBlock)
                    and not (alarm := Alarm.decode(block.data)).is_status
                ):
                    yield alarm
