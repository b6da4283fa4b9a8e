"""The ARE K1/RS232: a K1 behind a UART."""

from collections.abc import Callable, Mapping

from identlab.plant.bench import Bench
from identlab.readers.k1.simulator.core import SimulatedK1
from specs.k1_tables import BAUD_RATES, DEFAULT_FIRMWARE
from stack.machine import LineSettings, Machine
from stack.units import NEVER


class _Uart(Machine):
    """Sends one piece at a time, so that the rest is still there to be lost with the power."""

    def __init__(self, baud: int, on_data: Callable[[bytes], None]) -> None:
        super().__init__(LineSettings(baud))
        self._on_data = on_data
        self._queue: list[bytes | LineSettings] = []
        self._busy_until = 0

    @property
    def backlog(self) -> int:
        return sum(len(piece) for piece in self._queue if isinstance(piece, bytes))

    def send(self, data: bytes) -> None:
        self._queue.append(data)
        self.wake()

    def change_baud(self, baud: int) -> None:
        """After what waits has gone out."""
        self._queue.append(LineSettings(baud))
        self.wake()

    def clear(self) -> None:
        self._queue.clear()

    def receive(self, data: bytes, now: int) -> None:
        self._on_data(data)

    def poll(self, now: int) -> bytes:
        data = b""
        while self._queue and now >= self._busy_until and not data:
            piece = self._queue.pop(0)
            if isinstance(piece, LineSettings):
                self.settings = piece
            else:
                data = piece
                self._busy_until = now + len(data) * self.settings.character_time
        self.deadline = self._busy_until if self._queue else NEVER
        return data


class SimulatedK1Serial(SimulatedK1):
    def __init__(
        self,
        bench: Bench,
        name: str,
        *,
        firmware: str = DEFAULT_FIRMWARE,
        eeprom: Mapping[str, int] | None = None,
    ) -> None:
        super().__init__(bench, name, firmware, eeprom)
        self.machine: _Uart = _Uart(BAUD_RATES[self.parameters["BD"]], self._receive)
        self.on_power_on()

    @property
    def baud(self) -> int:
        """The rate in use, which follows BD only at a restart."""
        return self.machine.settings.baud

    def _transmit(self, data: bytes) -> None:
        self.machine.send(data)

    def _backlog(self) -> int:
        return self.machine.backlog

    def on_power_off(self) -> None:
        super().on_power_off()
        self.machine.clear()

    def _warm_start(self) -> None:
        self.machine.change_baud(BAUD_RATES[self.parameters["BD"]])
        super()._warm_start()
