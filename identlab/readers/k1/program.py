"""How `identlab run` reads a K1 without a program."""

from collections.abc import Iterator, Sequence

from fb_blocks.behaviour import EnableBlock
from fb_blocks.channel import DEFAULT_TIMEOUT_MS, Steps, T
from fb_blocks.k1.channel import K1Channel
from identlab.kit.program import Log, Part, RestingPart
from identlab.plant.bare import BarePlant
from identlab.readers.k1.wiring import K1, K1Pfb
from specs.k1 import Response
from specs.k1_tables import Mode
from specs.status import Failure, Status
from stack.units import MS

_CHECK_INTERVAL_MS = 2000
_LONGEST_READING_MS = 100  # a K1 takes 80 with NRD 2 and NID 1
_RETRY_PAUSE_MS = 100
_SCANS_PER_JOB = 50


def _program(plant: BarePlant, logs: Sequence[Log]) -> Iterator[Part]:
    timeout_ms = max(DEFAULT_TIMEOUT_MS, round(_SCANS_PER_JOB * plant.scan_ms))
    for log in logs:
        block = K1Passes(log.reader.channel, log, timeout_ms)
        yield RestingPart(
            _enable(block),
            None if log.reader.simulated else _disable(block, log),
            rests_until=block.rests_until,
        )


def _enable(block: "K1Passes") -> Steps[None]:
    while True:
        block(enable=True)
        yield


def _disable(block: "K1Passes", log: Log) -> Steps[None]:
    """Give a real reader its parameters back."""
    block(enable=False)
    while block.busy:
        yield
        block(enable=False)
    if block.error:
        log.failing = False  # this is news, whatever went before
        log.fails(block.status, f"MD, CN and CID were not put back: {block.message}")


class K1Passes(EnableBlock):
    """Mode 0 with CN 1 and CID 1, in which a K1 is silent but for a tag other than the last.

    Setting CID 1 again makes it forget that tag. If the tag is then not reported anew, it has
    left. Nothing comes unasked more than once, so no bus or scan is too slow for it.
    A reader that is in mode 1 stays there, and each of its results is a pass.
    """

    def __init__(self, channel: K1Channel, log: Log, timeout_ms: int) -> None:
        super().__init__(channel)
        self._channel = channel
        self._log = log
        self._timeout_ms = timeout_ms
        self._original: dict[str, int] = {}
        self._mode: int = Mode.CONTINUOUS
        self._seen = self._upset = False
        self._listens_until = 0

    def clear_results(self) -> None:
        self.tag: str | None = None  # the one in the field

    def rests_until(self) -> int:
        return min(self._listens_until, self._channel.rests_until())

    def work(self) -> Steps[None]:
        with self._channel.listening(self._take):
            while True:
                try:
                    yield from self._do(self._set_up())
                    self._log.works()
                    yield from self._listen()
                except Failure as failure:
                    self._log.fails(failure.status, failure.message)
                yield from self.wait(_RETRY_PAUSE_MS)

    def clean_up(self) -> Steps[None]:
        for name, value in self._original.items():
            yield from self._do(self._channel.run(name, value))

    def _set_up(self) -> Steps[None]:
        channel = self._channel
        if not self._original:
            mode = yield from channel.get("MD")
            if mode == Mode.TRIGGERED:
                self._mode = mode
                return
            filters = {"CN": (yield from channel.get("CN")), "CID": (yield from channel.get("CID"))}
            self._original = {"MD": mode, **filters}
        for name, value in (("CN", 1), ("CID", 1), ("MD", Mode.CONTINUOUS)):
            yield from channel.run(name, int(value))
        self._upset = False

    def _listen(self) -> Steps[None]:
        channel, plc = self._channel, self._plc
        while not self._upset:
            until_ms, garbled = plc.now_ms + _CHECK_INTERVAL_MS, channel.garbled
            self._listens_until = until_ms * MS
            try:
                while not self.tag and plc.now_ms < until_ms and garbled == channel.garbled:
                    yield
                    if outage := channel.outage():
                        raise outage
            finally:
                self._listens_until = 0
            # A tag whose line was damaged, or lost on RS-232, would never be reported again.
            in_doubt = garbled != channel.garbled or channel.baud is not None
            if self._mode == Mode.CONTINUOUS and (self.tag or in_doubt):
                yield from self._look_again()
            else:
                yield from self._check_mode()

    def _look_again(self) -> Steps[None]:
        self._seen, garbled = False, self._channel.garbled
        yield from self._do(self._channel.run("CID", 1))
        yield from self.wait(_LONGEST_READING_MS)
        if not self._seen:
            yield from self._check_mode()  # a result on its way comes before this answer
        if not self._seen and garbled == self._channel.garbled:
            self.tag = None

    def _check_mode(self) -> Steps[None]:
        """A dead or restarted reader is as silent as an empty field."""
        mode = yield from self._do(self._channel.get("MD"))
        if mode != self._mode:
            text = f"the reader is in mode {mode}, not {self._mode}: it was restarted or set anew"
            raise Failure(Status.READER_RESTARTED, text)

    def _take(self, result: Response) -> None:
        if result.tag is None:
            self._upset = self._mode == Mode.CONTINUOUS  # a restart has undone CN 1
            return
        if result.tag != self.tag:
            self._log.read(tag=result.tag)
        if self._mode == Mode.CONTINUOUS:
            self.tag, self._seen = result.tag, True

    def _do(self, steps: Steps[T]) -> Steps[T]:
        return self.take_turn(steps, self._timeout_ms)


PROGRAMS = {K1: _program, K1Pfb: _program}
