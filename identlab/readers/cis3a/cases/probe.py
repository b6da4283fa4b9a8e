"""A CIS3A-Mini, with 3964R played by hand so that each step can be watched or spoilt."""

from enum import Enum
from functools import reduce
from operator import xor

from identlab.checks.device.checks import Mismatch, Skip
from identlab.checks.device.probe import Contents, Probe, Target, chosen_baud, hex_of_size
from identlab.plant.bench import Bench
from specs.status import Failure, Status
from specs.text import hex_bytes
from stack.machine import LineSettings

STX, DLE, NAK, STRAY = b"\x02", b"\x10", b"\x15", b"\x55"
END = b"\x10\x03"
SIZE = 116
QVZ_MS = 2500  # 2 s, and a margin

# All that the checks write. A carrier that differs from its backup by anything else is another one.
PATTERN, SECOND_PATTERN, CONTROLS = range(0xA0, 0xC4), range(0xC4, 0xE8), b"\x10\x03\x02\x15"

_RATES = (9600, 28800)
_REPLY_MS = 5000  # the manual gives no time
_GAP_MS = 1000
_QUIET_MS = 300  # longer than the pause before any repetition that a wrong character causes
_LONGEST_BLOCK = 300


class Field(Enum):
    EMPTY = "an empty field"
    READ_WRITE = "a read/write carrier, with DIP switch 8 off"
    READ_ONLY = "a read-only carrier, with DIP switch 8 on"
    WRONG_TYPE = "a read/write carrier, with DIP switch 8 on"


def block(core: bytes) -> bytes:
    body = core.replace(DLE, DLE + DLE) + END
    return body + bytes([reduce(xor, body)])


def telegram(name: bytes, start: int, count: int, data: bytes = b"") -> bytes:
    return bytes([7 + len(data), *name, 1, *start.to_bytes(2), count]) + data


def report(number: int) -> bytes:
    return b"\x07RF\x01\x00\x00" + bytes([number])


class Unit(Probe):
    PROTOCOL = "3964r"

    def __init__(self, bench: Bench, target: Target) -> None:
        super().__init__(bench, target)
        self.field = Field.EMPTY
        self.saved = b""  # the carrier's memory before the run

    def line_settings(self, baud: int | None) -> LineSettings:
        return LineSettings(chosen_baud(baud, _RATES, _RATES[0]), "E")

    # The procedure

    def byte(self, limit_ms: float = QVZ_MS) -> bytes:
        self.tap.wait(limit_ms, lambda: self.tap.heard)
        return self.tap.take(1)

    def step(self, data: bytes, answer: bytes, hint: str = "") -> float:
        """Send, expect one character, and return how many milliseconds it took."""
        began = self.tap.now_ms
        self.tap.send(data)
        self.equal(answer, self.byte(), hint)
        return self.tap.now_ms - began

    def silent(self, for_ms: int = _QUIET_MS) -> None:
        self.tap.wait(for_ms)
        self.equal(b"", self.tap.take())

    def connect(self) -> None:
        self.step(STX, DLE, "STX is answered with DLE")

    def deliver(self, core: bytes) -> None:
        self.connect()
        self.step(block(core), DLE, "a good block is acknowledged with DLE")

    def await_stx(self) -> None:
        self.equal(STX, self.byte(_REPLY_MS), "the unit opens its reply with STX")

    def take_block(self) -> bytes:
        """Answer the unit's STX, and return its block as it travels, unacknowledged."""
        self.tap.send(DLE)
        data, after_dle = b"", False
        while len(data) < _LONGEST_BLOCK and (byte := self.byte(_GAP_MS)):
            data += byte
            if after_dle and byte == END[1:]:
                return data + self.byte(_GAP_MS)
            after_dle = byte == DLE and not after_dle
        return data

    def acknowledge(self) -> None:
        self.tap.send(DLE)
        self.tap.wait(5)

    def reply(self, *, lenient: bool = False) -> bytes:
        """The core of the unit's next block."""
        self.await_stx()
        data = self.take_block()
        self.acknowledge()
        core = data[:-3].replace(DLE + DLE, DLE)
        if not lenient:
            self.equal(block(core), data, "a block is its core, DLE doubled, then DLE ETX BCC")
        return core

    # The telegrams

    def call(self, core: bytes, *, lenient: bool = False) -> bytes:
        """Status 4X asks for another try, so it is the answer only if it stays."""
        for _ in range(3):
            self.deliver(core)
            reply = self.reply(lenient=lenient)
            if reply[1:3] != b"RF" or reply[-1] >> 4 != 4:
                break
        return reply

    def read(self, start: int, count: int) -> bytes:
        reply = self.call(telegram(b"TL", start, count))
        head = telegram(b"RL", start, count, bytes(count))[:7]
        right = reply[:7] == head and len(reply) == 7 + count
        self.judge(right, f"{hex_bytes(head)} and {count} bytes", reply)
        return reply[7:]

    def write(self, start: int, data: bytes) -> bytes:
        return self.call(telegram(b"TP", start, len(data), data))

    def needs(self, field: Field) -> None:
        if self.field is not field:
            raise Skip(f"it needs {field.value}, and there is {self.field.value}")

    # For the run

    def find(self) -> str:
        self.recover()
        try:
            self.field = self._look()
        except Mismatch as wrong:  # the checks will say more
            self.recover()
            return f"a unit whose field cannot be made out ({wrong})"
        return f"a unit at {self.tap.settings.baud} baud; there is {self.field.value}"

    def _look(self) -> Field:
        def read(start: int, count: int) -> bytes:
            return self.call(telegram(b"TL", start, count), lenient=True)

        reply = read(0, 5)
        if reply[1:3] != b"RL":
            return Field.WRONG_TYPE if reply[-1:] == b"\x18" else Field.EMPTY
        beyond_id = (read(0, 6)[1:3], read(8, 4)[1:3])
        return Field.READ_WRITE if beyond_id == (b"RL", b"RL") else Field.READ_ONLY

    def recover(self) -> None:
        tap = self.tap
        rates = self.rates_to_try(_RATES)
        for baud in rates:
            tap.change_baud(baud)
            tap.drop_echo(False)
            tap.take()
            tap.send(STRAY)  # also ends whatever was under way
            tap.wait(60)
            tap.drop_echo(STRAY in tap.heard)
            self._settle()
            tap.send(STX)
            if self.byte() in (DLE, NAK, STX):
                self._settle()
                return
        tap.change_baud(rates[0])
        tried = f" at {' or '.join(map(str, rates))} baud" if self.sets_baud else ""
        text = f"no CIS3A-Mini answers STX{tried}: check its power, cable and port"
        raise Failure(Status.NO_ANSWER, text)

    def _settle(self) -> None:
        """Take left-over replies, until the unit has no more to say."""
        for _ in range(_LONGEST_BLOCK):
            byte = self.byte(_QUIET_MS)
            if not byte:
                return
            if byte == STX and not self.tap.heard:
                self.take_block()
                self.acknowledge()

    def surplus(self) -> bytes:
        self.tap.wait_for_quiet(20, 300)
        return self.tap.take()

    def save(self) -> Contents | None:
        if not self.target.allow_writes or self.field is not Field.READ_WRITE:
            return None
        try:
            memory = self.read(0, SIZE)
            self.equal(memory, self.read(0, SIZE))  # the BCC misses some damage
        except Mismatch as wrong:
            text = f"the carrier cannot be saved ({wrong}), so nothing was changed"
            raise Failure(Status.READ_FAILED, f"{text}: run without --allow-writes") from wrong
        self.saved = memory
        return {"memory": hex_bytes(memory)}

    @staticmethod
    def validate(contents: Contents) -> None:
        hex_of_size(SIZE, contents["memory"], "the memory")

    def of_saved_carrier(self, saved: bytes, start: int, end: int) -> bytes:
        """These bytes of the carrier at the head, unless they show that it is another one."""
        reply = self.call(telegram(b"TL", start, end - start))
        if len(reply) != 7 + end - start:
            raise Failure(Status.NO_TAG, "the carrier cannot be read: bring it back to the head")
        ours = {*PATTERN, *SECOND_PATTERN, *CONTROLS}
        pairs = zip(saved[start:end], reply[7:], strict=True)
        if any(new != old and new not in ours for old, new in pairs):
            raise Failure(Status.WRONG_TAG_TYPE, "another carrier seems to be at the head")
        return reply[7:]

    def restore(self, contents: Contents) -> None:
        wanted = bytes.fromhex(contents["memory"])
        self.recover()
        memory = self.of_saved_carrier(wanted, 0, SIZE)
        for start in range(0, SIZE, 16):
            if memory[start : start + 16] != wanted[start : start + 16]:
                self.write(start, wanted[start : start + 16])
        if self.read(0, SIZE) != wanted:
            raise Failure(Status.VERIFY_FAILED, "the carrier does not take its old contents")
