"""Frames of the easyident, and its packed EM4100 cards. The module has the address 1234."""

from collections.abc import Iterator
from typing import NamedTuple

from identlab.vectors.files import Vector
from identlab.vectors.suites.kind import Kind, flipped
from specs import easyident_tables as tables
from specs import em4100
from specs.easyident import START, Request, Response, checksum, encode_request, encode_response
from specs.em4100 import Card
from specs.text import hex_bytes

_REQUEST = Kind("easyident/request", "easyident-request")
_RECORD = Kind("easyident/em4100", "em4100-record")
_MANUAL = "Manual of the easyident FS-0018, "
_CARD = "00 C0 05 2B BD A6 DB"
_MODULE = 0x1234


class _Case(NamedTuple):
    name: str
    command: tables.Command
    dm: str
    ds: str
    request_catches: str
    answer_catches: str = ""  # empty where there is no answer, or none that shows anything new

    @property
    def request(self) -> bytes:
        address = tables.GLOBAL if self.command.is_global else _MODULE
        dm, ds = bytes.fromhex(self.dm), bytes.fromhex(self.ds)
        return encode_request(Request(self.command, address, dm, len(ds)))

    @property
    def answers(self) -> Kind:
        return Kind("easyident/answer", "easyident-answer", {"request": hex_bytes(self.request)})


_NO_Q2 = "Counts a Q2 in LEN, though none is sent."
_VERSION = _Case(
    "get-version",
    tables.GET_VERSION,
    "",
    "6B 14",
    "Leaves the answer out of LEN.",
    "Starts Q2 at 0, and not where Q1 left it.",
)
_GLOBAL_STATUS = _Case(
    "global-status",
    tables.GLOBAL_STATUS,
    "",
    "00 FF 00",
    "Leaves the number of modules out of LEN.",
    "Takes the last module's byte for Q2.",
)
_CASES = (
    _VERSION,
    _GLOBAL_STATUS,
    _Case("repeat-answer", tables.REPEAT_ANSWER, "", "18 01", "Sends a fixed LEN."),
    _Case(
        "set-status-address",
        tables.SET_STATUS_ADDRESS,
        "01",
        "",
        "Takes it for the global command of the same code.",
        "Expects data in front of Q2.",
    ),
    _Case(
        "set-status-address-read-back",
        tables.SET_STATUS_ADDRESS,
        "01",
        "01",
        "Finds the end of a request by LEN alone.",
        "Takes a data byte 01 for Q2.",
    ),
    _Case("reset-status-addresses", tables.RESET_STATUS_ADDRESSES, "", "", _NO_Q2),
    _Case("module-reset", tables.MODULE_RESET, "", "", "Sends the low address byte first."),
    _Case(
        "get-address",
        tables.GET_ADDRESS,
        "",
        "12 34",
        "Never answers a global command.",
        "Swaps the bytes of the address.",
    ),
    _Case("identify", tables.IDENTIFY, "", "12 34", "Sends it to one module's address."),
    _Case("set-timers", tables.SET_TIMERS, "0A 1E 03", "", "Mixes up TZ, PZ and RZ."),
    _Case(
        "get-status",
        tables.GET_STATUS,
        "",
        "98 01",
        "Shifts the checksum, and does not rotate it.",
        "Expects ST without SA.",
    ),
    _Case("set-outputs", tables.SET_OUTPUTS, "0C", "", "Leaves the data out of Q1."),
    _Case(
        "read-card",
        tables.READ_CARD,
        "",
        _CARD,
        "Includes the start character in Q1.",
        "Expects five bytes for a card.",
    ),
    _Case("main-reset", tables.MAIN_RESET, "", "", _NO_Q2),
    _Case("write-slot", tables.WRITE_SLOT, f"04 75 {_CARD}", "", "Sends the low slot byte first."),
    _Case(
        "read-slot",
        tables.READ_SLOT,
        "04 90",
        "FF FF FF FF FF FF FF",
        "Takes it for Write EEPROM Data, which has the same LEN.",
        "Takes an unused slot for an idle line.",
    ),
    _Case(
        "start-character-in-data",
        tables.READ_SLOT,
        "00 2A",
        "2A 2A 2A 2A 2A 2A 2A",
        "Starts a new frame at every 16#2A.",
        "Takes an answer that starts with 16#2A for an echo.",
    ),
)


def vectors() -> Iterator[Vector]:
    yield from _frames()
    yield from _damaged_frames()
    yield from _records()


def _frames() -> Iterator[Vector]:
    yield _REQUEST.valid(
        "program-address",
        "2A 09 00 00 A8 12 34 EE CC 41",
        "Takes the complement bit by bit, or of the whole word.",
        _MANUAL + "Program Modul Address",
        address=0,
        command=0xA8,
        data="12 34 EE CC",
        answer_size=0,
    )
    for case in _CASES:
        ds = bytes.fromhex(case.ds)
        yield _REQUEST.valid(
            case.name,
            case.request,
            case.request_catches,
            address=tables.GLOBAL if case.command.is_global else _MODULE,
            command=case.command.code,
            data=case.dm,
            answer_size=len(ds),
        )
        if case.answer_catches:
            answer = encode_response(Response(case.command, ds))
            yield case.answers.valid(case.name, answer, case.answer_catches, data=ds)


def _sealed(hex_text: str) -> bytes:
    """A request whose Q1 is right, whatever else is wrong."""
    body = bytes.fromhex(hex_text)
    return bytes([START, *body, checksum(body)])


def _damaged_frames() -> Iterator[Vector]:
    good = _VERSION.request
    for case in (
        ("wrong-q1", flipped(good, 5), "Does not check Q1.", "checksum", 5),
        ("wrong-start", flipped(good, 0), "Takes any byte for a start.", "delimiter", 0),
        ("wrong-length", _sealed("04 12 34 00"), "Counts only the request in LEN.", "length", 1),
        ("unknown-command", _sealed("05 12 34 55"), "Answers any command.", "value", 4),
        ("cut-short", good[:5], "Acts before Q1 has come.", "truncated", 5),
    ):
        yield _REQUEST.invalid(*case)
    from_zero = b"\x6b\x14" + bytes([checksum(b"\x6b\x14")])
    answer = encode_response(Response(tables.GET_VERSION, b"\x6b\x14"))
    for case in (
        ("wrong-q2", flipped(answer, 0, 0x80), "Does not check Q2.", "checksum", 2),
        ("q2-from-zero", from_zero, "Starts Q2 at 0.", "checksum", 2),
        ("cut-short", answer[:2], "Takes the data before Q2 has come.", "truncated", 2),
    ):
        yield _VERSION.answers.invalid(*case)
    catches = "Misses that a module did not answer."
    yield _GLOBAL_STATUS.answers.invalid("module-missing", "00 FF", catches, "truncated", 2)


def _records() -> Iterator[Vector]:
    catches = "Takes the parity bits for data, or fills the bytes from the wrong end."
    source = _MANUAL + "Transponder Daten Format"
    yield _RECORD.valid(
        "example", _CARD, catches, source, number="010055EEAD", relay=True, red=True
    )
    for name, card, catches in (
        ("relay-only", Card("010055EEAD", True, False), "Swaps the two switch bits."),
        ("red-only", Card("010055EEAD", False, True), "Counts the switch bits in the parity."),
        ("deleted", Card("0000000000", False, False), "Uses odd parity."),
        ("highest", Card("FFFFFFFFFF", True, True), "Takes the highest card for the end mark."),
        ("low-digits", Card("0123456789", False, False), "Reverses the order of the digits."),
        ("high-digits", Card("FEDCBA9876", False, False), "Keeps the number in 32 bits."),
    ):
        yield _RECORD.valid(name, em4100.encode(card), catches, "", **card._asdict())
    good = bytes.fromhex(_CARD)
    for case in (
        ("first-row-parity", flipped(good, 0, 0x08), "Checks the columns only.", "parity", 0),
        ("last-row-parity", flipped(good, 6, 0x40), "Checks nine rows only.", "parity", 6),
        ("column-parity", flipped(good, 6, 0x04), "Ignores the column parity.", "parity", 6),
        ("two-bits-in-a-row", flipped(good, 0, 0xC0), "Checks the rows only.", "parity", 6),
        ("end-mark", tables.END_MARK, "Takes an unused slot for a card.", "parity", 0),
        ("6-bytes", good[:6], "Reads past the data.", "truncated", 6),
    ):
        yield _RECORD.invalid(*case)


SUITES = {"easyident": vectors}
