"""The ARE K1/PFB: a K1 behind a DP slave and the mailbox."""

from collections.abc import Mapping
from typing import ClassVar

from identlab.plant.bench import Bench
from identlab.plant.dp_quirks import DP_QUIRKS, apply_dp_quirks
from identlab.plant.mailbox_interface import MailboxInterface
from identlab.plant.quirks import Quirk
from identlab.readers.k1.simulator.core import SimulatedK1
from profibus.mailbox_reader import ReaderBehaviour
from specs.k1_tables import DEFAULT_FIRMWARE, PFB_VERSION


class SimulatedK1Pfb(SimulatedK1):
    """Its ident 0x1234 and its module 0xBF are placeholders, not the vendor's."""

    ACTIONS = (*SimulatedK1.ACTIONS, *MailboxInterface.ACTIONS)
    QUIRKS: ClassVar[Mapping[str, Quirk]] = {**SimulatedK1.QUIRKS, **DP_QUIRKS}

    def __init__(
        self,
        bench: Bench,
        name: str,
        address: int,
        *,
        firmware: str = DEFAULT_FIRMWARE,
        eeprom: Mapping[str, int] | None = None,
        behaviour: ReaderBehaviour | None = None,
    ) -> None:
        super().__init__(bench, name, firmware, eeprom)
        self._interface = MailboxInterface(self, address, self._receive, behaviour)
        self.mailbox, self.slave = self._interface.mailbox, self._interface.slave
        self.on_power_on()

    def _transmit(self, data: bytes) -> None:
        self.mailbox.send(data)

    def _backlog(self) -> int:
        return self.mailbox.backlog

    def _version(self) -> tuple[str, ...]:
        return PFB_VERSION

    def on_quirks(self) -> None:
        apply_dp_quirks(self.slave, self.quirks)

    def on_power_off(self) -> None:
        super().on_power_off()
        self._interface.on_power_off()

    def on_power_on(self) -> None:
        self._interface.on_power_on()
        super().on_power_on()

    def on_action(self, words: list[str]) -> bool:
        return self._interface.on_action(words) or super().on_action(words)
