"""The easyident's frames.

    request   2A  LEN  ADR (2)  CM  DM...  Q1
    answer    DS...  Q2

LEN counts every byte behind it in both directions, so only CM and LEN together tell how long a
request is. The checksum starts at 0 behind the 2A and runs on through Q1, after which it is
always 1. Q2 therefore depends on DS alone, and says nothing about which request is answered.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

from construct import Byte, Bytes, Int16ub, Struct, this

from specs.easyident_tables import COMMANDS, GET_STATUS, GLOBAL, Command, ModuleStatus
from specs.errors import ParseError
from specs.schema import Context, Derived, Fixed, Schema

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


REQUEST = Schema(
    "easyident request",
    Struct(
        "start" / Fixed(START),
        "length" / Byte,
        "address" / Int16ub,
        "command" / Byte,
        "data" / Bytes(this._params.size),
        "q1" / Derived(Byte, _q1),
    ),
)
ANSWER = Schema(
    "easyident answer",
    Struct("data" / Bytes(this._params.size), "q2" / Derived(Byte, lambda frame: q2(frame.data))),
)


def _length(command: Command, answer_size: int) -> int:
    return 4 + command.request_size + answer_size + command.has_q2


# (CM, LEN): the command, and the size of DS
_FORMS = {
    (command.code, _length(command, size)): (command, size)
    for command in COMMANDS
    for size in command.answer_sizes
}


class Question(NamedTuple):
    """A request. `data` is DM, and `answer_size` the size of the DS that it asks for."""

    command: Command
    address: int
    data: bytes
    answer_size: int

    @classmethod
    def of(
        cls, command: Command, to: int = GLOBAL, /, answer_size: int | None = None, **fields: Any
    ) -> Question:
        """`command` for the module `to`, with the `fields` of its DM. Raises ValueError."""
        sizes = command.answer_sizes
        size = sizes[0] if answer_size is None else answer_size
        if size not in sizes:
            raise ValueError(f"{command} returns {sizes[0]} to {sizes[-1]} bytes, not {size}")
        return cls(command, to, command.request.build(fields), size)

    @property
    def reply_size(self) -> int:
        """How many bytes come back, Q2 included."""
        return self.answer_size + self.command.has_q2


def request_size(header: bytes) -> int | None:
    """The size of the request that starts with these five bytes. None if there is no such."""
    form = _FORMS.get((header[4], header[1])) if header[0] == START else None
    return form and HEADER_SIZE + form[0].request_size + 1


@lru_cache(128)
def encode_request(question: Question) -> bytes:
    command, address, data, size = question
    fields = {"length": _length(command, size), "address": address, "command": command.code}
    return REQUEST.build({**fields, "data": data}, size=command.request_size)


@lru_cache(128)
def decode_request(frame: bytes) -> Question:
    """One whole request. `command.request` parses its data. Raises ParseError."""
    fields = REQUEST.parse(frame, size=max(0, len(frame) - HEADER_SIZE - 1))
    if all(command.code != fields.command for command in COMMANDS):
        raise ParseError(REQUEST.name, "command", 4, fields.command, "there is no such command")
    if request_size(frame) != len(frame):
        raise ParseError(REQUEST.name, "length", 1, fields.length, "it does not fit the request")
    command, size = _FORMS[fields.command, fields.length]
    return Question(command, fields.address, fields.data, size)


def encode_answer(command: Command, data: bytes) -> bytes:
    return ANSWER.build({"data": data}, size=len(data)) if command.has_q2 else data


def decode_answer(question: Question, frame: bytes) -> bytes:
    """The DS of the whole answer to `question`. `command.answer` parses it. Raises ParseError."""
    if question.command.has_q2:
        return bytes(ANSWER.parse(frame, size=question.answer_size).data)
    Schema(ANSWER.name, Struct("data" / Bytes(question.answer_size))).parse(frame)
    question.command.answer.parse(frame)
    return frame


@lru_cache(128)
def decode_status(data: bytes) -> ModuleStatus:
    fields = GET_STATUS.answer.parse(data)
    return ModuleStatus(*(fields[name] for name in ModuleStatus._fields))
