"""Exports of logic analysers, with a row for each byte."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterator

from identlab.decoding.logs.layout import Layout, Piece, Source, marked_by, unfit
from specs.text import parse_hex
from stack.spelt_times import Clock
from stack.units import SECOND

# Time [s],Value,Parity Error,Framing Error      name,type,start_time,duration,"data"
_LOGIC_1 = r'(?i)\A\s*"?Time \[s\]"? *([,;\t]) *"?Value'
_LOGIC_2 = r'(?i)\A\s*"?name"? *([,;\t]) *"?type"? *\1 *"?start_time'
_IN_HEX = re.compile(r"(?:.*\()?0x([0-9a-fA-F]{2})\)?|\\x([0-9a-fA-F]{2})", re.DOTALL)
_SPELT = {"COMMA": ",", "' '": " ", "\\r": "\r", "\\n": "\n", "\\t": "\t", "\\0": "\0"}
# 5104-5936 UART: RX: 2A      uart-1: 2A
_ANNOTATION = re.compile(
    r"^(?:(\d{1,18})-\d+ )?((?i:uart)(?:-\d+)?): (?:([RT]X[\w ]*?): )?\"?(.*?)\"?\s*$", re.MULTILINE
)
_NO_BYTE = re.compile(r"(?:Start|Stop|Parity) bit|Start|Stop|Parity|[01]|Idle.*")
_FAULT = re.compile(r"(?:Frame|Parity) err(?:or)?|Break.*")


def _saleae(source: Source) -> Iterator[Piece]:
    def rows() -> Iterator[dict[str, str]]:
        found = re.match(_LOGIC_1, source.head) or re.match(_LOGIC_2, source.head)
        stream = io.StringIO(source.text.lstrip(), newline="")
        reader = csv.reader(stream, delimiter=found[1] if found else ",")
        try:
            names = [name.strip(' "').lower() for name in next(reader)]
            for cells in (each for each in reader if "".join(each).strip()):
                source.line = reader.line_num
                yield dict(zip(names, cells, strict=False))
        except csv.Error as error:
            raise ValueError(f"{error}: export it in hex") from None

    def value(row: dict[str, str]) -> str:
        cell = row.get("value", row.get("data", ""))
        return cell.strip(" ") or cell

    read, clock = _radix({value(row) for row in rows()}), Clock(SECOND)
    for row in rows():
        time = clock.read(row.get("time [s]", row.get("start_time", "")))
        if time is None:
            raise unfit(",".join(row.values()))
        faults = [name for name in ("parity error", "framing error") if row.get(name, "").strip()]
        fault = " and ".join(faults) or row.get("error", "").strip()[:40]
        yield Piece(read(value(row)), time, row.get("name", ""), fault)


def _radix(values: set[str]) -> Callable[[str], bytes]:
    """A lone 7 is the character or the number, so the whole file has to tell."""
    is_text = any(len(each) == 1 and not each.isdecimal() for each in values) or values & {*_SPELT}
    is_decimal = not is_text and any(each.isdecimal() and len(each) > 1 for each in values)

    def read(value: str) -> bytes:
        if found := _IN_HEX.fullmatch(value):
            return bytes.fromhex(found[1] or found[2])
        if is_text and len(char := _SPELT.get(value, value)) == 1 and ord(char) < 256:
            return char.encode("latin-1")
        quoted = re.fullmatch(r"'(\d{1,3})'", value)
        digits = quoted[1] if quoted else value if is_decimal else ""
        if digits.isdecimal() and int(digits[:4]) < 256:
            return bytes([int(digits)])
        raise ValueError(f"{value[:20]!r} is no byte for sure: export it in hex")

    return read


def _sigrok(source: Source) -> Iterator[Piece]:
    """Its times are numbers of samples. Its rows may stand one after the other."""
    rows: list[tuple[int, str, bytes, str]] = []
    for line in source:
        if not (found := _ANNOTATION.match(line)):
            raise unfit(line)
        sample, decoder, row, text = int(found[1] or 0), found[2], found[3] or "", found[4]
        channel = sys.intern(row[:2] or decoder)
        if _FAULT.fullmatch(text):
            rows.append((sample, channel, b"", text.lower()))
        elif not (_NO_BYTE.fullmatch(text) or re.search("bits|packet|dump", row)):
            if not re.fullmatch("[0-9A-F]{2}(?: [0-9A-F]{2})*", text):
                raise ValueError(
                    f"{text[:20]!r} is no byte in hex: set the decoder's format to hex"
                )
            rows.append((sample, channel, parse_hex(text), ""))
    digits = b"".join(row[2] for row in rows[:500])
    if len(digits) > 8 and digits.hex().isdecimal() and min(digits) > 9 and not source.is_hex:
        raise ValueError("its bytes may be decimal: set the format to hex, or give --as hex")
    rate = source.sample_rate
    for sample, channel, data, fault in sorted(rows, key=lambda row: row[0]):
        yield Piece(data, sample * SECOND // rate if rate else None, channel, fault)


LAYOUTS = (
    Layout("a Saleae export", marked_by(_LOGIC_1), _saleae),
    Layout("a Saleae Logic 2 table", marked_by(_LOGIC_2), _saleae),
    Layout("PulseView's annotations", marked_by(r"^\d+-\d+ UART: "), _sigrok),
    Layout("sigrok's annotations", marked_by(r"^(?:\d+-\d+ )?uart(?:-\d+)?: "), _sigrok),
)
