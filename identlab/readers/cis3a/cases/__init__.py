"""The Euchner CIS3A-Mini. An id names a clause of its manual."""

from identlab.readers.cis3a.cases import procedure, telegrams
from identlab.readers.cis3a.cases.probe import Unit

CHECKS = (*procedure.suite.checks, *telegrams.suite.checks)

__all__ = ["CHECKS", "Unit"]
