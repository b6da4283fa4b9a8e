"""Bytes as people read and type them, and foreign text in a form that is safe to show."""

import re

_CONTROL_NAMES = {"\n": "<LF>", "\r": "<CR>", "\x15": "<NAK>"}


def hex_bytes(data: bytes) -> str:
    """`b"VER"` as `56 45 52`."""
    return data.hex(" ").upper()


def parse_hex(text: str) -> bytes:
    """Bytes from `5645`, `56 45`, `0x56, 0x45`, `$56 $45` or `16#56`. Raises ValueError."""
    data = bytearray()
    for word in re.findall(r"[^\s,;:]+", text):
        # A lone digit is a byte only behind a prefix; otherwise it is probably a slip.
        match = re.fullmatch(
            r"(?:0x|\$|(?:b#)?16#)([0-9a-f]|(?:[0-9a-f]{2})+)|((?:[0-9a-f]{2})+)", word.lower()
        )
        if match is None:
            raise ValueError(f"{word[:40]!r} is not hex: write two digits for each byte, as in 0D")
        data += bytes.fromhex((match[1] or match[2]).zfill(2))
    return bytes(data)


def printable(text: str | bytes) -> str:
    """Spell out control characters, so that a device cannot steer the user's terminal."""
    if isinstance(text, bytes):
        return "".join(printable(chr(byte)) if byte < 0x80 else f"<{byte:02X}>" for byte in text)
    return "".join(
        char if char.isprintable() else _CONTROL_NAMES.get(char, f"<{ord(char):02X}>")
        for char in text
    )
