"""Any device behind the mailbox."""

from collections.abc import Callable

from identlab.plant.bench import Bench
from identlab.plant.device import Device
from identlab.plant.mailbox_interface import MailboxInterface


class SimulatedMailbox(Device):
    def __init__(
        self, bench: Bench, name: str, address: int, answer: Callable[[bytes], bytes | None]
    ) -> None:
        super().__init__(bench, name)
        self._interface = MailboxInterface(self, address, lambda data: None, None)
        self.mailbox, self.slave = self._interface.mailbox, self._interface.slave

    def on_power_off(self) -> None:
        self._interface.on_power_off()

    def on_power_on(self) -> None:
        self._interface.on_power_on()
