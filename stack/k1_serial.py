"""The K1 link on RS-232, where bytes get lost, adapters echo and the baud rate can change."""

from specs.k1 import Answer, Command
from specs.k1_tables import BAUD_RATES, DEFAULT_BAUD, PARAMETERS, ErrorCode
from specs.status import Failure, Status
from stack.k1_link import PROBE, Attempt, K1Link, decode_or_none
from stack.machine import LineSettings
from stack.units import MS

_SETTLE = 30 * MS  # a port may open in mid-line, and half a line must not pass for an answer
_TURNAROUND = 5 * MS
_LATE = 600 * MS
_OVERDUE = 500 * MS
_READ_BACKS = 6
_DITHER = 11 * MS  # so that a repeat does not meet the next result of mode 0 in just the same way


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
        self._rest_of_echo = b""
        self._behind_half_echo = False  # the line that is being taken
        self._read_backs = 0
        self._spoilt: Attempt | None = None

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

    def _send(self, command: Command, now: int, *, instead: Command | None = None) -> bytes:
        line = super()._send(
            command, now, instead=Command(command.name) if self._read_backs else None
        )
        self._sent_at_baud, self._rest_of_echo = self.baud, b""
        if self._attempt and self._attempt.expects.name != "GT":  # GT may take TOR
            self._attempt.overdue_at = now + _OVERDUE
        return line

    def _heard_at(self) -> int:
        return self._result_at  # at the wrong baud rate there may be bytes without end

    def _pause_after_answer(self, now: int) -> int:
        return now + _TURNAROUND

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
        if attempt is not None and not attempt.lines:
            moved = self.baud != self._sent_at_baud
            if moved and knew_baud and attempt.expects.restarts:
                self._attempt, self._held = None, (Answer(),)  # acknowledged at the new rate
            elif moved:
                self._attempt = None  # it cannot have been understood: send it again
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
        self._quiet_at += self._read_backs * _DITHER

    def _may_read_back(self, attempt: Attempt, checksum: bool) -> bool:
        """A parameter's answer is missing. Asking for its value is harmless, and as good."""
        understood = checksum == attempt.with_checksum or attempt.expects.changes_form
        return understood and attempt.expects.name in PARAMETERS and self._read_backs < _READ_BACKS

    def _conclude(self, attempt: Attempt, lines: tuple[Answer, ...], now: int) -> None:
        self._answered_at_baud = self.baud
        name = attempt.expects.name
        if self._met_stray_bytes(attempt, lines[-1]):
            # It is sent again if a probe shows that no other answer follows.
            attempt.lines.clear()
            attempt.rubbish = Failure(Status.BAD_ANSWER, f"the reader answered {lines[-1]}")
            self._spoilt = attempt
            self._quiet_at = now + _LATE if attempt.fenced else self._pause_after_answer(now)
            return
        if lines[-1].error is None and name == "BD":
            self._baud_after_reset = BAUD_RATES[int(lines[0].text)]
        elif lines[-1].error is None and attempt.expects.restarts:
            self._next_baud = DEFAULT_BAUD if name == "INIT" else self._baud_after_reset
            self._baud_after_reset = None
        super()._conclude(attempt, lines, now)

    def _met_stray_bytes(self, attempt: Attempt, answer: Answer) -> bool:
        """Plugging in a cable can leave a byte in the reader, which spoils the next command."""
        refused = answer.error in (ErrorCode.UNKNOWN_COMMAND, ErrorCode.CHECKSUM)
        refused |= answer.error == ErrorCode.BAD_VALUE and attempt.expects.argument is None
        return refused and attempt.expects.is_known and not attempt.is_repeat

    def _may_be_left_over(self, attempt: Attempt, line: bytes, answer: Answer) -> bool:
        # The end of a broken echo can look like an answer: `1` or `1 0` of `QR1 0`.
        # Two echoes can tangle every time, so the last read-back has to be believed.
        is_tail = len(line) > 1 and self._sent.endswith(line) and self._read_backs < _READ_BACKS
        suspect = attempt.rubbish is not None or b" " in line
        # `CN2`, the echo of a damaged `CN 2`, looks like half an echo and then the answer.
        is_glued = self._behind_half_echo and answer.text.isdigit() and not self._read_backs
        if (is_tail and suspect) or (is_glued and attempt.expects.name in PARAMETERS):
            return True
        return super()._may_be_left_over(attempt, line, answer)

    def _forget_request(self) -> None:
        super()._forget_request()
        self._read_backs = 0

    def _without_echo(self, line: bytes) -> bytes:
        """An adapter may cut its echo short, and a result may land inside the reader's."""
        self._behind_half_echo = False
        if line == self._rest_of_echo:
            self._rest_of_echo = b""
            return b""
        if not super()._without_echo(line):
            return b""
        if self._probing and line.startswith(PROBE[:1]):
            return super()._without_echo(line[1:])
        for echo in (self._rest_of_echo, self._sent):
            for size in range(len(echo) - 1, 0, -1):
                rest = line[size:]
                if line.startswith(echo[:size]) and self._makes_sense(rest, echo[size:]):
                    self._behind_half_echo = True
                    # The echo may have cut into a result, and this be one of that one's digits.
                    self._line_had_noise |= bool(self._attempt and self._attempt.expects.is_query)
                    return super()._without_echo(rest)
        return line

    def _makes_sense(self, line: bytes, rest_of_echo: bytes) -> bool:
        answer = decode_or_none(line, self._checksum)
        if answer and answer.is_result:
            self._rest_of_echo = rest_of_echo
            return True
        forms = (answer, decode_or_none(line, not self._checksum))
        if line == self._sent or any(form and form.error is not None for form in forms):
            return True
        # A command that we do not know can have any answer, its own first letters included.
        expects = self._attempt.expects if self._attempt else None
        return bool(answer and expects and expects.is_known and expects.fits(answer))
