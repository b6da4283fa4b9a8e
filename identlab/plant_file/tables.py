"""The tables of a plant file that belong to no reader, and the file as a whole."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    create_model,
    model_validator,
)

from identlab import catalogue
from identlab.kit.mistakes import Mistake, unknown
from identlab.kit.tables import (
    BusTable,
    Lasting,
    OnBus,
    ReaderTable,
    Table,
    Tables,
)
from identlab.kit.values import (
    FineDuration,
    Moment,
    one_of,
)
from stack.faults import Fault

VERSION = 1
MOST_READERS = 1000


class FaultTable(Lasting):
    ENDS_BY_ITSELF = True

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


class Plc(Table):
    scan: FineDuration = 10
    data_blocks: dict[str, Annotated[int, Field(ge=1, le=0xFFFF)]] = {}


def _by_type(given: object, info: ValidationInfo) -> object:
    if not isinstance(given, dict):
        return given
    tables = catalogue.tables()
    if "type" not in given:
        every_key = {key: None for table in tables.values() for key in table.model_fields}
        if stray := next((key for key in given if key not in every_key), None):
            raise ValueError(unknown("key", stray, every_key))
        raise ValueError(f"the key 'type' is missing: add one of {', '.join(tables)}")
    if (table := tables.get(str(given["type"]).lower())) is None:
        raise Mistake(unknown("type", given["type"], tables), "type")
    return table.model_validate(given, context=info.context)


def _bus_keys() -> dict[str, type[BusTable]]:
    on_bus = (table for table in catalogue.tables().values() if issubclass(table, OnBus))
    return {table.BUS.KEY: table.BUS for table in on_bus}


class PlantFile(Table):
    version: Annotated[int, Field(ge=1)] = VERSION
    plc: Plc = Field(default_factory=Plc)
    reader: Tables[Annotated[ReaderTable, BeforeValidator(_by_type)]] = []
    fault: Tables[FaultTable] = []

    @model_validator(mode="after")
    def _count_readers(self) -> Self:
        if not self.reader:
            raise ValueError("it has no reader: add a [[reader]] with its name and type")
        if max(len(self.reader), 0, *map(len, self.buses().values())) > MOST_READERS:
            raise ValueError(f"it has more than {MOST_READERS} readers or buses: split the plant")
        return self

    def buses(self) -> dict[str, list[BusTable]]:
        return {key: getattr(self, key) for key in _bus_keys()}

    def named_files(self) -> Iterator[Path]:
        for reader in self.reader:
            yield from (value for value in reader.given().values() if isinstance(value, Path))


@cache
def plant_file_model() -> type[PlantFile]:
    """With a key for each kind of bus that a reader in the catalogue needs."""
    lists: Any = Tables
    buses: dict[str, Any] = {key: (lists[table], []) for key, table in _bus_keys().items()}
    return create_model("PlantFile", __base__=PlantFile, **buses)
