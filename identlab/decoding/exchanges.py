"""Pairs requests and replies: marks retries and missed replies, and counts for each station."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from identlab.decoding.items import Item, ItemKind, Turn
from specs.text import counted

REQUEST, RETRY, MISSED = "request", "retry", "missed reply"
START_UP, DIAGNOSIS = "start-up", "diagnosis"

_KEYS = {
    REQUEST: "requests",
    RETRY: "retries",
    MISSED: "missed_replies",
    START_UP: "start_ups",
    DIAGNOSIS: "diagnoses",
}

_PLURALS = {RETRY: "retries", MISSED: "missed replies", DIAGNOSIS: "diagnoses"}
_MOST_STATIONS = 1024
_NEWS = 2  # misses in a row; further ones are folded


@dataclass
class Station:
    counts: Counter[str] = field(default_factory=Counter)
    misses_in_a_row: int = 0

    def in_words(self, events: Iterable[str]) -> str:
        def phrase(event: str) -> str:
            count = self.counts[event]
            return (
                f"{count:,} {_PLURALS[event]}"
                if count != 1 and event in _PLURALS
                else counted(count, event)
            )

        text = ", ".join(map(phrase, (REQUEST, RETRY, MISSED, *events)))
        return text + "; it does not answer" * (self.misses_in_a_row >= _NEWS)


class Exchanges:
    """Of one line."""

    def __init__(self) -> None:
        self.stations: dict[int | None, Station] = {}
        self._open: Item | None = None  # the request whose reply is due
        self._last: Item | None = None  # if nothing but its reply has come since

    def follow(self, item: Item) -> Iterator[Item]:
        """The item, after a note if it shows that a reply was missed."""
        if item.event == MISSED and self._open:  # its decoder has said so itself
            yield from self.time_out()
        elif item.damage or item.turn is None:
            yield item
        elif item.turn is Turn.REPLIES:
            yield self._reply(item)
        else:
            was_missed = self._open is not None
            yield from self.time_out()
            last, self._last = self._last, item
            if item.turn is not Turn.TELLS:
                is_same = last is not None and last.data == item.data
                item = self._request(item, is_same and (was_missed or item.turn is Turn.ASKS_ANEW))
            yield item

    def forget(self) -> None:
        """Telegrams are missing from the capture."""
        self._open = self._last = None

    def time_out(self) -> Iterator[Item]:
        """No reply will come any more."""
        request, self._open = self._open, None
        if request is not None:
            station = self._station(request.station)
            station.counts[MISSED] += 1
            station.misses_in_a_row += 1
            yield Item(
                ItemKind.NOTE,
                f"no reply to {request.summary.removesuffix(' (retry)').partition(':')[0]}",
                station=request.station,
                unchanged=station.misses_in_a_row > _NEWS,
                offset=request.offset,
                time=request.time,
                line=request.line,
                event=MISSED,
            )

    def in_words(self, events: Iterable[str]) -> Iterator[str]:
        for address, station in self._sorted():
            name = "the line" if address is None else f"station {address}"
            yield f"{name}: {station.in_words(events)}"

    def as_objects(self) -> Iterator[dict[str, object]]:
        for address, station in self._sorted():
            yield {"station": address} | {key: station.counts[each] for each, key in _KEYS.items()}

    def _sorted(self) -> list[tuple[int | None, Station]]:
        return sorted(self.stations.items(), key=lambda each: each[0] or 0)

    def _request(self, item: Item, is_retry: bool) -> Item:
        station, self._open = self._station(item.station), item
        station.counts[REQUEST] += 1
        if not is_retry:
            station.counts.update([item.event] if item.event else [])
            return item
        station.counts[RETRY] += 1
        is_old = station.misses_in_a_row >= _NEWS
        return item._replace(summary=f"{item.summary} (retry)", unchanged=is_old, event=RETRY)

    def _reply(self, item: Item) -> Item:
        request, self._open = self._open, None
        if request is None and item.station is None:
            return item
        station = self._station(request.station if request else item.station, is_new=bool(request))
        station.counts.update([item.event] if item.event else [])
        is_back, station.misses_in_a_row = station.misses_in_a_row > 0, 0
        return item._replace(unchanged=False) if is_back else item

    def _station(self, address: int | None, *, is_new: bool = True) -> Station:
        if address not in self.stations and is_new and len(self.stations) < _MOST_STATIONS:
            self.stations[address] = Station()
        return self.stations.get(address) or Station()
