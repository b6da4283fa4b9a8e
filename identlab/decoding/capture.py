"""Tells a binary capture from a log in text, and never settles a doubt in silence."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from identlab.decoding.decoder import TextProtocol
from identlab.decoding.logs import hex_lines, is_tool_log, layout_of
from identlab.decoding.logs.layout import HEAD_SIZE, Layout, Piece, Source
from specs.text import CR
from stack import text_files
from stack.errors import FileError

_SAMPLE_SIZE = 65_536
_MOST_CHANNELS = 3  # more than two are no directions
_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f]")
_ASCII = re.compile("[ -~\t\r\n\xa0]")
_HEX_SIGN = re.compile(r"[0-9A-Fa-f\s,;:x$#-]")
_SPACED_BYTES = re.compile(r"(?:\b(?:0x)?[0-9a-f]{2}\b[^0-9a-z\r\n]{1,5}){2}|0x|\$|16#", re.I)
_PUTTY = re.compile(rb"(?:=~){11}= PuTTY log [\d.: ]{19} (?:=~){11}=\r?\n")


class Form(StrEnum):
    BINARY = "binary"
    HEX = "hex"


@dataclass
class Capture:
    form: Form
    layout: str
    pieces: Callable[[], Iterator[Piece]]  # anew with each call
    size: int = 0
    is_timed: bool = False
    channels: dict[str, None] = field(default_factory=dict)  # in the order in which they speak
    sample: list[Piece] = field(default_factory=list)  # the first pieces
    passed_over: int = 0  # lines

    def survey(self) -> "Capture":
        """Reads it once, so that a bad line is refused before anything is shown."""
        times: set[int] = set()
        for piece in self.pieces():
            if piece.data and self.size < _SAMPLE_SIZE // 8:
                self.sample.append(piece._replace(data=piece.data[: _SAMPLE_SIZE // 8]))
            if piece.data and len(self.channels) < _MOST_CHANNELS:
                self.channels[piece.channel] = None
            if piece.time is not None and len(times) < 2:
                times.add(piece.time)
            self.size += len(piece.data)
        self.is_timed = len(times) > 1
        return self


def read_capture(
    raw: bytes,
    name: str,
    form: Form | None = None,
    speaks: TextProtocol | None = None,
    sample_rate: int | None = None,
) -> Capture:
    """Raises FileError."""
    if form is None and _PUTTY.match(raw.removeprefix(codecs.BOM_UTF8)):
        return _binary(_PUTTY.sub(b"", raw.removeprefix(codecs.BOM_UTF8)), "a PuTTY log")
    text = None if form is Form.BINARY else _as_text(raw, name, is_hex=form is Form.HEX)
    if text is None and form is None and is_tool_log(raw[:HEAD_SIZE].decode("latin-1")):
        text = raw.decode("latin-1")  # in a foreign code page, or with colour codes
    if text is None:
        return _binary(raw)
    source = Source(text, speaks=speaks, is_hex=form is Form.HEX, sample_rate=sample_rate)
    layout = layout_of(source)
    if form or not speaks or layout.name not in (hex_lines.PLAIN.name, hex_lines.LABELLED.name):
        return _log(source, layout, name)
    return _hex_or_own_text(raw, source, layout, name, speaks)


def _binary(data: bytes, layout: str = "binary") -> Capture:
    starts = range(0, len(data), _SAMPLE_SIZE)
    return Capture(
        Form.BINARY, layout, lambda: (Piece(data[at : at + _SAMPLE_SIZE]) for at in starts)
    ).survey()


def _log(source: Source, layout: Layout, name: str) -> Capture:
    try:
        capture = Capture(Form.HEX, layout.name, lambda: layout.read(source)).survey()
    except ValueError as error:
        is_plain = layout is hex_lines.PLAIN
        hint = " (if the file is not hex at all, give --as binary)" if is_plain else ""
        hint = f" (read as {layout.name})" if not is_plain else "" if source.is_hex else hint
        raise FileError(f"{name}, line {source.line}: {error}{hint}") from error
    capture.passed_over = source.passed_over
    return capture


def _hex_or_own_text(
    raw: bytes, source: Source, layout: Layout, name: str, speaks: TextProtocol
) -> Capture:
    """The device speaks text, and a tag number is valid hex."""
    text = source.text[:_SAMPLE_SIZE]
    lines = [line.encode() for line in re.split("[\r\n]", text) if line]
    as_lines = 2 * sum(map(speaks.knows, lines)) >= len(lines) > 0
    try:
        capture = _log(source, layout, name)
    except FileError:
        # No tool ends its lines with a bare CR, as the device does.
        resembles_hex = _share(_HEX_SIGN, text) >= 0.8 or _SPACED_BYTES.search(text)
        if as_lines or not (resembles_hex or ("\n" in text and not re.search("\r[^\r\n]", text))):
            return _own_lines(raw, source.text)
        raise
    data = b"".join(piece.data for piece in capture.sample)
    as_hex = CR in data and len(speaks.byte.findall(data)) > 0.8 * len(data)
    if as_lines and not as_hex and CR in raw:
        return _own_lines(raw, source.text)
    if not data or (not as_lines and (as_hex or _SPACED_BYTES.search(text))):
        return capture
    raise FileError(
        f"{name} could be {speaks.device}'s own text, or other bytes in hex: "
        "give --as binary or --as hex"
    )


def _as_text(raw: bytes, name: str, *, is_hex: bool) -> str | None:
    try:
        text = text_files.decode(raw, name, keep_line_ends=True)
    except FileError:
        if is_hex:
            raise
        return None
    return text if is_hex or not (_CONTROL.search(text) or _share(_ASCII, text) < 0.75) else None


def _share(pattern: re.Pattern[str], text: str) -> float:
    sample = text[:_SAMPLE_SIZE]
    return len(pattern.findall(sample)) / max(1, len(sample))


def _own_lines(raw: bytes, text: str) -> Capture:
    """A terminal's log that an editor has saved with a mark or in UTF-16 holds the same lines."""
    resaved = raw.startswith(codecs.BOM_UTF8) or b"\0" in raw.rstrip(b"\0")
    return _binary(re.sub("\r*\n", "\r", text).encode() if resaved else raw)
