"""The easyident FS-0018's commands, the data that they carry, and its memory map."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from construct import (
    BitStruct,
    Byte,
    Bytes,
    Flag,
    GreedyBytes,
    GreedyRange,
    Int16ub,
    Octet,
    Optional,
    Padding,
    Struct,
)

from specs.em4100 import RECORD_SIZE
from specs.schema import Context, Derived, Schema, Within

BAUD, STOP_BITS = 9600, 2
REPEAT_AFTER_MS = 200
MODULE_TYPE, MODULE_VERSION = 0x6B, 0x14

GLOBAL = 0x0000
MODULE_ADDRESSES = range(0x0001, 0x1_0000)
MOST_MODULES = 0xFF - 4  # what LEN leaves for the answers to a global status request
UNCHANGED, CHANGED = 0x00, 0xFF

CARD_SLOTS = range(1142)
LOG_SLOTS = range(1167, 1141, -1)  # indexed by the log pointer
CONFIGURATION_SLOT = 1168
SLOTS = range(CONFIGURATION_SLOT + 1)
END_MARK = b"\xff" * RECORD_SIZE  # the search for a card stops at any record that starts with FF
DELETED = bytes(RECORD_SIZE)
MONOSTABLE, BISTABLE = 0, 3

TZ_UNIT_S = 32
FACTORY_TIMERS = {"tz": 10, "pz": 30, "rz": 3}


class ModuleStatus(NamedTuple):
    """The status byte ST from bit 7 down, then the status address SA."""

    tamper_edge: bool = False
    tamper_open: bool = False
    door_open: bool = False
    card_present: bool = False
    offline_allowed: bool = False
    relay: bool = False
    green: bool = False
    red: bool = False
    status_address: int = 0


OUTPUTS = ("offline_allowed", "relay", "green", "red")


def _complement(fields: Context) -> int:
    """The manual's "complement" is taken byte by byte."""
    return int.from_bytes(bytes(-byte & 0xFF for byte in fields.address.to_bytes(2)))


def _data(name: str, *fields: Any) -> Schema:
    return Schema(f"easyident {name}", Struct(*fields))


_RECORD = "record" / Bytes(RECORD_SIZE)
_SLOT = "slot" / Within(Int16ub, SLOTS)
_NOTHING = _data("empty data")
_ADDRESS = _data("address", "address" / Int16ub)
_STATUS = Schema(
    "easyident status",
    BitStruct(*(name / Flag for name in ModuleStatus._fields[:-1]), "status_address" / Octet),
)
CONFIGURATION = _data(
    "configuration block",
    "last_slot" / Int16ub,  # this and the next have no effect
    "log_length" / Int16ub,
    "log_pointer" / Int16ub,
    "switching" / Byte,
)


@dataclass(frozen=True, eq=False, repr=False)
class Command:
    """One command. `request` describes the master's data DM, and `response` the module's DS."""

    code: int
    name: str
    request: Schema = _NOTHING
    response: Schema = _NOTHING
    variable_sizes: range | None = None  # of DS, where LEN chooses it
    is_global: bool = False
    has_q2: bool = True
    changes_module: bool = False  # beyond ending offline operation, as every command does

    @property
    def request_size(self) -> int:
        return self.request.definition.sizeof()

    @property
    def response_sizes(self) -> range:
        if self.variable_sizes is not None:
            return self.variable_sizes
        size = self.response.definition.sizeof()
        return range(size, size + 1)

    def __repr__(self) -> str:
        return f"${self.code:02X} {self.name}"


GET_VERSION = Command(
    0x00, "Get Version", response=_data("version", "type" / Byte, "version" / Byte)
)
REPEAT_ANSWER = Command(
    0x01,
    "Repeat Answer",
    response=_data("repeated answer", "data" / GreedyBytes),
    variable_sizes=range(1, 9),
)
SET_STATUS_ADDRESS = Command(
    0x02,
    "Set Status Address",
    request=_data("status address", "status_address" / Byte),
    response=_data("status address", "status_address" / Optional(Byte)),
    variable_sizes=range(2),
    changes_module=True,
)
RESET_STATUS_ADDRESSES = Command(
    0x02, "Reset All Status Addresses", is_global=True, has_q2=False, changes_module=True
)
MODULE_RESET = Command(0x03, "Module Reset", changes_module=True)
GLOBAL_STATUS = Command(
    0x33,
    "Global Status Request",
    response=_data("global status", "flags" / GreedyRange(Within(Byte, (UNCHANGED, CHANGED)))),
    variable_sizes=range(1, MOST_MODULES + 1),
    is_global=True,
    has_q2=False,
)
GET_ADDRESS = Command(0x7A, "Get Module Address", response=_ADDRESS, is_global=True)
IDENTIFY = Command(0x7B, "Identify", response=_ADDRESS, is_global=True)
SET_TIMERS = Command(
    0x7C,
    "Set Offline Timers",
    request=_data(
        "timers",
        "tz" / Within(Byte, range(1, 11)),
        "pz" / Within(Byte, range(1, 51)),
        "rz" / Within(Byte, range(1, 251)),
    ),
    changes_module=True,
)
GET_STATUS = Command(0x80, "Get Module Status", response=_STATUS)
SET_OUTPUTS = Command(
    0x81,
    "Set Relay and LEDs",
    request=Schema("easyident outputs", BitStruct(Padding(4), *(name / Flag for name in OUTPUTS))),
    changes_module=True,
)
READ_CARD = Command(0x88, "Read Card Data", response=_data("card data", _RECORD))
MAIN_RESET = Command(0xA5, "Main Reset", is_global=True, has_q2=False, changes_module=True)
PROGRAM_ADDRESS = Command(
    0xA8,
    "Program Module Address",
    request=_data("address", "address" / Int16ub, "complement" / Derived(Int16ub, _complement)),
    is_global=True,
    changes_module=True,
)
WRITE_SLOT = Command(
    0xAE, "Write EEPROM Data", request=_data("slot", _SLOT, _RECORD), changes_module=True
)
READ_SLOT = Command(
    0xAF, "Read EEPROM Data", request=_data("slot", _SLOT), response=_data("slot", _RECORD)
)

COMMANDS = (
    *(GET_VERSION, REPEAT_ANSWER, SET_STATUS_ADDRESS, RESET_STATUS_ADDRESSES, MODULE_RESET),
    *(GLOBAL_STATUS, GET_ADDRESS, IDENTIFY, SET_TIMERS, GET_STATUS, SET_OUTPUTS, READ_CARD),
    *(MAIN_RESET, PROGRAM_ADDRESS, WRITE_SLOT, READ_SLOT),
)


def module_address(address: int) -> int:
    """`address`, if a module can have it. Raises ValueError."""
    if not isinstance(address, int) or address not in MODULE_ADDRESSES:
        shown = f"{address:04X}" if isinstance(address, int) else repr(address)
        raise ValueError(f"a module's address is a number from 0001 to FFFF in hex, not {shown}")
    return address
