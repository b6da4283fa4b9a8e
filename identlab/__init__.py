"""The bench: plants of simulated or real readers, and the `identlab` command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from identlab.card_list import load_cards, save_cards
    from identlab.gsd_file import load_gsd
    from identlab.plant import Plant
    from identlab.plant_file import load_plant
    from identlab.snapshot import PlantTimeout
    from profibus.mailbox_reader import ReaderBehaviour
    from specs.errors import IdentlabError
    from stack.faults import Fault
    from stack.p3964.parameters import P3964Parameters

__all__ = [
    "Fault",
    "IdentlabError",
    "P3964Parameters",
    "Plant",
    "PlantTimeout",
    "ReaderBehaviour",
    "load_cards",
    "load_gsd",
    "load_plant",
    "save_cards",
]

# Imported on first use, so that `identlab --help` does not pay for the whole stack.
_HOMES = {
    "Fault": "stack.faults",
    "IdentlabError": "specs.errors",
    "P3964Parameters": "stack.p3964.parameters",
    "load_cards": "identlab.card_list",
    "save_cards": "identlab.card_list",
    "load_gsd": "identlab.gsd_file",
    "load_plant": "identlab.plant_file",
    "Plant": "identlab.plant",
    "PlantTimeout": "identlab.snapshot",
    "ReaderBehaviour": "profibus.mailbox_reader",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'identlab' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
