"""GSD files on disk."""

from importlib import resources
from pathlib import Path

from profibus.gsd import Gsd, parse_gsd
from stack.errors import FileError
from stack.text_files import read_text

MAX_BYTES = 16 * 1024 * 1024


def load_gsd(path: str | Path) -> Gsd:
    """Raises FileError, or GsdError with the number of the line."""
    return parse_gsd(read_text(path, max_bytes=MAX_BYTES, any_code_page=True), str(path))


def k1_pfb_gsd_text() -> str:
    """The GSD of the simulated K1/PFB. It is not the vendor's."""
    return (resources.files("specs") / "data" / "IDLB1234.gsd").read_text("ascii")


def save_k1_pfb_gsd(path: str | Path) -> None:
    """Write it to a new file, in the form that engineering tools read. Raises FileError."""
    try:
        with Path(path).open("x", encoding="ascii", newline="\r\n") as file:
            file.write(k1_pfb_gsd_text())
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror}; try another name") from error
