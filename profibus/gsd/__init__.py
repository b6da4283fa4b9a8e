"""GSD files: what a vendor says of a PROFIBUS device, and slaves configured from that."""

from profibus.gsd.configuring import ConfiguredSlave, configure, without_gsd
from profibus.gsd.errors import GsdChoiceError, GsdError
from profibus.gsd.model import Gsd
from profibus.gsd.parser import parse_gsd

__all__ = [
    "ConfiguredSlave",
    "Gsd",
    "GsdChoiceError",
    "GsdError",
    "configure",
    "parse_gsd",
    "without_gsd",
]
