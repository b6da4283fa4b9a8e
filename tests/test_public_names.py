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
from tests.support import TEMPLATE_FILE

ROOT = Path(__file__).parent.parent
PINNED = Path(__file__).with_name("public_names.txt")
SCHEMA_MODULES = [
    f"specs.{name}"
    for name in ["fdl", "dp", "mailbox", "k1", "easyident", "em4100", "p3964", "cis3a"]
]
MODULES = (
    *("identlab", "identlab.st", "identlab.testing", "identlab.vectors", "fb_blocks"),
    *("identlab.kit", "profibus", "stack", "specs", "specs.schema", *SCHEMA_MODULES),
)
# What a subclass writes or calls, and what drives a machine.
MEMBERS = {
    "fb_blocks.ExecuteBlock": "job clear_results clean_up wait take_turn run_job now_ms",
    "fb_blocks.EnableBlock": "work clear_results clean_up wait take_turn run_job now_ms",
    "identlab.kit.Decoder": "next_item",
    "identlab.kit.Device": "on_action on_power_off on_power_on states record after",
    "identlab.kit.Lasting": "begin end",
    "identlab.kit.Log": "read works fails",
    "identlab.kit.Probe": "line_settings find save validate restore judge equal",
    "identlab.kit.ReaderTable": "add_to",
    "identlab.kit.Server": "bench serve",
    "identlab.kit.Suite": "check",
    "identlab.kit.Uart": "send clear",
    "profibus.BusParameters": "standard for_port",
    "profibus.DpMaster": "add_station",
    "profibus.MailboxHost": "send read write withdraw go_offline",
    "profibus.MailboxReader": "send read_inputs write_outputs restart",
    "profibus.Responder": "add",
    "stack.Machine": "receive poll wake line_lost line_restored",
    "stack.P3964": "send withdraw",
    "specs.schema.Schema": "parse build",
    "specs.mailbox.Request": "of fragment",
    "specs.mailbox.Response": "of fragment data_flag",
    "specs.k1.Request": "of",
    "specs.k1.Response": "tag is_no_read",
    "specs.easyident.Request": "of fields",
    "specs.easyident.Response": "of fields",
}
# Users get these from us, or derive from them, and never call them with these arguments.
OPAQUE = ("K1Channel", "BarePlant", "Bench", "Lasting", "Log", "Probe", "ReaderTable", "Server")
PRIVATE_FIELDS = {"Item": ("has_image", "turn")}
EXPORTS = [(module, name) for module in MODULES for name in import_module(module).__all__]


def arguments(function):
    signature = inspect.signature(function)
    plain = [
        each.replace(annotation=each.empty)
        for each in signature.parameters.values()
        if each.name not in ("self", *PRIVATE_FIELDS.get(function.__name__, ()))
    ]
    return re.sub(r"<function .*?>(?=[,)])", "...", str(inspect.Signature(plain)))


def python_lines():
    for module, name in EXPORTS:
        thing = getattr(import_module(module), name)
        line = f"{module}.{name}"
        if isinstance(thing, type) and issubclass(thing, Enum):
            yield from (f"{line}.{member.name} = {member.value!r}" for member in thing)
        elif (isinstance(thing, type) and issubclass(thing, Exception)) or name in OPAQUE:
            yield line
        elif isinstance(thing, type) and any("__call__" in vars(base) for base in thing.__mro__):
            yield f"{line}{arguments(thing)}{arguments(thing.__call__)}"
        else:
            is_called = inspect.isclass(thing) or inspect.isfunction(thing)
            yield f"{line}{arguments(thing) if is_called else ''}"
        for each in MEMBERS.get(line, "").split():
            member = getattr(thing, each)
            yield f"{line}.{each}{arguments(member) if callable(member) else ''}"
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


@pytest.mark.parametrize("module", SCHEMA_MODULES)
def test_the_schema_modules_share_their_words(module):
    names = set(import_module(module).__all__)
    directed = {"decode_request", "encode_request", "decode_response", "encode_response"}
    codecs = {name for name in names if name.startswith(("decode", "encode"))}
    assert codecs in ({"decode", "encode"}, directed)
    assert ({"Request", "Response"} <= names) == (codecs == directed)
    assert "ParseError" in names


def test_every_export_is_documented():
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert [name for _, name in EXPORTS if not re.search(rf"`[\w.]*\b{name}\b", manual)] == []


def test_the_manual_and_the_examples_import_only_what_is_public():
    files = [ROOT / "README.md", *(ROOT / "docs").glob("*.md"), *ROOT.glob("examples/**/*.py")]
    files += TEMPLATE_FILE.parent.glob("*.py")
    ours = r"^from ((?:identlab|fb_blocks|specs|stack|profibus)[\w.]*) import ([\w, ]+)"
    imports = {
        (module, name.strip())
        for file in files
        for module, names in re.findall(ours, file.read_text("utf-8"), re.M)
        for name in names.split(",")
    }
    assert imports
    assert imports - {tuple(module.split(".")) for module in SCHEMA_MODULES} <= set(EXPORTS)


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in listing()), "utf-8")
