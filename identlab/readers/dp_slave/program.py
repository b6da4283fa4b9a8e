"""What `identlab run` tells of a slave without a program: its outages."""

from collections.abc import Sequence

from fb_blocks.channel import Steps
from identlab.kit.program import Log, Part
from identlab.plant.bare import BarePlant
from identlab.readers.dp_slave.wiring import GsdSlave


def _program(plant: BarePlant, logs: Sequence[Log]) -> list[Part]:
    return [Part(_watch_station(log.reader, log)) for log in logs]


def _watch_station(slave: GsdSlave, log: Log) -> Steps[None]:
    image = slave.image
    while True:
        if image.online:
            log.works()
        elif image.fault:
            log.fails(image.fault.status, image.fault.message)
        yield


PROGRAMS = {GsdSlave: _program}
