"""Logs of the tools that sit between a program and its port."""

import re
from collections.abc import Iterator

from identlab.decoding.logs.dumps import dump_bytes
from identlab.decoding.logs.layout import Layout, Piece, Source, check_count, marked_by, unfit
from identlab.decoding.logs.stamps import Stamps
from specs.text import parse_hex
from stack.units import MS

# 7  09:15:42  gate.exe  IRP_MJ_WRITE  Serial0  SUCCESS  Length 3: 2A 07 12
_IRP = re.compile(r"\sIRP_MJ_(READ|WRITE)\s+(\S+)")
_LENGTH = re.compile(r"\sLength\s(\d{1,9}):(.*)")
# > 2025/02/03 09:15:42.100000  length=6 from=0 to=5
_SOCAT = re.compile(r"^([<>]) (\S+ \S+) +length=(\d{1,9}) from=", re.MULTILINE)
# < 0x54 (T)
_INTERCEPTTY = re.compile(r"^([<>])\s+0x([0-9a-f]{2})(?: \(.*\))?\s*$", re.MULTILINE)
# 000000.012 TX   0000  2A 07  *.
_SPY = re.compile(r"^(\d{6,9})\.(\d{3}) (?:([TR]X) +[0-9A-F]{4}  (.*)|\S+ .*)", re.MULTILINE)
# PHY-serial: TX   10 09 02 49 54 16
_PYPROFIBUS = re.compile(r"PHY-[\w-]+: ([TR]X)(?: \(fragment\))?\s+(.*)")


def _portmon(source: Source) -> Iterator[Piece]:
    """In a log file the result has a line of its own, with the number of its request."""
    stamps, port = Stamps(), ""
    open_requests: dict[str, str] = {}
    for line in source:
        number = line.split()[0]
        if not (number.isdecimal() or line.startswith("[")):
            raise unfit(line)
        if request := _IRP.search(line):
            if (port := port or request[2]) != request[2]:
                raise ValueError(f"it is of another port than {port}: log one port at a time")
            open_requests = {**dict(list(open_requests.items())[-20:]), number: request[1]}
        if (length := _LENGTH.search(line)) and number in open_requests:
            stamps.take(line[len(number) : length.start()].replace("\t", " "))
            data = parse_hex(length[2]) if re.fullmatch(r"(?:\s+\w\w)*\s*", length[2]) else b""
            check_count(data, int(length[1]), "turn Show Hex on, and raise Max Output Bytes")
            yield Piece(data, stamps.time, open_requests.pop(number))
        elif request and (request[1] == "WRITE" or "SUCCESS" in line) and "Length 0" not in line:
            raise ValueError("its bytes are missing: turn Show Hex on")
        else:
            source.passed_over += not request


def _socat(source: Source) -> Iterator[Piece]:
    # Some versions write microseconds in nine digits.
    in_microseconds = not re.search(r":\d\d\.(?!000)\d{9} ", source.text)
    stamps, channel, due = Stamps(), "", 0
    for line in source:
        if heading := _SOCAT.match(line):
            if due:
                raise ValueError(f"{due} bytes are missing above: run socat with -x")
            stamps.take(re.sub(r"\.000(\d{6})$", r".\1", heading[2]) if in_microseconds else line)
            channel, due = heading[1], int(heading[3])
        elif line.startswith(" ") and due:
            data = parse_hex(line.partition("  ")[0])  # with -v, text follows
            due -= len(data)
            yield Piece(data, stamps.time, channel)
        elif line == "--" or " socat[" in line:
            source.passed_over += line != "--"
        else:
            raise unfit(line)


def _interceptty(source: Source) -> Iterator[Piece]:
    for line in source:
        if not (found := _INTERCEPTTY.match(line)):
            raise unfit(line)
        yield Piece(bytes.fromhex(found[2]), None, "TX" if found[1] == "<" else "RX")


def _spy(source: Source) -> Iterator[Piece]:
    for line in source:
        if not (found := _SPY.match(line)):
            raise unfit(line)
        if found[3]:
            yield Piece(dump_bytes(found[4][:50]), int(found[1] + found[2]) * MS, found[3])
        else:
            source.passed_over += 1


def _pyprofibus(source: Source) -> Iterator[Piece]:
    """The program's own messages stand between the frames."""
    stamps = Stamps()
    for line in source:
        if found := _PYPROFIBUS.search(line):
            stamps.take(line[: found.start()])
            yield Piece(parse_hex(found[2]), stamps.time, found[1])
        else:
            source.passed_over += 1


def _all_lines(pattern: re.Pattern[str]) -> str:
    return rf"\A\s*(?:{pattern.pattern}\n?){{2}}"


LAYOUTS = (
    Layout("a Portmon log", marked_by(r"^\d+\s.*\s(?:IRP_MJ|IOCTL_SERIAL)_"), _portmon),
    Layout("a log of socat -x", _SOCAT.search, _socat),
    Layout("an interceptty log", marked_by(_all_lines(_INTERCEPTTY)), _interceptty),
    Layout("a log of pyserial's spy", marked_by(r"^\d{6}\.\d{3} [TR]X +0000  "), _spy),
    Layout("a pyprofibus log", _PYPROFIBUS.search, _pyprofibus),
)
