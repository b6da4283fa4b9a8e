"""The host's end of the CIS3A-Mini's conversation: one command, one reply.

Neither 3964R nor the telegrams have a job number, and a lost DLE delivers a block twice. So a reply
may be left over from an earlier command, and look just like the one that is due. The rules:

- A reply that comes before the command has been acknowledged is old.
- A command is *open* if its reply may still come: it was given up, or it went out twice.
- While any is open, a *fence* goes first: a short read unlike any of them. The unit replies in
  order, so all that comes before the fence's data is old.
- A fence that gets an error proves nothing. That error ends the request, whose command would
  have met the same empty field.
- The unit repeats its last reply if it missed our DLE. It then cannot answer our next STX
  smoothly, so a command that needed a second STX is asked again behind a fence. After such
  trouble, a fence's error has to come twice.
"""

from dataclasses import dataclass

from specs import cis3a
from specs.cis3a import Data, Read, Report, Request, Response, StatusNumber, Write
from specs.errors import ParseError
from specs.status import Failure, Status
from stack.link import Link
from stack.machine import LineSettings
from stack.p3964.parameters import P3964Parameters
from stack.p3964.procedure import P3964, Transfer
from stack.units import MS, NEVER

_FENCES = [Read(0, count) for count in range(1, cis3a.ID_SIZE)]  # valid in both DIP modes
_ANY_WRITE = Write(0, b"")  # stands for all of them, since their replies are alike
_QUIET = 1000 * MS  # twice as long as it takes to read a whole carrier
_GARBLED_REPLIES = 3
_WRITES_NOTHING = (StatusNumber.NO_CARRIER, StatusNumber.UNALIGNED, StatusNumber.TOO_LONG)
# A fence is no write, and too short to be cut off often.
_PROBABLY_OLD = (StatusNumber.READ_ABORTED, StatusNumber.WRITE_FAILED, StatusNumber.CARRIER_LEFT)


def line_settings(baud: int) -> LineSettings:
    if baud not in cis3a.BAUD_RATES:
        raise ValueError(f"a CIS3A-Mini runs at 9600 or 28800 baud, not {baud}")
    return LineSettings(baud, "E")


@dataclass
class _Attempt:
    command: Request
    transfer: Transfer
    is_fence: bool
    counted: int = 0  # of the transfer's copies
    ends_at: int = NEVER
    error: Report | None = None  # in answer to a fence, unless something follows it
    misfit: bool = False  # a reply to some other command has come


class Cis3aLink(Link[Request, Response]):
    """Asks a CIS3A-Mini, and returns its reply. An RF with an error is a reply like any other."""

    def __init__(self, baud: int, parameters: P3964Parameters) -> None:
        super().__init__(line_settings(baud))
        self.possible_writes = 0  # counts each TP that may have changed a carrier
        self._procedure = P3964(self.settings, parameters)
        self._reply_wait = (parameters.qvz_ms + parameters.block_wait_ms) * MS
        self._attempt: _Attempt | None = None
        self._open: list[Request] = []  # oldest first
        self._owed = 0  # replies; only a guess, so it may save a wait but never vouch for data
        self._last_reply: Response | None = None
        self._may_repeat = False  # an STX has met trouble since the last reply was taken
        self._doubted_an_error = False  # in this request
        self._garbled = 0
        self._outage_ends_request_at = NEVER
        self.deadline = self._procedure.deadline

    def line_lost(self, failure: Failure) -> None:
        super().line_lost(failure)
        self._procedure.line_lost(failure)
        if self._last_reply is not None:
            self._leave_open(_ANY_WRITE)  # the DLE for that reply may have gone with the port

    def receive(self, data: bytes, now: int) -> None:
        self._procedure.receive(data, now)
        self._follow(now)

    def poll(self, now: int) -> bytes:
        self._follow(now)
        data = self._procedure.poll(now)
        self._follow(now)
        return data

    def explain_timeout(self) -> Failure | None:
        attempt = self._attempt
        if self.outage is None and attempt is not None and attempt.transfer.done:
            return self._no_reply(attempt)
        return super().explain_timeout()

    def _follow(self, now: int) -> None:
        """Act on what the procedure has done, and give it what comes next."""
        procedure = self._procedure
        if self._attempt is not None:
            self._follow_transfer(self._attempt, now)
        while procedure.received:
            core = procedure.received.popleft()
            self._owed = max(0, self._owed - 1)
            if self._attempt is not None and self._attempt.transfer.done:
                self._take_reply(self._attempt, core, now)
        while procedure.errors:
            failure = procedure.errors.popleft()
            if self._attempt is not None and self._attempt.transfer.done:
                self._give_up(failure)
        if self._attempt is not None and now >= self._attempt.ends_at:
            self._waited_in_vain(self._attempt)
        if self._attempt is None and self.request is not None:
            self._begin(self.request.question, now)
        own = self._attempt.ends_at if self._attempt else self._outage_ends_request_at
        self.deadline = min(procedure.deadline, own if self.request else NEVER)

    def _begin(self, command: Request, now: int) -> None:
        if self.outage is not None:  # the port gets as long to come back as a partner would
            limit = now + self._procedure.parameters.qvz_ms * MS
            self._outage_ends_request_at = min(self._outage_ends_request_at, limit)
            if now >= self._outage_ends_request_at:
                self._give_up(self.outage)
            return
        # A unit that gives way can take a command smoothly, and still have a reply to repeat.
        gives_way = self._procedure.parameters.priority == "high"
        is_fence = bool(self._open) or (gives_way and self._last_reply_fits(command))
        if is_fence:
            command = self._choose_fence(command)
        self._attempt = _Attempt(
            command, self._procedure.send(cis3a.encode_request(command)), is_fence
        )

    def _choose_fence(self, command: Request) -> Read:
        def last_use(fence: Read) -> int:
            if isinstance(self._last_reply, Data) and _fits(self._last_reply, fence):
                return len(self._open)
            return self._open.index(fence) if fence in self._open else -1

        return min((fence for fence in _FENCES if fence != command), key=last_use)

    def _follow_transfer(self, attempt: _Attempt, now: int) -> None:
        transfer = attempt.transfer
        new, attempt.counted = transfer.copies - attempt.counted, transfer.copies
        self._owed += new
        self.possible_writes += new * isinstance(attempt.command, Write)
        if transfer.failure is not None:
            self._give_up(transfer.failure)
        elif transfer.done and attempt.ends_at == NEVER:
            attempt.ends_at = now + self._reply_wait
            bumpy = transfer.connections > 1
            self._may_repeat |= bumpy
            if bumpy and not attempt.is_fence and self._last_reply_fits(attempt.command):
                self._drop_attempt()

    def _last_reply_fits(self, command: Request) -> bool:
        return self._last_reply is not None and _fits(self._last_reply, command)

    def _take_reply(self, attempt: _Attempt, core: bytes, now: int) -> None:
        try:
            reply = cis3a.decode_response(core)
        except ParseError as error:  # such as a lost or added 00, which the BCC cannot show
            self._garbled += 1
            self._drop_attempt()
            if self._garbled >= _GARBLED_REPLIES:
                self._give_up(Failure(Status.BAD_ANSWER, f"{error}: check the cable and device"))
            return
        if not _fits(reply, attempt.command):
            attempt.misfit = True
        elif not attempt.is_fence or isinstance(reply, Data):
            self._conclude(attempt, reply)
        elif self._owed or reply.number in _PROBABLY_OLD:
            attempt.error, attempt.ends_at = reply, now + _QUIET
        elif self._may_repeat and not self._doubted_an_error:
            self._doubted_an_error = True
            self._drop_attempt()
        else:
            self._conclude(attempt, reply)

    def _waited_in_vain(self, attempt: _Attempt) -> None:
        if attempt.error is not None:
            self._owed = 0
            self._conclude(attempt, attempt.error)
        else:
            self._give_up(self._no_reply(attempt))

    def _conclude(self, attempt: _Attempt, reply: Response) -> None:
        self._attempt, self._last_reply, self._may_repeat = None, reply, False
        number = reply.number if isinstance(reply, Report) else None
        # A unit may insist on a whole id, and that status then has to do as the fence.
        if attempt.is_fence and number in (None, StatusNumber.OUTSIDE_ID):
            self._open.clear()
            self._owed, self._last_reply = 0, reply if number is None else None
            return
        if attempt.is_fence or attempt.transfer.copies > 1:
            self._leave_open(attempt.command)
        if isinstance(attempt.command, Write) and number in _WRITES_NOTHING:
            self.possible_writes -= 1
        self._finish(reply)
        self._forget_request()

    def _no_reply(self, attempt: _Attempt) -> Failure:
        if attempt.misfit:
            text = "the unit replies, but not to the command sent: check that it is a CIS3A-Mini"
            return Failure(Status.BAD_ANSWER, text)
        return Failure(Status.NO_ANSWER, "the unit took the command but has not replied: try again")

    def _give_up(self, failure: Failure) -> None:
        self._fail(failure)
        self._abandoned()

    def _abandoned(self) -> None:
        self._drop_attempt()
        self._forget_request()

    def _drop_attempt(self) -> None:
        attempt, self._attempt = self._attempt, None
        if attempt is not None:
            self._procedure.withdraw(attempt.transfer)
            # An STX that met trouble is news of a repeated reply, which the next request needs too.
            if attempt.transfer.connections:
                self._may_repeat |= not attempt.transfer.done
                self._leave_open(attempt.command)

    def _leave_open(self, command: Request) -> None:
        kind = command if isinstance(command, Read) else _ANY_WRITE
        self._open = [each for each in self._open if each != kind] + [kind]

    def _forget_request(self) -> None:
        self._garbled, self._outage_ends_request_at = 0, NEVER
        self._doubted_an_error = False


def _fits(reply: Response, command: Request) -> bool:
    if isinstance(reply, Data):
        return command == Read(reply.start, len(reply.data))
    return isinstance(command, Write) or reply.number != StatusNumber.OK
