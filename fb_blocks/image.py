"""The process image: the only place where the scan and the bus cycle meet."""

from fb_blocks.plc import Plc
from profibus.master import DpMaster
from profibus.station import Station
from specs.status import Failure, Status
from stack.trace import Kind
from stack.units import MS


class ProcessImage:
    """One station's bytes. Inputs are read before the program, and outputs written after it."""

    def __init__(self, plc: Plc, name: str, master: DpMaster, station: Station) -> None:
        self.name = name
        self.inputs = station.inputs
        self.outputs = bytearray(station.outputs)
        self.online = False  # false for at least one scan after any outage, however short
        self.fault: Failure | None = None  # why it is not online, once that is known
        self.delivered = False  # the outputs of the last scan have reached the station
        self._plc = plc
        self._master = master
        self._station = station
        self._losses = station.losses
        self._traced: tuple[bytes, bytes, bool] | None = None
        plc.around_program(self._read, self._write)

    @property
    def cycle_ms(self) -> int:
        """Outputs that are held this long are sure to reach the station."""
        return -(-self._master.sure_delivery_time() // MS)

    def _read(self) -> None:
        station = self._station
        exchanging = station.online and station.losses == self._losses
        # In Clear a station sees zeros, just as if its watchdog had run out.
        self.online = exchanging and not station.cleared
        self._losses = station.losses
        self.inputs = station.inputs if exchanging else bytes(len(station.inputs))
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
        self._station.outputs = outputs
        if self._traced != (self.inputs, outputs, self.online):
            self._traced = (self.inputs, outputs, self.online)
            self._plc.trace.add(
                self._plc.now,
                Kind.IMAGE,
                self.name,
                inputs=self.inputs,
                outputs=outputs,
                online=self.online,
            )
