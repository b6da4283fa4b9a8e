"""What RS-232 adds to the K1's link: echoes that can pass for answers, and the baud rate.

- The link starts adrift, so its first MD settles rate, checksum, echo and mode.
- The end of an echo is a number too, as in `QR1` or `CN 2`. So another count of echoes than the
  last fence had is unexpected.
- Silence can mean a slow reader or a wrong rate. Other rates are tried only with fences, once the
  last command's time-out has passed, and a fence has waited for half of its job's time.
"""

from collections import deque

from specs.k1 import Request, Response
from specs.k1_tables import BAUD_RATES, DEFAULT_BAUD, PARAMETERS, TOR_UNIT_MS, ErrorCode
from specs.status import Failure, Status
from stack.k1.lines import Line, is_known
from stack.k1.link import Answer, Asked, K1Link, State
from stack.link import Call
from stack.machine import LineSettings
from stack.units import AT_ONCE, MS, NEVER, SECOND

_LONGEST_WORK = 26 * SECOND  # GT with TOR 255, for a job that has no time-out


class K1SerialLink(K1Link):
    PATIENCE = 300 * MS

    def __init__(self, baud: int = DEFAULT_BAUD) -> None:
        if baud not in BAUD_RATES:
            rates = ", ".join(map(str, BAUD_RATES))
            raise ValueError(f"the K1 has no baud rate {baud}; choose from {rates}")
        super().__init__(LineSettings(baud))
        self.state = State.ADRIFT
        self._echoes: int | None = 0  # None if the last fence's were in pieces
        self._debris_after = 0  # so many lines sent
        self._home = baud  # where the reader was last heard
        self._search_at = NEVER
        self._rates = deque(sorted(BAUD_RATES, key=lambda rate: rate != baud))
        self._rounds = 0  # of the search
        self._fenced_for: object = None
        self._is_told_to_search = False
        self._working_until = AT_ONCE  # the reader may be busy with a command

    def search(self, now: int) -> None:
        """The reader may be at any rate: do not wait long at this one."""
        self._doubt(AT_ONCE)
        self._is_told_to_search = True
        self._search_at = max(now + self.PATIENCE, self._working_until)

    def explain_timeout(self) -> Failure | None:
        if self.outage is None and self._asked and self._asked.expects.name == "GT":
            text = f"the reader does not answer at {self._home} baud: check power, cable and TOR"
            return Failure(Status.NO_ANSWER, text)
        return super().explain_timeout()

    def poll(self, now: int) -> bytes:
        asked = self._asked
        if self._reader.pending and now >= self._heard_at + self.PATIENCE:
            raw = self._reader.pending  # or the next answer would become its end
            self._reader.clear(is_cut=True)
            self._take_stray(Line(raw, None), now)
        elif asked and asked.lines and self.state is State.ASKING and now >= self._act_at:
            self._end_by_silence(asked)
        return super().poll(now)

    def _end_by_silence(self, asked: Asked) -> None:
        """The first VER or VS, on a line that has never been disturbed."""
        if not self.garbled and asked.expects.name not in self._line_counts:
            self._conclude(asked, tuple(asked.lines))

    def _plan(self, now: int) -> None:
        super()._plan(now)
        if self._reader.pending and self.request is not None and self.outage is None:
            stalls_at = self._heard_at + self.PATIENCE
            is_flowing = now < self._heard_at + self._pause
            self.deadline = min(self.deadline, stalls_at) if is_flowing else stalls_at

    def _patience(self, now: int) -> int:
        """GT may read for TOR. A fence in that time could cut its answer in two, by its echo."""
        asked, reading = self._asked, 0
        if asked and asked.expects.name == "GT" and self.state is State.ADRIFT:
            tor = self._known.get("TOR", PARAMETERS["TOR"].default)
            reading = min(self._sent_at + tor * TOR_UNIT_MS * MS - now, self._time_left(now) // 3)
        return super()._patience(now) + max(0, reading)

    def _wait_for_line(self, is_due: bool) -> int:
        return self.PATIENCE

    def _send_command(self, call: Call[Request, Answer], now: int) -> bytes:
        self._working_until = min(call.expires, now + _LONGEST_WORK)
        return super()._send_command(call, now)

    def _send_fence(self, now: int) -> bytes:
        asked = self._asked
        if asked and asked.expects.restarts and self.state is State.ADRIFT and not asked.refusal:
            self._follow_restart(asked)
        elif self._starts_at_home(now):
            self._use(self._home)
        elif now >= self._search_at:
            self._rates.rotate(-1)
            self._rounds += self._rates[0] == self._home
            self._use(self._rates[0])
            # At a wrong rate, rubbish can pass for a number, but not for a list.
            self.state, self._numbers_owed, self._list = State.LISTING, True, None
            self._fence_number = self._reader.count + 1
        self._fenced_for = self.request
        if self._search_at == NEVER and self.settings.baud == self._home:
            waited_at = now + max(self._time_left(now) // 2, 2 * self.PATIENCE)
            self._search_at = max(waited_at, self._working_until)
        elif self._search_at == NEVER:
            usual = 0 if self._lag == NEVER else 2 * self._lag
            step = min(max(self.PATIENCE << min(self._rounds, 3), usual), self._time_left(now) // 3)
            self._search_at = now + max(step, self.PATIENCE)
        line = super()._send_fence(now)
        self._act_at = min(self._act_at, self._search_at)
        return line

    def _starts_at_home(self, now: int) -> bool:
        """A new job does, if it has the time for that and a search."""
        is_new = self.request is not self._fenced_for
        return is_new and not self._is_told_to_search and self._time_left(now) > 6 * self.PATIENCE

    def _follow_restart(self, asked: Asked) -> None:
        old, index = self.settings.baud, self._known.get("BD")
        rate = self._home if index is None else BAUD_RATES[index]
        self._home = rate if asked.expects.name == "RST" else DEFAULT_BAUD
        self._use(self._home)
        self._working_until = AT_ONCE
        if self._home != old and not asked.lines:
            asked.lines.append(Response())  # an answer at the new rate shows that it has run

    def _use(self, baud: int) -> None:
        self._search_at = NEVER
        if baud != self.settings.baud:
            self.settings, self._copies = LineSettings(baud), min(self._copies, 1)
            self._reader.clear()

    def _take(self, line: Line, now: int) -> None:
        if not line.raw:
            self._debris_after = self._reader.count
        if is_known(line):
            is_home = self.settings.baud == self._home
            self._search_at = NEVER if is_home else now + 4 * self.PATIENCE
        super()._take(line, now)

    def receive(self, data: bytes, now: int) -> None:
        super().receive(data, now)
        asked = self._asked
        if asked and self._reader.echoes > (self._echoes or 0) and asked.expects.name != "EC":
            self._doubt(
                now, is_soon=False
            )  # half an echo and the answer can look like a whole echo
            self._plan(now)

    def _is_plain(self, asked: Asked) -> bool:
        echoes = self._reader.echoes
        is_ec = asked.expects.name == "EC" and asked.expects.argument == str(echoes)
        is_usual = echoes == self._echoes or (
            self._echoes is None and not asked.expects.is_parameter
        )
        return super()._is_plain(asked) and (is_usual or is_ec)

    def _suspect_duplicate(self) -> None:
        self.met_duplicate = self._numbers_owed = True
        if self._asked:
            self._asked.is_alone = False

    def _close(self, mode: int, now: int) -> None:
        self._echoes = None if self._debris_after == self._reader.count else self._reader.echoes
        self._working_until = AT_ONCE
        self._home, self._search_at, self._rounds = self.settings.baud, NEVER, 0
        self._is_told_to_search = False
        super()._close(mode, now)

    def _settle_without_answer(self, asked: Asked) -> None:
        # The reader has not understood it. Only noise and a lost answer together look the same.
        is_refused = asked.refusal and asked.refusal.error == ErrorCode.CHECKSUM
        is_harmless = asked.expects.name == "GT" or asked.expects.is_parameter
        if not (is_refused and is_harmless and self._sends == 1) or asked.damage or asked.lines:
            super()._settle_without_answer(asked)

    def _conclude(self, asked: Asked, lines: Answer) -> None:
        self._working_until = AT_ONCE
        if asked.expects.name == "EC" and asked.expects.argument:
            self._echoes = int(lines[0].text)
        super()._conclude(asked, lines)
