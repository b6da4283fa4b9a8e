"""The channel to a K1: the commands that its blocks are made of, and their way to the reader."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fb_blocks.channel import LinkChannel, Steps
from fb_blocks.image import ProcessImage
from fb_blocks.plc import Plc
from profibus.mailbox_host import MailboxHost
from specs.k1 import Request, Response, encode_request
from specs.k1_tables import ANTENNA_ERRORS, ErrorCode, Mode
from specs.mailbox import L
from specs.status import Failure, Status
from stack.k1.link import K1Link
from stack.k1.mailbox import K1MailboxLink
from stack.k1.rs232 import K1SerialLink
from stack.machine import LineSettings
from stack.trace import Kind
from stack.units import NEVER, SECOND

_STATUS_OF_ERROR: dict[int, Status] = {
    ErrorCode.UNKNOWN_COMMAND: Status.UNKNOWN_COMMAND,
    ErrorCode.BAD_VALUE: Status.BAD_VALUE,
    ErrorCode.EEPROM: Status.EEPROM_FAULT,
    ErrorCode.NOT_SUPPORTED: Status.NOT_SUPPORTED,
    ErrorCode.NO_READ: Status.NO_TAG,
    ErrorCode.CHECKSUM: Status.BAD_CHECKSUM,
    **dict.fromkeys(ANTENNA_ERRORS, Status.ANTENNA_FAULT),
}
# Waiting for the time-out would not mend these.
_SETUP_ERRORS = (
    Status.WRONG_IDENT,
    Status.WRONG_CONFIG,
    Status.WRONG_PARAMETERS,
    Status.OTHER_MASTER,
)

# In mode 0 a reader can produce results faster than a slow bus or scan fetches them. The data
# flag then never drops, and waiting for it would leave no way to tell the reader to stop.
_FLOOD_TIME = 1 * SECOND
_FLOOD_LINES = 3


def raise_on_error(command: Request, answer: Response) -> None:
    if answer.error not in (None, ErrorCode.ALL_WELL):
        status = _STATUS_OF_ERROR.get(answer.error or 0, Status.READER_ERROR)
        raise Failure(status, f"the reader answered '{command}' with error {answer}")


class K1Channel(LinkChannel[Request, tuple[Response, ...]]):
    def __init__(self, plc: Plc, name: str, link: K1Link) -> None:
        super().__init__(plc, name, link)
        self._k1 = link

    @property
    def garbled(self) -> int:
        """How many lines from the reader have made no sense."""
        return self._k1.garbled

    @property
    def baud(self) -> int | None:
        """The baud rate in use on RS-232. None on PROFIBUS."""
        return self._k1.settings.baud if isinstance(self._k1, K1SerialLink) else None

    def rests_until(self) -> int:
        """Before this time a scan has nothing to do here, unless the reader sends."""
        return 0

    @contextmanager
    def listening(self, listener: Callable[[Response], None]) -> Iterator[None]:
        """Pass every result of reading to `listener`, whoever asked for it."""
        self._k1.listeners.append(listener)
        try:
            yield
        finally:
            self._k1.listeners.remove(listener)

    def exchange(self, request: Request) -> Steps[tuple[Response, ...]]:
        """Send a command, and return the lines of its answer."""
        encode_request(request)  # a mistake has to come out here, and not in the link
        return self._in_turn(self._ask(Request.of(str(request))))

    def run(self, name: str, argument: int | None = None) -> Steps[tuple[Response, ...]]:
        """Within a job: send a command. An error line fails the job."""
        command = Request(name, None if argument is None else str(argument))
        lines = yield from self.exchange(command)
        raise_on_error(command, lines[-1])
        return lines

    def get(self, name: str) -> Steps[int]:
        lines = yield from self.run(name)
        if not lines[0].text:
            raise Failure(Status.BAD_ANSWER, f"the reader answered '{name}' with {lines[0]}")
        return int(lines[0].text)

    def is_continuous(self) -> Steps[bool]:
        """Whether the reader is in mode 0. If so, all older results have passed by now."""
        if self._k1.mode in (Mode.TRIGGERED, Mode.ON_COMMAND):
            return False
        return (yield from self.get("MD")) == Mode.CONTINUOUS

    def search(self) -> None:
        """Have the next command look for the reader at every baud rate. Not a step."""
        if isinstance(self._k1, K1SerialLink):
            self._k1.search(self.plc.now)


class K1MailboxChannel(K1Channel):
    """Reaches a K1/PFB through its process image, whose outputs it takes over."""

    def __init__(self, plc: Plc, name: str, image: ProcessImage, settings: LineSettings) -> None:
        super().__init__(plc, name, K1MailboxLink(settings))
        self._image = image
        self._mailbox = MailboxHost(bytes(image.outputs))
        self._online = False
        self._sent_for: object = None
        self._flag_since = NEVER
        self._strays_before_flag = 0
        plc.around_program(self._read, self._write)

    def outage(self) -> Failure | None:
        return self._image.outage()

    def rests_until(self) -> int:
        mailbox, image = self._mailbox, self._image
        is_quiet = mailbox.clear_to_send and not (image.outputs[L] or image.has_news)
        return self._k1.deadline if is_quiet and self._online else 0

    def _read(self) -> None:
        image, now = self._image, self.plc.now
        if image.online:
            if not self._online:
                self._k1.line_restored()
            try:
                data = self._mailbox.read(image.inputs, delivered=image.delivered, now=now)
            except Failure as failure:
                self._k1.lose_bytes(failure)
            else:
                if data:
                    self._k1.receive(data, now)
        elif self._online:
            was_fetching = self._mailbox.data_waits
            self._mailbox.go_offline()
            cause = image.fault
            if cause is None or cause.status not in (Status.PORT_FAILED, Status.OTHER_MASTER):
                cause = Failure(Status.STATION_LOST, f"{self.name} was lost: {cause}")
            self._k1.line_lost(cause)
            if was_fetching:
                self._k1.lose_bytes(cause)
        elif image.fault and image.fault.status in _SETUP_ERRORS:
            self._k1.line_lost(image.fault)
        self._online = image.online

    def _write(self) -> None:
        mailbox, link, now = self._mailbox, self._k1, self.plc.now
        # A line that has been handed over is left to cross the bus, so that its answer is sure.
        if link.request is not self._sent_for and mailbox.has_crossed:
            mailbox.withdraw()
        flooded = self._is_flooded(now)
        if flooded:
            mailbox.overrule_flag()
        if mailbox.clear_to_send and now >= link.deadline and (line := link.poll(now)):
            mailbox.send(line)
            self._sent_for = link.request
            if flooded:
                text = "results come faster than they are fetched: sending with the data flag set"
                self.plc.trace.add(now, Kind.NOTE, self.name, text=text)
        self._image.outputs[:] = mailbox.write(now)

    def _is_flooded(self, now: int) -> bool:
        if not self._mailbox.data_waits:
            self._flag_since, self._strays_before_flag = NEVER, self._k1.strays
            return False
        strays = self._k1.strays - self._strays_before_flag
        self._flag_since = min(self._flag_since, now)
        return now - self._flag_since >= _FLOOD_TIME and strays >= _FLOOD_LINES
