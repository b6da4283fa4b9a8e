"""A DP master whose process image belongs to a PLC somewhere else.

Ground rules:

- Every write crosses the bus, whole and in order. Writes that come faster than the bus queue up.
- The monitor and the trace get the image as the PLC has it: the inputs that it last read.
- Everything here runs on the clock's thread.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from identlab.checks.mailbox_rules import MailboxMonitor, Sample, Violation
from identlab.plant.bench import Bench
from profibus.master import DpMaster
from profibus.responder import Responder
from profibus.slave import DpSlave
from profibus.station import SlaveSetup
from profibus.timing import BusParameters
from specs.mailbox import IMAGE_SIZE
from stack.trace import Kind
from stack.units import MS, SECOND

BRIDGE_BAUD = 187_500
_MIN_CYCLE = 5 * MS  # or a fast bus would keep a core busy with nothing to do
_EXCHANGE_SIZE = 2 * (IMAGE_SIZE + 9)  # characters: an SD2 frame each way
_SHORTEST_OUTAGE = 300 * MS  # a PLC that polls has to see it, and to have the time to clear L
_START_UP_TIME = 1 * SECOND
_SAMPLE_TIME = 100 * MS  # some rules are broken by doing nothing
_LINE = "profibus"
_ZEROS = bytes(IMAGE_SIZE)


class _Master(DpMaster):
    """Lets the gateway swap images between any two requests."""

    before_poll: Callable[[], None]

    def poll(self, now: int) -> bytes:
        self.before_poll()
        return super().poll(now)


class Gateway:
    """Puts `slave` on a virtual bus, and starts it up. `lag` is that of `MailboxMonitor`."""

    def __init__(
        self,
        bench: Bench,
        name: str,
        slave: DpSlave,
        on_violation: Callable[[Violation], None],
        *,
        baud: int = BRIDGE_BAUD,
        lag: int = 0,
    ) -> None:
        parameters = replace(
            BusParameters.standard(baud), min_cycle=_MIN_CYCLE, gap_interval=SECOND
        )
        cycle = max(_MIN_CYCLE, _EXCHANGE_SIZE * parameters.settings.character_time)
        self.name = name
        self.outputs = _ZEROS  # as last written
        self.online = False
        self._bench = bench
        self._on_violation = on_violation
        self._monitor = MailboxMonitor(cycle=cycle, lag=lag)
        self._queue: deque[bytes] = deque()
        self._inputs_read = _ZEROS
        self._traced: tuple[bytes, bytes, bool] | None = None
        self._losses = 0
        self._offline_until = 0

        self._master = _Master(parameters, address=1 if slave.address == 2 else 2)
        self._master.before_poll = self._update
        setup = SlaveSetup(slave.address, slave.ident, slave.config.identifiers)
        self._station = self._master.add_station(setup)
        responder = Responder(parameters)
        responder.add(slave)
        line = bench.connect_host(_LINE, "profibus", self._master, None)
        assert line is not None
        line.attach("slaves", responder)
        give_up = bench.clock.now + _START_UP_TIME
        while not self.online and bench.clock.now < give_up:
            bench.clock.run_until(bench.clock.now + cycle)
        self._keep_sampling()

    @property
    def backlog(self) -> int:
        """How many images wait for the bus."""
        return len(self._queue)

    def read_inputs(self) -> bytes:
        """All zero while the station is not in data exchange."""
        self._update()
        self._inputs_read = self._station.inputs if self.online else _ZEROS
        self._sample()
        return self._inputs_read

    def write_outputs(self, offset: int, data: bytes) -> None:
        """Replace some of the outputs, and queue the whole image for the bus."""
        if not 0 <= offset <= IMAGE_SIZE - len(data):
            raise ValueError(f"{len(data)} bytes at {offset} do not fit into the 16 outputs")
        outputs = self.outputs[:offset] + data + self.outputs[offset + len(data) :]
        if outputs != self.outputs:
            self.outputs = outputs
            if self.online:
                self._queue.append(outputs)
            self._sample()

    def _update(self) -> None:
        station, now = self._station, self._bench.clock.now
        if station.losses != self._losses:
            self._losses, self._offline_until = station.losses, now + _SHORTEST_OUTAGE
        online = station.online and now >= self._offline_until
        if online != self.online:
            self.online = online
            self._queue.clear()
            station.outputs = self.outputs if online else _ZEROS
            self._inputs_read = station.inputs if online else _ZEROS
            self._sample()
        elif self._queue and station.delivered == station.outputs:
            station.outputs = self._queue.popleft()

    def _keep_sampling(self) -> None:
        self._sample()
        self._bench.clock.call_later(_SAMPLE_TIME, self._keep_sampling)

    def _sample(self) -> None:
        clock = self._bench.clock
        outputs, inputs, online = image = (self.outputs, self._inputs_read, self.online)
        if image != self._traced:
            self._traced = image
            self._bench.trace.add(
                clock.now,
                Kind.IMAGE,
                self.name,
                line=_LINE,
                address=self._station.address,
                inputs=inputs,
                outputs=outputs,
                online=online,
            )
        # The PLC keeps the true time, also while this process is held up.
        for violation in self._monitor.feed(Sample(clock.wall_time(), *image)):
            self._on_violation(violation)
