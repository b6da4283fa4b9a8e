"""What `identlab run` does without a program: each reader's own, for all of a plant's readers."""

from collections.abc import Callable

from identlab import catalogue
from identlab.kit.program import Event, Log, Part, RestingPart
from identlab.plant.bare import BarePlant
from stack.units import NEVER


class DefaultProgram:
    """Call it once per scan, and `finish` at the end."""

    def __init__(self, plant: BarePlant, tell: Callable[[Event], None]) -> None:
        self._plant = plant
        self._logs = [Log(plant, reader, tell) for reader in plant.readers.values()]
        self._parts: list[Part] = []
        programs = catalogue.programs()
        for kind in dict.fromkeys(type(log.reader) for log in self._logs):
            logs = [log for log in self._logs if type(log.reader) is kind]
            if kind in programs:
                self._parts += programs[kind](plant, logs)
                continue
            for log in logs:
                tell(Event(plant.now_ms, log.reader.name, message="is not read: give a program"))

    def __call__(self) -> None:
        for part in self._parts:
            next(part.work)

    def rests_until(self) -> int:
        until = NEVER if len(self._parts) == len(self._logs) else 0
        for part in self._parts:
            until = min(until, part.rests_until() if isinstance(part, RestingPart) else 0)
        return until

    @property
    def never_worked(self) -> list[str]:
        """The readers that have given nothing but errors."""
        return [log.reader.name for log in self._logs if log.failing and not log.has_worked]

    def finish(self) -> None:
        """Leave each real reader as it was found."""
        undoing = [part.undo for part in self._parts if part.undo]
        while undoing:
            undoing = [steps for steps in undoing if next(steps, True) is None]
            self._plant.scan()
