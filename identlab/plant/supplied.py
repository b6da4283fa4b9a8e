"""Python files among the sources of a program in Structured Text."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from identlab.plant import user_code
from stack.errors import FileError


def split_sources(paths: Iterable[Path]) -> tuple[list[Path], dict[str, Callable[..., Any]]]:
    """The files of Structured Text, and the functions that the Python files define."""
    sources = []
    functions: dict[str, Callable[..., Any]] = {}
    for path in paths:
        if path.suffix.lower() != ".py":
            sources.append(path)
            continue
        module = user_code.load(path)
        functions |= {
            name: each
            for name, each in vars(module).items()
            if inspect.isfunction(each) and each.__module__ == module.__name__
        }
    if not sources:
        raise FileError("name a file or folder with Structured Text too")
    return sources, functions
