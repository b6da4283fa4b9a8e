"""`check block --reader easyident`: a block that reads the card at one module."""

from dataclasses import replace
from functools import partial
from typing import Any

from identlab.checks.block.finding import Finding
from identlab.checks.block.kind import COMMON_PINS, SERIAL_PINS, TAG_PIN, BlockKind, Carries, Pin
from identlab.checks.block.reader.rules import Cases, should
from identlab.checks.block.reader.run import ReaderRun
from identlab.checks.block.reader.scenario import (
    AFTERMATH,
    FLOOD,
    FLOOD_BYTES,
    NOISE,
    Job,
    Option,
    Outcome,
    Scenario,
    Trouble,
    plain,
)
from identlab.checks.block.reader.stand import OVERDUE_MS, Stand
from identlab.checks.block.rule import BlockRule
from identlab.checks.block.scenario import Inputs
from identlab.plant.bare import BarePlant
from identlab.readers.easyident.simulator.module import DEFAULT_ADDRESS
from identlab.readers.easyident.wiring import Easyident
from specs.easyident import HEADER_SIZE, READ_CARD, decode_request, q2, request_size
from specs.em4100 import RECORD_SIZE, Card, encode
from specs.errors import ParseError
from specs.text import hex_bytes

_BAD_Q2 = Trouble("each answer with a card has a wrong checksum", Outcome.ERROR)
_BAD_PARITIES = {  # with the bits of the record that are flipped, from its top
    Trouble(f"the card's parity is wrong in {where}, though the checksum fits", Outcome.ERROR): bits
    for where, bits in (("a column", (0, 1)), ("two digits", (0, 5)), ("its last digit", (49,)))
}
_BAD_STATUS = Trouble("noise sets bit 4 of each status, so that its checksum is wrong")
_LOST = Trouble("the first answer is lost", Outcome.EITHER)
_SLOW = Trouble(
    "the first answer with a card comes after the job has ended", rest_ms=0, leaves_answer=True
)
_HURRIED = AFTERMATH._replace(rest_ms=0, leaves_answer=True)
_ALL_ON = Trouble("all other bits of the module's status are set", Outcome.DONE)
_DOOR_OPEN = Trouble("the door is open, and the module's outputs are on", Outcome.DONE)
_STATUS_BITS = {_ALL_ON: 0xEF, _DOOR_OPEN: 0x2F}
_OTHER_ADDRESS, _OTHER_CARD = 0x0BAD, "0BAD0BAD00"


def _has_card(answer: bytes) -> bool:
    return len(answer) > RECORD_SIZE


def _flipped(bits: tuple[int, ...], answer: bytes) -> bytes:
    mask = sum(1 << 8 * RECORD_SIZE - 1 - bit for bit in bits)
    record = (int.from_bytes(answer[:RECORD_SIZE]) ^ mask).to_bytes(RECORD_SIZE)
    return record + bytes([q2(record)]) if _has_card(answer) else answer


def _with_bits(bits: int, answer: bytes) -> bytes:
    status = bytes([answer[0] | bits]) + answer[1:-1]
    return answer if _has_card(answer) else status + bytes([q2(status)])


class _Line(Stand):
    """Another module on the line has a card too."""

    LONGEST_SCAN_MS = 100

    def __init__(self, plant: BarePlant, scenario: Scenario, *, cores: bool) -> None:
        super().__init__(plant, scenario, cores=cores)
        addresses = {_OTHER_ADDRESS, *map(self._address, scenario.jobs)}
        self._modules = {address: Easyident(plant, address) for address in sorted(addresses)}
        self._request = self._late_card = b""
        self._slow_address = 0
        for module in self._modules.values():
            module.device.use_quirks(scenario.chosen("quirk"))
            self.intercept(module.device)
        self.reader = self._modules[_OTHER_ADDRESS]
        self.device.present(_OTHER_CARD)

    def _address(self, job: Job) -> int:
        return job.at or DEFAULT_ADDRESS

    def prepare(self, job: Job) -> None:
        self.reader = self._modules[self._address(job)]
        super().prepare(job)

    def inputs(self, job: Job) -> Inputs:
        return {"address": self._address(job)}

    def other_inputs(self, job: Job) -> Inputs:
        return {"address": _OTHER_ADDRESS}

    def hear(self, data: bytes) -> None:
        self._request += data
        while len(self._request) >= HEADER_SIZE:
            size = request_size(self._request[:HEADER_SIZE]) or len(self._request)
            if len(self._request) < size:
                return
            frame, self._request = self._request[:size], self._request[size:]
            try:
                command, address, *_ = decode_request(frame)
            except ParseError as error:
                raise Finding(
                    f"The block sends {hex_bytes(frame)}: {error}", "valid-requests"
                ) from None
            if command.changes_module:
                raise Finding(
                    f"The block sends {command}, which changes the module", "valid-requests"
                )
            if command == READ_CARD and address != self._slow_address:  # the worst moment for it
                self._send_late_card()

    def begin(self, job: Job) -> None:
        super().begin(job)
        if job.trouble == NOISE:
            self.once(lambda answer: b"\x55\x2a" + answer, _has_card)
        elif job.trouble == _LOST:
            self.once(lambda answer: b"", bool)
        elif job.trouble == _BAD_Q2:
            self.alter = lambda each: each[:-1] + bytes([each[-1] ^ 4 * _has_card(each)])
        elif job.trouble == _BAD_STATUS:
            self.alter = lambda each: _with_bits(0x10, each)[:-1] + each[-1:]
        elif job.trouble in _BAD_PARITIES:
            self.alter = partial(_flipped, _BAD_PARITIES[job.trouble])
        elif job.trouble == FLOOD:
            self.once(lambda answer: FLOOD_BYTES + answer, _has_card)
        elif job.trouble in _STATUS_BITS:
            self.alter = partial(_with_bits, _STATUS_BITS[job.trouble])
        elif job.trouble == _SLOW:
            self._slow_address = self._address(job)
            self.once(self._keep, _has_card)

    def end(self, job: Job) -> None:
        super().end(job)
        if job.trouble == _SLOW:
            self.later(OVERDUE_MS, self._send_late_card)

    def _keep(self, answer: bytes) -> bytes:
        self._late_card = answer
        return b""

    def _send_late_card(self) -> None:
        self.deliver(self._late_card)
        self._late_card = b""

    def has_result(self, data: bytes) -> bool:
        return _has_card(data)


def _fits_with_stray_byte() -> Job:
    """A card whose Q2 also fits if a 00 in front is taken for its first byte."""
    cards = (Card(f"{n * 0x10F1:010X}", relay=False) for n in range(1, 9999))
    return _job(next(c for c in cards if q2(b"\0" + encode(c)[:-1]) == encode(c)[-1]).number)


def _job(number: str, **more: Any) -> Job:
    return Job(content=bytes.fromhex(number), **more)


def _two_modules(timeout_ms: int, *more: Job, idle_ms: int = 0) -> Scenario:
    slow = replace(_CASES.first, trouble=_SLOW, timeout_ms=timeout_ms, idle_ms=idle_ms)
    return plain(slow, *more, replace(_NEXT_DOOR, trouble=AFTERMATH), _NEXT_DOOR, _CASES.first)


def _empty_field(option: Option, trouble: Trouble | None) -> Scenario:
    empty = replace(_CASES.first, is_empty=True, timeout_ms=3000, trouble=trouble)
    return plain(_CASES.first, empty, _CASES.second, options=(option,))


_NEXT_DOOR = _job("0000125ED1", at=0x0100)
_STRAYS = [
    Option("quirk", f"stray_{side}", byte) for side in ("before", "after") for byte in ("00", "ff")
]
_EMPTY_FIELDS = [Option("quirk", "empty_field", each) for each in ("last-card", "silence")]
_ADAPTERS = [Option("adapter", "echo", "whole"), Option("adapter", "batch_ms", 16)]
_CASES = Cases(
    first=_job("010055EEAD"),
    second=_job("0000125ED1"),
    elsewhere=[_NEXT_DOOR],
    how="Ask for the status with $80, and if its bit 4 is set, for the card with $88. "
    "The address goes high byte first. Empty the buffer before each request. The sum for Q2 starts "
    "at 1. The card's seven bytes are ten digits of four bits, each followed by a parity bit.",
    valid="A request is 2A, LEN, the address, the command and Q1. LEN counts the answer too. "
    "For Q1, XOR each byte from LEN on into the sum, rotate that left, and flip its bit 0.",
    contents=[
        _job(each)
        for each in (
            "000D102AFF",
            "FFFFFFFFFE",
            "2A2A2A2A2A",
            "0000000001",
            "2800000000",
            "ABCDEF6789",
            "1B12D880B9",  # its Q2 has to rotate 80 and FF on the way
        )
    ],
    draw=lambda random: Job(
        content=random.randbytes(4) + b"\1", at=random.choice((0, 0x2A2A, 0xFF00))
    ),
    longest_think_ms=150,
    has_inputs=True,
    options=[_EMPTY_FIELDS[0], *_ADAPTERS],
    troubles=[NOISE, _LOST, _BAD_Q2],
)
_MUSTS = [
    BlockRule(
        "any-address",
        "The block asks the module that `address` names.",
        "The address goes high byte first, and the checksum depends on it.",
        [
            plain(
                *(
                    replace(job, at=at)
                    for job, at in zip((_CASES.first, _CASES.second), pair, strict=True)
                )
            )
            for pair in ((0x0001, 0x0100), (0x2A2A, 0xFFFF), (0x8000, 0x00FF))
        ],
    ),
    BlockRule(
        "status-bits",
        "Only bit 4 of the status says whether a card is there.",
        "The other bits are the contacts and the outputs. Mask the byte with 16#10.",
        [_CASES.after(_DOOR_OPEN)],
    ),
    BlockRule(
        "checksum",
        "An answer with a wrong checksum is never taken.",
        "Work out Q2 over the answer's data, starting from 1, and compare it with the last byte.",
        [_CASES.after(_BAD_Q2, timeout_ms=3000)],
    ),
]
_SHOULDS = [
    should(
        "parity",
        "A card with a wrong parity is not taken.",
        "Each digit and each column has an even parity bit. Q2 alone misses one fault in 256.",
        [_CASES.after(trouble, timeout_ms=3000) for trouble in _BAD_PARITIES],
    ),
    should(
        "empty-field",
        "With no card, $88 may give the last card, or nothing.",
        "Look at bit 4 of the status before you ask for the card.",
        [_empty_field(each, trouble) for each in _EMPTY_FIELDS for trouble in (None, _ALL_ON)],
    ),
    should(
        "status-checksum",
        "A damaged status is not believed, as $88 may then give the last card.",
        "The answer to $80 has a Q2 too. Compare it before you look at bit 4.",
        [_empty_field(_EMPTY_FIELDS[0], _BAD_STATUS)],
        needs=("checksum", "empty-field"),
    ),
    should(
        "other-module",
        "One module's late answer is not taken for another module's.",
        "An answer does not name its module. After you have missed one, ask no other module for "
        "two seconds, even if a second try has worked.",
        [
            _two_modules(3000),
            _two_modules(200, idle_ms=3000),
            _two_modules(200, replace(_NEXT_DOOR, trouble=_HURRIED, timeout_ms=200)),
        ],
        needs=("time-out-as-given",),
        pin="address",
    ),
    should(
        "adapter",
        "An adapter may send the request back, and hand bytes over in batches.",
        "If what comes begins with the request, skip that.",
        [
            *_CASES.with_each(*_ADAPTERS, Option("adapter", "echo", "cut-short", may_fail=True)),
            # With this address, the first three bytes of the echo look like a status.
            plain(replace(_CASES.first, at=q2(b"\x2a\x07") << 8 | 1), options=(_ADAPTERS[0],)),
        ],
        needs=("status-checksum",),
    ),
    should(
        "stray-bytes",
        "A 00 or FF may come before or after each answer, when the line's driver switches.",
        "Look for the place where the checksum and the card's parity both fit, and empty the "
        "buffer before each request.",
        [*_CASES.with_each(*_STRAYS), plain(_fits_with_stray_byte(), options=(_STRAYS[0],))],
        needs=("status-checksum",),
    ),
    should(
        "noise",
        "Noise or a lost answer gives no wrong number, and the next job works.",
        "Check the checksum, and empty the buffer before each request.",
        [_CASES.after(NOISE, timeout_ms=3000), _CASES.after(_LOST, timeout_ms=3000)],
    ),
]
_PINS = (
    *COMMON_PINS,
    *SERIAL_PINS,
    Pin(
        "address",
        Carries.NUMBER,
        True,
        "addr adr moduleaddress module adresse moduladr moduladresse",
    ),
    TAG_PIN,
)

BLOCKS = {
    "easyident": BlockKind(
        "easyident block",
        _PINS,
        _CASES.rules(_MUSTS, _SHOULDS),
        partial(ReaderRun, _Line, _PINS),
        "IdEasyReadCard",
    )
}
