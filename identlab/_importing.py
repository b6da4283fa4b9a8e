"""Public names that are imported on first use, so that nobody pays for what they do not use."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any


@contextmanager
def naming_namesakes() -> Iterator[None]:
    """Around imports, which fail if a file of the user's hides one of our packages."""
    try:
        yield
    except (ImportError, AttributeError):
        from pathlib import Path
        from runpy import run_path

        run_path(str(Path(__file__).parents[1] / "specs" / "namesakes.py"), run_name="__main__")
        raise


def on_first_use(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """The `__getattr__` of a package, given the module in which each of its names is at home."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        with naming_namesakes():
            home = import_module(homes[name])
            return home if home.__name__ == f"{package}.{name}" else getattr(home, name)

    return find
