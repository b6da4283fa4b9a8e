"""Explains captured bytes. docs/decode.md has the rules by which each protocol is read."""
