"""The one way in for tables. A layout is a function that gives a Sheet, or None."""

from pathlib import Path

from identlab.checks.recording.layouts import codesys, plain, trends, twincat
from identlab.checks.recording.sheet import Sheet
from stack.text_files import Lines

MAX_BYTES = 100_000_000

_LAYOUTS = (twincat.scope, codesys.as_csv, codesys.as_xml, trends.rockwell, trends.iba, trends.tia)


def read_sheet(path: str | Path) -> Sheet:
    """Raises FileError."""
    file = Lines(path, max_bytes=MAX_BYTES)
    return next(filter(None, (layout(file) for layout in _LAYOUTS)), None) or plain.table(file)
