"""Writes the files of `new` and `st export`."""

import os
from contextlib import suppress
from pathlib import Path

from specs.text import listed
from stack.errors import FileError


def write_new(folder: Path, files: dict[str, str]) -> None:
    """All of them, or none. No file is ever overwritten."""
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise FileError(f"{folder} has {listed(taken, 'and')} already: name another folder")
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            with (folder / name).open("x", encoding="utf-8", newline=_newline(name)) as file:
                written.append(folder / name)
                file.write(text)
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        cause = "it is a file" if folder.is_file() else error.strerror
        raise FileError(f"cannot write in {folder}: {cause}; name another folder") from error


def _newline(name: str) -> str | None:
    """Siemens' tools run on Windows only, wherever their files were made."""
    return "\r\n" if name.endswith((".scl", ".sdf")) else None
