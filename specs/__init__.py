"""What the bytes are: schemas and tables, with no state, time or I/O."""

from specs.errors import IdentlabError, ParseError

__all__ = ["IdentlabError", "ParseError"]
