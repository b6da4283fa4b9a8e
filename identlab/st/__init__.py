"""Reads and runs Structured Text. docs/structured-text.md is its manual.

The stages, each in a folder of its own: `sources` (files), `syntax` (grammar), `meaning` (names
and types), `codegen`, and `runtime` with its `library`. `dialects.py` says how PLCs differ.
"""

from typing import TYPE_CHECKING

from identlab._importing import on_first_use

if TYPE_CHECKING:
    from identlab.st.errors import DialectWarning, RunFault, SourceError
    from identlab.st.project import load

__all__ = ["DialectWarning", "RunFault", "SourceError", "load"]

if not TYPE_CHECKING:  # so that commands can name the dialects without loading the compiler
    _HOMES = dict.fromkeys(__all__, "identlab.st.errors") | {"load": "identlab.st.project"}
    __getattr__ = on_first_use(__name__, _HOMES)
