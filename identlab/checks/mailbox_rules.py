"""The rules of the mailbox, and a monitor that holds a run of process images against them.

Ground rules:

- The monitor sees the images alone, not where a job starts or ends. What a correct block could
  have done for a reason that the images do not show is let pass.
- A sample holds until the next one, so it makes no difference whether unchanged ones are fed.
- Outputs may have been computed from the inputs beside them or from those just before.
- Out of data exchange the inputs mean nothing, and afterwards R, S and E may be anything.
"""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

from specs.mailbox import (
    FRAGMENT_SIZE,
    IMAGE_SIZE,
    R,
    Request,
    Response,
    cached_decode_request,
    cached_decode_response,
    following,
)
from specs.text import CR
from stack.units import MS, NEVER, SECOND

_SAME_STEP = 200 * MS  # writes that are this close belong together
_STAGING_TIME = 2 * SECOND  # data may wait this long for its S, once the flag is clear
_ASK_AGAIN_IN_JOB = 1 * SECOND  # the reader may have missed a change of R
_ASK_AGAIN_IDLE = 100 * MS  # each new job may ask once, whatever the last one did
_FAILURE_NOTICED = 1 * SECOND
_LONGEST_SILENCE = 30 * SECOND  # within an answer: GT may search for 25.5 s after its echo
# A reader that reports tags faster than they are fetched can only be stopped in spite of the flag.
_FLOOD_TIME = 500 * MS
_FLOOD_LINES = 3


class Grade(StrEnum):
    MUST = "must"
    SHOULD = "should"


class Party(StrEnum):
    PLC = "PLC"
    READER = "reader"
    LINE = "line"


class Rule(NamedTuple):
    id: str
    party: Party
    grade: Grade
    text: str


RULES = {
    rule.id: rule
    for rule in (
        Rule("send-with-flag", Party.PLC, Grade.MUST, "Send only while the data flag is clear."),
        Rule("send-length", Party.PLC, Grade.MUST, "Send at most 13 bytes at a time."),
        Rule("data-after-s", Party.PLC, Grade.MUST, "Write L and the data first, and S last."),
        Rule("data-without-s", Party.PLC, Grade.MUST, "Change S to send what you have written."),
        Rule("fragment-not-held", Party.PLC, Grade.MUST, "Hold each fragment for cycle_ms."),
        Rule("r-before-e", Party.PLC, Grade.MUST, "Change R once, then wait for E to change."),
        Rule("r-without-flag", Party.PLC, Grade.SHOULD, "Change R only while the flag is set."),
        Rule("s-back", Party.PLC, Grade.SHOULD, "Leave S as it is until the next send."),
        Rule("l-after-failure", Party.PLC, Grade.SHOULD, "Set L to 0 when the station fails."),
        Rule("l-after-job", Party.PLC, Grade.SHOULD, "Set L to 0 when the job ends."),
        Rule("e-jump", Party.READER, Grade.MUST, "E rises by 1 with each fragment."),
        Rule("e-unasked", Party.READER, Grade.MUST, "Each fragment needs a change of R."),
        Rule("answer-length", Party.READER, Grade.MUST, "A fragment has at most 13 bytes."),
        Rule("flag-dropped", Party.READER, Grade.SHOULD, "The flag stays set while data waits."),
    )
}


class Sample(NamedTuple):
    """The process image as the PLC has it. `time` is in nanoseconds."""

    time: int
    outputs: bytes
    inputs: bytes
    online: bool = True


class Violation(NamedTuple):
    time: int
    rule: Rule
    finding: str  # what happened, and what comes of it

    @property
    def message(self) -> str:
        return f"{self.finding}. {self.rule.text}"

    def __str__(self) -> str:
        rule = self.rule
        return f"{self.time / SECOND:.3f} s  {rule.party} {rule.grade} [{rule.id}]: {self.message}"


class MailboxMonitor:
    """Watches one station. Times are in nanoseconds.

    `cycle` is the bus cycle: outputs that stand for less may never reach the reader. With 0 that
    is not judged. `lag` is how much older than a sample's the inputs may be that the PLC acted on.
    """

    def __init__(self, *, cycle: int = 0, lag: int = 0) -> None:
        self._cycle = cycle
        self._lag = lag
        self._last: Sample | None = None
        self._exchange: _Exchange | None = None
        self._left_standing: Violation | None = None  # due at its time, unless L is cleared

    def set_lag(self, lag: int) -> None:
        self._lag = lag
        if self._exchange:
            self._exchange.lag = lag

    def check(self, samples: Iterable[Sample]) -> Iterator[Violation]:
        for sample in samples:
            yield from self.feed(sample)

    def feed(self, sample: Sample) -> list[Violation]:
        """What has been broken since the last sample. Feed one again to let time pass."""
        if (len(sample.outputs), len(sample.inputs)) != (IMAGE_SIZE, IMAGE_SIZE):
            sizes = f"{len(sample.outputs)} and {len(sample.inputs)}"
            raise ValueError(f"the outputs and the inputs are 16 bytes each, not {sizes}")
        if self._last is not None and sample.time < self._last.time:
            raise ValueError(f"time runs backwards, from {self._last.time} to {sample.time} ns")
        last, self._last = self._last or sample, sample
        request = cached_decode_request(bytes(sample.outputs))
        response = cached_decode_response(bytes(sample.inputs))

        found = list(self._exchange.overdue(sample.time)) if self._exchange else []
        found += self._watch_outage(sample, request)
        if not sample.online:
            self._exchange = None
        elif self._exchange is None:
            # To a reader that has just started, any R but 0 is a request.
            requests = (last.outputs[R] != 0) + (last.outputs[R] != request.r)
            self._exchange = _Exchange(
                sample.time, request, response, requests, self._cycle, self._lag
            )
        else:
            found += self._exchange.step(sample.time, request, response)
        return found

    def _watch_outage(self, sample: Sample, request: Request) -> Iterator[Violation]:
        now = sample.time
        if self._exchange is not None and not sample.online:
            self._left_standing = _violation(
                now + self._lag + _FAILURE_NOTICED,
                "l-after-failure",
                f"The station has failed and L is still {request.length}, so the reader can run "
                "the old command again when it comes back",
            )
        due = self._left_standing
        if due is None:
            return
        could_react = now >= due.time - _FAILURE_NOTICED
        if now > due.time or (sample.online and request.length and could_react):
            yield due._replace(time=min(now, due.time))
        if now > due.time or sample.online or not request.length:
            self._left_standing = None


class _Exchange:
    """One unbroken stretch of data exchange."""

    def __init__(
        self, now: int, request: Request, response: Response, requests: int, cycle: int, lag: int
    ) -> None:
        self._request, self._response = request, response
        self._cycle, self.lag = cycle, lag
        self._flag_was = {False: -NEVER, True: -NEVER}  # when it last had each value
        self._flag_rose_at = now
        self._lines_since_rise = 0
        # Sending
        self._sent_at = -NEVER  # of the fragment that stands in the outputs
        self._empty_order_at = -NEVER
        self._early_withdrawals = 0  # in a row
        self._staged_at = NEVER  # since when data has waited for its S
        self._answered_at = NEVER  # since when a whole line has been the reader's last word
        # Receiving
        self._asked_at = -NEVER  # of the request that E has yet to answer
        self._early_requests = 0  # in a row
        self._requests = requests  # that the reader may yet serve
        self._credit = requests + 1  # fragments that may yet come; one for a kept request

    def overdue(self, now: int) -> Iterator[Violation]:
        """The rules that are broken by doing nothing."""
        length = self._request.length
        if self._response.data_flag or not length:
            return
        if now > (due := self._staged_at + _STAGING_TIME):
            self._staged_at = NEVER
            finding = f"L or the data changed, but S has stayed {self._request.s}: nothing is sent"
            yield _violation(due, "data-without-s", finding)
        if now > (due := self._answered_at + _LONGEST_SILENCE):
            self._answered_at = NEVER
            finding = (
                f"L is still {length}, {_LONGEST_SILENCE // SECOND} s after the answer, so a "
                "reader that restarts would run the command again"
            )
            yield _violation(due, "l-after-job", finding)

    def step(self, now: int, request: Request, response: Response) -> list[Violation]:
        self._note_flag(now, response)
        asks = request.r != self._request.r
        # In a coarse recording a request and its fragment show in the same sample.
        served_at_once = asks and response.e != self._response.e and not self._requests
        self._credit += asks
        findings = list(self._judge_inputs(now, response))
        if asks:
            findings += self._judge_request(now, request)
            if not served_at_once:
                self._requests += 1
                self._asked_at = now if response.data_flag else -NEVER
        if request.s != self._request.s:
            findings += self._judge_send(now, request)
        elif _content(request) != _content(self._request):
            findings += self._judge_rewrite(now, request)
        self._request, self._response = request, response
        return [_violation(now, rule, finding) for rule, finding in findings]

    def _note_flag(self, now: int, response: Response) -> None:
        before = self._response.data_flag
        self._flag_was[before] = self._flag_was[response.data_flag] = now
        if not before:
            self._flag_rose_at, self._lines_since_rise = now, 0
        elif self._staged_at != NEVER:
            self._staged_at = now  # S has to wait for the flag

    def _could_see(self, now: int, *, flag: bool) -> bool:
        return now - self._flag_was[flag] <= self.lag

    def _judge_inputs(self, now: int, response: Response) -> Iterator[tuple[str, str]]:
        before = self._response
        steps = (response.e - before.e) % 256
        if steps or not response.data_flag:
            self._asked_at, self._early_requests = -NEVER, 0
        if not steps:
            if before.data_flag and not response.data_flag and not self._requests:
                yield "flag-dropped", "The data flag dropped, though nothing was fetched"
            return
        change = f"E went from {before.e} to {response.e}"
        if steps > max(1, self._requests):
            yield "e-jump", f"{change}, so a fragment may be lost"
            steps = 1
        elif steps > self._credit:
            yield "e-unasked", f"{change}, though R had not asked for a fragment"
        self._requests = max(0, self._requests - steps) if response.data_flag else 0
        self._credit = max(0, self._credit - steps)
        # A reader that is already at work on a further request may show any L.
        if response.length > FRAGMENT_SIZE and not self._requests:
            yield "answer-length", f"{change} with L = {response.length}"
        fragment = response.area[: response.length]
        self._lines_since_rise += fragment.count(CR)
        self._answered_at = now if fragment.endswith(bytes([CR])) else NEVER

    def _judge_request(self, now: int, request: Request) -> Iterator[tuple[str, str]]:
        change = f"R went from {self._request.r} to {request.r}"
        if not self._could_see(now, flag=True):
            outcome = "the reader may forget that, or deliver its next data unasked"
            yield "r-without-flag", f"{change} with the data flag clear: {outcome}"
        in_job = request.length > 0
        early = now - self._asked_at < (_ASK_AGAIN_IN_JOB if in_job else _ASK_AGAIN_IDLE)
        self._early_requests = self._early_requests + 1 if early else 0
        if self._early_requests > (0 if in_job else 1):
            outcome = "a fragment can be overwritten before it is read"
            yield "r-before-e", f"{change} before E had answered the last request: {outcome}"

    def _judge_send(self, now: int, request: Request) -> Iterator[tuple[str, str]]:
        before = self._request
        change = f"S went from {before.s} to {request.s}"
        yield from self._judge_hold(now, request)
        is_old = _content(request) == _content(before) and self._staged_at == NEVER
        self._staged_at = self._answered_at = NEVER
        self._empty_order_at = -NEVER
        if not request.length:
            if request.s == following(before.s):
                self._empty_order_at = now
            return
        if request.length > FRAGMENT_SIZE:
            yield "send-length", f"{change} with L = {request.length}, more than the image holds"
        else:
            self._sent_at = now
        flooded = now - self._flag_rose_at >= _FLOOD_TIME and self._lines_since_rise >= _FLOOD_LINES
        if not self._could_see(now, flag=False) and not flooded:
            yield "send-with-flag", f"{change} with the data flag set: old data is still waiting"
        if is_old and (before.s - request.s) % 256 < 128:
            outcome = "any change of S is a send, so the old command runs again"
            yield "s-back", f"S went back from {before.s} to {request.s}: {outcome}"

    def _judge_rewrite(self, now: int, request: Request) -> Iterator[tuple[str, str]]:
        """L or the data has changed, and S has not. That is also how a send is prepared."""
        self._staged_at = self._answered_at = NEVER
        if not request.length:
            yield from self._judge_hold(now, request)
            return
        if now - self._empty_order_at < _SAME_STEP or now - self._sent_at < self._cycle:
            outcome = "the reader takes whatever stands there when it sees S change"
            yield "data-after-s", f"L or the data changed just after S: {outcome}"
        else:
            self._staged_at = now
        self._sent_at = self._empty_order_at = -NEVER

    def _judge_hold(self, now: int, request: Request) -> Iterator[tuple[str, str]]:
        """The fragment that was sent last, if it still stands, is leaving the outputs."""
        if self._sent_at == -NEVER:
            return
        held, self._sent_at = now - self._sent_at, -NEVER
        early, withdrawn = held < self._cycle, not request.length
        self._early_withdrawals = self._early_withdrawals + 1 if early and withdrawn else 0
        # A time-out may end a job just after a send, but hardly twice in a row.
        if early and self._early_withdrawals != 1:
            yield (
                "fragment-not-held",
                f"The fragment with S = {self._request.s} stood for {held / MS:.1f} ms, and a bus "
                f"cycle takes {self._cycle / MS:.1f} ms: it can be lost without any sign",
            )


def _content(request: Request) -> tuple[int, bytes]:
    return request.length, request.area[: request.length]


def _violation(time: int, rule: str, finding: str) -> Violation:
    return Violation(time, RULES[rule], finding)
