"""Bus parameters. PROFIBUS counts them in bit times."""

from __future__ import annotations

from dataclasses import dataclass, replace

from stack.machine import LineSettings
from stack.units import MS

MIN_TSDR = 11  # the least time before a slave answers
TSYN = 33  # the idle time that separates two frames

# baud rate: slot time, max_Tsdr, Tset, Tqui, retries
_STANDARD = {
    9_600: (100, 60, 1, 0, 1),
    19_200: (100, 60, 1, 0, 1),
    45_450: (640, 400, 1, 0, 1),  # slaves state a max_Tsdr of 250 or more for this rate
    93_750: (100, 60, 1, 0, 1),
    187_500: (100, 60, 1, 0, 1),
    500_000: (200, 100, 1, 0, 1),
    1_500_000: (300, 150, 1, 0, 1),
    3_000_000: (400, 250, 4, 3, 2),
    6_000_000: (600, 450, 8, 6, 3),
    12_000_000: (1000, 800, 16, 9, 4),
}

# USB adapters hand bytes over in batches of 16 ms, and a PC may be busy for longer than that.
_PORT_FRAME_GAP = 50 * MS
_PORT_SLOT_TIME = 100 * MS
_PORT_RETRIES = 3
_PORT_JITTER = 1 * MS  # a USB frame; it also paces a pty or socket, which no baud rate slows
_PORT_GAP_INTERVAL = 100 * MS


@dataclass(frozen=True)
class BusParameters:
    """The timing of one bus. Times are in nanoseconds here."""

    settings: LineSettings
    slot_time: int  # how long the master waits for a reply to begin
    idle_after_reply: int  # Tid1
    idle_after_send: int  # Tid2, after a frame that gets no reply
    frame_gap: int  # silence after which a frame cannot go on
    retries: int
    gap_wait: int  # for the answer to a poll of the GAP
    gap_interval: int = 0  # between two such polls
    min_cycle: int = 0
    rounds_per_token: int = 1  # each polls every station once
    min_listening: int = 0
    is_on_port: bool = False

    @property
    def sync_time(self) -> int:
        return self.settings.bit_times(TSYN)

    def listening_time(self, address: int) -> int:
        """The silence after which a master may claim the token."""
        slot = _STANDARD[self.settings.baud][0]
        return max(self.settings.bit_times((6 + 2 * address) * slot), self.min_listening)

    def with_slot_time(self, slot_time: int) -> BusParameters:
        least = self.settings.bit_times(_STANDARD[self.settings.baud][0])
        if slot_time < least:
            raise ValueError(f"at this baud rate the slot time is at least {least / MS:.2f} ms")
        return replace(self, slot_time=slot_time)

    @classmethod
    def standard(cls, baud: int) -> BusParameters:
        """The usual values for a baud rate, which hardware can keep."""
        if baud not in _STANDARD:
            rates = ", ".join(map(str, _STANDARD))
            raise ValueError(f"PROFIBUS has no baud rate {baud}; choose from {rates}")
        slot, max_tsdr, tset, tqui, retries = _STANDARD[baud]
        settings = LineSettings(baud, "E")
        times = map(settings.bit_times, (slot, 35 + 2 * tset + tqui, max_tsdr, TSYN))
        slot_time, after_reply, after_send, frame_gap = times
        return cls(settings, slot_time, after_reply, after_send, frame_gap, retries, slot_time)

    @classmethod
    def for_port(cls, baud: int) -> BusParameters:
        """Values that a PC with a serial adapter can keep."""
        standard = cls.standard(baud)
        return replace(
            standard,
            idle_after_send=standard.idle_after_send + _PORT_JITTER,
            slot_time=_PORT_SLOT_TIME,
            frame_gap=_PORT_FRAME_GAP,
            retries=_PORT_RETRIES,
            # The answer need only be off the wire: it counts even if the adapter brings it late.
            gap_wait=standard.slot_time + 6 * standard.settings.character_time + _PORT_JITTER,
            gap_interval=_PORT_GAP_INTERVAL,
            min_listening=_PORT_SLOT_TIME,
            is_on_port=True,
        )
