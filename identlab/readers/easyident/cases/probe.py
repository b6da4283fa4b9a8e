"""One easyident module, on a pair that may have others."""

from contextlib import suppress

from identlab.checks.device.checks import Mismatch, Skip
from identlab.checks.device.probe import (
    Contents,
    Probe,
    Target,
    chosen_baud,
    hex_of_size,
    number_in,
)
from identlab.checks.device.tap import without_echo
from identlab.plant.bench import Bench
from specs.status import Failure, Status
from specs.text import hex_bytes
from stack.machine import LineSettings

GLOBAL = 0x0000
CONFIGURATION = 1168
TIMER_RANGES = {"TZ": range(1, 11), "PZ": range(1, 51), "RZ": range(1, 251)}

# The slots that are written, their neighbours, and the log, which offline operation may add to.
_SAVED_SLOTS = (0, 1, 2, 255, 256, 257, 1140, *range(1141, 1169))
_ANSWER_MS = 700
_SILENCE_MS = 300  # an answer is due within 200


def checksum(data: bytes) -> int:
    total = 0
    for byte in data:
        total ^= byte
        total = (total << 1 & 0xFF | total >> 7) ^ 0x01
    return total


def frame(length: int, address: int, command: int, data: bytes = b"") -> bytes:
    body = bytes([length, *address.to_bytes(2), command]) + data
    return b"\x2a" + body + bytes([checksum(body)])


def address_order(address: int) -> bytes:
    """The data of $A8."""
    return address.to_bytes(2) + bytes(-byte % 256 for byte in address.to_bytes(2))


class Module(Probe):
    PROTOCOL = "easyident"
    SHARED = True

    def __init__(self, bench: Bench, target: Target) -> None:
        super().__init__(bench, target)
        self.address = target.address
        self.spare_address = self.address ^ 0x4101 or 0x4102
        self.took_ms = 0.0  # the latest request
        self._alone: bool | None = None

    def line_settings(self, baud: int | None) -> LineSettings:
        return LineSettings(chosen_baud(baud, (9600,), 9600), stop_bits=2)

    def exchange(self, request: bytes, size: int, sent: int = 0) -> bytes:
        """Return the `size` bytes that should answer, or what came in their place.

        The first `sent` bytes of the request are out already.
        """
        tap, began = self.tap, self.tap.now_ms
        tap.send(request[sent:])

        def is_whole(data: bytes) -> bool:
            return len(data) == size > 0 and data[-1] == checksum(request[1:] + data[:-1])

        def answer() -> bytes:
            return without_echo(request, bytes(tap.heard), is_whole)

        if size:
            tap.wait(
                _ANSWER_MS, lambda: not request.startswith(tap.heard) and len(answer()) >= size
            )
        else:
            tap.wait(_SILENCE_MS)
        self.took_ms = tap.now_ms - began
        if tap.heard[:1] == request[:1] and tap.heard != request + answer():
            tap.wait_for_quiet(30, 300)  # where a cut echo ends shows only at the answer's end
        tap.wait(3)  # for the module to switch its transmitter off
        reply = answer()
        tap.take()
        return reply

    def answered(self, request: bytes, size: int, sent: int = 0) -> bytes:
        """DS, from an answer that has `size` bytes of it and the right Q2."""
        reply = self.exchange(request, size + 1, sent)
        if len(reply) != size + 1:
            self.judge(False, f"{size} bytes and Q2" if size else "01", reply)
        data = reply[:-1]
        self.equal(data + bytes([checksum(request[1:] + data)]), reply, "the last byte is Q2")
        return data

    def call(self, command: int, data: bytes = b"", size: int = 0, to: int | None = None) -> bytes:
        address = self.address if to is None else to
        return self.answered(frame(5 + len(data) + size, address, command, data), size)

    def unanswered(self, request: bytes, hint: str = "") -> None:
        self.equal(b"", self.exchange(request, 0), hint)

    def status(self) -> bytes:
        """ST and SA."""
        return self.call(0x80, size=2)

    def slot(self, number: int) -> bytes:
        return self.call(0xAF, number.to_bytes(2), 7)

    def store(self, number: int, record: bytes) -> None:
        self.call(0xAE, number.to_bytes(2) + record)

    def needs_card(self, present: bool) -> None:
        if bool(self.status()[0] & 0x10) != present:
            raise Skip("no card is in the field" if present else "it needs an empty field")

    def needs_to_be_alone(self) -> None:
        if self._alone is None:
            self._alone = self.sole_reply() == self.address.to_bytes(2)
        if not self._alone:
            raise Skip("other modules seem to be on the pair, and it would act on them too")

    def sole_reply(self) -> bytes | None:
        """The address that $7A gives. None if it is garbled, as when several modules answer."""
        request = frame(7, GLOBAL, 0x7A)
        reply, *others = {self.exchange(request, 3) + self.surplus() for _ in range(3)}
        intact = len(reply) == 3 and reply[2] == checksum(request[1:] + reply[:2])
        return reply[:2] if not others and (intact or not reply) else None

    def answers_at(self, address: int) -> bool:
        """To either of two commands, so that a fault in one is left to its check."""
        self.tap.wait_for_quiet(60, 500)
        self.tap.take()
        requests = (frame(7, address, 0x00), frame(0x0E, address, 0xAF, bytes(2)))
        return any(self.exchange(request, request[1] - len(request) + 2) for request in requests)

    # For the run

    def find(self) -> str:
        self._expect_module()
        found = f"module {self.address:04X}, which is now out of offline operation"
        with suppress(Mismatch):  # that is for its check to report
            if self.status()[0] & 0x80:
                found += "; ITS TAMPER CONTACT HAD MOVED, and reading the status has cleared that"
        return found

    def _expect_module(self) -> None:
        if not self.answers_at(self.address):
            text = f"no module answers at address {self.address:04X}"
            raise Failure(Status.NO_ANSWER, f"{text}: check --address, its power and the wires")
        self.tap.wait_for_quiet(60, 500)
        self.tap.take()

    def surplus(self) -> bytes:
        self.tap.wait_for_quiet(20, 300)
        return self.tap.take()

    def prepare(self) -> None:
        self.tap.take()

    def recover(self) -> None:
        self._return_to_address()
        self._expect_module()

    def _return_to_address(self) -> None:
        if not self.target.allow_writes or self.answers_at(self.address):
            return
        reply = self.sole_reply()
        # Any other address is ours only if this very run has seen the module alone.
        if reply and (self._alone or reply == self.spare_address.to_bytes(2)):
            self.exchange(frame(9, GLOBAL, 0xA8, address_order(self.address)), 1)

    def save(self) -> Contents | None:
        if not self.target.allow_writes:
            return None
        try:
            status = self.status()
            slots = {str(number): hex_bytes(self._sure_of(number)) for number in _SAVED_SLOTS}
        except Mismatch as wrong:
            text = f"the module cannot be saved ({wrong}), so nothing was changed"
            raise Failure(Status.BAD_ANSWER, f"{text}: run without --allow-writes") from wrong
        given = self.target.permissions.get("timers")
        timers = given and dict(zip(TIMER_RANGES, given, strict=True))
        return {
            "outputs": status[0] & 0x0F,
            "status_address": status[1],
            "timers": timers,
            "slots": slots,
        }

    def _sure_of(self, number: int) -> bytes:
        """Q2 misses one fault in 256, which is too many for a backup."""
        record = self.slot(number)
        self.equal(record, self.slot(number))
        return record

    @staticmethod
    def validate(contents: Contents) -> None:
        number_in(range(16), contents["outputs"], "outputs")
        number_in(range(256), contents["status_address"], "status_address")
        if contents["timers"] is not None:
            for name, values in TIMER_RANGES.items():
                number_in(values, contents["timers"][name], name)
        for number, record in contents["slots"].items():
            number_in(range(CONFIGURATION + 1), int(number), "a slot")
            hex_of_size(7, record, f"slot {number}")

    def restore(self, contents: Contents) -> None:
        self.recover()
        wrong = []
        if contents["timers"]:  # first, as it starts offline operation
            self.call(0x81, b"\0")
            self.call(0x7C, bytes(contents["timers"][name] for name in TIMER_RANGES))
        for number, text in contents["slots"].items():
            record = bytes.fromhex(text)
            if self.slot(int(number)) != record:
                self.exchange(frame(0x0E, self.address, 0xAE, int(number).to_bytes(2) + record), 1)
                if self.slot(int(number)) != record:
                    wrong.append(f"slot {number}")
        settings = ((0x02, 1, 0xFF, "status_address"), (0x81, 0, 0x0F, "outputs"))
        for command, index, mask, name in settings:
            if self.status()[index] & mask != contents[name]:
                self.exchange(frame(6, self.address, command, bytes([contents[name]])), 1)
                if self.status()[index] & mask != contents[name]:
                    wrong.append(name)
        if wrong:
            raise Failure(Status.VERIFY_FAILED, f"not as before: {', '.join(wrong)}")
