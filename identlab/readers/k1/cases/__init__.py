"""The ARE K1. `k1/` ids name clauses of the command manual V1.5, `pfb/` of the PROFIBUS manual."""

from identlab.checks.device.kinds import Addressing, DeviceKind, Permission
from identlab.plant.bench import Bench
from identlab.readers.k1.cases import commands, dp, handshake, reading, rs232
from identlab.readers.k1.cases.pfb import PfbProbe
from identlab.readers.k1.cases.rs232 import SerialProbe
from identlab.readers.k1.simulator.pfb import SimulatedK1Pfb
from identlab.readers.k1.simulator.rs232 import SimulatedK1Serial
from identlab.readers.k1.wiring import DEFAULT_ADDRESS
from profibus.responder import Responder
from profibus.timing import BusParameters
from specs.k1_tables import BAUD_RATES
from stack.machine import Machine

_TAG = "001F37BD92"
_ON_BOTH = (*commands.suite.checks, *reading.suite.checks)
_VSAVE = Permission("vsave", "K1: let VSAVE store the parameters that it has now.")


def _k1(bench: Bench, address: int, baud: int) -> Machine:
    device = SimulatedK1Serial(bench, "k1", eeprom={"BD": BAUD_RATES.index(baud)})
    device.present(_TAG)
    return device.machine


def _k1_pfb(bench: Bench, address: int, baud: int) -> Machine:
    device = SimulatedK1Pfb(bench, "k1-pfb", address)
    device.present(_TAG)
    responder = Responder(BusParameters.standard(baud))
    responder.add(device.slave)
    return responder


DEVICES = {
    "k1": DeviceKind(SerialProbe, (*_ON_BOTH, *rs232.suite.checks), _k1, permissions=[_VSAVE]),
    "k1-pfb": DeviceKind(
        PfbProbe,
        (*dp.suite.checks, *handshake.suite.checks, *_ON_BOTH),
        _k1_pfb,
        Addressing(DEFAULT_ADDRESS),
        [_VSAVE],
    ),
}
