"""Watching a line of modules.

The global status request has no checksum, so it only says whom to ask. Every event comes from
a module's status, and a slow round of all modules catches what the request may have missed.

A silent module costs 200 ms each time that it is asked. So it leaves the *order* of the global
status at once, and in each round at most one module is asked that may be silent.
"""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from fb_blocks.behaviour import EnableBlock, checking_inputs
from fb_blocks.channel import Steps, T
from fb_blocks.easyident.base import line_of, module_addresses
from fb_blocks.easyident.channel import EasyidentChannel, EasyidentLineChannel
from specs import easyident_tables as tables
from specs.easyident import Request
from specs.easyident_tables import ModuleStatus
from specs.status import Failure, Status

_CHECK_INTERVAL_MS = 1000  # between two modules of the slow round
_RETRY_INTERVAL_MS = 3000  # between two calls for a lost module, each of which stalls the line
_MISSES = 5  # in a row, before a module counts as lost
_MODULE_FAULTS = (Status.NO_ANSWER, Status.BAD_ANSWER, Status.BAD_CHECKSUM, Status.ADDRESS_CONFLICT)


class EasyidentEventKind(StrEnum):
    CARD = "card"
    CARD_LEFT = "card-left"
    DOOR_OPENED = "door-opened"
    DOOR_CLOSED = "door-closed"
    TAMPER_OPENED = "tamper-opened"
    TAMPER_CLOSED = "tamper-closed"
    MODULE_LOST = "module-lost"
    MODULE_BACK = "module-back"


_Kind = EasyidentEventKind


class EasyidentEvent(NamedTuple):
    address: int
    kind: EasyidentEventKind
    tag: str = ""

    def __repr__(self) -> str:
        """With the address in hex, as on the module's label."""
        tag = f", tag={self.tag!r}" if self.tag else ""
        return f"EasyidentEvent(address=0x{self.address:04X}, kind={str(self.kind)!r}{tag})"


@dataclass
class _Known:
    """What has been reported of a module."""

    tag: str | None = None
    door_open: bool = False
    tamper_open: bool = False
    card_present: bool = False
    lost: bool = False
    misses: int = 0
    status_address: int | None = None


class EasyidentPoll(EnableBlock):
    """Polls the modules at `addresses`, by default all that the plant has on the line.

    `events` holds what has happened since the last call. `missing` names the modules that do not
    answer; only the loss of all is an error. The block hands out the status addresses itself.
    """

    def __init__(
        self, channel: EasyidentLineChannel | EasyidentChannel, *, name: str | None = None
    ) -> None:
        self._line = line_of(channel)
        super().__init__(self._line, name=name)
        self.events: tuple[EasyidentEvent, ...] = ()
        self.active = False  # every module has answered, or counts as lost
        self._wanted: tuple[int, ...] = ()
        self._watched: tuple[int, ...] = ()
        self._order: list[int] = []  # by status address
        self._known: dict[int, _Known] = {}  # outlives `enable`, so that nothing is told twice
        self._arrived: list[EasyidentEvent] = []
        self._listening = ExitStack()

    def __call__(self, enable: bool, *, addresses: Iterable[int] | None = None) -> None:
        self._wanted = tuple(self._line.addresses if addresses is None else addresses)
        super().__call__(enable)
        if not self.busy:
            self._listening.close()
            self.active = False
        self.events, self._arrived = tuple(self._arrived), []

    @property
    def missing(self) -> tuple[int, ...]:
        return tuple(address for address in self._watched if self._known[address].lost)

    def work(self) -> Steps[None]:
        self.active = False
        while True:
            wanted = self._wanted
            with checking_inputs():
                if not (addresses := module_addresses(wanted)):
                    raise ValueError("there is no module to poll: give their addresses")
            for address in addresses:
                self._known.setdefault(address, _Known())
            self._watched, self._order = addresses, []
            yield from self._try(self._line.ask(Request.of(tables.RESET_STATUS_ADDRESSES)))
            self._listening.close()  # only now, or the answer to an older job would be news
            self._listening.enter_context(self._line.listening(self._take_status))
            for address in addresses:
                self._known[address].status_address = None
                yield from self._visit(address)
            yield from self._hand_out_places()
            yield from self._watch(wanted)

    def _watch(self, wanted: tuple[int, ...]) -> Steps[None]:
        checks = retries = 0
        check_at_ms = retry_at_ms = self.now_ms + _CHECK_INTERVAL_MS
        while self._wanted == wanted:
            members = len(self._order)
            self.active |= members + len(self.missing) == len(self._watched)
            for address in (yield from self._ask_for_news()):
                yield from self._visit(address)
            absent = [address for address in self._watched if address not in self._order]
            doubtful = [address for address in absent if not self._known[address].lost]
            if len(self._order) < members:
                pass  # this round has been long enough
            elif doubtful or (absent and (self.now_ms >= retry_at_ms or not self._order)):
                retries += 1
                yield from self._visit((doubtful or absent)[retries % len(doubtful or absent)])
                retry_at_ms = self.now_ms + _RETRY_INTERVAL_MS
            elif self.now_ms >= check_at_ms:
                checks, check_at_ms = checks + 1, self.now_ms + _CHECK_INTERVAL_MS
                yield from self._visit(self._order[checks % len(self._order)])
            yield from self._hand_out_places()

    def _hand_out_places(self) -> Steps[None]:
        """A gap in the status addresses may silence every module after it."""
        while wrong := [
            (place, address)
            for place, address in enumerate(self._order, 1)
            if self._known[address].status_address != place
        ]:
            place, address = wrong[0]
            steps = self._line.module(address).set_status_address(place, tries=1)
            if isinstance((yield from self._try(steps)), Failure):
                self._take_out(address)
            else:
                self._known[address].status_address = place

    def _take_out(self, address: int) -> None:
        """The last module gets its place, so that only one has to be told."""
        if address in self._order:
            self._order[self._order.index(address)] = self._order[-1]
            self._order.pop()

    def _ask_for_news(self) -> Steps[list[int]]:
        order = list(self._order)
        flags = (yield from self._glance(len(order))) if order else b""
        if len(flags) < len(order):
            self._take_out(order[(yield from self._find_gap(len(flags), len(order)))])
            return []
        # One card may take the place of another without a change of status.
        pairs = zip(order, flags, strict=False)
        return [address for address, flag in pairs if flag or self._known[address].card_present]

    def _find_gap(self, answered: int, asked: int) -> Steps[int]:
        """How many modules answer before the first that does not. Those after it may, or not."""
        whole, short, count = 0, min(asked, answered + 1), answered
        while short - whole > 1:
            is_whole = len((yield from self._glance(count))) >= count
            whole, short = (count, short) if is_whole else (whole, count)
            count = (whole + short) // 2
        return whole

    def _glance(self, count: int) -> Steps[bytes]:
        flags = yield from self._try(self._line.glance(count))
        return b"" if isinstance(flags, Failure) else flags

    def _visit(self, address: int) -> Steps[None]:
        known = self._known[address]
        tag = yield from self._try(self._line.module(address).card(tries=1))
        if isinstance(tag, Failure) and tag.status is not Status.READ_FAILED:
            self._take_out(address)
            known.misses += 1
            if known.misses >= _MISSES and not known.lost:
                known.lost = True
                self._report(address, _Kind.MODULE_LOST)
            if self.missing == self._watched:
                raise tag
            return
        known.misses = 0
        if address not in self._order:
            self._order.append(address)
        if isinstance(tag, str) and tag != known.tag:
            self._report_card(address, tag)

    def _try(self, steps: Steps[T]) -> Steps[T | Failure]:
        """Take a turn on the line. What is one module's fault is returned, not raised."""
        if outage := self._line.outage():
            raise outage
        try:
            return (yield from self._line.turn(self.name, steps))
        except Failure as failure:
            if failure.status not in (*_MODULE_FAULTS, Status.READ_FAILED, Status.VERIFY_FAILED):
                raise
            return failure

    def _take_status(self, address: int, status: ModuleStatus) -> None:
        if address not in self._watched:
            return
        known = self._known[address]
        if known.lost:
            known.lost = False
            self._report(address, _Kind.MODULE_BACK)
        known.status_address = status.status_address
        known.card_present = status.card_present
        if not status.card_present:
            self._report_card(address, None)
        if status.door_open != known.door_open:
            known.door_open = status.door_open
            self._report(address, _Kind.DOOR_OPENED if known.door_open else _Kind.DOOR_CLOSED)
        edge = self._line.take_edge(address) or status.tamper_edge
        # An edge without a change: the contact has been to the other side and back.
        for _ in range(1 if status.tamper_open != known.tamper_open else 2 * edge):
            known.tamper_open = not known.tamper_open
            self._report(address, _Kind.TAMPER_OPENED if known.tamper_open else _Kind.TAMPER_CLOSED)

    def _report_card(self, address: int, tag: str | None) -> None:
        known = self._known[address]
        if known.tag is not None:
            self._report(address, _Kind.CARD_LEFT, known.tag)
        if tag is not None:
            self._report(address, _Kind.CARD, tag)
        known.tag = tag

    def _report(self, address: int, kind: EasyidentEventKind, tag: str = "") -> None:
        self._arrived.append(EasyidentEvent(address, kind, tag))
