"""A block of the 3964R procedure: what travels once STX has been answered with DLE.

    core, with each DLE doubled    DLE ETX    BCC

The BCC is the XOR of all the bytes before it as they travel, so a doubled DLE cancels out. It is
never doubled itself. Plain 3964 has no BCC.
"""

from functools import reduce
from operator import xor
from typing import IO

from construct import Byte, Construct, If, Struct, stream_read

from specs.errors import ParseError
from specs.schema import (
    Context,
    Derived,
    Fixed,
    Schema,
    option,
)
from specs.text import as_bytes

__all__ = ["BLOCK", "DLE", "ETX", "NAK", "STX", "ParseError", "decode", "encode"]

STX, ETX, DLE, NAK = 0x02, 0x03, 0x10, 0x15
CONTROL_NAMES = {STX: "STX", ETX: "ETX", DLE: "DLE", NAK: "NAK"}


def doubled(core: bytes) -> bytes:
    return core.replace(bytes([DLE]), bytes([DLE, DLE]))


def bcc(core: bytes) -> int:
    return reduce(xor, doubled(core), DLE ^ ETX)


class _Doubled(Construct):  # type: ignore[type-arg]  # generic in the stubs only
    """The bytes before the first DLE that is not doubled."""

    def _parse(self, stream: IO[bytes], context: Context, path: str) -> bytes:
        core = bytearray()
        while True:
            (byte,) = stream_read(stream, 1, path)
            if byte == DLE and stream_read(stream, 1, path)[0] != DLE:
                stream.seek(stream.tell() - 2)
                return bytes(core)
            core.append(byte)

    def _build(self, obj: bytes, stream: IO[bytes], context: Context, path: str) -> Context:
        stream.write(doubled(obj))
        return obj


BLOCK = Schema(
    "3964R block",
    Struct(
        "core" / _Doubled(),
        "dle" / Fixed(DLE),
        "etx" / Fixed(ETX),
        "bcc" / If(option("checksum", True), Derived(Byte, lambda block: bcc(block.core))),
    ),
)


def encode(core: bytes, *, checksum: bool = True) -> bytes:
    return BLOCK.build({"core": as_bytes(core, "a core")}, checksum=checksum)


def decode(block: bytes, *, checksum: bool = True) -> bytes:
    """The core of one whole block. Raises ParseError."""
    return bytes(BLOCK.parse(block, checksum=checksum).core)
