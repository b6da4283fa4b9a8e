"""A run of a block that reads a tag through the mailbox."""

from typing import Any

from identlab.checks.block.finding import quoted
from identlab.checks.block.mailbox.handshake import Handshake, judge_cleared
from identlab.checks.block.pins import take_writes
from identlab.checks.block.reader.run import ReaderRun
from identlab.checks.block.reader.scenario import OFFLINE, Job
from identlab.checks.block.scenario import Inputs, Unfit, need_cycle
from identlab.checks.block.table import View
from specs.mailbox import DATA, DATA_FLAG, IMAGE_SIZE, STATUS, E, L, S


class StationRun(ReaderRun):
    def _connect(self) -> None:
        self.view = View()
        self._image = self._stand.reader.image
        first = self.scenario.chosen("outputs")
        self._outputs = bytes([first.get("R", 0), first.get("S", 0)]).ljust(IMAGE_SIZE, b"\0")
        self._image.outputs[:] = self._pins.outputs[:] = self._outputs
        self._handshake: Handshake | None = None
        self._is_smooth = self._has_answer = False

    def play(self) -> None:
        """A block that is not told the bus cycle may pass on a slow bus, but cannot fail there."""
        super().play()
        scenario = self.scenario
        try:
            if self.finding:
                shortest_scan_ms = 1 if scenario.uneven else scenario.scan_ms
                need_cycle(self._subject.limits, scenario.bus_ms or 10, shortest_scan_ms)
        except Unfit as reason:
            self.finding, self.unjudged = None, str(reason)

    def _prepare(self, job: Job) -> None:
        super()._prepare(job)
        self._await(online=True)
        if job.trouble == OFFLINE:
            self._stand.device.unplug()
            self._await(online=False)
        if job.old:
            self._notes.append(f"the reader offers old data, {quoted(job.old)}")
            self._stand.deliver(job.old)
            # Just long enough for the flag to show: a block that drains while idle is still at it.
            self._idle(self._image.cycle_ms + 1)

    def _await(self, *, online: bool) -> None:
        for _ in range(100):
            if self._image.online != online:
                self._idle(self._settle_ms)

    def _begin(self, job: Job, timeout_ms: int) -> Inputs:
        self._handshake = Handshake(1, self._image.cycle_ms, self._image.inputs)
        self._is_smooth = not (
            job.trouble or job.timeout_ms or self._image.inputs[STATUS] & DATA_FLAG
        )
        return super()._begin(job, timeout_ms)

    def _end(self, job: Job) -> None:
        self._handshake = None
        super()._end(job)

    def _rest(self, job: Job, result: str) -> None:
        super()._rest(job, result)
        if self.scenario.also_judged == "l-cleared":
            self._idle(1000)
            judge_cleared(self._outputs, result)

    def _fetch(self) -> None:
        image = self._image
        self._set(inputs=image.inputs, online=image.online, cycle_ms=image.cycle_ms)

    def _sample(self) -> tuple[Any, ...]:
        return self._image.online, self._image.inputs, bytes(self._pins.outputs)

    def _judge_scan(self) -> None:
        image, before = self._image, self._outputs
        images = [before, *take_writes(self._pins), bytes(self._pins.outputs)]
        after = self._outputs = images[-1]
        image.outputs[:] = after
        self._has_answer |= bool(image.inputs[STATUS] & DATA_FLAG)
        if self._handshake:
            self._handshake.watch_inputs(image.inputs if image.online else None)
            is_smooth = self._is_smooth and self._state != "error"
            self._handshake.judge_outputs(self._now, images, self._has_answer, is_smooth)
        if after[S] != before[S] and after[L] and image.online:
            self._sent, self._has_answer = self._sent + 1, False
            self._stand.hear(after[DATA : DATA + after[L]])

    def _milestone(self) -> object:
        return self._sent, self._image.inputs[E], self._image.online
