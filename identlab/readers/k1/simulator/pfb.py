"""The ARE K1/PFB: a K1 behind a DP slave and the mailbox."""

from collections.abc import Mapping

from identlab.plant.bench import Bench
from identlab.readers.k1.simulator.core import SimulatedK1
from profibus.mailbox_reader import MailboxReader, ReaderBehaviour
from profibus.slave import DpSlave
from specs.k1_tables import PFB_VERSION
from specs.mailbox import FRAGMENT_SIZE, PLACEHOLDER_CONFIG, PLACEHOLDER_IDENT

_OLD_DATA = b"0123456789\r"  # passes for a tag, so a block that takes it shows a wrong number


class SimulatedK1Pfb(SimulatedK1):
    """Its ident 0x1234 and its module 0xBF are placeholders, not the vendor's."""

    ACTIONS = (*SimulatedK1.ACTIONS, "mute on", "mute off", "old data", "e jump", "bad length")

    def __init__(
        self,
        bench: Bench,
        name: str,
        address: int,
        *,
        firmware: str = "V1.5E",
        eeprom: Mapping[str, int] | None = None,
        behaviour: ReaderBehaviour | None = None,
    ) -> None:
        super().__init__(bench, name, firmware, eeprom)
        self.mailbox = MailboxReader(self._receive, behaviour, seed=f"{bench.seed}/{name}")
        self.slave = DpSlave(
            address, self.mailbox, ident=PLACEHOLDER_IDENT, config=PLACEHOLDER_CONFIG
        )
        self._cold_start()

    def _transmit(self, data: bytes) -> None:
        self.mailbox.send(data)

    def _backlog(self) -> int:
        return self.mailbox.backlog

    def _version(self) -> tuple[str, ...]:
        return PFB_VERSION

    def _shut_down(self) -> None:
        super()._shut_down()
        self.slave.powered = False
        self.slave.restart()
        self.mailbox.restart()

    def _cold_start(self) -> None:
        self.slave.powered = True
        super()._cold_start()

    def _act(self, words: list[str]) -> bool:
        match words:
            case ["mute", "on" | "off" as state]:
                self._record(f"mute {state}")
                self.mailbox.mute = state == "on"
            case ["old", "data"]:
                self._record("old data")
                if self.powered:
                    self._send(_OLD_DATA)
            case ["e", "jump"]:
                self._record("e jump")
                self.mailbox.skip_number()
            case ["bad", "length"]:
                self._record("bad length")
                self.mailbox.claim_length(FRAGMENT_SIZE + 1)
            case _:
                return super()._act(words)
        return True
