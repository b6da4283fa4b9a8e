"""The one object that a raw mailbox block is called with."""

from dataclasses import dataclass, field

from fb_blocks.spelling import Spelt
from specs.mailbox import IMAGE_SIZE
from specs.text import as_bytes

_NEVER_TEXT = {"execute": "True or False", "lines": "a number", "timeout_ms": "a number"}


@dataclass
class MailboxPins(Spelt):
    """The pins of a mailbox block. They keep their values between scans."""

    # Inputs
    execute: bool = False  # a rising edge starts a job
    command: bytes = b""  # CR included
    lines: int = 1  # how many CR-ended lines the answer has
    timeout_ms: int = 5000  # 0 for none
    inputs: bytes = bytes(IMAGE_SIZE)
    online: bool = False  # the station is in data exchange
    now_ms: int = 0
    cycle_ms: int = 0  # outputs that are held this long are sure to reach the reader
    # In and out
    outputs: bytearray = field(default_factory=lambda: bytearray(IMAGE_SIZE))
    # Outputs
    busy: bool = False
    done: bool = False
    error: bool = False
    response: bytes = b""  # the whole answer, CRs included

    def __setattr__(self, name: str, value: object) -> None:
        if name == "command" and isinstance(value, str | int):
            as_bytes(value, "the pin command")
        elif name in _NEVER_TEXT and isinstance(value, str):
            raise TypeError(
                f"the pin {name} is {_NEVER_TEXT[name]}, not text: leave out the quotes"
            )
        super().__setattr__(name, value)
