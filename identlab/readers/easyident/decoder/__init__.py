"""The easyident's RS-485 line.

Only a request has a start mark, so the requests are found first. What lies between two of them is
the first one's echo, whole or in part, and its answer.
"""

from identlab.decoding.decoder import Decoder
from identlab.decoding.exchanges import MISSED
from identlab.decoding.items import Field, Item, ItemKind, Sender, Turn, noise
from identlab.readers.easyident.decoder import frames
from specs import easyident
from specs import easyident_tables as tables
from specs.easyident import HEADER_SIZE, START, Request
from stack.easyident import link

_MOST_ADDRESSES = 512  # twice a full line
_LONGEST_GAP = 300  # an echo, and the global status of a full line
_ANSWER_SIZES = sorted(
    {
        size + 1
        for command in tables.COMMANDS
        if command.has_q2 and command is not tables.REPEAT_ANSWER
        for size in command.response_sizes
    }
)
_FLAGS = bytes([tables.UNCHANGED, tables.CHANGED])


class EasyidentDecoder(Decoder):
    WINDOW = _LONGEST_GAP + HEADER_SIZE
    SETTINGS = link.SETTINGS

    def __init__(self) -> None:
        super().__init__()
        self._request = b""  # the last one
        self._question: Request | None = None  # until it is answered
        self._answered: dict[int, Request] = {}  # what a Repeat Answer refers to, by address
        self._may_echo = False
        self._hears_modules = False

    def next_item(self, data: bytes, sender: Sender | None, final: bool) -> Item | None:
        size = _request_size(data, 0)
        if size and _is_request(data[:size], size):
            return self._take_request(data[:size], sender)
        # Cards and addresses can look like the start of a request.
        answered = self._answer_size(data, sender)
        end = _next_request(data, answered or 1)
        if not final and (end is None or len(data) < self._reply_size + HEADER_SIZE + size):
            return None
        gap = data[: end or _LONGEST_GAP]
        if self._question is not None and sender is not Sender.HOST:
            item = self._after_request(gap, self._question, is_request=bool(size))
            if item is not None:
                return item
        if size:
            return self._take_request(gap[:size], sender)
        if not self._request and sender is not Sender.HOST and (item := self._lone(gap, sender)):
            return item
        if data[0] == START and len(gap) > HEADER_SIZE:
            return noise(gap, f"no request has CM 0x{data[4]:02X} with LEN {data[1]}")
        return noise(gap, "neither a request nor the answer to one")

    @property
    def _reply_size(self) -> int:
        return self._question.returned_size if self._question else 0

    def _answer_size(self, data: bytes, sender: Sender | None) -> int:
        size = self._reply_size
        return size if sender is not Sender.HOST and _has_q2(data[:size], size) else 0

    def _take_request(self, data: bytes, sender: Sender | None) -> Item:
        if len(data) < HEADER_SIZE:
            return noise(data, "a request breaks off")
        if data == self._request and self._may_echo and sender is not Sender.HOST:
            return self._echo(data, "echo" if sender else "echo or repetition")
        if self._question is not None and self._hears_modules:
            command, self._question = self._question.command, None
            return Item(ItemKind.NOTE, f"no answer to {command!r}", event=MISSED)
        self._request, self._may_echo = data, True
        item = frames.explain_request(data)
        question = frames.question_of(data) if len(data) == _request_size(data, 0) else None
        self._question = question if question and question.returned_size else None
        is_due = self._question is not None and self._question.command.has_q2
        return item._replace(turn=Turn.ASKS if is_due else Turn.TELLS)

    def _echo(self, data: bytes, what: str) -> Item:
        self._may_echo = False
        return Item(ItemKind.ECHO, f"{what} of the request", data, (Field("bytes", 0, data),))

    def _after_request(self, gap: bytes, question: Request, *, is_request: bool) -> Item | None:
        size = question.returned_size
        if len(gap) == size and _fits(gap, question):
            return self._take_answer(gap, question)
        if len(gap) > size and _fits(gap[-size:], question) and self._is_echo(gap[:-size]):
            return self._echo(gap[:-size], "partial echo")
        if is_request and not self._is_echo(gap):
            return None
        if _fits(gap[:size], question):
            return self._take_answer(gap[:size], question)
        if self._may_echo and self._request.startswith(gap):
            return self._echo(gap, "partial echo")
        if len(gap) > size and _fits(gap[-size:], question):
            return noise(gap[:-size], "it stands between a request and its answer")
        return self._take_answer(gap[:size], question)

    def _is_echo(self, data: bytes) -> bool:
        return self._may_echo and data in self._request

    def _take_answer(self, data: bytes, question: Request) -> Item:
        self._question, self._may_echo, self._hears_modules = None, False, True
        repeated = None
        if question.command is not tables.REPEAT_ANSWER:
            self._answered.pop(question.address, None)
            self._answered[question.address] = question
            if len(self._answered) > _MOST_ADDRESSES:
                del self._answered[next(iter(self._answered))]
        elif (last := self._answered.get(question.address)) is not None:
            repeated = last if last.returned_size == question.returned_size else None
        return frames.explain_answer(data, question, repeated)._replace(turn=Turn.REPLIES)

    def _lone(self, gap: bytes, sender: Sender | None) -> Item | None:
        """An answer in a capture of the modules alone, where only Q2 shows its end."""
        sizes = _lone_sizes(gap)
        # Q2 runs on, so two answers in a row also pass as one: take the shortest that leads on.
        leading_on = (size for size in sizes if size == len(gap) or _lone_sizes(gap[size:]))
        if size := next(leading_on, sizes[0] if sizes else 0):
            self._hears_modules = True
            return frames.explain_lone_answer(gap[:size])
        if gap[0] in _FLAGS and (sender or self._hears_modules):
            question = Request.of(tables.GLOBAL_STATUS)
            state = "changed" if gap[0] == tables.CHANGED else "unchanged"
            item = frames.explain_answer(gap[:1], question)
            return item._replace(summary=f"a module's global status: {state}", fields=())
        for start in range(1, len(gap)):
            rest = gap[start:]
            if any(size > 1 and _ends_well(rest[size:]) for size in _lone_sizes(rest)):
                return noise(gap[:start], "no answer with a right Q2 starts here")
        return None


def _request_size(data: bytes, start: int) -> int:
    header = data[start : start + HEADER_SIZE]
    return (len(header) == HEADER_SIZE and easyident.request_size(header)) or 0


def _is_request(data: bytes, size: int) -> bool:
    return len(data) == size and easyident.checksum(data[1:-1]) == data[-1]


def _next_request(data: bytes, start: int) -> int | None:
    while 0 <= (start := data.find(START, start)) <= _LONGEST_GAP:
        if _request_size(data, start):
            return start
        start += 1
    return None


def _has_q2(data: bytes, size: int) -> bool:
    return 0 < size == len(data) and easyident.q2(data[:-1]) == data[-1]


def _fits(data: bytes, question: Request) -> bool:
    if question.command.has_q2:
        return _has_q2(data, question.returned_size)
    return not data.strip(_FLAGS)  # the modules behind a missing one stay silent


def _lone_sizes(data: bytes) -> list[int]:
    return [size for size in _ANSWER_SIZES if _has_q2(data[:size], size)]


def _ends_well(rest: bytes) -> bool:
    return not rest or bool(_lone_sizes(rest))


DECODERS = {"easyident": EasyidentDecoder}
