"""The Euchner CIS3A-Mini. An id names a clause of its manual."""

from identlab.checks.device.kinds import DeviceKind
from identlab.plant.bench import Bench
from identlab.readers.cis3a.cases import procedure, telegrams
from identlab.readers.cis3a.cases.probe import Unit
from identlab.readers.cis3a.simulator import SimulatedCis3a
from stack.machine import Machine


def _simulate(bench: Bench, address: int, baud: int) -> Machine:
    device = SimulatedCis3a(bench, "cis3a", baud=baud)
    device.present(bytes(range(116)))
    return device.machine


DEVICES = {"cis3a": DeviceKind(Unit, (*procedure.suite.checks, *telegrams.suite.checks), _simulate)}
