"""Independent implementations to test against."""

from types import SimpleNamespace

from pyprofibus.dp import DpCfgDataElement
from pyprofibus.dp_master import DPM1, DpSlaveDesc
from pyprofibus.phy_serial import CpPhySerial


def pyprofibus_master(port, addresses):
    """Its master and its slave descriptors, for slaves of ident 1234 and module BF."""
    master, slaves = DPM1(phy=CpPhySerial(port=port), masterAddr=2), []
    gsd = SimpleNamespace(getIdentNumber=lambda: 0x1234)
    for index, address in enumerate(addresses):
        options = {"name": "", "index": index, "diagPeriod": 0, "inputSize": 16, "outputSize": 16}
        slave = DpSlaveDesc(SimpleNamespace(gsd=gsd, addr=address, **options))
        slave.setCfgDataElements([DpCfgDataElement(0xBF)])
        slave.setSyncMode(True)
        slave.setFreezeMode(True)
        slave.setGroupMask(1 << index)
        master.addSlave(slave)
        slaves.append(slave)
    master.initialize()
    return master, slaves
