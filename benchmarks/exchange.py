"""Data exchanges per second of CPU time, with 16 bytes each way: ours, and pyprofibus's."""

import time
from itertools import count
from types import SimpleNamespace

from identlab.plant.bench import Bench
from profibus.master import DpMaster
from profibus.responder import Responder
from profibus.slave import DpSlave
from profibus.station import SlaveSetup, Station
from profibus.timing import BusParameters
from stack.units import MS

_IDENT, _CONFIG, _SIZE = 0x1234, b"\xbf", 16
_numbers = count(1)  # for all runs, so that no cache ever sees the same bytes twice


def _new_bytes() -> bytes:
    return next(_numbers).to_bytes(_SIZE)


class _Application:
    """Counts exchanges. If `changing`, both ends have new bytes for each."""

    def __init__(self, station: Station, changing: bool) -> None:
        self.exchanges = 0
        self._station = station
        self._changing = changing
        self._inputs = _new_bytes()

    def read_inputs(self) -> bytes:
        return self._inputs

    def write_outputs(self, outputs: bytes) -> None:
        self.exchanges += 1
        if self._changing:
            self._inputs, self._station.outputs = _new_bytes(), _new_bytes()


def ours(exchanges: int, *, slaves: int = 1, changing: bool = False) -> float:
    """Master and strict slaves on the timed virtual line, with token, GAP poll and trace."""
    bench, parameters = Bench(), BusParameters.standard(1_500_000)
    master, responder = DpMaster(parameters, address=0), Responder(parameters)
    line = bench.connect_host("profibus", "profibus", master, None)
    assert line is not None
    line.attach("slaves", responder)
    applications = []
    for address in range(1, slaves + 1):
        station = master.add_station(SlaveSetup(address, _IDENT, _CONFIG))
        applications.append(_Application(station, changing))
        responder.add(DpSlave(address, applications[-1], ident=_IDENT, config=_CONFIG))

    def run() -> int:
        bench.clock.run_until(bench.clock.now + 500 * MS)
        return sum(application.exchanges for application in applications)

    first = done = run()
    start = time.process_time()
    while done - first < exchanges:
        done = run()
    elapsed = time.process_time() - start
    assert all(station.online and not station.losses for station in master.stations)
    return (done - first) / elapsed


def pyprofibus(exchanges: int, *, changing: bool = False) -> float:
    """Its master against its dummy slave, which echoes: in one process, and not paced."""
    from pyprofibus.dp import DpCfgDataElement
    from pyprofibus.dp_master import DPM1, DpSlaveDesc
    from pyprofibus.phy_dummy import CpPhyDummySlave

    master = DPM1(phy=CpPhyDummySlave(echoDX=True, echoDXSize=_SIZE), masterAddr=2)
    gsd = SimpleNamespace(getIdentNumber=lambda: 0)
    sizes = {"inputSize": _SIZE, "outputSize": _SIZE}
    slave = DpSlaveDesc(SimpleNamespace(gsd=gsd, addr=8, name="", index=0, diagPeriod=0, **sizes))
    slave.setCfgDataElements([DpCfgDataElement(_CONFIG[0])])
    master.addSlave(slave)
    master.initialize()

    def run(wanted: int) -> None:
        outputs = bytearray(_new_bytes())
        while wanted:
            slave.setMasterOutData(outputs)
            master.run()
            if slave.getMasterInData() is not None:
                wanted -= 1
                if changing:
                    outputs = bytearray(_new_bytes())

    run(100)
    start = time.process_time()
    run(exchanges)
    return exchanges / (time.process_time() - start)
