"""The ARE K1 on RS-232, and in a mailbox."""

import re

from identlab.decoding.decoder import Decoder, TextProtocol
from identlab.decoding.items import Item, ItemKind, Sender, Turn, noise
from identlab.decoding.mailbox import LONGEST_LINE, Lines
from identlab.decoding.profibus import ProfibusDecoder
from identlab.readers.k1.decoder.lines import K1Lines, is_known
from specs.k1_tables import DEFAULT_BAUD
from specs.text import CR, LF, printable
from stack.machine import LineSettings

# Noise does not end in CR, so it sticks to the front of the next line.
_UP_TO_LAST_NOISE = re.compile(b".*[^ -~\x15]", re.DOTALL)
_SHORTEST_SURE_LINE = 2
_TURNS = {ItemKind.REQUEST: Turn.ASKS, ItemKind.ANSWER: Turn.REPLIES}


class K1Decoder(Decoder):
    """`checksum` says whether PM is 1; None finds that out, and follows changes."""

    WINDOW = LONGEST_LINE
    TEXT = TextProtocol("the K1", is_known, re.compile(b"[ -~\r\n\x15]"))
    SETTINGS = LineSettings(DEFAULT_BAUD)
    OPTIONAL_CHECKSUM = True
    TAKES_TURNS = False
    SILENCE = None  # a person may be typing

    def __init__(self, *, checksum: bool | None = None) -> None:
        super().__init__()
        self._lines = K1Lines(checksum)

    def next_item(self, data: bytes, sender: Sender | None, final: bool) -> Item | None:
        if data[0] == LF:
            return Item(ItemKind.CONTROL, "LF, which the K1 ignores", data[:1])
        end = data.find(CR)
        if end < 0 and not final:
            return None
        # A terminal's log may have LF in place of CR.
        if 0 <= (feed := data.find(LF, 0, len(data) if end < 0 else end)) != end - 1:
            end = feed
        if end < 0:
            return noise(data, "no CR ends this line")._replace(summary=printable(data))
        if junk := _UP_TO_LAST_NOISE.match(data, 0, end):
            rest = data[junk.end() : end]
            if len(rest) >= _SHORTEST_SURE_LINE and not rest.isdigit() and is_known(rest):
                return noise(junk.group(), "no part of a line")
        item = self._lines.explain(data[: end + 1], sender)
        return item._replace(turn=_TURNS.get(item.kind))


class K1ProfibusDecoder(ProfibusDecoder):
    def mailbox_lines(self, checksum: bool | None) -> Lines:
        return K1Lines(checksum)


DECODERS = {"profibus": K1ProfibusDecoder, "k1": K1Decoder}
