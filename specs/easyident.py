"""The easyident's frames.

    request   2A  LEN  ADR (2)  CM  DM...  Q1
    response  DS...  Q2

LEN counts every byte behind it in both directions, so only CM and LEN together tell how long a
request is. The checksum starts at 0 behind the 2A and runs on through Q1, after which it is
always 1. Q2 therefore depends on DS alone, and says nothing about which request is answered.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from construct import Byte, Bytes, IfThenElse, Int16ub, Struct, this

from specs.easyident_tables import (
    COMMANDS,
    GET_ADDRESS,
    GET_STATUS,
    GET_VERSION,
    GLOBAL,
    GLOBAL_STATUS,
    IDENTIFY,
    MAIN_RESET,
    MODULE_RESET,
    PROGRAM_ADDRESS,
    READ_CARD,
    READ_SLOT,
    REPEAT_ANSWER,
    RESET_STATUS_ADDRESSES,
    SET_OUTPUTS,
    SET_STATUS_ADDRESS,
    SET_TIMERS,
    WRITE_SLOT,
    Command,
    ModuleStatus,
)
from specs.errors import ParseError
from specs.schema import (
    Context,
    Derived,
    Fixed,
    Rest,
    Schema,
    cached,
    expect,
)
from specs.text import as_bytes

__all__ = [
    "GET_ADDRESS",
    "GET_STATUS",
    "GET_VERSION",
    "GLOBAL",
    "GLOBAL_STATUS",
    "IDENTIFY",
    "MAIN_RESET",
    "MODULE_RESET",
    "PROGRAM_ADDRESS",
    "READ_CARD",
    "READ_SLOT",
    "REPEAT_ANSWER",
    "REQUEST",
    "RESET_STATUS_ADDRESSES",
    "RESPONSE",
    "SET_OUTPUTS",
    "SET_STATUS_ADDRESS",
    "SET_TIMERS",
    "WRITE_SLOT",
    "ParseError",
    "Request",
    "Response",
    "decode_request",
    "decode_response",
    "encode_request",
    "encode_response",
]

START = 0x2A
HEADER_SIZE = 5  # up to and including CM
_AFTER_Q1 = 0x01


def checksum(data: bytes, start: int = 0) -> int:
    """For each byte: XOR it in, rotate left by one bit, and flip bit 0."""
    total = start
    for byte in data:
        total ^= byte
        total = ((total << 1 | total >> 7) & 0xFF) ^ 1
    return total


def q2(data: bytes) -> int:
    return checksum(data, _AFTER_Q1)


def _q1(frame: Context) -> int:
    return checksum(bytes([frame.length, *frame.address.to_bytes(2), frame.command, *frame.data]))


# With `size`, a frame that is too short or too long is refused as such, and not for its checksum.
_DATA = IfThenElse(lambda frame: "size" in frame._params, Bytes(this._params.size), Rest(1))

REQUEST = Schema(
    "easyident request",
    Struct(
        "start" / Fixed(START),
        "length" / Byte,
        "address" / Int16ub,
        "command" / Byte,
        "data" / _DATA,
        "q1" / Derived(Byte, _q1),
    ),
)
RESPONSE = Schema(
    "easyident answer",
    Struct("data" / _DATA, "q2" / Derived(Byte, lambda frame: q2(frame.data))),
)


def _length(command: Command, response_size: int) -> int:
    return 4 + command.request_size + response_size + command.has_q2


# (CM, LEN): the command, and the size of DS
_FORMS = {
    (command.code, _length(command, size)): (command, size)
    for command in COMMANDS
    for size in command.response_sizes
}


class Request(NamedTuple):
    """A request. `data` is DM, and `response_size` the size of the DS that it asks for."""

    command: Command
    address: int
    data: bytes
    response_size: int

    @classmethod
    def of(
        cls, command: Command, to: int = GLOBAL, /, response_size: int | None = None, **fields: Any
    ) -> Request:
        """`command` for the module `to`, with the `fields` of its DM. Raises ValueError."""
        sizes = command.response_sizes
        size = sizes[0] if response_size is None else response_size
        if size not in sizes:
            raise ValueError(f"{command} returns {sizes[0]} to {sizes[-1]} bytes, not {size}")
        return cls(command, to, command.request.build(fields), size)

    @property
    def fields(self) -> Any:
        """Those of DM. Raises ParseError."""
        return self.command.request.parse(self.data)

    @property
    def returned_size(self) -> int:
        """How many bytes come back, Q2 included."""
        return self.response_size + self.command.has_q2


class Response(NamedTuple):
    """A module's answer to `command`. `data` is DS."""

    command: Command
    data: bytes = b""

    @classmethod
    def of(cls, command: Command, /, **fields: Any) -> Response:
        """With the `fields` of its DS. Raises ValueError."""
        return cls(command, command.response.build(fields))

    @property
    def fields(self) -> Any:
        """Those of DS. Raises ParseError."""
        return self.command.response.parse(self.data)


def request_size(header: bytes) -> int | None:
    """The size of the request that starts with these five bytes. None if there is no such."""
    form = _FORMS.get((header[4], header[1])) if header[0] == START else None
    return form and HEADER_SIZE + form[0].request_size + 1


@cached(128)
def encode_request(request: Request) -> bytes:
    expect(request, Request, "a Request, such as Request.of(GET_STATUS, 0x1234)")
    command, address, data, size = request
    fields = {"length": _length(command, size), "address": address, "command": command.code}
    return REQUEST.build({**fields, "data": data}, size=command.request_size)


@cached(128)
def decode_request(frame: bytes) -> Request:
    """One whole request. Raises ParseError."""
    fields = REQUEST.parse(frame)
    if all(command.code != fields.command for command in COMMANDS):
        raise ParseError(REQUEST.name, "command", 4, fields.command, "there is no such command")
    if request_size(frame) != len(frame):
        raise ParseError(REQUEST.name, "length", 1, fields.length, "it does not fit the request")
    command, size = _FORMS[fields.command, fields.length]
    return Request(command, fields.address, fields.data, size)


def encode_response(response: Response) -> bytes:
    expect(response, Response, "a Response")
    data = as_bytes(response.data)
    return RESPONSE.build({"data": data}) if response.command.has_q2 else data


def decode_response(frame: bytes, request: Request) -> Response:
    """One whole response, which only its `request` can explain. Raises ParseError."""
    expect(request, Request, "the Request that it answers")
    command, size = request.command, request.response_size
    if command.has_q2:
        return Response(command, RESPONSE.parse(frame, size=size).data)
    data = Schema(RESPONSE.name, Struct("data" / Bytes(size))).parse(frame).data
    command.response.parse(data)
    return Response(command, data)


@cached(128)
def decode_status(data: bytes) -> ModuleStatus:
    fields = GET_STATUS.response.parse(data)
    return ModuleStatus(*(fields[name] for name in ModuleStatus._fields))
