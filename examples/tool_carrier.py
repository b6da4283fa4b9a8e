"""A tool carrier: each time a tool is at the head, count one use on its data carrier.

    python examples/tool_carrier.py         a simulated CIS3A-Mini, with two tools
    python examples/tool_carrier.py COM3    a real one; this WRITES to every carrier that comes

A carrier starts with the tool's name (8 bytes), its limit of uses and its uses (4 bytes each).
"""

import struct
import sys

from fb_blocks import Cis3aRead, Cis3aWrite, Status
from identlab import IdentlabError, Plant

RECORD = struct.Struct(">8sII")
USES_AT = 12  # a block of its own, so no other byte is written


def main(port: str | None) -> None:
    with Plant(scan_ms=10) as plant:
        head = plant.add_cis3a(port=port)
        if head.simulated:
            head.device.present(RECORD.pack(b"DRILL-8", 2, 1), at_ms=200, for_ms=600, every_ms=2000)
            head.device.present(RECORD.pack(b"MILL-12", 500, 41), at_ms=1200, for_ms=600)

        read, write = Cis3aRead(head.channel), Cis3aWrite(head.channel)
        step, name, uses = "wait for a tool", "", 0
        while not head.simulated or plant.now_ms < 3000:
            reading = step != "count" and not (read.done or read.error)
            read(execute=reading, start=0, count=RECORD.size)
            write(execute=step == "count", start=USES_AT, data=uses.to_bytes(4), verify=True)

            if read.status is Status.NO_TAG:
                step = "wait for a tool"
            elif read.error and read.status is not Status.READ_FAILED:  # which a moving tool gives
                print(f"cannot read: {read.message}")
            elif step == "wait for a tool" and read.done:
                raw_name, limit, uses = RECORD.unpack(read.data)
                name = repr(raw_name.rstrip(b"\0").decode("latin-1"))
                if uses < limit:
                    step, uses = "count", uses + 1
                else:
                    print(f"{name} is worn out after {uses} uses")
                    step = "wait until it has left"
            elif write.done or write.error:
                print(f"{name}: use {uses}" if write.done else f"{name}: {write.message}")
                step = "wait until it has left"
            plant.scan()


if __name__ == "__main__":
    try:
        main(sys.argv[1] if len(sys.argv) > 1 else None)
    except IdentlabError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass
