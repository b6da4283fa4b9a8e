"""What the readers' tables in a plant file are made from. docs/plant-file.md has the format."""

import builtins
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from identlab.kit.mistakes import Mistake, located, shown, unknown
from identlab.kit.values import (
    Duration,
    FilePath,
    FineDuration,
    Hex,
    Moment,
    Name,
    Port,
    Source,
    Watchdog,
    accepted_by,
    one_of,
)
from identlab.plant.bare import BarePlant
from identlab.plant.device import Device
from identlab.plant.profibus import MASTER_ADDRESS, PORT_BAUD, Profibus
from identlab.plant.user_code import suggest
from identlab.plant.wired import Bus, Reader
from profibus.gsd import Gsd
from profibus.timing import BusParameters
from specs.dp import Configuration, watchdog_factors
from specs.fdl import STATION_ADDRESSES
from stack.adapter import Echo

MOST_ENTRIES = 10_000

T = TypeVar("T")

# [profibus] and [[profibus]] are both right, and so is one { ... } without its [ ].
Tables = Annotated[
    list[T],
    Field(max_length=MOST_ENTRIES, fail_fast=True),
    BeforeValidator(lambda value: [value] if isinstance(value, dict) else value),
]
StationAddress = Annotated[int, Field(ge=0, le=125)]
Byte = Annotated[int, Field(ge=0, le=255)]
Place = Annotated[Any, accepted_by(lambda value: _check_place(value))]
Cue = Callable[[], object]


def _check_place(value: object) -> None:
    if type(value) not in (int, str) or value == "" or (isinstance(value, int) and value < 0):
        raise ValueError(
            f'expected an address such as 256 or "%IB256", or a variable, not {shown(value)}'
        )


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
    """An entry of a timetable. Any list of them in a reader's table is played."""

    at: Moment = 0
    every: Duration | None = None

    def begin(self, device: Any) -> Cue:
        """What to call at `at`, and again `every` so often."""
        raise NotImplementedError

    def end(self, device: Any) -> Cue | None:
        """What to call when it is over, unless the device sees to that."""
        return None


class Lasting(Timed):
    ENDS_BY_ITSELF: ClassVar[bool] = False

    duration: Duration | None = Field(None, alias="for")

    @model_validator(mode="after")
    def _leave_a_pause(self) -> Self:
        if self.every is not None and self.duration is None and not self.ENDS_BY_ITSELF:
            raise Mistake("what never ends cannot come again: add a 'for'", "every")
        if self.every is not None and self.every <= (self.duration or 0):
            raise Mistake("it leaves no pause: make it longer than 'for'", "every")
        return self


class Contact(Lasting):
    """Something that one action of the device begins, and another ends."""

    ACTIONS: ClassVar[tuple[str, str]]

    def begin(self, device: Device) -> Cue:
        return partial(device.act, self.ACTIONS[0])

    def end(self, device: Device) -> Cue:
        return partial(device.act, self.ACTIONS[1])


class Unplugged(Contact):
    ACTIONS = ("unplug", "plug in")


class Action(Timed):
    do: str

    def begin(self, device: Device) -> Cue:
        return partial(self._act, device)

    def _act(self, device: Device) -> None:
        try:
            device.act(self.do)
        except ValueError as error:
            is_slip = "is no action" in str(error) and suggest(self.do[:100], device.ACTIONS)
            text = unknown("action", self.do, device.ACTIONS) if is_slip else str(error)
            raise Mistake(text, "do") from error


# Lines


class Adapter(Table):
    echo: Annotated[Echo, one_of("echo", get_args(Echo))] = "none"
    batch: Moment = 0


class BusTable(Table):
    KEY: ClassVar[str]  # of its tables in the file
    MOST_MEMBERS: ClassVar[int]

    name: Name | None = None
    port: Port = None
    adapter: Adapter | None = None

    def add_to(self, plant: BarePlant, port: str | None) -> Bus:
        """`port` is None in a rehearsal, whatever the file says."""
        raise NotImplementedError

    def reserved(self) -> dict[int, str]:
        """The addresses that no reader can have, and who has them."""
        return {}


class ProfibusTable(BusTable):
    KEY = "profibus"
    MOST_MEMBERS = len(STATION_ADDRESSES)

    baud: Annotated[int, accepted_by(BusParameters.standard)] | None = None
    master_address: StationAddress = MASTER_ADDRESS
    slot_time: FineDuration | None = None

    def add_to(self, plant: BarePlant, port: str | None) -> Bus:
        with located("port" if port else "slot_time"):  # the rest has been checked
            return Profibus(
                plant,
                name=self.name,
                port=port,
                baud=self.baud or (PORT_BAUD if self.port else None),
                master_address=self.master_address,
                slot_time_ms=self.slot_time,
            )

    def reserved(self) -> dict[int, str]:
        return {self.master_address: "the master"}


# Readers


class ReaderTable(Table):
    """The keys of one type of reader."""

    # Those that make no sense for a real device. Timetables, `adapter` and `quirks` never do.
    SIMULATOR_KEYS: ClassVar[tuple[str, ...]] = ()

    name: Name
    type: str
    port: Port = None
    quirks: Any = None  # its device checks them
    actions: Tables[Action] = []
    unplugged: Tables[Unplugged] = []
    # Where a program in Structured Text finds it
    hardware_id: Annotated[int, Field(ge=0, le=0xFFFF)] | None = None
    inputs_at: Place | None = None
    outputs_at: Place | None = None
    online_at: str | None = None
    slot_ids: dict[str, Annotated[int, Field(ge=0, le=0xFFFF)]] = {}
    rx_buffer: str | None = None
    tx_buffer: str | None = None
    frame_end: Hex = b""

    def mapping(self) -> dict[str, Any]:
        of_stations = "inputs_at", "outputs_at", "online_at", "slot_ids"
        sides = of_stations, ("rx_buffer", "tx_buffer", "frame_end")
        own, others = sides if isinstance(self, StationTable) else sides[::-1]
        for key in self.given(*others):
            raise Mistake(f"this type of reader has no such key: it has {', '.join(own)}", key)
        return self.given("hardware_id", *own)

    def add_to(self, plant: BarePlant, port: str | None) -> Reader[Any]:
        """`port` is None in a rehearsal, whatever the file says. Raises ValueError."""
        raise NotImplementedError

    def timetables(self) -> dict[str, list[Timed]]:
        """By key. Actions come last, so that they act on what begins at the same time."""
        keys = sorted(type(self).model_fields, key=lambda key: key == "actions")
        lists = {key: rows for key in keys if isinstance(rows := getattr(self, key), list)}
        return {key: rows for key, rows in lists.items() if rows and isinstance(rows[0], Timed)}


class OnBus(ReaderTable):
    """A reader that shares its line."""

    BUS: ClassVar[builtins.type[BusTable]]

    bus: str | None = None
    address: int

    @property
    def label(self) -> str:
        """Its address, as people write it."""
        return str(self.address)

    def join(self, plant: BarePlant, bus: Any) -> Reader[Any]:
        """In place of `add_to`."""
        raise NotImplementedError


def _check_config(config: bytes) -> None:
    with located():
        Configuration.decode(config)


class StationTable(OnBus):
    BUS = ProfibusTable

    address: StationAddress
    watchdog: Annotated[Watchdog, accepted_by(watchdog_factors)] | None = None
    gsd: FilePath | None = None
    ident: Annotated[int, Field(ge=0, le=0xFFFF)] | None = None
    config: Annotated[Hex, accepted_by(_check_config)] | None = None
    _source: Source

    def model_post_init(self, source: Source, /) -> None:
        self._source = source

    def load_gsd(self) -> Gsd | None:
        with located("gsd"):
            return self._source.load_gsd(self.gsd) if self.gsd else None
