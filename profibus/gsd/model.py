"""What a GSD says of a device."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from profibus.gsd.diagnosis import DiagnosisTexts
from profibus.gsd.errors import GsdWarning
from profibus.gsd.parameters import PrmBlock
from specs.dp import CHK_CFG, Configuration
from specs.dp_diagnosis import Block, ChannelBlock, DeviceBlock


@dataclass(frozen=True, kw_only=True)
class Module:
    number: int  # its place among the file's modules, counted from 1
    name: str
    config: Configuration
    reference: int | None  # the number by which slots name it
    preset: bool
    info: str
    prm: PrmBlock = field(repr=False)
    diagnosis: DiagnosisTexts = field(repr=False)
    keywords: tuple[tuple[str, str], ...] = field(repr=False)

    @property
    def identifier_count(self) -> int:
        data = self.config.identifiers
        return len(CHK_CFG.parse(data).modules)


@dataclass(frozen=True)
class Slot:
    """Its modules are given by their references."""

    number: int
    name: str
    default: int
    allowed: tuple[range, ...]

    def takes(self, module: Module) -> bool:
        return module.reference is not None and any(module.reference in it for it in self.allowed)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The most modules, and the most bytes of each kind. None where the file is silent."""

    modules: int | None
    inputs: int | None
    outputs: int | None
    data: int | None  # inputs and outputs together
    user_prm: int | None
    diagnosis: int | None


@dataclass(frozen=True, kw_only=True)
class Dpv1:
    is_required: bool
    alarms: int  # those that it has, as bits of the second status byte
    longest_record: int
    timeout_ms: int
    order_number: str


@dataclass(frozen=True, kw_only=True)
class Gsd:
    ident: int
    vendor: str
    model: str
    revision: str
    is_master: bool
    modular: bool
    max_tsdr: Mapping[int, int | None]  # for each baud rate that the device has, in bit times
    min_interval_us: int
    sync: bool
    freeze: bool
    settable_address: bool
    fail_safe: bool
    dpv1: Dpv1 | None
    limits: Limits
    modules: tuple[Module, ...] = field(repr=False)
    fixed_presets: bool
    slots: tuple[Slot, ...] = field(repr=False)
    first_slot: int | None  # Modul_Offset
    prm: PrmBlock = field(repr=False)
    diagnosis: DiagnosisTexts = field(repr=False)
    keywords: tuple[tuple[str, str], ...] = field(repr=False)  # plain statements, as written
    warnings: tuple[GsdWarning, ...] = field(repr=False)

    @property
    def baud_rates(self) -> tuple[int, ...]:
        return tuple(self.max_tsdr)

    def explain(self, blocks: Iterable[Block], modules: Sequence[Module] = ()) -> list[str]:
        """A line for each block of extended diagnosis, with the vendor's texts for it.

        Given the `modules` that are plugged in, it uses their names and their own texts too.
        """
        # Diagnosis counts identifiers, of which one module may have several.
        owners = dict(enumerate(it for it in modules for _ in range(it.identifier_count)))
        lines = []
        for block in blocks:
            if isinstance(block, DeviceBlock):
                texts = self.diagnosis.of_device_block(block.data)
            elif isinstance(block, ChannelBlock):
                texts = self._channel_texts(block.error, owners.get(block.module))
            else:
                texts = [owners[number].name for number in block.modules if number in owners]
            lines.append(f"{block} ({'; '.join(texts)})" if texts else str(block))
        return lines

    def _channel_texts(self, error: int, module: Module | None) -> list[str]:
        text = self.diagnosis.channel_errors.get(error)
        texts = (
            [module.name, module.diagnosis.channel_errors.get(error, text)] if module else [text]
        )
        return [each for each in texts if each]
