"""CODESYS writes one variable after the other, each with its own times."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from identlab.checks.recording.byte_cells import Base
from identlab.checks.recording.sheet import MOST_COLUMNS, Sheet
from identlab.st.errors import SourceError, Text
from identlab.st.sources.xml_tree import parse_xml
from specs.text import counted
from stack.csv_rows import Row, rows_of
from stack.errors import FileError
from stack.text_files import Lines, read_text
from stack.units import MS, US

_LARGEST_XML = 30_000_000  # it is read at once
# 0.Variable; PLC_PRG.Out[0]
_VARIABLE = re.compile(r'^"?[0-9]+\.Variable"?([;,\t])', re.MULTILINE)
_UNIT_FLAGS = {16: MS, 32: US}
_ITEM = re.compile(b"([^,]*),")


@dataclass
class _Variable:
    """Times and values are kept as text with a comma after each, which takes the least memory."""

    name: str
    line: int  # of its first sample
    times: bytearray = field(default_factory=bytearray)
    values: bytearray = field(default_factory=bytearray)


def as_csv(file: Lines) -> Sheet | None:
    if not (found := _VARIABLE.search(file.start)):
        return None
    variables, unit = [_Variable("", 0)], None
    for row in rows_of(file, found[1], file.name):
        key, last = row.cells[0], variables[-1]
        if not key:
            last.line = last.line or row.line
            last.times += row.cell(1).replace(",", ".").encode() + b","
            last.values += row.cell(2).replace(",", ".").encode() + b","
        elif key.endswith(".Variable") and len(variables) <= MOST_COLUMNS:
            variables.append(_Variable(row.cell(1), 0))
        elif key == "Flags" and row.cell(1).isdecimal():
            unit = _UNIT_FLAGS.get(int(row.cell(1)[:10]) & sum(_UNIT_FLAGS))
    return _sheet(file.name, "a CODESYS trace", variables[1:], unit)


def as_xml(file: Lines) -> Sheet | None:
    if not (file.start.lstrip().startswith("<") and "<Trace" in file.start):
        return None
    try:
        root = parse_xml(Text(file.name, read_text(file.path, max_bytes=_LARGEST_XML)))
    except SourceError as error:
        raise FileError(str(error)) from error
    variables, unit = [], MS
    for element in root.walk():
        if element.tag == "TraceVariable":
            variable = _Variable(element.attributes.get("VarName", ""), 1)
            for tag, target in (("Timestamps", variable.times), ("Values", variable.values)):
                if (found := element.find(tag)) and (text := found.text.strip(" \n\t,")):
                    target += f"{text},".encode()
            variables.append(variable)
        elif "MicroSeconds" in (element.tag, element.attributes.get("Name")):
            unit = US if element.text.strip().lower() == "true" else MS
    return _sheet(file.name, "a CODESYS trace in XML", variables, unit)


def _sheet(name: str, layout: str, variables: list[_Variable], unit: int | None) -> Sheet:
    texts = [(each.times, each.values) for each in variables]
    header = Row(0, ("time", *(each.name for each in variables)))

    def rows(columns: Collection[int]) -> Iterator[Row]:
        """Up to the end of the shortest: a trace is fetched from the PLC while it runs."""
        chosen = sorted(set(columns) - {0}) or [n for n, each in enumerate(texts, 1) if each[0]]
        if not chosen:
            return
        times = max((texts[n - 1][0] for n in chosen), key=len)
        for n in chosen if columns else ():
            own, values = texts[n - 1]
            if not (own and times.startswith(own) and own.count(b",") == values.count(b",")):
                raise FileError(
                    f"{name}: {header.cells[n][:60]} has no samples, or other times than the rest "
                    "of the images: record all of them in one trace"
                )
            if own != times:
                lacking = counted(times.count(b",") - own.count(b","), "sample")
                sheet.remark(f"{header.cells[n][:60]} ends early, which leaves out {lacking}")
        cells = [""] * len(header.cells)
        sources = [_ITEM.finditer(each) for each in (times, *(texts[n - 1][1] for n in chosen))]
        first = variables[chosen[0] - 1].line
        for line, items in enumerate(zip(*sources, strict=False), first):
            for column, item in zip((0, *chosen), items, strict=True):
                cells[column] = item[1].decode().strip()
            yield Row(line, tuple(cells))

    sheet = Sheet(
        name=name,
        layout=layout,
        header=header,
        rows=rows,
        time_of=lambda _: 0,
        time_unit=unit,
        base=Base.DECIMAL,
    )
    return sheet
