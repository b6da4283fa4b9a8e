"""Tells a binary capture from pasted hex, and never settles a doubt in silence."""

import codecs
import re
from enum import StrEnum

from identlab.decoding.decoder import TextProtocol
from identlab.decoding.hex_text import parse_hex_text
from specs.text import CR
from stack import text_files
from stack.errors import FileError

MAX_BYTES = 32_000_000

_SAMPLE_SIZE = 65_536
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\x7f]")
_ASCII = re.compile("[ -~\t\n\xa0]")
_HEX_SIGN = re.compile(r"[0-9A-Fa-f\s,;:x$#-]")
_SPACED_BYTES = re.compile(r"(?:\b(?:0x)?[0-9a-f]{2}\b[^0-9a-z\n]{1,5}){2}|0x|\$|16#", re.I)


class Form(StrEnum):
    BINARY = "binary"
    HEX = "hex"


def read_capture(
    raw: bytes, name: str, form: Form | None = None, speaks: TextProtocol | None = None
) -> tuple[bytes, Form]:
    """The captured bytes, and the form that they had. Raises FileError."""
    if form is Form.BINARY:
        return raw, form
    text = text_files.decode(raw, name) if form is Form.HEX else _as_text(raw)
    if text is None:
        return raw, Form.BINARY
    try:
        data = parse_hex_text(text)
    except ValueError as error:
        if form is None and speaks and (_is_own_text(text, speaks) or not _resembles_hex(text)):
            return _own_lines(raw, text), Form.BINARY
        hint = "" if form else " (if the file is not hex at all, give --as binary)"
        raise FileError(f"{name}, {error}{hint}") from error
    if form is Form.HEX or speaks is None or not data:
        return data, Form.HEX
    # The device speaks text, and a tag number is valid hex.
    as_lines = _is_own_text(text, speaks)
    as_hex = CR in data and len(speaks.byte.findall(data[:_SAMPLE_SIZE])) > 0.8 * min(
        len(data), _SAMPLE_SIZE
    )
    if as_lines and not as_hex and CR in raw:
        return _own_lines(raw, text), Form.BINARY
    if not as_lines and (as_hex or _SPACED_BYTES.search(text)):
        return data, Form.HEX
    raise FileError(
        f"{name} could be {speaks.device}'s own text, or other bytes in hex: "
        "give --as binary or --as hex"
    )


def _as_text(raw: bytes) -> str | None:
    try:
        text = text_files.decode(raw, "")
    except FileError:
        return None
    return None if _CONTROL.search(text) or _share(_ASCII, text) < 0.75 else text


def _share(pattern: re.Pattern[str], text: str) -> float:
    sample = text[:_SAMPLE_SIZE]
    return len(pattern.findall(sample)) / max(1, len(sample))


def _resembles_hex(text: str) -> bool:
    return _share(_HEX_SIGN, text) >= 0.8 or bool(_SPACED_BYTES.search(text))


def _is_own_text(text: str, speaks: TextProtocol) -> bool:
    lines = [line.encode() for line in text[:_SAMPLE_SIZE].split("\n") if line]
    return 2 * sum(map(speaks.knows, lines)) >= len(lines) > 0


def _own_lines(raw: bytes, text: str) -> bytes:
    """A terminal's log that an editor has saved with a mark or in UTF-16 holds the same lines."""
    resaved = raw.startswith(codecs.BOM_UTF8) or b"\0" in raw.rstrip(b"\0")
    return text.replace("\n", "\r").encode() if resaved else raw
