"""The K1 link on RS-232, where bytes get lost, adapters echo and the baud rate can change.

A line may also deliver a command or an answer twice, and the spare answer may be late. So if the
last answer would fit the next command too, VER goes between them as a *spacer*. The reader answers
in order and nothing else looks like its version, so all spare answers come before that.

The end of an echo can look like the answer, as in `CN 2` or `QR1`. Such an answer counts only
behind as many whole echoes as the last ones had. Where that number is not known, a spacer goes
before a parameter. It also settles the checksum, whose digits could otherwise pass for a value.
"""

from collections import deque

from specs.k1 import NAK, Request, Response
from specs.k1_tables import BAUD_RATES, DEFAULT_BAUD, PARAMETERS, ErrorCode
from specs.status import Failure, Status
from specs.text import CR
from stack.k1.echo import Echo
from stack.k1.link import Attempt, K1Link
from stack.k1.replies import Expectation, is_version
from stack.link import SPARE_LIFETIME
from stack.machine import LineSettings
from stack.units import MS

_SETTLE = 30 * MS  # a port may open in mid-line, and half a line must not pass for an answer
_TURNAROUND = 5 * MS
_LATE = 600 * MS
_OVERDUE = 500 * MS
_BACKLOG = 256  # bytes of results that may wait in the reader ahead of an answer
_READ_BACKS = 6
_DITHER = 11 * MS
_SPACER = Request("VER")
_REFUSAL = Response(error=ErrorCode.UNKNOWN_COMMAND)


class K1SerialLink(K1Link):
    """A probe that gets no answer is repeated at the next baud rate."""

    _line_timeout = 100 * MS

    def __init__(self, baud: int = DEFAULT_BAUD) -> None:
        if baud not in BAUD_RATES:
            rates = ", ".join(map(str, BAUD_RATES))
            raise ValueError(f"the K1 has no baud rate {baud}; choose from {rates}")
        super().__init__(LineSettings(baud), version_lines=1)
        self._settled = False
        self._sent_at_baud = baud
        self._answered_at_baud: int | None = None
        self._baud_after_reset: int | None = None
        self._next_baud: int | None = None
        self._echo = Echo()
        self._echoes: deque[int] = deque(maxlen=2)  # by answer; one may have lost its echo unseen
        self._may_be_piece = False  # the next line, because an echo or a pause has cut one in two
        self._read_backs = 0
        self._setbacks = 0  # probes that this request has needed
        self._spoilt: Attempt | None = None
        self._spacer: Attempt | None = None
        self._spaced = False  # this request has had its spacer
        self._spare: Response | None = None  # the last answer, which may come again
        self._spare_until = 0

    @property
    def baud(self) -> int:
        return self.settings.baud

    def line_restored(self) -> None:
        self._settled = False
        super().line_restored()

    def explain_timeout(self) -> Failure | None:
        if self.outage is None and self._attempt and self._attempt.expects.name == "GT":
            text = f"the reader does not answer at {self.baud} baud: check power, cable and TOR"
            return Failure(Status.NO_ANSWER, text)
        return super().explain_timeout()

    def _next_line(self, now: int) -> bytes:
        if not self._settled:
            self._settled, self._quiet_at = True, now + _SETTLE
            return b""
        attempt = self._attempt
        if attempt and attempt is self._spoilt and attempt.fenced and not self._probing:
            self._attempt, self._repeating = None, True
        return super()._next_line(now)

    def _send(self, command: Request, now: int, *, instead: Request | None = None) -> bytes:
        if self._needs_spacer(command, now):
            line = super()._send(_SPACER, now)
            self._spacer = self._attempt
        else:
            query = Request(command.name) if self._read_backs else None
            line = super()._send(command, now, instead=query)
        self._sent_at_baud, self._echo = self.baud, Echo(self._sent)
        if self._attempt and self._attempt.expects.name != "GT":  # GT may take TOR
            wait = self._patience() if self._is_flooded(now) else _OVERDUE
            self._attempt.overdue_at = now + wait
        return line

    def _needs_spacer(self, command: Request, now: int) -> bool:
        if self._spaced or command == _SPACER:
            return False
        expects = Expectation(command, self._version_lines)
        if not self._echoes and expects.name in PARAMETERS:
            return True
        return self._spare is not None and now < self._spare_until and expects.fits(self._spare)

    def _count_echoes(self, attempt: Attempt) -> None:
        expects = attempt.expects
        if expects.restarts or (expects.name == "EC" and not expects.is_query):
            self._echoes.clear()
        elif attempt.rubbish is None:
            self._echoes.append(self._echo.count)

    def _may_come_again(self, answer: Response, now: int) -> None:
        self._spare, self._spare_until = answer, now + SPARE_LIFETIME

    def _take_line(self, line: bytes, now: int) -> None:
        attempt, garbled = self._attempt, self.garbled
        # Even a damaged version shows that the reader has got this far.
        if attempt and attempt is self._spacer and is_version(line.decode("latin-1")):
            self._spacer_answered(attempt, now)
        else:
            super()._take_line(line, now)
        is_broken = self.garbled > garbled and self.results > 0 and not self._checksum
        self._may_be_piece = is_broken and self._echo.may_have_cut(line)

    def _take_rubbish(self, line: bytes, now: int) -> None:
        if (len(line) > 1 or self._line_had_noise) and NAK not in line:
            self._spoilt = None  # this may have been the answer, so the command must not run again
        self._may_be_piece = line[-1] != CR and not self._checksum
        super()._take_rubbish(line, now)

    def _spacer_answered(self, attempt: Attempt, now: int) -> None:
        self._attempt, self._spare, self._spaced = None, None, True
        self._count_echoes(attempt)
        if not attempt.fenced:
            self._quiet_at = self._pause_after_answer(now)
            self._forget_probes()

    def _is_flooded(self, now: int) -> bool:
        return self.results > 0 and now - self._result_at < self._line_timeout

    def _patience(self) -> int:
        return _OVERDUE + _BACKLOG * self.settings.character_time

    def _heard_at(self) -> int:
        return self._result_at  # at the wrong baud rate there may be bytes without end

    def _pause_after_answer(self, now: int) -> int:
        return now + _TURNAROUND + self._dither()

    def _dither(self) -> int:
        """So that a repeat does not meet the next result of mode 0 in just the same way."""
        return self._setbacks % _READ_BACKS * _DITHER

    def _probe(self, now: int) -> bytes:
        reading = self._attempt is not None and self._attempt.expects.name == "GT"
        if self._next_baud is not None:
            self._use(self._next_baud)
        elif self._probing and not reading and self._result_at < self._probed_at:
            self._use(BAUD_RATES[(BAUD_RATES.index(self.baud) + 1) % len(BAUD_RATES)])
        return super()._probe(now)

    def _use(self, baud: int) -> None:
        self.settings, self._next_baud = LineSettings(baud), None
        self._probing = False  # no answer to an earlier probe can be read now
        self._line.clear()

    def _probe_answered(self, checksum: bool, now: int) -> None:
        attempt, knew_baud = self._attempt, self._answered_at_baud == self._sent_at_baud
        self._answered_at_baud = self.baud
        self._setbacks += 1
        self._may_come_again(_REFUSAL, now)
        if attempt is not None and not attempt.lines:
            moved = self.baud != self._sent_at_baud
            if moved and knew_baud and attempt.expects.restarts:
                self._attempt, self._held = None, (Response(),)  # acknowledged at the new rate
            elif moved or attempt is self._spacer:
                self._attempt = None  # the command cannot have run: send it again
            elif attempt is self._spoilt and checksum == attempt.with_checksum:
                # Both errors may be old ones, so the command gets time to be answered yet.
                self._attempt = None
                super()._probe_answered(checksum, now)
                self._attempt, self._quiet_at = attempt, now + _LATE
                return
            elif self._may_read_back(attempt, checksum):
                self._attempt = None
                self._read_backs += 1
        super()._probe_answered(checksum, now)
        self._quiet_at += self._dither()

    def _may_read_back(self, attempt: Attempt, checksum: bool) -> bool:
        """A parameter's answer is missing. Asking for its value is harmless, and as good."""
        understood = checksum == attempt.with_checksum or attempt.expects.changes_form
        return understood and attempt.expects.name in PARAMETERS and self._read_backs < _READ_BACKS

    def _conclude(self, attempt: Attempt, lines: tuple[Response, ...], now: int) -> None:
        self._answered_at_baud = self.baud
        name = attempt.expects.name
        self._may_come_again(lines[-1], now)
        if self._met_stray_bytes(attempt, lines[-1]):
            # It is sent again if a probe shows that no other answer follows.
            attempt.lines.clear()
            attempt.rubbish = Failure(Status.BAD_ANSWER, f"the reader answered {lines[-1]}")
            self._spoilt = attempt
            self._quiet_at = now + _LATE if attempt.fenced else self._pause_after_answer(now)
            return
        self._count_echoes(attempt)
        if lines[-1].error is None and name == "BD":
            self._baud_after_reset = BAUD_RATES[int(lines[0].text)]
        elif lines[-1].error is None and attempt.expects.restarts:
            self._next_baud = DEFAULT_BAUD if name == "INIT" else self._baud_after_reset
            self._baud_after_reset = None
        super()._conclude(attempt, lines, now)

    def _met_stray_bytes(self, attempt: Attempt, answer: Response) -> bool:
        """Plugging in a cable can leave a byte in the reader, which spoils the next command."""
        refused = answer.error in (ErrorCode.UNKNOWN_COMMAND, ErrorCode.CHECKSUM)
        refused |= answer.error == ErrorCode.BAD_VALUE and attempt.expects.argument is None
        return refused and attempt.expects.is_known and not attempt.is_repeat

    def _may_be_left_over(self, attempt: Attempt, line: bytes, answer: Response) -> bool:
        if attempt is self._spacer:
            return True
        lacks_echo = not self._echoes or self._echo.count < max(self._echoes)
        # Two echoes can tangle every time, so the last read-back has to be believed.
        is_tail = self._echo.may_end_with(line) and self._read_backs < _READ_BACKS
        suspect = attempt.rubbish is not None or b" " in line or lacks_echo
        # A damaged echo can look like half an echo and the answer (`CN2`), or like an answer
        # behind a reader number (`9 2`).
        is_echo = (self._echo.was_glued or (lacks_echo and b" " in line)) and not self._read_backs
        is_piece = (is_echo or self._may_be_piece) and answer.text.isdigit()
        if (is_tail and suspect) or (is_piece and attempt.expects.name in PARAMETERS):
            return True
        return super()._may_be_left_over(attempt, line, answer)

    def _forget_request(self) -> None:
        super()._forget_request()
        self._read_backs, self._setbacks, self._spaced = 0, 0, False

    def _without_echo(self, line: bytes) -> bytes:
        expects = self._attempt.expects if self._attempt else None
        line = self._echo.take_out(line, expects, checksum=self._checksum, probing=self._probing)
        # The echo may have cut into a result, and this be one of that one's digits.
        self._line_had_noise |= bool(self._echo.was_glued and expects and expects.is_query)
        return line
