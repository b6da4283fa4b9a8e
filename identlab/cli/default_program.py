"""What `identlab run` does without a program: tell each pass of a tag, at every reader, once.

It stores nothing in a reader or on a carrier, and sets no output.
"""

from collections.abc import Callable
from typing import NamedTuple

from fb_blocks import Cis3aRead, EasyidentEventKind, EasyidentPoll
from fb_blocks.behaviour import DEFAULT_TIMEOUT_MS, EnableBlock
from fb_blocks.channel import Steps, T
from fb_blocks.k1.channel import K1Channel
from identlab.catalogue.plant import Plant
from identlab.readers.cis3a.wiring import Cis3a
from identlab.readers.dp_slave.wiring import GsdSlave
from identlab.readers.easyident.wiring import Easyident, EasyidentBus
from specs.cis3a import ID_SIZE
from specs.k1 import Answer
from specs.k1_tables import Mode
from specs.status import Failure, Status

_CHECK_INTERVAL_MS = 2000
_LONGEST_READING_MS = 100  # a K1 takes 80 with NRD 2 and NID 1
_RETRY_PAUSE_MS = 100
_SCANS_PER_JOB = 50
_CARRIER_BYTES = 16


class Event(NamedTuple):
    """A `tag`, the `data` of a carrier, an error, or with none of them the end of an error."""

    time_ms: int
    reader: str
    status: Status = Status.OK
    message: str = ""
    tag: str = ""
    data: bytes = b""


class _Log:
    """One reader's events."""

    def __init__(self, plant: Plant, name: str, tell: Callable[[Event], None]) -> None:
        self.failing = self.has_worked = False
        self._plant = plant
        self._name = name
        self._tell = tell

    def read(self, *, tag: str = "", data: bytes = b"") -> None:
        self.works()
        self._tell(Event(self._plant.now_ms, self._name, tag=tag, data=data))

    def fails(self, status: Status, message: str) -> None:
        if not self.failing:
            self.failing = True
            self._tell(Event(self._plant.now_ms, self._name, status, message))

    def works(self) -> None:
        self.has_worked = True
        if self.failing:
            self.failing = False
            self._tell(Event(self._plant.now_ms, self._name, message="works again"))


class DefaultProgram:
    """Call it once per scan, and `finish` at the end."""

    def __init__(self, plant: Plant, tell: Callable[[Event], None]) -> None:
        self._plant = plant
        self._logs = {name: _Log(plant, name, tell) for name in plant.readers}
        self._parts: list[Callable[[], object]] = []
        self._real_k1s: list[tuple[K1Passes, _Log]] = []
        timeout_ms = max(DEFAULT_TIMEOUT_MS, round(_SCANS_PER_JOB * plant.scan_ms))
        lines: dict[EasyidentBus, dict[int, _Log]] = {}
        for name, reader in plant.readers.items():
            log = self._logs[name]
            if isinstance(reader, Easyident):
                lines.setdefault(reader.bus, {})[reader.address] = log
            elif isinstance(reader, Cis3a):
                self._parts.append(_read_carriers(reader, log).__next__)
            elif isinstance(reader, GsdSlave):
                self._parts.append(_watch_station(reader, log).__next__)
            else:
                self._parts.append(block := K1Passes(reader.channel, log, timeout_ms))
                if not reader.simulated:
                    self._real_k1s.append((block, log))
        self._parts += (_read_cards(bus, logs).__next__ for bus, logs in lines.items())

    def __call__(self) -> None:
        for part in self._parts:
            part()

    @property
    def never_worked(self) -> list[str]:
        """The readers that have given nothing but errors."""
        return [name for name, log in self._logs.items() if log.failing and not log.has_worked]

    def finish(self) -> None:
        """Give each real K1 its parameters back."""
        stopping = self._real_k1s
        while stopping:
            for block, log in stopping:
                block(enable=False)
                if block.error:
                    log.failing = False  # this is news, whatever went before
                    log.fails(block.status, f"MD, CN and CID were not put back: {block.message}")
            stopping = [(block, log) for block, log in stopping if block.busy]
            self._plant.scan()


class K1Passes(EnableBlock):
    """Mode 0 with CN 1 and CID 1, in which a K1 is silent but for a tag other than the last.

    Setting CID 1 again makes it forget that tag. If the tag is then not reported anew, it has
    left. Nothing comes unasked more than once, so no bus or scan is too slow for it.
    A reader that is in mode 1 stays there, and each of its results is a pass.
    """

    def __init__(self, channel: K1Channel, log: _Log, timeout_ms: int) -> None:
        super().__init__(channel)
        self._channel = channel
        self._log = log
        self._timeout_ms = timeout_ms
        self._original: dict[str, int] = {}
        self._mode: int = Mode.CONTINUOUS
        self._tag: str | None = None  # the one in the field
        self._seen = self._upset = False

    def __call__(self, enable: bool = True) -> None:
        self._call(enable)

    def _work(self) -> Steps[None]:
        with self._channel.listening(self._take):
            while True:
                try:
                    yield from self._do(self._set_up())
                    self._log.works()
                    yield from self._listen()
                except Failure as failure:
                    self._log.fails(failure.status, failure.message)
                yield from self._wait(_RETRY_PAUSE_MS)

    def _clean_up(self) -> Steps[None]:
        for name, value in self._original.items():
            yield from self._do(self._channel.run(name, value))

    def _set_up(self) -> Steps[None]:
        channel = self._channel
        if not self._original:
            mode = yield from channel.get("MD")
            if mode == Mode.TRIGGERED:
                self._mode = mode
                return
            filters = {"CN": (yield from channel.get("CN")), "CID": (yield from channel.get("CID"))}
            self._original = {"MD": mode, **filters}
        for name, value in (("CN", 1), ("CID", 1), ("MD", Mode.CONTINUOUS)):
            yield from channel.run(name, int(value))
        self._upset = False

    def _listen(self) -> Steps[None]:
        channel, plc = self._channel, self._plc
        while not self._upset:
            until_ms, garbled = plc.now_ms + _CHECK_INTERVAL_MS, channel.garbled
            while not self._tag and plc.now_ms < until_ms and garbled == channel.garbled:
                yield
                if outage := channel.outage():
                    raise outage
            # A tag whose line was damaged, or lost on RS-232, would never be reported again.
            in_doubt = garbled != channel.garbled or channel.baud is not None
            if self._mode == Mode.CONTINUOUS and (self._tag or in_doubt):
                yield from self._look_again()
            else:
                yield from self._check_mode()

    def _look_again(self) -> Steps[None]:
        self._seen, garbled = False, self._channel.garbled
        yield from self._do(self._channel.run("CID", 1))
        yield from self._wait(_LONGEST_READING_MS)
        if not self._seen:
            yield from self._check_mode()  # a result on its way comes before this answer
        if not self._seen and garbled == self._channel.garbled:
            self._tag = None

    def _check_mode(self) -> Steps[None]:
        """A dead or restarted reader is as silent as an empty field."""
        mode = yield from self._do(self._channel.get("MD"))
        if mode != self._mode:
            text = f"the reader is in mode {mode}, not {self._mode}: it was restarted or set anew"
            raise Failure(Status.READER_RESTARTED, text)

    def _take(self, result: Answer) -> None:
        if result.tag is None:
            self._upset = self._mode == Mode.CONTINUOUS  # a restart has undone CN 1
            return
        if result.tag != self._tag:
            self._log.read(tag=result.tag)
        if self._mode == Mode.CONTINUOUS:
            self._tag, self._seen = result.tag, True

    def _do(self, steps: Steps[T]) -> Steps[T]:
        return self._job(self.name, steps, self._timeout_ms)

    def _wait(self, duration_ms: int) -> Steps[None]:
        until_ms = self._plc.now_ms + duration_ms
        while self._plc.now_ms < until_ms:
            yield


def _read_cards(bus: EasyidentBus, logs: dict[int, _Log]) -> Steps[None]:
    poll = EasyidentPoll(bus.channel)
    while True:
        poll(enable=not poll.error)
        for address, kind, tag in poll.events:
            if kind is EasyidentEventKind.CARD:
                logs[address].read(tag=tag)
        missing = poll.missing
        for address, log in logs.items():
            if poll.error:
                log.fails(poll.status, poll.message)
            elif address in missing:
                text = f"module {address:04X} does not answer: check its address, power and cable"
                log.fails(Status.NO_ANSWER, text)
            elif poll.active:
                log.works()
        yield


def _read_carriers(reader: Cis3a, log: _Log) -> Steps[None]:
    read = Cis3aRead(reader.channel)

    def first(count: int) -> Steps[bytes]:
        read(execute=False)
        read(execute=True, count=count)
        while read.busy:
            yield
            read(execute=True)
        return read.data

    present = b""
    while True:
        start = yield from first(ID_SIZE)
        if read.done and start != present:
            present = start
            # Only a read beyond the id tells the two kinds of carrier apart.
            data = yield from first(_CARRIER_BYTES)
            if read.status is Status.WRONG_TAG_TYPE:
                log.read(tag=start.hex().upper())
            else:
                log.read(data=data if data.startswith(start) else start)
        elif read.done or read.status in (Status.NO_TAG, Status.READ_FAILED):
            present = start
            log.works()
        else:
            log.fails(read.status, read.message)
            yield


def _watch_station(slave: GsdSlave, log: _Log) -> Steps[None]:
    image = slave.image
    while True:
        if image.online:
            log.works()
        elif image.fault:
            log.fails(image.fault.status, image.fault.message)
        yield
