"""The master's end of an easyident line.

An answer names neither its module nor its request, and has only an 8-bit checksum. Hence:

- An answer counts once the line has fallen silent behind it.
- One that comes with noise, overlaps the echo or is implausible has to come twice.
- What was not answered may be answered yet. Before the link asks anything else it sets a
  *fence*: it asks for the version, and once that has come, waits for a long silence.
- What was answered may be answered again, by a line that delivers something twice. If that spare
  answer could pass for the next one, a *spacer* goes between: a question whose answer differs.
- Every command can be sent twice without harm but Get Status, which clears the tamper edge.
  If its answer is in doubt, the module is next sent Repeat Answer, and the edge is kept.

The dialogue is a generator. It sets `deadline`, and yields the bytes to send, or none.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

from specs import easyident_tables as tables
from specs.easyident import Request, decode_status, encode_request
from specs.easyident_tables import GET_STATUS, GET_VERSION, GLOBAL, GLOBAL_STATUS, ModuleStatus
from specs.em4100 import RECORD_SIZE, card_in
from specs.status import Failure
from stack.easyident.replies import Reply, Spare, diagnose
from stack.link import SPARE_LIFETIME, Link
from stack.machine import LineSettings
from stack.units import AT_ONCE, MS, NEVER, SECOND

T = TypeVar("T")
_Dialogue = Generator[bytes, None, T]

SETTINGS = LineSettings(tables.BAUD, "N", tables.STOP_BITS)
TRIES = 5

_TIMEOUT = tables.REPEAT_AFTER_MS * MS
_TURNAROUND = 3 * MS  # of silence behind an answer that proves itself
_GAP = 20 * MS  # behind any other clean one; covers the batches of a USB adapter
_LONG_GAP = 50 * MS  # behind a doubtful one; covers a write to the EEPROM as well
_DRAIN = 300 * MS  # late answers follow each other as closely as their requests did
_LONG_DRAIN = 1 * SECOND
_LONGEST_WAIT = 1500 * MS  # for silence
_WARY = 3 * SECOND  # for so long after a module was mute, any answer might be a late one of its
_MOST_FRAMES = 20  # for one question
_MOST_HEARD = 1024
_REPEATS_PER_FENCE = 3  # a module that has just started may have nothing to repeat
_EDGE = 0x80
_CHECKED = (tables.WRITE_SLOT, GET_VERSION)


class Query(NamedTuple):
    """A question, and after how many missing or damaged answers to give up."""

    question: Request
    tries: int = TRIES


class EasyidentLink(Link[Query, bytes]):
    """Asks the modules of one line, and returns the data of their answers."""

    def __init__(self) -> None:
        super().__init__(SETTINGS)
        self.listeners: list[Callable[[int, ModuleStatus], None]] = []  # hear every status
        self._dialogue: _Dialogue[bytes] | None = None
        self._replies: list[Reply] = []  # in this dialogue
        self._now = 0
        self._heard = bytearray()
        self._heard_at = -NEVER
        self._free_at = AT_ONCE  # until then an answer is due
        self._last_data: bytes | None = None
        self._echo_sizes: set[int] = set()
        self._unanswered: set[Request] = set()
        self._needs_fence = False
        # By module address:
        self._spares: dict[int, Spare] = {}
        self._mute_at: dict[int, dict[int, int]] = {}  # and by the size of the missing answer
        self._status_addresses: dict[int, int] = {}
        self._edge_at_risk: dict[int, int] = {}  # counts the tries to rescue it
        self._rescued: dict[int, bytes] = {}
        self._would_repeat_edge: set[int] = set()  # its last answer looks like one with an edge

    def receive(self, data: bytes, now: int) -> None:
        self._heard += data
        del self._heard[:-_MOST_HEARD]
        self._heard_at = now
        if self._dialogue is not None:
            self.deadline = AT_ONCE

    def poll(self, now: int) -> bytes:
        self._now, self.deadline = now, NEVER
        if self.request is None or self.outage is not None:
            return b""
        if self._dialogue is None:
            self._dialogue = self._converse(self.request.question)
        try:
            return next(self._dialogue)
        except StopIteration as end:
            self._finish(end.value)
        except Failure as failure:
            self._fail(failure)
        self._dialogue = None
        return b""

    def explain_timeout(self) -> Failure | None:
        if self.outage is None and self.request is not None and self._dialogue and self._misses():
            return diagnose(self.request.question.question, self._replies)
        return self.outage

    def _abandoned(self) -> None:
        self._dialogue = None

    def _converse(self, query: Query) -> _Dialogue[bytes]:
        question, address = query.question, query.question.address
        self._replies = []
        self._needs_fence |= bool(self._unanswered)
        # A wary link asks twice, but what changes a module gets a fence and runs once.
        self._needs_fence |= question.command.changes_module and self._is_wary(question)
        self._spares = {at: each for at, each in self._spares.items() if self._now < each.until}
        earlier: Reply | None = None
        while True:
            repeated = yield from self._rescue_edge(query)
            is_news = repeated is not None and not self._spare_like(question, repeated)
            if earlier and repeated and is_news and earlier.bears_out(repeated):
                return self._accept(question, repeated)
            yield from self._get_in_step(query)
            wary = self._is_wary(question) and not question.command.changes_module
            reply = yield from self._send(question, query)
            if spare := self._spare_like(question, reply.data):
                yield from self._let_pass(spare, query)
                earlier = None
                continue
            if reply.data is not None and self._is_credible(reply, earlier, wary):
                return self._accept(question, reply.data)
            if not question.returned_size:
                return b""
            # Only a module that answers something else shows that this was not just echo.
            self._needs_fence |= reply.may_be_echo and address != GLOBAL
            if reply.data is not None or earlier is None or question.command is GET_STATUS:
                earlier = reply

    def _is_credible(self, reply: Reply, earlier: Reply | None, wary: bool) -> bool:
        agrees = earlier is not None and earlier.data == reply.data
        if reply.question.command is tables.WRITE_SLOT:
            return True  # it is read back, which wears the EEPROM less than a second write
        if reply.question.command is GLOBAL_STATUS:
            # Its zeros look like the address in the echo, so the echo's size has to be known.
            overlap = reply.question.returned_size - len(reply.rest)
            if overlap > 0:
                return self._echo_sizes == {reply.echo_size - overlap}
            return reply.is_clean or agrees
        garbled = any(each.rest and each.data is None for each in self._replies)
        return agrees or (reply.is_pure and self._is_plausible(reply) and not (wary or garbled))

    def _is_plausible(self, reply: Reply) -> bool:
        """One in 256 collisions passes the checksum, so the data has to make sense too."""
        question, data = reply.question, reply.data or b""
        if question.command is GET_VERSION:
            return data[0] == tables.MODULE_TYPE
        if question.command is GET_STATUS:
            return data[1] == self._status_addresses.get(question.address, 0)
        if question.command in (tables.READ_CARD, tables.READ_SLOT):
            return data == tables.END_MARK or card_in(data) is not None
        return data in (b"", question.data)

    def _is_wary(self, question: Request) -> bool:
        """Whether another module owes an answer of this size."""
        return any(
            other != question.address
            and self._now - owed.get(question.returned_size, -NEVER) < _WARY
            for other, owed in self._mute_at.items()
        )

    def _accept(self, question: Request, data: bytes) -> bytes:
        address = question.address
        self._may_come_again(question, data)
        if question.command is tables.SET_STATUS_ADDRESS:
            self._status_addresses[address] = question.data[0]
        if question.command is GET_STATUS:
            self._edge_at_risk.pop(address, None)
            self._status_addresses[address] = data[1]
            # With another status address, what was repeated had not been a status.
            if self._rescued.pop(address, b"")[1:] == data[1:]:
                data = bytes([data[0] | _EDGE, data[1]])
            for listener in self.listeners:
                listener(address, decode_status(data))
        return data

    def _rescue_edge(self, query: Query) -> _Dialogue[bytes | None]:
        """If this module's last status went astray, fetch it again, and return it."""
        address = query.question.address
        repeat = Request.of(tables.REPEAT_ANSWER, address, response_size=2)
        while address in self._edge_at_risk:
            if self._edge_at_risk[address] == _REPEATS_PER_FENCE:
                if (yield from self._fence(query)):
                    del self._edge_at_risk[address]
                continue
            reply = yield from self._send(repeat, query)
            if reply.data is not None:
                del self._edge_at_risk[address]
                if reply.data[0] & _EDGE:
                    self._rescued[address] = reply.data
                return None if reply.may_be_echo else reply.data
        return None

    def _get_in_step(self, query: Query) -> _Dialogue[None]:
        question = query.question
        for spare in list(self._spares.values()):
            if self._spares and spare.needs_spacer(question):
                yield from self._send_spacer(query, spare)
        while self._needs_fence or self._unanswered - {question}:
            if question.address == GLOBAL:
                yield from self._drain()
            else:
                yield from self._fence(query)
        # Should this status get lost, Repeat Answer must not bring up an old edge.
        while question.command is GET_STATUS and question.address in self._would_repeat_edge:
            yield from self._send(Request.of(GET_VERSION, question.address), query)
            if self._unanswered - {question}:
                yield from self._fence(query)

    def _may_come_again(self, question: Request, data: bytes) -> None:
        """A module answers in order, so this rules out its own older spare, but no other's."""
        self._spares.pop(GLOBAL, None)
        if question.address == GLOBAL:
            self._spares.clear()
        if question.command is not GLOBAL_STATUS:
            self._spares[question.address] = Spare(question, data, self._now + SPARE_LIFETIME)

    def _spare_like(self, question: Request, data: bytes | None) -> Spare | None:
        return next(
            (each for each in self._spares.values() if each.looks_like(question, data)), None
        )

    def _let_pass(self, spare: Spare, query: Query) -> _Dialogue[None]:
        if spare.question.command is not GET_VERSION:
            yield from self._send_spacer(query, spare)
        else:
            yield from self._await_silence(_LONG_DRAIN, since=self._now)
            self._spares.clear()

    def _send_spacer(self, query: Query, spare: Spare) -> _Dialogue[None]:
        if (spacer := spare.spacer_before(query.question)) is not None:
            reply = yield from self._send(spacer, query)
            if reply.data is not None and reply.is_answer and self._is_plausible(reply):
                self._replies.pop()  # a long line may need more spacers than a job has frames
                self._may_come_again(spacer, reply.data)
                return
        self._spares.clear()
        self._needs_fence = True

    def _fence(self, query: Query) -> _Dialogue[bool]:
        address = query.question.address
        reply = yield from self._send(Request.of(GET_VERSION, address), query)
        if reply.is_answer:
            self._mute_at.pop(address, None)
            # What is no version may be a late answer, with the version still behind it.
            yield from self._drain(_DRAIN if self._is_plausible(reply) else _LONG_DRAIN)
        return reply.is_answer

    def _drain(self, silence: int = _DRAIN) -> _Dialogue[None]:
        yield from self._await_silence(silence, since=self._now)
        self._unanswered.clear()
        self._needs_fence = False

    def _await_silence(self, silence: int, since: int = -NEVER) -> _Dialogue[None]:
        latest = self._now + _LONGEST_WAIT
        while True:
            end = min(latest, max(max(self._heard_at, since) + silence, self._free_at))
            if self._now >= end:
                return
            self.deadline = end
            yield b""

    def _misses(self) -> int:
        return sum(
            not (reply.is_clean if reply.question.command is GLOBAL_STATUS else reply.is_answer)
            for reply in self._replies
        )

    def _send(self, question: Request, query: Query) -> _Dialogue[Reply]:
        """Send one frame on behalf of `query`, and listen. Raises Failure if that is hopeless."""
        if self._misses() >= query.tries or len(self._replies) >= _MOST_FRAMES:
            raise diagnose(query.question, self._replies)
        if self._heard or self._now < self._free_at:
            yield from self._await_silence(_GAP)
        address = question.address
        has_rival = any(each.returned_size == question.returned_size for each in self._unanswered)
        # Noted first, because the dialogue may be given up at any `yield`.
        if question.returned_size:
            self._unanswered.add(question)
        if address in self._edge_at_risk:
            tries = self._edge_at_risk[address] + 1
            self._edge_at_risk[address] = tries % (_REPEATS_PER_FENCE + 1)
        elif question.command is GET_STATUS:
            self._edge_at_risk[address] = 0
        reply = yield from self._listen(question)
        self._replies.append(reply)
        if reply.is_answer and not has_rival:  # else its own may be still to come
            self._unanswered.discard(question)
        if address != GLOBAL:
            self._learn(reply)
        return reply

    def _learn(self, reply: Reply) -> None:
        address = reply.question.address
        if not reply.is_answer:
            self._mute_at.setdefault(address, {})[reply.question.returned_size] = self._now
        elif reply.data and reply.data[0] & _EDGE:
            self._would_repeat_edge.add(address)
        elif reply.data:
            self._would_repeat_edge.discard(address)
        if reply.question.command is GET_VERSION and reply.data and self._is_plausible(reply):
            self._may_come_again(reply.question, reply.data)
        if reply.is_clean:
            self._echo_sizes.add(reply.echo_size)

    def _listen(self, question: Request) -> _Dialogue[Reply]:
        frame = encode_request(question)
        on_the_wire = (len(frame) + question.returned_size) * self.settings.character_time
        timeout = self._now + on_the_wire + (_TIMEOUT if question.returned_size else _LONG_GAP)
        self._heard.clear()
        self.deadline = self._free_at = timeout
        yield frame
        while True:
            reply = Reply.of(question, bytes(self._heard))
            end = timeout
            if reply.is_answer:
                end = min(self._heard_at + self._silence_behind(reply), timeout + _LONG_GAP)
            if self._now >= end:
                break
            self.deadline = end
            yield b""
        self._free_at, self._last_data = AT_ONCE, reply.data
        if self._now - self._heard_at >= _GAP or reply.is_clean:
            self._heard.clear()  # otherwise more may be on its way
        return reply

    def _silence_behind(self, reply: Reply) -> int:
        if not reply.is_clean:
            return _LONG_GAP
        # A record has parity, a version its type, and a write is read back. This halves a download.
        question = reply.question
        checked = question.response_size == RECORD_SIZE or question.command in _CHECKED
        is_new = reply.data != self._last_data and not self._is_wary(question)
        return _TURNAROUND if checked and is_new and self._is_plausible(reply) else _GAP
