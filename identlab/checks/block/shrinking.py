"""Takes away from a failing scenario all that the failure does not need."""

from collections.abc import Callable
from typing import Any

from identlab.checks.block.run import Run

_BUDGET = 20_000  # scans


def shrink(run: Run[Any, Any], play: Callable[[Any], Run[Any, Any] | None]) -> Run[Any, Any]:
    """The simplest run that could be found in which the block fails in the same way.

    `play` gives None for a scenario that does not fit the block.
    """
    assert run.finding is not None
    symptom, budget, tried = run.finding.symptom, _BUDGET, {run.scenario}
    while True:
        for scenario in run.scenario.simpler():
            attempt = None if scenario in tried else play(scenario)
            if attempt is None or (attempt.scenario != scenario and attempt.scenario in tried):
                continue
            tried |= {scenario, attempt.scenario}
            budget -= len(attempt.scans)
            if attempt.finding is not None and attempt.finding.symptom == symptom:
                run = attempt
                break
            if budget < 0:
                return run
        else:
            return run
