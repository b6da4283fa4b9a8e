"""`check block --reader k1` and `k1-pfb`: a block that reads a tag."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from identlab.checks.block.finding import Finding, quoted
from identlab.checks.block.kind import COMMON_PINS, IMAGE_PINS, SERIAL_PINS, TAG_PIN, BlockKind
from identlab.checks.block.reader.handshake_rules import BAD_LENGTHS, MAILBOXES, handshake_rules
from identlab.checks.block.reader.rules import Cases, should
from identlab.checks.block.reader.run import ReaderRun
from identlab.checks.block.reader.scenario import (
    FLOOD,
    FLOOD_BYTES,
    LATE,
    MUTE,
    NOISE,
    Job,
    Option,
    Scenario,
    Trouble,
    plain,
)
from identlab.checks.block.reader.stand import OVERDUE_MS, Stand
from identlab.checks.block.reader.station_run import StationRun
from identlab.plant.bare import BarePlant
from identlab.plant.profibus import Profibus
from identlab.readers.k1.wiring import K1, K1Pfb
from profibus.mailbox_reader import ReaderBehaviour
from specs.k1_tables import COMMANDS, PARAMETERS


def _with_character(character: str, line: bytes) -> bytes:
    return line[:-6] + character.encode() + line[-5:]


_BYTE_LOST = Trouble("a byte of the answer is lost")
_BYTE_ADDED = Trouble("a digit of the answer comes twice")
_STRAY_LINE = Trouble("a line of noise comes long before the answer", rest_ms=0, leaves_answer=True)
_DAMAGE: dict[Trouble, Callable[[bytes], bytes]] = {
    NOISE: lambda line: b"\xff\x00" + line,
    _BYTE_LOST: lambda line: line[:-6] + line[-5:],
    _BYTE_ADDED: lambda line: line[:-5] + line[-6:],
} | {
    Trouble(f"a digit of the answer becomes {each}"): partial(_with_character, each)
    for each in "/:@G"  # the neighbours of the hex digits
}
_NUMBER = re.compile(rb"[0-9A-F]{10}")
_HARMLESS = "|".join({*COMMANDS, *PARAMETERS} - {"INIT", "VSAVE"})
_REQUEST = re.compile(
    rf"(?:(?:{_HARMLESS})(?: \d{{1,3}})?)?(?:[0-9A-F]{{2}})?".encode(), re.IGNORECASE
)
_BEGUN = re.compile(rb"[ -~]{0,20}")


class _K1Stand(Stand):
    IS_TEXT = True

    def __init__(self, plant: BarePlant, scenario: Scenario, *, cores: bool) -> None:
        super().__init__(plant, scenario, cores=cores)
        self._line = b""
        eeprom = scenario.chosen("eeprom")
        # Otherwise EC comes after the power, so that the reader does not greet.
        self._connect(eeprom if scenario.chosen("start") else eeprom | {"EC": 0})
        self.device.eeprom |= eeprom
        self.device.parameters |= eeprom

    def _connect(self, eeprom: dict[str, int]) -> None:
        self.reader = K1(self.plant, eeprom=eeprom)
        self.intercept(self.device)

    def hear(self, data: bytes) -> None:
        *lines, self._line = (self._line + data.replace(b"\n", b"")).split(b"\r")
        is_hopeless = not _BEGUN.fullmatch(self._line)  # so there is no need to wait for its CR
        for line in (*lines, self._line[: 100 * is_hopeless]):
            if not _REQUEST.fullmatch(line):
                raise Finding(
                    f"The block sends {quoted(line)}, which is no harmless command",
                    "valid-requests",
                )

    def has_result(self, data: bytes) -> bool:
        return bool(_NUMBER.search(data))

    def begin(self, job: Job) -> None:
        super().begin(job)
        if job.trouble in _DAMAGE:
            self.once(_DAMAGE[job.trouble], self.has_result)
        elif job.trouble == FLOOD:
            self.once(lambda line: FLOOD_BYTES + line, self.has_result)
        elif job.trouble == _STRAY_LINE:
            self.once(self._noise_first, self.has_result)

    def _noise_first(self, line: bytes) -> bytes:
        self.backlog.begin_with(bool)
        self.backlog.keeps(line)
        self.later(OVERDUE_MS, self.backlog.release)
        return b"\xfe?\r"


class _PfbStand(_K1Stand):
    TIMEOUT_MS = 10_000  # waiting is slow, as the bus runs meanwhile

    def _connect(self, eeprom: dict[str, int]) -> None:
        bus = Profibus(self.plant, baud=19_200 if self.scenario.bus_ms else 187_500)
        behaviour = ReaderBehaviour(**self.scenario.chosen("mailbox"))
        self.reader = K1Pfb(self.plant, bus=bus, eeprom=eeprom, behaviour=behaviour)
        self._send = self.device.mailbox.send
        self.device.mailbox.send = lambda data: self._send(self.passed(data))

    def deliver(self, data: bytes) -> None:
        self._send(data)

    def mute(self) -> None:
        self.alter = lambda data: b""

    def end(self, job: Job) -> None:
        super().end(job)
        if job.trouble == MUTE:  # or its answer may still come, in the middle of the next job
            self.alter = lambda data: b""
        if job.trouble == LATE:
            self.backlog.release()

    def begin(self, job: Job) -> None:
        self.alter = bytes
        super().begin(job)
        if job.trouble in BAD_LENGTHS:
            self.device.mailbox.claim_length(BAD_LENGTHS[job.trouble])


def _job(number: str) -> Job:
    return Job(content=bytes.fromhex(number))


def _eeprom(name: str, value: int, *, may_fail: bool = False) -> Option:
    return Option("eeprom", name, value, may_fail)


_ECHO, _NUMBERED = _eeprom("EC", 1), [_eeprom("RNR", 7), _eeprom("RNR", 42)]
_GREETING = Option("start", "greeting", True)
_NO_READS = [_eeprom("CN", 1), _eeprom("CN", 2), _eeprom("ALGO", 2)]
_ADAPTERS = [Option("adapter", "echo", "whole"), Option("adapter", "batch_ms", 16)]
_CASES = Cases(
    first=Job(),
    second=_job("0000125ED1"),
    how="Send GT and CR. The answer is ten hex digits, 0 to 9 and A to F, and CR.",
    valid="A command is its name, perhaps a blank and a value, and CR. "
    "INIT and VSAVE change the reader.",
    contents=[
        _job(each)
        for each in (
            "000D102AFF",
            "8A1F37BD92",
            "FFFFFFFFFE",
            "0FFFFFFFFF",
            "1234567890",
            "ABCDEFABCD",
        )
    ],
    draw=lambda random: Job(content=random.randbytes(4) + b"\1"),
    options=[_ECHO, *_NUMBERED, *_NO_READS[:2]],
)
_ON_BOTH = [
    should(
        "stray-line",
        "After a line of noise, the real answer is not taken for the next job's.",
        "If a line makes no sense, wait for another, or send nothing for two seconds.",
        [_CASES.overtaken(_STRAY_LINE)],
        needs=("overdue-answer",),
    ),
    should(
        "echo",
        "With EC 1 the reader sends the command back before its answer.",
        "Skip a line that is the command itself, empty the buffer, and wait for the next.",
        _CASES.with_each(_ECHO),
    ),
    should(
        "greeting",
        "With EC 1 the reader sends its version when its power comes. That is no answer.",
        "Throw away what has come before the block sends, and while it is idle.",
        [plain(_CASES.first, _CASES.second, options=(_ECHO, _GREETING))],
        needs=("echo", "late-answer", "old-data", "flood"),
    ),
    should(
        "reader-number",
        "With RNR set, each line begins with that number and a blank.",
        "Take the ten digits before the CR, and not the first ten characters.",
        _CASES.with_each(*_NUMBERED),
    ),
    should(
        "no-read-forms",
        "NoRead may be an empty line, error #09 or ten X, as CN and ALGO say.",
        "Take a line only if it is ten hex digits, and not ten F.",
        [plain(*[Job(is_empty=True)] * 2, options=(option,)) for option in _NO_READS]
        + _CASES.with_each(*_NO_READS[:2]),
    ),
    should(
        "checksum-mode",
        "With PM 1 the reader refuses a command without a checksum. That gives no wrong number.",
        "A line that begins with NAK and # is an error, whatever follows.",
        _CASES.with_each(_eeprom("PM", 1, may_fail=True)),
    ),
]
_ON_A_LINE = [
    should(
        "adapter",
        "An adapter may send the command back, and hand bytes over in batches.",
        "Skip the command itself, with its LF if you send one, and never end an answer at a pause.",
        _CASES.with_each(*_ADAPTERS),
        needs=("echo",),
    ),
    should(
        "noise",
        "A line that is not just ten hex digits gives no number, and the next job works.",
        "Check the length of the line, and each of its characters.",
        [_CASES.after(trouble) for trouble in _DAMAGE],
        needs=("no-read-forms",),
    ),
]
_MAILBOX_MUSTS, _MAILBOX_SHOULDS = handshake_rules(_CASES, b"0123456789\r")
_IN_THE_IMAGE = (
    "The data begins at byte 3 of the image; in a Siemens struct, an array begins at an even byte."
)
_PFB_CASES = replace(
    _CASES,
    how=f"{_CASES.how} Its last fragment comes with the flag already clear. {_IN_THE_IMAGE}",
    valid=f"{_CASES.valid} {_IN_THE_IMAGE}",
    advice={
        "next-job": "Probably S is not changed again, or something of the last job is not reset: "
        "its bytes, its open request, its step or its result."
    },
    options=[*_CASES.options, *MAILBOXES],
)
_SERIAL_PINS = (*COMMON_PINS, *SERIAL_PINS, TAG_PIN)
_PFB_PINS = (*COMMON_PINS, *IMAGE_PINS, TAG_PIN)

BLOCKS = {
    "k1-pfb": BlockKind(
        "K1/PFB block",
        _PFB_PINS,
        _PFB_CASES.rules(_MAILBOX_MUSTS, [*_MAILBOX_SHOULDS, *_ON_BOTH]),
        partial(StationRun, _PfbStand, _PFB_PINS),
        "IdK1PfbReadTag",
    ),
    "k1": BlockKind(
        "K1 block",
        _SERIAL_PINS,
        replace(_CASES, options=[*_CASES.options, _ADAPTERS[1]], troubles=[*_DAMAGE]).rules(
            (), [*_ON_BOTH, *_ON_A_LINE]
        ),
        partial(ReaderRun, _K1Stand, _SERIAL_PINS),
        "IdK1ReadTag",
    ),
}
