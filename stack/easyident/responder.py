"""A module's end of an easyident line, and several such ends behind one port."""

from collections.abc import Callable, Sequence
from random import Random

from specs.easyident import HEADER_SIZE, START, Request, decode_request, request_size
from specs.errors import ParseError
from stack.easyident.link import SETTINGS
from stack.machine import Machine
from stack.units import MS, NEVER, US

# Both assumed.
TURNAROUND = 500 * US
_SLOT = 5 * MS  # of a flag that does not come


class EasyidentResponder(Machine):
    """Finds intact requests, whoever they are for. `serve` may then call `answer`."""

    def __init__(self, serve: Callable[[Request], None]) -> None:
        super().__init__(SETTINGS)
        self.strays: tuple[bytes, ...] = (b"", b"")  # that its driver sends before and after
        self.abandon_after = 50 * MS  # a pause within a request
        self.skips_gaps = False  # in the global status
        self._serve = serve
        self._buffer = bytearray()
        self._heard_at = 0
        self._outgoing: list[tuple[int, bytes]] = []
        self._turn: tuple[int, bytes] | None = None  # how many bytes to let pass, and our own
        self._has_begun = False  # another module has sent its flag

    def answer(self, frame: bytes, now: int, *, delay: int = TURNAROUND, behind: int = 0) -> None:
        """Send `frame` after `delay`, or once `behind` other modules have sent as much."""
        frame = frame.join(self.strays)
        if behind:
            self._turn, self._has_begun = (behind * len(frame), frame), False
        else:
            self._outgoing.append((now + delay, frame))
        self.wake()

    def reset(self) -> None:
        self._buffer.clear()
        self._outgoing.clear()
        self._turn = None

    def receive(self, data: bytes, now: int) -> None:
        if now - self._heard_at >= self.abandon_after:
            self._buffer.clear()
        self._heard_at = now
        for byte in data:
            if self._turn is not None:
                (behind, frame), self._turn, self._has_begun = self._turn, None, True
                if byte != START and behind > 1:  # at a start, the master has given up waiting
                    self._turn = (behind - 1, frame)
                elif byte != START:
                    self._outgoing.append((now + TURNAROUND, frame))
            self._buffer.append(byte)
            self._find_request()
        self._plan()

    def poll(self, now: int) -> bytes:
        if self._turn is not None and now >= self._gap_ends():
            self._outgoing.append((now, self._turn[1]))
            self._turn = None
        due = b"".join(frame for when, frame in self._outgoing if when <= now)
        self._outgoing = [each for each in self._outgoing if each[0] > now]
        self._plan()
        return due

    def _gap_ends(self) -> int:
        if self._turn is None or not self.skips_gaps:
            return NEVER
        # The first flag may take all of the manual's answer time.
        return self._heard_at + self._turn[0] * _SLOT + (0 if self._has_begun else 180 * MS)

    def _plan(self) -> None:
        self.deadline = min([self._gap_ends(), *(when for when, _ in self._outgoing)])

    def _find_request(self) -> None:
        buffer = self._buffer
        while len(buffer) >= HEADER_SIZE:
            size = request_size(bytes(buffer[:HEADER_SIZE]))
            if size is not None and len(buffer) < size:
                return
            try:
                question = decode_request(bytes(buffer[:size])) if size else None
            except ParseError:
                question = None
            # A 2A may be data or noise, with the true start right behind it.
            del buffer[: size if question else 1]
            if question:
                self._serve(question)


class SharedPort(Machine):
    """Modules on one pair of wires: each hears the others, and two that send at once collide."""

    def __init__(self, modules: Sequence[Machine], seed: int = 0) -> None:
        super().__init__(SETTINGS)
        self._modules = modules
        self._random = Random(seed)
        for module in modules:
            module.on_wake = self.wake

    def receive(self, data: bytes, now: int) -> None:
        for module in self._modules:
            if module.plugged:
                module.receive(data, now)
        self._plan()

    def poll(self, now: int) -> bytes:
        sent = {
            module: data
            for module in self._modules
            if (data := module.poll(now)) and module.plugged
        }
        data = max(sent.values(), key=len, default=b"")
        if len(sent) > 1:
            data = bytes(byte ^ self._random.randrange(1, 256) for byte in data)
        for module in self._modules:
            if data and module.plugged and module not in sent:
                module.receive(data, now)
        self._plan()
        return data

    def _plan(self) -> None:
        self.deadline = min(module.deadline for module in self._modules)
