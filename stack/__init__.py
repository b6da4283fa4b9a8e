"""How bytes move on a serial line: time, lines, faults, traces, ports and link machines."""

from stack.errors import PortError
from stack.faults import Fault

__all__ = ["Fault", "PortError"]
