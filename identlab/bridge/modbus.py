"""A gateway's process image as Modbus registers. docs/plc-links.md has the map.

No library's server is used: pymodbus drops a request that arrives before the last one is answered,
and a PLC may send several at once.
"""

import asyncio
import socket
import struct
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

from identlab.bridge.gateway import Gateway
from identlab.bridge.modbus_pdu import ExceptionCode, Function, Refusal, decode_request
from specs.mailbox import IMAGE_SIZE
from stack.clock import Clock
from stack.listeners import listen

T = TypeVar("T")

_UNITS = (0, 1, 255)  # over TCP, 0 and 255 mean the server itself
_REGISTERS = IMAGE_SIZE // 2
_HEADER = struct.Struct(">HHHB")  # transaction, protocol, bytes that follow, unit
_LONGEST_PDU = 253
_LONGEST_BACKLOG = 16  # beyond it, the reply to a write waits for the bus
_BACKLOG_CHECK_S = 0.005


class ModbusServer:
    """Serves any number of clients from a thread of its own, for as long as the clock is run."""

    def __init__(self, clock: Clock, gateway: Gateway, host: str, port: int) -> None:
        listener, address = listen(host, port)
        self.name = f"modbus://{address}"
        self._clock = clock
        self._gateway = gateway
        self._closed: Future[None] = Future()
        self._thread = threading.Thread(
            target=asyncio.run, args=(self._serve(listener),), daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        self._closed.set_result(None)
        self._thread.join()

    async def _serve(self, listener: socket.socket) -> None:
        server = await asyncio.start_server(self._converse, sock=listener)
        await asyncio.wrap_future(self._closed)
        server.close()

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                header = await reader.readexactly(_HEADER.size)
                transaction, protocol, length, unit = _HEADER.unpack(header)
                if protocol != 0 or not 1 <= length - 1 <= _LONGEST_PDU:
                    break  # not Modbus TCP, and there is no telling where a next frame starts
                request = await reader.readexactly(length - 1)
                try:
                    pdu = await self._answer(unit, request)
                except Refusal as refusal:
                    pdu = bytes([request[0] | 0x80, refusal.code])
                writer.write(_HEADER.pack(transaction, 0, 1 + len(pdu), unit) + pdu)
                await writer.drain()
        writer.close()

    async def _answer(self, unit: int, pdu: bytes) -> bytes:
        if unit not in _UNITS:
            raise Refusal(ExceptionCode.NO_SUCH_UNIT)
        gateway, (function, read, written, data) = self._gateway, decode_request(pdu)
        size = 1 if function is Function.READ_DISCRETE_INPUTS else _REGISTERS
        if max(read.stop, written.stop) > size:
            raise Refusal(ExceptionCode.ILLEGAL_ADDRESS)
        if written:
            await self._call(lambda: gateway.write_outputs(2 * written.start, data))
            while await self._call(lambda: gateway.backlog) > _LONGEST_BACKLOG:
                await asyncio.sleep(_BACKLOG_CHECK_S)
        if not read:
            return pdu[:5]  # the reply to a write is the start of its request
        if function is Function.READ_DISCRETE_INPUTS:
            return bytes([function, 1, await self._call(lambda: gateway.online)])
        if function is Function.READ_INPUT_REGISTERS:
            image = await self._call(gateway.read_inputs)
        else:
            image = await self._call(lambda: gateway.outputs)
        return bytes([function, 2 * len(read)]) + image[2 * read.start : 2 * read.stop]

    async def _call(self, action: Callable[[], T]) -> T:
        """Each access is one action on the clock's thread."""
        result: Future[T] = Future()
        self._clock.post(lambda: result.set_result(action()))
        return await asyncio.wrap_future(result)
