"""The host's end of the CIS3A-Mini's conversation: one command, one reply.

The unit replies in order, but no telegram has a job number. The rules:

1. Each copy of a command that goes out is owed a reply. A reply goes to the oldest that it fits,
   and those before it are lost. Silence is no fault: only the job's time-out ends it,
   or rule 4 if it has none.
2. A command goes out only if no reply is owed that could pass for its own. Until then, and when
   its reply may have gone to an older command, the link reads the id as a *fence*: the one
   request that every unit allows. Its replies pay off the old debts.
3. A unit that has missed our DLE repeats its reply, and meanwhile cannot take our STX smoothly.
   So the same reply again counts only after a command with no trouble since the last reply.
4. A debt ends when the line has been silent for longer than the unit could be.
"""

from collections import deque
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from specs import cis3a
from specs.cis3a import Data, Read, Report, Request, Response, StatusNumber, Write
from specs.errors import ParseError
from specs.status import Failure, Status
from stack.link import Call, Link
from stack.machine import LineSettings
from stack.p3964.parameters import P3964Parameters
from stack.p3964.procedure import P3964, Transfer
from stack.units import AT_ONCE, MS, NEVER

_FENCE = Read(0, cis3a.ID_SIZE)
_PAUSE, _LONGEST_PAUSE = 100 * MS, 600 * MS
_MOST_DEBTS = 32
_SENDS = 3  # of a command whose reply was lost or in doubt
_WRITES_NOTHING = (StatusNumber.NO_CARRIER, StatusNumber.UNALIGNED, StatusNumber.TOO_LONG)


def line_settings(baud: int) -> LineSettings:
    if baud not in cis3a.BAUD_RATES:
        raise ValueError(f"a CIS3A-Mini runs at 9600 or 28800 baud, not {baud}")
    return LineSettings(baud, "E")


class State(Enum):
    READY = auto()  # to send, after any pause
    SENDING = auto()
    AWAITING = auto()  # a reply


class _Debt(NamedTuple):
    command: Request
    call: Call[Request, Response] | None  # None for a fence
    since: int


@dataclass
class _Sending:
    debt: _Debt
    transfer: Transfer
    counted: int = 0  # of its copies


class Cis3aLink(Link[Request, Response]):
    """Asks a CIS3A-Mini, and returns its reply. An RF with an error is a reply like any other."""

    def __init__(self, baud: int, parameters: P3964Parameters) -> None:
        super().__init__(line_settings(baud))
        self.state = State.READY
        self.possible_writes = 0  # counts each TP that may have changed a carrier
        self.parameters = parameters
        self._procedure = P3964(self.settings, parameters)
        attempts = parameters.connection_attempts * parameters.qvz_ms
        self._longest_silence = (attempts + parameters.block_wait_ms) * MS
        self._sending: _Sending | None = None
        self._debts: deque[_Debt] = deque(maxlen=_MOST_DEBTS)
        self._forgiven_at = self._ready_at = AT_ONCE
        self._repeatable: bytes | None = None  # the last reply, until rule 3 has ruled that out
        self._sends = 0
        self._misfit = False
        self._upsets = 0  # at the last reply
        self.deadline = self._procedure.deadline

    def ask(self, question: Request, expires: int = NEVER) -> Call[Request, Response]:
        self._sends, self._misfit = 0, False
        return super().ask(question, expires)

    def line_lost(self, failure: Failure) -> None:
        super().line_lost(failure)
        self._procedure.line_lost(failure)

    def receive(self, data: bytes, now: int) -> None:
        self._procedure.receive(data, now)
        self._follow(now)

    def poll(self, now: int) -> bytes:
        self._follow(now)
        data = self._procedure.poll(now)
        self._follow(now)
        return data

    def explain_timeout(self) -> Failure | None:
        if self.outage is None and self._misfit:
            text = "the unit replies, but not to the command sent: check that it is a CIS3A-Mini"
            return Failure(Status.BAD_ANSWER, text)
        if self.outage is None and self.state is State.AWAITING:
            return Failure(Status.NO_ANSWER, "the unit took the command but has not replied")
        return super().explain_timeout()

    @property
    def _was_upset(self) -> bool:
        return self._procedure.upsets > self._upsets

    def _follow(self, now: int) -> None:
        """Act on what the procedure has done, and give it what comes next."""
        procedure = self._procedure
        if self._sending is not None:
            self._follow_transfer(self._sending, now)
        while procedure.received:
            self._take(procedure.received.popleft(), now)
        while procedure.errors:
            failure = procedure.errors.popleft()
            if self.state is State.AWAITING:
                self._give_up(failure)
        call, due = self.request, NEVER
        if call and call.expires == NEVER and self.state is not State.SENDING:
            self._end_endless_wait(now)
            due = self._forgiven_at if self.state is State.AWAITING else NEVER
        if self.request and self.state is State.READY and self.outage is None:
            if now >= self._ready_at or not self._debts:
                self._send(self.request, now)
            else:
                due = self._ready_at
        self.deadline = min(procedure.deadline, due)

    def _end_endless_wait(self, now: int) -> None:
        """For a job that has no time-out."""
        if self.outage or (self.state is State.AWAITING and now >= self._forgiven_at):
            self._give_up(self.explain_timeout() or Failure(Status.NO_ANSWER, "no reply"))

    def _send(self, call: Call[Request, Response], now: int) -> None:
        if now >= self._forgiven_at:
            self._debts.clear()
        command = call.question
        debt = _Debt(command, call, now)
        is_owed = any(_look_alike(each.command, command) for each in self._debts)
        if command != _FENCE and (is_owed or (self._was_upset and self._repeatable)):
            debt = _Debt(_FENCE, None, now)
        else:
            self._sends += command != _FENCE
        if self._sends > _SENDS:
            self._fail(Failure(Status.NO_ANSWER, "the unit's reply gets lost: check the cable"))
            return
        self._sending = _Sending(debt, self._procedure.send(cis3a.encode_request(debt.command)))
        self.state = State.SENDING

    def _follow_transfer(self, sending: _Sending, now: int) -> None:
        transfer, debt = sending.transfer, sending.debt
        for _ in range(sending.counted, transfer.copies):
            self._debts.append(debt._replace(since=now))
            self.possible_writes += isinstance(debt.command, Write)
            expires = self.request.expires if self.request and self.request.expires < NEVER else 0
            self._forgiven_at = max(now + self._longest_silence, expires)
        sending.counted = transfer.copies
        if transfer.failure is not None:
            self._give_up(self.outage or transfer.failure)
        elif transfer.done:
            self._sending, self.state = None, State.AWAITING
            if not self._was_upset:
                self._repeatable = None

    def _take(self, core: bytes, now: int) -> None:
        if self.state is State.AWAITING:
            self.state = State.READY
        work = now - self._debts[0].since if self._debts else 0
        self._ready_at = now + _PAUSE + min(2 * work, _LONGEST_PAUSE)  # for what else is owed
        self._upsets = self._procedure.upsets
        is_repeat, self._repeatable = core == self._repeatable, core
        if is_repeat:
            self.met_duplicate |= not self._debts
            return
        try:
            reply = cis3a.decode_response(core)
        except ParseError as error:  # such as a lost or added 00, which the BCC cannot show
            if self.request is not None and self._sending is None:
                self._fail(Failure(Status.BAD_ANSWER, f"{error}: check the cable and device"))
            return
        if not any(_fits(reply, each.command) for each in self._debts):
            self._misfit = bool(self._debts)
            return
        while not _fits(reply, (debt := self._debts.popleft()).command):
            pass
        if debt.call is not None and debt.call is self.request:
            self._conclude(debt, reply, now)

    def _conclude(self, debt: _Debt, reply: Response, now: int) -> None:
        if isinstance(reply, Report) and reply.number in _WRITES_NOTHING:
            self.possible_writes -= isinstance(debt.command, Write)
        self._finish(reply)
        self._abandoned()
        if self._procedure.parameters.priority == "low":
            # What the unit still holds would beat our STX, so only its work has to be waited for.
            self._forgiven_at = now + _PAUSE + 2 * (now - debt.since)
        elif self.met_duplicate:  # a unit that gives way can hide a repeat from rule 3
            self._debts.appendleft(debt)
            self._ready_at = now

    def _give_up(self, failure: Failure) -> None:
        self._fail(failure)
        self._abandoned()

    def _abandoned(self) -> None:
        if self._sending is not None:
            self._procedure.withdraw(self._sending.transfer)
            self._procedure.upsets += not self._sending.transfer.copies  # the unit will say NAK
        self._sending, self.state = None, State.READY


def _fits(reply: Response, command: Request) -> bool:
    if isinstance(reply, Data):
        return command == Read(reply.start, len(reply.data))
    return isinstance(command, Write) or reply.number != StatusNumber.OK


def _look_alike(one: Request, other: Request) -> bool:
    return one == other or (isinstance(one, Write) and isinstance(other, Write))
