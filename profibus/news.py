"""Keeps the cyclic chatter of a PROFIBUS out of traces."""

from dataclasses import dataclass

from specs import fdl
from specs.dp import Control, Sap
from specs.errors import ParseError
from specs.fdl import FCB, FCV, REQUEST_BIT, Frame

_Content = tuple[int, bytes]  # FC without its FCB, and the data
_FDL_STATUS, _GLOBAL_CONTROL = REQUEST_BIT | fdl.Service.FDL_STATUS, Sap.GLOBAL_CONTROL
_OPERATE = b"\0\0"


@dataclass(slots=True)
class _Service:
    """The last that was said between the master and one SAP of one address."""

    request: _Content | None = None
    reply: bytes | None = None


class _Address:
    __slots__ = ("last_frame", "last_sender", "services")

    def __init__(self) -> None:
        self.services: dict[int | None, _Service] = {}
        self.last_frame = b""
        self.last_sender = ""


class NewsFilter:
    """Lets through a request that has changed or is a retry, with its reply; a reply that has
    changed; and all that is damaged. Of the token and the polls of the GAP, only the first pass.
    """

    def __init__(self) -> None:
        self._addresses = [_Address() for _ in range(fdl.BROADCAST + 1)]
        self._asked = self._poll = _Service()
        self._routine: set[bytes] = set()
        self._polled = False
        self._mode = _OPERATE

    def passes(self, sender: str, frame: bytes) -> bool:
        """For one whole transmission."""
        if frame in self._routine:
            self._asked = self._poll
            return False
        if frame == self._asked.reply:
            return False
        try:
            request = fdl.cached_decode(frame)
        except ParseError:
            return True
        if type(request) is fdl.Token:
            self._routine.add(frame)
            return True
        if type(request) is not Frame or not request.fc & REQUEST_BIT:
            self._asked.reply = frame
            return True
        da, _, fc, data, sap, _ = request
        content = fc & ~FCB, data
        if content[0] == _FDL_STATUS:
            self._routine.add(frame)
            self._asked = self._poll
            first, self._polled = not self._polled, True
            return first
        if sap == _GLOBAL_CONTROL:
            return self._is_new_control(content[1])
        address = self._addresses[da]
        service = address.services.get(sap)
        if service is None:
            if sap is None or None in address.services:
                address.services.clear()  # data exchange begins or ends
            service = address.services[sap] = _Service()
        is_retry = frame == address.last_frame and sender == address.last_sender
        address.last_frame, address.last_sender, self._asked = frame, sender, service
        if content == service.request and not (is_retry and content[0] & FCV):
            return False
        service.request, service.reply = content, None
        return True

    def _is_new_control(self, data: bytes) -> bool:
        if not data or data[0] & ~int(Control.CLEAR):
            return True  # each Sync and Freeze does something
        is_new, self._mode = data != self._mode, data
        return is_new


class PortSieve:
    """The same for a real port, where frames arrive in any pieces."""

    def __init__(self) -> None:
        self._filter = NewsFilter()
        self._pending = b""
        self._sender = ""

    def __call__(self, sender: str, data: bytes) -> list[tuple[str, bytes]]:
        """What to record now, with its senders. Half a frame waits for its rest."""
        news = []
        if sender != self._sender and self._pending:
            news, self._pending = [(self._sender, self._pending)], b""
        data, passed = self._pending + data, b""
        while data and len(data) >= (size := fdl.frame_size(data[:4])):
            frame, data = data[:size], data[size:]
            passed += frame if self._filter.passes(sender, frame) else b""
        self._pending, self._sender = data, sender
        return [*news, (sender, passed)] if passed else news
