"""Notices another master. Two on one bus would need a token ring, which we do not have."""

from collections import deque

from specs import fdl
from stack.units import NEVER, SECOND

_TOKEN_MEMORY = 2 * SECOND
_STATION_TYPE = 0x30  # in a response's FC; 0 is a slave


class RivalWatch:
    def __init__(self, own_address: int) -> None:
        self.sent: deque[bytes] = deque(maxlen=32)  # which an adapter may echo
        self._own = own_address
        self._token: fdl.Token | None = None
        self._token_at = -NEVER

    def rival_in(self, telegram: fdl.Telegram, now: int) -> int | None:
        """The address of another master, if `telegram` proves that there is one."""
        if isinstance(telegram, fdl.Frame):
            if telegram.fc & fdl.REQUEST_BIT:
                return None if fdl.cached_encode_request(telegram) in self.sent else telegram.sa
            return telegram.sa if telegram.fc & _STATION_TYPE else None
        if isinstance(telegram, fdl.Token) and not (self.sent and telegram.da == self._own):
            # A token has no checksum, so noise can look like one, but hardly twice.
            again = telegram == self._token and now - self._token_at < _TOKEN_MEMORY
            if again or now - self._token_at >= _TOKEN_MEMORY or telegram.sa == telegram.da:
                self._token, self._token_at = telegram, now
            return telegram.sa if again else None
        return None
