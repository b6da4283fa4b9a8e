"""The reader's side of the mailbox, with every behaviour that the manual allows it."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from random import Random

from specs import mailbox
from specs.mailbox import DATA_FLAG, FRAGMENT_SIZE, Response, following
from specs.text import CR
from stack.machine import Watched


class Cut(StrEnum):
    """Where a reader ends a fragment that is not full."""

    LINE_ENDS = "line-ends"  # as in the manual's example
    PACKED = "packed"  # only where the data ends
    RANDOM = "random"


class Filler(StrEnum):
    """What a reader leaves in bits and bytes that do not count."""

    ZERO = "zero"
    STALE = "stale"
    RANDOM = "random"


_RANDOM = Filler.RANDOM  # looking up a member is slow


@dataclass(frozen=True, kw_only=True)
class ReaderBehaviour:
    """How a reader uses the freedom that the manual leaves it. The default is its example."""

    cut: Cut = Cut.LINE_ENDS
    fragment_size: int = FRAGMENT_SIZE
    delay: int = 0  # bus cycles from R to E, on top of the one that it always takes
    jitter: int = 0  # up to this many more, at random
    pause: int = 0  # bus cycles for which the flag drops between the fragments of an answer
    filler: Filler = Filler.ZERO  # the bytes past L
    reserved_bits: Filler = Filler.ZERO
    first_e: int = 0
    keeps_requests: bool = False  # an R that finds no data is served as soon as data comes

    def __post_init__(self) -> None:
        for name, kind in (("cut", Cut), ("filler", Filler), ("reserved_bits", Filler)):
            if getattr(self, name) not in tuple(kind):
                raise ValueError(f"{name} is one of {', '.join(kind)}, not {getattr(self, name)!r}")
        if self.fragment_size not in range(1, FRAGMENT_SIZE + 1):
            raise ValueError(f"fragment_size is 1 to 13, not {self.fragment_size}")
        if self.first_e not in range(256):
            raise ValueError(f"first_e is 0 to 255, not {self.first_e}")
        if not all(isinstance(n, int) and n >= 0 for n in (self.delay, self.jitter, self.pause)):
            raise ValueError("delay, jitter and pause count whole bus cycles, from 0 on")


class MailboxReader(Watched):
    """A DP slave's application: a stream of bytes in each direction.

    Received bytes go to `on_data`. While `mute` is set, it ignores sends and requests alike.
    """

    def __init__(
        self,
        on_data: Callable[[bytes], None],
        behaviour: ReaderBehaviour | None = None,
        *,
        seed: int | str = 0,
    ) -> None:
        self._behaviour = behaviour or ReaderBehaviour()
        self.mute = False
        self._on_data = on_data
        self._random = Random(seed)
        self.restart()

    @property
    def behaviour(self) -> ReaderBehaviour:
        return self._behaviour

    @behaviour.setter
    def behaviour(self, behaviour: ReaderBehaviour) -> None:
        self.before_change()
        self._behaviour = behaviour

    @property
    def is_idle(self) -> bool:
        """Whether further cycles with the same outputs would change nothing."""
        counting = self._due_in is not None or self._pause_left
        return not counting and self._behaviour.reserved_bits != _RANDOM

    def restart(self) -> None:
        """Forget everything, as after power-on."""
        self.before_change()
        self._r = self._s = 0
        self._e = self.behaviour.first_e
        self._length = 0
        self._area = bytes(FRAGMENT_SIZE)
        self._reserved = 0
        self._waiting = bytearray()
        self._due_in: int | None = None  # cycles until the requested fragment appears
        self._pause_left = 0
        self._request_kept = False
        self._mistakes: deque[tuple[int, int | None]] = deque()  # E's step and a false L

    def adopt(self, behaviour: ReaderBehaviour) -> None:
        """Behave as if made with `behaviour`, its first E included, but keep the data."""
        self.behaviour, self._e = behaviour, behaviour.first_e

    @property
    def backlog(self) -> int:
        """How many bytes wait to be fetched."""
        return len(self._waiting)

    def send(self, data: bytes) -> None:
        """Offer bytes to the PLC."""
        self.before_change()
        self._waiting += data
        self._serve_kept_request()

    def skip_number(self, by: int = 1) -> None:
        """Break the rules: with the next fragment, E rises by this much too far."""
        self._mistakes.append((1 + by, None))

    def claim_length(self, length: int) -> None:
        """Break the rules: the next fragment shows this L."""
        self._mistakes.append((1, length))

    def read_inputs(self) -> bytes:
        if self._behaviour.reserved_bits == _RANDOM:
            self._reserved = self._random.randrange(256)
        status = self._reserved & ~DATA_FLAG | (DATA_FLAG if self._has_data() else 0)
        return mailbox.cached_encode_response(Response(status, self._e, self._length, self._area))

    def write_outputs(self, outputs: bytes) -> None:
        request = mailbox.cached_decode_request(bytes(outputs))
        ordered, asked = request.s != self._s, request.r != self._r
        self._r, self._s = request.r, request.s
        if self.mute:
            return
        if asked:
            self._take_request()
        if self._pause_left:
            self._pause_left -= 1
            self._serve_kept_request()
        if self._due_in == 0:
            self._deliver()
        elif self._due_in is not None:
            self._due_in -= 1
        if ordered and 0 < request.length <= FRAGMENT_SIZE:
            self._on_data(request.fragment())

    def _has_data(self) -> bool:
        return bool(self._waiting) and not self._pause_left

    def _take_request(self) -> None:
        behaviour = self.behaviour
        if not self._has_data():
            self._request_kept = behaviour.keeps_requests
        elif self._due_in is None:
            self._due_in = behaviour.delay + self._random.randint(0, behaviour.jitter)
            if behaviour.filler == Filler.RANDOM:  # nothing counts until E changes
                self._length = self._random.randrange(256)
                self._area = self._random.randbytes(FRAGMENT_SIZE)

    def _serve_kept_request(self) -> None:
        if self._request_kept and self._has_data():
            self._deliver()

    def _deliver(self) -> None:
        size = self._fragment_size()
        fragment = bytes(self._waiting[:size])
        del self._waiting[:size]
        if self.behaviour.filler == Filler.RANDOM:
            self._area = self._random.randbytes(FRAGMENT_SIZE)
        elif self.behaviour.filler == Filler.ZERO:
            self._area = bytes(FRAGMENT_SIZE)
        if self.behaviour.reserved_bits == Filler.STALE:
            self._reserved = self._random.randrange(256)
        step, false_length = self._mistakes.popleft() if self._mistakes else (1, None)
        self._area = fragment + self._area[size:]
        self._length = size if false_length is None else false_length
        self._e = following(self._e + step - 1)
        self._due_in, self._request_kept = None, False
        self._pause_left = self.behaviour.pause if self._waiting else 0

    def _fragment_size(self) -> int:
        size = min(self.behaviour.fragment_size, len(self._waiting))
        if self.behaviour.cut == Cut.RANDOM:
            return self._random.randint(1, size)
        if self.behaviour.cut == Cut.LINE_ENDS:
            return self._waiting.find(CR, 0, size) + 1 or size
        return size
