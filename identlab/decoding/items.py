"""What a decoder gives. Its texts are raw: whoever shows them makes them safe."""

from enum import Enum, StrEnum, auto
from typing import NamedTuple

from specs.text import counted


class Sender(StrEnum):
    HOST = "host"
    DEVICE = "device"


class ItemKind(StrEnum):
    REQUEST = "request"
    ANSWER = "answer"
    ECHO = "echo"
    BLOCK = "block"  # of 3964R, where either end may start
    CONTROL = "control"  # a token, an acknowledgement, a line feed
    NOISE = "noise"
    # These have no bytes of their own on the line.
    MAILBOX_COMMAND = "mailbox-command"
    MAILBOX_ANSWER = "mailbox-answer"
    NOTE = "note"


_JOINED = (ItemKind.MAILBOX_COMMAND, ItemKind.MAILBOX_ANSWER)


class Turn(Enum):
    """A telegram's part in an exchange."""

    ASKS = auto()  # a reply is due
    ASKS_ANEW = auto()  # the same, and it is numbered, so that only a retry has the same bytes
    REPLIES = auto()
    TELLS = auto()  # none is due, and the one before it is no longer awaited


class Field(NamedTuple):
    name: str
    offset: int  # within the data of its item
    data: bytes
    meaning: str = ""

    def moved(self, by: int) -> "Field":
        return Field(self.name, self.offset + by, self.data, self.meaning)


class Item(NamedTuple):
    """A telegram, a stretch of noise, or something that follows from several telegrams."""

    kind: ItemKind
    summary: str
    data: bytes = b""
    fields: tuple[Field, ...] = ()
    damage: str = ""  # what is wrong with it
    station: int | None = None  # the slave, module or reader number
    unchanged: bool = False  # cyclic traffic that says nothing new
    parts: tuple[int, ...] = ()  # the offsets of the frames that a mailbox line was joined from
    offset: int = 0  # of its first byte, among all that the decoder was fed
    time: int | None = None  # of its first byte, in nanoseconds
    sender: Sender | None = None
    line: str = ""  # the name of its line in a trace
    has_image: bool = False  # of a mailbox
    turn: Turn | None = None
    event: str = ""  # what it counts as for its station, such as "start-up"

    @property
    def size(self) -> int:
        """How many of the captured bytes it accounts for."""
        return 0 if self.kind in _JOINED else len(self.data)

    def placed(self, offset: int, time: int | None, sender: Sender | None, line: str) -> "Item":
        """As `_replace`, which is too slow for every telegram of a bus."""
        place = (offset, time, sender, line)
        return tuple.__new__(Item, self[:_PLACE] + place + self[_PLACE + len(place) :])


_PLACE = Item._fields.index("offset")


def noise(data: bytes, damage: str) -> Item:
    return Item(
        ItemKind.NOISE, counted(len(data), "byte"), data, (Field("bytes", 0, data),), damage
    )
