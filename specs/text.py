"""Bytes as people read and type them, and foreign text in a form that is safe to show."""

import re
from collections.abc import Iterable

CR, LF = 0x0D, 0x0A

_CONTROL_NAMES = {"\n": "<LF>", "\r": "<CR>", "\x15": "<NAK>"}
_BETWEEN_BYTES = re.compile(
    r"""[\s,;:{}\[\]"']+|(?<=[0-9a-f]{2})(?:-(?=[0-9a-f]{2})|(?=0x|\\x|\$))""", re.IGNORECASE
)
_BYTES = re.compile(
    r"(?:0x|\\x|\$|(?:b#|byte#)?16#)(?P<marked>[0-9a-f]+)|(?P<plain>[0-9a-f]+)h?", re.IGNORECASE
)


def as_bytes(data: object, name: str = "the data") -> bytes:
    """Raises TypeError for text, and for a number, of which Python would make as many zeros."""
    if isinstance(data, bytes | bytearray | memoryview):
        return bytes(data)
    if isinstance(data, str):
        literal = repr(data[:40].encode(errors="replace"))
        raise TypeError(f"{name} is bytes, not text: write {literal}, or use bytes.fromhex for hex")
    raise TypeError(f"{name} is bytes, not {type(data).__name__}: write b'GT' or bytes([71, 84])")


def hex_bytes(data: bytes) -> str:
    """`b"VER"` as `56 45 52`."""
    return data.hex(" ").upper()


def parse_hex(text: str) -> bytes:
    """Bytes from `5645`, `56 45`, `56-45`, `{0x56, 0x45}`, `$56`, `16#56` or `56h`.

    Raises ValueError.
    """
    data = bytearray()
    for word in filter(None, _BETWEEN_BYTES.split(text)):
        match = _BYTES.fullmatch(word)
        digits = match and (match["marked"] or match["plain"])
        # A lone digit is a byte only behind a prefix; otherwise it is probably a slip.
        if not match or not digits or (len(digits) % 2 and (len(digits) > 1 or match["plain"])):
            raise ValueError(f"{word[:40]!r} is not hex: write two digits for each byte, as in 0D")
        data += bytes.fromhex(digits.zfill(2))
    return bytes(data)


def printable(text: str | bytes) -> str:
    """Spell out control characters, so that a device cannot steer the user's terminal."""
    if isinstance(text, bytes):
        return text.decode("latin-1").translate(_SPELT_BYTES)
    if text.isprintable():
        return str(text)
    return "".join(
        char if char.isprintable() else _CONTROL_NAMES.get(char, f"<{ord(char):02X}>")
        for char in text
    )


_SPELT_BYTES = [printable(chr(byte)) if byte < 0x80 else f"<{byte:02X}>" for byte in range(256)]


def listed(words: Iterable[str], last: str) -> str:
    """`a, b and c`, with "and" as `last`."""
    *first, final = words
    return f"{', '.join(first)} {last} {final}" if first else final


def counted(count: int, noun: str) -> str:
    """`1 byte`, `1,200 bytes`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
