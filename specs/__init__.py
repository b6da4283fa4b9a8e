"""What the bytes are: schemas and tables, with no state, time or I/O. See docs/frames.md.

The eight public modules share their words. A *request* goes from the PLC to the device, and a
*response* comes back. `decode...` takes bytes and gives a value, or raises ParseError. `encode...`
takes a value and gives bytes, or raises ValueError. A schema has a name in capitals.
"""

from specs.errors import IdentlabError, ParseError

__all__ = ["IdentlabError", "ParseError"]
