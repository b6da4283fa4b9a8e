"""The four devices: the probe, the checks and the simulator of each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from identlab.checks.device.checks import Check
from identlab.checks.device.probe import Probe
from identlab.plant.bench import Bench
from identlab.readers.cis3a import cases as cis3a
from identlab.readers.cis3a.simulator import SimulatedCis3a
from identlab.readers.easyident import cases as easyident
from identlab.readers.easyident.simulator.module import DEFAULT_ADDRESS, SimulatedEasyident
from identlab.readers.k1 import cases as k1
from identlab.readers.k1.simulator.pfb import SimulatedK1Pfb
from identlab.readers.k1.simulator.rs232 import SimulatedK1Serial
from profibus.responder import Responder
from profibus.timing import BusParameters
from specs.k1_tables import BAUD_RATES
from stack.machine import Machine

_TAG, _CARD = "001F37BD92", "010055EEAD"


class Kind(NamedTuple):
    probe: type[Probe]
    checks: Sequence[Check]
    simulate: Callable[[Bench, int, int], Machine]  # at an address and a baud rate, with a tag
    address: int = 0  # the default; 0 for a device that has none


def _k1(bench: Bench, address: int, baud: int) -> Machine:
    device = SimulatedK1Serial(bench, "k1", eeprom={"BD": BAUD_RATES.index(baud)})
    device.present(_TAG)
    return device.uart


def _k1_pfb(bench: Bench, address: int, baud: int) -> Machine:
    device = SimulatedK1Pfb(bench, "k1-pfb", address)
    device.present(_TAG)
    responder = Responder(BusParameters.standard(baud))
    responder.add(device.slave)
    return responder


def _easyident(bench: Bench, address: int, baud: int) -> Machine:
    device = SimulatedEasyident(bench, "easyident", address)
    device.present(_CARD)
    return device.port


def _cis3a(bench: Bench, address: int, baud: int) -> Machine:
    device = SimulatedCis3a(bench, "cis3a", baud=baud)
    device.present(bytes(range(116)))
    return device.machine


KINDS = {
    "k1": Kind(k1.SerialProbe, k1.SERIAL_CHECKS, _k1),
    "k1-pfb": Kind(k1.PfbProbe, k1.PFB_CHECKS, _k1_pfb, 8),
    "easyident": Kind(easyident.Module, easyident.CHECKS, _easyident, DEFAULT_ADDRESS),
    "cis3a": Kind(cis3a.Unit, cis3a.CHECKS, _cis3a),
}
