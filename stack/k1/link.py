"""The host's end of the K1's line protocol, the same on RS-232 and over the mailbox.

The protocol has no job numbers, most answers have no end mark, and the reader's settings change
the look of every line. This link is told none of those settings:

- An echo is a line equal to the one sent, and a reader number is plain to see.
- The checksum is guessed. A wrong guess gets an error in the other form; the reader has then
  done nothing, and the command is sent again.
- Results of reading may come at any time. They go to `listeners`, and answer only GT.
- When in doubt it sends a *probe*, `?`. That is no command, so it harms nothing, spoils any half
  command that lies in the reader, and gets an error which shows the form in use. All that comes
  before this error is old, which also makes it the end mark of an answer that has none.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from specs import k1
from specs.errors import ParseError
from specs.k1 import NAK, Request, Response
from specs.k1_tables import ErrorCode
from specs.status import Failure, Status
from specs.text import CR, LF, printable
from stack.k1.replies import Expectation
from stack.link import Link
from stack.machine import LineSettings
from stack.units import AT_ONCE, MS, NEVER

PROBE = b"?\r"
_PROBE_ERRORS = (ErrorCode.UNKNOWN_COMMAND, ErrorCode.CHECKSUM)
_FORM_ERRORS = (*_PROBE_ERRORS, ErrorCode.BAD_VALUE)  # a checksum may be taken for more digits
PROBE_INTERVAL = 300 * MS  # of silence, before the probe is repeated
_MAILBOX_PATIENCE = 2500 * MS
_BACK_TO_BACK = 30 * MS  # covers the batches of a USB adapter
_QUIET = 100 * MS  # a reader that is silent for this long has probably said all
_LONGEST_LINE = 256


@dataclass
class Attempt:
    """A command that has been sent."""

    expects: Expectation
    with_checksum: bool
    is_repeat: bool
    lines: list[Response] = field(default_factory=list)
    rubbish: Failure | None = None
    overdue_at: int = NEVER  # when silence calls for a probe
    fenced: bool = False  # a probe has followed it


class K1Link(Link[Request, tuple[Response, ...]]):
    """Asks a K1, and returns the lines of its answer. Error lines are answers like any other."""

    _line_timeout = NEVER  # after which half a line is given up; the mailbox loses no CR

    def __init__(self, settings: LineSettings, *, version_lines: int) -> None:
        super().__init__(settings)
        self.listeners: list[Callable[[Response], None]] = []
        self.results = 0  # counts the results of reading
        self.unasked_results = 0  # counts those that no GT was waiting for
        self.garbled = 0  # counts the lines that made no sense
        self._version_lines = version_lines
        self._checksum = False
        self._in_step = True
        self._probing = False
        self._probes = 0  # sent and not answered
        self._stray_probes = 0  # the same since the last good answer, across outages too
        self._given_up_probes = 0  # those of them that have been waited for once
        self._has_probed = False  # since the last good answer
        self._probed_at = 0
        self._owed_until = AT_ONCE  # the last command has had no answer, and may get one yet
        self._quiet_at = AT_ONCE  # nothing is sent before this
        self._attempt: Attempt | None = None
        self._repeating = False
        self._held: tuple[Response, ...] | None = None  # the answer of a reader that is restarting
        self._doubted: Response | None = None
        self._sent = b""
        self._line = bytearray()
        self._line_is_old = False
        self._line_had_noise = False
        self._last_byte_at = self._result_at = 0

    @property
    def baud(self) -> int | None:
        """The baud rate in use, where the link has a line of its own."""
        return None

    def lose_bytes(self, failure: Failure) -> None:
        """Something that the reader sent has gone missing."""
        self._line.clear()
        self.garbled += 1
        self._in_step = False
        if self._attempt is not None:
            self._fail(failure)

    def line_lost(self, failure: Failure) -> None:
        self._line.clear()
        self._probing = False
        super().line_lost(failure)

    def receive(self, data: bytes, now: int) -> None:
        self._last_byte_at = now
        for byte in data:
            if byte == CR:
                line = bytes(self._line) + b"\r"
                self._line.clear()
                self._take_line(line, now)
                self._line_is_old = self._line_had_noise = False
            elif not self._line and byte != NAK and not 0x20 <= byte < 0x7F:
                self._line_had_noise |= byte != LF
            elif len(self._line) < _LONGEST_LINE:
                self._line.append(byte)
        self._plan()

    def poll(self, now: int) -> bytes:
        self._plan()
        data = self._next_line(now) if now >= self.deadline else b""
        self._plan()
        return data

    def _plan(self) -> None:
        attempt = self._attempt
        if self.request is None:
            self.deadline = NEVER
        elif self._probing:
            silent_at = max(self._probed_at, self._heard_at()) + PROBE_INTERVAL
            self.deadline = min(silent_at, self._probed_at + self._patience())
        elif attempt is None and self._in_step and self._stray_probes:
            # An older probe may have been answered, with that command still behind a backlog.
            silent_at = self._heard_at() + 2 * PROBE_INTERVAL
            self.deadline = max(self._quiet_at, min(silent_at, self._owed_until))
        elif attempt is None or attempt.lines or attempt.rubbish:
            self.deadline = self._quiet_at
        elif self._line:
            self.deadline = min(self._last_byte_at + self._line_timeout, NEVER)
        else:
            self.deadline = attempt.overdue_at

    def _patience(self) -> int:
        """How long an answer may take to come from a reader that is sending other things."""
        return _MAILBOX_PATIENCE

    def _heard_at(self) -> int:
        """When the reader last showed that it is busy sending."""
        return self._last_byte_at

    def _next_line(self, now: int) -> bytes:
        if self._line and now - self._last_byte_at >= self._line_timeout:
            line = bytes(self._line)
            self._line.clear()
            self._take_rubbish(line, now)
        if self._attempt is not None or not self._in_step:
            return self._probe(now)
        if self._held is not None:
            self._finish(self._held)
        if self.request is None:
            return b""
        self._line_is_old, self._given_up_probes = bool(self._line), self._stray_probes
        return self._send(self.request.question, now)

    def _send(self, command: Request, now: int, *, instead: Request | None = None) -> bytes:
        expects = Expectation(command, self._version_lines)
        self._attempt = Attempt(expects, self._checksum, self._repeating)
        self._owed_until = now + self._patience()
        line = k1.encode_request(instead or command, checksum=self._checksum)
        self._sent = (
            b"" if line == k1.encode_response(Response(), checksum=self._checksum) else line
        )
        return line

    def _probe(self, now: int) -> bytes:
        if self._attempt is not None:
            self._attempt.fenced = True
        self._probes = self._probes + 1 if self._probing else 1
        self._stray_probes += 1
        self._has_probed = True
        self._probing, self._in_step, self._probed_at = True, False, now
        return PROBE

    def _take_line(self, line: bytes, now: int) -> None:
        line = self._without_echo(line)
        if not line:
            return
        own, other = decode_or_none(line, self._checksum), decode_or_none(line, not self._checksum)
        if own and own.is_result:
            self._take_result(own, now)
        elif other and other.is_result and not self._checksum:
            self._publish(other, now)  # proven by a checksum that we did not know of
        elif (self._probing or not self._attempt) and (form := _probe_form(line)) is not None:
            self._probe_answered(form, now)
        elif self._attempt is None or self._line_is_old:
            self._take_rubbish(line, now)
        else:
            self._take_reply(self._attempt, line, own, other, now)

    def _without_echo(self, line: bytes) -> bytes:
        """What is left of `line` when the echo is taken out."""
        return b"" if line in (self._sent, PROBE) else line

    def _take_result(self, result: Response, now: int) -> None:
        self._publish(result, now)
        attempt = self._attempt
        if attempt is not None and attempt.expects.fits(result) and not self._line_is_old:
            self._conclude(attempt, (result,), now)

    def _publish(self, result: Response, now: int) -> None:
        self.results += 1
        self.unasked_results += self._attempt is None or self._attempt.expects.name != "GT"
        self._result_at = now
        for listener in self.listeners:
            listener(result)

    def _take_reply(
        self, attempt: Attempt, line: bytes, own: Response | None, other: Response | None, now: int
    ) -> None:
        expects = attempt.expects
        if other and other.error in _FORM_ERRORS:
            self._form_was_wrong(attempt, now)
            return
        forms = (own, other) if expects.changes_form else (own,)
        answer = next((form for form in forms if form and expects.fits(form)), None)
        disturbed = (self._line_had_noise and not self._checksum) or attempt.rubbish is not None
        doubtful = disturbed and answer and answer.error is None
        if answer is None or self._may_be_left_over(attempt, line, answer):
            self._take_rubbish(line, now)
        elif doubtful and expects.name == "GT" and self._line_had_noise:
            self._take_rubbish(line, now)  # noise that happens to end in CR
        elif doubtful and expects.is_query and answer != self._doubted:
            # Noise may have been the first digit, and digits may be the tail of a broken line.
            self._attempt, self._doubted = None, answer
            self._in_step = self._in_step and attempt.rubbish is None
        else:
            # The probes may have been miscounted, so a refusal stands only if no answer follows.
            may_be_old = self._has_probed and expects.is_known and answer.error in _PROBE_ERRORS
            attempt.lines = [*(each for each in attempt.lines if each.error is None), answer]
            self._quiet_at = now + _QUIET
            if expects.is_complete(attempt.lines) and not may_be_old:
                self._conclude(attempt, tuple(attempt.lines), now)

    def _may_be_left_over(self, attempt: Attempt, line: bytes, answer: Response) -> bool:
        """Whether it could as well belong to something earlier, such as a probe."""
        if answer.error in _PROBE_ERRORS and self._stray_probes and attempt.expects.is_known:
            self._stray_probes -= 1
            return True
        return False

    def _take_rubbish(self, line: bytes, now: int) -> None:
        self.garbled += len(line) > 1
        self._quiet_at = now + _QUIET
        attempt = self._attempt
        if attempt is None:
            self._in_step = False
        elif attempt.rubbish is None:
            damaged = self._checksum and decode_or_none(line, checksum=True) is None
            attempt.rubbish = Failure(
                Status.BAD_CHECKSUM if damaged else Status.BAD_ANSWER,
                f"'{printable(line)}' is no {'intact' if damaged else 'possible'} answer to "
                f"{attempt.expects.name or 'an empty line'}: check the cable and the baud rate",
            )

    def _probe_answered(self, checksum: bool, now: int) -> None:
        self._in_step |= self._probing
        self._stray_probes = max(0, self._stray_probes - 1)
        self._probing = False
        attempt = self._attempt
        # More may follow: for a repeated probe, or because this was the answer to a command.
        if attempt is None or attempt.lines:
            self._probes = max(0, self._probes - 1)
        more_are_due = self._probes or self._stray_probes > self._given_up_probes
        self._quiet_at = now + (2 * PROBE_INTERVAL if more_are_due else _BACK_TO_BACK)
        if attempt is None:
            self._checksum = checksum
        elif checksum != attempt.with_checksum and not attempt.expects.changes_form:
            self._form_was_wrong(attempt, now)
        elif attempt.lines and not (attempt.rubbish and attempt.expects.name == "VER"):
            lines = attempt.lines if attempt.expects.name else attempt.lines[-1:]
            self._conclude(attempt, tuple(lines), now)
        else:
            self._checksum = checksum
            self._fail(attempt.rubbish or Failure(Status.NO_ANSWER, "the answer was lost"))

    def _form_was_wrong(self, attempt: Attempt, now: int) -> None:
        self._checksum = not attempt.with_checksum
        self._attempt, self._owed_until = None, AT_ONCE
        self._repeating = True
        self._quiet_at = max(self._quiet_at, self._pause_after_answer(now))
        if attempt.is_repeat:
            self._in_step = False
            message = "the reader takes commands neither with a checksum nor without"
            self._fail(Failure(Status.BAD_CHECKSUM, message))

    def _conclude(self, attempt: Attempt, lines: tuple[Response, ...], now: int) -> None:
        expects, error = attempt.expects, lines[-1].error
        self._attempt, self._owed_until = None, AT_ONCE
        if not attempt.fenced:
            self._quiet_at = self._pause_after_answer(now)
        misplaced = error == ErrorCode.BAD_VALUE and expects.argument is None
        if error in _PROBE_ERRORS or misplaced or (attempt.rubbish and not attempt.fenced):
            self._in_step = False  # this may have been a late answer to something else
        if error is None and not lines[-1].is_result and not (attempt.fenced and self._probing):
            self._forget_probes()
        if error is None and expects.name == "PM":
            self._checksum = int(lines[0].text) == 1
        if error is None and expects.restarts:
            self._held, self._in_step = lines, False  # done when it answers a probe
        else:
            self._finish(lines)

    def _forget_probes(self) -> None:
        """Something has come that was asked for later than all of them."""
        self._stray_probes, self._given_up_probes, self._has_probed = 0, 0, False

    def _pause_after_answer(self, now: int) -> int:
        """When the next command may go out."""
        return now

    def _finish(self, answer: tuple[Response, ...]) -> None:
        super()._finish(answer)
        self._forget_request()

    def _fail(self, failure: Failure) -> None:
        super()._fail(failure)
        self._forget_request()

    def _abandoned(self) -> None:
        self._in_step = False
        self._forget_request()

    def _forget_request(self) -> None:
        self._attempt = self._held = self._doubted = None
        self._repeating = False


def decode_or_none(line: bytes, checksum: bool) -> Response | None:
    with suppress(ParseError):
        return k1.decode_response(line, checksum=checksum)
    return None


def _probe_form(line: bytes) -> bool | None:
    """Whether the answer to a probe has a checksum. None if `line` is something else."""
    for checksum in (False, True):
        answer = decode_or_none(line, checksum)
        if answer and answer.error in _PROBE_ERRORS:
            return checksum
    return None
