"""The one report that all checks give. Its texts are raw: each writer makes them safe."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

from specs.text import counted


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    WARN = "warn"  # a Should is broken, which fails only a strict check
    SKIP = "skip"
    INFO = "info"  # the manual is silent, so whatever happened is right


@dataclass(frozen=True)
class Case:
    id: str
    title: str  # the rule or the clause, in one sentence
    verdict: Verdict
    message: str = ""  # what is probably wrong, why it was skipped, or what was seen
    expected: str = ""
    actual: str = ""
    log: Sequence[str] = ()  # the wire log or scan table, for a fixed-width font
    repeat: str = ""  # the command that runs this case again

    def strict(self) -> "Case":
        """The same, with a warning as a failure."""
        return replace(self, verdict=Verdict.FAIL) if self.verdict is Verdict.WARN else self


@dataclass
class Report:
    title: str
    cases: list[Case] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on the check as a whole

    @property
    def unjudged(self) -> list[str]:
        """The Musts that were skipped."""
        skipped = (case for case in self.cases if case.verdict is Verdict.SKIP)
        return [case.id for case in skipped if case.title.startswith("Must:")]

    @property
    def passed(self) -> bool:
        return all(case.verdict is not Verdict.FAIL for case in self.cases)

    @property
    def counts(self) -> dict[Verdict, int]:
        counts = Counter(case.verdict for case in self.cases)
        return {verdict: counts[verdict] for verdict in Verdict}

    @property
    def summary(self) -> str:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in self.counts.items() if count)
        if self.passed and self.unjudged:
            return f"PASSED IN PART, {counted(len(self.unjudged), 'Must')} not judged: {counts}"
        if self.cases and self.counts[Verdict.SKIP] == len(self.cases):
            return f"NOT JUDGED: {counts}"
        return f"{'PASSED' if self.passed else 'FAILED'}: {counts or 'no cases'}"
