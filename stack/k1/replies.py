"""Which lines can answer a K1 command. It goes by their form, and never by their wording."""

import re

from specs.k1 import Request, Response
from specs.k1_tables import ANTENNA_ERRORS, COMMANDS, PARAMETERS, ErrorCode

# TOR 5
_LISTED = re.compile(f"({'|'.join(PARAMETERS)}) ([0-9]{{1,3}})")


def listed_parameter(line: Response) -> tuple[str, int] | None:
    """The name and value in one line of VS."""
    match = _LISTED.fullmatch(line.text)
    if match is None or int(match[2]) not in PARAMETERS[match[1]].values:
        return None
    return match[1], int(match[2])


def is_number(line: Response) -> bool:
    return line.text.isdigit() and len(line.text) <= 3


class Expectation:
    """What one command can get back, errors aside."""

    def __init__(self, command: Request) -> None:
        self.name, self.argument = command.name.upper(), command.argument
        self.is_parameter = self.name in PARAMETERS
        self.restarts = self.name in ("RST", "INIT")
        self.may_get_number = self.name not in ("", *COMMANDS)
        self.only_asks = self.argument is None and (self.is_parameter or self.name in ("VER", "VS"))

    def fits(self, line: Response) -> bool:
        text = line.text
        if line.is_result:
            return self.name == "GT"
        if line.error is not None:  # DIAG reports even success as an error
            return self.name == "DIAG" and line.error in (ErrorCode.ALL_WELL, *ANTENNA_ERRORS)
        if self.is_parameter:
            wanted = text if self.argument is None else self.argument.strip()
            is_value = is_number(line) and int(text) in PARAMETERS[self.name].values
            return is_value and wanted.lstrip("0") == text.lstrip("0")
        if self.name in ("GT", "") or (self.restarts and not text):
            return not text
        if self.name == "VSAVE":
            return text.lower() == "ok"
        hex_digits = len(re.findall("[0-9A-FX]", text))
        is_damaged_result = hex_digits >= 8 and len(text) - hex_digits <= 3
        is_text = text and not is_damaged_result and (self.may_get_number or not is_number(line))
        return bool(is_text) and self.name != "DIAG"
