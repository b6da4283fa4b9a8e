"""The process image: the only place where the scan and the bus cycle meet."""

from collections import deque
from collections.abc import Iterable, Mapping

from fb_blocks.pins import MailboxPins
from fb_blocks.plc import Plc
from profibus.master import DpMaster
from profibus.station import Station
from specs.status import Failure, Status
from stack.trace import Kind, Value
from stack.units import MS


class ProcessImage:
    """One station's bytes. Inputs are read before the program, and outputs written after it."""

    def __init__(self, plc: Plc, name: str, line: str, master: DpMaster, station: Station) -> None:
        self.name = name
        self.inputs = station.inputs
        self.outputs = bytearray(station.outputs)
        self.online = False  # false for at least one scan after any outage, however short
        self.fault: Failure | None = None  # why it is not online, once that is known
        self.delivered = False  # the outputs of the last scan have reached the station
        self.remarks: dict[str, Value] = {}  # further fields for its records in the trace
        self._plc = plc
        self._line = line
        self._master = master
        self._station = station
        self._losses = station.losses
        # A reader that restarts within one scan must not get a command that it has already run.
        station.forgets_outputs = True
        self._promises: deque[int] = deque(maxlen=100)  # the latest values of cycle_ms
        self._held: deque[tuple[int, bytes]] = deque(maxlen=100)  # outputs that wait, since when
        self._traced: tuple[bytes, bytes, bool] | None = None
        self._forced_inputs: dict[int, int] = {}
        self._forced_outputs: dict[int, int] = {}
        plc.around_program(self._read, self._write)

    @property
    def cycle_ms(self) -> int:
        """Outputs that are held this long are sure to reach the station."""
        cycle_ms = -(-self._master.usual_delivery_time() // MS)
        if self._master.parameters.is_on_port:
            self._promises.append(cycle_ms * MS)
        return cycle_ms

    @property
    def has_news(self) -> bool:
        """Whether the next scan would read or record anything new."""
        station = self._station
        is_same = station.losses == self._losses and station.online and not station.cleared
        is_forced = bool(self._forced_inputs or self._forced_outputs)
        return is_forced or not is_same or self._traced != (station.inputs, station.outputs, True)

    def outage(self) -> Failure | None:
        """Why the station is not online, if it is not."""
        if self.online:
            return None
        return self.fault or Failure(Status.STATION_NOT_READY, f"{self.name} is still starting up")

    def show_on(self, pins: MailboxPins) -> None:
        """Set the pins that come from the bus and the clock."""
        vars(pins).update(
            inputs=self.inputs, online=self.online, now_ms=self._plc.now_ms, cycle_ms=self.cycle_ms
        )

    def force(
        self, *, inputs: Mapping[int, int] | None = None, outputs: Mapping[int, int] | None = None
    ) -> None:
        """Hold bytes, given as {offset: value}, whatever the station or the program writes."""
        inputs, outputs = inputs or {}, outputs or {}
        for forced, size in ((inputs, len(self.inputs)), (outputs, len(self.outputs))):
            for offset, value in forced.items():
                if offset not in range(size) or value not in range(256):
                    raise ValueError(
                        f"cannot force byte {offset!r} to {value!r}: "
                        f"the bytes are 0 to {size - 1}, and their values 0 to 255"
                    )
        self._forced_inputs.update(inputs)
        self._forced_outputs.update(outputs)
        self._note_forces()

    def release(self, *, inputs: Iterable[int] = (), outputs: Iterable[int] = ()) -> None:
        """Stop forcing the bytes at these offsets, or all if none is given."""
        everything = not (inputs or outputs)
        for forced, offsets in ((self._forced_inputs, inputs), (self._forced_outputs, outputs)):
            for offset in list(forced) if everything else offsets:
                forced.pop(offset, None)
        self._note_forces()

    def _note_forces(self) -> None:
        sides = (("input", self._forced_inputs), ("output", self._forced_outputs))
        held = [f"{side} {at}={byte:02X}" for side, each in sides for at, byte in each.items()]
        text = f"forced: {', '.join(held) or 'nothing'}"
        self._plc.trace.add(self._plc.now, Kind.NOTE, self.name, text=text)

    def _read(self) -> None:
        station = self._station
        exchanging = station.online and station.losses == self._losses
        # In Clear a station sees zeros, just as if its watchdog had run out.
        self.online = exchanging and not station.cleared
        self._losses = station.losses
        self.inputs = station.inputs if exchanging else bytes(len(station.inputs))
        if self._forced_inputs:
            self.inputs = _overlay(self.inputs, self._forced_inputs)
        self.delivered = self.online and station.delivered == station.outputs
        self.fault = station.fault
        if station.online and station.cleared:
            text = "the master is in Clear, and holds all outputs at zero"
            self.fault = Failure(Status.STATION_NOT_READY, text)
        elif station.online and not self.online:
            text = f"station {station.address} was out of data exchange for a moment"
            self.fault = Failure(Status.STATION_LOST, text)

    def _write(self) -> None:
        outputs, size = bytes(self.outputs), len(self._station.outputs)
        if len(outputs) != size:
            raise ValueError(
                f"the outputs of {self.name} are {size} bytes, but the program made them "
                f"{len(outputs)}: a slice must get as many bytes as it has"
            )
        if self._forced_outputs:
            outputs = _overlay(outputs, self._forced_outputs)
        self._station.outputs = self._in_turn(outputs) if self._promises else outputs
        if self._traced != (self.inputs, outputs, self.online):
            self._traced = (self.inputs, outputs, self.online)
            self._plc.trace.add(
                self._plc.now,
                Kind.IMAGE,
                self.name,
                line=self._line,
                address=self._station.address,
                inputs=self.inputs,
                outputs=outputs,
                online=self.online,
                **self.remarks,
            )

    def _in_turn(self, outputs: bytes) -> bytes:
        """Keep the promise of `cycle_ms` while a bus on a port is late: newer outputs wait."""
        station, held, now = self._station, self._held, self._plc.now
        promise = min(self._promises)
        is_delivered = station.delivered == station.outputs
        is_late = now - station.exchanged_at >= promise and not is_delivered
        if not self.online or not (held or is_late):
            held.clear()
            return outputs
        if held and (now - held[-1][0] < promise // 2 or held[-1][1] == outputs):
            held[-1] = (held[-1][0], outputs)
        else:
            held.append((now, outputs))
        return held.popleft()[1] if is_delivered else station.outputs


def _overlay(image: bytes, forced: Mapping[int, int]) -> bytes:
    return bytes(forced.get(offset, byte) for offset, byte in enumerate(image))
