"""Pins like a MailboxPins, which observe the order of writes and refuse what makes no sense."""

import reprlib
from typing import Any

from fb_blocks import MailboxPins
from identlab.plant.user_code import suggest
from specs.mailbox import IMAGE_SIZE

FLAGS = ("busy", "done", "error")
_RESULTS = (*FLAGS, "response")
_NAMES = tuple(vars(MailboxPins()))


class PinError(Exception):
    """A block has misused a pin."""


class _Outputs(bytearray):
    """`history` gets the image after each write. A slice is one write."""

    history: list[bytes]

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, int) and isinstance(value, int) and value not in range(256):
            raise PinError(f"outputs[{index}] = {value}, but a byte is 0 to 255: wrap with % 256")
        super().__setitem__(index, value)
        if len(self) != IMAGE_SIZE:
            raise PinError(
                f"outputs now has {len(self)} bytes, not 16: give a slice as many as it has"
            )
        self.history.append(bytes(self))


class Pins(MailboxPins):
    """The bench sets the inputs through `vars`. Any other assignment is the block's."""

    _written: set[str]
    _history: list[bytes]

    def __init__(self, image: bytes) -> None:
        outputs = _Outputs(image)
        outputs.history = []
        vars(self).update(
            vars(MailboxPins(outputs=outputs)), _written=set(), _history=outputs.history
        )

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(_no_such_pin(name))

    def __setattr__(self, name: str, value: object) -> None:
        if name in FLAGS:
            if not isinstance(value, int) or value not in (0, 1):
                raise PinError(f"{name} is True or False, not {reprlib.repr(value)}")
        elif name == "response":
            if not isinstance(value, bytes | bytearray | memoryview):
                raise PinError(f"response takes bytes, not {reprlib.repr(value)}")
        elif name == "outputs":
            if not isinstance(value, bytes | bytearray) or len(value) != IMAGE_SIZE:
                raise PinError(f"outputs is 16 bytes, not {reprlib.repr(value)}")
        elif name in _NAMES:
            raise PinError(f"{name} is an input, which a block only reads")
        else:
            raise PinError(_no_such_pin(name))
        self._written.add(name)
        self.__dict__[name] = value


def take_writes(pins: Pins) -> list[bytes]:
    """The outputs after each write since the last time."""
    images = pins._history.copy()
    pins._history.clear()
    return images


def never_written(pins: Pins) -> list[str]:
    return [name for name in _RESULTS if name not in pins._written]


def _no_such_pin(name: str) -> str:
    remedy = suggest(name, _NAMES) or f"the pins are {', '.join(_NAMES)}"
    return f"there is no pin {name}; {remedy}"
