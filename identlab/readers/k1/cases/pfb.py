"""A K1 on PROFIBUS: its mailbox through our DP master's process image, or the bare line."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from identlab.checks.device.probe import Target
from identlab.checks.device.tap import without_echo
from identlab.plant.bench import Bench
from identlab.readers.k1.cases.probe import K1Probe
from profibus.master import DpMaster
from profibus.station import SlaveSetup, Station
from profibus.timing import BusParameters
from specs import fdl
from specs.errors import ParseError
from specs.status import Failure, Status
from specs.text import hex_bytes, printable
from stack.machine import LineSettings
from stack.units import SECOND, US

_BAUD = 19_200
_ANSWER_MS = 3000  # without a fragment; the manual says only "several cycles"
_START_MS, _ABSENT_MS = 10_000, 2000  # a slave may take seconds to get ready
_REPLY_MS = 250
_POLLS_PER_TOKEN = 24
_USUAL_CYCLE_MS = 25
_LONGEST_ANSWER = 600
_KEPT_EXCHANGES = 10_000


class Exchange(NamedTuple):
    """The images of one DATA_EXCHANGE."""

    outputs: bytes
    inputs: bytes

    @property
    def flag(self) -> bool:
        return bool(self.inputs[0] & 0x08)

    @property
    def e(self) -> int:
        return self.inputs[1]


class PfbProbe(K1Probe):
    PROTOCOL = "profibus"
    SHARED = True

    def __init__(self, bench: Bench, target: Target) -> None:
        self.master_address = 1 if target.address == 2 else 2
        self.setup = target.slave or SlaveSetup(target.address)
        self.setup = replace(self.setup, image_sizes=(16, 16))
        super().__init__(bench, target)
        self.exchanges: list[Exchange] = []  # of this check
        self.last = Exchange(bytes(16), bytes(16))
        self.r = self.s = 0
        self._master: DpMaster | None = None
        self._station: Station | None = None
        self._count = self._fcb = 0
        self._losses = -1
        self._asked = False  # R has changed, and E not yet
        self._fetched = bytearray()

    def line_settings(self, baud: int | None) -> LineSettings:
        baud = _BAUD if baud is None else baud
        if self.target.port is None:
            self._bus = BusParameters.standard(baud)
        else:
            self._bus = replace(BusParameters.for_port(baud), gap_interval=SECOND)
        return self._bus.settings

    # The bus

    def start(self) -> Station:
        """Have our master take the slave into data exchange, unless it is there."""
        if self._station is None:
            bus = self._bus
            if self.setup.min_interval_us * US <= 50 * self._bus.settings.character_time:
                # Passing the token takes longer than an exchange over TCP, so do it less often.
                bus = replace(bus, rounds_per_token=_POLLS_PER_TOKEN)
            self._master = DpMaster(bus, self.master_address)
            self._station = self._master.add_station(self.setup)
            self.r = self.s = 0
            self._losses = -1
            self.tap.lend(self._master, self._observe)
        station = self._station
        if not self.tap.wait(_ABSENT_MS, lambda: station.online or self._has_rival()):
            waiting = station.fault is None or station.fault.status is Status.STATION_NOT_READY
            self.tap.wait(_START_MS if waiting else 0, lambda: station.online)
        if not station.online:
            text = f"station {station.address} does not come into data exchange"
            raise station.fault or Failure(Status.STATION_NOT_READY, text)
        if station.diagnosis and station.config:
            config = station.config.identifiers
            self.setup = replace(self.setup, ident=station.diagnosis.ident, config=config)
        return station

    def _has_rival(self) -> bool:
        return self._master is not None and self._master.outage is not None

    def stop(self) -> None:
        """Release the slave, and have the bare line."""
        station = self._station
        if self._has_rival() and self._master and self._master.outage:
            raise self._master.outage
        if station is not None:
            if station.online:
                self.image(0, b"")
            station.release()
            self.tap.wait(_ABSENT_MS, lambda: station.released)
            self._master = self._station = None
            self.tap.lend(None)
            self.tap.wait_for_quiet(20, _REPLY_MS)
            self.tap.take()

    def frame(self, request: bytes) -> bytes:
        """Send bytes on the bare line, and return what answers them."""
        self.stop()
        tap = self.tap
        tap.send(request)

        def answer() -> bytes:
            return without_echo(request, bytes(tap.heard), is_frame)

        tap.wait(_REPLY_MS, lambda: is_frame(answer()))
        tap.wait(5)  # Tid1
        reply = answer()
        tap.take()
        return reply

    def _observe(self) -> None:
        station = self._station
        if station is None or not station.online or station.fcb == self._fcb:
            return
        self._fcb, before = station.fcb, self.last
        self.last = Exchange(station.delivered or before.outputs, station.inputs)
        self._count += 1
        if station.losses != self._losses:  # E starts anywhere
            self._losses, self._asked = station.losses, False
        elif self.last.e != before.e:
            self._fetched += self.last.inputs[3:][: self.last.inputs[2]]
            self._asked = False
        if len(self.exchanges) < _KEPT_EXCHANGES:
            self.exchanges.append(self.last)
        if self.last.outputs != before.outputs:
            self._log_image(">", "R S L", self.last.outputs)
        if self.last.inputs != before.inputs:
            self._log_image("<", "status E L", self.last.inputs)

    def show(self, data: bytes) -> str:
        return hex_bytes(data) if self._station is None else printable(data)

    def _log_image(self, way: str, names: str, image: bytes) -> None:
        head = " ".join(
            f"{name} {byte:02X}" for name, byte in zip(names.split(), image[:3], strict=True)
        )
        self.log.add(
            way, f"{head:>19} | {hex_bytes(image[3:])} | {self.show(image[3:][: image[2]])}"
        )

    def cycles(self, count: int) -> None:
        goal = self._count + count
        if not self.tap.wait(_ANSWER_MS + 100 * count, lambda: self._count >= goal):
            self.start()

    # The mailbox

    def image(self, length: int, data: bytes) -> None:
        """Put out `r`, `s` and these, and wait until the reader has them."""
        station = self.start()
        station.outputs = outputs = bytes([self.r, self.s, length]) + data.ljust(13, b"\0")
        delivered = self.tap.wait(_ANSWER_MS, lambda: station.delivered == outputs)
        # A command that stays in the image would run again after a restart.
        station.outputs = bytes([self.r, self.s]) + bytes(14)
        if not delivered:
            raise station.fault or Failure(Status.STATION_LOST, "the reader takes no outputs")

    def order(self, data: bytes, step: int = 1, length: int | None = None) -> None:
        """Send one fragment."""
        self.start()
        self.s = (self.s + step) % 256
        self.image(len(data) if length is None else length, data)

    def request(self, step: int = 1) -> None:
        """Ask for one fragment."""
        self.start()
        self.r = (self.r + step) % 256
        self._asked = True
        self.image(0, b"")

    def await_flag(self) -> bool:
        return self.tap.wait(_ANSWER_MS, lambda: self.last.flag)

    def await_fragment(self) -> bool:
        return self.tap.wait(_ANSWER_MS, lambda: not self._asked)

    def write(self, data: bytes) -> None:
        for at in range(0, len(data), 13):
            if at:  # an echo may have raised the flag, which has to be clear for sending
                self.cycles(1)
                self._fetch(lambda: not self.last.flag, 0)
            self.order(data[at : at + 13])

    def _fetch(self, done: Callable[[], object], extra_ms: int) -> None:
        self.start()
        for _ in range(_LONGEST_ANSWER):
            self.tap.wait(_ANSWER_MS + extra_ms, lambda: done() or self.last.flag)
            if done() or not self.last.flag or len(self._fetched) > _LONGEST_ANSWER:
                return
            if not self._asked:
                self.request()
            if not self.await_fragment():
                self._asked = False
                return

    def read(self, enough: Callable[[bytes], object], extra_ms: int = 0) -> bytes:
        self._fetch(lambda: enough(bytes(self._fetched)), extra_ms)
        heard = bytes(self._fetched)
        size = next((n for n in range(len(heard)) if enough(heard[:n])), len(heard))
        del self._fetched[:size]
        return heard[:size]

    def drain(self, quiet_ms: int = 100) -> bytes:
        if self._station is not None:
            since = [self.tap.now_ms, self._count]

            def is_quiet() -> bool:
                if self.last.flag:
                    since[:] = self.tap.now_ms, self._count
                    return False
                cycles = self._count - since[1]
                waited = self.tap.now_ms - since[0]
                return waited >= quiet_ms and cycles >= quiet_ms // _USUAL_CYCLE_MS

            self._fetch(is_quiet, quiet_ms)
        heard = bytes(self._fetched)
        self._fetched.clear()
        return heard

    # For the run

    def _reach(self) -> int:
        self.start()
        self._asked = False
        self.drain()
        mode = self._ask_mode()
        if mode is None:
            text = f"station {self.target.address} exchanges data, but its mailbox does not answer"
            raise Failure(Status.NO_ANSWER, f"{text}: check that it is a K1")
        return mode

    def prepare(self) -> None:
        super().prepare()
        self.exchanges = [self.last]

    def close(self) -> None:
        self.stop()


def is_frame(data: bytes) -> bool:
    with suppress(ParseError):
        fdl.decode(data)
        return True
    return False
