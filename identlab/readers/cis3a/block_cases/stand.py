"""The CIS3A-Mini as the far side of a block's run, and what can go wrong there."""

import re
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

from identlab.checks.block.finding import Finding
from identlab.checks.block.pins import Pins
from identlab.checks.block.reader.scenario import (
    FLOOD,
    FLOOD_BYTES,
    LATE,
    NOISE,
    Job,
    Outcome,
    Scenario,
    Trouble,
)
from identlab.checks.block.reader.stand import OVERDUE_MS, Stand
from identlab.checks.block.scenario import Inputs, Unfit
from identlab.plant.bare import BarePlant
from identlab.readers.cis3a.wiring import Cis3a
from specs import cis3a, p3964
from specs.cis3a import MEMORY_SIZE, Data
from specs.errors import ParseError
from specs.p3964 import DLE, ETX, NAK, STX
from specs.text import hex_bytes
from stack.faults import Fault

BAD_BCC = Trouble("each reply has a wrong BCC", Outcome.ERROR, rest_ms=15_000)
REFUSED = Trouble("the command is damaged once, and the unit answers NAK", Outcome.DONE)
DAMAGED = Trouble("the reply is damaged once", Outcome.DONE)
CONFLICT = Trouble(
    "the unit sends STX too, for an old reply", Outcome.DONE, pin="sent", is_old=True
)
TWICE = Trouble(
    "the block's last DLE is lost, so the reply comes again", Outcome.DONE, rest_ms=0, pin="sent"
)
UNHEARD = Trouble("the unit's DLE for the command is lost", rest_ms=5000, pin="sent")
STX_LOST = Trouble("the block's first STX is lost", Outcome.DONE)
ZERO_LOST = Trouble("a 00 of the reply is lost, which the BCC does not show")
CUT_SHORT = Trouble("the end of the reply is lost", rest_ms=5000)
PAUSES = Trouble("each reply pauses after its first byte", Outcome.DONE)
RUNS_TWICE = Trouble(
    "the unit's DLE for the command is damaged, so it replies twice, slowly",
    rest_ms=0,
    leaves_answer=True,
)
LATE_DLE = Trouble("the DLE for the STX comes after the time-out", Outcome.ERROR, rest_ms=3000)
IDLE_NAK = Trouble("a NAK comes after the job", Outcome.DONE)
SECOND_FAILS = Trouble("the unit answers the job's second write with status 04")
STATUSES = {
    Trouble(f"the unit answers with status {number:02X}"): number
    for number in (0x41, *cis3a.StatusNumber)
    if number
}
BUSY = next(iter(STATUSES))
_EXCHANGES = re.compile(rb"\x15?(?:\x02(?:[^\x10]|\x10\x10)+\x10\x03.\x10\x10)*", re.DOTALL)
_REPLY_REFUSED = re.compile(rb"\x10\x03.(?:\x10\x15)+\Z", re.DOTALL)
_END = bytes([DLE, ETX])
_PAUSE_MS = 80
_SHORTEST_ACK_MS = 500  # 3964 without a BCC waits 550 ms, and 3964R 2 s


class Unit(Stand):
    LONGEST_SCAN_MS = 50
    TIMEOUT_MS = 30_000

    def __init__(self, plant: BarePlant, scenario: Scenario, *, cores: bool) -> None:
        super().__init__(plant, scenario, cores=cores)
        self.reader = Cis3a(plant)
        machine = self.device.machine
        poll, self._reply = machine.poll, machine.send
        machine.poll = lambda now: (data := poll(now)) and self.alter(data)
        machine.send = lambda core: None if self.backlog.keeps(core) else self._reply(core)
        self._tail = self._before = self._heard = b""
        self._memory = bytearray()
        self._is_running, self._stx_ms = False, -_SHORTEST_ACK_MS
        self._pause_ms = -_PAUSE_MS  # when the last one began

    def set_up(self) -> None:
        jobs = self.scenario.jobs
        is_inside = self.scenario.also_judged in ("procedure", "given-up", "ack-time", "pause")
        if self.cores and (is_inside or any(job.trouble == RUNS_TWICE for job in jobs)):
            raise Unfit("the serial module runs 3964R")
        if any(job.at + len(job.content) > MEMORY_SIZE for job in jobs):
            raise Unfit(f"a carrier has only {MEMORY_SIZE} bytes")
        super().set_up()

    def deliver(self, data: bytes) -> None:
        self._reply(data)

    def has_result(self, data: bytes) -> bool:
        return True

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
        if self.scenario.also_judged == "ack-time" and STX in data:
            waited_ms, self._stx_ms = self.plant.now_ms - self._stx_ms, self.plant.now_ms
            if waited_ms < _SHORTEST_ACK_MS:
                raise Finding(f"The block sends STX again after {waited_ms} ms", about=("tx",))
        if NAK in data and (paused_ms := self.plant.now_ms - self._pause_ms) < _PAUSE_MS:
            raise Finding(f"The block sends NAK after a pause of {paused_ms} ms", about=("tx",))
        for core in [data] if self.cores else self._cores(data):
            if self.scenario.also_judged == "given-up" and not self._is_running:
                raise Finding("The block sends its command after Error", about=("tx",))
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
        if self.scenario.also_judged == "procedure" and not _EXCHANGES.fullmatch(self._heard):
            raise Finding(
                f"For the last job the block has sent {hex_bytes(self._heard)}", about=("tx",)
            )
        super().begin(replace(job, think_ms=1300, trouble=None) if job.trouble == LATE else job)
        self._is_running = True
        self._disturb_line(job.trouble)
        self._disturb_reply(job)

    def _disturb_line(self, trouble: Trouble | None) -> None:
        line = self.reader.line
        if trouble == REFUSED:
            line.inject(Fault.DAMAGE, sender="plc", matching=lambda data: b"T" in data[1:3])
        elif trouble == TWICE:
            line.inject(
                Fault.LOSE, sender="plc", skip=1, matching=lambda data: data == bytes([DLE])
            )
        elif trouble in (UNHEARD, RUNS_TWICE):
            fault = Fault.LOSE if trouble == UNHEARD else Fault.DAMAGE
            line.inject(
                fault, sender=self.reader.name, skip=1, matching=lambda data: data[0] == DLE
            )
        elif trouble == STX_LOST:
            line.inject(Fault.LOSE, sender="plc", matching=lambda data: STX in data)
        elif trouble == LATE_DLE:
            self.mute()

    def _disturb_reply(self, job: Job) -> None:
        trouble = job.trouble
        if trouble in (BAD_BCC, DAMAGED):
            self.alter = partial(self._spoil_bcc, [b""], trouble == DAMAGED)
        elif trouble == NOISE:
            self.once(lambda data: b"\x7e" + data, lambda data: data.endswith(bytes([STX])))
        elif trouble == FLOOD:
            self.once(lambda data: FLOOD_BYTES + data, lambda data: _END in data)
        elif trouble == CUT_SHORT:
            self.once(lambda data: data[:5], lambda data: _END in data)
        elif trouble == PAUSES:
            self.alter = self._pause
        elif trouble == CONFLICT:
            self._reply(cis3a.encode_response(self._old_reply(job)))
        elif trouble == ZERO_LOST:
            self.once(lambda data: b"".join(data.rsplit(b"\0", 1)), lambda data: _END in data)
        elif trouble in STATUSES:
            self.device.fail_next(STATUSES[trouble])
        elif trouble == RUNS_TWICE:
            self.backlog.begin_with(bool)
            self.later(400, self.backlog.release_one)
            self.later(400 + OVERDUE_MS, self.backlog.release)

    def end(self, job: Job) -> None:
        self._is_running = False
        if job.trouble in (LATE_DLE, IDLE_NAK):
            self.stray = bytes([DLE if job.trouble == LATE_DLE else NAK])
        if job.trouble == TWICE:  # that DLE is yet to go out
            return
        super().end(job)

    def _pause(self, data: bytes) -> bytes:
        if _END not in data:
            return data
        self._pause_ms = self.plant.now_ms
        self.later(_PAUSE_MS, lambda: Stand.deliver(self, data[1:]))
        return data[:1]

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

    def remark(self) -> str:
        if _REPLY_REFUSED.search(self._heard):
            return ". The block has refused a sound reply with NAK, so check how it gets the BCC"
        return ""

    def result(self, pins: Pins) -> object:
        return bytes(pins.data)

    def wanted(self, job: Job) -> object:
        return b"" if job.is_empty else job.content

    def show(self, result: Any) -> str:
        return hex_bytes(result) or "nothing"


def _is_aligned(job: Job) -> bool:
    return not (job.at | len(job.content)) % cis3a.BLOCK_SIZE


class WrittenUnit(Unit):
    _writes_until_failure = 0

    def set_up(self) -> None:
        if self.scenario.also_judged != "unaligned" and not all(
            map(_is_aligned, self.scenario.jobs)
        ):
            raise Unfit("a write is of whole blocks of 4 bytes")
        super().set_up()

    def _fill(self, memory: bytearray, job: Job) -> None:
        super()._fill(memory, replace(job, content=bytes(byte ^ 0xA5 for byte in job.content)))

    def inputs(self, job: Job) -> Inputs:
        return {"start": job.at, "data": job.content}

    def other_inputs(self, job: Job) -> Inputs:
        return {"start": job.at + 8, "data": b"CHANGED!"}

    def begin(self, job: Job) -> None:
        super().begin(job)
        self._writes_until_failure = 2 * (job.trouble == SECOND_FAILS)

    def _judge_request(self, request: cis3a.Request) -> None:
        if isinstance(request, cis3a.Write) and self._writes_until_failure:
            self._writes_until_failure -= 1
            if not self._writes_until_failure:
                self.device.fail_next(cis3a.StatusNumber(0x04))

    def _old_reply(self, job: Job) -> cis3a.Response:
        return cis3a.Report(cis3a.StatusNumber.OK)

    def result(self, pins: Pins) -> object:
        return b""

    def outcome(self, job: Job) -> Outcome:
        outcome = super().outcome(job)
        may_refuse = len(job.content) > cis3a.LONGEST_WRITE or not _is_aligned(job)
        is_open = (job.trouble == BAD_BCC and self.cores) or (
            may_refuse and outcome is Outcome.DONE
        )
        return Outcome.EITHER if is_open else outcome

    def judge_done(self, job: Job, pins: Pins) -> None:
        if job.is_empty:
            text = "The job ended with Done, but no carrier is in range"
            raise Finding(text, expected="Error", actual="Done")
        found = bytes(self._memory[job.at : job.at + len(job.content)])
        if found != job.content:
            raise Finding(
                "The job ended with Done, but the carrier does not have the bytes",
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
