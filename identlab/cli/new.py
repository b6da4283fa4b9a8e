"""`identlab new`"""

from pathlib import Path
from string import Template
from typing import Annotated

import typer

from identlab import catalogue
from identlab.cli.folders import write_new
from identlab.cli.st_options import DialectOfNewFiles
from identlab.kit.verbs import new_app
from specs.text import listed, printable

app = new_app()

_NEXT = """In that folder, try:

    identlab run plant.toml program.py --for 6s
    identlab check block my_block.py:MyMailbox
    pytest
"""
_NEXT_IN_ST = """In that folder, try:

    identlab run plant.toml . --pou Gate --show Gate.lastTag --for 2s --dialect {0}
    identlab check block .:IdMailbox --dialect {0}
    pytest
"""
_MAPPINGS = {
    "tia": "\nhardware_id = 269",
    "step7": "\ninputs_at = 256\noutputs_at = 256",
    "iec": '\ninputs_at = "Gate.station.inputs"\noutputs_at = "Gate.station.outputs"',
}


@app.command(context_settings=app.info.context_settings)
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if it is missing.")],
    dialect: DialectOfNewFiles = None,
) -> None:
    """Write a small project to start from: a plant file, a block, a program and a test.

    It is in Python, or with --dialect in Structured Text. No file is ever overwritten.
    """
    files = dict(sorted((_in_st(dialect) if dialect else _read("python")).items()))
    write_new(folder, files)
    print(printable(f"Wrote {listed(files, 'and')} in {folder}"))
    print(_NEXT_IN_ST.format(dialect) if dialect else _NEXT, end="")


def _read(language: str) -> dict[str, str]:
    sources = (each for each in catalogue.projects()[language].iterdir() if each.is_file())
    return {each.name: each.read_text("utf-8") for each in sources}


def _in_st(dialect: str) -> dict[str, str]:
    """The program, with the examples and blocks of ours that it uses."""
    from identlab.st.export import Pou, examples_for, files_for, in_order

    files = _read("st")
    program = Pou.of(files.pop("Gate.st"))
    types = {each.type for each in program.variables.values()}
    blocks = in_order([*(each for each in examples_for(dialect) if each.name in types), program])
    values = {"dialect": dialect, "mapping": _MAPPINGS.get(dialect, "")}
    files = {name: Template(text).substitute(values) for name, text in files.items()}
    return files | files_for(dialect, blocks, "Gate")
