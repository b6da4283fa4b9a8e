"""Runs the cases on a block, and turns what is found into the report's cases.

One mistake would fail most cases. It is explained once, and the others are skipped until it is
fixed.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from identlab.checks.block import guard
from identlab.checks.block.finding import RAISES, SEEN, Finding
from identlab.checks.block.kind import BlockKind
from identlab.checks.block.mailbox import MAILBOX
from identlab.checks.block.repeats import Explained, Failure, outranks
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

_ABOUT = {**SEEN, "ask-once": ("R",), "l-cleared": ("L",), "long-command": ("L", "S")}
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
        self._explained = Explained(self._rules)
        self._stopped_by = ""  # a case after whose failure no other can pass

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
        if self._stopped_by not in ("", rule.id):
            return _skipped(rule, self._stopped_by)
        try:
            return self._guard.run(lambda: self._judge(rule))
        except guard.Hang as hang:
            self._stopped_by = rule.id
            assert self._latest is not None
            self._latest.finding = Finding(str(hang), RAISES)
            return replace(
                self._told(Failure(rule, self._latest), _NEVER_WAIT), verdict=Verdict.FAIL
            )

    def _judge(self, rule: BlockRule) -> Case:
        outcome = self._outcome(rule)
        if outcome.failed is None:
            if outcome.judged:
                return Case(rule.id, rule.title, Verdict.PASS)
            reasons = self._subject.speak(listed(outcome.left_out, "and"))
            return Case(rule.id, rule.title, Verdict.SKIP, f"Not judged, as {reasons}.")
        case_id = self._explain(rule)
        if rule.id == next(iter(self._rules)):  # the plainest job
            self._stopped_by = case_id
        if case_id != rule.id:
            return _skipped(rule, case_id)
        failure = self._explained.failures[rule.id]
        finding = failure.finding
        seen = self._rules.get(finding.rule) if finding.rule in SEEN else None
        advice = (seen or self._cause(finding) or rule).advice
        return self._told(failure, "" if finding.rule == RAISES else advice)

    def _explain(self, rule: BlockRule) -> str:
        """The case that explains a failed one: itself, an earlier one, or one yet to be told."""
        stands_for, run = self._explained.stands_for, self._outcome(rule).failed
        if run and rule.id in self._chosen and rule.id not in stands_for:
            stands_for[rule.id] = ""  # two cases may point to each other
            stands_for[rule.id] = self._trace_back(Failure(rule, run))
        return stands_for.get(rule.id, "")

    def _trace_back(self, failure: Failure) -> str:
        rule, explained = failure.rule, self._explained
        cause = self._cause(failure.finding)
        if cause and outranks(cause.grade, failure.grade) and (other := self._explain(cause)):
            return other
        for needed in self._chosen_of(rule.needs):
            self._explain(needed)
        if other := explained.cause_of(failure, shrunk=False):
            return other
        failure = Failure(rule, shrink(failure.run, self._play_if_fit))
        if other := explained.cause_of(failure, shrunk=True) or self._plainer_case(failure):
            return other
        explained.failures[rule.id] = failure
        return rule.id

    def _plainer_case(self, shrunk: Failure) -> str:
        """If the shortest run is another case's own, that case has the better advice."""
        scenario = shrunk.run.scenario
        if shrunk.finding.rule or shrunk.rule.has(scenario):
            return ""
        for rule in self._chosen_of(self._rules):
            is_plainer = rule.has(scenario) and outranks(rule.grade, shrunk.grade)
            if is_plainer and (other := self._explain(rule)):
                return other
        return ""

    def _chosen_of(self, ids: Iterable[str]) -> list[BlockRule]:
        return [self._rules[case_id] for case_id in ids if case_id in self._chosen]

    def _cause(self, finding: Finding) -> BlockRule | None:
        """The rule that a finding points to, if that rule's own case bears it out."""
        rule = self._rules.get(finding.rule)
        run = self._outcome(rule).failed if rule else None
        return rule if run and run.finding and run.finding.rule == finding.rule else None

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

    def _told(self, failure: Failure, advice: str) -> Case:
        (rule, run), finding, grade, subject = (
            failure,
            failure.finding,
            failure.grade,
            self._subject,
        )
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


def _skipped(rule: BlockRule, cause: str) -> Case:
    return Case(rule.id, rule.title, Verdict.SKIP, f"Cannot be judged until {cause} passes.")


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", ";")) else f"{text}."
