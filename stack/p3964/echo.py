"""Takes a station's own bytes out of what it receives, if its adapter echoes them.

Nobody has to say whether it does, or how much. The hard part is that 3964R talks in single
characters, and an echoed DLE looks like the partner's:

- A control character is dropped as an echo only while `echoes` is believed. Any other byte in its
  place ends that belief.
- The echo of a block is known by its content. Each piece handed to the driver may come back whole,
  cut short or not at all. If the last byte taken for an echo was DLE or NAK, it may have been the
  partner's verdict after all, so it is *held* until what follows decides.
"""

from collections import deque

from specs.p3964 import DLE, NAK, STX


class EchoFilter:
    def __init__(self) -> None:
        self.echoes = False
        self._controls: deque[int] = deque(maxlen=16)
        self.forget_block()

    def forget_block(self, *, stx_came_back: bool = False) -> None:
        self.held = b""
        self._stx_came_back = stx_came_back
        self._block = b""
        self._piece_starts: list[int] = []
        self._positions = {0}  # every place in the block that the echo may have reached
        self._echoed = 0

    def sent_controls(self, data: bytes) -> None:
        if self.echoes:
            self._controls.extend(data)

    def sent_piece(self, data: bytes) -> None:
        self._piece_starts.append(len(self._block))
        self._block += data

    def reconsider(self) -> None:
        """Our DLE was followed by one that made no sense, so the belief is probably wrong."""
        self.echoes = not self.echoes
        self._controls.clear()

    def filter(self, byte: int) -> bytes:
        """What the partner has sent, now that `byte` has arrived."""
        if self._controls:
            if self._controls.popleft() == byte:
                return b""
            self.reconsider()
        held = self.release()
        if not self._continues_echo(byte):
            return (held if byte == STX else b"") + bytes([byte])
        self.echoes |= self._stx_came_back and self._echoed > 1
        if byte in (DLE, NAK) and not (self.echoes and self._echoed == len(self._block)):
            self.held = bytes([byte])
        return b""

    def release(self) -> bytes:
        held, self.held = self.held, b""
        return held

    def _continues_echo(self, byte: int) -> bool:
        places = self._positions
        if self._echoed > 1 or byte not in (STX, DLE, NAK):
            places = places | {start for start in self._piece_starts if start > min(places)}
        reached = {at + 1 for at in places if at < len(self._block) and self._block[at] == byte}
        if reached:
            self._positions = reached
            self._echoed += 1
        return bool(reached)
