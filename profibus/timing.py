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
    45_450: (640, 400, 1, 0, 1),  # slaves behind PA couplers take up to 400 bit times
    93_750: (100, 60, 1, 0, 1),
    187_500: (100, 60, 1, 0, 1),
    500_000: (200, 100, 1, 0, 1),
    1_500_000: (300, 150, 1, 0, 1),
    3_000_000: (400, 250, 4, 3, 2),
    6_000_000: (600, 450, 8, 6, 3),
    12_000_000: (1000, 800, 16, 9, 4),
}

# USB adapters hand bytes over in batches of 16 ms, and a PC may be busy for longer than that.
PORT_FRAME_GAP = 50 * MS
_PORT_SLOT_TIME = 100 * MS
_PORT_RETRIES = 3
_PORT_MIN_CYCLE = 1 * MS  # a pty or socket is not slowed down by its baud rate


@dataclass(frozen=True)
class BusParameters:
    """The timing of one bus. Times are in nanoseconds here."""

    settings: LineSettings
    slot_time: int  # how long the master waits for a reply to begin
    idle_after_reply: int  # Tid1
    idle_after_send: int  # Tid2, after a frame that gets no reply
    frame_gap: int  # silence after which a frame cannot go on
    retries: int
    min_cycle: int = 0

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
        return cls(settings, slot_time, after_reply, after_send, frame_gap, retries)

    @classmethod
    def for_port(cls, baud: int) -> BusParameters:
        """Values that a PC with a serial adapter can keep."""
        return replace(
            cls.standard(baud),
            slot_time=_PORT_SLOT_TIME,
            frame_gap=PORT_FRAME_GAP,
            retries=_PORT_RETRIES,
            min_cycle=_PORT_MIN_CYCLE,
        )
