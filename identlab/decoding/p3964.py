"""The 3964R procedure. A subclass knows the telegrams that a device has in its blocks.

A capture may or may not hold the partner's DLE behind STX. A DLE in a core is doubled, so an odd
run of them starts with the partner's. Whether an STX or NAK there is a core's first byte is told
by the BCC.
"""

import re
from enum import Enum, auto
from functools import lru_cache

from identlab.decoding.decoder import Decoder
from identlab.decoding.fields import Dissection, Words, dissect
from identlab.decoding.items import Item, ItemKind, Sender, Turn, noise
from specs import p3964
from specs.errors import ParseError
from specs.p3964 import DLE, NAK, STX
from specs.text import counted, hex_bytes
from stack.machine import LineSettings
from stack.p3964.parameters import P3964Parameters

_CONTROLS = bytes([STX, DLE, NAK])
_CORE = re.compile(b"(?:[^\x10]++|\x10\x10)*+")
_END_OR_START = re.compile(b"\x10\x03|\x15?\x02\x10")
_LONGEST_RUN = 16  # of control characters before a block
_BLOCK_WORDS: Words = {"dle": "", "etx": "end", "bcc": "correct"}


class _State(Enum):
    IDLE = auto()
    OPENED = auto()  # by STX
    CONNECTED = auto()  # by DLE
    SENT = auto()


class P3964Decoder(Decoder):
    """`checksum=False` is plain 3964."""

    WINDOW = 2 * P3964Parameters().longest_block + 2 * _LONGEST_RUN
    SETTINGS = LineSettings(9600, "E")
    OPTIONAL_CHECKSUM = True
    LONGEST_KNOWN_CORE = 0

    def __init__(self, *, checksum: bool | None = None) -> None:
        super().__init__()
        self.bcc = checksum is not False
        self._state = _State.IDLE
        self._listener: Sender | None = None  # who is known not to be sending the block

    def knows(self, block: bytes) -> bool:
        """Whether it is sound, and has a core that only a telegram of the device can have."""
        return False

    def explain(self, block: bytes) -> Item:
        fields, values, damage = dissect_block(block, self.bcc)
        summary = f"{counted(len(values['core']), 'byte')}: {hex_bytes(values['core'])}"
        return Item(ItemKind.BLOCK, summary, block, fields, damage)

    def next_item(self, data: bytes, sender: Sender | None, final: bool) -> Item | None:
        may_be_block = self._state in (_State.OPENED, _State.CONNECTED)
        if data[0] in _CONTROLS and (not may_be_block or (sender and sender is self._listener)):
            return self._control(data[0], sender)
        run = len(data) - len(data.lstrip(_CONTROLS))
        if not final and (run == len(data) or not self._is_settled(data, run)):
            return None
        if run and self._starts_with_control(data, run):
            return self._control(data[0], sender)
        end = self._block_end(data, 0)
        if end and self._is_sound(data[:end]):
            item = self.explain(data[:end])
        elif not final:
            return None
        else:
            item = self._damage(data, end, may_be_block)
        self._state = _State.SENT if item.kind is ItemKind.BLOCK else _State.IDLE
        return item._replace(turn=Turn.ASKS)

    def _is_settled(self, data: bytes, run: int) -> bool:
        """Whether more bytes could not change where a block behind the controls ends."""
        start = len(data[:run].rstrip(bytes([DLE]))) if run else 0
        start += (run - start) % 2
        return _core_end(data, start) + 2 + self.bcc <= len(data)

    def _starts_with_control(self, data: bytes, run: int) -> bool:
        if self._state is _State.OPENED and _leading_dles(data) % 2:
            return True
        if data[0] != DLE and run > _LONGEST_RUN:
            return True
        block = data[: self._block_end(data, 0)]
        if self._is_sound(block):
            if self._state is _State.CONNECTED or self.knows(block):
                return False
            later = (at + 1 for at in range(min(run, _LONGEST_RUN)) if data[at] == STX)
            return any(self._is_sound(data[at : self._block_end(data, at)]) for at in later)
        is_doubled = _leading_dles(data) >= 2 and run == _leading_dles(data) < len(data)
        return not is_doubled and (run > 1 or not block or self._repeats_stx(data))

    def _repeats_stx(self, data: bytes) -> bool:
        return self._state is _State.OPENED and data[0] == STX

    def _block_end(self, data: bytes, start: int) -> int:
        """0 unless a block with its end mark starts here."""
        mark = _core_end(data, start)
        end = mark + 2 + self.bcc
        return end if start < mark and end <= len(data) and data[mark + 1] == p3964.ETX else 0

    def _is_sound(self, block: bytes) -> bool:
        return bool(block) and core_of(block, self.bcc) is not None

    def _damage(self, data: bytes, end: int, may_be_block: bool) -> Item:
        stx = data.find(STX, 1)
        if not may_be_block and (not end or 0 < stx < end - 1):
            return noise(data[:stx] if stx > 0 else data, "no STX has opened a block")
        if end:
            # A block that was broken off runs into its repetition.
            stx = data.rfind(STX, max(1, end - 2 * self.LONGEST_KNOWN_CORE), end - 1)
            while stx > 0 and not self.knows(data[stx + 1 : end]):
                stx = data.rfind(STX, max(1, end - 2 * self.LONGEST_KNOWN_CORE), stx)
            if stx < 0:
                return self.explain(data[:end])
            return noise(data[:stx], "the block breaks off before DLE ETX")
        mark = _core_end(data, 0)
        found = _END_OR_START.search(data, max(1, mark - 2))
        if found and found.group().endswith(bytes([p3964.ETX])):
            if found.end() + self.bcc > len(data):
                return noise(data, "the block breaks off before its BCC")
            return noise(data[: found.end() + self.bcc], f"the DLE at byte {mark} is not doubled")
        return noise(
            data[: found.start()] if found else data, "the block breaks off before DLE ETX"
        )

    def _control(self, byte: int, sender: Sender | None) -> Item:
        state, self._state = self._state, _State.IDLE
        if byte == STX:
            self._state, self._listener = _State.OPENED, _partner(sender)
            again = ", again or from both ends at once" if state is _State.OPENED else ""
            meaning = f"asks to send{again}"
        elif byte == NAK:
            meaning = "the block is refused" if state is _State.SENT else "refuses, or gives up"
        elif state is _State.OPENED:
            self._state, self._listener = _State.CONNECTED, sender
            meaning = "ready to receive"
        else:
            meaning = "the block has arrived" if state is _State.SENT else "acknowledges"
        summary, turn = f"{p3964.CONTROL_NAMES[byte]}: {meaning}", Turn.REPLIES
        return Item(
            ItemKind.CONTROL, summary, bytes([byte]), turn=Turn.ASKS if byte == STX else turn
        )


def _partner(sender: Sender | None) -> Sender | None:
    return sender and (Sender.DEVICE if sender is Sender.HOST else Sender.HOST)


def _core_end(data: bytes, start: int) -> int:
    match = _CORE.match(data, start)
    return match.end() if match else start


def _leading_dles(data: bytes) -> int:
    return len(data) - len(data.lstrip(bytes([DLE])))


@lru_cache(256)
def core_of(block: bytes, bcc: bool) -> bytes | None:
    try:
        return p3964.decode(block, checksum=bcc)
    except ParseError:
        return None


@lru_cache(256)
def dissect_block(block: bytes, bcc: bool) -> Dissection:
    return dissect(p3964.BLOCK, block, _BLOCK_WORDS, checksum=bcc)
