"""The block that is checked. This is one in Python; st/ has the same for Structured Text."""

from collections.abc import Callable, Sequence
from typing import Any

from identlab.checks.block.finding import RAISES, Finding
from identlab.checks.block.guard import Guard
from identlab.checks.block.kind import pin_value
from identlab.checks.block.pins import Pins, never_written
from identlab.checks.block.scenario import Limits
from identlab.plant import user_code

Block = Callable[[Any], object]
Factory = Callable[[], Block]


class Subject:
    """A run makes its blocks here, and asks how to speak of them."""

    shown: Sequence[str] = ()  # the names of further columns in the table

    def __init__(self, limits: Limits | None = None, *, cores: bool = False) -> None:
        self.limits = limits or Limits()
        self.cores = cores  # its serial module runs 3964R

    def make(self, guard: Guard, *, is_second: bool = False) -> Callable[[Pins], object]:
        """A new block. It and this raise a Finding if the user's code fails."""
        raise NotImplementedError

    def values(self) -> tuple[str, ...]:
        """For the columns in `shown`, after a scan."""
        return ()

    def lacking(self, pins: Pins, *names: str) -> str:
        """A further sentence, if the block has never written these pins."""
        return ""

    def speak(self, text: str) -> str:
        """With the user's own names for the pins."""
        return text

    def name_of(self, pin: str) -> str:
        return pin

    def blame(self, parts: Sequence[str], replay: Callable[[], object]) -> list[str]:
        """The line that has changed one of these outputs last, in the run that `replay` makes."""
        return []

    def introduction(self) -> list[str]:
        fixed = self.limits.fixed
        return [f"{pin} is fixed at {pin_value(pin, value)}" for pin, value in fixed.items()]

    def afterword(self) -> list[str]:
        return []


class PythonSubject(Subject):
    def __init__(
        self, factory: Factory, limits: Limits | None = None, *, cores: bool = False
    ) -> None:
        super().__init__(limits, cores=cores)
        self.limits.lacks.update(["sent"] * cores)  # only a module's own calls tell that
        self._factory = factory
        self._block: object = factory

    def make(self, guard: Guard, *, is_second: bool = False) -> Callable[[Pins], object]:
        try:
            block = self._block = guard.call(self._factory)
        except BaseException as error:
            text = _describe(error, self._factory)
            raise Finding(f"{text} (when the block was made, with no arguments)", RAISES) from None
        if not callable(block):
            place = user_code.definition(self._factory) or "The block"
            text = f"{place}: it makes a {type(block).__name__}, which has no __call__(self, pins)"
            raise Finding(text, RAISES)

        def call(pins: Pins) -> None:
            try:
                guard.call(block, pins)
            except BaseException as error:
                raise Finding(_describe(error, block), RAISES) from None
            if (size := len(vars(pins).get("outputs", bytes(16)))) != 16:
                text = f"outputs now has {size} bytes, not 16: write by index or slice"
                raise Finding(f"{user_code.definition(block)}: {text}", RAISES)

        return call

    def lacking(self, pins: Pins, *names: str) -> str:
        lacking = [f"pins.{name}" for name in never_written(pins) if name in names]
        place = user_code.definition(self._block)
        return f". The block ({place}) has never written {' or '.join(lacking)}" if lacking else ""


def _describe(error: BaseException, culprit: object) -> str:
    text = user_code.describe(error)
    if text.startswith(type(error).__name__):  # it was raised before any line of the user's ran
        return f"{user_code.definition(culprit) or 'The block'}: {text}"
    return text
