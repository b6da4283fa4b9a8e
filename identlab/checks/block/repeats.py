"""Tells whether a failure is probably a mistake that has been explained already.

Only a fix could prove it. So this goes by what two failures need, and by how they show.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from identlab.checks.block.finding import OF_STATES, RAISES, SEEN, Finding
from identlab.checks.block.rule import BlockRule
from identlab.checks.block.run import Run
from identlab.checks.mailbox_rules import Grade


class Failure(NamedTuple):
    rule: BlockRule
    run: Run[Any, Any]

    @property
    def finding(self) -> Finding:
        assert self.run.finding is not None
        return self.run.finding

    @property
    def is_seen(self) -> bool:
        """On the pins, and not guessed from a job's result."""
        return self.finding.rule in (*SEEN, *OF_STATES)

    @property
    def grade(self) -> Grade:
        """A rule of the pins is a Must in whichever case shows it."""
        return Grade.MUST if self.is_seen else self.rule.grade


def outranks(one: Grade, other: Grade) -> bool:
    """A warning must never hide a failure."""
    return one is Grade.MUST or other is Grade.SHOULD


class Explained:
    """The failures that a report explains, each with its shortest run."""

    def __init__(self, rules: Mapping[str, BlockRule]) -> None:
        self._rules = rules
        self.failures: dict[str, Failure] = {}
        self.stands_for: dict[str, str] = {}  # for each failed case, the one that explains it

    def cause_of(self, later: Failure, *, shrunk: bool) -> str:
        """The case that has probably explained this already."""
        basis = [*self._basis(later.rule.id), *self._basis(later.finding.rule)]
        basis += ["next-job"] * (shrunk and later.run.is_left_over and not later.is_seen)
        built_on = {self.stands_for.get(each, each) for each in basis}
        for case_id, earlier in self.failures.items():
            is_built_on = case_id in built_on or callable(later.rule.scenarios)
            is_alike = _shows_again(earlier, later) or (shrunk and _is_alike(earlier, later))
            is_own_rule = later.finding.rule == later.rule.id
            if outranks(earlier.grade, later.grade) and (
                is_built_on or _is_same_rule(earlier, later) or (is_alike and not is_own_rule)
            ):
                return case_id
        return ""

    def _basis(self, case_id: str) -> Iterator[str]:
        for needed in self._rules[case_id].needs if case_id in self._rules else ():
            yield needed
            yield from self._basis(needed)


def _is_same_rule(earlier: Failure, later: Failure) -> bool:
    one, other = earlier.finding.rule, later.finding.rule
    return other not in ("", RAISES) and (one == other or {one, other} <= set(OF_STATES))


def _shows_again(earlier: Failure, later: Failure) -> bool:
    one, other = earlier.finding, later.finding
    if other.rule == RAISES:
        return one.text == other.text
    if one.rule == RAISES:  # code that reaches past its buffer can give any result
        return not later.is_seen
    # Many mistakes leave a job without a result. But a Must gets fixed, and then the others show.
    return one.is_stuck and other.is_stuck and earlier.grade is Grade.MUST


def _is_alike(earlier: Failure, later: Failure) -> bool:
    """Both are shrunk, so each has only what it needs."""
    one, other, scenario = earlier.finding, later.finding, earlier.run.scenario
    # A rule that only one case asks about spoils no other.
    if not scenario.also_judged and scenario.features() <= later.run.scenario.features():
        return True
    if earlier.run.is_left_over and later.run.is_left_over:
        return one.is_stuck or one.text == other.text
    if earlier.grade is Grade.MUST and one.text == other.text and not later.run.is_left_over:
        return True
    return one.actual.startswith("Done with") and one.actual == other.actual
