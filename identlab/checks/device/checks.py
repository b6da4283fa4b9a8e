"""A rule of a manual as a function, and the ways in which it can end."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

P = TypeVar("P")

Body = Callable[[P], str | None]
"""Raises Mismatch or Skip. A text that it returns is information, in place of a pass."""


class Mismatch(Exception):
    def __init__(self, expected: str, actual: str, hint: str = "") -> None:
        super().__init__(f"expected {expected}, got {actual}")
        self.expected, self.actual, self.hint = expected, actual, hint


class Skip(Exception):
    """The check cannot run here. Its text says why, and what would let it."""


@dataclass(frozen=True)
class Check:
    id: str
    title: str
    body: Body[Any]
    writes: bool = False  # it may change what lasts, or switch a relay
    assumed: bool = False  # no manual says so, so it cannot fail


class Suite(Generic[P]):
    """The checks of one manual. `P` is the probe that they take."""

    def __init__(self, manual: str) -> None:
        self.checks: list[Check] = []
        self._manual = manual

    def check(
        self, clause: str, title: str, *, writes: bool = False, assumed: bool = False
    ) -> Callable[[Body[P]], Body[P]]:
        def add(body: Body[P]) -> Body[P]:
            self.checks.append(Check(f"{self._manual}/{clause}", title, body, writes, assumed))
            return body

        return add


def select(checks: Sequence[Check], beginnings: Iterable[str]) -> list[Check]:
    """Those whose ids begin so, or all if nothing is named. Raises ValueError."""
    chosen: set[str] = set()
    for typed in beginnings:
        beginning = typed.strip().lower()
        ids = [check.id for check in checks if check.id.lower().startswith(beginning)]
        if not ids:
            raise ValueError(f"no case begins with {typed!r}: --list shows them")
        # 4.1 is a clause of its own, and does not mean 4.10 to 4.19.
        whole = [each for each in ids if not each[len(beginning) :][:1].isdigit()]
        chosen.update(whole if whole and beginning[-1:].isdigit() else ids)
    return [check for check in checks if check.id in chosen or not chosen]
