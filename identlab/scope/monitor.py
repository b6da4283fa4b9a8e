"""What `identlab monitor` makes of the bytes of a live line. It reads no port and no clock."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from identlab.checks.mailbox_rules import Grade
from identlab.checks.recording import Finding, RecordingCheck
from identlab.checks.recording import lines as line_rules
from identlab.decoding.decoder import Decoder
from identlab.decoding.exchanges import Exchanges
from identlab.decoding.items import Item, Sender
from identlab.decoding.listener import Listener
from identlab.decoding.listing import Folder, Run
from stack.machine import LineSettings
from stack.trace import Record
from stack.units import SECOND

LINE = "line"

_ENOUGH_BYTES = 100  # to judge the baud rate by
_LONGEST_CUT = 64  # of a telegram that was under way when we began or ended
_LONGEST_SILENCE = 10 * SECOND


class Remark(NamedTuple):
    """On the listening itself."""

    time: int
    text: str


Event = Item | Run | Finding | Remark


class Monitor:
    """With `senders`, each port carries one direction."""

    def __init__(
        self,
        protocol: str,
        make: Callable[[], Decoder],
        settings: LineSettings,
        senders: tuple[Sender, ...] = (),
        on_record: Callable[[Record], object] = lambda record: None,
        lag: int = 0,
    ) -> None:
        self.exchanges = Exchanges()
        self.size = self.damaged = self.broken = 0
        self._make, self._settings, self._senders = make, settings, senders
        self._decoder, self._folder = make(), Folder()
        self._listener = Listener(LINE, protocol, str(settings), is_directed=bool(senders))
        self._check, self._on_record = RecordingCheck(lag=lag), on_record
        self._excused = _LONGEST_CUT  # bytes: the first ones may be the end of a telegram
        self._sound = self._unsound = 0  # of the latest bytes
        self._is_rubbish = False
        self._heard_at: int | None = 0
        self._record(self._listener.first)

    def hear(self, data: bytes, time: int, port: int = 0) -> Iterator[Event]:
        self.size += len(data)
        self._heard_at = time
        sender = self._senders[port] if self._senders else None
        yield from self._follow(self._decoder.feed(data, time, sender))

    def wait_until(self, time: int) -> Iterator[Event]:
        """Nothing has come."""
        yield from self._follow(self._decoder.wait_until(time))
        yield from self._judged(self._check.wait_until(time))
        if self._heard_at is not None and time - self._heard_at > _LONGEST_SILENCE:
            self._heard_at = None
            hint = "" if self.size else ": check the port, and that the wires are on its receiver"
            yield from self.remark(time, f"nothing has come for 10 s{hint}")

    def break_off(self, time: int, cause: str) -> Iterator[Event]:
        """Bytes are missing. What that does to telegrams and rules is no fault of the line."""
        yield from self.finish()
        self._decoder, self._excused = self._make(), _LONGEST_CUT
        self.exchanges.forget()
        for record in self._listener.forget():
            self._record(record)
        yield from self.remark(time, cause)

    def remark(self, time: int, text: str) -> Iterator[Event]:
        self._record(self._listener.remark(time, text))
        yield from self.flush()
        yield Remark(time, text)

    def flush(self) -> Iterator[Event]:
        """The unchanged cycles so far."""
        return self._folder.flush()

    def finish(self) -> Iterator[Event]:
        items = self._decoder.finish()
        sound = max((at + 1 for at, item in enumerate(items) if not item.damage), default=0)
        is_cut = sum(item.size for item in items[sound:]) < _LONGEST_CUT
        yield from self._follow(items[:sound] if is_cut else items)
        yield from self.flush()

    def _follow(self, items: Iterable[Item]) -> Iterator[Event]:
        for found in items:
            yield from self._judge_baud_rate(found)
            self._excused = self._excused - found.size if found.damage else 0
            if self._excused > 0:
                continue
            self.damaged += bool(found.damage)
            hears_both = len(self._senders) != 1
            for item in self.exchanges.follow(found) if hears_both else [found]:
                if not (self._is_rubbish and item.damage):
                    yield from self._folder.feed(item)
                for record in self._listener.records(item):
                    yield from self._judged(self._record(record))

    def _record(self, record: Record) -> list[Finding]:
        self._on_record(record)
        return self._check.feed(record)

    def _judged(self, findings: Iterable[Finding]) -> Iterator[Event]:
        for finding in findings:
            if finding.rule.id not in line_rules.RULES:  # their items have shown them
                self.broken += finding.rule.grade is Grade.MUST
                yield from self.flush()
                yield finding

    def _judge_baud_rate(self, item: Item) -> Iterator[Event]:
        self._unsound += item.size * bool(item.damage)
        self._sound += item.size * (not item.damage)
        if self._sound + self._unsound < _ENOUGH_BYTES:
            return
        was_rubbish = self._is_rubbish
        self._is_rubbish = self._unsound > self._sound / (4 if was_rubbish else 1)
        self._sound = self._unsound = 0
        if self._is_rubbish and not was_rubbish:
            yield from self.remark(
                item.time or 0,
                f"most bytes are no telegrams, so the baud rate looks wrong ({self._settings}): "
                "try another --baud, and check the protocol and the wires. Damage is only counted",
            )
        elif was_rubbish and not self._is_rubbish:
            yield from self.remark(item.time or 0, "the telegrams are sound again")
