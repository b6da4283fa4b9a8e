"""PROFIBUS-DP (DP-V0): the services, and the data that each carries inside an FDL frame."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from math import ceil

from construct import (
    Array,
    BitsInteger,
    BitStruct,
    Byte,
    Bytes,
    Computed,
    Flag,
    GreedyBytes,
    If,
    Int16ub,
    Int24ul,
    Peek,
    Struct,
    Tell,
    this,
)

from specs.errors import ParseError
from specs.fdl import STATION_ADDRESSES
from specs.schema import Context, Schema, UntilEnd, Within, expect
from specs.text import as_bytes

__all__ = [
    "CHK_CFG",
    "GLOBAL_CONTROL",
    "SET_PRM",
    "SET_SLAVE_ADD",
    "SLAVE_DIAG",
    "Configuration",
    "Control",
    "Diag",
    "GlobalControl",
    "ParseError",
    "Prm",
    "Request",
    "Response",
    "Sap",
    "SetPrm",
    "SetSlaveAdd",
    "SlaveDiag",
    "decode_request",
    "decode_response",
    "encode_request",
    "encode_response",
]

MAX_DATA_SIZE = 244
NO_MASTER = 0xFF
MASTER_SAP = 62


class Sap(IntEnum):
    """A slave's service access points. Data_Exchange is the service without one."""

    SET_SLAVE_ADD = 55
    RD_INP = 56
    RD_OUTP = 57
    GLOBAL_CONTROL = 58
    GET_CFG = 59
    SLAVE_DIAG = 60
    SET_PRM = 61
    CHK_CFG = 62


class Diag(IntFlag):
    """The three status bytes of Slave_Diag, the first byte lowest."""

    STATION_NON_EXISTENT = 0x000001
    STATION_NOT_READY = 0x000002
    CFG_FAULT = 0x000004
    EXT_DIAG = 0x000008
    NOT_SUPPORTED = 0x000010
    INVALID_SLAVE_RESPONSE = 0x000020
    PRM_FAULT = 0x000040
    MASTER_LOCK = 0x000080
    PRM_REQ = 0x000100
    STAT_DIAG = 0x000200
    ALWAYS_ONE = 0x000400
    WD_ON = 0x000800
    FREEZE_MODE = 0x001000
    SYNC_MODE = 0x002000
    DEACTIVATED = 0x008000
    EXT_DIAG_OVERFLOW = 0x800000


SLAVE_DIAG = Schema(
    "Slave_Diag",
    Struct("status" / Int24ul, "master" / Byte, "ident" / Int16ub, "extended" / GreedyBytes),
)


@dataclass(frozen=True)
class SlaveDiag:
    status: Diag
    master: int
    ident: int
    extended: bytes = b""

    @classmethod
    def decode(cls, data: bytes) -> SlaveDiag:
        fields = SLAVE_DIAG.parse(data)
        return cls(Diag(fields.status), fields.master, fields.ident, fields.extended)

    def encode(self) -> bytes:
        return SLAVE_DIAG.build(vars(self))


class Prm(IntFlag):
    """The first byte of Set_Prm."""

    WD_ON = 0x08
    FREEZE_REQ = 0x10
    SYNC_REQ = 0x20
    UNLOCK_REQ = 0x40
    LOCK_REQ = 0x80


SET_PRM = Schema(
    "Set_Prm",
    Struct(
        "flags" / Byte,
        "watchdog_factors" / Array(2, Byte),
        "min_tsdr" / Byte,
        "ident" / Int16ub,
        "groups" / Byte,
        "user" / GreedyBytes,
    ),
)
# In the first byte of the user parameters
FAIL_SAFE, WATCHDOG_BASE_1_MS = 0x40, 0x04


def _watchdog_base_ms(user: bytes) -> int:
    return 1 if user and user[0] & WATCHDOG_BASE_1_MS else 10


@dataclass(frozen=True)
class SetPrm:
    flags: Prm
    watchdog_factors: tuple[int, int]
    min_tsdr: int
    ident: int
    groups: int = 0
    user: bytes = b""

    @property
    def watchdog_ms(self) -> int:
        """0 if the watchdog is off."""
        first, second = self.watchdog_factors
        return _watchdog_base_ms(self.user) * first * second if Prm.WD_ON in self.flags else 0

    @property
    def fail_safe(self) -> bool:
        """Whether in Clear the master sends Data_Exchange with no outputs."""
        return bool(self.user and self.user[0] & FAIL_SAFE)

    @classmethod
    def decode(cls, data: bytes) -> SetPrm:
        fields = SET_PRM.parse(data)
        first, second = fields.watchdog_factors
        return cls(
            Prm(fields.flags),
            (first, second),
            fields.min_tsdr,
            fields.ident,
            fields.groups,
            fields.user,
        )

    def encode(self) -> bytes:
        return SET_PRM.build(vars(self))


def watchdog_factors(watchdog_ms: int, user: bytes = b"") -> tuple[int, int]:
    """Two factors that give at least `watchdog_ms`, with these user parameters."""
    base_ms = _watchdog_base_ms(user)
    longest = base_ms * 255 * 255
    if not 0 <= watchdog_ms <= longest:
        raise ValueError(f"a watchdog time is 0 (off) to {longest} ms, not {watchdog_ms}")
    ticks = max(1, ceil(watchdog_ms / base_ms))
    second = ceil(ticks / 255)
    return ceil(ticks / second), second


# An identifier describes one module. With bits 5 and 4 clear it is "special", and length bytes
# and vendor bytes follow it; otherwise it is "compact" and says all in its one byte.
_COMPACT = BitStruct(
    "consistent" / Flag,
    "words" / Flag,
    "outputs" / Flag,
    "inputs" / Flag,
    "count" / BitsInteger(4),
)
_LENGTH = BitStruct("consistent" / Flag, "words" / Flag, "count" / BitsInteger(6))
_SPECIAL = Struct(
    "header" / Byte,
    "outputs" / If(this.header & 0x80, _LENGTH),
    "inputs" / If(this.header & 0x40, _LENGTH),
    "vendor" / Bytes(lambda special: (special.header & 0x0F) % 15),  # 15 also means none
)


def _module_size(identifier: Context, direction: str) -> int:
    compact, special = identifier.compact, identifier.special
    length = special[direction] if compact is None else compact[direction] and compact
    return int((length["count"] + 1) * (2 if length.words else 1)) if length else 0


_IDENTIFIER = Struct(
    "first" / Peek(Byte),
    "compact" / If(lambda it: it.first is None or it.first & 0x30, _COMPACT),
    "special" / If(lambda it: it.compact is None, _SPECIAL),
    "input_size" / Computed(lambda it: _module_size(it, "inputs")),
    "output_size" / Computed(lambda it: _module_size(it, "outputs")),
    "end" / Tell,
)
CHK_CFG = Schema("Chk_Cfg", Struct("modules" / UntilEnd(_IDENTIFIER)))


@dataclass(frozen=True)
class Configuration:
    """The identifier bytes of Chk_Cfg or Get_Cfg, and the image sizes that follow from them."""

    identifiers: bytes
    input_size: int
    output_size: int

    @classmethod
    def decode(cls, data: bytes) -> Configuration:
        modules = CHK_CFG.parse(data).modules
        return cls(
            bytes(data),
            sum(module.input_size for module in modules),
            sum(module.output_size for module in modules),
        )

    def encode(self) -> bytes:
        return self.identifiers


class Control(IntFlag):
    """The first byte of Global_Control. Of a pair, the UN bit wins."""

    CLEAR = 0x02
    UNFREEZE = 0x04
    FREEZE = 0x08
    UNSYNC = 0x10
    SYNC = 0x20


GLOBAL_CONTROL = Schema("Global_Control", Struct("command" / Byte, "groups" / Byte))


@dataclass(frozen=True)
class GlobalControl:
    command: Control
    groups: int = 0  # a bit for each; 0 means every slave

    @classmethod
    def decode(cls, data: bytes) -> GlobalControl:
        fields = GLOBAL_CONTROL.parse(data)
        return cls(Control(fields.command), fields.groups)

    def encode(self) -> bytes:
        return GLOBAL_CONTROL.build(vars(self))


SET_SLAVE_ADD = Schema(
    "Set_Slave_Add",
    Struct(
        "address" / Within(Byte, STATION_ADDRESSES),
        "ident" / Int16ub,
        "final" / Flag,
        "vendor" / GreedyBytes,
    ),
)


@dataclass(frozen=True)
class SetSlaveAdd:
    address: int
    ident: int
    final: bool = False  # No_Add_Chg
    vendor: bytes = b""

    @classmethod
    def decode(cls, data: bytes) -> SetSlaveAdd:
        fields = SET_SLAVE_ADD.parse(data)
        return cls(fields.address, fields.ident, fields.final, fields.vendor)

    def encode(self) -> bytes:
        return SET_SLAVE_ADD.build(vars(self))


# Plain bytes are process data, or the empty request of a service that only asks.
Request = SetPrm | Configuration | GlobalControl | SetSlaveAdd | bytes
Response = SlaveDiag | Configuration | bytes

_REQUESTS: dict[int | None, Callable[[bytes], Request]] = {
    Sap.SET_PRM: SetPrm.decode,
    Sap.CHK_CFG: Configuration.decode,
    Sap.GLOBAL_CONTROL: GlobalControl.decode,
    Sap.SET_SLAVE_ADD: SetSlaveAdd.decode,
}
_RESPONSES: dict[int | None, Callable[[bytes], Response]] = {
    Sap.SLAVE_DIAG: SlaveDiag.decode,
    Sap.GET_CFG: Configuration.decode,
}


def decode_request(data: bytes, sap: int | None) -> Request:
    """The data of a master's frame. `sap` is the slave's: the frame's `dsap`."""
    return _REQUESTS.get(sap, as_bytes)(data)


def decode_response(data: bytes, sap: int | None) -> Response:
    """The data of a slave's frame. `sap` is the slave's: the frame's `ssap`."""
    return _RESPONSES.get(sap, as_bytes)(data)


def encode_request(request: Request) -> bytes:
    expect(request, Request, "a SetPrm, Configuration, GlobalControl or SetSlaveAdd, or bytes")
    return request if isinstance(request, bytes) else request.encode()


def encode_response(response: Response) -> bytes:
    expect(response, Response, "a SlaveDiag or a Configuration, or bytes")
    return response if isinstance(response, bytes) else response.encode()
