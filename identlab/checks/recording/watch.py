"""What watches one station or block, and keeps the samples around each broken rule."""

from abc import ABC, abstractmethod
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from identlab.checks.mailbox_rules import Rule

S = TypeVar("S")

_BEFORE, _AFTER = 4, 2
KEPT = 100  # findings for each rule and source; the others are only counted


@dataclass(frozen=True)
class Finding:
    time: int  # in nanoseconds
    source: str  # the station or block
    rule: Rule
    text: str  # what happened, and what comes of it
    place: str  # its time or row, in words
    log: list[str] = field(default_factory=list, compare=False)  # grows with the next samples


class Watch(ABC, Generic[S]):
    HEADING: str

    def __init__(self, source: str) -> None:
        self.source = source
        self.findings: list[Finding] = []
        self.broken: Counter[str] = Counter()  # by rule
        self._recent: deque[S] = deque(maxlen=_BEFORE + 1)
        self._following: list[tuple[Finding, int]] = []  # and how many samples each still takes

    @abstractmethod
    def _line(self, sample: S) -> str: ...

    def _remember(self, sample: S) -> None:
        self._recent.append(sample)
        for finding, _ in self._following:
            finding.log.append(f"  {self._line(sample)}")
        self._following = [(each, left - 1) for each, left in self._following if left > 1]

    def _find(self, time: int, rule: Rule, text: str, place: str) -> Finding:
        """The sample remembered last is the one that shows it."""
        finding = Finding(time, self.source, rule, text, place)
        self.broken[rule.id] += 1
        if self.broken[rule.id] <= KEPT:
            *before, last = map(self._line, self._recent)
            finding.log.extend((*(f"  {line}" for line in (self.HEADING, *before)), f"> {last}"))
            self.findings.append(finding)
            self._following.append((finding, _AFTER))
        return finding
