"""The checks that only read, and only ever address this one module."""

from collections.abc import Callable
from functools import reduce
from operator import xor

from identlab.checks.device.checks import Suite
from identlab.readers.easyident.cases.probe import CONFIGURATION, Module, frame

suite = Suite[Module]("easyident")

_LINE_MS = 50  # both frames on the wire, and a USB adapter


def _version(module: Module) -> bytes:
    return frame(7, module.address, 0x00)


@suite.check("protocol/Q2", "Q2 runs on from the request through the answer's data")
def _q2(module: Module) -> None:
    module.call(0x00, size=2)
    module.slot(0)


@suite.check("protocol/one-answer", "A request is answered once")
def _one_answer(module: Module) -> None:
    module.call(0x00, size=2)
    module.tap.wait(300)
    module.equal(b"", module.tap.take())


@suite.check("protocol/answer-time", "An answer comes within 200 ms")
def _answer_time(module: Module) -> None:
    times = []
    for _ in range(5):  # the quickest counts, as a busy computer delays some
        module.call(0x00, size=2)
        times.append(module.took_ms)
    module.within(0, 200 + _LINE_MS, min(times))


@suite.check("protocol/back-to-back", "Twenty requests in a row are all answered")
def _back_to_back(module: Module) -> None:
    first = module.call(0x00, size=2)
    for _ in range(19):
        module.equal(first, module.call(0x00, size=2))


@suite.check("protocol/2A-as-data", "A 2A inside a request is data, not a new start")
def _start_as_data(module: Module) -> None:
    module.slot(0x2A)


def _add_silence(
    name: str, words: str, spoil: Callable[[Module], bytes], assumed: bool = False
) -> None:
    @suite.check(name, f"{words} gets no answer, and the next request does", assumed=assumed)
    def _silence(module: Module) -> None:
        module.unanswered(spoil(module))
        module.call(0x00, size=2)


def _flipped(request: bytes, at: int, bits: int) -> bytes:
    damaged = bytearray(request)
    damaged[at] ^= bits
    return bytes(damaged)


_add_silence(
    "protocol/wrong-start", "A wrong start character", lambda m: _flipped(_version(m), 0, 1)
)
_add_silence("protocol/wrong-Q1-low", "Q1 with bit 0 wrong", lambda m: _flipped(_version(m), -1, 1))
_add_silence(
    "protocol/wrong-Q1-high", "Q1 with bit 7 wrong", lambda m: _flipped(_version(m), -1, 128)
)
_add_silence(
    "protocol/damaged-data",
    "Data that does not fit Q1",
    lambda m: _flipped(frame(0x0E, m.address, 0xAF, bytes(2)), -2, 1),
)
_add_silence("protocol/unknown-command", "An unknown command", lambda m: frame(5, m.address, 0x55))
_add_silence("protocol/cut-short", "A request without its Q1", lambda m: _version(m)[:-1])
_add_silence("protocol/wrong-LEN", "A wrong LEN", lambda m: frame(9, m.address, 0x00), True)


@suite.check("protocol/time-out", "A request with a pause of a second in it gets no answer")
def _time_out(module: Module) -> None:
    module.unanswered(_version(module)[:3])
    module.tap.wait(700)
    module.unanswered(_version(module)[3:])


@suite.check("protocol/short-pause", "A pause of 10 ms in a request does no harm", assumed=True)
def _short_pause(module: Module) -> None:
    request = _version(module)
    module.tap.send(request[:1])
    module.tap.wait(10)
    module.answered(request, 2, sent=1)


@suite.check("protocol/noise-before", "Bytes in front of the start are passed over", assumed=True)
def _noise_before(module: Module) -> None:
    module.unanswered(b"\x55\xff")
    module.call(0x00, size=2)


@suite.check("00/type", "Get Version gives the module type 6B")
def _type(module: Module) -> None:
    module.equal(b"\x6b", module.call(0x00, size=2)[:1])


@suite.check("00/version", "The version is 14, or that of a newer module", assumed=True)
def _version_number(module: Module) -> str:
    return f"this module: {module.call(0x00, size=2)[1]:02X}"


def _add_repeat(name: str, words: str, ask: Callable[[Module], bytes], size: int) -> None:
    @suite.check(f"01/{name}", f"Repeat Answer gives {words} again")
    def _repeat(module: Module) -> None:
        data = ask(module)
        module.equal(data[:size], module.call(0x01, size=size))


_add_repeat("version", "the version", lambda module: module.call(0x00, size=2), 2)
_add_repeat("status", "the status", Module.status, 2)
_add_repeat("slot", "a slot's 7 bytes", lambda module: module.slot(CONFIGURATION), 7)
_add_repeat("first-byte", "the first byte alone", lambda module: module.call(0x00, size=2), 1)
_add_repeat("five-bytes", "5 bytes for LEN 0A", lambda module: module.slot(CONFIGURATION), 5)


@suite.check("01/twice", "Repeat Answer may itself be repeated")
def _repeat_twice(module: Module) -> None:
    data = module.slot(CONFIGURATION)
    module.call(0x01, size=7)
    module.equal(data, module.call(0x01, size=7))


@suite.check("01/eight-bytes", "Repeat Answer gives up to 8 bytes")
def _repeat_eight(module: Module) -> None:
    data = module.slot(CONFIGURATION)
    module.equal(data, module.call(0x01, size=8)[:7])


_add_silence("01/nine-bytes", "Asking for 9 bytes", lambda m: frame(0x0E, m.address, 0x01), True)


@suite.check("80/status", "Get Module Status gives ST and SA")
def _status(module: Module) -> None:
    module.status()


@suite.check("80/edge-cleared", "Reading the status clears the tamper edge")
def _edge_cleared(module: Module) -> None:
    module.status()
    status = module.status()
    module.judge(not status[0] & 0x80, "ST with bit 7 clear", status, "leave the contact alone")


@suite.check("80/steady", "Reading the status changes neither outputs nor status address")
def _steady(module: Module) -> None:
    first, second = (bytes([st & 0x0F, sa]) for st, sa in (module.status(), module.status()))
    module.equal(first, second)


def _card_bits(module: Module) -> tuple[list[int], int, bytes]:
    """The ten rows of 5 bits, and the column parity."""
    module.needs_card(True)
    record = module.call(0x88, size=7)
    bits = int.from_bytes(record)
    return [bits >> shift & 0x1F for shift in range(51, 5, -5)], bits >> 2 & 0x0F, record


@suite.check("88/size", "Read Card Data gives 7 bytes")
def _card_size(module: Module) -> None:
    module.needs_card(True)
    module.call(0x88, size=7)


@suite.check("88/row-parity", "Each of a card's ten digits has even parity")
def _row_parity(module: Module) -> None:
    rows, _, record = _card_bits(module)
    module.judge(not any(row.bit_count() % 2 for row in rows), "ten even rows of 5 bits", record)


@suite.check("88/column-parity", "So has each of its four columns")
def _column_parity(module: Module) -> None:
    rows, columns, record = _card_bits(module)
    module.judge(reduce(xor, rows) >> 1 == columns, "four even columns", record)


@suite.check("88/same-card", "A card reads the same twice")
def _same_card(module: Module) -> None:
    module.equal(_card_bits(module)[2], module.call(0x88, size=7))


@suite.check("88/no-card", "An empty field reads as seven zeros", assumed=True)
def _no_card(module: Module) -> None:
    module.needs_card(False)
    module.equal(bytes(7), module.call(0x88, size=7))


def _add_slot(name: str, words: str, number: int) -> None:
    @suite.check(f"AF/{name}", f"Slot {number}, {words}, gives the same 7 bytes twice")
    def _slot(module: Module) -> None:
        module.equal(module.slot(number), module.slot(number))


_add_slot("first-card", "the first card", 0)
_add_slot("last-card", "the last card", 1141)
_add_slot("log-end", "the end of the log", 1142)
_add_slot("log-start", "the start of the log", 1167)
_add_silence("AF/beyond", "Slot 1170", lambda m: frame(0x0E, m.address, 0xAF, b"\x04\x92"), True)


@suite.check("AF/log-pointer", "Bytes 4 and 5 of slot 1168 are the log pointer, 0 to 25")
def _log_pointer(module: Module) -> None:
    record = module.slot(CONFIGURATION)
    module.judge(int.from_bytes(record[4:6]) <= 25, "00 00 to 00 19 in bytes 4 and 5", record)


@suite.check("AF/switching", "Byte 6 of slot 1168 is 0 for monostable or 3 for bistable")
def _switching(module: Module) -> None:
    record = module.slot(CONFIGURATION)
    module.judge(record[6] in (0, 3), "00 or 03 in byte 6", record)
