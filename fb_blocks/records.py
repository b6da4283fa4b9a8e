"""Blocks for the records of a DP-V1 slave, after RDREC and WRREC."""

from fb_blocks.behaviour import ExecuteBlock, checking_inputs
from fb_blocks.channel import DEFAULT_TIMEOUT_MS, Channel, Steps, answer_of
from fb_blocks.plc import Plc
from profibus.records import RecordCall
from profibus.station import Station
from specs import dpv1
from specs.dpv1 import CALL_INDEX, MAX_RECORD_SIZE, Function, Identity
from specs.errors import ParseError
from specs.status import Failure, Status
from specs.text import as_bytes


class RecordChannel(Channel):
    def __init__(self, plc: Plc, name: str, station: Station) -> None:
        super().__init__(plc, name)
        self._station = station

    def outage(self) -> Failure | None:
        starting = Failure(Status.STATION_NOT_READY, f"{self.name} is still starting up")
        return None if self._station.online else self._station.fault or starting

    def read(self, slot: int, index: int, max_length: int) -> Steps[bytes]:
        return self._in_turn(self._ask(dpv1.header(Function.READ, slot, index, max_length)))

    def write(self, slot: int, index: int, data: bytes) -> Steps[bytes]:
        return self._in_turn(self._ask(dpv1.record(Function.WRITE, slot, index, data)))

    def _ask(self, request: bytes) -> Steps[bytes]:
        """A job waits for a station that is starting up."""
        station = self._station
        while station.setup.dpv1 and not station.online:
            yield
        return (yield from answer_of(station.call(RecordCall(request)), station.jobs.cancel))


class _RecordBlock(ExecuteBlock):
    _channel_type = RecordChannel
    channel: RecordChannel


class DpReadRecord(_RecordBlock):
    """`record` has the bytes, at most `max_length` of them."""

    def clear_results(self) -> None:
        self.record = b""

    def __call__(
        self,
        execute: bool,
        *,
        slot: int = 0,
        index: int = 0,
        max_length: int = MAX_RECORD_SIZE,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(execute, abort, timeout_ms, lambda: self._read(slot, index, max_length))

    def _read(self, slot: int, index: int, max_length: int) -> Steps[None]:
        with checking_inputs():
            steps = self.channel.read(slot, index, max_length)
        self.record = yield from steps


class DpWriteRecord(_RecordBlock):
    def __call__(
        self,
        execute: bool,
        *,
        slot: int = 0,
        index: int = 0,
        record: bytes = b"",
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(
            execute, abort, timeout_ms, lambda: self._write(slot, index, as_bytes(record, "record"))
        )

    def _write(self, slot: int, index: int, record: bytes) -> Steps[None]:
        with checking_inputs():
            steps = self.channel.write(slot, index, record)
        yield from steps


class DpIdentify(_RecordBlock):
    """`identity` is the I&M0 of the device, or of the module in `slot`."""

    def clear_results(self) -> None:
        self.identity: Identity | None = None

    def __call__(
        self,
        execute: bool,
        *,
        slot: int = 0,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(execute, abort, timeout_ms, lambda: self._identify(slot))

    def _identify(self, slot: int) -> Steps[None]:
        with checking_inputs():
            steps = self.channel.write(slot, CALL_INDEX, dpv1.IDENTITY_CALL)
        yield from steps
        data = yield from self.channel.read(slot, CALL_INDEX, dpv1.IDENTITY_SIZE)
        try:
            self.identity = Identity.decode(data)
        except ParseError as error:
            raise Failure(Status.BAD_ANSWER, str(error)) from error
