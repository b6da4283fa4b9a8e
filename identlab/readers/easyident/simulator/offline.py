"""What an easyident module does on its own: its memory, and opening the door from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from specs import easyident_tables as tables
from specs import em4100
from specs.easyident_tables import CARD_SLOTS, CONFIGURATION, CONFIGURATION_SLOT, LOG_SLOTS
from specs.em4100 import Card, card_in
from stack.clock import Action
from stack.units import SECOND


class Eeprom:
    """All that outlives a loss of power, but for the address."""

    def __init__(self) -> None:
        self.timers = dict(tables.FACTORY_TIMERS)
        self.slots = [tables.END_MARK] * len(tables.SLOTS)
        sizes = {"last_slot": CARD_SLOTS[-1], "log_length": len(LOG_SLOTS)}
        self.slots[CONFIGURATION_SLOT] = CONFIGURATION.build(
            {**sizes, "log_pointer": 0, "switching": tables.MONOSTABLE}
        )

    @property
    def bistable(self) -> bool:
        switching: int = CONFIGURATION.parse(self.slots[CONFIGURATION_SLOT]).switching
        return switching == tables.BISTABLE

    def cards(self) -> list[Card]:
        """What the search for a card finds, deleted slots included."""
        found = []
        for record in self.slots[: len(CARD_SLOTS)]:
            if record[0] == tables.END_MARK[0]:
                break
            found.append(card_in(record))
        return list(filter(None, found))

    def log(self, record: bytes) -> None:
        fields = CONFIGURATION.parse(self.slots[CONFIGURATION_SLOT])
        self.slots[LOG_SLOTS[fields.log_pointer % len(LOG_SLOTS)]] = record
        fields.log_pointer = (fields.log_pointer + 1) % len(LOG_SLOTS)
        self.slots[CONFIGURATION_SLOT] = CONFIGURATION.build(fields)


@dataclass
class Outputs:
    offline_allowed: bool = True
    relay: bool = False
    green: bool = False
    red: bool = False


class OfflineOperation:
    """One spell of offline operation. It has the outputs until `end`."""

    def __init__(
        self, eeprom: Eeprom, outputs: Outputs, after: Callable[[int, Action], None]
    ) -> None:
        self.pausing = False  # PZ is running, and the green LED blinks
        self._eeprom = eeprom
        self._outputs = outputs
        self._after = after
        self._ended = False
        self._switching = False
        self._waiting: str | None = None  # a card in the field that has not been looked up
        outputs.relay, outputs.green, outputs.red = False, True, False

    def end(self) -> None:
        self._ended = True
        self._outputs.relay = self._outputs.green = self._outputs.red = False

    def see(self, number: str | None) -> None:
        """A card has entered the field, or None: it has left."""
        self._waiting = number
        if self._switching or number is None:
            return
        self._waiting = None
        card = next((card for card in self._eeprom.cards() if card.number == number), None)
        if card is None:
            return
        self._eeprom.log(em4100.encode(card))
        if self._eeprom.bistable:
            self._outputs.relay ^= card.relay
            self._outputs.red ^= card.red
        else:
            self._switching = self.pausing = True
            self._when_over("pz", partial(self._switch_on, card))

    def _switch_on(self, card: Card) -> None:
        self.pausing = False
        self._outputs.relay, self._outputs.red = card.relay, card.red
        self._when_over("rz", self._switch_off)

    def _switch_off(self) -> None:
        self._switching = self._outputs.relay = self._outputs.red = False
        self.see(self._waiting)

    def _when_over(self, timer: str, action: Action) -> None:
        self._after(self._eeprom.timers[timer] * SECOND, lambda: self._ended or action())
