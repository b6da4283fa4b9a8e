"""Which PROFIBUS address a station has. A trace names images, and gives frames by address."""

from collections import defaultdict

from identlab.decoding import Item, Sender
from specs import fdl

Address = tuple[str, int]  # the line, and the address on it
_Sample = set[tuple[Sender | None, bytes]]

_SAMPLE_SIZE = 200


class Addresses:
    """Matches the images of each station with the data exchanged at each address."""

    def __init__(self) -> None:
        self._images: defaultdict[str, _Sample] = defaultdict(set)
        self._frames: defaultdict[Address, _Sample] = defaultdict(set)

    def see_image(self, station: str, outputs: bytes, inputs: bytes) -> None:
        if len(sample := self._images[station]) < _SAMPLE_SIZE:
            sample |= {(Sender.HOST, outputs), (Sender.DEVICE, inputs)}

    def see_frame(self, item: Item, address: int) -> None:
        if len(sample := self._frames[item.line, address]) < _SAMPLE_SIZE:
            frame = fdl.decode(item.data)
            if isinstance(frame, fdl.Frame) and frame.data and frame.dsap is None:
                sample.add((item.sender, frame.data))

    def stations(self) -> dict[Address, str]:
        """Stations that did just the same cannot be told apart, and are left out."""
        likeness = {
            address: {
                name: len(frames & images) / len(frames | images)
                for name, images in self._images.items()
            }
            for address, frames in self._frames.items()
        }
        return {
            address: name
            for address, row in likeness.items()
            if (name := _best(row)) is not None
            and all(other[name] < row[name] for other in likeness.values() if other is not row)
        }


def _best(scores: dict[str, float]) -> str | None:
    top = max(scores.values(), default=0)
    names = [name for name, score in scores.items() if score == top]
    return names[0] if top and len(names) == 1 else None
