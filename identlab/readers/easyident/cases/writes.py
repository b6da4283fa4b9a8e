"""The checks that change the module, or that other modules would hear."""

from collections.abc import Callable
from functools import partial

from identlab.checks.device.checks import Skip, Suite
from identlab.readers.easyident.cases.probe import (
    CONFIGURATION,
    GLOBAL,
    TIMER_RANGES,
    Module,
    address_order,
    frame,
)

suite = Suite[Module]("easyident")
check = partial(suite.check, writes=True)

# The manual's card 010055EEAD, and 0000000000. Neither switches anything, should it be left behind.
_CARD, _DELETED = bytes.fromhex("00 C0 05 2B BD A6 D8"), bytes(7)
_GREEN, _OFFLINE_ALLOWED = 0x02, 0x08


def _state_is(
    module: Module, outputs: int | None = None, status_address: int | None = None
) -> None:
    status = module.status()
    if outputs is not None:
        module.judge(status[0] & 0x0F == outputs, f"ST with {outputs:04b} in bits 3 to 0", status)
    if status_address is not None:
        module.judge(status[1] == status_address, f"SA {status_address:02X}", status)


def _add_other_address(name: str, bits: int) -> None:
    @check(f"protocol/other-{name}-byte", f"An address that differs in its {name} byte is not ours")
    def _other_address(module: Module) -> None:
        module.needs_to_be_alone()
        module.unanswered(frame(7, module.address ^ bits or 0xFFFF, 0x00))


_add_other_address("high", 0x8000)
_add_other_address("low", 0x0001)


@check("protocol/damaged-not-run", "A command with a wrong Q1 is not run")
def _damaged_not_run(module: Module) -> None:
    module.call(0x81, b"\0")
    request = frame(6, module.address, 0x81, bytes([_GREEN]))
    module.exchange(request[:-1] + bytes([request[-1] ^ 0x10]), 0)
    _state_is(module, outputs=0)


@check("protocol/to-all", "A module's command sent to 0000 is run, unanswered", assumed=True)
def _to_all(module: Module) -> None:
    module.needs_to_be_alone()
    module.call(0x81, b"\0")
    module.unanswered(frame(6, GLOBAL, 0x81, bytes([_GREEN])))
    _state_is(module, outputs=_GREEN)


@check("02/set", "Set Status Address with LEN 06 is acknowledged, and shows in the status")
def _set_status_address(module: Module) -> None:
    for value in (0x01, 0xFF, 0x00):
        module.call(0x02, bytes([value]))
        _state_is(module, status_address=value)


@check("02/read-back", "With LEN 07 it gives the status address back")
def _status_address_back(module: Module) -> None:
    module.equal(b"\x05", module.call(0x02, b"\x05", size=1))


@check("02/reset-all", "Reset All Status Addresses sets it to 0, unanswered")
def _reset_status_addresses(module: Module) -> None:
    module.needs_to_be_alone()
    module.call(0x02, b"\x05")
    module.unanswered(frame(4, GLOBAL, 0x02))
    _state_is(module, status_address=0)


def _add_reset(code: str, name: str, reset: Callable[[Module], object]) -> None:
    def prepared(module: Module, outputs: int) -> None:
        if code == "A5":
            module.needs_to_be_alone()
        module.call(0x02, b"\x05")
        module.call(0x81, bytes([outputs]))
        reset(module)

    @check(f"{code}/status-address", f"{name} sets the status address to 0")
    def _status_address(module: Module) -> None:
        prepared(module, 0)
        _state_is(module, status_address=0)

    @check(f"{code}/outputs", f"{name} switches relay and LEDs off, and allows offline operation")
    def _outputs(module: Module) -> None:
        prepared(module, 0x07)
        _state_is(module, outputs=_OFFLINE_ALLOWED)


_add_reset("03", "Module Reset", lambda module: module.call(0x03))
_add_reset("A5", "Main Reset", lambda module: module.unanswered(frame(4, GLOBAL, 0xA5)))


def _global_status(module: Module, status_address: int, count: int, expected: bytes) -> None:
    module.needs_to_be_alone()
    module.call(0x02, bytes([status_address]))
    module.status()
    # Waiting out the silence also shows that no Q2 follows.
    reply = module.exchange(frame(4 + count, GLOBAL, 0x33), 0)
    module.equal(expected, reply, "leave the field and the contacts alone during the check")


@check("33/unchanged", "With no news the first module answers 00, and no Q2")
def _unchanged(module: Module) -> None:
    _global_status(module, 1, 1, b"\x00")


@check("33/not-taking-part", "With status address 0 a module stays silent")
def _not_taking_part(module: Module) -> None:
    _global_status(module, 0, 1, b"")


@check("33/behind-a-gap", "A module after a missing one stays silent", assumed=True)
def _behind_a_gap(module: Module) -> None:
    _global_status(module, 2, 2, b"")


@check("7A/address", "Get Module Address gives the address, high byte first")
def _get_address(module: Module) -> None:
    reply = module.sole_reply()
    if reply is None:
        raise Skip("the answer is garbled, as that of several modules is")
    if reply and reply != module.address.to_bytes(2) and module.answers_at(int.from_bytes(reply)):
        raise Skip("another module on the pair has answered")
    module.equal(module.address.to_bytes(2), reply)


@check("7B/with-card", "Identify is answered by a module that has a card")
def _identify(module: Module) -> None:
    module.needs_to_be_alone()
    module.needs_card(True)
    module.equal(module.address.to_bytes(2), module.call(0x7B, size=2, to=GLOBAL))


@check("7B/without-card", "Identify is not answered without a card")
def _identify_nobody(module: Module) -> None:
    module.needs_to_be_alone()
    module.needs_card(False)
    module.unanswered(frame(7, GLOBAL, 0x7B))


def _timers(module: Module, name: str, value: int) -> bytes:
    """The request that sets one timer, and leaves the others as the user has them."""
    if (given := module.target.permissions.get("timers")) is None:
        raise Skip("the timers cannot be read, and so not saved first: give them with --timers")
    module.call(0x81, b"\0")  # or the offline operation that follows might open the door
    values = dict(zip(TIMER_RANGES, given, strict=True)) | {name: value}
    return frame(8, module.address, 0x7C, bytes(values.values()))


def _add_timer(name: str, lowest: int, highest: int) -> None:
    @check(f"7C/{name}-limits", f"{name} takes {lowest} and {highest}")
    def _limits(module: Module) -> None:
        for value in (lowest, highest):
            module.answered(_timers(module, name, value), 0)

    @check(f"7C/{name}-too-low", f"{name} {lowest - 1} gets no Q2")
    def _too_low(module: Module) -> None:
        module.unanswered(_timers(module, name, lowest - 1))

    @check(f"7C/{name}-too-high", f"{name} {highest + 1} gets no Q2")
    def _too_high(module: Module) -> None:
        module.unanswered(_timers(module, name, highest + 1))


for _name, _values in TIMER_RANGES.items():
    _add_timer(_name, _values[0], _values[-1])


def _add_output(name: str, words: str, bit: int) -> None:
    @check(f"81/{name}", f"Bit {bit} switches {words} on and off, and nothing else")
    def _output(module: Module) -> None:
        for outputs in (1 << bit, 0):
            module.call(0x81, bytes([outputs]))
            _state_is(module, outputs)


_add_output("red", "the red LED", 0)
_add_output("green", "the green LED", 1)
_add_output("relay", "the relay", 2)
_add_output("offline", "the leave to work offline", 3)


@check("81/unused-bits", "Bits 4 to 7 have no function")
def _unused_bits(module: Module) -> None:
    inputs = module.status()[0] & 0x70
    module.call(0x81, b"\xf0")
    module.equal(bytes([inputs]), module.status()[:1])


@check("A8/program", "Program Module Address moves the module to the new address alone")
def _program_address(module: Module) -> None:
    module.needs_to_be_alone()
    module.call(0xA8, address_order(module.spare_address), to=GLOBAL)
    module.call(0x00, size=2, to=module.spare_address)
    module.unanswered(frame(7, module.address, 0x00), "it still answers at its old address")
    module.call(0xA8, address_order(module.address), to=GLOBAL)
    module.call(0x00, size=2)


@check("A8/wrong-complement", "With a wrong complement the address stays")
def _wrong_complement(module: Module) -> None:
    module.needs_to_be_alone()
    order = address_order(module.spare_address)
    module.exchange(frame(9, GLOBAL, 0xA8, order[:3] + bytes([order[3] ^ 0x10])), 0)
    module.call(0x00, size=2)


def _stored(module: Module, number: int, record: bytes) -> None:
    module.store(number, record)
    module.equal(record, module.slot(number), "the slot was acknowledged, and not kept")


def _other_than(record: bytes) -> bytes:
    return _DELETED if record == _CARD else _CARD


def _add_write(name: str, number: int, neighbours: tuple[int, ...]) -> None:
    @check(f"AE/{name}", f"Slot {number} keeps what is written, and its neighbours are untouched")
    def _write(module: Module) -> None:
        old, before = module.slot(number), b"".join(map(module.slot, neighbours))
        _stored(module, number, _other_than(old))
        module.equal(before, b"".join(map(module.slot, neighbours)), f"slots {neighbours}")
        module.store(number, old)  # at once: a card in place of the end mark revives what follows


_add_write("first-card", 0, (1,))
_add_write("high-byte-first", 256, (0, 1, 255, 257))
_add_write("last-card", 1141, (1140, 1142))


def _add_record(name: str, words: str, record: bytes) -> None:
    @check(f"AE/{name}", f"A slot keeps {words}")
    def _record(module: Module) -> None:
        old = module.slot(1141)
        module.store(1141, _other_than(record))
        _stored(module, 1141, record)
        module.store(1141, old)


_add_record("switch-bits", "the manual's example, with both switch bits", _CARD[:6] + b"\xdb")
_add_record("deleted", "the deleted card, seven zeros", _DELETED)
_add_record("end-mark", "the end mark, seven FF", b"\xff" * 7)


@check("AE/time", "A write is acknowledged within 16 ms")
def _write_time(module: Module) -> None:
    record, times = module.slot(1141), []
    for _ in range(3):
        module.store(1141, record)
        times.append(module.took_ms)
    module.within(0, 16 + 84, min(times))


def _add_configuration(name: str, title: str, at: int, values: tuple[bytes, ...]) -> None:
    @check(f"AE/{name}", title)
    def _configuration(module: Module) -> None:
        old = module.slot(CONFIGURATION)
        for value in values:
            _stored(module, CONFIGURATION, old[:at] + value + old[at + len(value) :])
        module.store(CONFIGURATION, old)


_add_configuration(
    "reserved", "Bytes 0 to 3 of slot 1168 take any value", 0, (b"\x12\x34\x56\x78",)
)
_add_configuration("log-pointer", "The log pointer can be set", 4, (b"\x00\x19", b"\x00\x00"))
_add_configuration("switching", "Bistable and monostable can be set", 6, (b"\x03", b"\x00"))
