"""`check block --reader cis3a` and `cis3a-write`: blocks that read and write a carrier's bytes."""

import re
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

from identlab.checks.block.finding import Finding
from identlab.checks.block.kind import COMMON_PINS, SERIAL_PINS, BlockKind, Carries, Pin
from identlab.checks.block.pins import Pins
from identlab.checks.block.reader.rules import Cases, should
from identlab.checks.block.reader.run import ReaderRun
from identlab.checks.block.reader.scenario import (
    LATE,
    NOISE,
    Job,
    Option,
    Outcome,
    Scenario,
    Trouble,
    plain,
)
from identlab.checks.block.reader.stand import Stand
from identlab.checks.block.rule import BlockRule
from identlab.checks.block.scenario import Inputs, Unfit
from identlab.plant.bare import BarePlant
from identlab.readers.cis3a.wiring import Cis3a
from specs import cis3a, p3964
from specs.cis3a import MEMORY_SIZE, Data
from specs.errors import ParseError
from specs.p3964 import DLE, ETX, NAK, STX
from specs.text import hex_bytes
from stack.faults import Fault

_BAD_BCC = Trouble("each reply has a wrong BCC", Outcome.ERROR, rest_ms=15_000)
_REFUSED = Trouble("the command is damaged once, and the unit answers NAK", Outcome.DONE)
_DAMAGED = Trouble("the reply is damaged once", Outcome.DONE)
_CONFLICT = Trouble("the unit sends STX too, for an old reply", Outcome.DONE, pin="sent")
_TWICE = Trouble(
    "the block's last DLE is lost, so the reply comes again", Outcome.DONE, rest_ms=0, pin="sent"
)
_UNHEARD = Trouble("the unit's DLE for the command is lost", rest_ms=5000, pin="sent")
_STX_LOST = Trouble("the block's first STX is lost", Outcome.DONE)
_ZERO_LOST = Trouble("a 00 of the reply is lost, which the BCC does not show")
_STATUSES = {
    Trouble(f"the unit answers with status {number:02X}"): number
    for number in (0x41, *cis3a.StatusNumber)
    if number
}
_BUSY = next(iter(_STATUSES))
_EXCHANGES = re.compile(rb"\x15?(?:\x02(?:[^\x10]|\x10\x10)+\x10\x03.\x10\x10)*", re.DOTALL)
_END = bytes([DLE, ETX])


class _Unit(Stand):
    LONGEST_SCAN_MS = 50
    TIMEOUT_MS = 30_000

    def __init__(self, plant: BarePlant, scenario: Scenario, *, cores: bool) -> None:
        super().__init__(plant, scenario, cores=cores)
        self.reader = Cis3a(plant)
        self.intercept(self.device)
        self._tail = self._before = self._heard = b""
        self._memory = bytearray()

    def prepare(self, job: Job) -> None:
        memory = bytearray(Random(job.content).randbytes(MEMORY_SIZE))
        self._fill(memory, job)
        self._before, self._memory = bytes(memory), self.device.present(bytes(memory)).memory
        if job.is_empty:
            self.device.remove()

    def _fill(self, memory: bytearray, job: Job) -> None:
        memory[job.at : job.at + len(job.content)] = job.content

    def inputs(self, job: Job) -> Inputs:
        return {"start": job.at, "count": len(job.content)}

    def other_inputs(self, job: Job) -> Inputs:
        return {"start": job.at + 8, "count": 12}

    def hear(self, data: bytes) -> None:
        self._heard += data
        for core in [data] if self.cores else self._cores(data):
            try:
                request = cis3a.decode_request(core)
            except ParseError as error:
                raise Finding(
                    f"The block sends {hex_bytes(core)}: {error}", "valid-requests"
                ) from None
            self._judge_request(request)

    def _judge_request(self, request: cis3a.Request) -> None:
        if isinstance(request, cis3a.Write):
            raise Finding("The block writes, though it is to read", "valid-requests")

    def _cores(self, data: bytes) -> list[bytes]:
        """A block begins with its length, and the next byte is the T of its name."""
        self._tail, cores = (self._tail + data)[-300:], []
        for start in range(len(self._tail) - 8):
            block = self._tail[start:]
            is_start = block.replace(b"\x10\x10", b"\x10", block[0] == DLE)[1:4] in (
                b"TL\1",
                b"TP\1",
            )
            end = block.replace(b"\x10\x10", b"..").find(_END) + 3 if is_start else 0
            if 2 < end <= len(block):
                try:
                    cores.append(p3964.decode(block[:end]))
                except ParseError as error:
                    raise Finding(
                        f"The block sends {hex_bytes(block[:end])}: {error}", "valid-requests"
                    ) from None
                self._tail = block[end:]
                break
        return cores

    def begin(self, job: Job) -> None:
        is_judged = self.scenario.also_judged == "procedure" and not self.cores
        if is_judged and not _EXCHANGES.fullmatch(self._heard):
            raise Finding(
                f"For the last job the block has sent {hex_bytes(self._heard)}", about=("tx",)
            )
        super().begin(replace(job, think_ms=1300) if job.trouble == LATE else job)
        line, trouble = self.reader.line, job.trouble
        if trouble in (_BAD_BCC, _DAMAGED):
            self.alter = partial(self._spoil_bcc, [b""], trouble == _DAMAGED)
        elif trouble == NOISE:
            self.once(lambda data: b"\x7e" + data, lambda data: data.endswith(bytes([STX])))
        elif trouble == _REFUSED:
            line.inject(
                Fault.DAMAGE,
                sender="plc",
                matching=lambda data: b"T" in data[1:3],
            )
        elif trouble == _TWICE:
            line.inject(
                Fault.LOSE, sender="plc", skip=1, matching=lambda data: data == bytes([DLE])
            )
        elif trouble == _UNHEARD:
            line.inject(
                Fault.LOSE, sender=self.reader.name, skip=1, matching=lambda data: data[0] == DLE
            )
        elif trouble == _CONFLICT:
            self.device.machine.send(cis3a.encode_response(self._old_reply(job)))
        elif trouble == _STX_LOST:
            line.inject(Fault.LOSE, sender="plc", matching=lambda data: STX in data)
        elif trouble == _ZERO_LOST:
            self.once(lambda data: b"".join(data.rsplit(b"\0", 1)), lambda data: _END in data)
        elif trouble in _STATUSES:
            self.device.fail_next(_STATUSES[trouble])

    def end(self, job: Job) -> None:
        if job.trouble == _TWICE:  # that DLE is yet to go out
            return
        super().end(job)

    def _old_reply(self, job: Job) -> cis3a.Response:
        return Data(job.at, bytes(byte ^ 0x55 for byte in job.content))

    def _spoil_bcc(self, sent: list[bytes], is_once: bool, data: bytes) -> bytes:
        sent[0] = b"" if data in (bytes([STX]), bytes([NAK]), bytes([DLE, STX])) else sent[0] + data
        if (
            not sent[0]
            .lstrip(bytes([DLE]) * (len(sent[0]) == 1))
            .replace(b"\x10\x10", b"..")[:-1]
            .endswith(_END)
        ):
            return data
        self.alter = bytes if is_once else self.alter
        return data[:-1] + bytes([data[-1] ^ 0x40])

    def result(self, pins: Pins) -> object:
        return bytes(pins.data)

    def wanted(self, job: Job) -> object:
        return b"" if job.is_empty else job.content

    def show(self, result: Any) -> str:
        return hex_bytes(result) or "nothing"


class _WrittenUnit(_Unit):
    def set_up(self) -> None:
        if any((job.at | len(job.content)) % cis3a.BLOCK_SIZE for job in self.scenario.jobs):
            raise Unfit("a write is of whole blocks of 4 bytes")
        super().set_up()

    def _fill(self, memory: bytearray, job: Job) -> None:
        super()._fill(memory, replace(job, content=bytes(byte ^ 0xA5 for byte in job.content)))

    def inputs(self, job: Job) -> Inputs:
        return {"start": job.at, "data": job.content}

    def other_inputs(self, job: Job) -> Inputs:
        return {"start": job.at + 8, "data": b"CHANGED!"}

    def _judge_request(self, request: cis3a.Request) -> None:
        pass

    def _old_reply(self, job: Job) -> cis3a.Response:
        return cis3a.Report(cis3a.StatusNumber.OK)

    def result(self, pins: Pins) -> object:
        return b""

    def outcome(self, job: Job) -> Outcome:
        return Outcome.EITHER if job.trouble == _BAD_BCC and self.cores else super().outcome(job)

    def judge_done(self, job: Job, pins: Pins) -> None:
        found = bytes(self._memory[job.at : job.at + len(job.content)])
        if found != job.content:
            text = (
                "no carrier is in range" if job.is_empty else "the carrier does not have the bytes"
            )
            raise Finding(
                f"The job ended with Done, but {text}",
                expected=hex_bytes(job.content),
                actual=hex_bytes(found),
            )

    def judge_end(self, job: Job) -> None:
        own = range(job.at, job.at + len(job.content))
        for at, (old, new) in enumerate(zip(self._before, self._memory, strict=True)):
            if old != new and at not in own:
                raise Finding(
                    f"The block has changed byte {at}, which is not the job's", about=("tx",)
                )


def _with_bcc(bcc: int, core: Any) -> Job:
    """A job whose telegram has this BCC."""
    jobs = (Job(content=bytes([1, 2, 3, last])) for last in range(256))
    return next(job for job in jobs if p3964.bcc(core(job.content)) == bcc)


def _draw(sizes: tuple[int, ...], step: int, random: Random) -> Job:
    size = random.choice(sizes)
    content = bytes(random.choice((byte, byte, 0, DLE, ETX)) for byte in random.randbytes(size))
    return Job(content=content, at=random.randrange(0, MEMORY_SIZE - size + 1, step))


_TRICKY = [
    Job(content=bytes.fromhex(each))
    for each in ("10101010", "10031003", "00000000", "0D2AFF02", "15021015")
]
_READ = Cases(
    first=Job(content=b"TOOL"),
    second=Job(content=b"0815"),
    how="Send 07 'TL' 01, the start and the count as one 3964R block. RL brings the data.",
    valid="The first byte counts the whole telegram. In 3964R each 10 is doubled, and the BCC is "
    "the XOR of all that is sent after STX.",
    contents=[
        *_TRICKY,
        *(
            Job(content=bytes(range(65, 65 + size)), at=at)
            for at, size in ((16, 16), (3, 9), (115, 1), (0, 116))
        ),
        *(_with_bcc(each, lambda data: cis3a.encode_response(Data(0, data))) for each in (DLE, 0)),
    ],
    draw=partial(_draw, (1, 4, 5, 9, 16), 1),
    longest_think_ms=1500,
    has_inputs=True,
    options=[Option("adapter", "batch_ms", 16)],
    troubles=[_REFUSED, _DAMAGED, _CONFLICT, _BUSY],
)
_WRITE = replace(
    _READ,
    how="Send the length, 'TP' 01, the start, the count and the data as one 3964R block. "
    "The reply is RF with the status 00.",
    contents=[
        *_TRICKY,
        *(
            Job(content=bytes(range(65, 65 + size)), at=at)
            for at, size in ((16, 16), (112, 4), (0, 32))
        ),
        *(
            _with_bcc(each, lambda data: cis3a.encode_request(cis3a.Write(0, data)))
            for each in (DLE, 0)
        ),
    ],
    draw=partial(_draw, (4, 8, 16), 4),
)


def _rules(cases: Cases) -> dict[str, BlockRule]:
    checksum = BlockRule(
        "checksum",
        "A reply with a wrong BCC is never taken.",
        "Work out the BCC over the bytes as they come, and answer NAK if it differs.",
        [
            plain(
                cases.first,
                replace(cases.second, trouble=_BAD_BCC, timeout_ms=3000),
                cases.first,
                scan_ms=20,
            )
        ],
    )
    status = BlockRule(
        "status",
        "A status other than 00 never gives Done with a wrong result.",
        "Only RF with 00 says that a write has worked, and only RL has data.",
        [cases.after(trouble) for trouble in _STATUSES],
    )
    shoulds = [
        should(
            "procedure",
            "On a sound line the block sends STX, its block, and a DLE each for the STX and the "
            "block of the reply.",
            "With a byte less the unit repeats its reply, and with a byte more it sends NAK.",
            [plain(cases.first, replace(cases.second, idle_ms=100), also_judged="procedure")],
        ),
        should(
            "stx-lost",
            "An STX that gets no DLE is sent again.",
            "Wait 2 s for each DLE, and make six attempts in all.",
            [cases.after(_STX_LOST)],
        ),
        should(
            "zero-lost",
            "A reply that has lost a 00 is not taken, though its BCC is right.",
            "Compare the first byte of the reply with the number of its bytes.",
            [plain(Job(content=b"A\0BC", trouble=_ZERO_LOST, timeout_ms=8000), cases.first)],
        ),
        should(
            "nak",
            "A block that is refused with NAK is sent again, by either side.",
            "After NAK, start again with STX. After a wrong BCC, send NAK and wait for STX.",
            [cases.after(_REFUSED), cases.after(_DAMAGED)],
        ),
        should(
            "both-send-stx",
            "If both send STX, the PLC gives way. What it gets then is no answer to this job.",
            "Answer DLE, take the block, throw it away, and start your own again.",
            [cases.after(_CONFLICT)],
        ),
        should(
            "block-twice",
            "A lost DLE makes a block come twice. The copy is not taken for the next job's reply.",
            "Take only a reply that comes after the unit has acknowledged this job's command.",
            [cases.after(_TWICE), cases.after(_UNHEARD, timeout_ms=8000)],
            needs=("both-send-stx",),
        ),
        should(
            "noise",
            "Noise gives no wrong result, and the next job works.",
            "Bytes before STX belong to no block.",
            [cases.after(NOISE, timeout_ms=8000)],
        ),
    ]
    return cases.rules([checksum, status], shoulds)


_START = Pin(
    "start", Carries.NUMBER, True, "startaddress startaddr address addr adr offset addrtag"
)
_COUNT = Pin("count", Carries.NUMBER, True, "length len size bytes bytecount lendata")
_NAMES = "buffer bytes identdata tagdata"
_READ_PINS = (
    *COMMON_PINS,
    *SERIAL_PINS,
    _START,
    _COUNT,
    Pin("data", Carries.BYTES, False, f"readdata {_NAMES}"),
)
_WRITE_PINS = (
    *COMMON_PINS,
    *SERIAL_PINS,
    _START,
    Pin("data", Carries.BYTES, True, f"writedata {_NAMES}"),
)

BLOCKS = {
    "cis3a": BlockKind(
        "CIS3A read block",
        _READ_PINS,
        _rules(_READ),
        partial(ReaderRun, _Unit, _READ_PINS),
        "IdCis3aRead",
        has_cores=True,
    ),
    "cis3a-write": BlockKind(
        "CIS3A write block",
        _WRITE_PINS,
        _rules(_WRITE),
        partial(ReaderRun, _WrittenUnit, _WRITE_PINS),
        "IdCis3aWrite",
        has_cores=True,
    ),
}
