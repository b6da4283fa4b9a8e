"""Finds FDL frames in a stream of bytes."""

from specs import fdl
from specs.errors import ParseError


class Framer:
    """Delimits frames by their length, because adapters spoil the timing between bytes.

    After damage it tries each following byte as a start, and it forgets half a frame once the
    line has been silent for `gap`. It is `clean` unless it may still be out of step.
    """

    def __init__(self, character_time: int, gap: int) -> None:
        self._doubt = 0  # how many frames in a row it will take to be sure again
        self._character_time = character_time
        self._gap = gap
        self.pending = b""
        self.skipped = b""  # the latest bytes that were in no frame
        self._last_byte_at = 0

    @property
    def clean(self) -> bool:
        return self._doubt <= 0

    def feed(self, data: bytes, now: int) -> list[fdl.Telegram]:
        if not self.pending and self._doubt <= 0 and len(data) > 2:
            try:
                return [fdl.cached_decode(data)]  # the usual case: one whole frame
            except (ParseError, TypeError):  # a bytearray cannot be cached
                pass
        silent = now - len(data) * self._character_time - self._last_byte_at >= self._gap
        self._last_byte_at = now
        telegrams: list[fdl.Telegram] = []
        if silent:
            if self.pending[:1] == bytes([fdl.SD4]) and len(self.pending) == 3:
                telegrams = self.flush()
            self.pending, self._doubt = b"", 0
        # A token has no checksum. It needs a frame or silence behind it, or to come in one piece.
        alone = not self.pending and len(data) == 3
        data, start = self.pending + data, 0
        while start < len(data):
            end = start + fdl.frame_size(data[start : start + 4])
            is_token = data[start] == fdl.SD4 and not alone
            if end + is_token > len(data):
                break
            telegram = _decode(data[start:end])
            if telegram is None or (is_token and data[end] not in fdl.SCHEMAS):
                self.skipped = self.skipped[-15:] + data[start : start + 1]
                start, self._doubt = start + 1, 2
            else:
                self._doubt -= data[start] != fdl.SD4  # data can look like a row of tokens
                start = end
                telegrams.append(telegram)
        self.pending = data[start:]
        return telegrams

    def flush(self) -> list[fdl.Telegram]:
        """No more is coming. Half a frame, such as a cut echo, may hide a whole one at its end."""
        pending, self.pending = self.pending, b""
        for start in range(len(pending)):
            if start + fdl.frame_size(pending[start : start + 4]) == len(pending):
                self._doubt = 2 if start else self._doubt
                if telegram := _decode(pending[start:]):
                    return [telegram]
        self.skipped = (self.skipped + pending)[-16:]
        return []


def _decode(data: bytes) -> fdl.Telegram | None:
    try:
        return fdl.cached_decode(data)
    except ParseError:
        return None
