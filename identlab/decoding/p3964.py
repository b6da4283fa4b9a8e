"""The 3964R procedure, and the CIS3A-Mini's telegrams inside its blocks.

A capture may or may not hold the partner's DLE behind STX. A DLE in a core is doubled, so an odd
run of them starts with the partner's. Whether an STX or NAK there is a core's first byte is told
by the BCC.
"""

import re
from enum import Enum, auto
from functools import lru_cache

from identlab.decoding.decoder import Decoder
from identlab.decoding.fields import Words, dissect
from identlab.decoding.items import Field, Item, ItemKind, Sender, noise
from specs import cis3a, p3964
from specs.errors import ParseError
from specs.p3964 import DLE, NAK, STX, doubled
from specs.text import counted, hex_bytes
from stack.p3964.parameters import P3964Parameters

_CONTROLS = bytes([STX, DLE, NAK])
_CORE = re.compile(b"(?:[^\x10]++|\x10\x10)*+")
_END_OR_START = re.compile(b"\x10\x03|\x15?\x02\x10")
_LONGEST_RUN = 16  # of control characters before a block
_CIS3A_NAMES = {b"TL": "read", b"TP": "write", b"RL": "data", b"RF": "status"}
_BLOCK_WORDS: Words = {"dle": "", "etx": "end", "bcc": "correct"}


class _State(Enum):
    IDLE = auto()
    OPENED = auto()  # by STX
    CONNECTED = auto()  # by DLE
    SENT = auto()


class P3964Decoder(Decoder):
    """`bcc=False` is plain 3964."""

    _WINDOW = 2 * P3964Parameters().longest_block + 2 * _LONGEST_RUN

    def __init__(self, *, bcc: bool = True) -> None:
        super().__init__()
        self._bcc = bcc
        self._state = _State.IDLE
        self._listener: Sender | None = None  # who is known not to be sending the block

    def _next(self, data: bytes, sender: Sender | None, final: bool) -> Item | None:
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
            item = _explain(data[:end], self._bcc)
        elif not final:
            return None
        else:
            item = self._damage(data, end, may_be_block)
        self._state = _State.SENT if item.kind is ItemKind.BLOCK else _State.IDLE
        return item

    def _is_settled(self, data: bytes, run: int) -> bool:
        """Whether more bytes could not change where a block behind the controls ends."""
        start = len(data[:run].rstrip(bytes([DLE]))) if run else 0
        start += (run - start) % 2
        return _core_end(data, start) + 2 + self._bcc <= len(data)

    def _starts_with_control(self, data: bytes, run: int) -> bool:
        if self._state is _State.OPENED and _leading_dles(data) % 2:
            return True
        if data[0] != DLE and run > _LONGEST_RUN:
            return True
        block = data[: self._block_end(data, 0)]
        if self._is_sound(block):
            if self._state is _State.CONNECTED or _is_cis3a(block, self._bcc):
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
        end = mark + 2 + self._bcc
        return end if start < mark and end <= len(data) and data[mark + 1] == p3964.ETX else 0

    def _is_sound(self, block: bytes) -> bool:
        return bool(block) and _core(block, self._bcc) is not None

    def _damage(self, data: bytes, end: int, may_be_block: bool) -> Item:
        stx = data.find(STX, 1)
        if not may_be_block and (not end or 0 < stx < end - 1):
            return noise(data[:stx] if stx > 0 else data, "no STX has opened a block")
        if end:
            # A block that was broken off runs into its repetition.
            stx = data.rfind(STX, max(1, end - 2 * cis3a.LONGEST_CORE), end - 1)
            while stx > 0 and not _is_cis3a(data[stx + 1 : end], self._bcc):
                stx = data.rfind(STX, max(1, end - 2 * cis3a.LONGEST_CORE), stx)
            if stx < 0:
                return _explain(data[:end], self._bcc)
            return noise(data[:stx], "the block breaks off before DLE ETX")
        mark = _core_end(data, 0)
        found = _END_OR_START.search(data, max(1, mark - 2))
        if found and found.group().endswith(bytes([p3964.ETX])):
            if found.end() + self._bcc > len(data):
                return noise(data, "the block breaks off before its BCC")
            return noise(data[: found.end() + self._bcc], f"the DLE at byte {mark} is not doubled")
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
        return Item(ItemKind.CONTROL, f"{p3964.CONTROL_NAMES[byte]}: {meaning}", bytes([byte]))


def _partner(sender: Sender | None) -> Sender | None:
    return sender and (Sender.DEVICE if sender is Sender.HOST else Sender.HOST)


def _core_end(data: bytes, start: int) -> int:
    match = _CORE.match(data, start)
    return match.end() if match else start


def _leading_dles(data: bytes) -> int:
    return len(data) - len(data.lstrip(bytes([DLE])))


@lru_cache(256)
def _core(block: bytes, bcc: bool) -> bytes | None:
    try:
        return p3964.decode_block(block, checksum=bcc)
    except ParseError:
        return None


def _is_cis3a(block: bytes, bcc: bool) -> bool:
    named = block[1:3] in _CIS3A_NAMES or block[2:4] in _CIS3A_NAMES  # a length of 16 is doubled
    core = _core(block, bcc) if named else None
    return core is not None and core[0] == len(core)


@lru_cache(256)
def _explain(block: bytes, bcc: bool) -> Item:
    outer = dissect(p3964.BLOCK, block, _BLOCK_WORDS, checksum=bcc)
    core = outer.values["core"]
    if core[1:3] not in _CIS3A_NAMES or core[3:4] != bytes([cis3a.HEAD]):
        summary = f"{counted(len(core), 'byte')}: {hex_bytes(core)}"
        return Item(ItemKind.BLOCK, summary, block, outer.fields, outer.damage)
    is_command = core[1:2] == b"T"
    words: Words = {"name": _CIS3A_NAMES[core[1:3]], "fill": "", "number": _status}
    inner = dissect(cis3a.COMMAND if is_command else cis3a.REPLY, core, words, size=len(core))
    fields = tuple(
        Field(name, len(doubled(core[:offset])), doubled(data), meaning)
        for name, offset, data, meaning in inner.fields
    )
    text = hex_bytes(core) if inner.damage else _telegram(core, is_command)
    return Item(
        ItemKind.BLOCK,
        f"{core[1:3].decode()}: {text}",
        block,
        outer.opened("core", fields),
        outer.damage or inner.damage,
        sender=Sender.HOST if is_command else Sender.DEVICE,
    )


def _status(number: int) -> str:
    return f"status {cis3a.Report(number)}"


def _telegram(core: bytes, is_command: bool) -> str:
    telegram = cis3a.decode_command(core) if is_command else cis3a.decode_reply(core)
    if isinstance(telegram, cis3a.Report):
        return _status(telegram.number)
    if isinstance(telegram, cis3a.Read):
        return f"read {counted(telegram.count, 'byte')} from address {telegram.start}"
    place = f"{counted(len(telegram.data), 'byte')} at address {telegram.start}"
    return f"{'write ' if is_command else ''}{place}: {hex_bytes(telegram.data)}"
