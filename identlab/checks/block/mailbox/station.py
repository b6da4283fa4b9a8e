"""The far side of a run: the bus, and a reader that answers each job as the scenario says.

It is fair to a block in these ways:

- No bus cycle is longer than cycle_ms.
- An outage lasts several scans, so a block has time to take its command back.
- The half of a command that a failed job has left in the reader is forgotten.
"""

from dataclasses import replace
from random import Random

from identlab.checks.block.finding import Finding, quoted
from identlab.checks.block.mailbox.scenario import END, IN_COMMAND, Fault, Job, Scenario
from profibus.mailbox_reader import Cut, Filler, MailboxReader
from specs.mailbox import DATA, DATA_FLAG, FRAGMENT_SIZE, IMAGE_SIZE, STATUS, E, L, R
from stack.units import NEVER

_LEFTOVER_COMMAND = b"PREVIOUS JOB\r"
_LEFTOVER_ANSWER = b"stale\rbytes!\r"
_OUTAGES = (Fault.RESTART, Fault.OUTAGE)


class _EmptyFragments:
    """Stands before the reader. It answers a request by itself, with a new E and L = 0."""

    def __init__(self) -> None:
        self.has_come = False  # in this job
        self._count = 0
        self._r: tuple[int, int] | None = None  # the block's last, and the reader's
        self._empty_e: int | None = None
        self._e = 0

    def outputs(self, outputs: bytes, *, is_due: bool) -> bytes:
        theirs, ours = self._r or (outputs[R], outputs[R])
        if outputs[R] != theirs and is_due and not self.has_come:
            self.has_come, self._count, self._empty_e = True, self._count + 1, self._e
        elif outputs[R] != theirs:
            ours = (ours + 1) % 256 if self._count else outputs[R]
        self._r = outputs[R], ours
        return bytes([ours]) + outputs[1:]

    def inputs(self, inputs: bytes) -> bytes:
        self._e = inputs[E]
        length = 0 if self._e == self._empty_e else inputs[L]
        return bytes([inputs[STATUS], (self._e + self._count) % 256, length]) + inputs[DATA:]


class Station:
    def __init__(self, scenario: Scenario, notes: list[str]) -> None:
        self.online = True
        self.received = b""  # of the present job's command
        self.struck = Fault.NONE  # the fault that the present job has met
        self._scenario = scenario
        self._notes = notes
        self._random = Random(scenario.seed)
        self._reader = MailboxReader(self._take, seed=scenario.seed)
        self._calm = replace(scenario.reader, filler=Filler.STALE)
        self._job: Job | None = None
        self._running = False
        self._now = self._next_exchange = scenario.first_ms + (scenario.bus_ms + 1) // 2
        self._answer_at = NEVER
        self._fragments: int | None = None  # of the answer, once that is on offer
        self._flag_stuck = False
        self._connected = True
        self._empties = _EmptyFragments()
        self.first_outputs = self._prime()
        self.inputs = self._reader.read_inputs()

    @property
    def backlog(self) -> int:
        return self._reader.backlog

    def prepare(self, job: Job) -> None:
        """Bring about what a job is to find when it starts."""
        if job.old:
            self._notes.append(f"the reader offers old data, {quoted(job.old)}")
            self._reader.send(job.old)
        self._flag_stuck = job.fault is Fault.FLAG_STUCK_EARLY
        if job.fault in (Fault.LATE_STATION, Fault.NO_STATION):
            self.disconnect(Fault.RESTART)

    def begin(self, job: Job) -> None:
        self._job, self._running, self.received = job, True, b""
        self._empties.has_come = False
        self.struck = Fault.NONE
        if job.fault in (Fault.FLAG_STUCK_EARLY, Fault.NO_STATION):
            self._strike(job.fault)

    def end(self) -> None:
        self._running = self._flag_stuck = False
        self._answer_at, self._fragments = NEVER, None

    def disconnect(self, fault: Fault) -> None:
        self._notes.append(fault)
        self.online = self._connected = False
        if not self._scenario.frozen_inputs:
            self.inputs = bytes(IMAGE_SIZE)
        self._answer_at, self._fragments = NEVER, None
        if fault is Fault.RESTART:
            self._reader.restart()
        else:
            self._reader.write_outputs(bytes(IMAGE_SIZE))

    def reconnect(self) -> None:
        self._connected = True

    def run_until(self, now: int, outputs: bytes) -> None:
        """Let the bus run up to the next scan."""
        bus_ms, seen_e = self._scenario.bus_ms, self.inputs[E]
        for _ in range(self._scenario.reader_cycles):
            if self._next_exchange > now:
                return
            self._now = self._next_exchange
            if self._connected:
                self._exchange(outputs, seen_e)
            uneven = self._scenario.uneven
            self._next_exchange += bus_ms - (self._random.randint(0, bus_ms // 2) if uneven else 0)
        if self._next_exchange <= now:  # further cycles would change nothing
            self._next_exchange = now + bus_ms - (now - self._next_exchange) % bus_ms

    def _prime(self) -> bytes:
        """Give the reader a past, and return the outputs as that has left them."""
        scenario, reader = self._scenario, self._reader
        data = _LEFTOVER_COMMAND if scenario.leftovers else bytes(FRAGMENT_SIZE)
        outputs = bytearray([(scenario.first_r - 1) % 256, scenario.first_s, 0, *data])
        first_e = (scenario.reader.first_e - scenario.leftovers) % 256
        reader.behaviour = replace(reader.behaviour, first_e=first_e, cut=Cut.PACKED)
        reader.restart()
        reader.write_outputs(bytes(outputs))
        reader.behaviour = replace(reader.behaviour, keeps_requests=scenario.request_kept)
        if scenario.leftovers:
            reader.send(_LEFTOVER_ANSWER)
            reader.write_outputs(bytes([(outputs[R] - 1) % 256, *outputs[1:]]))
        outputs[R] = scenario.first_r
        reader.write_outputs(bytes(outputs))
        reader.behaviour = scenario.reader
        return bytes(outputs)

    def _exchange(self, outputs: bytes, seen_e: int) -> None:
        reader, job = self._reader, self._job
        self.online, self.inputs = True, self._empties.inputs(reader.read_inputs())
        is_due = job is not None and job.empty_at is not None and job.empty_at == self._fragments
        outputs = self._empties.outputs(outputs, is_due=is_due and reader.backlog > 0)
        if self._flag_stuck:
            self.inputs = bytes([self.inputs[STATUS] | DATA_FLAG]) + self.inputs[1:]
        # A second request must not spoil a fragment that the block has had no chance to see.
        reader.behaviour = self._scenario.reader if self.inputs[E] == seen_e else self._calm
        backlog = reader.backlog
        reader.write_outputs(outputs)
        if job is None or not self._running:
            return
        if self._fragments is not None and reader.backlog < backlog:
            self._fragments += 1
            self._after_fragments(job)
        if job.fault in _OUTAGES and job.at == IN_COMMAND and self.received and not self.struck:
            self.struck = job.fault
            self.disconnect(job.fault)
        if self._now >= self._answer_at:
            self._answer_at = NEVER
            self._answer(job)

    def _take(self, data: bytes) -> None:
        job, before = self._job, self.received
        self.received += data
        self._notes.append(f"the reader gets {quoted(data)}")
        if job is None:
            raise Finding(f"The reader got {quoted(data)} before any job had started")
        if not job.command.startswith(self.received):
            if job.any_result:
                return
            again = before == job.command or (self.struck and data in before)
            text = "got the command, or a part of it, again" if again else "got a wrong command"
            texts = {"expected": quoted(job.command), "actual": quoted(self.received)}
            rule = "l-cleared" if not self._running or (again and self.struck) else ""
            raise Finding(f"The reader {text}", rule, about=("L", "S", "data"), **texts)
        if job.echo and self._running:
            self._reader.send(data)
        if self.received == job.command and self._running and not self.struck:
            self._answer_at = self._now + job.think_ms

    def _answer(self, job: Job) -> None:
        if job.fault in (Fault.SILENCE, Fault.FLAG_STUCK):
            self._flag_stuck = job.fault is Fault.FLAG_STUCK
            self._strike(job.fault)
            return
        data = job.answer
        if job.fault is Fault.LAST_LINE_MISSING:
            data = data[: data.rfind(END, 0, -1) + 1]
            self._strike(job.fault)
        self._fragments = 0
        self._after_fragments(job)
        if self._connected or job.fault is Fault.OUTAGE:
            self._reader.send(data)

    def _after_fragments(self, job: Job) -> None:
        if self._fragments != job.at:
            return
        if job.fault in _OUTAGES:
            self.struck = job.fault
            self.disconnect(job.fault)
        elif job.at and not self.backlog:
            return  # the answer has no further fragment to spoil
        elif job.fault is Fault.E_JUMP:
            self._reader.skip_number(job.value - 1)
            self.struck = job.fault
        elif job.fault is Fault.BAD_LENGTH:
            self._reader.claim_length(job.value)
            self.struck = job.fault

    def _strike(self, fault: Fault) -> None:
        self.struck = fault
        self._notes.append(fault)
