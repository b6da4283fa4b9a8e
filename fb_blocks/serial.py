"""The raw port of a serial reader, as a PLC's serial module offers it."""

from fb_blocks.channel import Channel
from fb_blocks.plc import Plc
from specs.status import Failure, Status
from specs.text import as_bytes
from stack.machine import LineSettings
from stack.uart import Uart

SEND_BUFFER = 4096
RECEIVE_BUFFER = 65_536


class SerialChannel(Channel):
    """Neither `write` nor `read` ever waits. Blocks of the user's own can take it as a channel."""

    def __init__(self, plc: Plc, name: str, settings: LineSettings) -> None:
        super().__init__(plc, name)
        self.uart = Uart(settings, self._receive)
        self._baud = settings.baud
        self._received = bytearray()
        self._lost = 0

    @property
    def baud(self) -> int:
        """A new rate applies to what is written after it."""
        return self._baud

    @baud.setter
    def baud(self, baud: int) -> None:
        self.uart.change_baud(baud)
        self._baud = baud

    def outage(self) -> Failure | None:
        return self.uart.outage

    def write(self, data: bytes) -> None:
        """Send at the end of this scan. Raises Failure if the bytes cannot go out."""
        data = as_bytes(data, "what you write")
        if outage := self.outage():
            raise Failure(outage.status, outage.message)
        if self.uart.backlog + len(data) > SEND_BUFFER:
            text = f"more than {SEND_BUFFER} bytes would wait to be sent to {self.name}"
            raise Failure(Status.OVERFLOW, f"{text}: write less, or less often")
        self.uart.send(data)

    def read(self) -> bytes:
        """What has come since the last call. Raises Failure, once, after bytes were lost."""
        data = bytes(self._received)
        self._received.clear()
        if lost := self._lost and self._lost + len(data):
            self._lost = 0
            text = f"{lost:,} bytes from {self.name} were not read in time, and are lost"
            raise Failure(Status.OVERFLOW, f"{text}: call read in every scan")
        return data

    def _receive(self, data: bytes) -> None:
        room = RECEIVE_BUFFER - len(self._received)
        self._received += data[:room]
        self._lost += len(data[room:])
