"""The points that a manual leaves open, as options of a simulator. docs/quirks.md lists them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

from identlab.plant.user_code import suggest

RANDOM = "random"
_LONGEST_TEXT = 200

Quirks = str | Mapping[str, str | int]
"""Values by name, or the word "random" for all of them."""


@dataclass(frozen=True)
class Quirk:
    """`draws` are what a seed chooses from, and the first of them is the default."""

    draws: Sequence[str] | Sequence[int]
    numbers: range | None = None  # what else it may be set to
    is_free_text: bool = False
    is_shared: bool = False  # a seed gives all devices of a plant the same

    def check(self, name: str, value: object) -> str | int:
        if self.numbers is not None:
            number = int(value) if isinstance(value, str) and value[:9].isdecimal() else value
            if type(number) is int and number in self.numbers:
                return number
            allowed = f"a whole number from {self.numbers[0]} to {self.numbers[-1]}"
        elif self.is_free_text:
            is_text = isinstance(value, str) and value.isascii() and value.isprintable()
            if is_text and len(str(value)) <= _LONGEST_TEXT:
                return str(value)
            allowed = f"ASCII text of up to {_LONGEST_TEXT} characters"
        else:
            choices = {str(each): each for each in self.draws}
            if (word := str(value).strip().lower()) in choices:
                return choices[word]
            allowed = f"one of {', '.join(choices)}"
        raise ValueError(f"the quirk {name} is {allowed}, not {ascii(value)[:40]}")


def timing(*draws_ms: int) -> dict[str, Quirk]:
    """Those of every device that answers commands."""
    delay = Quirk((0, 0, 0, *draws_ms), range(60_001))
    return {"answer_ms": delay, "jitter_ms": delay, "when_busy": Quirk(("queue", "lose"))}


def choose(known: Mapping[str, Quirk], given: Quirks, seed: str, plant_seed: int) -> dict[str, Any]:
    """The checked values of the quirks that `given` names. Raises ValueError."""
    if is_random(given):
        given = dict.fromkeys(known, RANDOM)
    if not isinstance(given, Mapping):
        raise ValueError(f'quirks are "{RANDOM}", or values by name, not {ascii(given)[:40]}')
    chosen = {}
    for name, value in given.items():
        if name not in known:
            remedy = suggest(str(name)[:40], known) or f"it has {', '.join(known) or 'none'}"
            raise ValueError(f"this device has no quirk {ascii(name)[:40]}; {remedy}")
        quirk = known[name]
        if is_random(value):
            draws: Sequence[Any] = quirk.draws
            value = Random(f"{plant_seed if quirk.is_shared else seed}/{name}").choice(draws)
        chosen[name] = quirk.check(name, value)
    return chosen


def is_random(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == RANDOM
