"""The test vectors. docs/vectors.md describes their format."""

from identlab.vectors.files import SUITES, load

__all__ = ["SUITES", "load"]
