"""The host's end of the K1's line protocol, the same on RS-232 and over the mailbox.

The reader answers in order, but no answer names its command. The rules:

1. A command goes out only *in step*, when no answer is owed that could pass for its own. A job
   that is given up leaves its answer owed. Silence is no fault: only the job's time-out ends it.
2. Anything unexpected starts the one recovery, which has two *fences*. VS comes first if a number
   may be owed: all that is older comes before its list. Then MD, whose number ends the list. A
   fence is repeated until it is answered, and its copies are owed too.
3. An error or a bare CR proves nothing, because noise can make one. A number counts only if it
   is the only one owed, and came with a checksum, or as expected and with nothing odd around it.
   Otherwise the job takes the value from the list.
4. A command runs once. It goes out again only if it merely asks, or its checksum was refused.
5. Results of reading may come at any time. They answer only GT, and go to `listeners` once the
   form of the reader's lines is known.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

from specs.k1 import Request, Response
from specs.k1_tables import PARAMETERS, Mode
from specs.status import Failure, Status
from specs.text import printable
from stack.k1.lines import Line, LineReader
from stack.k1.replies import Expectation, is_number, listed_parameter
from stack.link import Call, Link
from stack.machine import LineSettings
from stack.units import AT_ONCE, MS, NEVER, SECOND

Answer = tuple[Response, ...]

_LONGEST_LIST = 40  # lines; more of them are a flood
_SENDS = 3  # of one command


class State(Enum):
    IN_STEP = auto()
    ASKING = auto()  # a command is out
    ADRIFT = auto()  # recovery is due
    LISTING = auto()  # VS is out
    CLOSING = auto()  # MD is out


@dataclass
class Asked:
    """The command that is out, and what has come for it."""

    call: Call[Request, Answer]
    expects: Expectation
    checksum: bool
    number: int  # among the lines sent
    is_alone: bool  # no older number is owed
    lines: list[Response] = field(default_factory=list)
    refusal: Response | None = None
    damage: Failure | None = None


class K1Link(Link[Request, Answer]):
    """Asks a K1, and returns the lines of its answer. An error line is an answer too."""

    PATIENCE = 1 * SECOND  # the least before a fence is repeated

    def __init__(self, settings: LineSettings) -> None:
        super().__init__(settings)
        self.listeners: list[Callable[[Response], None]] = []
        self.strays = 0  # counts the lines that nothing has asked for
        self.garbled = 0  # counts those that made no sense
        self.state = State.IN_STEP
        self._reader = LineReader()
        self._asked: Asked | None = None
        self._numbers_owed = self._result_owed = False
        self._known: dict[str, int] = {}  # parameters, as last heard
        self._list: list[Response] | None = None  # since VS went out as a fence
        self._line_counts: dict[str, int] = {}  # of VER and VS, which have no end mark
        self._fence_number = 0  # of its first copy, among the lines sent
        self._unlisted = 0  # lines of no known form, since the last fence
        self._sends = self._copies = 0  # of this job's command; of this fence
        self._sent_at = self._copied_at = AT_ONCE  # the first of those, and the last
        self._closing_for: Call[Request, Answer] | None = None  # in whose time that was
        self._act_at = self._heard_at = AT_ONCE
        self._lag = NEVER  # how long numbers have taken of late

    @property
    def mode(self) -> int | None:
        return self._known.get("MD") if self.state is State.IN_STEP else None

    @property
    def _pause(self) -> int:
        """After a line, for what belongs to it. It covers the batches of a USB adapter."""
        return 30 * MS + 16 * self.settings.character_time

    def ask(self, question: Request, expires: int = NEVER) -> Call[Request, Answer]:
        self._sends = 0
        if self.state in (State.LISTING, State.CLOSING):
            self._copies = min(self._copies, 2)  # a new job is not kept waiting for old faults
        return super().ask(question, expires)

    def lose_bytes(self, failure: Failure) -> None:
        """Something that the reader sent has gone missing."""
        self.garbled += 1
        if self._asked and self._asked.call is self.request:
            self._fail(failure)
        self._reader.clear(is_cut=True)
        self._lose_track()

    def line_lost(self, failure: Failure) -> None:
        super().line_lost(failure)
        self._lose_track()

    def receive(self, data: bytes, now: int) -> None:
        self._heard_at = now
        for line in self._reader.feed(data):
            self._take(line, now)
        self._plan(now)

    def poll(self, now: int) -> bytes:
        self._plan(now)
        call, data = self.request, b""
        if call is not None and now >= self.deadline:
            data = self._send_command(call, now) if self._may_send(call) else self._send_fence(now)
            self._plan(now)
        return data

    def _plan(self, now: int) -> None:
        self.deadline = self._act_at
        if self.request is None or self.outage is not None:
            self.deadline = NEVER
        elif self.state is State.ASKING and self._asked and self._asked.call is not self.request:
            self.deadline = min(self._act_at, self._sent_at + self._patience(now))

    def _patience(self, now: int) -> int:
        least = self.PATIENCE << min(max(0, self._copies - 1), 2)
        return max(least, min(2 * self._lag, self._time_left(now) // 4))

    def _time_left(self, now: int) -> int:
        return min(self.request.expires - now if self.request else 0, 10 * SECOND)

    # Sending

    def _may_send(self, call: Call[Request, Answer]) -> bool:
        is_gt = call.question.name.upper() == "GT"
        # A copy of MD may keep the reader busy, or lie half in its buffer. One recovery a job.
        is_unclean = self._copies > 1 and call is not self._closing_for
        return self.state is State.IN_STEP and not (is_unclean or (is_gt and self._result_owed))

    def _send_command(self, call: Call[Request, Answer], now: int) -> bytes:
        expects = Expectation(call.question)
        self._asked = Asked(
            call, expects, self._reader.checksum, self._reader.count + 1, not self._numbers_owed
        )
        self._numbers_owed |= expects.may_get_number
        self.state, self._sent_at, self._act_at = State.ASKING, now, NEVER
        self._sends, self._copies, self._unlisted = self._sends + 1, 0, 0
        return self._reader.send(call.question)

    def _send_fence(self, now: int) -> bytes:
        needs_list = self._numbers_owed and self.state is not State.CLOSING
        state = State.LISTING if needs_list else State.CLOSING
        if state is not self.state:
            self.state, self._sent_at, self._copies = state, now, 0
            self._closing_for, self._fence_number = self.request, self._reader.count + 1
        if needs_list and self._list is None:
            self._list = []
        self._copies, self._unlisted = self._copies + 1, 0
        self._act_at, self._copied_at = now + self._patience(now), now
        return self._reader.send(Request(self._list_command() if needs_list else "MD"))

    def _list_command(self) -> str:
        return "VS"

    # Receiving

    def _take(self, line: Line, now: int) -> None:
        asked, own, other = self._asked, line.response, line.in_other_form
        if asked and other and asked.expects.name == "PM" and asked.expects.fits(other):
            own = other if asked.expects.argument else own  # acknowledged in either form
        if own and own.is_result:
            self._publish(own, now)
        if own and self._take_fence_answer(line, own, now):
            return
        if asked and own and line.after >= asked.number and self._fits(asked, own):
            self._take_answer(asked, own, bool(line.raw), now)
        elif own and (own.is_result or (is_number(own) and self._numbers_owed and not asked)):
            return
        elif error := next(
            (each for each in (own, other) if each and each.error is not None), None
        ):
            self._take_error(error, error is other, now)
        else:
            self._take_stray(line, now)

    def _fits(self, asked: Asked, line: Response) -> bool:
        is_version = asked.expects.name == "VER" and asked.is_alone and self.state is State.ASKING
        return asked.expects.fits(line) or (is_version and is_number(line))

    def _publish(self, result: Response, now: int) -> None:
        if not (self._asked and self._asked.expects.name == "GT"):
            self.strays += 1
            if self.mode == Mode.ON_COMMAND and not self._result_owed:
                self._suspect_duplicate()
                del self._known["MD"]
            if self.state is State.ASKING and self._known.get("MD") == Mode.ON_COMMAND:
                self._suspect_duplicate()
                self._doubt(now, is_soon=False)
            elif self.state is State.ASKING and self._known.get("MD") == Mode.TRIGGERED:
                self._act_at = min(self._act_at, now + self._patience(now))  # it may be GT's
            self._result_owed = True  # the next may be on its way
        # Before the first answer, the end of a line with a checksum could pass for one without.
        for listener in self.listeners if self._known else ():
            listener(result)

    def _take_answer(self, asked: Asked, line: Response, is_real: bool, now: int) -> None:
        expects = asked.expects
        is_plain = is_real and self._is_plain(asked)
        if expects.is_parameter:
            if asked.is_alone and is_real and self._trusts_number(asked, line):
                self._numbers_owed = False
                self._note_number(now)
                return self._conclude(asked, (line,))
        elif expects.name in ("GT", "DIAG", "VSAVE") and (line.text or line.error is not None):
            self._numbers_owed &= self.state is not State.ASKING
            # In mode 1 this result may have come unasked, with GT's own behind it.
            self._result_owed |= expects.name == "GT" and self._known.get("MD") == Mode.TRIGGERED
            return self._conclude(asked, (line,))
        elif expects.name in ("GT", "") and is_plain:
            self._result_owed = True
            return self._conclude(asked, (line,))
        elif is_real or not asked.lines:
            asked.lines = [*(each for each in asked.lines if each.text), line][-1000:]
            self._numbers_owed &= expects.may_get_number or not line.text
            if expects.name in ("VER", "VS") and is_plain:
                return self._count_lines(asked, now)
        self._doubt(now, is_soon=bool(line.text) or not expects.name or expects.restarts)
        if self.state is State.ADRIFT and line.text and self._unlisted < _LONGEST_LIST:
            self._act_at, self._unlisted = now + self._pause, self._unlisted + 1
        return None

    def _count_lines(self, asked: Asked, now: int) -> None:
        usual = self._line_counts.get(asked.expects.name)
        if len(asked.lines) == usual:
            self._conclude(asked, tuple(asked.lines))
        elif len(asked.lines) < _LONGEST_LIST:  # a fence will show where it ends
            self._act_at = now + self._wait_for_line(is_due=usual is not None)

    def _wait_for_line(self, is_due: bool) -> int:
        return self.PATIENCE if is_due else self._pause

    def _note_number(self, now: int) -> None:
        lag, old = now - self._sent_at, 0 if self._lag == NEVER else self._lag
        if self._copies > 1:  # it may answer any of them
            lag = min(lag, max(old * 3 // 2, self.PATIENCE))
        self._lag = max(lag, old * 7 // 8)
        self._result_owed = False

    def _trusts_number(self, asked: Asked, line: Response) -> bool:
        if asked.checksum:
            return self.state is not State.CLOSING
        last = None if asked.expects.argument else self._known.get(asked.expects.name)
        return self._is_plain(asked) and last in (None, int(line.text))

    def _is_plain(self, asked: Asked) -> bool:
        """Whether nothing odd has come since the command went out."""
        return self.state is State.ASKING

    def _take_fence_answer(self, line: Line, own: Response, now: int) -> bool:
        is_old = line.after < self._fence_number
        if self._list is not None and listed_parameter(own):
            if not (is_old and self.state is State.LISTING):
                self._list = [*self._list[-100:], own]
            # One such line could be the echo of a command that sets a parameter.
            self._numbers_owed &= len({each.text[:3] for each in self._list}) < 2
            self._await_more(now)
        elif self.state is State.CLOSING and own.text in ("0", "1", "2") and not is_old:
            self._close(int(own.text), now)
        else:
            return False
        return True

    def _await_more(self, now: int) -> None:
        is_listed = self.state is State.LISTING and not self._numbers_owed
        self._act_at = now + (self._pause if is_listed else self._patience(now))

    def _take_error(self, error: Response, in_other_form: bool, now: int) -> None:
        asked = self._asked
        if asked and self.state in (State.ASKING, State.ADRIFT):
            asked.refusal = error
            self._numbers_owed &= not (in_other_form and asked.is_alone)
        if in_other_form:  # then the reader has understood nothing that is out
            self._reader.checksum ^= True
            self._copies, self._list = 0, None if self._list is None else []
        self._act_at = min(self._act_at, now + self._pause)
        self._doubt(now)

    def _take_stray(self, line: Line, now: int) -> None:
        asked, own = self._asked, line.response
        self._unlisted += 1
        if own and own.text and self._list is not None and self._unlisted <= _LONGEST_LIST:
            return self._await_more(now)  # VS may list more than we know
        if own and listed_parameter(own) and not self._reader.is_echo(line):
            # So what we took for the end of the list was a piece of it, and MD is still owed.
            self.state, self._copies, self._act_at = State.CLOSING, 2, now + self._patience(now)
        if line.raw not in (b"", b"\r"):
            self.strays += 1
            self.garbled += 1
            if self.state is State.IN_STEP and own:
                self._line_counts.clear()
                if is_number(own) or own.text == "ok":
                    self._suspect_duplicate()
            if own and is_number(own):
                if asked and asked.checksum and not self._numbers_owed:
                    self._suspect_duplicate()
                self._numbers_owed |= self.state is not State.CLOSING
            elif asked:
                asked.damage = asked.damage or _damage(line, asked)
        is_due = not asked or self._lag == NEVER or now > self._sent_at + 2 * self._lag
        self._doubt(now, is_soon=is_due and (line.raw not in (b"", b"\r") or not asked))
        return None

    def _doubt(self, now: int, *, is_soon: bool = True) -> None:
        """Not soon if the answer may still come: a fence would only get in its way."""
        if self.state in (State.IN_STEP, State.ASKING):
            self.state, self._act_at = State.ADRIFT, NEVER
        is_soon = is_soon and self.state is State.ADRIFT
        self._act_at = min(self._act_at, now + (self._pause if is_soon else self._patience(now)))

    def _lose_track(self) -> None:
        self._reader.clear(is_cut=bool(self._reader.pending))
        self._doubt(AT_ONCE)
        self._act_at = AT_ONCE

    def _suspect_duplicate(self) -> None:
        """An answer has come that was not owed. The mailbox delivers nothing twice."""

    # Ending

    def _close(self, mode: int, now: int) -> None:
        """The recovery has ended, and with it the command that was out."""
        asked, values, self._list = self._asked, _values(self._list or []), None
        self._known |= values | {"MD": mode}
        self._note_number(now)
        self._numbers_owed = self._copies > 1 or self.met_duplicate
        self.state, self._asked = State.IN_STEP, None
        # A reader that is busy with a copy may miss the next command.
        self._act_at = self._copied_at + self._lag if self._copies > 1 else AT_ONCE
        call = self.request
        if call and call is self._closing_for and call.question == Request("MD"):
            self._finish((Response(str(mode)),))
        if asked is None:
            return
        expects, lines = asked.expects, tuple(asked.lines)
        if expects.is_parameter and asked.call is self.request and self._copies > 1 and not values:
            self.state, self._asked = State.ADRIFT, asked  # its value is still to be listed
            return
        if expects.is_parameter:
            value = Response(str(values.get(expects.name, "")))
            lines = (value,) if expects.fits(value) else ()
        elif asked.refusal or (asked.damage and expects.name and not expects.restarts):
            lines = ()
        elif asked.call is self.request and len(lines) < self._line_counts.get(expects.name, 0):
            lines = ()  # unless it is as short a second time
            del self._line_counts[expects.name]
        if lines:
            self._deliver(asked, lines)
        elif asked.call is self.request:
            self._settle_without_answer(asked)

    def _settle_without_answer(self, asked: Asked) -> None:
        had_wrong_form = asked.checksum != self._reader.checksum
        may_go_again = had_wrong_form or (asked.expects.only_asks and not asked.refusal)
        if may_go_again and self._sends < _SENDS:
            return
        if asked.refusal:
            self._finish((asked.refusal,))
        else:
            self._fail(asked.damage or Failure(Status.NO_ANSWER, "the answer was lost: try again"))

    def _conclude(self, asked: Asked, lines: Answer) -> None:
        """Its answer has come. A fence that is out stays owed."""
        self._asked = None
        if self.state in (State.ASKING, State.ADRIFT):
            self.state, self._act_at = State.IN_STEP, AT_ONCE
            if self.met_duplicate:
                self.state = State.ADRIFT
                self._numbers_owed |= asked.expects.may_get_number
        if asked.expects.name == "PM":
            self._reader.checksum = lines[0].text == "1"
        self._deliver(asked, lines)

    def _deliver(self, asked: Asked, lines: Answer) -> None:
        if asked.expects.is_parameter:
            self._known[asked.expects.name] = int(lines[0].text)
        elif asked.expects.name in ("VER", "VS") and asked.call is self.request:
            self._line_counts[asked.expects.name] = len(lines)
        if asked.call is self.request:
            self._finish(lines)


def _values(lines: list[Response]) -> dict[str, int]:
    """The parameters in the lines of VS. RNR has no line, but stands in front of each."""
    values = dict(filter(None, map(listed_parameter, lines)))
    for number, count in Counter(line.reader_number for line in lines).most_common(1):
        if count > len(PARAMETERS) // 2:
            values["RNR"] = number
    return values


def _damage(line: Line, asked: Asked) -> Failure:
    is_damaged = asked.checksum and line.response is None
    return Failure(
        Status.BAD_CHECKSUM if is_damaged else Status.BAD_ANSWER,
        f"'{printable(line.raw[:40])}' is no {'intact' if is_damaged else 'possible'} answer to "
        f"{asked.expects.name or 'an empty line'}: check the cable and the baud rate",
    )
