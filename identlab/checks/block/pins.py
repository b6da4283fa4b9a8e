"""The one object that a block is called with. It observes writes, and refuses nonsense."""

import reprlib
from collections.abc import Callable, Sequence
from typing import Any

from fb_blocks import MailboxPins
from identlab.checks.block.kind import Carries, Pin
from identlab.plant.user_code import suggest
from specs.mailbox import IMAGE_SIZE

_EMPTY = {
    Carries.FLAG: False,
    Carries.BYTES: b"",
    Carries.TAG: "",
    Carries.IMAGE: bytes(IMAGE_SIZE),
}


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

    _kinds: dict[str, Pin]
    _written: set[str]
    _history: list[bytes]
    _has_sent: Callable[[], bool | None]  # as a serial module tells it; None while it is at it

    def __init__(self, pins: Sequence[Pin], image: bytes = b"") -> None:
        outputs = _Outputs(image)
        outputs.history = []
        values: dict[str, object] = {pin.name: _EMPTY.get(pin.carries, 0) for pin in pins}
        values |= {
            name: each
            for name, each in (("outputs", outputs), ("tx", bytearray()))
            if name in values
        }
        kinds = {pin.name: pin for pin in pins}
        vars(self).update(
            values, _kinds=kinds, _written=set(), _history=outputs.history, _has_sent=lambda: True
        )

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(self._no_such_pin(name))

    def __setattr__(self, name: str, value: object) -> None:
        if (pin := self._kinds.get(name)) is None:
            raise PinError(self._no_such_pin(name))
        if pin.is_input:
            raise PinError(f"{name} is an input, which a block only reads")
        if wanted := _wanted(pin.carries, value):
            raise PinError(f"{name} {wanted}, not {reprlib.repr(value)}")
        self._written.add(name)
        self.__dict__[name] = value

    def _no_such_pin(self, name: str) -> str:
        remedy = suggest(name, self._kinds) or f"the pins are {', '.join(self._kinds)}"
        return f"there is no pin {name}; {remedy}"


def _wanted(carries: Carries, value: object) -> str:
    if carries is Carries.FLAG:
        return "" if isinstance(value, int) and value in (0, 1) else "is True or False"
    if carries is Carries.IMAGE:
        is_image = isinstance(value, bytes | bytearray) and len(value) == IMAGE_SIZE
        return "" if is_image else "is 16 bytes"
    if carries is Carries.TAG:
        return "" if value is None or isinstance(value, str) else "takes text"
    return "" if isinstance(value, bytes | bytearray | memoryview) else "takes bytes"


def take_writes(pins: Pins) -> list[bytes]:
    """The outputs after each write since the last time."""
    images = pins._history.copy()
    pins._history.clear()
    return images


def never_written(pins: Pins) -> list[str]:
    return [name for name in pins._kinds if name not in pins._written]
