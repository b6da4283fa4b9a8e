"""The master's end of an easyident line.

An answer names neither its module nor its request, and has only an 8-bit checksum. The rules:

1. Each request that goes out is owed an answer, until that has come or the module has answered
   a later one. After the manual's 200 ms it is repeated, as the manual says.
2. A request goes out only if its module owes no answer of that size. Until then the link sends a
   *fence*, a harmless read of another size. The first fence also shows the line's framing.
3. An answer counts at once if it is framed as usual and makes sense. Otherwise it has to come
   twice, and once more for each answer of its size that another module may still give.
4. Get Status clears the tamper edge. If its answer goes astray, Repeat Answer fetches the edge.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from specs import easyident_tables as tables
from specs.easyident import Request, decode_status, encode_request
from specs.easyident_tables import GET_STATUS, GET_VERSION, GLOBAL, ModuleStatus
from specs.em4100 import card_in
from specs.status import Failure, Status
from stack.easyident.debts import Debts
from stack.easyident.replies import WHOLE, Framing, Heard, Reading, are_flags, conflict, diagnose
from stack.link import Call, Link
from stack.machine import LineSettings
from stack.units import AT_ONCE, MS, NEVER

SETTINGS = LineSettings(tables.BAUD, "N", tables.STOP_BITS)
TRIES = 5

_TURNAROUND = 3 * SETTINGS.character_time // 2  # of silence shows that no byte follows at once
_GAP = 20 * MS  # shows that through the batches of a USB adapter too
_LATEST = 10  # answer times, after which one module's answer is not feared at another
_MOST_FRAMES = 40  # for one request
_MOST_HEARD = 1024
_RESCUES = 2
_EDGE = 0x80


class Query(NamedTuple):
    """A request, and after how many missing or damaged answers to give up."""

    request: Request
    tries: int = TRIES
    is_read_back: bool = False  # then a doubtful acknowledgement raises Unconfirmed


class Unconfirmed(Failure):
    """The request is not repeated. For a global status, `flags` are those that have come."""

    def __init__(self, failure: Failure, flags: bytes = b"") -> None:
        super().__init__(failure.status, failure.message)
        self.flags = flags


class State(Enum):
    IDLE = auto()
    ASKING = auto()  # the request is out
    FENCING = auto()
    RESCUING = auto()  # Repeat Answer is out


class _Module:
    """What we know of one."""

    def __init__(self) -> None:
        self.framing: Framing | None = None
        self.status_address: int | None = None
        self.last_data = b""
        self.lag = 0  # the longest that it has taken
        self.rescues = 0  # that are left, for a status that went astray
        self.edges: set[tuple[int, int]] = set()  # the marks of statuses that had one


class EasyidentLink(Link[Query, bytes]):
    """Asks the modules of one line, and returns the data of their answers."""

    def __init__(self, answer_ms: int = tables.REPEAT_AFTER_MS) -> None:
        if not isinstance(answer_ms, int) or answer_ms < tables.REPEAT_AFTER_MS:
            raise ValueError(f"the answer time is at least the manual's 200 ms, not {answer_ms!r}")
        super().__init__(SETTINGS)
        self.listeners: list[Callable[[int, ModuleStatus], None]] = []  # hear every status
        self.state = State.IDLE
        self._answer_time = answer_ms * MS
        self._debts = Debts()
        self._modules: dict[int, _Module] = {}
        self._framing: Framing | None = None  # the last that any module had
        self._echoes: set[int] = set()  # the sizes that the adapter has shown
        self._lag = 0  # the longest that a module has taken
        self._frame = Request.of(GET_VERSION)  # the last that went out
        self._call: Call[Query, bytes] | None = None  # and for whom
        self._heard = bytearray()
        self._heard_at = self._sent_at = AT_ONCE
        self._frames = 0  # for this call, as are the following
        self._is_alive = False
        self._misses: list[Heard] = []
        self._doubted: list[tuple[Request, Reading]] = []

    def receive(self, data: bytes, now: int) -> None:
        self._heard += data[: _MOST_HEARD - len(self._heard)]
        if len(self._heard) < _MOST_HEARD:  # or we could wait for silence for ever
            self._heard_at = now
            self.deadline = now + _TURNAROUND

    def poll(self, now: int) -> bytes:
        self.deadline = NEVER
        if self.state is not State.IDLE:
            self._listen(Heard(self._frame, bytes(self._heard)), now)
        if self.state is not State.IDLE or self.request is None or self.outage is not None:
            return b""
        # The answer to a copy of the last request would take as long as the first.
        is_wary = self.met_duplicate and self.request is not self._call
        pause = (
            _GAP + self._module(self._frame.address).lag if is_wary else _GAP * bool(self._heard)
        )
        if pause and now < self._heard_at + pause:
            self.deadline = self._heard_at + pause
            return b""
        return self._send(self.request, now)

    def explain_timeout(self) -> Failure | None:
        if self.outage is None and self.request and self.request is self._call and self._misses:
            return diagnose(self.request.question.request, self._misses)
        return self.outage

    def _module(self, address: int) -> _Module:
        return self._modules.get(address) or self._modules.setdefault(address, _Module())

    # Sending

    def _send(self, call: Call[Query, bytes], now: int) -> bytes:
        self._note_surplus(Heard(self._frame, bytes(self._heard)), now, expected=0)
        if call is not self._call:
            self._call, self._frames, self._misses, self._doubted = call, 0, [], []
            self._is_alive = False
        request, module = call.question.request, self._module(call.question.request.address)
        tries = max(call.question.tries, 3 * self._is_alive)
        if len(self._misses) >= tries or self._frames >= _MOST_FRAMES:
            self._fail(diagnose(request, self._misses or [Heard(request, b"")]))
            return b""
        self.state, frame = self._choose(call, module)
        if frame.command is GET_STATUS:
            module.rescues = _RESCUES
        if frame.command.has_q2:
            until = now + _LATEST * self._answer_time
            self._debts.add(frame, call if self.state is State.ASKING else None, until)
        data = encode_request(frame)
        self._frame, self._frames = frame, self._frames + 1
        self._heard.clear()
        self._sent_at = self._heard_at = now + len(data) * SETTINGS.character_time
        self.deadline = self._sent_at + _TURNAROUND
        return data

    def _choose(self, call: Call[Query, bytes], module: _Module) -> tuple[State, Request]:
        request = call.question.request
        address, owed = request.address, self._debts.sizes(request.address, but_for=call)
        if address == GLOBAL:
            return State.ASKING, request
        if module.rescues:
            module.rescues -= 1
            return State.RESCUING, Request.of(tables.REPEAT_ANSWER, address, response_size=2)
        version = Request.of(GET_VERSION, address)
        if request.returned_size in owed:
            slot = Request.of(tables.READ_SLOT, address, slot=tables.CONFIGURATION_SLOT)
            # Unlike the oldest debt is quickest, but only unlike the request is sure to end.
            unlike = self._debts.sizes(address)[0] if self._frames < 3 else request.returned_size
            return State.FENCING, slot if unlike == version.returned_size else version
        if self._framing is None and request.command not in (GET_VERSION, tables.REPEAT_ANSWER):
            return State.FENCING, version
        return State.ASKING, request

    # Receiving

    def _listen(self, heard: Heard, now: int) -> None:
        frame = heard.request
        end = self._sent_at + frame.returned_size * SETTINGS.character_time + self._answer_time
        if not frame.command.has_q2:
            return self._listen_without_q2(heard, now)
        older = len(self._debts.sizes(frame.address, but_for=self._call))
        if frame.command.changes_module:  # it may wait behind those, and should not run twice
            end += min(older, TRIES) * self._answer_time
        if heard.rest and older:
            end = max(end, self._heard_at + self._answer_time)  # it was busy with an older request
        reading = self._read(heard)
        if reading is not None and frame.address != GLOBAL:  # there, more modules may answer
            is_sure = self._is_usual(reading) and self._makes_sense(frame, reading.data)
            is_quick = is_sure and not self._debts.any_young(now, but_for=frame)
            end = min(end + _GAP, self._heard_at + (_TURNAROUND if is_quick else _GAP))
        if now < end:
            self.deadline = end
            return None
        state, self.state = self.state, State.IDLE
        self._heard.clear()
        if frame.address == GLOBAL and heard.answers() > 1:
            return self._end(conflict("the line", "several answers: it has several modules"))
        self._note_surplus(heard, now, expected=1)
        is_whole = reading is None and len(heard.rest) >= frame.returned_size - 1 > 0
        if is_whole or (reading is not None and state is State.RESCUING):
            self._debts.discount(frame, now)
        self._is_alive |= is_whole or reading is not None
        if reading is not None:
            return self._weigh(state, reading, now)
        self._misses.append(heard)
        if any(heard.readings()) and state is State.ASKING:  # but none is sure to be the one
            self._framing = None
            self._give_up_if_read_back(state)
        return None

    def _listen_without_q2(self, heard: Heard, now: int) -> None:
        """The global status, or a command that gets no answer."""
        count, framing = heard.request.returned_size, self._framing or Framing()
        flags = heard.flags(framing, next(iter(self._echoes)) if len(self._echoes) == 1 else None)
        is_brief = self._call is not None and self._call.question.is_read_back
        # After a command that gets no answer, the modules may be busy and miss the next one.
        wait = min(2 * self._lag + _GAP if is_brief or not count else NEVER, self._answer_time)
        if len(flags) >= count > 0:
            wait = (
                _TURNAROUND
                if self._echoes == {0} and framing == self._framing == Framing()
                else _GAP
            )
        end = min(max(self._heard_at, self._sent_at) + wait, self._sent_at + 5 * self._answer_time)
        if now < end:
            self.deadline = end
            return
        self.state = State.IDLE
        self._heard.clear()
        if not count or (len(flags) == count and are_flags(flags)):
            self._end(flags[:count])
        elif is_brief:
            self._end(Unconfirmed(diagnose(heard.request, [heard]), flags))
        else:
            self._misses.append(heard)

    def _read(self, heard: Heard) -> Reading | None:
        frame, readings = heard.request, list(heard.readings())
        if not heard.rest:  # all of it may be echo
            readings = [each for each in readings if self._echoes == {each.echo} != {WHOLE}]
        sensible = [each for each in readings if self._makes_sense(frame, each.data)]
        readings = list(filter(self._is_usual, readings)) or sensible or readings
        if len({each.data for each in readings}) == 1:
            return readings[0]
        noisy = None if readings else heard.behind_noise(self._usual_framing() or Framing())
        return noisy if noisy and self._makes_sense(frame, noisy.data) is not False else None

    def _usual_framing(self) -> Framing | None:
        return self._module(self._frame.address).framing or self._framing

    def _is_usual(self, reading: Reading) -> bool:
        return reading.framing is not None and reading.framing == self._usual_framing()

    def _makes_sense(self, frame: Request, data: bytes) -> bool | None:
        """One in 256 collisions passes Q2, so the data is looked at too. None if it cannot tell."""
        if frame.command is GET_VERSION:
            return data[0] == tables.MODULE_TYPE
        if frame.command is GET_STATUS:
            known = self._module(frame.address).status_address
            return None if known is None else data[1] == known
        if frame.command in (tables.READ_CARD, tables.READ_SLOT):
            if frame.data == tables.CONFIGURATION_SLOT.to_bytes(2):
                return None
            return data == tables.END_MARK or card_in(data) is not None
        return (
            data == frame.data
            if frame.command is tables.SET_STATUS_ADDRESS and data
            else not data or None
        )

    def _weigh(self, state: State, reading: Reading, now: int) -> None:
        frame, data, module = self._frame, reading.data, self._module(self._frame.address)
        is_status = state is State.RESCUING or frame.command is GET_STATUS
        if (
            is_status
            and data[0] & _EDGE
            and not (state is State.RESCUING and data == module.last_data)
        ):
            module.edges.add(_mark(data))
        if is_status:
            module.rescues = 0
        if state is State.RESCUING:
            return  # it may have been the status itself, so both stay owed
        if is_status:
            reading = reading._replace(data=bytes([data[0] & ~_EDGE, data[1]]))
        sense = self._makes_sense(frame, data)
        is_first = self._usual_framing() is None and reading.framing is not None
        is_sound = sense is not False and (self._is_usual(reading) or is_first)
        # The end of a longer answer can pass for a short one.
        is_sound &= state is State.FENCING or not self._debts.owes_longer(frame, now)
        self._doubted.append((frame, reading._replace(echo=0)))
        alike = self._doubted.count(self._doubted[-1])
        if alike < (1 if is_sound else 2) + self._debts.rivals(frame, data, now):
            self._give_up_if_read_back(state)
            return
        answers = sum(each == frame for each, _ in self._doubted)
        self._debts.settle(frame, answers)
        if self.met_duplicate:
            self._debts.add(frame, None, now + 3 * self._answer_time)
        self._doubted.clear()
        self._framing = module.framing = reading.framing or self._usual_framing() or Framing()
        if reading.framing is not None:
            self._echoes.add(reading.echo)
        if not self._misses and frame.address != GLOBAL:
            module.lag = max(module.lag, self._heard_at - self._sent_at)
            self._lag = max(self._lag, module.lag)
        module.last_data = data[:2] or module.last_data
        if state is State.ASKING:
            self._accept(frame, reading.data, module)

    def _accept(self, request: Request, data: bytes, module: _Module) -> None:
        if request.command is GET_STATUS:
            # With another mark, what was repeated had not been a status.
            data = bytes([data[0] | _EDGE * (_mark(data) in module.edges), data[1]])
            module.status_address, module.edges = data[1], set()
            for listener in self.listeners:
                listener(request.address, decode_status(data))
        elif request.command is tables.SET_STATUS_ADDRESS:
            module.status_address = request.data[0]
        elif request.command is tables.MODULE_RESET:
            module.status_address = None
        self._end(data)

    def _give_up_if_read_back(self, state: State) -> None:
        if state is State.ASKING and self._call and self._call.question.is_read_back:
            self._end(Unconfirmed(Failure(Status.BAD_ANSWER, "the acknowledgement is in doubt")))

    def _note_surplus(self, heard: Heard, now: int, expected: int) -> None:
        frame = heard.request
        if frame.command.has_q2 and len(heard.data) >= (expected + 1) * frame.returned_size:
            owed = self._debts.sizes(frame.address).count(frame.returned_size)
            if heard.answers() > max(owed, expected):
                self.met_duplicate = True
                self._debts.add(frame, None, now + 3 * self._answer_time)

    def _end(self, outcome: bytes | Failure) -> None:
        if self._frame.command in (tables.MAIN_RESET, tables.RESET_STATUS_ADDRESSES):
            for module in self._modules.values():
                module.status_address = None
        if self._call is self.request and isinstance(outcome, Failure):
            self._fail(outcome)
        elif self._call is self.request and isinstance(outcome, bytes):
            self._finish(outcome)


def _mark(status: bytes) -> tuple[int, int]:
    """The outputs and the status address, which only the master changes."""
    return status[0] & 0x0F, status[1]
