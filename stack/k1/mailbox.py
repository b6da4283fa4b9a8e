"""What the mailbox changes in the K1's link: it damages nothing, but it can be very slow.

- The link starts in step, and a number or an error counts whatever has come around it.
- The list of VS can take many seconds. So the link recovers before a command and not after it,
  and with VER in place of VS: no damage can forge a line of text. Only in a flood of lines that
  make no sense does it need VS.
"""

from specs.k1 import Request, Response
from specs.k1_tables import PFB_VERSION
from stack.k1.lines import Line, is_known
from stack.k1.link import Answer, Asked, K1Link, State
from stack.link import Call
from stack.machine import LineSettings
from stack.units import AT_ONCE, SECOND

_BOOT_MESSAGES = 2 * len(PFB_VERSION)  # lines
_LONGEST_BACKLOG = 4 * SECOND


class K1MailboxLink(K1Link):
    def __init__(self, settings: LineSettings) -> None:
        super().__init__(settings)
        self._line_counts["VER"] = len(PFB_VERSION)
        self._garbled_in_step = 0
        self._asks_version = False

    def _plan(self, now: int) -> None:
        super()._plan(now)
        # The data flag may drop in the middle of a line.
        if self._reader.pending and not (self._result_owed or self._is_flooded):
            self.deadline = max(self.deadline, self._heard_at + self.PATIENCE)
        # While data comes, a fence's answer may be behind it.
        is_listing = self.state is State.LISTING and self._numbers_owed
        if self._copies and (is_listing or self.state is State.CLOSING):
            flows_until = min(self._heard_at + self.PATIENCE, self._sent_at + _LONGEST_BACKLOG)
            self.deadline = max(self.deadline, flows_until)

    @property
    def _is_flooded(self) -> bool:
        return self.garbled - self._garbled_in_step > _BOOT_MESSAGES

    def _may_send(self, call: Call[Request, Answer]) -> bool:
        return super()._may_send(call) and not self._numbers_owed

    def _trusts_number(self, asked: Asked, line: Response) -> bool:
        return self.state is not State.CLOSING

    def _list_command(self) -> str:
        asked = self._asked  # whose lines of text could not be told from VER's
        is_wanted = asked and asked.call is self.request and not asked.expects.is_parameter
        self._asks_version = not (is_wanted or self._is_flooded)
        return "VER" if self._asks_version else "VS"

    def _take_fence_answer(self, line: Line, own: Response, now: int) -> bool:
        is_text = own.text and not (
            is_known(line) or line.after < self._fence_number or self._reader.is_echo(line)
        )
        if is_text and self._asks_version and self.state is State.LISTING:
            self._numbers_owed = False
            self._await_more(now)
            return True
        return super()._take_fence_answer(line, own, now)

    def _take_error(self, error: Response, in_other_form: bool, now: int) -> None:
        if self._asked and self.state is State.ASKING and not in_other_form:
            asked, self._asked, self._numbers_owed = self._asked, None, False
            self.state, self._act_at = State.IN_STEP, AT_ONCE
            if asked.call is self.request:
                self._finish((error,))
        else:
            super()._take_error(error, in_other_form, now)

    def _close(self, mode: int, now: int) -> None:
        self._garbled_in_step = self.garbled
        super()._close(mode, now)
