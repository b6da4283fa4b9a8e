"""The mailbox as one plain block, written to be ported to a PLC line by line.

It uses nothing but its pins, integers and byte arrays. docs/mailbox.md explains each rule.
"""

from fb_blocks.pins import MailboxPins
from specs.mailbox import DATA, DATA_FLAG, FRAGMENT_SIZE, STATUS, E, L, R, S
from specs.status import Status
from specs.text import CR

IDLE, WAIT_ONLINE, DRAIN, TRANSFER = range(4)


class Mailbox:
    """Sends a command and collects its answer. `status` says why `error` is set."""

    def __init__(self) -> None:
        self.status = Status.IDLE
        self._step = IDLE
        self._execute = False
        self._command = b""
        self._sent = 0  # bytes of the command
        self._answer = b""
        self._lines_left = 0
        self._timeout_ms = 0
        self._started_ms = 0
        self._hold_until_ms = 0
        self._e = 0
        self._asked = False  # R has changed, and E not yet

    def __call__(self, pins: MailboxPins) -> None:
        if pins.execute and not self._execute and self._step == IDLE:
            self._start(pins)
        elif not pins.execute and self._step == IDLE:
            self.status = Status.IDLE
        self._execute = pins.execute

        if self._step == WAIT_ONLINE and pins.online:
            # One cycle for the reader to see our R and S, one for us to see its flag.
            self._hold_until_ms = pins.now_ms + 2 * pins.cycle_ms
            self._e = pins.inputs[E]
            self._asked = False
            self._step = DRAIN
        if self._step >= DRAIN and not pins.online:
            self._end(Status.STATION_LOST)
        if self._step >= DRAIN:
            self._receive(pins)
        if self._step >= DRAIN:
            self._send(pins)
        if self._step != IDLE and 0 < self._timeout_ms <= pins.now_ms - self._started_ms:
            self._end(Status.NO_ANSWER if pins.online else Status.STATION_MISSING)

        if self._step != TRANSFER:
            pins.outputs[L] = 0  # or a reader that restarts would run the command again
        pins.busy = self._step != IDLE
        pins.done = self.status == Status.OK
        pins.error = self.status >= 0x8000
        pins.response = self._answer if pins.done else pins.response

    def _start(self, pins: MailboxPins) -> None:
        self._command = bytes(pins.command)
        self._lines_left = pins.lines
        self._timeout_ms = pins.timeout_ms
        self._started_ms = pins.now_ms
        self._sent = 0
        self._answer = pins.response = b""
        self._step = WAIT_ONLINE
        self.status = Status.BUSY
        if len(self._command) == 0:
            self._end(Status.BAD_INPUT)

    def _receive(self, pins: MailboxPins) -> None:
        e, length = pins.inputs[E], pins.inputs[L]
        if e != self._e:  # only now do L and the data count, whether we asked or not
            if self._step == DRAIN:
                pass  # old data, which belongs to no job
            elif e != (self._e + 1) % 256:
                self._end(Status.MAILBOX_SEQUENCE)
            elif length > FRAGMENT_SIZE:
                self._end(Status.MAILBOX_LENGTH)
            else:
                for index in range(DATA, DATA + length):
                    if self._lines_left > 0:
                        self._answer += pins.inputs[index : index + 1]
                        self._lines_left -= 1 if pins.inputs[index] == CR else 0
            self._e = e
            self._asked = False

        if not pins.inputs[STATUS] & DATA_FLAG:
            self._asked = False
        elif not self._asked and self._step != IDLE:
            pins.outputs[R] = (pins.outputs[R] + 1) % 256
            self._asked = True

    def _send(self, pins: MailboxPins) -> None:
        held = pins.now_ms >= self._hold_until_ms  # a send is never acknowledged
        length = min(FRAGMENT_SIZE, len(self._command) - self._sent)
        if length > 0 and held and not pins.inputs[STATUS] & DATA_FLAG:
            for index in range(FRAGMENT_SIZE):
                byte = self._command[self._sent + index] if index < length else 0
                pins.outputs[DATA + index] = byte
            pins.outputs[L] = length
            pins.outputs[S] = (pins.outputs[S] + 1) % 256  # last: any change orders a send
            self._sent += length
            self._hold_until_ms = pins.now_ms + pins.cycle_ms
            self._step = TRANSFER
        elif length == 0 and self._lines_left <= 0 and held:
            self._end(Status.OK)  # by the count of lines: the flag may drop in mid-answer

    def _end(self, status: Status) -> None:
        self.status = status
        self._step = IDLE
