"""One run: a new block is taken through a scenario's jobs, scan by scan, until a Finding.

Time-outs are generous, so that a slow block is not a wrong one. To keep that cheap, the scans
grow longer when nothing has happened for hundreds of them.
"""

from collections.abc import Callable
from random import Random

from fb_blocks import MailboxPins
from identlab.checks.block.finding import RAISES, Finding, quoted
from identlab.checks.block.guard import Guard
from identlab.checks.block.handshake import Handshake
from identlab.checks.block.pins import FLAGS, Pins, never_written, take_writes
from identlab.checks.block.scenario import END, Execute, Fault, Job, Scenario
from identlab.checks.block.station import Station
from identlab.checks.block.table import Scan
from identlab.plant import user_code
from specs.mailbox import DATA_FLAG, IMAGE_SIZE, STATUS, E, L

Block = Callable[[MailboxPins], object]
Factory = Callable[[], Block]

_RESET_SCANS = 3  # that Done or Error may take to go
_QUIET_SCANS = 300
_GENEROUS_MS = 60_000


class _Over(Exception):
    """The block has done nothing wrong, but the further jobs would not be fair to it."""


class Run:
    def __init__(self, factory: Factory, scenario: Scenario, guard: Guard) -> None:
        self.scenario = scenario
        self.scans: list[Scan] = []
        self.finding: Finding | None = None
        self.finished = True  # false if a job with `any_result` has had none
        self._factory = factory
        self._guard = guard
        self._random = Random(scenario.seed)
        self._notes: list[str] = []
        self._station = Station(scenario, self._notes)
        self._pins = Pins(self._station.first_outputs)
        self._outputs = self._station.first_outputs
        self._handshake: Handshake | None = None
        self._smooth = False
        self._state = ""  # the one of busy, done and error that is true
        self._now = scenario.first_ms
        self._progress: object = None
        self._quiet_since = (0, self._now)  # scan and time
        self._may_fail = False  # an outage has left two requests under way
        # Time for both sides to see what the other has done, and to react.
        self._settle_ms = scenario.reader_cycles * scenario.cycle_ms + 4 * scenario.scan_ms

    def play(self) -> None:
        try:
            self._block = self._make_block()
            self._set(cycle_ms=self.scenario.cycle_ms)
            for job in self.scenario.jobs:
                self._prepare(job)
                self._work(job)
                self._finish(job)
            self._idle(self._settle_ms)
        except Finding as finding:
            self.finding = finding.with_traceback(None)
            if self._notes:  # the bus has found it, between two scans
                self._record()
        except _Over:
            pass

    def _make_block(self) -> Block:
        try:
            block = self._guard.call(self._factory)
        except BaseException as error:
            text = _describe(error, self._factory)
            raise Finding(f"{text} (when the block was made, with no arguments)", RAISES) from None
        if not callable(block):
            place = user_code.definition(self._factory) or "The block"
            text = f"{place}: it makes a {type(block).__name__}, which has no __call__(self, pins)"
            raise Finding(text, RAISES)
        return block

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

    def _work(self, job: Job) -> None:
        """From the edge to Done or Error."""
        station, timeout_ms = self._station, job.timeout_ms or self._generous_timeout(job)
        lines = job.answer.count(END)
        self._set(execute=True, command=job.command, lines=lines, timeout_ms=timeout_ms)
        self._notes.append(f"job: {quoted(job.command)}, lines {lines}, timeout_ms {timeout_ms}")
        self._handshake = Handshake(job, self.scenario.cycle_ms, station.inputs)
        self._smooth = not (job.fault or job.timeout_ms or job.old or self._may_fail)
        station.begin(job)
        self._scan()
        started = online_at = self._now
        deadline = started + timeout_ms + timeout_ms // 10 + self._settle_ms
        if not self._state and self.scenario.also_judged == "prompt":
            raise Finding("Busy was still false after the scan with the edge", "prompt")
        if job.inputs_change:
            self._set(command=b"CHANGED\r", lines=lines + 1)
            self._notes.append(
                f"command changes to {quoted(b'CHANGED' + END)}, lines to {lines + 1}"
            )
        bounced, first = False, True
        while self._state == "busy" or (first and not self._state):
            if self._now > deadline:
                self._overdue(job, timeout_ms)
            bounce = job.execute is Execute.BOUNCE and bool(station.received) and not bounced
            bounced, first = bounced or bounce, False
            self._set(execute=job.execute is not Execute.PULSE and not bounce)
            if station.online:
                online_at = self._now
            elif job.fault is not Fault.NO_STATION and self._now - online_at > self._settle_ms:
                station.reconnect()
            self._scan()
        if not self._state:
            text = "A job was started and has no result yet, but busy is false"
            raise Finding(text + self._lacking("busy", "done"), "busy")
        if not job.any_result:
            self._judge_result(job, timed_out=self._now - started >= timeout_ms - timeout_ms // 10)

    def _judge_result(self, job: Job, *, timed_out: bool) -> None:
        station, handshake = self._station, self._handshake
        assert handshake is not None
        response = bytes(self._pins.response)
        if self._state == "error":
            if station.struck or self._may_fail or job.fault is Fault.LATE_STATION:
                return
            if job.timeout_ms and timed_out:
                return
            if handshake.e_jumped:  # it has asked again for a fragment that was slow to come
                raise _Over
            text = "ran into its time-out" if timed_out else "ended with Error for no reason"
            raise self._stuck(job, f"The job {text}", waiting=timed_out)
        if station.struck:
            actual = f"Done with {quoted(response)}"
            text = f"The job ended with Done, although {station.struck}"
            raise Finding(text, expected="Error", actual=actual)
        if response == job.answer:
            return
        text, rule = "Done came with a wrong response", ""
        if station.received != job.command:
            text = "Done came before the reader had the whole command"
        elif job.answer.startswith(response):
            text = "Done came with only a part of the answer" + self._lacking("response")
        elif response.endswith(job.answer):
            text = "The response has old data in front of the answer"
        elif handshake.areas.startswith(response):
            text, rule = "The response has bytes from beyond L", "length"
        raise Finding(text, rule, expected=quoted(job.answer), actual=quoted(response))

    def _overdue(self, job: Job, timeout_ms: int) -> None:
        if job.any_result:
            self.finished = False
            raise _Over
        text = f"The block is still busy after its time-out of {timeout_ms} ms"
        if self._station.struck or job.timeout_ms:
            raise Finding(text + self._lacking("error"), expected="Error", actual="Busy")
        raise self._stuck(job, text, waiting=True)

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
        expected = f"Done with {quoted(job.answer)}"
        return Finding(f"{text}. {where}", rule, expected=expected, actual=self._state.title())

    def _finish(self, job: Job) -> None:
        """From Done or Error back to idle."""
        result, response = self._state, bytes(self._pins.response)
        name, held = result.title(), self._pins.execute
        self._station.end()
        self._handshake, self._may_fail = None, False
        until = self._now + job.linger_ms + 2 * self.scenario.scan_ms
        while held and self._now < until:
            self._scan()
            if self._state == "busy":
                raise Finding(f"After {name} the block is busy again, with no new edge", "edge")
            if self._state != result:
                raise Finding(f"{name} went away while execute was still true", "result-held")
            if result == "done" and self._pins.response != response:
                raise Finding("The response changed while Done was true", "result-held")
        self._set(execute=False)
        for _ in range(1 + _RESET_SCANS):
            self._scan()
            if self._state != result:
                break
            if not held and self.scenario.also_judged == "prompt":
                raise Finding(f"{name} showed for a second scan with execute false", "prompt")
        else:
            raise Finding(f"{name} stays true although execute is false", "result-cleared")
        self._judge_idle()
        if result == "error":
            self._idle(self._settle_ms)
        if self.scenario.also_judged == "l-cleared":
            self._idle(1000)
            if self._outputs[L]:
                raise Finding(f"L is still {self._outputs[L]}, a second after {name}", "l-cleared")

    def _idle(self, duration_ms: int) -> None:
        until = self._now + duration_ms
        while self._now < until:
            self._scan()
            self._judge_idle()

    def _judge_idle(self) -> None:
        if self._state:
            raise Finding(f"{self._state.title()} is true although no job was started", "edge")

    def _scan(self) -> None:
        station, pins, handshake = self._station, self._pins, self._handshake
        if self.scans:
            self._now += self._scan_time()
        station.run_until(self._now, self._outputs)
        self._set(now_ms=self._now, inputs=station.inputs, online=station.online)
        try:
            self._guard.call(self._block, pins)
        except BaseException as error:
            self._record()
            raise Finding(_describe(error, self._block), RAISES) from None
        if len(pins.outputs) != IMAGE_SIZE:
            self._record()
            text = f"outputs now has {len(pins.outputs)} bytes, not 16: write by index or slice"
            raise Finding(f"{user_code.definition(self._block)}: {text}", RAISES)
        images = [self._outputs, *take_writes(pins), bytes(pins.outputs)]
        self._outputs = images[-1]
        states = self._record()
        if len(states) > 1:
            raise Finding(f"{' and '.join(states).capitalize()} are true together", "one-state")
        self._state = states[0] if states else ""
        if handshake is not None:
            handshake.watch_inputs(station.inputs if station.online else None)
            smooth = self._smooth and self._state != "error"
            handshake.judge_outputs(self._now, images, len(station.received), smooth)

    def _scan_time(self) -> int:
        scenario, station = self.scenario, self._station
        received = min(len(station.received), len(self._pins.command))
        progress = (received, station.inputs[E], station.online, self._state, self._pins.execute)
        if progress != self._progress:
            self._progress, self._quiet_since = progress, (len(self.scans), self._now)
        scans, quiet_ms = len(self.scans) - self._quiet_since[0], self._now - self._quiet_since[1]
        if scans > _QUIET_SCANS + 4 * scenario.cycle_ms and quiet_ms > self._settle_ms:
            return max(scenario.scan_ms, quiet_ms // 40)
        return (
            self._random.randint(1, 2 * scenario.scan_ms) if scenario.uneven else scenario.scan_ms
        )

    def _generous_timeout(self, job: Job) -> int:
        size = len(job.command) + len(job.answer) + self._station.backlog
        return _GENEROUS_MS + round(2 * size * self._settle_ms + job.think_ms, -3)

    def _record(self) -> tuple[str, ...]:
        pins, station = self._pins, self._station
        states = tuple(name for name in FLAGS if pins.__dict__[name])
        if printed := self._guard.printed():
            self._notes.append(f"prints: {printed}")
        notes = "; ".join(self._notes)
        self._notes.clear()
        self.scans.append(
            Scan(
                self._now,
                pins.execute,
                station.online,
                station.inputs,
                self._outputs,
                states,
                notes,
            )
        )
        return states

    def _set(self, **inputs: object) -> None:
        self._pins.__dict__.update(inputs)

    def _lacking(self, *names: str) -> str:
        lacking = [f"pins.{name}" for name in never_written(self._pins) if name in names]
        place = user_code.definition(self._block)
        return f". The block ({place}) has never written {' or '.join(lacking)}" if lacking else ""


def _describe(error: BaseException, culprit: object) -> str:
    text = user_code.describe(error)
    if text.startswith(type(error).__name__):  # it was raised before any line of the user's ran
        return f"{user_code.definition(culprit) or 'The block'}: {text}"
    return text
