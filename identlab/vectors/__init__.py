"""The test vectors. docs/vectors.md describes their format."""

from identlab._importing import naming_namesakes

with naming_namesakes():
    from identlab.vectors.files import load
    from specs.vectors import SUITES

__all__ = ["SUITES", "load"]
