"""The CIS3A-Mini's telegrams, inside the blocks of 3964R."""

from functools import lru_cache

from identlab.decoding.fields import Words, dissect
from identlab.decoding.items import Field, Item, ItemKind, Sender
from identlab.decoding.p3964 import P3964Decoder, core_of, dissect_block
from specs import cis3a
from specs.p3964 import doubled
from specs.text import counted, hex_bytes

_NAMES = {b"TL": "read", b"TP": "write", b"RL": "data", b"RF": "status"}


class Cis3aDecoder(P3964Decoder):
    LONGEST_KNOWN_CORE = cis3a.LONGEST_CORE

    def knows(self, block: bytes) -> bool:
        named = block[1:3] in _NAMES or block[2:4] in _NAMES  # a length of 16 is doubled
        core = core_of(block, self.bcc) if named else None
        return core is not None and core[0] == len(core)

    def explain(self, block: bytes) -> Item:
        return _explain(block, self.bcc) or super().explain(block)


@lru_cache(256)
def _explain(block: bytes, bcc: bool) -> Item | None:
    outer = dissect_block(block, bcc)
    core = outer.values["core"]
    if core[1:3] not in _NAMES or core[3:4] != bytes([cis3a.HEAD]):
        return None
    is_command = core[1:2] == b"T"
    words: Words = {"name": _NAMES[core[1:3]], "fill": "", "number": _status}
    inner = dissect(cis3a.REQUEST if is_command else cis3a.RESPONSE, core, words)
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
    telegram = cis3a.decode_request(core) if is_command else cis3a.decode_response(core)
    if isinstance(telegram, cis3a.Report):
        return _status(telegram.number)
    if isinstance(telegram, cis3a.Read):
        return f"read {counted(telegram.count, 'byte')} from address {telegram.start}"
    place = f"{counted(len(telegram.data), 'byte')} at address {telegram.start}"
    return f"{'write ' if is_command else ''}{place}: {hex_bytes(telegram.data)}"


DECODERS = {"3964r": Cis3aDecoder}
