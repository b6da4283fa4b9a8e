"""`identlab new`"""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from identlab import catalogue
from identlab.kit.verbs import new_app
from specs.text import listed, printable
from stack.errors import FileError

app = new_app()

_NEXT = """In that folder, try:

    identlab run plant.toml program.py --for 6s
    identlab check block my_block.py:MyMailbox
    pytest
"""


@app.command(context_settings=app.info.context_settings)
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if it is missing.")],
) -> None:
    """Write a small project to start from: a plant file, a block, a program and a test.

    No file is ever overwritten.
    """
    sources = (each for each in catalogue.projects()["python"].iterdir() if each.is_file())
    files = dict(sorted((each.name, each.read_text("utf-8")) for each in sources))
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise FileError(f"{folder} has {listed(taken, 'and')} already: name another folder")
    _write(folder, files)
    print(printable(f"Wrote {listed(files, 'and')} in {folder}"))
    print(_NEXT, end="")


def _write(folder: Path, files: dict[str, str]) -> None:
    """All of them, or none."""
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                written.append(folder / name)
                file.write(text)
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        cause = "it is a file" if folder.is_file() else error.strerror
        raise FileError(f"cannot write in {folder}: {cause}; name another folder") from error
