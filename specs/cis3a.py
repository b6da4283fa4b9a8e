"""The CIS3A-Mini's telegrams, each the core of one 3964R block.

    TL  read       length "TL" head start(2) count
    TP  write      length "TP" head start(2) count data
    RL  data       length "RL" head start(2) count data
    RF  status     length "RF" head 00 00    number

`length` counts the whole core, before any DLE is doubled. The schemas take every start and count
that fits its field, because the unit has status numbers for the wrong ones.
"""

from dataclasses import dataclass
from enum import IntEnum

from construct import Byte, Bytes, If, Int16ub, Struct, this

from specs.errors import ParseError
from specs.schema import (
    Ascii,
    Derived,
    Fixed,
    Length,
    Schema,
    expect,
)
from specs.text import as_bytes, parse_hex

__all__ = [
    "REQUEST",
    "RESPONSE",
    "Data",
    "ParseError",
    "Read",
    "Report",
    "Request",
    "Response",
    "StatusNumber",
    "Write",
    "decode_request",
    "decode_response",
    "encode_request",
    "encode_response",
]

BAUD_RATES = (9600, 28800)  # DIP switch 1 off and on
DEFAULT_BAUD = BAUD_RATES[0]
CARRIER_BIT_RATE = 2000
HEAD = 1
HEADER_SIZE = 7
LONGEST_CORE = 128
MEMORY_SIZE = 116
ID_SIZE = 5
BLOCK_SIZE = 4  # the memory is written in whole blocks
LONGEST_WRITE = 32
LONGEST_SAFE_WRITE = 16  # what the text of status 16 gives as the limit


class StatusNumber(IntEnum):
    OK = 0x00
    NO_CARRIER = 0x02
    READ_ABORTED = 0x03
    WRITE_FAILED = 0x04
    CARRIER_LEFT = 0x05
    UNALIGNED = 0x06
    LEFT_IN_TG_MODE = 0x07
    TOO_LONG = 0x16
    NOT_READ_ONLY = 0x18
    OUTSIDE_ID = 0x1D
    GENERAL = 0x40
    OUT_OF_WRITE_RANGE = 0x42


TRY_AGAIN = range(0x40, 0x50)

STATUS_TEXTS: dict[int, str] = {
    **dict.fromkeys(TRY_AGAIN, "general fault"),
    StatusNumber.OK: "no fault",
    StatusNumber.NO_CARRIER: "no carrier is in range",
    StatusNumber.READ_ABORTED: "reading was cut short, or a read-only carrier has a parity error",
    StatusNumber.WRITE_FAILED: "writing the carrier or reading it back failed",
    StatusNumber.CARRIER_LEFT: "the carrier left during the write",
    StatusNumber.UNALIGNED: "start or count is no multiple of 4",
    StatusNumber.LEFT_IN_TG_MODE: "the carrier has left (TG mode)",
    StatusNumber.TOO_LONG: "too much data for one telegram",
    StatusNumber.NOT_READ_ONLY: "a read/write carrier, but the unit is set to read-only ones",
    StatusNumber.OUTSIDE_ID: "a read-only carrier has just 5 bytes, read from address 0",
    StatusNumber.OUT_OF_WRITE_RANGE: "the carrier is near enough to read, but not to write",
}


def _telegram(name: str, without_data: str, with_data: str) -> Schema:
    return Schema(
        name,
        Struct(
            "length" / Length(lambda core: HEADER_SIZE + len(core.get("data") or b"")),
            "name" / Ascii(f"{without_data}|{with_data}", f"{without_data} or {with_data}"),
            "head" / Fixed(HEAD),
            "fill" / If(this.name == "RF", Derived(Int16ub, lambda _: 0)),
            "number" / If(this.name == "RF", Byte),
            "start" / If(this.name != "RF", Int16ub),
            "count" / If(this.name != "RF", Byte),
            "data" / If(this.name == with_data, Bytes(this["count"])),
        ),
    )


REQUEST = _telegram("CIS3A-Mini command", "TL", "TP")
RESPONSE = _telegram("CIS3A-Mini reply", "RF", "RL")


@dataclass(frozen=True)
class Read:
    """TL"""

    start: int
    count: int


@dataclass(frozen=True)
class Write:
    """TP"""

    start: int
    data: bytes


@dataclass(frozen=True)
class Data:
    """RL"""

    start: int
    data: bytes


@dataclass(frozen=True)
class Report:
    """RF"""

    number: int

    def __str__(self) -> str:
        return f"{self.number:02X}, {STATUS_TEXTS.get(self.number, 'which the manual lacks')}"


Request = Read | Write
Response = Data | Report

_NAMES = {Read: "TL", Write: "TP", Data: "RL", Report: "RF"}


def encode_request(request: Request) -> bytes:
    expect(request, Request, "a Read or a Write")
    return _encode(REQUEST, request)


def encode_response(response: Response) -> bytes:
    expect(response, Response, "a Data or a Report")
    return _encode(RESPONSE, response)


def _encode(schema: Schema, telegram: Request | Response) -> bytes:
    data = as_bytes(telegram.data) if isinstance(telegram, Write | Data) else b""
    fields = {"name": _NAMES[type(telegram)], "number": None, "start": None, "count": len(data)}
    return schema.build({**fields, **vars(telegram), "data": data})


def decode_request(core: bytes) -> Request:
    """Raises ParseError."""
    fields = REQUEST.parse(core)
    if fields.name == "TL":
        return Read(fields.start, fields["count"])
    return Write(fields.start, fields.data)


def decode_response(core: bytes) -> Response:
    """Raises ParseError."""
    fields = RESPONSE.parse(core)
    return Report(fields.number) if fields.name == "RF" else Data(fields.start, fields.data)


def check_range(start: int, count: int) -> None:
    """Raises ValueError unless these bytes are on a read/write carrier."""
    if not (isinstance(start, int) and 0 <= start < MEMORY_SIZE):
        raise ValueError(f"the start address is 0 to {MEMORY_SIZE - 1}, not {start!r}")
    if not (isinstance(count, int) and 1 <= count <= MEMORY_SIZE - start):
        raise ValueError(
            f"a carrier has {MEMORY_SIZE} bytes, so from address {start} "
            f"the count is 1 to {MEMORY_SIZE - start}, not {count!r}"
        )


def is_aligned(start: int, count: int) -> bool:
    return start % BLOCK_SIZE == count % BLOCK_SIZE == 0


def parse_id(text: str) -> bytes:
    """The id of a read-only carrier, as people type it. Raises ValueError."""
    data = parse_hex(text)
    if len(data) != ID_SIZE:
        raise ValueError(f"a carrier's id has 10 hex digits, not {2 * len(data)}")
    return data
