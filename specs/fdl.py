"""PROFIBUS layer 2 (FDL): the five kinds of frame.

    SD1  10          DA SA FC                     FCS 16   no data
    SD2  68 LE LE 68 DA SA FC [DSAP] [SSAP] data  FCS 16   LE counts from DA to the last data byte
    SD3  A2          DA SA FC [DSAP] [SSAP] data  FCS 16   exactly 8 bytes after FC
    SD4  DC          DA SA                                 the token
    SC   E5                                                short acknowledge

Bit 7 of DA announces a DSAP and bit 7 of SA an SSAP.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass
from enum import IntEnum
from functools import lru_cache, partial
from typing import NamedTuple

from construct import Byte, Bytes, Computed, IfThenElse, Rebuild, Struct, len_, sum_, this

from specs import codec
from specs.errors import ParseError
from specs.schema import (
    Derived,
    Fixed,
    Schema,
    Within,
    expect,
)
from specs.text import as_bytes

__all__ = [
    "BROADCAST",
    "FCB",
    "FCV",
    "REQUEST_BIT",
    "SC_FRAME",
    "SD1_FRAME",
    "SD2_FRAME",
    "SD3_FRAME",
    "SD4_FRAME",
    "Frame",
    "Outcome",
    "ParseError",
    "Service",
    "ShortAck",
    "Telegram",
    "Token",
    "decode",
    "encode",
    "frame_size",
]

SD1, SD2, SD3, SD4, SC, ED = 0x10, 0x68, 0xA2, 0xDC, 0xE5, 0x16

STATION_ADDRESSES = range(126)
BROADCAST = 127
MAX_FRAME_SIZE = 255

# The FC byte
REQUEST_BIT, FCB, FCV, FUNCTION = 0x40, 0x20, 0x10, 0x0F

_EXTENDED = 0x80
_SD3_UNIT = 8


class Service(IntEnum):
    """The function in the FC byte of a request."""

    TIME_EVENT = 0x0
    SDA_LOW = 0x3
    SDN_LOW = 0x4
    SDA_HIGH = 0x5
    SDN_HIGH = 0x6
    MSRD = 0x7
    FDL_STATUS = 0x9
    SRD_LOW = 0xC
    SRD_HIGH = 0xD
    IDENT = 0xE
    LSAP_STATUS = 0xF


class Outcome(IntEnum):
    """The function in the FC byte of a response."""

    OK = 0x0
    UE = 0x1  # user error
    RR = 0x2  # no resources
    RS = 0x3  # service not active
    DL = 0x8  # data
    NR = 0x9  # no data
    DH = 0xA  # data, and new diagnosis waits
    RDL = 0xC  # data, but the request's data was not taken
    RDH = 0xD


class Frame(NamedTuple):
    """A request or response. Addresses are plain, without the extension bit."""

    da: int
    sa: int
    fc: int
    data: bytes = b""
    dsap: int | None = None
    ssap: int | None = None

    @property
    def is_request(self) -> bool:
        return bool(self.fc & REQUEST_BIT)

    def reply(self, outcome: Outcome, data: bytes = b"") -> Frame:
        """A slave's response. Only one that carries data names the SAPs."""
        if data:
            return new_frame((self.sa, self.da, outcome, data, self.ssap, self.dsap))
        return Frame(self.sa, self.da, outcome)


new_frame: Callable[[tuple[object, ...]], Frame] = partial(tuple.__new__, Frame)
"""From all six fields. It takes half the time of `Frame`, for what runs in every exchange."""


@dataclass(frozen=True, slots=True)
class Token:
    da: int
    sa: int


@dataclass(frozen=True, slots=True)
class ShortAck:
    pass


SHORT_ACK = ShortAck()
Telegram = Frame | Token | ShortAck


_FIXED_SIZES = {SD1: 6, SD3: 14, SD4: 3, SC: 1}


def frame_size(head: bytes) -> int:
    """How many bytes are needed to decode the frame that starts with `head`, or to refuse it."""
    if not head:
        return 1
    if head[0] != SD2:
        return _FIXED_SIZES.get(head[0], 1)
    if len(head) < 4 or head[1] != head[2] or head[3] != SD2:
        return 4
    return head[1] + 6


_SAP_COUNT = (this.da >> 7) + (this.sa >> 7)
_HEADER_SUM = this.da + this.sa + this.fc
_FCS = (_HEADER_SUM + this.dsap + this.ssap + sum_(this.data)) & 0xFF

_ADDRESS = Within(Byte, range(128))
_SAP = Within(Byte, range(64))  # higher values are segment addresses, which DP does not use
_HEADER = (
    "da" / Byte,
    "sa" / Byte,
    "fc" / Byte,
    "dsap" / IfThenElse(this.da & _EXTENDED, _SAP, Computed(0)),
    "ssap" / IfThenElse(this.sa & _EXTENDED, _SAP, Computed(0)),
)
_TRAILER = ("fcs" / Derived(Byte, _FCS), "ed" / Fixed(ED))

SD1_FRAME = Schema(
    "SD1 frame",
    Struct(
        "sd" / Fixed(SD1),
        "da" / _ADDRESS,
        "sa" / _ADDRESS,
        "fc" / Byte,
        "fcs" / Derived(Byte, _HEADER_SUM & 0xFF),
        "ed" / Fixed(ED),
    ),
)
SD2_FRAME = Schema(
    "SD2 frame",
    Struct(
        "sd" / Fixed(SD2),
        "le" / Within(Rebuild(Byte, 3 + _SAP_COUNT + len_(this.data)), range(3, 250)),
        "le_repeated" / Derived(Byte, this.le),
        "sd_repeated" / Fixed(SD2),
        *_HEADER,
        "data" / Bytes(this.le - 3 - _SAP_COUNT),
        *_TRAILER,
    ),
)
SD3_FRAME = Schema(
    "SD3 frame",
    Struct(
        "sd" / Fixed(SD3),
        *_HEADER,
        "data" / Bytes(_SD3_UNIT - _SAP_COUNT),
        *_TRAILER,
    ),
)
SD4_FRAME = Schema("token", Struct("sd" / Fixed(SD4), "da" / _ADDRESS, "sa" / _ADDRESS))
SC_FRAME = Schema("short acknowledge", Struct("sd" / Fixed(SC)))
SCHEMAS = {SD1: SD1_FRAME, SD2: SD2_FRAME, SD3: SD3_FRAME, SD4: SD4_FRAME, SC: SC_FRAME}


_PLAIN = ("da", "sa", "fc")
_READ_SD1, _WRITE_SD1 = codec.reader(SD1_FRAME, *_PLAIN), codec.writer(SD1_FRAME, *_PLAIN)
_WITH_DATA = (*_PLAIN, "data", "dsap", "ssap")
_READERS = {start: codec.reader(SCHEMAS[start], *_WITH_DATA) for start in (SD2, SD3)}
_WRITE_SD2, _WRITE_SD3 = (codec.writer(each, *_WITH_DATA) for each in (SD2_FRAME, SD3_FRAME))


def decode(data: bytes) -> Telegram:
    """One whole frame. Raises ParseError."""
    data = data if type(data) is bytes else as_bytes(data)
    start = data[0] if data else None
    if start in _READERS:
        da, sa, fc, unit, dsap, ssap = _READERS[start](data)
        if not (da | sa) & _EXTENDED:
            return new_frame((da, sa, fc, unit, None, None))
        dsap, ssap = dsap if da & _EXTENDED else None, ssap if sa & _EXTENDED else None
        return Frame(da & ~_EXTENDED, sa & ~_EXTENDED, fc, unit, dsap, ssap)
    if start == SD1:
        return Frame(*_READ_SD1(data))
    if start not in SCHEMAS:
        raise ParseError("frame", "sd", 0, start, "expected 0x10, 0x68, 0xA2, 0xDC or 0xE5")
    fields = SCHEMAS[start].parse(data)
    return SHORT_ACK if start == SC else Token(fields.da, fields.sa)


def encode(telegram: Telegram, *, sd3: bool = True) -> bytes:
    """The shortest frame that carries `telegram`. Without `sd3`, SD2 stands in for SD3."""
    if not isinstance(telegram, Frame):
        expect(telegram, Telegram, "a Frame, a Token or a ShortAck")
        is_token = isinstance(telegram, Token)
        return SD4_FRAME.build(asdict(telegram)) if is_token else SC_FRAME.build({})
    da, sa, fc, data, dsap, ssap = telegram
    if not (0 <= da <= BROADCAST and 0 <= sa <= BROADCAST):
        raise ValueError(f"addresses are 0 to 127, not {da} and {sa}")
    data = data if type(data) is bytes else as_bytes(data, "a frame's data")
    unit = len(data)
    if dsap is not None:
        da, unit = da | _EXTENDED, unit + 1
    if ssap is not None:
        sa, unit = sa | _EXTENDED, unit + 1
    if not unit:
        return _WRITE_SD1(da, sa, fc)
    return (_WRITE_SD3 if sd3 and unit == _SD3_UNIT else _WRITE_SD2)(da, sa, fc, data, dsap, ssap)


# Cyclic traffic repeats itself. These hold a full bus: 125 slaves, both ways, both FCBs.
cached_decode = lru_cache(1024)(decode)
cached_encode = lru_cache(1024)(encode)


@lru_cache(1024)
def cached_encode_request(telegram: Telegram) -> bytes:
    return encode(telegram, sd3=False)  # some slaves ignore SD3
