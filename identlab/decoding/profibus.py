"""PROFIBUS: finds the frames, marks those that say nothing new, and reads the mailboxes.

Damage reaches up to the next frame with a right FCS. A token or a short acknowledge has no
checksum, so amid damage it counts only if such a frame, or the end, comes straight behind it.
"""

import re
from collections.abc import Collection, Iterator
from functools import lru_cache

from identlab.decoding import fdl_frames
from identlab.decoding.decoder import Decoder
from identlab.decoding.dpv1_services import explain_status_bytes, master_class
from identlab.decoding.exchanges import DIAGNOSIS, START_UP
from identlab.decoding.items import Item, ItemKind, Sender, noise
from identlab.decoding.mailbox import Lines, PlainLines, Reassembly
from identlab.decoding.ring import Ring
from specs import fdl
from specs.dp import Sap
from specs.dpv1 import Function
from specs.errors import ParseError
from specs.fdl import FCB, FCV, FUNCTION, MAX_FRAME_SIZE, REQUEST_BIT, Frame, Service, Token
from specs.mailbox import IMAGE_SIZE
from stack.machine import LineSettings

_START = re.compile(b"[" + re.escape(bytes(fdl.SCHEMAS)) + b"]")
_UNCHECKED = (fdl.SD4, fdl.SC)
_USER_PRM = 7  # its offset in Set_Prm
_ROUTINE = (b"", bytes([Function.IDLE]))
_MOST_TOPICS = 2048  # 16 for each address
_MOST_UNCHECKED = 4  # so many in a row are no chance either


class ProfibusDecoder(Decoder):
    """`mailboxes` are the stations that have one; None means all with 16 bytes each way.

    `checksum` is that of the lines in them; None finds that out.
    """

    WINDOW = 3 * MAX_FRAME_SIZE
    SETTINGS = LineSettings(19_200, "E")
    OPTIONAL_CHECKSUM = True
    EVENTS = (START_UP, DIAGNOSIS)

    def __init__(
        self, *, mailboxes: Collection[int] | None = None, checksum: bool | None = None
    ) -> None:
        super().__init__()
        self._mailboxes = set(range(fdl.BROADCAST) if mailboxes is None else mailboxes)
        self._checksum = checksum
        self.plain_stations: set[int] = set()  # known to be no reader, whatever their lines
        self._reassemblies: dict[int, Reassembly] = {}
        self._latest: dict[tuple[object, ...], object] = {}  # what was last said, by topic
        self._request: Frame | None = None  # if it was the last item
        self._request_was_unchanged = False
        self._in_dpv1: dict[int, bool] = {}  # by station, once its Set_Prm has been seen
        self._ring = Ring()
        self._token: Token | None = None  # if it was the last item

    def mailbox_lines(self, checksum: bool | None) -> Lines:
        """A subclass knows the language of its reader."""
        return PlainLines()

    def finish(self) -> list[Item]:
        items = super().finish()
        for reassembly in self._reassemblies.values():
            items += reassembly.break_off("the capture ends")
        return items

    def next_item(self, data: bytes, sender: Sender | None, final: bool) -> Item | None:
        size, telegram = _telegram_at(data, 0)
        if telegram is None:
            return _damage(data) if final else None
        if not isinstance(telegram, Frame):
            return fdl_frames.explain(data[:size], False)
        dpv1 = self._in_dpv1.get(telegram.sa) if telegram.ssap == Sap.SLAVE_DIAG else None
        return fdl_frames.explain(data[:size], self._has_mailbox(telegram), dpv1)

    def _has_mailbox(self, frame: Frame) -> bool:
        return _station(frame) in self._mailboxes and not self._answers_ident(frame)

    def _answers_ident(self, frame: Frame) -> bool:
        request = self._request
        if request is None or frame.fc & REQUEST_BIT or request.da != frame.sa:
            return False
        return request.fc & FUNCTION in (Service.IDENT, Service.LSAP_STATUS)

    def consequences(self, item: Item) -> Iterator[Item]:
        telegram = None if item.damage else fdl.cached_decode(item.data)
        unchanged = telegram is not None and self._is_unchanged(telegram)
        if telegram is fdl.SHORT_ACK and self._request is not None:
            station = self._request.da
            item = item._replace(summary=f"{item.summary} from {station}", station=station)
        if isinstance(telegram, Token) and telegram == self._token and telegram.da != telegram.sa:
            summary = f"{item.summary} again: {telegram.da} has not taken it"
            item, unchanged = item._replace(summary=summary), False
        yield item._replace(unchanged=True) if unchanged else item
        self._token = telegram if isinstance(telegram, Token) else None
        for text in self._ring.follow(self._token) if self._token else ():
            yield Item(ItemKind.NOTE, text, offset=item.offset, time=item.time)
        if isinstance(telegram, Frame) and telegram.dsap == Sap.SET_PRM:
            self._in_dpv1[telegram.da] = bool(explain_status_bytes(telegram.data[_USER_PRM:]))
        if isinstance(telegram, Frame) and not unchanged and self._has_mailbox(telegram):
            yield from self._read_mailbox(telegram, item)
        self._request = (
            telegram if isinstance(telegram, Frame) and telegram.fc & REQUEST_BIT else None
        )
        self._request_was_unchanged = unchanged

    def _is_unchanged(self, telegram: fdl.Telegram) -> bool:
        topic: tuple[object, ...]
        said: object = telegram
        if isinstance(telegram, Token):
            topic = ("token", telegram.sa)
        elif not isinstance(telegram, Frame):
            if self._request is None:
                return False
            kind = "acyclic response" if master_class(self._request) else "response"
            topic = (kind, self._request.da, self._request.sa)
            if not self._request_was_unchanged:
                self._latest.pop(topic, None)
        elif master_class(telegram):
            topic, said = ("acyclic", telegram.sa, telegram.da), telegram.data
            if said not in _ROUTINE:  # a job is news, however often it is done
                self._latest.pop(topic, None)
        elif not telegram.fc & REQUEST_BIT:
            is_status = not telegram.data and telegram.fc & FUNCTION == fdl.Outcome.OK
            topic = ("status" if is_status else "response", telegram.sa, telegram.da)
        elif telegram.fc & FUNCTION == Service.FDL_STATUS:
            topic, said = ("poll", telegram.sa), True  # the search for stations never ends
        else:
            topic = ("request", telegram.sa, telegram.da)
            said = (telegram.fc & ~(FCB | FCV), telegram.data, telegram.dsap, telegram.ssap)
        before, self._latest[topic] = self._latest.get(topic), said
        if len(self._latest) > _MOST_TOPICS:
            del self._latest[next(iter(self._latest))]
        return before == said

    def _read_mailbox(self, frame: Frame, item: Item) -> Iterator[Item]:
        station, is_request = _station(frame), frame.fc & REQUEST_BIT
        if station not in self._reassemblies:
            is_plain = station in self.plain_stations
            lines = PlainLines() if is_plain else self.mailbox_lines(self._checksum)
            self._reassemblies[station] = Reassembly(station, lines)
        reassembly = self._reassemblies[station]
        if is_request and frame.dsap == Sap.CHK_CFG:
            self._latest.pop(("response", frame.da, frame.sa), None)
            yield from reassembly.restart()
        elif fdl_frames.is_data_exchange(frame):
            if len(frame.data) == IMAGE_SIZE:
                yield from (reassembly.outputs if is_request else reassembly.inputs)(
                    frame.data, item
                )
            elif frame.data:  # none at all is what a master in Clear may send
                self._mailboxes.discard(station)


def _station(frame: Frame) -> int:
    return frame.da if frame.fc & REQUEST_BIT else frame.sa


def _telegram_at(data: bytes, start: int) -> tuple[int, fdl.Telegram | None]:
    """Where the telegram would end, and the telegram if it is whole and sound."""
    end = start + fdl.frame_size(data[start : start + 4])
    if end > len(data) or not (data[start] in _UNCHECKED or data[end - 1] == fdl.ED):
        return end, None
    return end, _decoded(data[start:end])


@lru_cache(1024)
def _decoded(frame: bytes) -> fdl.Telegram | None:
    try:
        return fdl.cached_decode(frame)
    except ParseError:
        return None


def _is_sure(data: bytes, start: int) -> bool:
    for _ in range(_MOST_UNCHECKED):
        end, telegram = _telegram_at(data, start)
        if telegram is None:
            return _is_framed(data, start)
        if isinstance(telegram, Frame) or end == len(data):
            return True
        start = end
    return True


def _is_framed(data: bytes, start: int) -> bool:
    """Whether a frame starts here that has its end mark in the right place."""
    end = start + fdl.frame_size(data[start : start + 4])
    return start + 4 < end <= len(data) and data[end - 1] == fdl.ED


def _damage(data: bytes) -> Item:
    size = fdl.frame_size(data[:4])
    if _is_framed(data, 0):
        # That end mark may be a later frame's, if this one was cut short.
        inner = (found.start() for found in _START.finditer(data, 1, size))
        if not any(isinstance(_telegram_at(data, start)[1], Frame) for start in inner):
            return fdl_frames.explain_damaged(data[:size])
    starts = (found.start() for found in _START.finditer(data, 1, MAX_FRAME_SIZE))
    end = next((start for start in starts if _is_sure(data, start)), MAX_FRAME_SIZE)
    if data[0] not in fdl.SCHEMAS or data[0] in _UNCHECKED:
        return noise(data[:end], "no frame starts here")
    if size == 4 <= len(data[:end]):
        return noise(data[:end], "an SD2 frame starts with 68, its length twice, and 68 again")
    return fdl_frames.explain_damaged(data[:end])
