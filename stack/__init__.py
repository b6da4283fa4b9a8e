"""How bytes move on a serial line: time, lines, faults, traces, ports and link machines."""

from stack.errors import PortError
from stack.faults import Fault
from stack.p3964_parameters import P3964Parameters

__all__ = ["Fault", "P3964Parameters", "PortError"]
