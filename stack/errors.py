"""Errors of the world outside: ports and files."""

from specs.errors import IdentlabError


class PortError(IdentlabError):
    """A port cannot be opened."""


class FileError(IdentlabError):
    """A file cannot be read or written."""
