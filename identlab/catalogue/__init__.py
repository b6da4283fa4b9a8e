"""The readers: ours, and those of other installed packages. docs/adding-a-reader.md explains it.

A reader is a package whose modules have fixed names, and it has those that it needs. Each module
is imported when something asks for it, so that `identlab --help` loads none.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from importlib.resources.abc import Traversable

    from typer import Typer

    from identlab.checks.block.kind import BlockKind
    from identlab.checks.device.kinds import DeviceKind
    from identlab.decoding.decoder import Decoder
    from identlab.kit.program import Program
    from identlab.kit.stage import Scene
    from identlab.kit.tables import ReaderTable
    from identlab.vectors.files import Vector

ENTRY_POINTS = "identlab.readers"
_OURS = {name: f"identlab.readers.{name}" for name in ("k1", "easyident", "cis3a", "dp_slave")}


def verbs() -> dict[str, str]:
    """The readers that have commands of their own, each with its line for `--help`."""
    return {
        name: getattr(import_module(package), "SUMMARY", "")
        for name, package in _packages().items()
        if find_spec(f"{package}.commands")
    }


def commands(verb: str) -> Typer:
    app: Typer = import_module(f"{_packages()[verb]}.commands").app
    return app


def tables() -> dict[str, type[ReaderTable]]:
    """By the `type` in a plant file."""
    return _gather("table", "TABLES")


def servers() -> dict[str, Callable[..., None]]:
    return _gather("serve", "SERVERS")


def decoders() -> dict[str, type[Decoder]]:
    """By protocol."""
    return _gather("decoder", "DECODERS")


def device_checks() -> dict[str, DeviceKind]:
    return _gather("cases", "DEVICES")


def block_checks() -> dict[str, BlockKind]:
    """By the name that `check block --reader` takes."""
    return _gather("block_cases", "BLOCKS")


def programs() -> dict[type, Program]:
    """What `identlab run` does by itself, by the class of the reader."""
    return _gather("program", "PROGRAMS")


def gsd_files() -> dict[str, Traversable]:
    """Those of simulated devices."""
    return _gather("wiring", "GSD_FILES", optional=True)


def vector_sources() -> dict[str, Callable[[], Iterable[Vector]]]:
    return _gather("vectors", "SUITES")


def scenes() -> dict[str, Scene]:
    return _gather("demo", "SCENES")


def projects() -> dict[str, Traversable]:
    """The folders that `identlab new` copies, by the language of their block."""
    return _gather("demo", "PROJECTS", optional=True)


@cache
def _packages() -> dict[str, str]:
    packages = dict(_OURS)
    for entry in sorted(metadata.entry_points(group=ENTRY_POINTS), key=lambda each: each.name):
        if entry.name in packages:
            _warn(entry.value, f"another reader is named {entry.name}")
        elif (module := _import(entry.value)) and not hasattr(module, "__path__"):
            _warn(entry.value, "it is a single file, and a reader is a package")
        elif module:
            packages[entry.name] = entry.value
    return packages


@cache
def _gather(part: str, name: str, *, optional: bool = False) -> dict[Any, Any]:
    """The dictionaries called `name` in the modules called `part`, as one."""
    found: dict[Any, Any] = {}
    for module in _modules(part):
        offered = getattr(module, name, {} if optional else None)
        if not isinstance(offered, dict):
            _warn(module.__name__, f"it has no dictionary {name}")
        elif taken := [str(key) for key in offered if key in found]:
            _warn(module.__name__, f"another reader has {', '.join(taken)} in its {name}")
        else:
            found |= offered
    return found


def _modules(part: str) -> Iterator[ModuleType]:
    for package in _packages().values():
        if find_spec(f"{package}.{part}") and (module := _import(f"{package}.{part}")):
            yield module


def _import(name: str) -> ModuleType | None:
    """One package that is broken must not put the other readers out of use."""
    try:
        return import_module(name)
    except Exception as error:
        if name.startswith("identlab.readers."):
            raise
        _warn(name, f"{type(error).__name__}: {error}")
        return None


def _warn(module: str, cause: str) -> None:
    import logging

    from specs.text import printable

    text = f"identlab: {module} is left out, because of this: {cause}. Fix it, or uninstall it"
    logging.getLogger("identlab").warning(printable(text))
