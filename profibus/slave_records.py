"""The slave's side of DP-V1: records, I&M0 and alarms, for its class 1 master."""

from collections import deque
from collections.abc import Container
from dataclasses import replace
from typing import Any

from specs import dpv1
from specs.dp_diagnosis import DeviceBlock, encode_blocks
from specs.dpv1 import CALL_INDEX, IDENTITY_CALL, Alarm, Code, Function, Identity
from specs.errors import ParseError

_MOST_ALARMS = 64
_MOST_RECORDS = 4096


class RecordServer:
    """A master may write any record in `slots`, and read those that have been written."""

    def __init__(
        self,
        identity: Identity,
        slots: Container[int] = range(255),
        longest: int = dpv1.MAX_RECORD_SIZE,
    ) -> None:
        self.records: dict[tuple[int, int], bytes] = {}  # by slot and index
        self.identity = identity
        self.polls = 1  # until an answer is ready; with 0 it is in the reply to the request
        self._slots, self._longest = slots, longest
        self.start(b"")

    def start(self, user_prm: bytes) -> None:
        """With the parameters of a master, or with none when that has gone."""
        self.is_on = len(user_prm) >= dpv1.STATUS_SIZE and bool(user_prm[0] & dpv1.ENABLE)
        self._enabled_alarms = user_prm[1] if self.is_on else 0
        self._alarms: deque[Alarm] = deque()  # the first one stands in the diagnosis
        self._sequence = 0
        self._called: int | None = None  # the slot whose I&M0 was asked for
        self._answer, self._polls_left = b"", 0

    def raise_alarm(self, alarm: Alarm) -> None:
        """Raises ValueError."""
        if len(alarm.data) > dpv1.MAX_ALARM_SIZE:
            raise ValueError(f"an alarm has at most {dpv1.MAX_ALARM_SIZE} bytes of data")
        alarm.encode()
        if alarm.is_status or not self._enabled_alarms & alarm.enabling_bit:
            raise ValueError(
                "no master has enabled this type of alarm: wait for data exchange in DP-V1 mode, "
                "and check that the GSD has the type"
            )
        if len(self._alarms) >= _MOST_ALARMS:
            raise ValueError(f"{_MOST_ALARMS} alarms wait already: let the master fetch them")
        self._alarms.append(replace(alarm, sequence=self._sequence))
        self._sequence = (self._sequence + 1) % 32

    @property
    def alarm_block(self) -> bytes:
        return encode_blocks([DeviceBlock(self._alarms[0].encode())]) if self._alarms else b""

    def serve(self, request: bytes) -> bytes:
        """What to reply to a request, or to a poll, which is empty."""
        if request:
            self._answer, self._polls_left = self._work(request), self.polls
        else:
            self._polls_left -= self._polls_left > 0
        if self._polls_left:
            return b""
        answer, self._answer = self._answer, b""
        return answer

    def _work(self, request: bytes) -> bytes:
        function = request[0]
        try:
            if function == Function.READ:
                result = self._read(dpv1.HEADER.parse(request))
            elif function == Function.WRITE:
                result = self._write(dpv1.RECORD.parse(request))
            elif function == Function.ALARM_ACKNOWLEDGE:
                result = self._acknowledge(request)
            else:
                result = Code.NOT_SUPPORTED
        except ParseError:
            result = Code.BAD_PARAMETER
        return dpv1.refusal(function, result) if isinstance(result, Code) else result

    def _read(self, fields: Any) -> bytes | Code:
        slot, index, most = fields.slot, fields["index"], fields.length
        if slot not in self._slots:
            return Code.BAD_SLOT
        data = self.records.get((slot, index))
        if index == CALL_INDEX:
            called, self._called = self._called, None
            if called != slot:
                return Code.STATE_CONFLICT
            data = self.identity.encode()
        if data is None:
            return Code.BAD_INDEX
        return dpv1.record(Function.READ, slot, index, data[: min(most, dpv1.MAX_RECORD_SIZE)])

    def _write(self, fields: Any) -> bytes | Code:
        slot, index, data = fields.slot, fields["index"], fields.data
        if slot not in self._slots:
            return Code.BAD_SLOT
        if len(data) > min(self._longest, dpv1.MAX_RECORD_SIZE):
            return Code.BAD_WRITE_LENGTH
        if index == CALL_INDEX and data != IDENTITY_CALL:
            return Code.BAD_INDEX
        if index == CALL_INDEX:
            self._called = slot
        elif len(self.records) < _MOST_RECORDS or (slot, index) in self.records:
            self.records[slot, index] = data
        else:
            return Code.UNAVAILABLE
        return dpv1.header(Function.WRITE, slot, index, len(data))

    def _acknowledge(self, request: bytes) -> bytes | Code:
        if not self._alarms or request != self._alarms[0].acknowledge:
            return Code.STATE_CONFLICT
        self._alarms.popleft()
        return request
