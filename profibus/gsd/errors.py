"""What can be wrong with a GSD, or with what is asked of one."""

from typing import NamedTuple

from specs.errors import IdentlabError


class GsdError(IdentlabError):
    """The file is broken at `line`."""

    def __init__(self, source: str, line: int, reason: str) -> None:
        super().__init__(f"{source}, line {line}: {reason}")
        self.line = line


class GsdChoiceError(IdentlabError, ValueError):
    """The GSD does not allow these modules, parameter values or bus settings."""


class GsdWarning(NamedTuple):
    """A slip in the file, and what was made of it."""

    line: int
    text: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.text}"
