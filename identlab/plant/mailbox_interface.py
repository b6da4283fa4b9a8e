"""The PROFIBUS interface of a simulated device that has the mailbox."""

from collections.abc import Callable

from identlab.plant.device import Device
from profibus.mailbox_reader import MailboxReader, ReaderBehaviour
from profibus.slave import DpSlave
from profibus.station import SlaveSetup
from specs.mailbox import FRAGMENT_SIZE, PLACEHOLDER_CONFIG, PLACEHOLDER_IDENT

PLACEHOLDERS = SlaveSetup(0, PLACEHOLDER_IDENT, PLACEHOLDER_CONFIG)
_OLD_DATA = b"0123456789\r"  # passes for a tag, so a block that takes it shows a wrong number


class MailboxInterface:
    """A DP slave with the mailbox behind it. What the PLC sends goes to `on_data`."""

    ACTIONS = ("mute on", "mute off", "old data", "e jump", "bad length")

    def __init__(
        self,
        device: Device,
        address: int,
        on_data: Callable[[bytes], None],
        behaviour: ReaderBehaviour | None,
        identity: SlaveSetup = PLACEHOLDERS,
    ) -> None:
        if not isinstance(behaviour, ReaderBehaviour | None):
            raise TypeError(f"behaviour is a ReaderBehaviour(...), not {behaviour!r}")
        self._device = device
        self.mailbox = MailboxReader(on_data, behaviour, seed=device.seed)
        self.slave = DpSlave(
            address,
            self.mailbox,
            ident=identity.ident or 0,
            config=identity.config or b"",
            accepts_user_prm=identity.user_prm.__eq__,
        )

    def on_power_off(self) -> None:
        self.slave.powered = False
        self.slave.restart()
        self.mailbox.restart()

    def on_power_on(self) -> None:
        self.slave.powered = True

    def on_action(self, words: list[str]) -> bool:
        if (action := " ".join(words)) not in self.ACTIONS:
            return False
        self._device.record(action)
        if words[0] == "mute":
            self.mailbox.mute = words[1] == "on"
        elif action == "e jump":
            self.mailbox.skip_number()
        elif action == "bad length":
            self.mailbox.claim_length(FRAGMENT_SIZE + 1)
        elif self._device.powered:
            self.mailbox.send(_OLD_DATA)
        return True
