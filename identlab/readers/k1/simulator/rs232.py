"""The ARE K1/RS232: a K1 behind a UART."""

from collections.abc import Mapping

from identlab.plant.bench import Bench
from identlab.readers.k1.simulator.core import SimulatedK1
from specs.k1_tables import BAUD_RATES, DEFAULT_FIRMWARE
from stack.machine import LineSettings
from stack.uart import Uart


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
        self.machine: Uart = Uart(LineSettings(BAUD_RATES[self.parameters["BD"]]), self._receive)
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

    def _use_baud(self, index: int) -> None:
        self.machine.change_baud(BAUD_RATES[index])
