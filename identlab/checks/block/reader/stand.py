"""A simulated reader on a plant of its own, as the far side of one run."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

from identlab.checks.block.finding import Finding
from identlab.checks.block.pins import Pins
from identlab.checks.block.reader.backlog import Backlog
from identlab.checks.block.reader.scenario import (
    LATE,
    MUTE,
    OVERDUE,
    POWER_CYCLE,
    TAG_LEAVES,
    Job,
    Outcome,
    Scenario,
)
from identlab.checks.block.scenario import Inputs
from identlab.plant.bare import BarePlant

OVERDUE_MS = 700


class Stand(ABC):
    """By itself it is right for a reader of tag numbers."""

    IS_TEXT: ClassVar[bool] = False  # what goes over its line
    LONGEST_SCAN_MS: ClassVar[int] = 10**9  # beyond which no block could keep its protocol
    TIMEOUT_MS: ClassVar[int] = 20_000  # far more than a job needs

    reader: Any

    def __init__(self, plant: BarePlant, scenario: Scenario, *, cores: bool) -> None:
        self.plant, self.scenario, self.cores = plant, scenario, cores
        self.alter: Callable[[bytes], bytes] = bytes  # what becomes of each thing that it sends
        self.stray = b""  # bytes that the block gets in its next scan, before any others
        self.backlog = Backlog(self.deliver)
        self._is_late = self._has_answered = False

    @property
    def device(self) -> Any:
        return self.reader.device

    def set_up(self) -> None:
        """Once `reader` is there."""
        self.device.use_quirks(self.scenario.chosen("quirk"))
        if adapter := self.scenario.chosen("adapter"):
            self.reader.line.use_adapter(**adapter)

    def intercept(self, device: Any) -> None:
        """Have all that a serial device sends go through `passed`."""
        poll = device.machine.poll
        device.machine.poll = lambda now: (data := poll(now)) and self.passed(data)

    def passed(self, data: bytes) -> bytes:
        self._has_answered |= self.has_result(data)
        return b"" if self.backlog.keeps(data) else self.alter(data)

    def deliver(self, data: bytes) -> None:
        """What the backlog has kept."""
        self.stray += data

    @abstractmethod
    def has_result(self, data: bytes) -> bool:
        """Whether what the reader sends is the answer that a job waits for."""

    @abstractmethod
    def hear(self, data: bytes) -> None:
        """What the block sends. Raises a Finding if the manual does not allow it."""

    def prepare(self, job: Job) -> None:
        if job.is_empty:
            self.device.remove()
        else:
            self.device.present(job.content.hex().upper())

    def inputs(self, job: Job) -> Inputs:
        return {}

    def other_inputs(self, job: Job) -> Inputs:
        return {}

    def begin(self, job: Job) -> None:
        slowest = max(job.think_ms, self.scenario.chosen("quirk").get("answer_ms", 0))
        self.device.use_quirks(answer_ms=slowest)
        if self._is_late:  # in the very scan of this edge
            self.backlog.release()
        self._is_late, self._has_answered = job.trouble == LATE, False
        if job.trouble == MUTE:
            self.mute()
        elif job.trouble in (LATE, OVERDUE):
            self.backlog.begin_with(self.has_result)
        elif job.trouble == POWER_CYCLE:
            self.later(job.moment_ms, lambda: self.device.power_cycle(300))
        elif job.trouble == TAG_LEAVES:
            self.later(job.moment_ms, self.device.remove)

    def mute(self) -> None:
        self.device.unplug()

    def end(self, job: Job) -> None:
        self.alter = bytes
        self.device.plug_in()
        self.reader.line.mend()
        if job.trouble == OVERDUE:
            self.later(OVERDUE_MS, self.backlog.release)

    def later(self, delay_ms: int, action: Callable[[], object]) -> None:
        self.plant.at(self.plant.now_ms + delay_ms, action)

    def once(self, change: Callable[[bytes], bytes], matching: Callable[[bytes], object]) -> None:
        """Alter the next thing that it sends of this kind."""

        def alter(data: bytes) -> bytes:
            if not matching(data):
                return data
            self.alter = bytes
            return change(data)

        self.alter = alter

    def result(self, pins: Pins) -> object:
        return (pins.tag or "").upper()

    def wanted(self, job: Job) -> object:
        return "" if job.is_empty else job.content.hex().upper()

    def show(self, result: Any) -> str:
        return f'"{result}"' if result else "nothing"

    def outcome(self, job: Job) -> Outcome:
        if job.trouble and job.trouble.outcome is not Outcome.DONE:
            return job.trouble.outcome
        is_lenient = job.is_empty or any(option.may_fail for option in self.scenario.options)
        return Outcome.EITHER if is_lenient else Outcome.DONE

    def remark(self) -> str:
        """A further sentence, if a sound line shows why a job has not worked."""
        return ". The reader had the answer, so see how the block takes it" * self._has_answered

    def judge_done(self, job: Job, pins: Pins) -> None:
        result, wanted = self.result(pins), self.wanted(job)
        is_lenient = job.trouble in (TAG_LEAVES, POWER_CYCLE) or (
            job.trouble and job.trouble.outcome is Outcome.EITHER
        )
        if result == wanted or (not result and is_lenient):
            return
        text = "Done came with a wrong result"
        expected = f"Done with {self.show(wanted)}" + ", or no result" * bool(is_lenient)
        if job.is_empty:
            text, expected = (
                "Done came with a result, but no tag is in the field",
                "Error, or nothing",
            )
        actual = f"Done with {self.show(result)}"
        raise Finding(text, expected=expected, actual=actual, about=("tag", "data", "done"))

    def judge_end(self, job: Job) -> None:  # noqa: B027
        """Whatever the block's result is."""
