"""What `identlab run` does with a Pebble when it is given no program."""

from collections.abc import Generator, Sequence

from fb_blocks import Status
from identlab.kit import BarePlant, Log, Part
from pebble_reader.blocks import PebbleReadTag
from pebble_reader.wiring import Pebble


def _read_tags(log: Log) -> Generator[None, None, None]:
    read, last = PebbleReadTag(log.reader.serial), ""
    while True:
        read(execute=not (read.done or read.error), timeout_ms=500)
        if read.done or read.status is Status.NO_TAG:
            log.works()
            if read.tag not in ("", last):
                log.read(tag=read.tag)
            last = read.tag
        elif read.error:
            log.fails(read.status, read.message)
        yield


def _program(plant: BarePlant, logs: Sequence[Log]) -> list[Part]:
    return [Part(_read_tags(log)) for log in logs]


PROGRAMS = {Pebble: _program}
