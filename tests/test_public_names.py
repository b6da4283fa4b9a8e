"""What is public stays. To add to it, run `python -m tests.test_public_names`."""

import inspect
import re
from enum import Enum
from importlib import import_module
from pathlib import Path

import pytest
from typer.main import get_command

from identlab import Plant
from identlab.cli import app_of, verbs

ROOT = Path(__file__).parent.parent
PINNED = Path(__file__).with_name("public_names.txt")
MODULES = ("identlab", "identlab.testing", "identlab.vectors", "fb_blocks")
EXPORTS = [(module, name) for module in MODULES for name in import_module(module).__all__]


def arguments(function):
    signature = inspect.signature(function)
    plain = [
        each.replace(annotation=each.empty)
        for each in signature.parameters.values()
        if each.name != "self"
    ]
    return str(inspect.Signature(plain))


def python_lines():
    for module, name in EXPORTS:
        thing = getattr(import_module(module), name)
        line = f"{module}.{name}"
        if isinstance(thing, type) and issubclass(thing, Enum):
            yield from (f"{line}.{member.name} = {member.value!r}" for member in thing)
        elif (isinstance(thing, type) and issubclass(thing, Exception)) or name == "K1Channel":
            yield line
        elif isinstance(thing, type) and any("__call__" in vars(base) for base in thing.__mro__):
            yield f"{line}{arguments(thing)}{arguments(thing.__call__)}"
        else:
            yield f"{line}{arguments(thing) if callable(thing) else ''}"
    for name, member in inspect.getmembers(Plant):
        if not name.startswith("_"):
            yield f"identlab.Plant.{name}{arguments(member) if callable(member) else ''}"


def command_lines(path, command):
    if hasattr(command, "commands"):
        for name, each in command.commands.items():
            yield from command_lines(f"{path} {name}", each)
        return
    words = (word for each in command.params for word in (*each.opts, *each.secondary_opts))
    yield " ".join([path, *(word if word[0] == "-" else word.upper() for word in words)])


def listing():
    lines = list(python_lines())
    for verb in verbs():
        app = app_of(verb)
        lines += command_lines(f"identlab {verb}", get_command(app))
    return lines


def test_the_public_names_are_the_pinned_ones():
    assert listing() == PINNED.read_text("utf-8").splitlines()


@pytest.mark.parametrize("package", ["specs", "stack", "profibus"])
def test_the_lower_layers_export_nothing(package):
    assert not hasattr(import_module(package), "__all__")


def test_every_export_is_documented():
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert [name for _, name in EXPORTS if not re.search(rf"`[\w.]*\b{name}\b", manual)] == []


def test_the_manual_and_the_examples_import_only_what_is_public():
    files = [ROOT / "README.md", *(ROOT / "docs").glob("*.md"), *(ROOT / "examples").glob("*.py")]
    ours = r"^from ((?:identlab|fb_blocks|specs|stack|profibus)[\w.]*) import ([\w, ]+)"
    imports = {
        (module, name.strip())
        for file in files
        for module, names in re.findall(ours, file.read_text("utf-8"), re.M)
        for name in names.split(",")
    }
    assert imports
    assert imports <= set(EXPORTS)


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in listing()), "utf-8")
