"""The easyident: two doors on one pair of wires."""

from fb_blocks import EasyidentEventKind, EasyidentOpenDoor, EasyidentPoll
from identlab.kit.stage import Scene, Stage, succeeded
from identlab.plant.bare import BarePlant
from identlab.readers.easyident.wiring import Easyident


def play(stage: Stage, plant: BarePlant) -> None:
    front = Easyident(plant, 0x1234, name="front door")
    store = Easyident(plant, 0x5678, name="store room")
    names = {door.address: door.name for door in (front, store)}
    stage.heading("easyident FS-0018 on RS-485: EasyidentPoll watches two doors, and one is opened")
    start = plant.now_ms
    front.device.present("010055EEAD", at_ms=start + 500, for_ms=400)
    plant.at(start + 1100, lambda: front.device.act("door open"))
    plant.at(start + 1500, lambda: store.device.act("tamper open"))
    plant.at(start + 1501, lambda: store.device.act("tamper close"))
    plant.at(start + 2200, lambda: front.device.act("door close"))

    poll, opener = EasyidentPoll(front.bus.channel), EasyidentOpenDoor(front.channel)
    relay = False
    while plant.now_ms < start + 2600:
        poll(enable=True)
        for address, kind, tag in poll.events:
            stage.event(plant, f"{names[address]}: {kind} {tag}".rstrip())
        opener(any(event.kind is EasyidentEventKind.CARD for event in poll.events), for_ms=1000)
        if front.device.relay != relay:
            relay = front.device.relay
            stage.event(plant, f"{front.name}: relay {'on' if relay else 'off'}")
        succeeded(poll)
        succeeded(opener)
        plant.scan()
    poll(enable=False)


SCENES = {"easyident": Scene(play)}
