"""The Pebble's frames. Requests and responses look alike, at 9600 baud, 8N1.

    02  size  command  data...  sum         sum: of command and data, modulo 256

V gets the version as text. T gets the 4 bytes of the tag, or no data if the field is empty.
A response has its command in small letters. A request that is wrong gets no answer.
"""

from collections.abc import Iterator
from typing import NamedTuple

from construct import Byte, Bytes, Rebuild, Struct, len_, sum_, this

from specs import ParseError
from specs.schema import Derived, Fixed, Schema, Within
from stack import LineSettings

SETTINGS = LineSettings(9600)
START, OVERHEAD, MOST_DATA = 0x02, 4, 16
VERSION, TAG, RESPONSE_BIT = ord("V"), ord("T"), 0x20

FRAME = Schema(
    "Pebble frame",
    Struct(
        "start" / Fixed(START),
        "size" / Within(Rebuild(Byte, len_(this.data)), range(MOST_DATA + 1)),
        "command" / Byte,
        "data" / Bytes(this.size),
        "sum" / Derived(Byte, (this.command + sum_(this.data)) % 256),
    ),
)


class Frame(NamedTuple):
    command: int
    data: bytes = b""


def encode(frame: Frame) -> bytes:
    return FRAME.build(frame._asdict())


def frame_size(data: bytes | bytearray) -> int:
    """How many bytes the frame at the start of `data` needs. 0 if none starts there."""
    size = data[1] if len(data) > 1 else 0
    return OVERHEAD + size if data[0] == START and size <= MOST_DATA else 0


def take_frames(buffer: bytearray) -> Iterator[Frame]:
    """Remove the whole frames from `buffer`, and whatever lies between them."""
    while buffer and (size := frame_size(buffer)) <= len(buffer):
        try:
            fields = FRAME.parse(bytes(buffer[:size]))
        except ParseError:
            del buffer[0]
        else:
            del buffer[:size]
            yield Frame(fields.command, fields.data)
