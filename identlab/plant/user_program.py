"""A user's program for `identlab run`: a Python file with `scan(plant)`, and maybe `setup`."""

import inspect
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from identlab.plant import user_code
from identlab.plant.bare import BarePlant
from stack.errors import FileError


class UserProgram:
    """Raises FileError if the file is no such program, and UserCodeError if it raises."""

    def __init__(self, path: Path) -> None:
        self._path = path
        names = self.names = vars(user_code.load(path))
        if "scan" not in names:
            hint = user_code.suggest("scan", filter(lambda name: callable(names[name]), names))
            near = f", only {hint.removeprefix('did you mean ').rstrip('?')}" if hint else ""
            raise FileError(
                f"{path} has no function scan{near}: "
                "write 'def scan(plant):', which is called once per scan"
            )
        self.scan = self._function("scan", names["scan"])
        self.setup = self._function("setup", names.get("setup", lambda plant: None))

    @contextmanager
    def blaming(self, when: Callable[[], str]) -> Iterator[None]:
        """Around whole scans, as they also run what the program gave to `plant.at`."""
        try:
            yield
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            place = user_code.locate(traceback.walk_tb(error.__traceback__))
            if not place and isinstance(error, FileError | BrokenPipeError):
                raise  # the trace or the output cannot be written
            text = f"{'' if place else f'{self._path}: '}{user_code.describe(error)} ({when()})"
            raise user_code.UserCodeError(text) from error

    def _function(self, name: str, function: object) -> Callable[[BarePlant], object]:
        # These would be called without complaint, and never run.
        idlers = (
            inspect.isgeneratorfunction,
            inspect.iscoroutinefunction,
            inspect.isasyncgenfunction,
        )
        if callable(function) and _takes_one(function) and not any(f(function) for f in idlers):
            return function
        raise FileError(
            f"{user_code.definition(function) or self._path}: {name} has to be a plain function "
            f"of one argument: write 'def {name}(plant):', without async or yield"
        )


def _takes_one(function: Callable[..., object]) -> bool:
    try:
        inspect.signature(function).bind(None)
    except (TypeError, ValueError):
        return False
    return True
