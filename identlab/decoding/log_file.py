"""A capture as the items of its protocol, and as the records of a trace."""

from collections.abc import Callable, Iterator
from pathlib import Path

from identlab.decoding.capture import Capture
from identlab.decoding.decoder import Decoder
from identlab.decoding.directions import host_channel
from identlab.decoding.exchanges import Exchanges
from identlab.decoding.items import Item, ItemKind, Sender
from identlab.decoding.listener import Listener
from specs.text import counted, listed
from stack.errors import FileError
from stack.trace import Kind, Record

_NO_TIMES = "the log has no times, so they show only the order"


class LogFile:
    """Iterate over it for the records. `host` names a channel; `sender` is that of all bytes."""

    cut_off = False

    def __init__(
        self,
        name: str,
        capture: Capture,
        protocol: str,
        make: Callable[[], Decoder],
        host: str | None = None,
        sender: Sender | None = None,
    ) -> None:
        self.path, self.capture, self.protocol = Path(name), capture, protocol
        self._make, self._sender = make, sender
        if not capture.size:
            raise FileError(f"{name} holds no bytes: check that it is the right file")
        channels = {each.lower(): each for each in capture.channels if each}
        if host is not None and host.lower() not in channels:
            known = listed(map(repr, channels.values()), "and") if channels else "none"
            raise FileError(f"{name} has no direction {host!r} for --host; it has {known}")
        self._host = (
            channels[host.lower()] if host else None if sender else host_channel(capture, make)
        )

    def describe(self) -> str:
        remarks = [f"{self._host} is the host"] if self._host is not None else []
        if self.capture.passed_over:
            remarks.append(f"{counted(self.capture.passed_over, 'line')} without bytes")
        return self.capture.layout + (f" ({'; '.join(remarks)})" if remarks else "")

    def items(self) -> Iterator[Item]:
        decoder = self._make()
        decoder.SILENCE = None  # a stamp may be coarse, or that of a line's end
        origin = time = None
        offset = 0
        for data, stamp, channel, fault in self.capture.pieces():
            if stamp is not None and self.capture.is_timed:
                origin = stamp if origin is None else origin
                time = max(time or 0, stamp - origin)
            way = Sender.HOST if channel == self._host else Sender.DEVICE
            sender = self._sender if self._host is None else way
            now = time or 0 if self.capture.is_timed else None
            yield from decoder.feed(data, now, sender)
            if fault:
                yield Item(ItemKind.NOTE, f"byte {offset}", damage=fault, offset=offset, time=now)
            offset += len(data)
        yield from decoder.finish()

    def __iter__(self) -> Iterator[Record]:
        is_directed = self._host is not None
        listener, exchanges = (
            Listener("line", self.protocol, "", is_directed=is_directed),
            Exchanges(),
        )
        yield listener.first
        if not self.capture.is_timed:
            yield Record(0, Kind.NOTE, "line", {"text": _NO_TIMES})
        for found in self.items():
            if found.damage and not found.size:
                yield listener.fault(f"{found.summary}: {found.damage}")
            for item in exchanges.follow(found):
                yield from listener.records(item)
