"""The simulated Pebble."""

import re

from identlab.kit import Bench, Device, Uart
from pebble_reader import frames
from pebble_reader.frames import Frame
from stack import MS


class SimulatedPebble(Device):
    ACTIONS = ("tag ID", "tag off", *Device.ACTIONS)

    def __init__(self, bench: Bench, name: str) -> None:
        super().__init__(bench, name)
        self.machine: Uart = Uart(frames.SETTINGS, self._receive)
        self._tag = b""
        self._buffer = bytearray()

    def present(self, tag: str) -> None:
        if not re.fullmatch("[0-9A-Fa-f]{8}", tag):
            raise ValueError(f"{tag!r} is no Pebble tag: give 8 hex digits")
        self.record(f"tag {tag.upper()}")
        self._tag = bytes.fromhex(tag)

    def remove(self) -> None:
        self.record("tag off")
        self._tag = b""

    def on_action(self, words: list[str]) -> bool:
        match words:
            case ["tag", "off"]:
                self.remove()
            case ["tag", tag]:
                self.present(tag)
            case _:
                return super().on_action(words)
        return True

    def on_power_off(self) -> None:
        self._buffer.clear()
        self.machine.clear()

    def _receive(self, data: bytes) -> None:
        self._buffer += data if self.powered else b""
        for request in frames.take_frames(self._buffer):
            if request.command in (frames.VERSION, frames.TAG):
                self._answer(request.command)

    def _answer(self, command: int) -> None:
        data = b"1.0" if command == frames.VERSION else self._tag
        response = frames.encode(Frame(command | frames.RESPONSE_BIT, data))
        self.after(5 * MS, lambda: self.machine.send(response))
