"""The shape of a case: a rule, and the scenarios that are aimed at it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from identlab.checks.block.scenario import Scenario
from identlab.checks.mailbox_rules import Grade


class BlockRule(NamedTuple):
    id: str
    text: str
    advice: str  # what is probably wrong with a block that fails here and in no earlier case
    scenarios: Sequence[Scenario] | Callable[[int], Sequence[Scenario]]  # or made from a seed
    grade: Grade = Grade.MUST
    needs: tuple[str, ...] = ()  # earlier cases whose difficulty these scenarios cannot avoid

    @property
    def title(self) -> str:
        return f"{self.grade.title()}: {self.text}"
