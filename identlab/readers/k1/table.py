"""A K1 in a plant file."""

from functools import partial
from typing import Annotated

from identlab.kit.mistakes import located, unknown
from identlab.kit.tables import (
    Adapter,
    Contact,
    Cue,
    Lasting,
    ReaderTable,
    StationTable,
    Table,
    Tables,
)
from identlab.kit.values import (
    accepted_by,
    from_text,
    one_of,
)
from identlab.plant.bare import BarePlant
from identlab.plant.profibus import Profibus
from identlab.readers.k1.simulator.core import SimulatedK1
from identlab.readers.k1.wiring import K1, K1Pfb
from profibus.mailbox_reader import Cut, Filler, ReaderBehaviour
from specs.k1_tables import BAUD_RATES, DEFAULT_FIRMWARE, FIRMWARES, PARAMETERS, setting, tag_number
from stack.k1.rs232 import K1SerialLink


class Tag(Lasting):
    id: Annotated[str, from_text(tag_number)]
    algo: Annotated[int, accepted_by(lambda algo: setting("ALGO", algo))] | None = None

    def begin(self, device: SimulatedK1) -> Cue:
        return partial(device.present, self.id, for_ms=self.duration, algo=self.algo)


class Trigger(Contact):
    ACTIONS = ("trigger on", "trigger off")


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


def _check_eeprom(eeprom: dict[str, int]) -> None:
    for name, value in eeprom.items():
        if name.upper() not in PARAMETERS:
            raise ValueError(unknown("parameter", name, PARAMETERS))
        if name != name.upper() and name.upper() in eeprom:
            raise ValueError(f"{name.upper()} is set twice: delete one")
        setting(name, value)


class AnyK1(ReaderTable):
    SIMULATOR_KEYS = ("firmware", "eeprom", "behaviour")

    firmware: Annotated[str, one_of("firmware", FIRMWARES)] = DEFAULT_FIRMWARE
    eeprom: Annotated[dict[str, int], accepted_by(_check_eeprom)] = {}
    tags: Tables[Tag] = []
    trigger: Tables[Trigger] = []


class K1Table(AnyK1):
    baud: Annotated[int, accepted_by(K1SerialLink)] | None = None
    adapter: Adapter | None = None

    def add_to(self, plant: BarePlant, port: str | None) -> K1:
        # Where only one end's rate is given, the other end has it too.
        eeprom = {name.upper(): value for name, value in self.eeprom.items()}
        baud = self.baud or BAUD_RATES[eeprom.get("BD", PARAMETERS["BD"].default)]
        eeprom.setdefault("BD", BAUD_RATES.index(baud))
        with located("port" if port else "eeprom"):
            return K1(
                plant, name=self.name, port=port, baud=baud, firmware=self.firmware, eeprom=eeprom
            )


class K1PfbTable(AnyK1, StationTable):
    behaviour: Behaviour | None = None

    def join(self, plant: BarePlant, bus: Profibus) -> K1Pfb:
        self.load_gsd()
        with located("behaviour"):
            behaviour = ReaderBehaviour(**self.behaviour.given()) if self.behaviour else None
        own = self.given("name", "gsd", "ident", "config", "firmware", "eeprom")
        return K1Pfb(
            plant, self.address, bus=bus, watchdog_ms=self.watchdog, behaviour=behaviour, **own
        )


TABLES = {"k1": K1Table, "k1-pfb": K1PfbTable}
