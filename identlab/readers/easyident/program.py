"""How `identlab run` reads door modules without a program."""

from collections.abc import Sequence

from fb_blocks import EasyidentEventKind, EasyidentPoll
from fb_blocks.channel import Steps
from identlab.kit.program import Log, Part
from identlab.plant.bare import BarePlant
from identlab.readers.easyident.wiring import Easyident, EasyidentBus
from specs.status import Status


def _program(plant: BarePlant, logs: Sequence[Log]) -> list[Part]:
    lines: dict[EasyidentBus, dict[int, Log]] = {}
    for log in logs:
        lines.setdefault(log.reader.bus, {})[log.reader.address] = log
    return [Part(_read_cards(bus, modules)) for bus, modules in lines.items()]


def _read_cards(bus: EasyidentBus, logs: dict[int, Log]) -> Steps[None]:
    poll = EasyidentPoll(bus.channel)
    while True:
        poll(enable=not poll.error)
        for address, kind, tag in poll.events:
            if kind is EasyidentEventKind.CARD:
                logs[address].read(tag=tag)
        missing = poll.missing
        for address, log in logs.items():
            if poll.error:
                log.fails(poll.status, poll.message)
            elif address in missing:
                text = f"module {address:04X} does not answer: check its address, power and cable"
                log.fails(Status.NO_ANSWER, text)
            elif poll.active:
                log.works()
        yield


PROGRAMS = {Easyident: _program}
