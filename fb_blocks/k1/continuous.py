"""Reading without being asked: the K1's modes 0 and 1."""

from contextlib import ExitStack

from fb_blocks.behaviour import EnableBlock
from fb_blocks.channel import DEFAULT_TIMEOUT_MS, Steps
from fb_blocks.k1.channel import K1Channel
from specs.k1 import Response
from specs.k1_tables import Mode
from specs.status import Failure, Status

_CHECK_INTERVAL_MS = 2000
_MOST_RESULTS = 10_000


class K1ReadContinuous(EnableBlock):
    """Puts the reader in mode 0 or 1 while enabled, and back in its old mode afterwards.

    `tags` holds every tag reported since the last call, so none is lost however slow the scan.
    `results` is the same with None for each NoRead. `active` says that the mode is set, and
    `garbled` counts lines that arrived damaged.
    """

    _channel_type = K1Channel

    results: tuple[str | None, ...]
    tags: tuple[str, ...]
    active: bool

    def __init__(self, channel: K1Channel, *, name: str | None = None) -> None:
        super().__init__(channel, name=name)
        self._channel = channel
        self._mode = 0
        self._timeout_ms = DEFAULT_TIMEOUT_MS
        self._old_mode: int | None = None
        self._arrived: list[Response] = []
        self._listening = ExitStack()

    def __call__(
        self, enable: bool, *, mode: int = 0, timeout_ms: int = DEFAULT_TIMEOUT_MS
    ) -> None:
        self._mode, self._timeout_ms = mode, timeout_ms
        super().__call__(enable)
        self.results = tuple(result.tag for result in self._arrived)
        self.tags = tuple(filter(None, self.results))
        self._arrived.clear()
        if not self.busy:
            self._listening.close()
        self.active = self.active and self.busy and bool(enable)

    def clear_results(self) -> None:
        self.results = ()
        self.tags = ()
        self.active = False
        self.garbled = 0

    def _collect(self, result: Response) -> None:
        if len(self._arrived) <= _MOST_RESULTS:
            self._arrived.append(result)

    def work(self) -> Steps[None]:
        self._listening.close()
        self._listening.enter_context(self._channel.listening(self._collect))
        while True:
            mode = self._mode
            if mode not in (Mode.CONTINUOUS, Mode.TRIGGERED):
                raise Failure(Status.BAD_INPUT, f"mode is 0 or 1, not {mode}")
            yield from self.take_turn(self._enter(mode), self._timeout_ms)
            self.active = True
            while self._mode == mode:
                yield from self._listen(mode)

    def _enter(self, mode: int) -> Steps[None]:
        if self._old_mode is None:
            self._old_mode = yield from self._channel.get("MD")
            if self._old_mode == mode:
                return
        yield from self._channel.run("MD", int(mode))

    def _listen(self, mode: int) -> Steps[None]:
        """Listen for a while. With CN 1 a dead reader is as silent as an empty field, so ask."""
        channel = self._channel
        until_ms = self.now_ms + _CHECK_INTERVAL_MS
        garbled = channel.garbled
        while self.now_ms < until_ms and self._mode == mode:
            yield
            self.garbled += channel.garbled - garbled
            garbled = channel.garbled
            if outage := channel.outage():
                raise outage
            if len(self._arrived) > _MOST_RESULTS:
                text = f"more than {_MOST_RESULTS} results came between two calls of the block"
                raise Failure(Status.OVERFLOW, text)
        actual = yield from self.take_turn(channel.get("MD"), self._timeout_ms)
        self.garbled += channel.garbled - garbled
        if actual != mode:
            self._old_mode = None
            text = f"the reader is in mode {actual}, not {mode}: it was restarted or set anew"
            raise Failure(Status.READER_RESTARTED, text)

    def clean_up(self) -> Steps[None]:
        if self._old_mode is not None:
            yield from self.take_turn(self._channel.run("MD", self._old_mode), self._timeout_ms)
            self._old_mode = None
