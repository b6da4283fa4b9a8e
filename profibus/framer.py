"""Finds FDL frames in a stream of bytes."""

from specs import fdl
from specs.errors import ParseError


class Framer:
    """Delimits frames by their length, because adapters spoil the timing between bytes.

    After damage it tries each following byte as a start, and it forgets half a frame once the
    line has been silent for `gap`.
    """

    def __init__(self, character_time: int, gap: int) -> None:
        self._character_time = character_time
        self._gap = gap
        self._pending = b""
        self._last_byte_at = 0

    def feed(self, data: bytes, now: int) -> list[fdl.Telegram]:
        if self._pending:
            silence = now - len(data) * self._character_time - self._last_byte_at
            if silence < self._gap:
                data = self._pending + data
        self._last_byte_at = now
        telegrams = []
        start = 0
        while start < len(data):
            end = start + fdl.frame_size(data[start : start + 4])
            if end > len(data):
                break
            try:
                telegrams.append(fdl.decode(data[start:end]))
                start = end
            except ParseError:
                start += 1
        self._pending = data[start:]
        return telegrams

    def reset(self) -> None:
        self._pending = b""
