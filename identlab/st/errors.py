"""Places in the user's files, and what goes wrong there."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from specs.errors import IdentlabError
from specs.text import printable

_LONGEST_SHOWN = 160  # characters of a line


@dataclass(frozen=True, eq=False)
class Text:
    """A piece of Structured Text. A plain file is one piece, and an XML file has many."""

    file: str
    content: str
    first_line: int = 1  # in the file
    part: str = ""  # as an editor names it that counts its lines from 1
    is_ours: bool = False  # of the library, so a fault in it is shown at its caller


class Site(NamedTuple):
    text: Text
    row: int = 0  # in the text, from 0

    @property
    def line(self) -> int:
        return self.text.first_line + self.row

    @property
    def code(self) -> str:
        rows = self.text.content.split("\n", self.row + 1)
        code = " ".join(rows[self.row].split()) if self.row < len(rows) else ""
        return printable(code[:_LONGEST_SHOWN]) + "..." * (len(code) > _LONGEST_SHOWN)

    def __str__(self) -> str:
        return f"{self.text.file}:{self.line}"


class Located(Exception):
    """A message about one line of a source."""

    def __init__(self, site: Site, message: str) -> None:
        part = f" (line {site.row + 1} of {site.text.part})" if site.text.part else ""
        self.file, self.line, self.code = site.text.file, site.line, site.code
        self.message = printable(message + part)
        shown = f" | {self.code}" if self.code else ""
        super().__init__(f"{printable(str(site))}: {self.message}{shown}")
        self._origin = site, message

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), self._origin  # so that it can come back from another process


class SourceError(Located, IdentlabError):
    """The code cannot be compiled."""


class RunFault(Located, IdentlabError):
    """The running code has done what a PLC hides, or stops on."""


class DialectWarning(Located, UserWarning):
    """The run depends on a point where we are not sure what the PLC does."""


class Fault(Exception):
    """Raised at run time, where the line is not known. The CPU makes a RunFault of it."""


def nearest(word: str, known: Iterable[str]) -> str:
    """`; did you mean ...?`, or nothing."""
    spellings = {each.upper(): each for each in known}
    matches = difflib.get_close_matches(word[:100].upper(), spellings, n=1, cutoff=0.75)
    return f"; did you mean {spellings[matches[0]]}?" if matches else ""
