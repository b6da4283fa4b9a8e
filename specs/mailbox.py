"""The AEG ID mailbox: the two 16-byte images that DATA_EXCHANGE carries.

                byte 0   byte 1   byte 2   bytes 3 to 15
    outputs     R        S        L        data             PLC to reader
    inputs      status   E        L        data             reader to PLC

R asks for the next fragment, S orders a send, and E acknowledges a request. Each wraps at 255.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from construct import Byte, Bytes, Struct

from specs.errors import ParseError
from specs.schema import Schema

IMAGE_SIZE = 16
FRAGMENT_SIZE = 13
DATA_FLAG = 0x08  # the other status bits are reserved, and may hold anything

# Byte offsets, for blocks that work on an image the way a PLC does.
R, S = 0, 1
STATUS, E = 0, 1
L, DATA = 2, 3

# No GSD file of a real reader was to be had: these two are placeholders.
PLACEHOLDER_IDENT = 0x1234
PLACEHOLDER_CONFIG = b"\xbf"

# L is not checked by the schemas: it means nothing until S or E has changed.
REQUEST = Schema(
    "mailbox request", Struct("r" / Byte, "s" / Byte, "length" / Byte, "area" / Bytes(13))
)
RESPONSE = Schema(
    "mailbox response", Struct("status" / Byte, "e" / Byte, "length" / Byte, "area" / Bytes(13))
)


class Request(NamedTuple):
    """The PLC's output image."""

    r: int = 0
    s: int = 0
    length: int = 0
    area: bytes = bytes(FRAGMENT_SIZE)

    def fragment(self) -> bytes:
        """The bytes that count, if S has just changed. Raises ParseError."""
        return _fragment(REQUEST, self.length, self.area)


class Response(NamedTuple):
    """The PLC's input image."""

    status: int = 0
    e: int = 0
    length: int = 0
    area: bytes = bytes(FRAGMENT_SIZE)

    @property
    def data_flag(self) -> bool:
        return bool(self.status & DATA_FLAG)

    def fragment(self) -> bytes:
        """The bytes that count, if E has just changed. Raises ParseError."""
        return _fragment(RESPONSE, self.length, self.area)


def _fragment(schema: Schema, length: int, area: bytes) -> bytes:
    if length > FRAGMENT_SIZE:
        raise ParseError(schema.name, "length", L, length, f"expected 0 to 13, found {length}")
    return area[:length]


def following(number: int) -> int:
    """The next R, S or E."""
    return (number + 1) % 256


@lru_cache(512)
def decode_request(image: bytes) -> Request:
    fields = REQUEST.parse(image)
    return Request(fields.r, fields.s, fields.length, fields.area)


@lru_cache(512)
def decode_response(image: bytes) -> Response:
    fields = RESPONSE.parse(image)
    return Response(fields.status, fields.e, fields.length, fields.area)


@lru_cache(512)
def encode_request(request: Request) -> bytes:
    return REQUEST.build(request._asdict())


@lru_cache(512)
def encode_response(response: Response) -> bytes:
    return RESPONSE.build(response._asdict())
