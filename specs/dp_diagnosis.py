"""Extended diagnosis: the blocks that follow the six standard bytes of Slave_Diag.

Bits 7 and 6 of a block's header give its kind. The other six are its length, header included,
or in a channel block the module's number.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from construct import BitsInteger, BitStruct, Byte, Bytes, Flag, If, Struct, this

from specs.dp import Diag
from specs.schema import Schema, UntilEnd, Within
from specs.text import hex_bytes

_DEVICE, _IDENTIFIER, _CHANNEL = 0x00, 0x40, 0x80
_HEADERS = frozenset(range(0xC0)) - {_DEVICE, _IDENTIFIER}  # no block has the length 0

STATUS_TEXTS = {
    Diag.STATION_NON_EXISTENT: "the station does not exist",
    Diag.STATION_NOT_READY: "not ready for data exchange",
    Diag.CFG_FAULT: "it refused the last configuration",
    Diag.EXT_DIAG: "it reports a fault of its own",
    Diag.NOT_SUPPORTED: "it was asked for a function that it lacks",
    Diag.INVALID_SLAVE_RESPONSE: "it gave an invalid response",
    Diag.PRM_FAULT: "it refused the last parameters",
    Diag.MASTER_LOCK: "it belongs to another master",
    Diag.PRM_REQ: "it waits for parameters",
    Diag.STAT_DIAG: "it cannot deliver valid data",
    Diag.WD_ON: "its watchdog is on",
    Diag.FREEZE_MODE: "its inputs are frozen",
    Diag.SYNC_MODE: "its outputs wait for Sync",
    Diag.DEACTIVATED: "it is deactivated",
    Diag.EXT_DIAG_OVERFLOW: "it has more diagnosis than fits",
}
CHANNEL_WIDTHS = {1: "bit", 2: "2 bits", 3: "4 bits", 4: "byte", 5: "word", 6: "2 words"}
CHANNEL_ERRORS = {
    1: "short circuit",
    2: "undervoltage",
    3: "overvoltage",
    4: "overload",
    5: "overtemperature",
    6: "wire break",
    7: "above the upper limit",
    8: "below the lower limit",
    9: "error",
}

_CHANNEL_FIELDS = BitStruct(
    "outputs" / Flag,
    "inputs" / Flag,
    "channel" / BitsInteger(6),
    "width" / BitsInteger(3),
    "error" / BitsInteger(5),
)
_BLOCK = Struct(
    "header" / Within(Byte, _HEADERS, "a device, identifier or channel block"),
    "data" / If(this.header < _CHANNEL, Bytes((this.header & 0x3F) - 1)),
    "channel" / If(this.header >= _CHANNEL, _CHANNEL_FIELDS),
)
BLOCK = Schema("diagnosis block", _BLOCK)
BLOCKS = Schema("extended diagnosis", Struct("blocks" / UntilEnd(_BLOCK)))


@dataclass(frozen=True)
class DeviceBlock:
    """Its meaning is the vendor's, and may be in the GSD file."""

    data: bytes

    def __str__(self) -> str:
        return f"device: {hex_bytes(self.data)}"


@dataclass(frozen=True)
class IdentifierBlock:
    modules: tuple[int, ...]  # those with a fault, counted from 0

    def __str__(self) -> str:
        return f"modules with a fault: {', '.join(map(str, self.modules)) or 'none'}"


@dataclass(frozen=True)
class ChannelBlock:
    module: int
    channel: int
    inputs: bool
    outputs: bool
    width: int
    error: int

    def __str__(self) -> str:
        kind = ("", "input ", "output ", "input and output ")[self.inputs + 2 * self.outputs]
        width = f" ({CHANNEL_WIDTHS[self.width]})" if self.width in CHANNEL_WIDTHS else ""
        error = CHANNEL_ERRORS.get(self.error, f"error {self.error}")
        return f"module {self.module}, {kind}channel {self.channel}{width}: {error}"


Block = DeviceBlock | IdentifierBlock | ChannelBlock


def decode_blocks(extended: bytes) -> list[Block]:
    """Raises ParseError."""
    blocks: list[Block] = []
    for each in BLOCKS.parse(extended).blocks if extended else ():
        if each.header >= _CHANNEL:
            c = each.channel
            blocks.append(
                ChannelBlock(each.header & 0x3F, c.channel, c.inputs, c.outputs, c.width, c.error)
            )
        elif each.header >= _IDENTIFIER:
            bits = int.from_bytes(each.data, "little")
            blocks.append(
                IdentifierBlock(tuple(n for n in range(bits.bit_length()) if bits >> n & 1))
            )
        else:
            blocks.append(DeviceBlock(each.data))
    return blocks


def encode_blocks(blocks: Iterable[Block]) -> bytes:
    """Raises ValueError."""
    return b"".join(map(_encode_block, blocks))


def _encode_block(block: Block) -> bytes:
    data, channel = None, None
    if isinstance(block, ChannelBlock):
        kind, number, channel = _CHANNEL, block.module, vars(block)
    else:
        if isinstance(block, DeviceBlock):
            kind, data = _DEVICE, block.data
        else:
            bits = sum(1 << module for module in set(block.modules))
            kind, data = (
                _IDENTIFIER,
                bits.to_bytes(max(block.modules, default=0) // 8 + 1, "little"),
            )
        number = len(data) + 1
    if number not in range(64):
        raise ValueError(f"a diagnosis block holds 62 bytes, or a module from 0 to 63: {block}")
    return BLOCK.build({"header": kind | number, "data": data, "channel": channel})
