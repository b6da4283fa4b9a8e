"""Any device behind the mailbox: a function that answers its lines."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import ClassVar

from fb_blocks.mailbox_channel import MailboxChannel
from identlab.plant.bare import BarePlant
from identlab.plant.bench import Bench
from identlab.plant.device import Device
from identlab.plant.dp_quirks import DP_QUIRKS, apply_dp_quirks
from identlab.plant.mailbox_interface import PLACEHOLDERS, MailboxInterface
from identlab.plant.profibus import Profibus
from identlab.plant.quirks import Quirk, timing
from identlab.plant.station import DpStation
from profibus.mailbox_reader import ReaderBehaviour
from profibus.station import SlaveSetup
from specs.dp import Configuration
from specs.mailbox import IMAGE_SIZE
from specs.text import as_bytes, hex_bytes

Answer = Callable[[bytes], bytes | None]

LONGEST_LINE = 65_536


class SimulatedMailbox(Device):
    """`answer` gets each line with its CR, and returns the bytes to send, if any."""

    ACTIONS = (*Device.ACTIONS, *MailboxInterface.ACTIONS)
    QUIRKS: ClassVar[Mapping[str, Quirk]] = {**timing(20, 100, 250), **DP_QUIRKS}

    def __init__(
        self,
        bench: Bench,
        name: str,
        address: int,
        answer: Answer,
        behaviour: ReaderBehaviour | None = None,
        identity: SlaveSetup = PLACEHOLDERS,
    ) -> None:
        super().__init__(bench, name)
        self.answer = answer
        self.commands: deque[bytes] = deque(maxlen=1000)  # the latest lines that it has got
        self._line = b""
        self._busy_until = 0
        self._interface = MailboxInterface(self, address, self._receive, behaviour, identity)
        self.mailbox, self.slave = self._interface.mailbox, self._interface.slave

    def send(self, data: bytes) -> None:
        """Offer bytes that nobody has asked for, or a late answer."""
        data = as_bytes(data, "what you send")
        if self.powered:
            self.mailbox.send(data)

    def on_quirks(self) -> None:
        apply_dp_quirks(self.slave, self.quirks)

    def on_power_off(self) -> None:
        self._line, self._busy_until = b"", 0
        self._interface.on_power_off()

    def on_power_on(self) -> None:
        self._interface.on_power_on()

    def on_action(self, words: list[str]) -> bool:
        return self._interface.on_action(words) or super().on_action(words)

    def _receive(self, data: bytes) -> None:
        now = self._clock.now
        if now < self._busy_until and self.quirks["when_busy"] == "lose":
            return
        *lines, self._line = (self._line + data).split(b"\r")
        if len(self._line) > LONGEST_LINE:
            self._line = b""
            raise ValueError(
                f"{self.name} has got {LONGEST_LINE:,} bytes and no CR: end each command"
            )
        for line in lines:
            self._busy_until = max(self._busy_until, now) + self.answer_delay()
            if self._busy_until > now:
                self.after(self._busy_until - now, partial(self._run, line + b"\r"))
            else:
                self._run(line + b"\r")

    def _run(self, line: bytes) -> None:
        self.commands.append(line)
        if (answer := self.answer(line)) is not None:
            self.send(as_bytes(answer, f"what the function answer of {self.name} returns"))


class MailboxStation(DpStation[SimulatedMailbox]):
    """Drive it through one of `channel`, `pins` and `image`."""

    def __init__(
        self,
        plant: BarePlant,
        name: str | None,
        bus: Profibus,
        setup: SlaveSetup,
        answer: Answer | None,
        behaviour: ReaderBehaviour | None,
    ) -> None:
        if setup.config is not None:
            _check_sizes(Configuration.decode(setup.config))
        if bus.simulated and not callable(answer):
            raise TypeError(
                "give answer=, a function that gets a line and returns bytes; or a port"
            )
        rack, device = plant.rack, None
        name = rack.name(name, f"mailbox-{setup.address}")
        if bus.simulated and answer is not None:
            device = SimulatedMailbox(rack.bench, name, setup.address, answer, behaviour, setup)
            if behaviour is None:
                rack.register_mailbox(device.mailbox)
        super().__init__(plant, name, bus, setup, device)
        self.image.remarks["plain"] = True  # or a report would explain its lines as a reader's

    @cached_property
    def channel(self) -> MailboxChannel:
        self._outputs.claim("channel")
        return MailboxChannel(self._plc, self.name, self.image)


def _check_sizes(config: Configuration) -> None:
    if (config.input_size, config.output_size) != (IMAGE_SIZE, IMAGE_SIZE):
        raise ValueError(
            f"a mailbox has 16 bytes each way, as the module BF has, but "
            f"{hex_bytes(config.identifiers)} has {config.input_size} and {config.output_size}"
        )
