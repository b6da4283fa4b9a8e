"""The Euchner CIS3A-Mini. An id names a clause of its manual."""

from identlab.checks.device.cis3a import procedure, telegrams
from identlab.checks.device.cis3a.probe import Unit

CHECKS = (*procedure.suite.checks, *telegrams.suite.checks)

__all__ = ["CHECKS", "Unit"]
