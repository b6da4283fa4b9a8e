"""Runs the cases on a block, and turns what is found into the report's cases.

One mistake would fail most cases. So a failure is shrunk, and if what is left of it needs
nothing but what an earlier failure has needed, its case is skipped until that one is fixed.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from identlab.checks.block import guard
from identlab.checks.block.finding import RAISES, Finding
from identlab.checks.block.kind import BlockKind
from identlab.checks.block.mailbox import MAILBOX
from identlab.checks.block.rule import BlockRule
from identlab.checks.block.run import Run
from identlab.checks.block.scenario import Unfit
from identlab.checks.block.shrinking import shrink
from identlab.checks.block.subject import Factory, PythonSubject, Subject
from identlab.checks.block.table import scan_table
from identlab.checks.block.targets import quoted_word
from identlab.checks.mailbox_rules import Grade
from identlab.checks.report import Case, Verdict
from identlab.plant import user_code
from specs.text import counted, listed

AnyRun = Run[Any, Any]

# Findings of these rules are seen on the pins, with the outputs that show them. Those of other
# rules are guesses from the result.
_SEEN = {
    **dict.fromkeys(("s-last", "hold", "send-with-flag"), ("S", "L", "data")),
    **dict.fromkeys(("one-state", "result-held", "result-cleared"), ("busy", "done", "error")),
    "valid-requests": ("tx",),
}
_ABOUT = {**_SEEN, "ask-once": ("R",), "l-cleared": ("L",), "long-command": ("L", "S")}
_OF_PINS = (*_SEEN, "busy", "edge")
_NEVER_WAIT = "A block never waits or sleeps: it keeps its step, returns, and is called again."


def kind_named(reader: str | None, kinds: Mapping[str, BlockKind]) -> BlockKind:
    """Raises ValueError."""
    if reader is not None and reader.lower() not in kinds:
        raise ValueError(f"there is no reader {reader}; choose from {', '.join(kinds)}")
    return MAILBOX if reader is None else kinds[reader.lower()]


def case_ids(kind: BlockKind = MAILBOX) -> list[str]:
    """The directed cases, then the random ones."""
    return list(kind.rules)


def run_case(factory: Factory, case_id: str, *, seed: int = 0, target: str = "") -> Case:
    """One case on its own. `factory` makes a block; with its `target`, `repeat` is filled in."""
    return next(run_cases(factory, [case_id], seed=seed, target=target))


def run_cases(
    factory: Factory,
    ids: Sequence[str] = (),
    *,
    seed: int = 0,
    target: str = "",
    kind: BlockKind = MAILBOX,
) -> Iterator[Case]:
    return Checker(PythonSubject(factory), kind, seed, quoted_word(target)).cases(ids)


@dataclass
class _Outcome:
    failed: AnyRun | None = None  # the first run that has
    judged: int = 0
    left_out: Counter[str] = field(default_factory=Counter)  # runs, by the reason


class Checker:
    """`arguments` are those of the command that makes the same check."""

    def __init__(
        self, subject: Subject, kind: BlockKind, seed: int = 0, arguments: str = ""
    ) -> None:
        self._subject, self._kind, self._rules = subject, kind, kind.rules
        self._seed, self._arguments = seed, arguments
        self._chosen: set[str] = set()
        self._guard = guard.Guard()
        self._latest: AnyRun | None = None
        self._outcomes: dict[str, _Outcome] = {}
        self._reported: dict[str, AnyRun] = {}
        self._hung_in = ""

    def cases(self, ids: Sequence[str] = ()) -> Iterator[Case]:
        """These or all, in their own order. Raises ValueError for an unknown id."""
        for case_id in ids:
            if case_id not in self._rules:
                remedy = user_code.suggest(case_id, self._rules) or "--list shows them"
                raise ValueError(f"there is no case {case_id}; {remedy}")
        rules = [rule for rule in self._rules.values() if rule.id in ids or not ids]
        self._chosen = {rule.id for rule in rules}
        return map(self._case, rules)

    def first_broken(self) -> str:
        """The id of the first case that the block breaks, with no search for the shortest run."""
        for rule in self._rules.values():
            try:
                if self._guard.run(partial(self._outcome, rule)).failed:
                    return rule.id
            except guard.Hang:
                return rule.id
        return ""

    def left_out(self) -> list[str]:
        """A line for each reason why runs were not judged."""
        cases: dict[str, list[str]] = {}
        for case_id in (
            each for each in self._rules if each in self._chosen & self._outcomes.keys()
        ):
            outcome = self._outcomes[case_id]
            for reason, count in outcome.left_out.items():
                share = f"{counted(count, 'run')} of " if outcome.judged else ""
                cases.setdefault(reason, []).append(share + case_id)
        return [
            f"Left out, as {self._subject.speak(why)}: {listed(ids, 'and')}."
            for why, ids in cases.items()
        ]

    def _case(self, rule: BlockRule) -> Case:
        if self._hung_in:
            return _skipped(rule, self._hung_in)
        try:
            return self._guard.run(lambda: self._judge(rule))
        except guard.Hang as hang:
            self._hung_in = rule.id
            assert self._latest is not None
            case = self._failure(rule, self._latest, Finding(str(hang), RAISES), _NEVER_WAIT)
            return replace(case, verdict=Verdict.FAIL)

    def _judge(self, rule: BlockRule) -> Case:
        outcome = self._outcome(rule)
        if (run := outcome.failed) is None or run.finding is None:
            if outcome.judged:
                return Case(rule.id, rule.title, Verdict.PASS)
            reasons = self._subject.speak(listed(outcome.left_out, "and"))
            return Case(rule.id, rule.title, Verdict.SKIP, f"Not judged, as {reasons}.")
        cause = self._cause(run.finding) or rule
        grade = self._grade(rule, run.finding)
        if cause is not rule and cause.id in self._chosen and _outranks(cause.grade, grade):
            return _skipped(rule, cause.id)
        if earlier := self._same_mistake(rule, run, shrunk=False):
            return _skipped(rule, earlier)
        run = shrink(run, self._play_if_fit)
        if earlier := self._same_mistake(rule, run, shrunk=True):
            return _skipped(rule, earlier)
        self._reported[rule.id] = run
        assert run.finding is not None
        seen = self._rules.get(run.finding.rule) if run.finding.rule in _SEEN else None
        advice = "" if run.finding.rule == RAISES else (seen or cause).advice
        return self._failure(rule, run, run.finding, advice)

    def _grade(self, rule: BlockRule, finding: Finding | None) -> Grade:
        """A rule of the pins is a Must in whichever case shows it."""
        return Grade.MUST if finding and finding.rule in _OF_PINS else rule.grade

    def _cause(self, finding: Finding) -> BlockRule | None:
        """The rule that a finding points to, if that rule's own case bears it out."""
        rule = self._rules.get(finding.rule)
        run = self._outcome(rule).failed if rule else None
        return rule if run and run.finding and run.finding.rule == finding.rule else None

    def _same_mistake(self, rule: BlockRule, run: AnyRun, *, shrunk: bool) -> str:
        """The case in which this run's mistake has probably been reported already."""
        finding = run.finding
        assert finding is not None
        needed = run.scenario.features() if shrunk else set()
        for case_id, earlier in self._reported.items():
            assert earlier.finding is not None
            is_repeated = (
                finding.rule in (RAISES, *_OF_PINS) and finding.text == earlier.finding.text
            )
            # A rule that only one case asks about spoils no other.
            spoils = not earlier.scenario.also_judged and earlier.scenario.features() <= needed
            built_on = case_id in rule.needs or callable(rule.scenarios)
            alike = finding.rule != rule.id and (is_repeated or spoils)
            grades = self._grade(self._rules[case_id], earlier.finding), self._grade(rule, finding)
            if _outranks(*grades) and (alike or built_on):
                return case_id
        return ""

    def _outcome(self, rule: BlockRule) -> _Outcome:
        if rule.id in self._outcomes:
            return self._outcomes[rule.id]
        outcome, scenarios = _Outcome(), rule.scenarios
        for scenario in scenarios(self._seed) if callable(scenarios) else scenarios:
            try:
                self._subject.limits.need(rule.pin)
                run = self._play(scenario)
            except Unfit as reason:
                outcome.left_out[str(reason)] += 1
                continue
            if run.finding is not None:
                outcome.failed = run
                break
            outcome.judged += not run.unjudged
            outcome.left_out.update([run.unjudged] if run.unjudged else [])
        self._outcomes[rule.id] = outcome
        return outcome

    def _play(self, scenario: Any) -> AnyRun:
        fitted = scenario.fit(self._subject.limits)
        run = self._latest = self._kind.make_run(self._subject, fitted, self._guard)
        run.play()
        return run

    def _play_if_fit(self, scenario: Any) -> AnyRun | None:
        try:
            return self._play(scenario)
        except Unfit:
            return None

    def _failure(self, rule: BlockRule, run: AnyRun, finding: Finding, advice: str) -> Case:
        subject, grade = self._subject, self._grade(rule, finding)
        repeat = f"identlab check block {self._arguments} --case {rule.id}"
        repeat += f" --seed {self._seed}" if callable(rule.scenarios) else ""
        repeat += " --strict" if grade is Grade.SHOULD else ""
        message, lines = _sentence(finding.text), []
        if finding.rule != RAISES:
            about = finding.about or _ABOUT.get(finding.rule, ("busy", "done", "error"))
            message = subject.speak(f"{message} {advice}")
            lines = subject.blame(about, lambda: self._play(run.scenario))
        elif advice:
            message += f" {advice}"
        return Case(
            rule.id,
            rule.title,
            Verdict.FAIL if grade is Grade.MUST else Verdict.WARN,
            "\n".join([message.strip(), *lines]),
            finding.expected,
            finding.actual,
            scan_table(run.scans, run.view, run.scenario.setting(), subject.name_of, subject.shown),
            repeat if self._arguments else "",
        )


def _outranks(one: Grade, other: Grade) -> bool:
    """A warning must never hide a failure."""
    return one is Grade.MUST or other is Grade.SHOULD


def _skipped(rule: BlockRule, cause: str) -> Case:
    return Case(rule.id, rule.title, Verdict.SKIP, f"Cannot be judged until {cause} passes.")


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", ";")) else f"{text}."
