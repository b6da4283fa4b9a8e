"""How the demo prints."""

from collections.abc import Callable
from typing import NamedTuple

from rich.console import Console
from rich.text import Text

from fb_blocks.behaviour import Block
from identlab.plant.bare import BarePlant
from specs.status import Failure


class Stage:
    def __init__(self) -> None:
        self._console = Console(highlight=False, markup=False, soft_wrap=True)

    def heading(self, text: str) -> None:
        self._console.print(f"\n{text}", style="bold")

    def say(self, text: str | Text) -> None:
        self._console.print(text)

    def event(self, plant: BarePlant, text: str) -> None:
        self.say(f"{plant.now_ms:6} ms  {text}")


def succeeded(block: Block) -> None:
    """A demo that went wrong must not look as if it had worked."""
    if block.error:
        raise Failure(block.status, block.message)


class Scene(NamedTuple):
    """All that a scene prints comes from a run."""

    play: Callable[[Stage, BarePlant], None]
    on_profibus: bool = False
