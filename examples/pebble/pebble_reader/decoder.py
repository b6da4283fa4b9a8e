"""`identlab decode pebble`, and the Pebble's telegrams in a report."""

from identlab.kit import Decoder, Item, ItemKind, Sender, dissect
from pebble_reader import frames

_NAMES = {frames.VERSION: "version", frames.TAG: "tag"}


class PebbleDecoder(Decoder):
    WINDOW = frames.OVERHEAD + frames.MOST_DATA

    def next_item(self, data: bytes, sender: Sender | None, final: bool) -> Item | None:
        size = frames.frame_size(data)
        if not size:
            return Item(ItemKind.NOISE, "1 byte", data[:1], damage="no frame starts here")
        if len(data) < size and not final:
            return None
        fields, values, damage = dissect(frames.FRAME, data[:size], {"sum": "correct"})
        command = values.get("command", 0)
        name = _NAMES.get(command & ~frames.RESPONSE_BIT, "unknown command")
        if not command & frames.RESPONSE_BIT:
            return Item(ItemKind.REQUEST, f"get {name}", data[:size], fields, damage)
        summary = f"{name}: {values.get('data', b'').hex().upper() or 'none'}"
        return Item(ItemKind.ANSWER, summary, data[:size], fields, damage)


DECODERS = {"pebble": PebbleDecoder}
