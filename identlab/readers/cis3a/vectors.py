"""Blocks of 3964R, and the telegrams of the CIS3A-Mini that travel in them."""

from collections.abc import Iterator

from identlab.vectors.files import Vector
from identlab.vectors.suites.kind import Kind
from specs import p3964
from specs.cis3a import Data, Read, Report, StatusNumber, Write, encode_request, encode_response

_BLOCK = Kind("3964r/block", "3964r-block", {"checksum": True})
_PLAIN_BLOCK = Kind("3964r/block-without-bcc", "3964r-block", {"checksum": False})
_COMMAND = Kind("3964r/cis3a-command", "cis3a-command")
_REPLY = Kind("3964r/cis3a-reply", "cis3a-reply")
_MANUAL = "Euchner CIS3A-Mini manual, "
_READ_ID = bytes.fromhex("07 54 4C 01 00 00 05")
_ID = bytes.fromhex("01 23 45 67 89")


def vectors() -> Iterator[Vector]:
    yield from _blocks()
    yield from _commands()
    yield from _replies()


def _blocks() -> Iterator[Vector]:
    for name, core, catches in (
        ("read-id", _READ_ID, "Includes STX in the BCC, or leaves out DLE and ETX."),
        (
            "dle-in-data",
            encode_request(Write(0, b"A\x10BC")),
            "Counts a doubled DLE once in the BCC.",
        ),
        (
            "dle-as-start",
            encode_request(Read(16, 4)),
            "Doubles DLE in the data, but not in the header.",
        ),
        ("dle-as-last-byte", encode_request(Read(0, 16)), "Loses its place in DLE DLE DLE ETX."),
        (
            "dle-as-length",
            encode_response(Data(0, b"ABCDEFGHI")),
            "Does not double the first byte.",
        ),
        (
            "dle-etx-in-data",
            encode_request(Write(0, b"\x10\x03AB")),
            "Ends at a doubled DLE and an ETX.",
        ),
        ("only-dles", encode_request(Write(16, b"\x10" * 16)), "Folds a run of DLEs into one."),
        (
            "controls-in-data",
            encode_request(Write(0, b"\x02\x03\x15\0")),
            "Acts on STX or NAK in data.",
        ),
        (
            "bcc-is-dle",
            encode_request(Read(0, 0x1D)),
            "Doubles a BCC of 16#10, or waits for a second.",
        ),
        ("bcc-is-zero", encode_request(Read(0, 0x0D)), "Takes a BCC of 0 for none."),
        ("longest", b"\x10" * 128, "Has no room for 128 bytes that are all doubled."),
    ):
        yield _BLOCK.valid(name, p3964.encode(core), catches, core=core)
    block = p3964.encode(_READ_ID, checksum=False)
    yield _PLAIN_BLOCK.valid("read-id", block, "Waits for a BCC in plain 3964.", core=_READ_ID)
    head = "07 54 4C 01 00"
    for case in (
        ("wrong-bcc", f"{head} 00 05 10 03 09", "Does not check the BCC.", "checksum", 9),
        ("bcc-with-stx", f"{head} 00 05 10 03 0A", "Includes STX in the BCC.", "checksum", 9),
        ("bcc-of-core", f"{head} 00 05 10 03 1B", "Leaves out DLE and ETX.", "checksum", 9),
        ("bcc-before-doubling", f"{head} 10 10 04 10 03 19", "Counts a DLE once.", "checksum", 10),
        ("single-dle", f"{head} 10 04 10 03 19", "Accepts a DLE that is alone.", "delimiter", 6),
        ("no-bcc", f"{head} 00 05 10 03", "Ends the block at ETX.", "truncated", 9),
        ("no-end", f"{head} 00 05", "Ends the block by the length byte.", "truncated", 7),
    ):
        yield _BLOCK.invalid(*case)


def _commands() -> Iterator[Vector]:
    catches = "Does not count the length byte itself."
    yield _COMMAND.valid("read-id", _READ_ID, catches, _MANUAL + "5.2", name="TL", start=0, count=5)
    for name, start, count, catches in (
        ("read-all", 0, 116, "Limits a read to the 32 bytes of a write."),
        ("read-unaligned", 5, 3, "Wants multiples of 4 for a read too."),
        ("read-last-block", 112, 4, "Sends the low byte of the start address first."),
    ):
        core = encode_request(Read(start, count))
        yield _COMMAND.valid(name, core, catches, name="TL", start=start, count=count)
    for name, start, data, catches in (
        ("write-shortest", 112, b"ABCD", "Leaves the data out of the length byte."),
        ("write-longest", 0, bytes(range(32)), "Has no room for 32 bytes."),
        ("write-dles", 16, b"\x10" * 4, "Counts the length after doubling."),
    ):
        core = encode_request(Write(start, data))
        yield _COMMAND.valid(name, core, catches, name="TP", start=start, data=data)
    for case in (
        ("wrong-length", "06 54 4C 01 00 00 05", "Ignores the length byte.", "length", 0),
        ("unknown-name", "07 54 58 01 00 00 05", "Looks at the T only.", "value", 1),
        ("wrong-head", "07 54 4C 02 00 00 05", "Ignores the head address.", "value", 3),
        ("too-little-data", "09 54 50 01 00 00 04 41 42", "Trusts the count.", "truncated", 9),
    ):
        yield _COMMAND.invalid(*case)


def _replies() -> Iterator[Vector]:
    for name, start, data, catches in (
        ("id", 0, _ID, "Expects the length 16#12, where the manual's example means decimal 12."),
        ("last-byte", 115, b"\x00", "Takes a reply with one byte for a status."),
        ("whole-memory", 0, bytes(range(116)), "Has no room for 123 bytes."),
    ):
        core = encode_response(Data(start, data))
        yield _REPLY.valid(name, core, catches, name="RL", start=start, data=data)
    for name, text, number, catches in (
        ("status-00", "07 52 46 01 00 00 00", 0, "Takes every RF for an error."),
        ("status-02", "07 52 46 01 00 00 02", 2, "Takes the status from the first fill byte."),
    ):
        yield _REPLY.valid(name, text, catches, _MANUAL + "figure 3", name="RF", status=number)
    for status in StatusNumber:
        if status > StatusNumber.NO_CARRIER:
            catches = "Knows no status but 00 and 02, or reads the manual's numbers as decimal."
            core = encode_response(Report(status))
            yield _REPLY.valid(f"status-{status:02x}", core, catches, name="RF", status=int(status))
    with_id = "52 4C 01 00 00 05 01 23 45 67 89"
    for case in (
        ("length-12-hex", f"12 {with_id}", "Reads the manual's 12 as hex.", "length", 0),
        ("too-much-data", f"0D {with_id} AB", "Ignores the count.", "length", 12),
        ("no-fill-bytes", "05 52 46 01 02", "Follows the manual's overview.", "truncated", 5),
        ("echoed-command", _READ_ID, "Takes its own command for the reply.", "value", 1),
    ):
        yield _REPLY.invalid(*case)


SUITES = {"3964r": vectors}
