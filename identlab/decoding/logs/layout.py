"""What all layouts of logs share."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from identlab.decoding.decoder import TextProtocol

MAX_BYTES = 32_000_000
HEAD_SIZE = 8192

_LINE = re.compile(r"(?!\Z)([^\r\n]*)(?:\r*+\n|\r|\Z)")
_COMMENT = re.compile(r"(?:^|\s)#|//")


class Piece(NamedTuple):
    data: bytes
    time: int | None = None  # in nanoseconds, from any origin
    channel: str = ""  # what the log calls its direction
    fault: str = ""  # that the tool has seen in it


class Source:
    """A log's text. It knows the line that is being read, for a message."""

    def __init__(
        self,
        text: str,
        *,
        speaks: TextProtocol | None = None,
        is_hex: bool = False,
        sample_rate: int | None = None,
    ) -> None:
        self.text, self.speaks, self.sample_rate = text, speaks, sample_rate
        self.is_hex = is_hex  # by the user's word
        self.head = re.sub("\r+\n?", "\n", text[:HEAD_SIZE])
        self.line = 0
        self.passed_over = 0  # lines of the tool that hold no bytes

    def __iter__(self) -> Iterator[str]:
        """Those that are not blank."""
        for number, found in enumerate(_LINE.finditer(self.text), 1):
            self.line = number
            if found[1].strip():
                yield found[1]


class Layout(NamedTuple):
    name: str
    mark: Callable[[str], object]  # whether the head of a text has this layout
    read: Callable[[Source], Iterator[Piece]]  # raises ValueError for a line that does not fit


def marked_by(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern, re.MULTILINE).search


def bare(line: str) -> str:
    return _COMMENT.split(line, maxsplit=1)[0]


def unfit(line: str) -> ValueError:
    return ValueError(f"{line.strip()[:60]!r} is not like the lines around it: delete it")


def check_count(data: bytes, count: int, remedy: str) -> None:
    if len(data) != count:
        raise ValueError(f"it speaks of {count} bytes, and shows {len(data)}: {remedy}")
