"""The vendor's words for extended diagnosis."""

from __future__ import annotations

from dataclasses import dataclass, field

_FIRST_STATUS_TYPE = 0x80  # lower types are alarms, which a slave sends in DP-V1 mode only


@dataclass
class DiagnosisTexts:
    """Bits are counted from bit 0 of the byte behind the header of a device block."""

    # (first bit, last bit): {value: text}. Unit_Diag_Bit and Unit_Diag_Not_Bit are areas of 1 bit.
    areas: dict[tuple[int, int], dict[int, str]] = field(default_factory=dict)
    channel_errors: dict[int, str] = field(default_factory=dict)
    by_type: dict[int, DiagnosisTexts] = field(default_factory=dict)  # UnitDiagType

    def of_device_block(self, data: bytes) -> list[str]:
        if data and data[0] >= _FIRST_STATUS_TYPE and data[0] in self.by_type:
            texts = self.by_type[data[0]].of_device_block(data)
            if texts:
                return texts
        bits = int.from_bytes(data, "little")
        found = (
            texts.get(bits >> first & (1 << last - first + 1) - 1)
            for (first, last), texts in sorted(self.areas.items())
            if last < 8 * len(data)
        )
        return [text for text in found if text]
