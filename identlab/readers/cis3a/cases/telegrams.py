"""Chapters 4 to 7: reading, writing and the status numbers."""

from identlab.checks.device.checks import Skip, Suite
from identlab.readers.cis3a.cases.probe import (
    CONTROLS,
    PATTERN,
    SECOND_PATTERN,
    SIZE,
    Field,
    Unit,
    report,
    telegram,
)

suite = Suite[Unit]("cis3a")


def _add_status(
    clause: str, title: str, field: Field | None, core: bytes, number: int, assumed: bool = False
) -> None:
    @suite.check(clause, f"{title} gets status {number:02X}", assumed=assumed)
    def _status(unit: Unit) -> None:
        if field is not None:
            unit.needs(field)
        unit.equal(report(number), unit.call(core))


def _add_read(name: str, words: str, start: int, count: int) -> None:
    @suite.check(f"4.2/{name}", f"A read of {words} gives RL with its address, count and data")
    def _read(unit: Unit) -> None:
        unit.needs(Field.READ_WRITE)
        unit.read(start, count)


_add_read("first-byte", "the first byte", 0, 1)
_add_read("whole", "all 116 bytes", 0, 116)
_add_read("last-block", "the last 4 bytes", 112, 4)
_add_read("unaligned", "3 bytes from address 5", 5, 3)


@suite.check("4.2/last-byte", "A read may start at 115; one table says 112", assumed=True)
def _last_byte(unit: Unit) -> None:
    unit.needs(Field.READ_WRITE)
    unit.read(115, 1)


@suite.check("4.2/parts", "Parts that are read on their own agree with the whole")
def _parts(unit: Unit) -> None:
    unit.needs(Field.READ_WRITE)
    whole = unit.read(0, 24)
    unit.equal(whole, unit.read(0, 7) + unit.read(7, 10) + unit.read(17, 7))


_READ = telegram(b"TL", 0, 5)
_add_status("4.2/no-carrier", "A read in an empty field", Field.EMPTY, _READ, 0x02)
_add_status(
    "4.2/past-the-end", "A read past the end", Field.READ_WRITE, telegram(b"TL", 112, 8), 3, True
)
_add_status(
    "4.2/count-zero", "A read of no bytes", Field.READ_WRITE, telegram(b"TL", 0, 0), 3, True
)


@suite.check("5.1/id", "A read-only carrier gives RL with its 5 bytes")
def _id(unit: Unit) -> None:
    unit.needs(Field.READ_ONLY)
    unit.read(0, 5)


@suite.check("5.2/same-id", "It gives the same bytes each time")
def _same_id(unit: Unit) -> None:
    unit.needs(Field.READ_ONLY)
    unit.equal(unit.read(0, 5), unit.read(0, 5))


_add_status("6/unknown-command", "An unknown command", None, b"\x07XL" + _READ[3:], 0x40, True)
_add_status("6/other-head", "A read from head 2", None, b"\x07TL\x02" + _READ[4:], 0x40, True)
_add_status("6/wrong-length", "A wrong length byte", None, b"\x08" + _READ[1:], 0x40, True)
_add_status("7/18", "With switch 8 on, a read/write carrier", Field.WRONG_TYPE, _READ, 0x18)
_add_status(
    "7/1D-count", "A read of 6 bytes of an id", Field.READ_ONLY, telegram(b"TL", 0, 6), 0x1D
)
_add_status(
    "7/1D-start", "A read of an id from address 1", Field.READ_ONLY, telegram(b"TL", 1, 4), 0x1D
)


# Writing


def _around(start: int, count: int) -> tuple[int, int]:
    """The bytes of a write, and a block on either side."""
    return max(0, start - 4), min(SIZE, start + count + 4)


def _memory(unit: Unit, start: int, count: int) -> bytes:
    """The memory, read afresh around a write. No byte is overwritten that has not been saved."""
    unit.needs(Field.READ_WRITE)
    first, end = _around(start, count)
    if first:
        unit.of_saved_carrier(unit.saved, 0, 12)  # where carriers usually differ
    return unit.saved[:first] + unit.of_saved_carrier(unit.saved, first, end) + unit.saved[end:]


def _unlike(old: bytes) -> bytes:
    """Data that differs from `old` in every byte."""
    return bytes(
        (SECOND_PATTERN if byte == PATTERN[at] else PATTERN)[at] for at, byte in enumerate(old)
    )


def _written(unit: Unit, before: bytes, start: int, data: bytes) -> None:
    expected = before[:start] + data + before[start + len(data) :]
    first, end = _around(start, len(data))
    actual = unit.read(first, end - first)
    unit.equal(expected[first:end], actual, f"the carrier's bytes from address {first}")


def _add_write(name: str, words: str, start: int, count: int, data: bytes = b"") -> None:
    @suite.check(f"4.1/{name}", f"A write of {words} gets status 00, and reads back", writes=True)
    def _write(unit: Unit) -> str | None:
        before = _memory(unit, start, count)
        new = data or _unlike(before[start : start + count])
        reply = unit.write(start, new)
        if count > 16 and reply == report(0x16):
            return "status 16: this unit takes 16 bytes, as chapter 7 has it, not the 32 of 4.1"
        unit.equal(report(0x00), reply)
        _written(unit, before, start, new)
        return None


_add_write("first-block", "4 bytes at address 0", 0, 4)
_add_write("last-block", "4 bytes at address 112", 112, 4)
_add_write("sixteen", "16 bytes at address 16", 16, 16)
_add_write("longest", "32 bytes", 40, 32)
_add_write("transparent", "DLE, ETX, STX and NAK", 80, 8, CONTROLS + CONTROLS[::-1])


def _add_refusal(
    clause: str, words: str, start: int, count: int, number: int, assumed: bool = False
) -> None:
    title = f"A write {words} gets status {number:02X}, and changes nothing"

    @suite.check(clause, title, writes=True, assumed=assumed)
    def _refusal(unit: Unit) -> None:
        before = _memory(unit, start, count)
        data = _unlike(before[start : start + count].ljust(count))
        unit.equal(report(number), unit.write(start, data))
        _written(unit, before, start, before[start : start + count])


_add_refusal("7/06-start", "at address 5", 5, 4, 0x06)
_add_refusal("7/06-count", "of 15 bytes", 0, 15, 0x06)
_add_refusal("7/16", "of 36 bytes", 0, 36, 0x16)
_add_refusal("4.1/past-the-end", "past the end", 112, 8, 0x04, assumed=True)


@suite.check("4.1/no-carrier", "A write in an empty field gets status 02", writes=True)
def _write_nowhere(unit: Unit) -> str | None:
    unit.needs(Field.EMPTY)
    if unit.call(_READ) != report(0x02):
        raise Skip("the field does not read as empty, and what is in it has not been saved")
    reply = unit.write(112, bytes(PATTERN[:4]))
    if reply == report(0x04):
        return "status 04, as from a unit with DIP switch 8 on, which an empty field hides"
    unit.equal(report(0x02), reply)
    return None


@suite.check("5/no-writing", "With switch 8 on, a write gets status 04", writes=True, assumed=True)
def _write_id(unit: Unit) -> None:
    unit.needs(Field.READ_ONLY)
    # Its own bytes, in case this is a read/write carrier after all.
    unit.equal(report(0x04), unit.write(0, unit.read(0, 5)[:4]))
