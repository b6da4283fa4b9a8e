"""A run of a raw mailbox block."""

from typing import Any, Self

from identlab.checks.block.finding import Finding, quoted
from identlab.checks.block.guard import Guard
from identlab.checks.block.kind import COMMON_PINS, IMAGE_PINS, Carries, Pin
from identlab.checks.block.mailbox.handshake import Handshake, judge_cleared
from identlab.checks.block.mailbox.scenario import END, Fault, Job, Scenario
from identlab.checks.block.mailbox.station import Station
from identlab.checks.block.pins import Pins, take_writes
from identlab.checks.block.run import Over, Run
from identlab.checks.block.scenario import Inputs
from identlab.checks.block.subject import Subject
from identlab.checks.block.table import View
from specs.mailbox import DATA_FLAG, STATUS, E

PINS = (
    *COMMON_PINS,
    *IMAGE_PINS,
    Pin(
        "command", Carries.BYTES, True, "cmd telegram request senddata txdata text befehl kommando"
    ),
    Pin(
        "lines", Carries.NUMBER, True, "linecount numlines expectedlines answerlines zeilen", False
    ),
    Pin("response", Carries.BYTES, False, "answer reply resp result receivedata rxdata antwort"),
)
_GENEROUS_MS = 60_000


class MailboxRun(Run[Scenario, Job]):
    view = View()

    def __init__(self, subject: Subject, scenario: Scenario, guard: Guard) -> None:
        notes: list[str] = []
        self._station = Station(scenario, notes)
        self._outputs = self._station.first_outputs
        cycle_ms = max(scenario.cycle_ms, subject.limits.fixed.get("cycle_ms", 0))
        settle_ms = scenario.reader_cycles * cycle_ms + 4 * scenario.scan_ms
        super().__init__(subject, scenario, guard, Pins(PINS, self._outputs), settle_ms)
        self._notes = notes
        self._patience += 4 * scenario.cycle_ms
        self._handshake: Handshake | None = None
        self._smooth = False
        self._may_fail = False  # an outage has left two requests under way
        self._online_at = self._now
        self._set(cycle_ms=scenario.cycle_ms, lines=1)

    def another(self, scenario: Scenario) -> Self:
        return type(self)(self._subject, scenario, self._guard)

    def _prepare(self, job: Job) -> None:
        station = self._station
        if job.while_idle:
            station.disconnect(job.while_idle)
            self._idle(self._settle_ms)
        offline_from_start = not self.scans and job.fault is Fault.LATE_STATION
        if not (station.online and self.scans) and not offline_from_start:
            self._may_fail = station.backlog > 0
            station.reconnect()
            self._idle(self._settle_ms)
        if job.old or job.fault in (Fault.FLAG_STUCK_EARLY, Fault.LATE_STATION, Fault.NO_STATION):
            station.prepare(job)
            # Just long enough for the flag to show: a block that drains while idle is still at it.
            self._idle(self.scenario.cycle_ms + 1 if job.old else self._settle_ms)
        self._idle(job.idle_ms)

    def _begin(self, job: Job, timeout_ms: int) -> Inputs:
        station, lines = self._station, job.response.count(END)
        self._notes.append(f"job: {quoted(job.command)}, lines {lines}, timeout_ms {timeout_ms}")
        self._handshake = Handshake(len(job.command), self.scenario.cycle_ms, station.inputs)
        may_time_out = job.timeout_ms and not job.think_ms
        self._smooth = not (
            job.fault or may_time_out or job.old or job.is_too_long or self._may_fail
        )
        self._online_at = self._now + self.scenario.scan_ms
        station.begin(job)
        return {"command": job.command, "lines": lines}

    def _other_inputs(self, job: Job) -> Inputs:
        command, lines = b"CHANGED\r", job.response.count(END) + 1
        self._notes.append(f"command changes to {quoted(command)}, lines to {lines}")
        return {"command": command, "lines": lines}

    def _has_sent(self) -> bool:
        return bool(self._station.received)

    def _while_busy(self, job: Job) -> None:
        if self._station.online:
            self._online_at = self._now
        elif job.fault is not Fault.NO_STATION and self._now - self._online_at > self._settle_ms:
            self._station.reconnect()

    def _judge_result(self, job: Job, *, timed_out: bool) -> None:
        station, handshake = self._station, self._handshake
        assert handshake is not None
        response = bytes(self._pins.response)
        if self._state == "error":
            if station.struck or self._may_fail or job.fault is Fault.LATE_STATION:
                return
            if job.is_too_long or (job.timeout_ms and timed_out and not job.think_ms):
                return
            if handshake.e_jumped:  # it has asked again for a fragment that was slow to come
                raise Over
            text = "ran into its time-out" if timed_out else "ended with Error for no reason"
            raise self._stuck(job, f"The job {text}", waiting=timed_out)
        if station.struck:
            actual = f"Done with {quoted(response)}"
            text = f"The job ended with Done, although {station.struck}"
            raise Finding(text, expected="Error", actual=actual)
        if response == job.response:
            return
        text, rule = "Done came with a wrong response", ""
        if station.received != job.command:
            text = "Done came before the reader had the whole command"
        elif job.response.startswith(response):
            text = "Done came with only a part of the answer" + self._lacking("response")
        elif job.echo and job.response.endswith(response):
            text = "Done came without what the reader had answered between two fragments"
        elif response.endswith(job.response):
            text = "The response has old data in front of the answer"
        elif handshake.areas.startswith(response):
            text, rule = "The response has bytes from beyond L", "length"
        raise Finding(
            text,
            rule,
            expected=quoted(job.response),
            actual=quoted(response),
            about=("response", "done"),
        )

    def _unfinished(self, job: Job, text: str) -> Finding | None:
        if self._station.struck or job.timeout_ms:
            return None
        return self._stuck(job, text, waiting=True)

    def _stuck(self, job: Job, text: str, *, waiting: bool) -> Finding:
        """A job that should have worked has not. Say how far it came."""
        station, rule = self._station, ""
        if not station.received and self._station.inputs[STATUS] & DATA_FLAG:
            where = "Old data is waiting, and nothing has been sent"
        elif not station.received:
            where = "The reader has got nothing: it takes L bytes when it sees S change"
        elif station.received != job.command:
            where = f"The reader has got only {quoted(station.received)}"
        elif station.backlog:
            where = "The answer has not been fetched to its end"
        elif self._handshake and self._handshake.areas:
            where = "The reader has delivered the whole answer"
            where += self._lacking("done") if waiting else ""
            rule = "last-fragment" if waiting else ""
        else:
            where = "The answer had not come yet"
        expected = f"Done with {quoted(job.response)}"
        return Finding(f"{text}. {where}", rule, expected=expected, actual=self._state.title())

    def _end(self, job: Job) -> None:
        self._station.end()
        self._handshake, self._may_fail = None, False

    def _rest(self, job: Job, result: str) -> None:
        super()._rest(job, result)
        if self.scenario.also_judged == "l-cleared":
            self._idle(1000)
            judge_cleared(self._outputs, result)

    def _result(self) -> object:
        return bytes(self._pins.response)

    def _exchange(self) -> None:
        station = self._station
        station.run_until(self._now, self._outputs)
        self._set(inputs=station.inputs, online=station.online)

    def _sample(self) -> tuple[Any, ...]:
        return (
            self._station.online,
            self._station.inputs,
            bytes(self._pins.outputs).ljust(16, b"\0"),
        )

    def _judge_scan(self) -> None:
        station, handshake = self._station, self._handshake
        images = [self._outputs, *take_writes(self._pins), bytes(self._pins.outputs)]
        self._outputs = images[-1]
        if handshake is not None:
            handshake.watch_inputs(station.inputs if station.online else None)
            smooth = self._smooth and self._state != "error"
            handshake.judge_outputs(self._now, images, len(station.received), smooth)

    def _milestone(self) -> object:
        station = self._station
        received = min(len(station.received), len(self._pins.command))
        return received, station.inputs[E], station.online

    def _generous_timeout(self, job: Job) -> int:
        size = len(job.command) + len(job.answer) + self._station.backlog
        return _GENEROUS_MS + round(2 * size * self._settle_ms + job.think_ms, -3)
