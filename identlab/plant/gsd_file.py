"""GSD files on disk."""

from importlib.resources.abc import Traversable
from pathlib import Path

from profibus.gsd import Gsd, parse_gsd
from stack.errors import FileError
from stack.text_files import read_text

MAX_BYTES = 16 * 1024 * 1024


def load_gsd(path: str | Path) -> Gsd:
    """Raises FileError, or GsdError with the number of the line."""
    return parse_gsd(read_text(path, max_bytes=MAX_BYTES, any_code_page=True), str(path))


def copy_gsd(source: Traversable, path: str | Path) -> None:
    """Write a GSD of ours to a new file, as engineering tools read it. Raises FileError."""
    try:
        with Path(path).open("x", encoding="ascii", newline="\r\n") as file:
            file.write(source.read_text("ascii"))
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror}; try another name") from error
