"""A door controller: listed cards open their door, and a door that opens without one is an alarm.

python examples/door_controller.py                  a simulated morning
python examples/door_controller.py COM3 cards.csv   real modules, whose relays it switches
"""

import sys

from fb_blocks import TOF, EasyidentOpenDoor, EasyidentPoll
from identlab import IdentlabError, Plant, load_cards

DOORS = {0x1234: "front door", 0x5678: "store room"}  # the addresses on the modules' labels
OPEN_MS = 3000


def control(plant: Plant, port: str | None, allowed: set[str]) -> None:
    bus = plant.add_easyident_bus(port=port)
    doors = {address: plant.add_easyident(address, bus=bus) for address in DOORS}
    poll = EasyidentPoll(bus.channel)
    openers = {address: EasyidentOpenDoor(door.channel) for address, door in doors.items()}
    released = {address: TOF(plant) for address in doors}  # events come a moment late

    if bus.simulated:
        front, store = (door.device for door in doors.values())
        front.present("010055EEAD", at_ms=1000, for_ms=500)
        plant.at(2000, lambda: front.act("door open"))
        plant.at(5000, lambda: front.act("door close"))
        store.present("0400C0FFEE", at_ms=6000, for_ms=500)
        plant.at(8000, lambda: store.act("door open"))

    def say(address: int, text: str) -> None:
        print(f"{plant.now_ms / 1000:7.1f} s  {DOORS[address]}: {text}", flush=True)

    try:
        while port or plant.now_ms < 10_000:
            poll(enable=not poll.error)  # after an error, start afresh
            admitted = set()
            for address, kind, tag in poll.events:
                if kind == "card":
                    say(address, f"{tag} {'admitted' if tag in allowed else 'refused'}")
                    admitted |= {address} if tag in allowed else set()
                elif kind == "door-opened" and not released[address].q:
                    say(address, "ALARM, forced open")
                elif kind in ("tamper-opened", "module-lost"):
                    say(address, f"ALARM, {kind}")
            for address, opener in openers.items():
                opener(execute=address in admitted, for_ms=OPEN_MS)
                released[address](opener.busy, pt_ms=1000)
                if opener.error:
                    say(address, f"ALARM, {opener.message}")
            plant.scan()
    except KeyboardInterrupt:  # leave no door unlocked
        poll(enable=False)
        while any(opener.busy for opener in openers.values()):
            for opener in openers.values():
                opener(execute=False, abort=True)
            plant.scan()


if __name__ == "__main__":
    try:
        with Plant(scan_ms=10) as plant:
            match sys.argv[1:]:
                case []:
                    control(plant, None, {"010055EEAD"})
                case [port, file]:
                    control(plant, port, {card.number for card in load_cards(file) if card.relay})
                case _:
                    sys.exit(__doc__)
    except IdentlabError as error:
        sys.exit(str(error))
