"""The test vectors. docs/vectors.md describes their format."""

from identlab.vectors.files import load
from specs.vectors import SUITES

__all__ = ["SUITES", "load"]
