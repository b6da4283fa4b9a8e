"""The tables of a plant file and their keys: the one definition of the format."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from identlab.kit.mistakes import Mistake, located, shown, unknown
from identlab.kit.values import (
    Duration,
    FilePath,
    FineDuration,
    Hex,
    ModuleAddress,
    Moment,
    Name,
    Port,
    Watchdog,
    accepted_by,
    file_path,
    from_text,
    one_of,
)
from identlab.readers.cis3a.simulator import Carrier
from profibus.mailbox_reader import Cut, Filler
from profibus.timing import BusParameters
from specs.cis3a import parse_id
from specs.dp import Configuration, watchdog_factors
from specs.em4100 import card_number
from specs.k1_tables import FIRMWARES, PARAMETERS, setting, tag_number
from stack.adapter import Echo
from stack.cis3a.link import line_settings
from stack.faults import Fault
from stack.k1.rs232 import K1SerialLink

VERSION = 1
MOST_ENTRIES = 10_000
MOST_READERS = 1000

T = TypeVar("T")

# [profibus] and [[profibus]] are both right, and so is one { ... } without its [ ].
Tables = Annotated[
    list[T],
    Field(max_length=MOST_ENTRIES, fail_fast=True),
    BeforeValidator(lambda value: [value] if isinstance(value, dict) else value),
]
StationAddress = Annotated[int, Field(ge=0, le=125)]
Byte = Annotated[int, Field(ge=0, le=255)]


class Table(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _know_every_key(cls, given: Any) -> Any:
        # Before all else, because a misspelt key is a missing one too.
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in keys:
                raise ValueError(unknown("key", key, keys))
        return given

    def given(self, *keys: str) -> dict[str, Any]:
        """Those of `keys`, or of all, that the file sets. The others keep the plant's defaults."""
        keys = keys or tuple(type(self).model_fields)
        return {key: getattr(self, key) for key in keys if key in self.model_fields_set}


# Timetables


class Timed(Table):
    at: Moment = 0
    every: Duration | None = None


class Lasting(Timed):
    duration: Duration | None = Field(None, alias="for")

    @model_validator(mode="after")
    def _leave_a_pause(self) -> Self:
        if self.every is not None and self.duration is None and not isinstance(self, FaultTable):
            raise Mistake("what never ends cannot come again: add a 'for'", "every")
        if self.every is not None and self.every <= (self.duration or 0):
            raise Mistake("it leaves no pause: make it longer than 'for'", "every")
        return self


class Action(Timed):
    do: str


class K1Tag(Lasting):
    id: Annotated[str, from_text(tag_number)]
    algo: Annotated[int, accepted_by(lambda algo: setting("ALGO", algo))] | None = None


class Card(Lasting):
    id: Annotated[str, from_text(card_number)]


class IdCarrier(Lasting):
    id: Annotated[str, from_text(lambda text: parse_id(text).hex())]


class DataCarrier(Lasting):
    data: Annotated[Hex, accepted_by(Carrier.make)] = b""


class FaultTable(Lasting):
    kind: Annotated[str, one_of("kind of fault", Fault)]
    on: str | None = None
    rate: Annotated[float, Field(ge=0, le=1)] | None = None
    until: Moment | None = None
    count: Annotated[int, Field(ge=1)] | None = None
    skip: Annotated[int, Field(ge=0)] = 0
    sender: str | None = None

    @model_validator(mode="after")
    def _make_sense(self) -> Self:
        lasts = self.kind in (Fault.DELAY, Fault.CUT, Fault.POWER_CYCLE)
        if lasts and self.duration is None:
            raise Mistake(f'say how long the {self.kind} lasts, as in for = "500ms"')
        if not lasts and self.duration is not None:
            raise Mistake(f"'{self.kind}' takes no time: use count, or rate and until", "for")
        if self.rate is not None and self.every is not None:
            raise Mistake("a fault has a rate, or it comes 'every' so often: delete one", "every")
        if self.until is not None and (self.rate is None or self.until <= self.at):
            raise Mistake("it ends a fault that has a rate, and has to be after 'at'", "until")
        return self


# Settings


class Plc(Table):
    scan: FineDuration = 10


class Adapter(Table):
    echo: Annotated[Echo, one_of("echo", get_args(Echo))] = "none"
    batch: Moment = 0


class Behaviour(Table):
    cut: Annotated[str, one_of("cut", Cut)] | None = None
    fragment_size: int | None = None
    delay: int | None = None
    jitter: int | None = None
    pause: int | None = None
    filler: Annotated[str, one_of("filler", Filler)] | None = None
    reserved_bits: Annotated[str, one_of("filler", Filler)] | None = None
    first_e: int | None = None
    keeps_requests: bool | None = None


class Procedure(Table):
    """The parameters of 3964R."""

    priority: Annotated[str, one_of("priority", ("low", "high"))] | None = None
    bcc: bool | None = None
    zvz_ms: Duration | None = Field(None, alias="zvz")
    qvz_ms: Duration | None = Field(None, alias="qvz")
    block_wait_ms: Duration | None = Field(None, alias="block_wait")
    connection_attempts: int | None = None
    block_attempts: int | None = None
    nak_at_start: bool | None = None


def _check_eeprom(eeprom: dict[str, int]) -> None:
    for name, value in eeprom.items():
        if name.upper() not in PARAMETERS:
            raise ValueError(unknown("parameter", name, PARAMETERS))
        if name != name.upper() and name.upper() in eeprom:
            raise ValueError(f"{name.upper()} is set twice: delete one")
        setting(name, value)


def _check_config(config: bytes) -> None:
    with located():
        Configuration.decode(config)


def _check_choice(choice: object) -> None:
    if type(choice) not in (str, int):
        raise ValueError(f"expected text in quotes or a whole number, not {shown(choice)}")


def _cards(value: object, info: ValidationInfo) -> object:
    if isinstance(value, str):
        return file_path(value, info)
    if not isinstance(value, list) or not all(isinstance(each, str) for each in value):
        raise ValueError('expected a file name, or numbers in quotes as in ["010055EEAD"]')
    return [card_number(each) for each in value]


GsdChoice = Annotated[Any, accepted_by(_check_choice)]


# Lines


class BusTable(Table):
    name: Name | None = None
    port: Port = None
    adapter: Adapter | None = None


class ProfibusTable(BusTable):
    baud: Annotated[int, accepted_by(BusParameters.standard)] | None = None
    master_address: StationAddress = 2
    slot_time: FineDuration | None = None


# Readers


class ReaderTable(Table):
    SIMULATOR_KEYS: ClassVar[tuple[str, ...]] = (
        *("tags", "carriers", "trigger", "door", "tamper", "actions", "adapter"),
        *("firmware", "eeprom", "behaviour", "cards", "read_only", "echo"),
    )

    name: Name
    type: str
    port: Port = None
    actions: Tables[Action] = []


class AnyK1(ReaderTable):
    firmware: Annotated[str, one_of("firmware", FIRMWARES)] = "V1.5E"
    eeprom: Annotated[dict[str, int], accepted_by(_check_eeprom)] = {}
    tags: Tables[K1Tag] = []
    trigger: Tables[Lasting] = []


class OnBus(ReaderTable):
    bus: str | None = None


class StationTable(OnBus):
    address: StationAddress
    watchdog: Annotated[Watchdog, accepted_by(watchdog_factors)] | None = None


class K1Table(AnyK1):
    baud: Annotated[int, accepted_by(K1SerialLink)] | None = None
    adapter: Adapter | None = None


class K1PfbTable(AnyK1, StationTable):
    gsd: FilePath | None = None
    ident: Annotated[int, Field(ge=0, le=0xFFFF)] | None = None
    config: Annotated[Hex, accepted_by(_check_config)] | None = None
    behaviour: Behaviour | None = None


class DpSlaveTable(StationTable):
    gsd: FilePath
    modules: list[GsdChoice] = []
    parameters: dict[str, GsdChoice] = {}
    sync: bool = False
    freeze: bool = False
    groups: Byte = 0
    echo: bool = False


class EasyidentTable(OnBus):
    address: ModuleAddress
    cards: Annotated[Path | list[str], BeforeValidator(_cards)] = []
    tags: Tables[Card] = []
    door: Tables[Lasting] = []
    tamper: Tables[Lasting] = []


class Cis3aTable(ReaderTable):
    baud: Annotated[int, accepted_by(line_settings)] = 9600
    parameters: Procedure = Field(default_factory=lambda: Procedure.model_validate({}))
    adapter: Adapter | None = None
    read_only: bool | None = None
    tags: Tables[IdCarrier] = []
    carriers: Tables[DataCarrier] = []


READER_TYPES: dict[str, type[ReaderTable]] = {
    "k1": K1Table,
    "k1-pfb": K1PfbTable,
    "easyident": EasyidentTable,
    "cis3a": Cis3aTable,
    "dp-slave": DpSlaveTable,
}


def _by_type(given: object, info: ValidationInfo) -> object:
    if not isinstance(given, dict):
        return given
    if "type" not in given:
        every_key = {key: None for table in READER_TYPES.values() for key in table.model_fields}
        if stray := next((key for key in given if key not in every_key), None):
            raise ValueError(unknown("key", stray, every_key))
        raise ValueError(f"the key 'type' is missing: add one of {', '.join(READER_TYPES)}")
    if (table := READER_TYPES.get(str(given["type"]).lower())) is None:
        raise Mistake(unknown("type", given["type"], READER_TYPES), "type")
    return table.model_validate(given, context=info.context)


class PlantFile(Table):
    version: Annotated[int, Field(ge=1)] = VERSION
    plc: Plc = Field(default_factory=Plc)
    profibus: Tables[ProfibusTable] = []
    rs485: Tables[BusTable] = []
    reader: Tables[Annotated[ReaderTable, BeforeValidator(_by_type)]] = []
    fault: Tables[FaultTable] = []

    @model_validator(mode="after")
    def _count_readers(self) -> Self:
        if not self.reader:
            raise ValueError("it has no reader: add a [[reader]] with its name and type")
        if max(len(self.reader), len(self.profibus), len(self.rs485)) > MOST_READERS:
            raise ValueError(f"it has more than {MOST_READERS} readers or buses: split the plant")
        return self

    def named_files(self) -> Iterator[Path]:
        for reader in self.reader:
            yield from (value for value in reader.given().values() if isinstance(value, Path))
