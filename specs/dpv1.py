"""PROFIBUS DP-V1: records, alarms, and the connections of a class 2 master.

No capture of real acyclic traffic was at hand. docs/dp-v1.md says what rests on which source.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from construct import (
    BitsInteger,
    BitStruct,
    Byte,
    Bytes,
    Flag,
    GreedyBytes,
    Int16ub,
    Struct,
    this,
)

from specs.schema import Derived, Fixed, Schema, Within
from specs.text import hex_bytes

RESOURCE_MANAGER_SAP, CLASS_2_SAP, CLASS_1_SAP = 49, 50, 51
MAX_RECORD_SIZE = 240

# The first three bytes of the user parameters are status bytes.
STATUS_SIZE = 3
ENABLE = 0x80  # in the first


class Function(IntEnum):
    IDLE = 0x48
    DATA_TRANSPORT = 0x51
    RESOURCE_MANAGER = 0x56
    INITIATE = 0x57
    ABORT = 0x58
    ALARM_ACKNOWLEDGE = 0x5C
    READ = 0x5E
    WRITE = 0x5F


REFUSED = 0x80  # in the function of a refusal


class Code(IntEnum):
    """Why a slave refuses."""

    READ_FAILED = 0xA0
    WRITE_FAILED = 0xA1
    MODULE_FAILED = 0xA2
    VERSION_CONFLICT = 0xA8
    NOT_SUPPORTED = 0xA9
    BAD_INDEX = 0xB0
    BAD_WRITE_LENGTH = 0xB1
    BAD_SLOT = 0xB2
    TYPE_CONFLICT = 0xB3
    BAD_AREA = 0xB4
    STATE_CONFLICT = 0xB5
    ACCESS_DENIED = 0xB6
    BAD_RANGE = 0xB7
    BAD_PARAMETER = 0xB8
    BAD_TYPE = 0xB9
    READ_CONSTRAINT = 0xC0
    WRITE_CONSTRAINT = 0xC1
    BUSY = 0xC2
    UNAVAILABLE = 0xC3


def in_words(kind: type[IntEnum], number: int, other: str) -> str:
    """The name of a member, or `other` with the number."""
    known = {each.value: each.name.lower().replace("_", " ") for each in kind}
    return known.get(number, f"{other} 0x{number:02X}")


_PLACE = ("function" / Byte, "slot" / Byte, "index" / Byte)
# A read request and the answer to a write
HEADER = Schema("DP-V1 header", Struct(*_PLACE, "length" / Byte))
# A write request and the answer to a read
RECORD = Schema(
    "DP-V1 record",
    Struct(*_PLACE, "length" / Byte, "data" / Bytes(this.length)),
)
REFUSAL = Schema(
    "DP-V1 refusal", Struct("function" / Byte, "decode" / Byte, "code" / Byte, "detail" / Byte)
)
ALARM_ACKNOWLEDGE = Schema(
    "alarm acknowledge",
    Struct(
        "function" / Fixed(Function.ALARM_ACKNOWLEDGE),
        "slot" / Byte,
        "type" / Byte,
        "specifier" / Byte,
    ),
)

_PROFILE = ("features" / Int16ub, "profile_features" / Int16ub, "profile" / Int16ub)
INITIATE = Schema(
    "Initiate",
    Struct(
        "function" / Byte,
        "reserved" / Bytes(3),
        "timeout" / Int16ub,
        *_PROFILE,
        "addresses" / GreedyBytes,
    ),
)
INITIATED = Schema(
    "answer to Initiate",
    Struct("function" / Byte, "longest" / Byte, *_PROFILE, "addresses" / GreedyBytes),
)
CONNECTION = Schema(
    "answer of the resource manager", Struct("function" / Byte, "sap" / Byte, "timeout" / Int16ub)
)
ABORT = Schema(
    "Abort", Struct("function" / Byte, "subnet" / Byte, "reason" / Byte, "detail" / GreedyBytes)
)
TIMEOUT_UNIT_MS = 10


def header(function: int, slot: int, index: int, length: int) -> bytes:
    """Raises ValueError."""
    for name, value, last in (("slot", slot, 254), ("index", index, 255)):
        if value not in range(last + 1):
            raise ValueError(f"a record's {name} is 0 to {last}, not {value!r}")
    if length not in range(MAX_RECORD_SIZE + 1):
        raise ValueError(f"a record has at most {MAX_RECORD_SIZE} bytes, not {length!r}")
    return HEADER.build({"function": function, "slot": slot, "index": index, "length": length})


def record(function: int, slot: int, index: int, data: bytes) -> bytes:
    """Raises ValueError."""
    return header(function, slot, index, len(data)) + data


def refusal(function: int, code: int) -> bytes:
    return REFUSAL.build(
        {"function": function | REFUSED, "decode": 0x80, "code": code, "detail": 0}
    )


def explain_refusal(data: bytes) -> str:
    """Raises ParseError."""
    fields = REFUSAL.parse(data)
    cause = in_words(Code, fields.code, "code") if fields.decode == 0x80 else "a profile's code"
    return f"{cause} ({hex_bytes(data)})"


# Alarms and status messages are the data of a device block of the diagnosis.


class AlarmType(IntEnum):
    DIAGNOSTIC = 1
    PROCESS = 2
    PULL = 3
    PLUG = 4
    STATUS = 5
    UPDATE = 6


class StatusType(IntEnum):
    STATUS_MESSAGE = 0x81
    MODULE_STATUS = 0x82
    DXB_LINK_STATUS = 0x83
    PRM_COMMAND_ACKNOWLEDGE = 0x9E
    REDUNDANCY_STATE = 0x9F


# Their bits in the second status byte
ALARM_BITS = {
    AlarmType.UPDATE: 0x04,
    AlarmType.STATUS: 0x08,
    AlarmType.DIAGNOSTIC: 0x20,
    AlarmType.PROCESS: 0x40,
    AlarmType.PULL: 0x80,
    AlarmType.PLUG: 0x80,
}
VENDOR_ALARM_BIT, VENDOR_ALARMS = 0x10, range(0x20, 0x7F)
MAX_ALARM_SIZE = 59
MODULE_STATES = ("good", "faulty", "wrong", "missing")
CHANGES = ("", "comes", "goes", "goes, and the slot is still faulty")

_TYPES = frozenset((*AlarmType, *VENDOR_ALARMS, *StatusType, *range(0xA0, 0xFF)))
ALARM = Schema(
    "alarm or status",
    Struct(
        "type" / Within(Byte, _TYPES, "a type of alarm or status"),
        "slot" / Byte,
        "specifier"
        / BitStruct("sequence" / BitsInteger(5), "needs_user" / Flag, "change" / BitsInteger(2)),
        "data" / GreedyBytes,
    ),
)


@dataclass(frozen=True)
class Alarm:
    """With bit 7 of its type set, it is a status message, which nobody acknowledges."""

    type: int
    slot: int
    change: int = 0  # an index of CHANGES
    data: bytes = b""
    sequence: int = 0
    needs_user: bool = False

    @classmethod
    def decode(cls, block: bytes) -> Alarm:
        """Raises ParseError."""
        fields = ALARM.parse(block)
        bits = fields.specifier
        return cls(
            fields.type, fields.slot, bits.change, fields.data, bits.sequence, bits.needs_user
        )

    def encode(self) -> bytes:
        return ALARM.build({**vars(self), "specifier": vars(self)})

    @property
    def is_status(self) -> bool:
        return self.type > VENDOR_ALARMS[-1]

    @property
    def enabling_bit(self) -> int:
        return (
            ALARM_BITS[AlarmType(self.type)] if self.type < VENDOR_ALARMS[0] else VENDOR_ALARM_BIT
        )

    @property
    def acknowledge(self) -> bytes:
        return ALARM_ACKNOWLEDGE.build({**vars(self), "specifier": self.encode()[2]})

    def __str__(self) -> str:
        if self.type == StatusType.MODULE_STATUS:
            bits = int.from_bytes(self.data, "little")
            states = ((n + 1, bits >> 2 * n & 3) for n in range(4 * len(self.data)))
            faults = [f"module {n} is {MODULE_STATES[state]}" for n, state in states if state]
            return f"module status: {', '.join(faults) or 'all are good'}"
        name = in_words(StatusType if self.is_status else AlarmType, self.type, "vendor's")
        if not self.is_status:
            name += " alarm"
        elif self.type >= 0xA0:
            name += " status"
        text = " ".join(filter(None, (name, CHANGES[self.change]))) + f", slot {self.slot}"
        return f"{text}: {hex_bytes(self.data)}" if self.data else text


# Identification and maintenance: a write of the call, and then a read, both with one index.

CALL_INDEX = 0xFF
IDENTITY_CALL = bytes.fromhex("08 00 FD E8")
IDENTITY_SIZE = 68
IDENTITY = Schema(
    "I&M0",
    Struct(
        "call" / Within(Byte, (IDENTITY_CALL[0],), "the call 0x08"),
        "reserved" / Byte,
        "record" / Derived(Int16ub, 65_000),
        "vendor_header" / Bytes(10),
        "manufacturer" / Int16ub,
        "order_number" / Bytes(20),
        "serial_number" / Bytes(16),
        "hardware_revision" / Int16ub,
        "software_revision" / Bytes(4),
        "revision_counter" / Int16ub,
        "profile" / Int16ub,
        "profile_type" / Int16ub,
        "version" / Bytes(2),
        "further_records" / Int16ub,
    ),
)


class Identity(NamedTuple):
    """What I&M0 says of a device or module."""

    manufacturer: int = 0
    order_number: str = ""
    serial_number: str = ""
    hardware_revision: int = 1
    software_revision: str = "V1.0.0"
    revision_counter: int = 0
    profile: int = 0
    profile_type: int = 0

    @classmethod
    def decode(cls, data: bytes) -> Identity:
        """With the four bytes of the call. Raises ParseError."""
        fields = dict(IDENTITY.parse(data))
        for name in ("order_number", "serial_number"):
            fields[name] = fields[name].decode("latin-1").strip(" \0")
        letter, *numbers = fields["software_revision"]
        fields["software_revision"] = chr(letter).strip("\0") + ".".join(map(str, numbers))
        return cls(*(fields[name] for name in cls._fields))

    def encode(self) -> bytes:
        """Raises ValueError."""
        letter, numbers = self.software_revision[:1], self.software_revision[1:].split(".")
        return IDENTITY.build(
            self._asdict()
            | {"call": IDENTITY_CALL[0], "reserved": 0, "vendor_header": bytes(10)}
            | {"version": b"\1\1", "further_records": 0}
            | {
                "order_number": self.order_number.encode("latin-1", "replace")[:20].ljust(20),
                "serial_number": self.serial_number.encode("latin-1", "replace")[:16].ljust(16),
                "software_revision": letter.encode() + bytes(map(int, numbers)),
            }
        )
