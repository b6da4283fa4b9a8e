"""One station's images against the mailbox rules, with a count of what there was to judge."""

from collections import Counter
from typing import NamedTuple

from identlab.checks.mailbox_rules import MailboxMonitor, Sample
from identlab.checks.recording.watch import Finding, Watch
from specs.mailbox import DATA, DATA_FLAG, FRAGMENT_SIZE, STATUS, E, L, R, S
from specs.text import printable
from stack.units import SECOND

SEND, REQUEST, FRAGMENT, OUTAGE = "send", "request", "fragment", "outage"


class _Placed(NamedTuple):
    sample: Sample
    row: int | None


class StationWatch(Watch[_Placed]):
    HEADING = (
        f"{'':22} {'R':>3} {'S':>3} {'L':>3} {'output data':24} flag {'E':>3} {'L':>3} input data"
    )

    def __init__(self, source: str, *, cycle: int, lag: int, timed: bool = True) -> None:
        super().__init__(source)
        self.seen: Counter[str] = Counter()
        self.samples = 0
        self.monitor = MailboxMonitor(cycle=cycle, lag=lag)
        self._timed = timed
        self._last: Sample | None = None

    def feed(self, sample: Sample, row: int | None = None) -> list[Finding]:
        self.samples += 1
        if self._last is not None and sample.time < self._last.time:  # after `wait_until`
            sample = sample._replace(time=self._last.time)
        return self._judge(_Placed(sample, row))

    def wait_until(self, time: int) -> list[Finding]:
        """The images have stayed as they were."""
        if self._last is None or time <= self._last.time:
            return []
        return self._judge(_Placed(self._last._replace(time=time), None))

    def _judge(self, placed: _Placed) -> list[Finding]:
        sample, row = placed
        violations = self.monitor.feed(sample)
        last, self._last = self._last, sample
        if last is None or last[1:] != sample[1:] or violations:
            self._remember(placed)
            self._count(last or sample, sample)
        return [
            self._find(time, rule, text, self._place(time, row)) for time, rule, text in violations
        ]

    def _count(self, last: Sample, sample: Sample) -> None:
        if last.online and sample.online:
            self.seen[SEND] += sample.outputs[S] != last.outputs[S]
            self.seen[REQUEST] += sample.outputs[R] != last.outputs[R]
            self.seen[FRAGMENT] += sample.inputs[E] != last.inputs[E]
        self.seen[OUTAGE] += last.online and not sample.online

    def _place(self, time: int, row: int | None) -> str:
        if row is None:
            return seconds(time)
        return f"row {row}, {seconds(time)}" if self._timed else f"row {row}"

    def _line(self, sample: _Placed) -> str:
        (time, outputs, inputs, online), row = sample
        sent = f"{outputs[R]:3} {outputs[S]:3} {outputs[L]:3} {_text(outputs):24}"
        flag = "set" if inputs[STATUS] & DATA_FLAG else "-"
        received = f"{flag:4} {inputs[E]:3} {inputs[L]:3} {_text(inputs)}" if online else "offline"
        return f"{self._place(time, row):>22} {sent} {received}".rstrip()


def seconds(time: int) -> str:
    """With three decimals, or six if it needs them."""
    return f"{time / SECOND:.6f}".removesuffix("000") + " s"


def _text(image: bytes) -> str:
    return printable(image[DATA : DATA + min(image[L], FRAGMENT_SIZE)])
