"""A run of a block that reads or writes a tag, against the reader's own simulator."""

from collections.abc import Sequence
from typing import Any, Self

from identlab.checks.block.finding import Finding
from identlab.checks.block.guard import Guard
from identlab.checks.block.kind import Pin, pin_value
from identlab.checks.block.pins import Pins
from identlab.checks.block.reader.scenario import Job, Outcome, Scenario
from identlab.checks.block.reader.stand import Stand
from identlab.checks.block.run import Run
from identlab.checks.block.scenario import Inputs
from identlab.checks.block.subject import Subject
from identlab.checks.block.table import LineView, View
from identlab.plant.bare import BarePlant
from specs.mailbox import IMAGE_SIZE
from specs.status import Failure

_ARRIVAL_MS = 150  # for a tag to be in the field before the job
_START_MS = 200


class ReaderRun(Run[Scenario, Job]):
    """On a serial line."""

    def __init__(
        self,
        make_stand: type[Stand],
        pins: Sequence[Pin],
        subject: Subject,
        scenario: Scenario,
        guard: Guard,
    ) -> None:
        settle_ms = 60 + 4 * (scenario.scan_ms + scenario.bus_ms)
        super().__init__(subject, scenario, guard, Pins(pins, bytes(IMAGE_SIZE)), settle_ms)
        self._make_stand, self._kinds = make_stand, pins
        self._plant = BarePlant(seed=scenario.seed)
        self._stand = make_stand(self._plant, scenario, cores=subject.cores)
        self._stand.set_up()
        self._longest_scan_ms = max(make_stand.LONGEST_SCAN_MS, scenario.scan_ms)
        self._field: object = None
        self._sent = self._received = 0
        self._rx = self._tx = b""
        self._plant_ms = self._now
        self._connect()

    def _connect(self) -> None:
        end = getattr(self._stand.reader, "bus", self._stand.reader).host_end
        self._port: Any = end.procedure if self._subject.cores else end.serial
        self.view: View = LineView(is_text=self._stand.IS_TEXT)

    def another(self, scenario: Scenario) -> Self:
        return type(self)(self._make_stand, self._kinds, self._subject, scenario, self._guard)

    def _prepare(self, job: Job) -> None:
        if not self.scans:
            self._idle(_START_MS + self._settle_ms)
        field = job.content, job.at, job.is_empty
        self._stand.prepare(job)
        self._idle(job.idle_ms + _ARRIVAL_MS * (self._field not in (None, field)))
        self._field = field if not job.trouble else ()

    def _begin(self, job: Job, timeout_ms: int) -> Inputs:
        stand, inputs = self._stand, self._stand.inputs(job)
        given = "".join(
            f"{name} {stand.show(each) if isinstance(each, bytes) else pin_value(name, each)}, "
            for name, each in inputs.items()
        )
        there = "no tag" if job.is_empty else stand.show(stand.wanted(job))
        self._notes.append(f"job: {given}timeout_ms {timeout_ms}; {there} is there")
        self._notes += [job.trouble.text] if job.trouble else []
        self._sent = 0
        stand.begin(job)
        return inputs

    def _other_inputs(self, job: Job) -> Inputs:
        self._notes.append("the inputs change")
        return self._stand.other_inputs(job)

    def _generous_timeout(self, job: Job) -> int:
        return self._stand.TIMEOUT_MS + job.think_ms

    def _has_sent(self) -> bool:
        return self._sent > 0

    def _judge_result(self, job: Job, *, timed_out: bool) -> None:
        stand = self._stand
        outcome = stand.outcome(job)
        stand.judge_end(job)
        if self._state == "done" and outcome is Outcome.ERROR:
            assert job.trouble is not None
            actual = f"Done with {stand.show(stand.result(self._pins))}"
            raise Finding(
                f"The job ended with Done, although {job.trouble.text}",
                expected="Error",
                actual=actual,
            )
        if self._state == "done":
            stand.judge_done(job, self._pins)
        elif outcome is Outcome.DONE:
            raise self._stuck(
                job,
                "The job ran into its time-out"
                if timed_out
                else "The job ended with Error for no reason",
            )

    def _unfinished(self, job: Job, text: str) -> Finding | None:
        return self._stuck(job, text) if self._stand.outcome(job) is Outcome.DONE else None

    def _stuck(self, job: Job, text: str) -> Finding:
        expected = f"Done with {self._stand.show(self._stand.wanted(job))}"
        if not self._sent:
            text += ". The block has sent nothing"
        elif not any(each.trouble for each in self.scenario.jobs):
            text += self._stand.remark()
        return Finding(text + self._lacking("done"), expected=expected, actual=self._state.title())

    def _end(self, job: Job) -> None:
        self._stand.end(job)

    def _rest(self, job: Job, result: str) -> None:
        while self._pins._has_sent() is None:  # the module is still trying
            self._idle(self._settle_ms)
        super()._rest(job, result)
        self._idle(job.trouble.rest_ms if job.trouble else 0)

    def _result(self) -> object:
        return self._stand.result(self._pins)

    def _exchange(self) -> None:
        if self._now > self._plant_ms:
            self._plant.scan_ms, self._plant_ms = self._now - self._plant_ms, self._now
            self._plant.scan()
        self._fetch()

    def _fetch(self) -> None:
        if self._subject.cores:
            self._rx = self._port.received.popleft() if self._port.received else b""
        else:
            self._rx, self._stand.stray = self._stand.stray + self._port.read(), b""
        self._received += len(self._rx)
        self._set(rx=self._rx)

    def _sample(self) -> tuple[Any, ...]:
        self._tx = bytes(self._pins.tx)
        return self._rx, self._tx

    def _judge_scan(self) -> None:
        self._set(tx=bytearray())
        if not self._tx:
            return
        self._sent += len(self._tx)
        self._stand.hear(self._tx)
        try:
            if self._subject.cores:
                transfer = self._port.send(self._tx)
                self._set(_has_sent=lambda: None if transfer.busy else transfer.done)
            else:
                self._port.write(self._tx)
        except (Failure, ValueError):
            raise Finding(
                "The block sends more than the line can carry", "valid-requests"
            ) from None

    def _milestone(self) -> object:
        return self._sent, self._received
