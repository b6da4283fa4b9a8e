"""Bytes as text, in a spelling that can be read back: `VER<CR>`."""

import re

from specs.text import printable

_NAMES = {"STX": 2, "ETX": 3, "ACK": 6, "LF": 10, "CR": 13, "DLE": 16, "NAK": 21, "SP": 32}
_ESCAPES = {"\\r": 13, "\\n": 10, "\\t": 9, "\\\\": 0x5C, "$R": 13, "$L": 10}
# <CR>  <1B>  \x1b  \r  $R  or any one character
_TOKEN = re.compile(
    r"<([A-Za-z]{2,3}|[0-9A-Fa-f]{2})>|\\x([0-9A-Fa-f]{2})|\\.?|\$[RL]|.", re.DOTALL
)


def spell(data: bytes) -> str:
    return "<3C>".join(
        printable(part).replace("\\", "<5C>").replace("$R", "<24>R").replace("$L", "<24>L")
        for part in data.split(b"<")
    )


def unspell(text: str) -> bytes:
    """The bytes of text with `<CR>`, `<1B>`, `\\r` or `\\x1b` in it. Raises ValueError."""
    return bytes(map(_byte, _TOKEN.finditer(text)))


def _byte(token: re.Match[str]) -> int:
    text, name = token[0], (token[1] or token[2] or "").upper()
    if name in _NAMES:
        return _NAMES[name]
    if re.fullmatch("[0-9A-F]{2}", name):
        return int(name, 16)
    if name:
        raise ValueError(f"{text} is no known name: give the byte in hex, as in <1B>")
    if text in _ESCAPES:
        return _ESCAPES[text]
    if text.startswith("\\"):
        raise ValueError(f"{text} is no known escape: write \\r for CR, and <5C> for a backslash")
    if not text.isascii():
        raise ValueError(f"{text!r} is not ASCII: give its byte in hex, as in <E4>")
    return ord(text)
