"""The shape of a case: a rule, and the scenarios that are aimed at it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from identlab.checks.block.scenario import BaseScenario
from identlab.checks.mailbox_rules import Grade

Scenarios = Sequence[BaseScenario[Any]]


class BlockRule(NamedTuple):
    id: str
    text: str
    advice: str  # what is probably wrong with a block that fails here and in no earlier case
    scenarios: Scenarios | Callable[[int], Scenarios]  # or made from a seed
    grade: Grade = Grade.MUST
    needs: tuple[str, ...] = ()  # other cases, if there, whose difficulty this one cannot avoid
    pin: str = ""  # without which it means nothing

    @property
    def title(self) -> str:
        return f"{self.grade.title()}: {self.text}"

    def has(self, scenario: BaseScenario[Any]) -> bool:
        return not callable(self.scenarios) and scenario in self.scenarios
