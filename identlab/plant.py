"""A PLC with its readers, simulated or real."""

from identlab.wiring.cis3a import Cis3aWiring
from identlab.wiring.dp_slave import DpSlaveWiring
from identlab.wiring.easyident import EasyidentWiring
from identlab.wiring.k1 import K1Wiring
from identlab.wiring.k1_pfb import K1PfbWiring


class Plant(K1PfbWiring, DpSlaveWiring, K1Wiring, EasyidentWiring, Cis3aWiring):
    """Add readers. Then call your blocks, then `scan`, and again.

    Time is virtual unless `realtime` is set or a port is used. `seed` fixes every random choice.
    With a port or a `trace` file, close the plant or use it in a `with` statement.
    """
