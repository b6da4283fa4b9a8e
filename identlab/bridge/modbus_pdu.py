"""The Modbus requests that the bridge serves. Each is a read, a write, or both."""

from enum import IntEnum
from typing import NamedTuple

from construct import (
    Bytes,
    ConstructError,
    GreedyBytes,
    Int8ub,
    Int16ub,
    Prefixed,
    Struct,
    Terminated,
)


class Function(IntEnum):
    READ_DISCRETE_INPUTS = 2
    READ_HOLDING_REGISTERS = 3
    READ_INPUT_REGISTERS = 4
    WRITE_REGISTER = 6
    WRITE_REGISTERS = 16
    READ_WRITE_REGISTERS = 23


class ExceptionCode(IntEnum):
    ILLEGAL_FUNCTION = 1
    ILLEGAL_ADDRESS = 2
    ILLEGAL_VALUE = 3
    NO_SUCH_UNIT = 11


class Refusal(Exception):
    def __init__(self, code: ExceptionCode) -> None:
        super().__init__(code.name)
        self.code = code


class Request(NamedTuple):
    function: Function
    read: range  # addresses
    written: range
    data: bytes


_READ = ("read_address" / Int16ub, "read_count" / Int16ub)
_WRITE = (
    "write_address" / Int16ub,
    "write_count" / Int16ub,
    "data" / Prefixed(Int8ub, GreedyBytes),
)
# The fields, and the most that may be read and written
_LAYOUTS = {
    Function.READ_DISCRETE_INPUTS: (Struct(*_READ, Terminated), 2000, 0),
    Function.READ_HOLDING_REGISTERS: (Struct(*_READ, Terminated), 125, 0),
    Function.READ_INPUT_REGISTERS: (Struct(*_READ, Terminated), 125, 0),
    Function.WRITE_REGISTER: (Struct(_WRITE[0], "data" / Bytes(2), Terminated), 0, 1),
    Function.WRITE_REGISTERS: (Struct(*_WRITE, Terminated), 0, 123),
    Function.READ_WRITE_REGISTERS: (Struct(*_READ, *_WRITE, Terminated), 125, 121),
}


def decode_request(pdu: bytes) -> Request:
    """Raises Refusal."""
    if pdu[0] not in _LAYOUTS:
        raise Refusal(ExceptionCode.ILLEGAL_FUNCTION)
    function = Function(pdu[0])
    layout, most_read, most_written = _LAYOUTS[function]
    try:
        fields = layout.parse(pdu[1:])
    except ConstructError:
        raise Refusal(ExceptionCode.ILLEGAL_VALUE) from None
    data = fields.get("data", b"")
    reads, writes = fields.get("read_count", 0), fields.get("write_count", len(data) // 2)
    in_range = (
        bool(most_read) <= reads <= most_read and bool(most_written) <= writes <= most_written
    )
    if not in_range or len(data) != 2 * writes:
        raise Refusal(ExceptionCode.ILLEGAL_VALUE)
    read_at, write_at = fields.get("read_address", 0), fields.get("write_address", 0)
    return Request(
        function, range(read_at, read_at + reads), range(write_at, write_at + writes), data
    )
