"""The ARE K1. `k1/` ids name clauses of the command manual V1.5, `pfb/` of the PROFIBUS manual."""

from identlab.readers.k1.cases import commands, dp, handshake, reading, rs232
from identlab.readers.k1.cases.pfb import PfbProbe
from identlab.readers.k1.cases.rs232 import SerialProbe

_ON_BOTH = (*commands.suite.checks, *reading.suite.checks)
SERIAL_CHECKS = (*_ON_BOTH, *rs232.suite.checks)
PFB_CHECKS = (*dp.suite.checks, *handshake.suite.checks, *_ON_BOTH)

__all__ = ["PFB_CHECKS", "SERIAL_CHECKS", "PfbProbe", "SerialProbe"]
