"""Mistakes in a test's markers, told in one line."""

from collections.abc import Callable
from inspect import signature
from typing import TypeVar

import pytest

from identlab.plant.user_code import suggest
from specs.errors import IdentlabError
from specs.text import printable

T = TypeVar("T")


def call_with(marker: pytest.Mark, function: Callable[..., T]) -> T:
    """Call `function` with the marker's arguments, and fail the test if they are wrong."""
    known = signature(function).parameters
    try:
        for name in marker.kwargs:
            if name not in known:
                remedy = suggest(name, known) or f"it takes {', '.join(known)}"
                raise ValueError(f"there is no argument {name}; {remedy}")
        signature(function).bind(*marker.args, **marker.kwargs)
        return function(*marker.args, **marker.kwargs)
    except (TypeError, ValueError, IdentlabError) as error:
        mistake = printable(f"{marker.name}: {error}")
    pytest.fail(mistake, pytrace=False)  # out here, so that no chain of exceptions is shown
