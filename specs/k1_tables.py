"""The ARE K1's commands, parameters, errors and firmwares (command manual V1.5, chapter 6)."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import IntEnum

COMMANDS = {
    "DIAG": "test the antenna",
    "GT": "read a tag",
    "INIT": "restart with the factory parameters",
    "RST": "restart with the current parameters",
    "VER": "show the firmware version",
    "VS": "list the parameters",
    "VSAVE": "store the current parameters in the EEPROM",
}


@dataclass(frozen=True)
class Parameter:
    values: range
    default: int
    meaning: str


# In the order of the simulator's VS list. The manual fixes only the first three.
PARAMETERS = {
    "EC": Parameter(range(2), 0, "echo: 0 off, 1 on"),
    "BD": Parameter(range(4), 2, "baud rate after RST: 0 4800, 1 9600, 2 19200, 3 38400"),
    "MD": Parameter(range(3), 2, "mode: 0 continuous, 1 trigger input, 2 on GT"),
    "ALGO": Parameter(range(1, 3), 1, "tag type: 1 trovan, 2 PSK"),
    "CID": Parameter(range(2), 0, "1 suppresses a tag that was also the last one read"),
    "CN": Parameter(range(3), 0, "NoRead: 0 as a number, 1 suppressed, 2 as error #09"),
    "NID": Parameter(range(2), 1, "1 wants two equal readings in a row"),
    "NRD": Parameter(range(3), 1, "telegrams in a reading: 0 one, 1 two, 2 four"),
    "PM": Parameter(range(2), 0, "1 puts a checksum on every line"),
    "QN1": Parameter(range(3), 2, "NoRead output: 0 off, 1 on, 2 by the last result"),
    "QR1": Parameter(range(3), 2, "read output: 0 off, 1 on, 2 by the last result"),
    "RNR": Parameter(range(100), 0, "reader number in front of every line; 0 for none"),
    "TOR": Parameter(range(256), 5, "how long GT tries, in units of 100 ms"),
}

BAUD_RATES = (4800, 9600, 19200, 38400)  # by BD
DEFAULT_BAUD = BAUD_RATES[PARAMETERS["BD"].default]
NO_READ = {1: "F" * 10, 2: "X" * 10}  # by ALGO
TOR_UNIT_MS = 100


class Mode(IntEnum):
    CONTINUOUS = 0
    TRIGGERED = 1
    ON_COMMAND = 2


class ErrorCode(IntEnum):
    """Error numbers are hexadecimal on the line."""

    UNKNOWN_COMMAND = 0x00
    STACK = 0x01
    BAD_VALUE = 0x02
    EEPROM = 0x03
    NOT_SUPPORTED = 0x04
    NO_READ = 0x09
    ANTENNA = 0x10
    CHECKSUM = 0x32
    ALL_WELL = 0x99  # how DIAG reports success


ANTENNA_ERRORS = range(0x10, 0x20)  # antennas 1 to 16 of a multiplexer
ERROR_TEXTS: dict[int, str] = {
    ErrorCode.UNKNOWN_COMMAND: "unknown command",
    ErrorCode.STACK: "stack overflow or underflow",
    ErrorCode.BAD_VALUE: "parameter value not allowed",
    ErrorCode.EEPROM: "EEPROM fault",
    ErrorCode.NOT_SUPPORTED: "function not supported",
    ErrorCode.NO_READ: "no tag read",
    **{code: f"fault on antenna {n}" for n, code in enumerate(ANTENNA_ERRORS, start=1)},
    ErrorCode.CHECKSUM: "wrong checksum",
    ErrorCode.ALL_WELL: "all is well",
}


@dataclass(frozen=True)
class Firmware:
    version: str
    parameters: tuple[str, ...]
    init_shows_version: bool  # with echo on; the two manuals differ in section "INIT"

    def defaults(self) -> dict[str, int]:
        return {name: PARAMETERS[name].default for name in self.parameters}


DEFAULT_FIRMWARE = "V1.5E"
FIRMWARES = {
    "V1.5E": Firmware("AEG ID - V1.5E", tuple(PARAMETERS), init_shows_version=False),
    "V1.4E": Firmware(
        "AEG ID - V1.4E", tuple(n for n in PARAMETERS if n != "PM"), init_shows_version=True
    ),
}
# What VER gives over PROFIBUS, from the worked example of the PROFIBUS manual.
PFB_VERSION = ("AEG ID - PFB V1.26", "AEG ID - A9 /PFB V1.28")

TAG = re.compile("(?!F{10})[0-9A-F]{10}")  # ten F are the NoRead


def tag_number(text: str) -> str:
    """A tag number as a user types it, in the reader's spelling. Raises ValueError."""
    if not isinstance(text, str):
        raise ValueError(f'a tag number is text, as in "001F37BD92", not {text!r}')
    tag = "".join(text.split()).upper().removeprefix("0X")
    if not TAG.fullmatch(tag):
        raise ValueError(f"{text!r} is no K1 tag number: give 10 hex digits, not all of them F")
    return tag


def parameter_name(text: str) -> str:
    """A parameter's name in the reader's spelling. Raises ValueError."""
    name = text.strip().upper()
    if name not in PARAMETERS:
        raise ValueError(f"the K1 has no parameter {text!r}; it has {', '.join(PARAMETERS)}")
    return name


def setting(text: str, value: int) -> tuple[str, int]:
    """A parameter's name and a value that it allows. Raises ValueError."""
    name = parameter_name(text)
    values = PARAMETERS[name].values
    if value not in values:
        raise ValueError(f"{name} takes {values[0]} to {values[-1]}, not {value!r}")
    return name, int(value)
