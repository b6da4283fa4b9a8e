"""A simulated device on a virtual line, and a run of `check device` against it."""

from copy import deepcopy

from identlab import catalogue
from identlab.checks.device.checks import select
from identlab.checks.device.probe import Target
from identlab.checks.device.run import Run
from identlab.plant.bench import Bench
from identlab.readers.cis3a.simulator import SimulatedCis3a
from identlab.readers.easyident.simulator.module import SimulatedEasyident
from identlab.readers.k1.simulator.pfb import SimulatedK1Pfb
from identlab.readers.k1.simulator.rs232 import SimulatedK1Serial
from profibus.responder import Responder
from profibus.timing import BusParameters
from tests.support import TAG

KINDS = catalogue.device_checks()
CARD = "010055EEAD"
MEMORY = bytes(range(116))
EVERYTHING = {"allow_writes": True, "vsave": True, "timers": (10, 30, 3)}


class Rig:
    """`build` goes to the simulator, and `target` to the probe."""

    def __init__(self, name, *, tag=True, build=None, **target):
        self.name, self.kind, self.bench = name, KINDS[name], Bench()
        permissions = {key: target.pop(key) for key in ("vsave", "timers") if key in target}
        target = Target(address=self.kind.address, permissions=permissions, **target)
        self.probe = self.kind.probe(self.bench, target)
        self.line, build = self.probe.line, build or {}
        if name == "k1":
            self.device = SimulatedK1Serial(self.bench, name, **build)
            self.machine = self.device.machine
        elif name == "k1-pfb":
            self.device = SimulatedK1Pfb(self.bench, name, 8, **build)
            self.machine = Responder(BusParameters.standard(19200))
            self.machine.add(self.device.slave)
        elif name == "easyident":
            self.device = SimulatedEasyident(self.bench, name, **build)
            self.machine = self.device.machine
        else:
            self.device = SimulatedCis3a(self.bench, name, **build)
            self.machine = self.device.machine
        self.line.attach(name, self.machine)
        if tag:
            usual = {"easyident": CARD, "cis3a": MEMORY}.get(name, TAG)
            self.device.present(usual if tag is True else tag)

    def start(self, *beginnings, **options):
        self.run = Run(self.name, self.probe, **options)
        return self.run.cases(select(self.kind.checks, beginnings))

    def check(self, *beginnings, **options):
        return {case.id: case for case in self.start(*beginnings, **options)}

    def state(self):
        """All of the simulator that outlasts a run."""
        device = self.device
        if self.name == "easyident":
            outputs = {**vars(device._outputs), "green": False}  # which shows offline operation
            held = (device.address, device.status_address, vars(device.eeprom), outputs)
        elif self.name == "cis3a":
            held = device.carrier and device.carrier.memory
        else:
            held = (device.parameters, device.eeprom, self.machine.settings)
        return deepcopy(held)

    def watch(self, look):
        """The set of all that `look` gives, at every transmission from now on."""
        seen = {look()}
        self.bench.trace.listeners.append(lambda _: seen.add(look()))
        return seen


def having(verdict, cases):
    return [id for id, case in cases.items() if case.verdict == verdict]
