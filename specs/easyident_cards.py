"""What a list of cards has to be like to fit into an easyident module."""

from collections.abc import Iterable

from specs.easyident_tables import CARD_SLOTS
from specs.em4100 import NULL_NUMBER, Card, card_number


def switch(name: str, value: object) -> bool:
    """Raises ValueError for text, because to Python even "off" is true."""
    if value not in (True, False):
        raise ValueError(f"{name} is True or False, not {value!r}")
    return bool(value)


def storable(card: Card | str) -> Card:
    """A card, or the number of one that switches the relay, in full. Raises ValueError."""
    if not isinstance(card, Card | str):
        raise ValueError(f"a card is a Card or its number as text, not {card!r}")
    number, relay, red = Card(card) if isinstance(card, str) else card
    number = card_number(str(number))
    if number == NULL_NUMBER:
        raise ValueError(f"{NULL_NUMBER} marks a deleted slot and is no card: leave it out")
    return Card(number, switch("relay", relay), switch("red", red))


def card_list(cards: Iterable[Card | str]) -> tuple[Card, ...]:
    """`cards` in their order, each once. Raises ValueError."""
    if isinstance(cards, str | Card):
        raise ValueError(f"cards is a list, not the single card {cards!r}")
    found: dict[str, Card] = {}
    for card in map(storable, cards):
        if found.setdefault(card.number, card) != card:
            raise ValueError(f"card {card.number} is listed twice with different outputs")
        if len(found) > len(CARD_SLOTS):
            raise ValueError(f"a module holds at most {len(CARD_SLOTS)} cards: shorten the list")
    return tuple(found.values())
