"""The pytest plugin. See docs/pytest.md.

Every pytest run on the machine loads this file, whatever it tests. So it imports the rest of
identlab only for a test that asks for it, and all its names but `plant` start with `identlab`.
"""

from __future__ import annotations

import sys
from argparse import ArgumentTypeError
from collections.abc import Generator
from itertools import takewhile
from typing import TYPE_CHECKING, Any

import pytest

from identlab._importing import naming_namesakes

if TYPE_CHECKING:
    from identlab.catalogue.plant import Plant
    from identlab.testing.trial import Trial

_TRIAL: pytest.StashKey[Trial] = pytest.StashKey()
_VARIANT = "identlab_variant"  # the parameter that a campaign adds


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("identlab").addoption
    add("--identlab-seeds", type=_count, metavar="N", help="Add seeds 0 to N-1 to each campaign.")
    add("--identlab-seed", type=int, metavar="N", help="Run everything with this seed alone.")
    add("--identlab-traces", metavar="DIR", help="Keep the traces of failed tests in this folder.")


def _count(text: str) -> int:
    from identlab.testing.campaign import MAX_SEEDS

    if not text.isdecimal() or not 1 <= int(text) <= MAX_SEEDS:
        raise ArgumentTypeError(f"give a count from 1 to {MAX_SEEDS}")
    return int(text)


def pytest_configure(config: pytest.Config) -> None:
    for marker in (
        "identlab_plant(file=None, *, scan_ms, seed, realtime): sets up the plant fixture",
        "identlab_campaign(behaviours, *, seeds, faults): repeats a test over readers and seeds",
    ):
        config.addinivalue_line("markers", marker)
    # A `plant` that is defined later hides ours. One that came earlier must not be hidden by it.
    plugins = (plugin for _, plugin in config.pluginmanager.list_name_plugin())
    earlier = takewhile(lambda plugin: plugin is not sys.modules[__name__], plugins)
    if not any("plant" in dir(plugin) for plugin in earlier):
        config.pluginmanager.register(_ShortName(), "identlab-plant")


class _ShortName:
    @pytest.fixture
    def plant(self, identlab_plant: Plant) -> Plant:
        """A new identlab.Plant, which is closed after the test."""
        return identlab_plant


@pytest.fixture
def identlab_plant(request: pytest.FixtureRequest) -> Plant:
    """The same as `plant`, for a project that has another fixture of that name."""
    with naming_namesakes():
        from identlab.testing.trial import Trial

    trial = request.node.stash[_TRIAL] = Trial(request.node, _variant(request.node))
    return trial.plant


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    marker = metafunc.definition.get_closest_marker("identlab_campaign")
    has_plant = {"plant", "identlab_plant"} & set(metafunc.fixturenames)
    if marker is None or not (has_plant or marker in metafunc.definition.own_markers):
        return
    with naming_namesakes():
        from identlab.testing.campaign import Campaign
        from identlab.testing.markers import call_with

    option = metafunc.config.getoption
    variants = call_with(marker, Campaign).variants(
        only_seed=option("identlab_seed"), at_least=option("identlab_seeds")
    )
    metafunc.fixturenames.append(_VARIANT)
    metafunc.parametrize(_VARIANT, variants, ids=[variant.id for variant in variants])


def _variant(item: pytest.Item) -> Any:
    return item.callspec.params.get(_VARIANT) if hasattr(item, "callspec") else None


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    if _variant(item) and _TRIAL not in item.stash:  # it would pass, and have varied nothing
        text = "identlab_campaign varies identlab's own plant: give the test the argument plant"
        pytest.fail(f"{text}, or identlab_plant if that name is taken", pytrace=False)


# The old style of wrapper, which other projects' older pytest knows too.
@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, Any, None]:
    outcome = yield
    if _TRIAL in item.stash:
        item.stash[_TRIAL].follow(outcome.get_result(), call.excinfo and call.excinfo.value)
        if call.when == "teardown":
            del item.stash[_TRIAL]  # items last for the whole run, and plants are large
