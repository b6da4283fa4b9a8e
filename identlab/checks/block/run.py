"""One run: a new block is taken through a scenario's jobs, scan by scan, until a Finding.

This has the rules of the pins, which all kinds share. A subclass plays the reader.

Time-outs are generous, so that a slow block is not a wrong one. To keep that cheap, the scans
grow longer when nothing has happened for hundreds of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from random import Random
from typing import Any, Generic, Self, TypeVar

from identlab.checks.block.finding import Finding
from identlab.checks.block.guard import Guard
from identlab.checks.block.kind import FLAGS
from identlab.checks.block.pins import Pins
from identlab.checks.block.scenario import BaseScenario, Execute, Inputs, J
from identlab.checks.block.subject import Subject
from identlab.checks.block.table import Scan, View

S = TypeVar("S", bound=BaseScenario[Any])

_RESET_SCANS = 3  # that Done or Error may take to go
_QUIET_SCANS = 300


class Over(Exception):
    """The block has done nothing wrong, but the further jobs would not be fair to it."""


class Run(ABC, Generic[S, J]):
    view: View

    def __init__(
        self, subject: Subject, scenario: S, guard: Guard, pins: Pins, settle_ms: int
    ) -> None:
        self.scenario = scenario
        self.scans: list[Scan] = []
        self.finding: Finding | None = None
        self.is_left_over = False  # its last job has met nothing but what was there before it
        self.unjudged = ""  # why its end could not be judged
        self._subject, self._guard, self._pins = subject, guard, pins
        self._settle_ms = settle_ms  # for both sides to see what the other has done, and to react
        self._random = Random(scenario.seed)
        self._notes: list[str] = []
        self._state = ""  # the one of busy, done and error that is true
        self._is_started = False  # a job has no result yet
        self._now = scenario.first_ms
        self._progress: object = None
        self._quiet_since = (0, self._now)  # scan and time
        self._neighbour: Callable[[], None] = lambda: None

    # What a subclass says

    @abstractmethod
    def another(self, scenario: S) -> Self: ...

    @abstractmethod
    def _prepare(self, job: J) -> None: ...

    @abstractmethod
    def _begin(self, job: J, timeout_ms: int) -> Inputs:
        """Returns the job's own inputs."""

    @abstractmethod
    def _other_inputs(self, job: J) -> Inputs: ...

    @abstractmethod
    def _generous_timeout(self, job: J) -> int: ...

    @abstractmethod
    def _has_sent(self) -> bool: ...

    @abstractmethod
    def _judge_result(self, job: J, *, timed_out: bool) -> None: ...

    @abstractmethod
    def _unfinished(self, job: J, text: str) -> Finding | None:
        """For a job that is past its time-out, if the reader has let it end with Done."""

    @abstractmethod
    def _end(self, job: J) -> None: ...

    @abstractmethod
    def _result(self) -> object:
        """What has to stay as it is while Done is true."""

    @abstractmethod
    def _exchange(self) -> None:
        """Let the time pass up to this scan, and set the inputs from the reader."""

    @abstractmethod
    def _sample(self) -> tuple[Any, ...]:
        """What the block has got and has left in this scan, for `view`."""

    @abstractmethod
    def _judge_scan(self) -> None: ...

    @abstractmethod
    def _milestone(self) -> object:
        """Something that changes as long as the job gets on."""

    def _while_busy(self, job: J) -> None:
        pass

    def _rest(self, job: J, result: str) -> None:
        if result == "error":
            self._idle(self._settle_ms)

    # The run

    def play(self) -> None:
        try:
            self._block = self._subject.make(self._guard)
            if self.scenario.neighbour:
                self._neighbour = self._second_instance()
            for number, job in enumerate(self.scenario.jobs * self.scenario.rounds):
                self.is_left_over = job.tries_leftovers(is_first=not number)
                self._prepare(job)
                self._work(job)
                self._finish(job)
            self._idle(self._settle_ms)
        except Finding as finding:
            self.finding = finding.with_traceback(None)
            if self._notes:  # the reader has found it, between two scans
                self._record()
        except Over:
            pass

    def _second_instance(self) -> Callable[[], None]:
        """It does one job after the other, and is not judged."""
        jobs = self.scenario.neighbour
        other = self.another(replace(self.scenario, jobs=jobs, neighbour=(), seed=1))
        other._block, waiting = self._subject.make(self._guard, is_second=True), cycle(jobs)
        job = jobs[0]

        def step() -> None:
            nonlocal job
            with suppress(Finding):
                if not (other._pins.execute or other._state):
                    other._prepare(job := next(waiting))
                    other._start(job)
                elif other._state in ("done", "error"):
                    other._end(job)
                    other._set(execute=False)
                other._scan()

        return step

    def _start(self, job: J) -> int:
        own = self._subject.limits.fixed.get("timeout_ms")
        most = self._subject.limits.highest.get("timeout_ms", 2**31)
        timeout_ms = job.timeout_ms or own or min(self._generous_timeout(job), most)
        self._set(execute=True, timeout_ms=timeout_ms, **self._begin(job, timeout_ms))
        self._is_started = True
        return timeout_ms

    def _work(self, job: J) -> None:
        """From the edge to Done or Error."""
        timeout_ms = self._start(job)
        self._scan()
        started = self._now
        deadline = started + timeout_ms + timeout_ms // 10 + self._settle_ms
        if not self._state and self.scenario.also_judged == "prompt":
            raise Finding("Busy was still false after the scan with the edge", "prompt")
        if job.inputs_change:
            self._set(**self._other_inputs(job))
        if job.later_timeout_ms:
            self._set(timeout_ms=job.later_timeout_ms)
            self._notes.append(f"timeout_ms changes to {job.later_timeout_ms}")
        bounced, first = False, True
        while self._state == "busy" or (first and not self._state):
            if self._now > deadline and job.any_result:
                self.unjudged = "a job of this case never ended"
                raise Over
            if self._now > deadline:
                text = f"The block is still busy after its time-out of {timeout_ms} ms"
                raise self._unfinished(job, text) or Finding(
                    text + self._lacking("error"), "time-out", expected="Error", actual="Busy"
                )
            bounce = job.execute is Execute.BOUNCE and self._has_sent() and not bounced
            bounced, first = bounced or bounce, False
            self._set(execute=job.execute is not Execute.PULSE and not bounce)
            self._while_busy(job)
            self._scan()
        if not self._state:
            text = "A job was started and has no result yet, but busy is false"
            if self.is_left_over and not self._has_sent():
                text += ". To see each edge, note execute in every scan"
            raise Finding(text + self._lacking("busy", "done"), "busy")
        if job.any_result:
            return
        try:
            self._judge_result(job, timed_out=self._now - started >= timeout_ms - timeout_ms // 10)
        except Finding:
            self._excuse_own_timeout(job, self._now - started)
            raise

    def _excuse_own_timeout(self, job: J, taken_ms: int) -> None:
        """A block without the pin may have a time-out that is too short for this reader."""
        limits = self._subject.limits
        if self._state == "error" and "timeout_ms" in limits.lacks and not job.timeout_ms:
            is_getting_on = self._now - self._last_progress_ms <= self._settle_ms + job.think_ms
            if is_getting_on and taken_ms >= 0.9 * limits.fixed.get("timeout_ms", 500):
                self.unjudged = "the reader is slower than the block's own time-out"
                raise Over

    def _finish(self, job: J) -> None:
        """From Done or Error back to idle."""
        result, value = self._state, self._result()
        name, held = result.title(), self._pins.execute
        self._end(job)
        until = self._now + job.linger_ms + 2 * self.scenario.scan_ms
        while held and self._now < until:
            self._scan()
            if self._state == "busy":
                raise Finding(f"After {name} the block is busy again, with no new edge", "edge")
            if self._state != result:
                raise Finding(f"{name} went away while execute was still true", "result-held")
            if result == "done" and self._result() != value:
                raise Finding("The result changed while Done was true", "result-held")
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
        self._rest(job, result)

    def _idle(self, duration_ms: int) -> None:
        until = self._now + duration_ms
        while self._now < until:
            self._scan()
            self._judge_idle()

    def _judge_idle(self) -> None:
        if self._state:
            raise Finding(f"{self._state.title()} is true although no job was started", "edge")

    def _scan(self) -> None:
        self._neighbour()
        if self.scans:
            self._now += self._scan_time()
        self._exchange()
        self._set(now_ms=self._now)
        try:
            self._block(self._pins)
        finally:
            states = self._record()
        if len(states) > 1:
            raise Finding(f"{' and '.join(states).capitalize()} are true together", "one-state")
        self._state = states[0] if states else ""
        self._judge_scan()

    def _scan_time(self) -> int:
        scenario, milestone = self.scenario, self._milestone()
        progress = (milestone, self._state, self._pins.execute)
        if progress != self._progress:
            self._progress, self._quiet_since = progress, (len(self.scans), self._now)
        scans, quiet_ms = len(self.scans) - self._quiet_since[0], self._now - self._quiet_since[1]
        if scans > self._patience and quiet_ms > self._settle_ms:
            return min(max(scenario.scan_ms, quiet_ms // 40), self._longest_scan_ms)
        return (
            self._random.randint(1, 2 * scenario.scan_ms) if scenario.uneven else scenario.scan_ms
        )

    _patience = _QUIET_SCANS  # scans, before they grow longer
    _longest_scan_ms = 10**9

    @property
    def _last_progress_ms(self) -> int:
        return self._quiet_since[1]

    def _record(self) -> tuple[str, ...]:
        values = vars(self._pins)
        self._is_started &= not (values["done"] or values["error"])
        if "busy" in self._subject.limits.lacks:
            values["busy"] = self._is_started
        states = tuple(name for name in FLAGS if values[name])
        if printed := self._guard.printed():
            self._notes.append(f"prints: {printed}")
        notes = "; ".join(self._notes)
        self._notes.clear()
        shown = self._subject.values()
        self.scans.append(Scan(self._now, values["execute"], self._sample(), states, shown, notes))
        return states

    def _set(self, **inputs: object) -> None:
        vars(self._pins).update(inputs)

    def _lacking(self, *names: str) -> str:
        return self._subject.lacking(self._pins, *names)
