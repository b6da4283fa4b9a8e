"""Our end of the line, with no protocol in between: it neither repeats nor forgives."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from specs.status import Failure
from stack.clock import Clock
from stack.machine import LineSettings, Machine
from stack.units import MS, NEVER

_STEP = 1 * MS
_SAME_BURST = 20 * MS
_STALL = 50 * MS  # half of the shortest time that a device gives us, 3964R's ZVZ
_GRACE = 10 * MS  # after a stall, for the port's thread to hand over what came meanwhile
_LOG_ENTRIES = 2000
_ENTRY_SIZE = 160


@dataclass
class _Entry:
    start: int
    end: int
    way: str
    content: bytes | str


class WireLog:
    """What went out (>) and came in (<) during one case."""

    def __init__(self, clock: Clock, show: Callable[[bytes], str]) -> None:
        self._clock = clock
        self._show = show
        self._entries: deque[_Entry] = deque(maxlen=_LOG_ENTRIES)

    def add(self, way: str, content: bytes | str) -> None:
        now = self._clock.wall_time()
        last = self._entries[-1] if self._entries else None
        if (
            last is not None
            and way == last.way == "<"
            and isinstance(last.content, bytes)
            and isinstance(content, bytes)
            and now - last.end < _SAME_BURST
            and len(last.content) < _ENTRY_SIZE
        ):
            last.content, last.end = last.content + content, now
        else:
            self._entries.append(_Entry(now, now, way, content))

    def take(self) -> list[str]:
        """The lines so far. The log starts afresh."""
        entries = list(self._entries)
        self._entries.clear()
        return [
            f"{(entry.start - entries[0].start) / MS:8.1f} ms {entry.way} "
            + (entry.content if isinstance(entry.content, str) else self._show(entry.content))
            for entry in entries
        ]


class Tap(Machine):
    """Sends bytes as they are, and collects what comes in `heard`."""

    def __init__(self, clock: Clock, settings: LineSettings, log: WireLog) -> None:
        super().__init__(settings)
        self.heard = bytearray()
        self.stalled = False  # this computer was too busy to keep the device's timing
        self._clock = clock
        self._log = log
        self._outgoing = b""
        self._echo: deque[int] | None = None  # what the adapter has yet to return
        self._guest: Machine | None = None
        self._after_guest: Callable[[], None] = lambda: None
        self._failure: Failure | None = None

    @property
    def now_ms(self) -> float:
        return self._clock.wall_time() / MS

    def send(self, data: bytes) -> None:
        self._log.add(">", data)
        self._outgoing += data
        if self._echo is not None:
            self._echo.extend(data)
        self.wake()

    def take(self, count: int | None = None) -> bytes:
        data = bytes(self.heard[:count])
        del self.heard[:count]
        return data

    def drop_echo(self, echoes: bool) -> None:
        """Say whether the adapter returns all that is sent. The log shows it either way."""
        self._echo = deque() if echoes else None

    def change_baud(self, baud: int) -> None:
        if baud != self.settings.baud:
            self._log.add(" ", f"now at {baud} baud")
            self.settings = LineSettings(baud, self.settings.parity, self.settings.stop_bits)
            self.wake()

    def lend(self, guest: Machine | None, after_receive: Callable[[], None] = lambda: None) -> None:
        """Let a protocol's machine have the line, or with None take it back."""
        self._guest, self._after_guest = guest, after_receive
        if guest is not None:
            guest.on_wake = self.wake
        self.wake()

    def wait(self, limit_ms: float, until: Callable[[], object] = lambda: False) -> bool:
        """Let time pass. False if `until` has not come true. Raises Failure if the port fails."""
        clock = self._clock
        end = clock.wall_time() + round(limit_ms * MS)
        while not until():
            began = clock.wall_time()
            if began >= end:
                return False
            clock.run_until(began + _STEP)
            if self._failure is not None:
                raise self._failure
            if clock.wall_time() - began > _STALL:
                self.stalled = True
                end = max(end, clock.wall_time() + _GRACE)
        return True

    def wait_for_quiet(self, quiet_ms: float, limit_ms: float) -> None:
        end = self.now_ms + limit_ms
        size = -1
        while size != len(self.heard) and self.now_ms < end:
            size = len(self.heard)
            self.wait(quiet_ms)

    def wait_for_port(self, limit_ms: int) -> None:
        """Give a port that has failed the time to open again."""
        end = self.now_ms + limit_ms
        while self._failure is not None and self.now_ms < end:
            self._clock.run_until(self._clock.wall_time() + _STEP)

    def receive(self, data: bytes, now: int) -> None:
        if self._guest is not None:
            self._guest.receive(data, now)
            self.deadline = self._guest.deadline
            self._after_guest()
            return
        self._log.add("<", data)
        for byte in data:
            if self._echo and self._echo[0] == byte:
                self._echo.popleft()
            else:
                self.heard.append(byte)

    def poll(self, now: int) -> bytes:
        data, self._outgoing, self.deadline = self._outgoing, b"", NEVER
        if self._guest is not None:
            data += self._guest.poll(now)
            self.deadline = self._guest.deadline
        return data

    def line_lost(self, failure: Failure) -> None:
        self._failure = failure

    def line_restored(self) -> None:
        self._failure = None


def without_echo(request: bytes, heard: bytes, is_answer: Callable[[bytes], bool]) -> bytes:
    """What is left once an RS-485 adapter's echo, whole or cut short, is taken off the front."""
    if heard == request:
        return b""
    same = next(size for size in range(len(request), -1, -1) if heard.startswith(request[:size]))
    rests = [heard[at:] for at in range(same, -1, -1)]  # an answer may go on like the request
    return next(filter(is_answer, rests), rests[0])
