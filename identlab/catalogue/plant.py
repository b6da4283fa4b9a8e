"""A PLC with its readers, simulated or real."""

from identlab.readers.cis3a.wiring import Cis3aWiring
from identlab.readers.dp_slave.wiring import DpSlaveWiring
from identlab.readers.easyident.wiring import EasyidentWiring
from identlab.readers.k1.wiring import K1PfbWiring
from identlab.readers.k1.wiring_rs232 import K1Wiring


class Plant(K1PfbWiring, DpSlaveWiring, K1Wiring, EasyidentWiring, Cis3aWiring):
    """Add readers. Then call your blocks, then `scan`, and again.

    Time is virtual unless `realtime` is set or a port is used. `seed` fixes every random choice.
    With a port or a `trace` file, close the plant or use it in a `with` statement.
    """
