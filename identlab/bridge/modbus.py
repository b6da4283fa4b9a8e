"""A gateway's process image as Modbus registers. docs/modbus.md has the map.

pymodbus decodes, checks and answers each request. Its own server is not used, because that drops
a request which arrives before the last one is answered, and a PLC may send several at once.
"""

import asyncio
import logging
import socket
import struct
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusIOException
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU
from pymodbus.pdu.register_message import ReadWriteMultipleRegistersRequest

from identlab.bridge.gateway import Gateway
from specs.mailbox import IMAGE_SIZE
from stack.clock import Clock
from stack.listeners import listen

T = TypeVar("T")

_UNIT = 1
_REGISTERS = IMAGE_SIZE // 2
_READ_DISCRETE_INPUTS, _READ_INPUT_REGISTERS = 2, 4
_FUNCTIONS = (_READ_DISCRETE_INPUTS, 3, _READ_INPUT_REGISTERS, 6, 16, 23)
_HEADER = struct.Struct(">HHHB")  # transaction, protocol, bytes that follow, unit
_LONGEST_PDU = 253
_LONGEST_BACKLOG = 16  # beyond it, the reply to a write waits for the bus
_BACKLOG_CHECK_S = 0.005


class _Registers:
    """What pymodbus calls a datastore. Each access is one action on the clock's thread."""

    def __init__(self, clock: Clock, gateway: Gateway) -> None:
        self._clock = clock
        self._gateway = gateway

    async def async_getValues(  # noqa: N802
        self, _unit: int, function: int, address: int, count: int = 1
    ) -> list[int] | list[bool] | ExcCodes:
        gateway = self._gateway
        if address + count > (1 if function == _READ_DISCRETE_INPUTS else _REGISTERS):
            return ExcCodes.ILLEGAL_ADDRESS
        if function == _READ_DISCRETE_INPUTS:
            return [await self._call(lambda: gateway.online)]
        if function == _READ_INPUT_REGISTERS:
            image = await self._call(gateway.read_inputs)
        else:
            image = await self._call(lambda: gateway.outputs)
        return list(struct.unpack_from(f">{count}H", image, 2 * address))

    async def async_setValues(  # noqa: N802
        self, _unit: int, _function: int, address: int, values: list[int]
    ) -> ExcCodes | None:
        if address + len(values) > _REGISTERS:
            return ExcCodes.ILLEGAL_ADDRESS
        gateway, data = self._gateway, struct.pack(f">{len(values)}H", *values)
        await self._call(lambda: gateway.write_outputs(2 * address, data))
        while await self._call(lambda: gateway.backlog) > _LONGEST_BACKLOG:
            await asyncio.sleep(_BACKLOG_CHECK_S)
        return None

    async def _call(self, action: Callable[[], T]) -> T:
        result: Future[T] = Future()
        self._clock.post(lambda: result.set_result(action()))
        return await asyncio.wrap_future(result)


class ModbusServer:
    """Serves any number of clients from a thread of its own, for as long as the clock is run."""

    def __init__(self, clock: Clock, gateway: Gateway, host: str, port: int) -> None:
        logging.getLogger("pymodbus").addHandler(logging.NullHandler())  # the client is told
        listener, address = listen(host, port)
        self.name = f"modbus://{address}"
        self._registers: Any = _Registers(clock, gateway)
        self._decoder = DecodePDU(is_server=True)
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
                response = await self._answer(unit, await reader.readexactly(length - 1))
                pdu = bytes([response.function_code]) + self._decoder.encode(response)
                writer.write(_HEADER.pack(transaction, 0, 1 + len(pdu), unit) + pdu)
                await writer.drain()
        writer.close()

    async def _answer(self, unit: int, pdu: bytes) -> ModbusPDU:
        function = pdu[0]
        if unit != _UNIT:
            return ExceptionResponse(function, ExcCodes.GATEWAY_NO_RESPONSE)
        if function not in _FUNCTIONS:
            return ExceptionResponse(function, ExcCodes.ILLEGAL_FUNCTION)
        try:
            request = self._decoder.decode(pdu)
        except ModbusIOException:
            return ExceptionResponse(function, ExcCodes.ILLEGAL_VALUE)
        if (
            isinstance(request, ReadWriteMultipleRegistersRequest)
            and request.read_address + request.read_count > _REGISTERS
        ):  # pymodbus would find that out only after it has written
            return ExceptionResponse(function, ExcCodes.ILLEGAL_ADDRESS)
        return await request.datastore_update(self._registers, unit)
