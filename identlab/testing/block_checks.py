"""The cases of `identlab check block` as tests."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace

import pytest

from identlab.checks.block import case_ids, run_case
from identlab.checks.block.run import Factory
from identlab.checks.report import Verdict
from identlab.checks.writers import console_lines
from identlab.testing.trial import repeat_command

_LOG_LINES = 30


def block_tests(factory: Factory, *, strict: bool = False) -> Callable[..., None]:
    """A test with one run for each case. Give it a name that starts with `test_`.

    `factory` is a class, or a function that makes a block. With `strict`, a broken Should fails.
    """

    @pytest.mark.filterwarnings("always:WARN ")  # even where warnings are errors
    @pytest.mark.parametrize("case_id", case_ids())
    def test(request: pytest.FixtureRequest, case_id: str) -> None:
        seed = request.config.getoption("identlab_seed", None) or 0
        case = run_case(factory, case_id, seed=seed)
        case = replace(case.strict() if strict else case, repeat=repeat_command(request.node, seed))
        if case.verdict is Verdict.FAIL:
            log = list(case.log)
            if len(log) > _LOG_LINES + 1:  # the heading stays
                log[1:-_LOG_LINES] = ["..."]
            pytest.fail("\n".join(console_lines(replace(case, log=log))), pytrace=False)
        elif case.verdict is Verdict.SKIP:
            pytest.skip(case.message)
        elif case.verdict is Verdict.WARN:
            text = "\n".join(console_lines(replace(case, log=())))
            warnings.warn_explicit(text, UserWarning, str(request.path), 0)

    # Or collect_imported_tests = false would drop it without a word.
    test.__module__ = sys._getframe(1).f_globals["__name__"]
    return test
