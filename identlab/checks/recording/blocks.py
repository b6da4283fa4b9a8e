"""A block's `pins` records against the execute/busy/done/error rules.

A record is written only when a pin changes, and a block need not be called in every scan. So
these rules are about the order of changes, never about how long one lasts.
"""

from collections.abc import Iterator
from typing import NamedTuple

from identlab.checks.mailbox_rules import Grade, Party, Rule
from identlab.checks.recording.stations import seconds
from identlab.checks.recording.watch import Finding, Watch
from specs.status import Status

_IDLE, _BUSY = Status.IDLE.name, Status.BUSY.name

RULES = {
    name: Rule(name, Party.PLC, Grade.MUST, text)
    for name, text in (
        ("edge-starts-job", "A rising edge of execute starts a job."),
        ("job-needs-edge", "Nothing but a rising edge of execute starts a job."),
        ("job-has-result", "A job ends with done, error or aborted."),
        ("result-held", "The result stays for as long as execute is true."),
        ("result-cleared", "The result goes when execute falls."),
    )
}


class Pins(NamedTuple):
    time: int
    execute: bool
    status: str


class BlockWatch(Watch[Pins]):
    HEADING = f"{'':22} execute status"

    def __init__(self, source: str) -> None:
        super().__init__(source)
        self.changes = 0
        self._last: Pins | None = None

    def feed(self, pins: Pins) -> list[Finding]:
        last, self._last = self._last, pins
        self._remember(pins)
        if last is None or last[1:] == pins[1:]:
            return []
        self.changes += 1
        return [
            self._find(pins.time, RULES[rule], text, seconds(pins.time))
            for rule, text in _judge(last, pins)
        ]

    def _line(self, sample: Pins) -> str:
        return f"{seconds(sample.time):>22} {str(sample.execute).upper():7} {sample.status}"


def _judge(last: Pins, pins: Pins) -> Iterator[tuple[str, str]]:
    change = f"The status went from {last.status} to {pins.status}"
    had_result = last.status not in (_IDLE, _BUSY)
    if last.status == _BUSY:
        if pins.status == _IDLE:
            yield "job-has-result", f"{change}, so the program waits for a result for ever"
    elif pins.execute and not last.execute:
        if pins.status == _IDLE:
            yield "edge-starts-job", "Execute rose, and the block stayed idle"
    elif pins.status == last.status:
        if had_result:
            yield "result-cleared", f"Execute fell, and the status stayed {pins.status}"
    elif had_result and pins.execute and pins.status != _BUSY:
        yield "result-held", f"{change} with execute still true, so the program can miss the result"
    elif pins.status != _IDLE:
        yield "job-needs-edge", f"{change} without a rising edge, so a command may run unasked"
