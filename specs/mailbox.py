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

from specs import codec
from specs.errors import ParseError
from specs.schema import Schema, expect
from specs.text import as_bytes

__all__ = [
    "DATA",
    "DATA_FLAG",
    "FRAGMENT_SIZE",
    "IMAGE_SIZE",
    "REQUEST",
    "RESPONSE",
    "STATUS",
    "E",
    "L",
    "ParseError",
    "R",
    "Request",
    "Response",
    "S",
    "decode_request",
    "decode_response",
    "encode_request",
    "encode_response",
]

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

    @classmethod
    def of(cls, fragment: bytes, *, r: int = 0, s: int = 0) -> Request:
        """The image that carries these 0 to 13 bytes."""
        return cls(r, s, len(fragment), _area(fragment))

    def fragment(self) -> bytes:
        """The bytes that count, if S has just changed. Raises ParseError."""
        return _fragment(REQUEST, self.length, self.area)


class Response(NamedTuple):
    """The PLC's input image."""

    status: int = 0
    e: int = 0
    length: int = 0
    area: bytes = bytes(FRAGMENT_SIZE)

    @classmethod
    def of(cls, fragment: bytes, *, e: int = 0, data_flag: bool = False) -> Response:
        """The image that carries these 0 to 13 bytes."""
        return cls(DATA_FLAG if data_flag else 0, e, len(fragment), _area(fragment))

    @property
    def data_flag(self) -> bool:
        return bool(self.status & DATA_FLAG)

    def fragment(self) -> bytes:
        """The bytes that count, if E has just changed. Raises ParseError."""
        return _fragment(RESPONSE, self.length, self.area)


def _area(fragment: bytes) -> bytes:
    if len(fragment := as_bytes(fragment, "a fragment")) > FRAGMENT_SIZE:
        raise ValueError(f"a fragment has at most 13 bytes, not {len(fragment)}: send several")
    return fragment.ljust(FRAGMENT_SIZE, b"\0")


def _fragment(schema: Schema, length: int, area: bytes) -> bytes:
    if length > FRAGMENT_SIZE:
        raise ParseError(schema.name, "length", L, length, f"expected 0 to 13, found {length}")
    return area[:length]


def following(number: int) -> int:
    """The next R, S or E."""
    return (number + 1) % 256


_READ_REQUEST = codec.reader(REQUEST, *Request._fields)
_WRITE_REQUEST = codec.writer(REQUEST, *Request._fields)
_READ_RESPONSE = codec.reader(RESPONSE, *Response._fields)
_WRITE_RESPONSE = codec.writer(RESPONSE, *Response._fields)


def decode_request(image: bytes) -> Request:
    return Request(*_READ_REQUEST(image))


def decode_response(image: bytes) -> Response:
    return Response(*_READ_RESPONSE(image))


def encode_request(request: Request) -> bytes:
    expect(request, Request, "a Request")
    return _WRITE_REQUEST(*request)


def encode_response(response: Response) -> bytes:
    expect(response, Response, "a Response")
    return _WRITE_RESPONSE(*response)


# For the two machines, which see the same image in cycle after cycle.
cached_decode_request = lru_cache(512)(decode_request)
cached_decode_response = lru_cache(512)(decode_response)
cached_encode_request = lru_cache(512)(encode_request)
cached_encode_response = lru_cache(512)(encode_response)
