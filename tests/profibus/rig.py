from profibus.master import DpMaster
from profibus.responder import Responder
from profibus.slave import DpSlave
from profibus.station import SlaveSetup
from profibus.timing import BusParameters
from stack.clock import Clock
from stack.line import Line
from stack.trace import Trace
from stack.units import MS


class Inverter:
    """Its inputs are its last outputs, inverted."""

    def __init__(self, size=16):
        self.outputs = bytes(size)
        self.writes = 0

    def read_inputs(self):
        return bytes(byte ^ 0xFF for byte in self.outputs)

    def write_outputs(self, outputs):
        self.outputs = outputs
        self.writes += 1


class Bus:
    """Our master and slaves on a virtual line."""

    def __init__(self, baud=1_500_000, master_address=2, parameters=None, whole_frames=True):
        parameters = parameters or BusParameters.standard(baud)
        self.clock, self.trace = Clock(), Trace()
        self.master, self.slaves = DpMaster(parameters, master_address), Responder(parameters)
        self.line = Line(self.clock, self.trace, "bus", shared=True, whole_frames=whole_frames)
        self.line.attach("master", self.master)
        self.line.attach("slaves", self.slaves)

    def add_slave(self, address=8, application=None, config=b"\xbf"):
        slave = DpSlave(address, application or Inverter(), ident=0x1234, config=config)
        self.slaves.add(slave)
        return slave

    def add_station(self, address=8, **setup):
        setup = {"ident": 0x1234, "config": b"\xbf", "watchdog_ms": 300, **setup}
        return self.master.add_station(SlaveSetup(address, **setup))

    def run(self, ms):
        self.clock.run_until(self.clock.now + round(ms * MS))
