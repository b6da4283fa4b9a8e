"""Which protocol a log has, and which of its two channels is the host.

TX is the host only if the PC was the host. So the bytes are asked first, and the name second.
"""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import accumulate

from identlab.decoding.capture import Capture
from identlab.decoding.decoder import Decoder
from identlab.decoding.items import Item, ItemKind, Sender

_HOST_NAMES = re.compile(r"txd?|sen[dt]|write|out|request|left|[-=]*>+", re.IGNORECASE)
_SENDERS = {ItemKind.REQUEST: Sender.HOST, ItemKind.ANSWER: Sender.DEVICE}


def sound_share(capture: Capture, decoder: Decoder) -> float:
    """Of its first bytes, those in telegrams that can hardly be sound by chance."""
    items = list(_sample_items(capture, decoder))
    sound = sum(item.size for item in items if not item.damage)
    return sound / max(1, sum(item.size for item in items)) * any(map(_sender, items))


def host_channel(capture: Capture, make: Callable[[], Decoder]) -> str | None:
    """None if the log has no two directions."""
    if len(capture.channels) != 2:
        return None
    first, second = capture.channels
    starts = list(accumulate((len(piece.data) for piece in capture.sample), initial=0))
    votes: Counter[str] = Counter()
    for item in _sample_items(capture, make()):
        if item.size and not item.damage and (sender := _sender(item)):
            is_first = capture.sample[bisect_right(starts, item.offset) - 1].channel == first
            votes[first if is_first == (sender is Sender.HOST) else second] += 1
    if votes and (best := votes.most_common()[0])[1] >= 0.8 * votes.total():
        return best[0]
    named = [name for name in capture.channels if _HOST_NAMES.fullmatch(name)]
    return named[0] if len(named) == 1 else None


def _sample_items(capture: Capture, decoder: Decoder) -> Iterator[Item]:
    return decoder.decode(b"".join(piece.data for piece in capture.sample))


def _sender(item: Item) -> Sender | None:
    return None if item.damage else item.sender or _SENDERS.get(item.kind)
