"""The channel to any device behind the mailbox, for blocks of the user's own."""

from fb_blocks.channel import Channel, Steps
from fb_blocks.image import ProcessImage
from fb_blocks.mailbox import Mailbox
from fb_blocks.pins import MailboxPins
from fb_blocks.plc import Plc
from specs.mailbox import L
from specs.status import Failure, Status
from specs.text import as_bytes

_CAUSES = {
    Status.BAD_INPUT: "the command is empty",
    Status.STATION_LOST: "the station left data exchange",
    Status.MAILBOX_SEQUENCE: "the mailbox lost a fragment: E rose by more than 1",
    Status.MAILBOX_LENGTH: "a fragment had an L above 13",
}


class MailboxChannel(Channel):
    def __init__(self, plc: Plc, name: str, image: ProcessImage) -> None:
        super().__init__(plc, name)
        self._image = image
        self._asking = False

    def exchange(self, command: bytes, lines: int = 1) -> Steps[bytes]:
        """Send `command`, and return so many lines. Both have their CRs."""
        command = as_bytes(command, "the command")
        pins = MailboxPins(True, command, lines, timeout_ms=0, outputs=self._image.outputs)
        return self._in_turn(self._run(pins))

    def outage(self) -> Failure | None:
        return self._image.outage()

    def _explain_timeout(self) -> Failure | None:
        text = "the answer is not whole: check the command, and the number of its lines"
        return Failure(Status.NO_ANSWER, text) if self._asking else None

    def _run(self, pins: MailboxPins) -> Steps[bytes]:
        block, self._asking = Mailbox(), True
        try:
            while True:
                self._image.show_on(pins)
                block(pins)
                if pins.done:
                    return pins.response
                if pins.error:
                    raise Failure(block.status, _CAUSES[block.status])
                yield
        finally:
            pins.outputs[L] = 0  # after an abort too, or a restart would run the command again
            self._asking = False
