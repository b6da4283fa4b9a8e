"""The ARE K1 on RS-232."""

import re

from identlab.decoding.decoder import Decoder
from identlab.decoding.items import Item, ItemKind, Sender, noise
from identlab.readers.k1.decoder.lines import LONGEST_LINE, K1Lines, is_known
from specs.k1 import CR, LF
from specs.text import printable

# Noise does not end in CR, so it sticks to the front of the next line.
_UP_TO_LAST_NOISE = re.compile(b".*[^ -~\x15]", re.DOTALL)
_SHORTEST_SURE_LINE = 2


class K1Decoder(Decoder):
    """`checksum` says whether PM is 1; None finds that out, and follows changes."""

    _WINDOW = LONGEST_LINE
    _TAKES_TURNS = False
    _SILENCE = None  # a person may be typing

    def __init__(self, *, checksum: bool | None = None) -> None:
        super().__init__()
        self._lines = K1Lines(checksum)

    def _next(self, data: bytes, sender: Sender | None, final: bool) -> Item | None:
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
        return self._lines.explain(data[: end + 1], sender)
