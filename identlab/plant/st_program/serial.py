"""A serial line behind a Siemens module, or behind two of TwinCAT's ComBuffers."""

from collections import deque
from typing import Any

from fb_blocks.plc import Plc
from fb_blocks.serial import SerialChannel
from identlab.plant.serial import HostEnd
from identlab.st.controller import Controller
from identlab.st.runtime.values import Cell
from specs.status import Failure
from stack.p3964.procedure import P3964, Transfer
from stack.units import MS

_MOST_FRAMES, _LONGEST_FRAME = 250, 4096
_GAP_CHARACTERS, _LEAST_GAP = 4, 4 * MS
_RING, _ROOM = 301, 300


def connect_serial(plc: Plc, controller: Controller, reader: Any) -> None:
    """Raises ValueError or UnknownName."""
    mapping, ports = reader.mapping, controller.cpu.ports
    end: HostEnd = getattr(reader, "bus", reader).host_end
    if end.mapping not in (None, mapping):
        raise ValueError("it shares its line with a reader that is mapped in another way")
    if end.mapping:
        return
    end.mapping = mapping
    has_buffers = bool(mapping.rx_buffer and mapping.tx_buffer)
    if has_buffers == (mapping.hardware_id is not None) or bool(mapping.rx_buffer) != bool(
        mapping.tx_buffer
    ):
        raise ValueError("give it a hardware_id, or else both rx_buffer and tx_buffer")
    if has_buffers:
        rings = (Ring(controller.cell(each)) for each in (mapping.rx_buffer, mapping.tx_buffer))
        _ComPort(plc, end.serial, *rings)
    elif mapping.hardware_id in ports:
        raise ValueError(f"another line has the hardware_id {mapping.hardware_id} too")
    elif end.protocol == "3964r":
        ports[mapping.hardware_id] = _Module3964(end.procedure)
    else:
        ports[mapping.hardware_id] = _FreePort(plc, end.serial, mapping.frame_end)


def _read(serial: SerialChannel) -> bytes:
    try:
        return serial.read()
    except Failure:  # a module that overflows loses bytes too
        return b""


class _Module3964:
    def __init__(self, procedure: P3964) -> None:
        self._procedure = procedure
        self._transfer = Transfer(b"", done=True)

    def send(self, frame: bytes) -> None:
        is_possible = len(frame) <= self._procedure.parameters.longest_block
        self._transfer = self._procedure.send(frame) if is_possible else Transfer(b"")

    def has_sent(self) -> bool | None:
        return None if self._transfer.busy and self._transfer.core else self._transfer.done

    def receive(self) -> bytes | None:
        return self._procedure.received.popleft() if self._procedure.received else None


class _FreePort:
    """A frame ends with `end`, or without that at a pause that lasts into the next scan."""

    def __init__(self, plc: Plc, serial: SerialChannel, end: bytes) -> None:
        self._plc, self._serial, self._end = plc, serial, end
        self._frames: deque[bytes] = deque(maxlen=_MOST_FRAMES)
        self._pending = b""
        self._heard_at = self._sent_at = 0
        self._has_failed = False
        plc.around_program(self._listen)

    def _listen(self) -> None:
        data, now = _read(self._serial), self._plc.now
        gap = max(_GAP_CHARACTERS * self._serial.uart.settings.character_time, _LEAST_GAP)
        self._pending += data
        if data:
            self._heard_at = now
        if self._end:
            *whole, self._pending = self._pending.split(self._end)
            self._frames += (frame + self._end for frame in whole)
        is_quiet = not self._end and now - self._heard_at >= gap
        if self._pending and (is_quiet or len(self._pending) >= _LONGEST_FRAME):
            self._frames.append(self._pending)
            self._pending = b""

    def send(self, frame: bytes) -> None:
        duration = len(frame) * self._serial.uart.settings.character_time
        self._sent_at, self._has_failed = max(self._sent_at, self._plc.now) + duration, False
        try:
            self._serial.write(frame)
        except Failure:
            self._has_failed = True

    def has_sent(self) -> bool | None:
        return None if self._plc.now < self._sent_at else not self._has_failed

    def receive(self) -> bytes | None:
        return self._frames.popleft() if self._frames else None


class Ring:
    def __init__(self, buffer: Cell) -> None:
        if buffer.type.name != "ComBuffer":
            raise ValueError(f"{buffer.name} is {buffer.type.name}, and has to be a ComBuffer")
        self._data, self._start = buffer.memory.data, buffer.member("BUFFER").address
        self._read, self._write = buffer.member("RDIDX"), buffer.member("WRIDX")
        self._count, self._free = buffer.member("COUNT"), buffer.member("FREEBYTE")

    @property
    def count(self) -> int:
        return min(max(int(self._count.get()), 0), _ROOM)

    @property
    def room(self) -> int:
        return _ROOM - self.count

    def put(self, data: bytes) -> None:
        for at, byte in enumerate(data, self._write.get()):
            self._data[self._start + at % _RING] = byte
        self._move(self._write, len(data), self.count + len(data))

    def take(self) -> bytes:
        first = self._read.get()
        data = bytes(self._data[self._start + (first + n) % _RING] for n in range(self.count))
        self._move(self._read, len(data), 0)
        return data

    def _move(self, index: Cell, steps: int, count: int) -> None:
        index.set((index.get() + steps) % _RING)
        self._count.set(count)
        self._free.set(_ROOM - count)


class _ComPort:
    """What SerialLineControl and a terminal do. While there is no room, bytes wait."""

    def __init__(self, plc: Plc, serial: SerialChannel, received: Ring, sending: Ring) -> None:
        self._serial, self._received, self._sending = serial, received, sending
        self._waiting = b""
        plc.around_program(self._receive, self._send)

    def _receive(self) -> None:
        self._waiting = (self._waiting + _read(self._serial))[:_LONGEST_FRAME]
        if self._waiting:
            room = self._received.room
            self._received.put(self._waiting[:room])
            self._waiting = self._waiting[room:]

    def _send(self) -> None:
        if self._sending.count and self._serial.uart.backlog < _ROOM and not self._serial.outage():
            self._serial.write(self._sending.take())
