"""Runs the cases on a block, and turns what is found into the report's cases.

One mistake would fail most cases. So a failure is shrunk, and if what is left of it needs
nothing but what an earlier failure has needed, its case is skipped until that one is mended.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

from identlab.checks.block import guard, random_runs
from identlab.checks.block.finding import RAISES, Finding
from identlab.checks.block.musts import MUSTS
from identlab.checks.block.rule import BlockRule
from identlab.checks.block.run import Factory, Run
from identlab.checks.block.scenario import Scenario
from identlab.checks.block.shoulds import SHOULDS
from identlab.checks.block.shrinking import features, shrink
from identlab.checks.block.table import scan_table
from identlab.checks.mailbox_rules import Grade
from identlab.checks.report import Case, Verdict
from identlab.plant import user_code

_MIXED = "No single difficulty shows this. The table's last line has those that it takes."
_RANDOM = (
    BlockRule(
        "random-readers",
        "Random mixes of all that the manual allows work.",
        _MIXED,
        random_runs.allowed_readers,
    ),
    BlockRule(
        "random-plants",
        "Random mixes of what plants do to a block are survived.",
        _MIXED,
        random_runs.troubled_plants,
        Grade.SHOULD,
    ),
)
RULES = {rule.id: rule for rule in (*MUSTS, *SHOULDS, *_RANDOM)}
# Findings of these rules are seen on the pins. Those of others are guesses from the result.
_SEEN = ("s-last", "hold", "send-with-flag", "one-state", "result-held", "result-cleared")
_NEVER_WAIT = "A block never waits or sleeps: it keeps its step, returns, and is called again."


def case_ids() -> list[str]:
    """The directed cases, then the random ones."""
    return list(RULES)


def run_case(factory: Factory, case_id: str, *, seed: int = 0, target: str = "") -> Case:
    """One case on its own. `factory` makes a block; with its `target`, `repeat` is filled in."""
    return next(run_cases(factory, [case_id], seed=seed, target=target))


def run_cases(
    factory: Factory, ids: Sequence[str] = (), *, seed: int = 0, target: str = ""
) -> Iterator[Case]:
    """These cases or all, in their own order. Raises ValueError for an unknown id."""
    for case_id in ids:
        if case_id not in RULES:
            remedy = user_code.suggest(case_id, RULES) or "see the list of cases"
            raise ValueError(f"there is no case {case_id}; {remedy}")
    rules = [rule for rule in RULES.values() if rule.id in ids or not ids]
    return map(_Checker(factory, rules, seed, target).case, rules)


def check_file(target: str, ids: Sequence[str] = (), *, seed: int = 0) -> Iterator[Case]:
    """The cases for `FILE.py:NAME`. Raises FileError if there is no such file or name."""
    file, _, name = target.rpartition(":")
    if not file or not (name.isidentifier() or not name):  # the colon may be that of a drive
        file, name = target, ""
    loader = guard.Guard(guard.IMPORT_LIMIT)
    try:
        module = loader.run(lambda: loader.call(user_code.load, Path(file)))
    except (user_code.UserCodeError, guard.Hang) as error:
        advice = 'Code that is not for the check belongs under if __name__ == "__main__".'
        title = "Must: The file can be imported."
        return iter([Case("import", title, Verdict.FAIL, f"{_sentence(str(error))} {advice}")])
    return run_cases(cast(Factory, user_code.find(module, name)), ids, seed=seed, target=target)


class _Checker:
    def __init__(self, factory: Factory, rules: list[BlockRule], seed: int, target: str) -> None:
        self._factory = factory
        self._chosen = {rule.id for rule in rules}
        self._seed = seed
        self._target = target
        self._guard = guard.Guard()
        self._latest: Run | None = None
        self._results: dict[str, Run] = {}  # the first run that has failed, or else the last
        self._reported: dict[str, Run] = {}
        self._hung_in = ""

    def case(self, rule: BlockRule) -> Case:
        if self._hung_in:
            return _skipped(rule, self._hung_in)
        try:
            return self._guard.run(lambda: self._judge(rule))
        except guard.Hang as hang:
            self._hung_in = rule.id
            assert self._latest is not None
            case = self._failure(rule, self._latest, Finding(str(hang)), _NEVER_WAIT)
            return replace(case, verdict=Verdict.FAIL)

    def _judge(self, rule: BlockRule) -> Case:
        run = self._result(rule)
        if run.finding is None:
            if not run.finished:
                return Case(rule.id, rule.title, Verdict.SKIP, "A job of this case never ended.")
            return Case(rule.id, rule.title, Verdict.PASS)
        cause = self._cause(run.finding) or rule
        if cause is not rule and cause.id in self._chosen and _outranks(cause, rule):
            return _skipped(rule, cause.id)
        if earlier := self._same_mistake(rule, run, shrunk=False):
            return _skipped(rule, earlier)
        run = shrink(run, self._play)
        if earlier := self._same_mistake(rule, run, shrunk=True):
            return _skipped(rule, earlier)
        self._reported[rule.id] = run
        assert run.finding is not None
        advice = RULES[run.finding.rule].advice if run.finding.rule in _SEEN else cause.advice
        return self._failure(rule, run, run.finding, "" if run.finding.rule == RAISES else advice)

    def _cause(self, finding: Finding) -> BlockRule | None:
        """The rule that a finding points to, if that rule's own case bears it out."""
        rule = RULES.get(finding.rule)
        own = self._result(rule).finding if rule else None
        return rule if own is not None and own.rule == finding.rule else None

    def _same_mistake(self, rule: BlockRule, run: Run, *, shrunk: bool) -> str:
        """The case in which this run's mistake has probably been reported already."""
        assert run.finding is not None
        needed = features(run.scenario) if shrunk else set()
        for case_id, earlier in self._reported.items():
            assert earlier.finding is not None
            same_error = run.finding.rule == RAISES and run.finding.text == earlier.finding.text
            # A rule that only one case asks about spoils no other.
            spoils = not earlier.scenario.also_judged and features(earlier.scenario) <= needed
            built_on = case_id in rule.needs or rule in _RANDOM
            alike = run.finding.rule != rule.id and (same_error or spoils)
            if _outranks(RULES[case_id], rule) and (alike or built_on):
                return case_id
        return ""

    def _result(self, rule: BlockRule) -> Run:
        if rule.id not in self._results:
            scenarios = rule.scenarios
            for scenario in scenarios(self._seed) if callable(scenarios) else scenarios:
                run = self._results[rule.id] = self._play(scenario)
                if run.finding is not None or not run.finished:
                    break
        return self._results[rule.id]

    def _play(self, scenario: Scenario) -> Run:
        run = self._latest = Run(self._factory, scenario, self._guard)
        run.play()
        return run

    def _failure(self, rule: BlockRule, run: Run, finding: Finding, advice: str) -> Case:
        target = self._target if re.fullmatch(r"[\w./:-]*", self._target) else f'"{self._target}"'
        repeat = f"identlab check block {target} --case {rule.id}"
        repeat += f" --seed {self._seed}" if rule in _RANDOM else ""
        repeat += " --strict" if rule.grade is Grade.SHOULD else ""
        return Case(
            rule.id,
            rule.title,
            Verdict.FAIL if rule.grade is Grade.MUST else Verdict.WARN,
            f"{_sentence(finding.text)} {advice}".strip(),
            finding.expected,
            finding.actual,
            scan_table(run.scenario, run.scans),
            repeat if target else "",
        )


def _outranks(one: BlockRule, other: BlockRule) -> bool:
    """A warning must never hide a failure."""
    return one.grade is Grade.MUST or other.grade is Grade.SHOULD


def _skipped(rule: BlockRule, cause: str) -> Case:
    return Case(rule.id, rule.title, Verdict.SKIP, f"Cannot be judged until {cause} passes.")


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."
