"""The bench: plants of simulated or real readers, and the `identlab` command."""

from typing import TYPE_CHECKING

from identlab._importing import on_first_use

if TYPE_CHECKING:
    from identlab.catalogue.plant import Plant
    from identlab.plant.gsd_file import load_gsd
    from identlab.plant.snapshot import PlantTimeout
    from identlab.plant_file import load_plant
    from identlab.readers.easyident.card_list import load_cards, save_cards
    from profibus.gsd import GsdChoiceError, GsdError
    from profibus.mailbox_reader import ReaderBehaviour
    from specs.errors import IdentlabError, ParseError
    from specs.status import Failure
    from stack.errors import FileError, PortError
    from stack.faults import Fault
    from stack.p3964.parameters import P3964Parameters

__all__ = [
    "Failure",
    "Fault",
    "FileError",
    "GsdChoiceError",
    "GsdError",
    "IdentlabError",
    "P3964Parameters",
    "ParseError",
    "Plant",
    "PlantTimeout",
    "PortError",
    "ReaderBehaviour",
    "load_cards",
    "load_gsd",
    "load_plant",
    "save_cards",
]

# Imported on first use, so that `identlab --help` does not pay for the whole stack.
_HOMES = {
    "st": "identlab.st",
    "Fault": "stack.faults",
    "IdentlabError": "specs.errors",
    "Failure": "specs.status",
    "ParseError": "specs.errors",
    "FileError": "stack.errors",
    "PortError": "stack.errors",
    "GsdError": "profibus.gsd",
    "GsdChoiceError": "profibus.gsd",
    "P3964Parameters": "stack.p3964.parameters",
    "load_cards": "identlab.readers.easyident.card_list",
    "save_cards": "identlab.readers.easyident.card_list",
    "load_gsd": "identlab.plant.gsd_file",
    "load_plant": "identlab.plant_file",
    "Plant": "identlab.catalogue.plant",
    "PlantTimeout": "identlab.plant.snapshot",
    "ReaderBehaviour": "profibus.mailbox_reader",
}

if not TYPE_CHECKING:
    __getattr__ = on_first_use(__name__, _HOMES)
