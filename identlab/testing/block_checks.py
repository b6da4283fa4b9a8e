"""The cases of `identlab check block` as tests."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from identlab import catalogue
from identlab.checks.block import Checker, case_ids
from identlab.checks.block.checker import kind_named
from identlab.checks.block.subject import Factory, Subject
from identlab.checks.block.targets import Options, load_subject, python_subject
from identlab.checks.report import Verdict
from identlab.checks.writers import console_lines
from identlab.testing.trial import repeat_command

_LOG_LINES = 30


def block_tests(
    factory: Factory | str | Path,
    *,
    strict: bool = False,
    reader: str | None = None,
    pins: Mapping[str, str | int] | None = None,
    sources: Sequence[str | Path] = (),
    dialect: str | None = None,
    cores: bool | None = None,
) -> Callable[..., None]:
    """A test with one run for each case. Give it a name that starts with `test_`.

    `factory` is a class, a function that makes a block, or a source as `check block` takes it,
    with a path from the test's file. With `strict`, a broken Should fails.
    """
    caller = sys._getframe(1).f_globals
    folder, kinds = (
        Path(caller.get("__file__", "")).parent,
        catalogue.block_checks() if reader else {},
    )
    kind = kind_named(reader, kinds)
    given = {name: str(value) for name, value in (pins or {}).items()}
    options = Options(given, [folder / each for each in sources], dialect, cores=cores)

    @cache
    def subject() -> Subject:
        if callable(factory):
            return python_subject(factory, kind, options)
        return load_subject(str(folder / factory), kind, options)

    @pytest.mark.filterwarnings("always:WARN ")  # even where warnings are errors
    @pytest.mark.parametrize("case_id", case_ids(kind))
    def test(request: pytest.FixtureRequest, case_id: str) -> None:
        seed = request.config.getoption("identlab_seed", None) or 0
        case = next(Checker(subject(), kind, seed).cases([case_id]))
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
    test.__module__ = caller["__name__"]
    return test
