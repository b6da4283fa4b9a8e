"""User parameters: what a GSD says of each, and where they lie in Set_Prm."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

MAX_USER_PRM_SIZE = 237


@dataclass(frozen=True)
class DataType:
    """`width` bits from `first_bit` upwards, in a big-endian number of `size` bytes."""

    size: int
    first_bit: int
    width: int
    signed: bool = False

    @property
    def values(self) -> range:
        lowest = -(1 << self.width - 1) if self.signed else 0
        return range(lowest, lowest + (1 << self.width))

    def read(self, data: bytes, offset: int) -> int:
        from bitstring import Bits

        return self.wrap(Bits.from_bytes(bytes(data))[self._bits(offset)].u)

    def write(self, data: bytearray, offset: int, value: int) -> None:
        """Change only this type's own bits."""
        from bitstring import BitArray, Bits

        bits = BitArray.from_bytes(bytes(data))
        bits[self._bits(offset)] = Bits(u=value % (1 << self.width), length=self.width)
        data[:] = bits.to_bytes()

    def _bits(self, offset: int) -> slice:
        end = 8 * (offset + self.size) - self.first_bit
        return slice(end - self.width, end)

    def mask(self, offset: int, block_size: int) -> int:
        """Its bits, if the whole block is read as one number."""
        return (1 << self.width) - 1 << self.first_bit + 8 * (block_size - offset - self.size)

    def wrap(self, number: int) -> int:
        """The value that the lowest bits of `number` stand for."""
        lowest = self.values.start
        return (number - lowest) % (1 << self.width) + lowest


@dataclass(frozen=True)
class Parameter:
    """An ExtUserPrmData."""

    name: str
    type: DataType
    default: int
    allowed: tuple[range, ...]
    texts: Mapping[int, str] = field(default_factory=dict)

    def allows(self, value: int) -> bool:
        listed = value == self.default or any(value in span for span in self.allowed)
        return listed and value in self.type.values

    @property
    def narrowed(self) -> "Parameter":
        """The same without the upper bits, which none of its values needs."""
        largest = max(self.default, 1, *(span[-1] for span in self.allowed))
        if self.type.signed or largest.bit_length() >= self.type.width:
            return self
        return replace(self, type=replace(self.type, width=largest.bit_length()))

    def spell(self, value: int) -> str:
        return f'{value} "{self.texts[value]}"' if value in self.texts else str(value)

    @property
    def choices(self) -> str:
        """What is allowed, in words."""
        named = [self.spell(value) for value in self.texts if self.allows(value)]
        if len(named) >= sum(span.stop - span.start for span in self.allowed):
            return ", ".join(named)
        spans = (
            str(span[0]) if span[0] == span[-1] else f"{span[0]} to {span[-1]}"
            for span in self.allowed
        )
        return ", ".join(spans) + (f" ({', '.join(named)})" if named else "")


@dataclass(frozen=True)
class PrmBlock:
    """The share of the device, or of one module, in the user parameters."""

    constants: bytes = b""  # as long as the block
    fields: tuple[tuple[int, Parameter], ...] = ()  # each with its offset in the block
    obstacle: str | None = None  # why its bytes cannot be worked out

    def separate_fields(self) -> list[tuple[int, Parameter]]:
        """`fields`, for vendors who put flags into the unused upper bits of a number."""
        size, used, shared = len(self.constants), 0, 0
        for offset, parameter in self.fields:
            mask = parameter.type.mask(offset, size)
            shared |= used & mask
            used |= mask
        return [
            (offset, each.narrowed if each.type.mask(offset, size) & shared else each)
            for offset, each in self.fields
        ]
