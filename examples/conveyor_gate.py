"""A conveyor gate: stop each pallet, read its tag, and divert it unless it is on the order.

The same program runs with the K1 on PROFIBUS and on RS-232:

    python examples/conveyor_gate.py [rs232]
"""

import sys

from fb_blocks import R_TRIG, TP, K1Channel, K1ReadTag
from identlab import Plant

ORDER = {"001F37BD92", "0000125ED1"}


class Gate:
    def __init__(self, plant: Plant, channel: K1Channel) -> None:
        self.stopper = False
        self.diverter = False
        self._arrived = R_TRIG()
        self._read = K1ReadTag(channel)
        self._divert = TP(plant)

    def __call__(self, light_barrier: bool) -> None:
        read = self._read
        read(execute=self._arrived(light_barrier))
        self.stopper = read.busy
        reject = read.error or (read.done and read.tag not in ORDER)
        self.diverter = self._divert(reject, pt_ms=800)
        if read.done or read.error:
            print(f"{read.tag or read.status}: {'diverted' if reject else 'passes'}")


def main(rs232: bool) -> None:
    plant = Plant(scan_ms=10)
    reader = plant.add_k1() if rs232 else plant.add_k1_pfb(address=8)
    gate = Gate(plant, reader.channel)

    # A pallet comes every 2 s. The third has lost its tag.
    for number, tag in enumerate(["001F37BD92", "0000000815", None, "0000125ED1"]):
        if tag:
            reader.device.present(tag, at_ms=2000 * number + 1000, for_ms=900)
    while plant.now_ms < 8000:
        gate(light_barrier=plant.now_ms % 2000 >= 1000)
        plant.scan()


if __name__ == "__main__":
    main(rs232=sys.argv[1:] == ["rs232"])
