"""How `identlab run` reads carriers without a program."""

from collections.abc import Sequence

from fb_blocks import Cis3aRead
from fb_blocks.channel import Steps
from identlab.kit.program import Log, Part
from identlab.plant.bare import BarePlant
from identlab.readers.cis3a.wiring import Cis3a
from specs.cis3a import ID_SIZE
from specs.status import Status

_CARRIER_BYTES = 16


def _program(plant: BarePlant, logs: Sequence[Log]) -> list[Part]:
    return [Part(_read_carriers(log.reader, log)) for log in logs]


def _read_carriers(reader: Cis3a, log: Log) -> Steps[None]:
    read = Cis3aRead(reader.channel)

    def first(count: int) -> Steps[bytes]:
        read(execute=False)
        read(execute=True, count=count)
        while read.busy:
            yield
            read(execute=True)
        return read.data

    present = b""
    while True:
        start = yield from first(ID_SIZE)
        if read.done and start != present:
            present = start
            # Only a read beyond the id tells the two kinds of carrier apart.
            data = yield from first(_CARRIER_BYTES)
            if read.status is Status.WRONG_TAG_TYPE:
                log.read(tag=start.hex().upper())
            else:
                log.read(data=data if data.startswith(start) else start)
        elif read.done or read.status in (Status.NO_TAG, Status.READ_FAILED):
            present = start
            log.works()
        else:
            log.fails(read.status, read.message)
            yield


PROGRAMS = {Cis3a: _program}
