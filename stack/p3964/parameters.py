"""What can be set in the 3964R procedure."""

from dataclasses import dataclass
from typing import Literal

_LIMITS = {
    "zvz_ms": (20, 65_535),
    "qvz_ms": (20, 65_535),
    "block_wait_ms": (20, 65_535),
    "connection_attempts": (1, 255),
    "block_attempts": (1, 255),
    "longest_block": (1, 65_535),
}


@dataclass(frozen=True, kw_only=True)
class P3964Parameters:
    """The two ends need opposite priorities and the same `bcc`. The times are Euchner's."""

    priority: Literal["low", "high"] = "low"  # low gives way when both send STX
    bcc: bool = True  # False is plain 3964
    zvz_ms: int = 100  # character delay: the longest gap within a block
    qvz_ms: int = 2000  # acknowledgement delay: the longest wait for DLE
    block_wait_ms: int = 4000  # the longest wait for a refused block to come again
    connection_attempts: int = 6
    block_attempts: int = 6  # the first included
    longest_block: int = 4096  # in bytes, before doubling
    nak_at_start: bool = False  # as Siemens modules do, to reset the partner

    def __post_init__(self) -> None:
        if self.priority not in ("low", "high"):
            raise ValueError(f"priority is 'low' or 'high', not {self.priority!r}")
        for name, (least, most) in _LIMITS.items():
            if not least <= getattr(self, name) <= most:
                raise ValueError(f"{name} is {least} to {most}, not {getattr(self, name)}")
