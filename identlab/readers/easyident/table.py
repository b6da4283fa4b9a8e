"""A door module and its line in a plant file."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, ValidationInfo

from identlab.kit.mistakes import located, shown
from identlab.kit.tables import (
    BusTable,
    Contact,
    Cue,
    Lasting,
    OnBus,
    Tables,
)
from identlab.kit.values import (
    Duration,
    Source,
    accepted_by,
    file_path,
    from_text,
)
from identlab.plant.bare import BarePlant
from identlab.readers.easyident.card_list import load_cards
from identlab.readers.easyident.simulator.module import SimulatedEasyident
from identlab.readers.easyident.wiring import Easyident, EasyidentBus
from specs.easyident_cards import card_list
from specs.easyident_tables import MOST_MODULES, REPEAT_AFTER_MS, module_address
from specs.em4100 import card_number
from stack.easyident.link import EasyidentLink


class Card(Lasting):
    id: Annotated[str, from_text(card_number)]

    def begin(self, device: SimulatedEasyident) -> Cue:
        return partial(device.present, self.id, for_ms=self.duration)


class Door(Contact):
    ACTIONS = ("door open", "door close")


class Tamper(Contact):
    ACTIONS = ("tamper open", "tamper close")


def _module_address(value: object, info: ValidationInfo) -> int:
    source: Source = info.context  # type: ignore[assignment]
    if type(value) is int and (value in source.hex_addresses or 0 <= value <= 9):
        return module_address(value)
    if not isinstance(value, str):
        raise ValueError(
            "a plain number could be decimal or hex: "
            'write the address in quotes as on the label, as in address = "1234"'
        )
    if not (digits := re.fullmatch(r"(?:0x|\$|16#)?([0-9a-f]{1,4})", value.strip().lower())):
        raise ValueError(f'{shown(value)} is no address: give 4 hex digits, as in "12AB"')
    return module_address(int(digits[1], 16))


def _cards(value: object, info: ValidationInfo) -> object:
    if isinstance(value, str):
        return file_path(value, info)
    if not isinstance(value, list) or not all(isinstance(each, str) for each in value):
        raise ValueError('expected a file name, or numbers in quotes as in ["010055EEAD"]')
    return [card_number(each) for each in value]


class Rs485Table(BusTable):
    KEY = "rs485"
    MOST_MEMBERS = MOST_MODULES

    answer_time: Annotated[Duration, accepted_by(EasyidentLink)] = REPEAT_AFTER_MS

    def add_to(self, plant: BarePlant, port: str | None) -> EasyidentBus:
        with located("port"):
            return EasyidentBus(plant, name=self.name, port=port, answer_time_ms=self.answer_time)


class EasyidentTable(OnBus):
    BUS = Rs485Table
    SIMULATOR_KEYS = ("cards",)

    address: Annotated[int, BeforeValidator(_module_address)]
    cards: Annotated[Path | list[str], BeforeValidator(_cards)] = []
    tags: Tables[Card] = []
    door: Tables[Door] = []
    tamper: Tables[Tamper] = []

    @property
    def label(self) -> str:
        return f"{self.address:04X}"

    def join(self, plant: BarePlant, bus: EasyidentBus) -> Easyident:
        with located("cards"):
            given = self.cards
            cards = load_cards(given) if isinstance(given, Path) else card_list(given)
            return Easyident(plant, self.address, name=self.name, bus=bus, cards=cards)


TABLES = {"easyident": EasyidentTable}
