"""Which lines can answer a K1 command, and how the end of the answer shows."""

import re
from collections.abc import Sequence

from specs.k1 import Request, Response
from specs.k1_tables import COMMANDS, PARAMETERS

# TOR 5
_LISTED = re.compile("([A-Z][A-Z0-9]*) ([0-9]{1,3})")
_ALWAYS_LISTED = len(PARAMETERS) - 1  # VS has no line for RNR


def listed_parameter(answer: Response) -> tuple[str, int] | None:
    """The name and value in one line of VS."""
    match = _LISTED.fullmatch(answer.text)
    return (match[1], int(match[2])) if match else None


class Expectation:
    """What one command can get back. Anything else is damage, or belongs to another command."""

    def __init__(self, command: Request, version_lines: int) -> None:
        self.name = command.name.upper()
        self.argument = command.argument
        self._version_lines = version_lines

    @property
    def restarts(self) -> bool:
        return self.name in ("RST", "INIT") and self.argument is None

    @property
    def changes_form(self) -> bool:
        """Whether the acknowledgement may come with a checksum or without."""
        return self.restarts or (self.name == "PM" and self.argument is not None)

    @property
    def is_known(self) -> bool:
        return self.name in COMMANDS or self.name in PARAMETERS

    @property
    def is_query(self) -> bool:
        return self.name in PARAMETERS and self.argument is None

    def fits(self, answer: Response) -> bool:
        text = answer.text
        if answer.is_result:
            return self.name == "GT"
        if answer.error is not None:
            return True
        if self.is_query:
            return text.isdigit() and int(text) in PARAMETERS[self.name].values
        if self.name in PARAMETERS:
            return text.isdigit() and text.lstrip("0") == (self.argument or "").strip().lstrip("0")
        match self.name:
            case "GT" | "":
                return not text
            case "VER":
                return is_version(text)
            case "RST" | "INIT":
                return not text or is_version(text)
            case "VS":
                return listed_parameter(answer) is not None
            case "VSAVE":
                return text.lower() == "ok"
            case "DIAG":
                return False  # even success is an error number
        return True

    def is_complete(self, lines: Sequence[Response]) -> bool:
        """False where more may follow, and only the reader's silence can tell."""
        if lines[-1].error is not None or self.name in PARAMETERS:
            return True
        if self.name == "VER" or (self.restarts and lines[0].text):
            return len(lines) == self._version_lines
        if self.name == "VS":
            return len(lines) == _ALWAYS_LISTED
        return self.name in COMMANDS  # an empty command's answer looks just like its echo


def is_version(text: str) -> bool:
    return re.search(r"V[0-9]+\.[0-9]", text) is not None
