"""Where a program in Structured Text finds a reader: the PLC's hardware configuration."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Mapping:
    """docs/structured-text-plant.md explains each."""

    hardware_id: int | None = None
    # Of a station
    inputs_at: int | str | None = None
    outputs_at: int | str | None = None
    online_at: str | None = None
    slot_ids: dict[int | str, int] = field(default_factory=dict)  # hardware ids, by slot
    # Of a serial reader
    rx_buffer: str | None = None
    tx_buffer: str | None = None
    frame_end: bytes = b""
