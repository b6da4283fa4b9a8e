"""Watches every station and block of a recording, and makes one case of each rule."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from identlab.checks import mailbox_rules
from identlab.checks.mailbox_rules import Grade, Rule, Sample
from identlab.checks.recording import blocks, lines
from identlab.checks.recording.blocks import BlockWatch, Pins
from identlab.checks.recording.lines import LineWatch
from identlab.checks.recording.stations import FRAGMENT, OUTAGE, REQUEST, SEND, StationWatch
from identlab.checks.recording.watch import KEPT, Finding, Watch
from identlab.checks.report import Case, Verdict
from specs.mailbox import IMAGE_SIZE
from specs.text import counted
from stack.trace import Kind, Record

RULES = {**mailbox_rules.RULES, **blocks.RULES, **lines.RULES}

# What has to happen in a recording before a rule can be said to be kept. For the rest, a send.
_OCCASIONS = {
    **dict.fromkeys(("r-before-e", "r-without-flag", "flag-dropped"), REQUEST),
    **dict.fromkeys(("e-jump", "e-unasked", "answer-length", "l-after-job"), FRAGMENT),
    "l-after-failure": OUTAGE,
}
_NEVER_HAPPENS = {
    SEND: "S never changes",
    REQUEST: "R never changes",
    FRAGMENT: "E never changes",
    OUTAGE: "the recording shows no outage",
}
_NEED_TIME = ("data-without-s", "fragment-not-held", "l-after-job")
_EASED_BY_TIME = ("send-with-flag", "data-after-s", "r-before-e")
_NOT_ON_A_BUS = ("fragment-not-held", "l-after-failure")
_NAMED = 12  # places or blocks in a message


class RecordingCheck:
    """`cycle` and `lag` are those of `MailboxMonitor`. `stations` selects among them by name.

    Unless it is `timed`, the times of the samples give just their order.
    """

    def __init__(
        self, *, cycle: int = 0, lag: int = 0, stations: Collection[str] = (), timed: bool = True
    ) -> None:
        self.passed_over: set[str] = set()  # stations of another size, or not selected
        self._cycle, self._lag, self._timed = cycle * timed, lag * timed, timed
        self._selected = stations
        self.stations: dict[str, StationWatch] = {}
        self._blocks: dict[str, BlockWatch] = {}
        self._lines: dict[str, LineWatch] = {}
        self._end = 0

    def feed(self, record: Record) -> list[Finding]:
        """What one record of a trace shows to be broken."""
        self._end, kind, source, fields = record
        if kind is Kind.PINS and "execute" in fields:
            if source not in self._blocks:
                self._blocks[source] = BlockWatch(source)
            pins = Pins(record.time, bool(fields["execute"]), str(fields["status"]))
            return self._blocks[source].feed(pins)
        if kind is Kind.IMAGE:
            outputs, inputs = fields["outputs"], fields["inputs"]
            assert isinstance(outputs, bytes)
            assert isinstance(inputs, bytes)
            selected = source in self._selected or not self._selected
            if len(outputs) == len(inputs) == IMAGE_SIZE and selected:
                sample = Sample(record.time, outputs, inputs, bool(fields["online"]))
                if isinstance(lag := fields.get("lag"), int):
                    self._station(source).monitor.set_lag(self._lag or lag)
                return self.feed_sample(source, sample)
            self.passed_over.add(source)
        elif kind is Kind.LINE and fields.get("listened"):
            self._lines[source] = LineWatch(source)
        elif source in self._lines:
            return self._lines[source].feed(record)
        return []

    def feed_sample(self, station: str, sample: Sample, row: int | None = None) -> list[Finding]:
        return self._station(station).feed(sample, row)

    def _station(self, name: str) -> StationWatch:
        if name not in self.stations:
            watch = StationWatch(name, cycle=self._cycle, lag=self._lag, timed=self._timed)
            self.stations[name] = watch
        return self.stations[name]

    def finish(self) -> list[Finding]:
        """What was left undone until the end of the trace."""
        return self.wait_until(self._end)

    def wait_until(self, time: int) -> list[Finding]:
        return [found for each in self.stations.values() for found in each.wait_until(time)]

    @property
    def has_judged(self) -> bool:
        stations = any(each.seen.total() or each.broken for each in self.stations.values())
        heard = any(each.telegrams for each in self._lines.values())
        return stations or heard or any(each.changes for each in self._blocks.values())

    def scope(self) -> Iterator[str]:
        """What was checked, in words."""
        for name, watch in self.stations.items():
            seen = (counted(watch.seen[what], what) for what in _NEVER_HAPPENS)
            yield f"{name or 'the station'}: {counted(watch.samples, 'sample')}, {', '.join(seen)}"
        if self._blocks:
            changes = counted(sum(each.changes for each in self._blocks.values()), "change")
            yield f"{counted(len(self._blocks), 'block')} with {changes} of a pin"
        for name, line in self._lines.items():
            yield f"{name}: {counted(line.telegrams, 'telegram')}, without unchanged cycles"
        if self.passed_over:
            yield f"not checked: {_some(sorted(self.passed_over), len(self.passed_over))}"

    def cases(self) -> Iterator[Case]:
        if self.stations or not self._lines:
            for rule in mailbox_rules.RULES.values():
                yield self._case(rule, self.stations.values(), self._why_not(rule))
        if self._lines:
            yield from (self._case(rule, self._lines.values(), "") for rule in lines.RULES.values())
        if self._blocks:
            idle = not any(each.changes for each in self._blocks.values())
            for rule in blocks.RULES.values():
                yield self._case(rule, self._blocks.values(), "no block's pins change" * idle)

    @property
    def _no_time(self) -> str:
        return (
            "the log has no times" if self._lines else "the table has no times: give --sample-time"
        )

    def _why_not(self, rule: Rule) -> str:
        """Why a rule that is not broken cannot be said to be kept."""
        occasion = _OCCASIONS.get(rule.id, SEND)
        if not self.stations:
            return "the recording has no station with 16 bytes each way"
        if not any(each.seen[occasion] for each in self.stations.values()):
            return _NEVER_HAPPENS[occasion]
        if self._lines and rule.id in _NOT_ON_A_BUS:
            return "the bus does not show that: trace the images in the PLC"
        if rule.id in _NEED_TIME and not self._timed:
            return self._no_time
        if rule.id == "fragment-not-held" and not self._cycle:
            return "the bus cycle is not known: give --cycle"
        return ""

    def _case(self, rule: Rule, watches: Collection[Watch[Any]], why_not: str) -> Case:
        title = f"{rule.party} {rule.grade}: {rule.text}"
        count = sum((each.broken for each in watches), Counter[str]())[rule.id]
        if not count:
            return Case(rule.id, title, Verdict.SKIP if why_not else Verdict.PASS, why_not)
        found = (each for watch in watches for each in watch.findings if each.rule is rule)
        findings = sorted(found, key=lambda finding: finding.time)[:KEPT]
        places = [" at ".join(filter(None, (each.source, each.place))) for each in findings]
        message = f"{places[0]}: {findings[0].text}."
        if count > 1:
            message += f" Also {_some(places[1:], count - 1)}."
        if rule.id in _EASED_BY_TIME and not self._timed:
            message += f" After a long wait this can be right, but {self._no_time}."
        log = [
            line
            for place, finding in zip(places, findings, strict=True)
            for line in (f"{place}: {finding.text}", *finding.log)
        ]
        verdict = Verdict.FAIL if rule.grade is Grade.MUST else Verdict.WARN
        return Case(rule.id, title, verdict, message, log=log)


def _some(names: list[str], count: int) -> str:
    return "; ".join(names[:_NAMED]) + (f"; and {count - _NAMED:,} more" if count > _NAMED else "")
