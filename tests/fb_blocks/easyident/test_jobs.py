"""Polling, doors, commissioning and the card list, in virtual time."""

import pytest

import fb_blocks as e
from fb_blocks import Status
from identlab import Plant
from specs import easyident_tables as t
from specs import em4100
from specs.em4100 import Card
from specs.status import Failure
from tests.support import scan_for, scan_until, sent_by

CARD, OTHER = "010055EEAD", "0400C0FFEE"


def numbers(first, count):
    return [f"{first + n:010X}" for n in range(count)]


def held(door):
    return [card.number for card in door.device.cards]


@pytest.fixture
def plant():
    return Plant()


@pytest.fixture
def door(plant):
    return plant.add_easyident(name="door")


class Watcher:
    def __init__(self, plant, count=3):
        self.plant = plant
        self.doors = [plant.add_easyident(n, name=f"door {n}") for n in range(1, count + 1)]
        self.poll = e.EasyidentPoll(self.doors[0].bus.channel)

    def events(self, duration_ms, program=lambda: None, **inputs):
        events = []

        def scan():
            self.poll(enable=True, **inputs)
            events.extend(f"{a} {kind} {tag}".strip() for a, kind, tag in self.poll.events)
            program()

        scan_for(self.plant, duration_ms, scan)
        return events


@pytest.mark.parametrize("echo", ["none", "whole", "cut-short"])
def test_each_event_comes_once(plant, echo):
    watcher = Watcher(plant)
    watcher.doors[0].line.use_adapter(echo=echo, batch_ms=16)
    one, two, three = (door.device for door in watcher.doors)
    assert watcher.events(1000) == []
    two.present(CARD)
    assert watcher.events(2000) == [f"2 card {CARD}"]
    two.present(OTHER, for_ms=1000)
    assert watcher.events(2000) == [
        f"2 card-left {CARD}",
        f"2 card {OTHER}",
        f"2 card-left {OTHER}",
    ]
    three.tamper_open, three.tamper_open, one.door_open = True, False, True
    assert sorted(watcher.events(1000)) == ["1 door-opened", "3 tamper-closed", "3 tamper-opened"]


def test_a_quiet_line_is_polled_by_global_status_request(plant):
    watcher = Watcher(plant)
    watcher.events(3000)
    commands = [frame[4] for frame in sent_by(plant.trace, "plc")]
    assert commands.count(0x33) > 5 * commands.count(0x80)


def test_a_lost_module_does_not_hide_those_behind_it(plant):
    watcher = Watcher(plant)
    watcher.events(500)
    watcher.doors[0].device.power_off()
    assert watcher.events(3000) == ["1 module-lost"]
    assert (watcher.poll.missing, watcher.doors[2].device.status_address) == ((1,), 1)
    watcher.doors[2].device.present(CARD)
    assert watcher.events(1000) == [f"3 card {CARD}"]
    watcher.doors[0].device.power_on()
    assert watcher.events(6000) == ["1 module-back"]
    assert sorted(door.device.status_address for door in watcher.doors) == [1, 2, 3]


def test_a_restarted_module_gets_its_status_address_again(plant):
    watcher = Watcher(plant)
    watcher.events(500)
    watcher.doors[1].device.power_cycle(off_ms=0)
    assert watcher.events(2000) == []
    assert sorted(door.device.status_address for door in watcher.doors) == [1, 2, 3]


def test_a_dead_line_is_an_error_and_nothing_is_told_twice_after_it(plant):
    watcher = Watcher(plant, 1)
    watcher.doors[0].device.present(CARD)
    watcher.events(500)
    watcher.doors[0].line.cut()
    assert watcher.events(3000) == ["1 module-lost"]
    assert watcher.poll.status is Status.NO_ANSWER
    watcher.doors[0].line.mend()
    watcher.poll(enable=False)
    assert watcher.events(2000) == ["1 module-back"]


def test_another_block_does_not_take_the_edge_from_the_poll(plant):
    watcher = Watcher(plant, 2)
    watcher.events(500, addresses=[1])
    for door in watcher.doors:
        door.device.tamper_open, door.device.tamper_open = True, False
    reads = [e.EasyidentReadCard(door.channel) for door in watcher.doors]
    events = watcher.events(1000, lambda: [read(True) for read in reads], addresses=[1])
    assert events == ["1 tamper-opened", "1 tamper-closed"]
    assert watcher.events(1000) == ["2 tamper-opened", "2 tamper-closed"]
    watcher.events(1000, addresses=[])
    assert watcher.poll.status is Status.BAD_INPUT


@pytest.mark.parametrize("seed", range(3))
def test_events_come_once_on_a_bad_line(seed):
    watcher = Watcher(Plant(seed=seed), 2)
    device = watcher.doors[1].device
    for fault in ("lose", "damage", "noise", "lose-byte"):
        watcher.doors[0].line.inject(fault, rate=0.02)
    for _ in range(4):
        device.tamper_open, device.tamper_open = True, False
        device.present(CARD, for_ms=3000)
        expected = ["2 tamper-opened", "2 tamper-closed", f"2 card {CARD}", f"2 card-left {CARD}"]
        assert watcher.events(6000) == expected


def test_a_door_opens_for_its_time_and_leaves_the_line_free(plant, door):
    opener, on_ms = e.EasyidentOpenDoor(door.channel), []
    red = e.EasyidentSetOutputs(door.channel)

    def program():
        opener(True, for_ms=8000)
        red(opener.is_open, red=True)
        on_ms.append(10 * (door.device.relay and door.device.green))

    scan_until(plant, lambda: opener.done, program)
    assert 8000 <= sum(on_ms) <= 8100
    assert (door.device.relay, door.device.green, door.device.red) == (False, False, True)


@pytest.mark.parametrize(("cut_ms", "status"), [(3000, Status.ABORTED), (None, Status.NO_ANSWER)])
def test_an_abort_switches_off_or_says_that_it_could_not(plant, door, cut_ms, status):
    opener = e.EasyidentOpenDoor(door.channel)
    scan_until(plant, lambda: opener.is_open, lambda: opener(True))
    door.line.cut(cut_ms)
    scan_until(plant, lambda: not opener.busy, lambda: opener(True, abort=True))
    assert opener.status is status
    assert door.device.relay == opener.is_open == ("may still be on" in opener.message)


def test_a_relay_whose_switching_was_not_acknowledged_is_switched_off(plant, door):
    door.line.inject("lose", sender="door", skip=1, count=5)
    assert plant.run_job(e.EasyidentOpenDoor(door.channel)).status is Status.NO_ANSWER
    assert not door.device.relay


def test_commissioning_by_card(plant):
    doors = [plant.add_easyident(address) for address in (0xA, 0xB, 0xC)]
    doors[2].device.present(CARD, at_ms=2000, for_ms=2000)
    doors[0].device.present(CARD, at_ms=5000, for_ms=2000)
    green = []
    plant.at(4500, lambda: green.extend(door.device.green for door in doors))
    block = plant.run_job(e.EasyidentCommission(doors[0].bus.channel), addresses=[0xB], count=3)
    assert (block.done, block.found, green) == (True, (0xB, 0xC, 0xA), [False, False, True])
    assert [door.device.status_address for door in doors] == [3, 1, 2]
    assert not any(door.device.green for door in doors)
    assert plant.run_job(block, count=2, timeout_ms=4000).status is Status.TIMEOUT
    assert plant.run_job(e.EasyidentIdentify(doors[0].channel)).status is Status.NO_TAG
    assert "3 of 4" in plant.run_job(e.EasyidentGlobalStatus(doors[0].channel), count=4).message
    assert plant.run_job(e.EasyidentResetAll(doors[0].channel)).done
    assert [door.device.status_address for door in doors] == [0, 0, 0]


def test_several_modules_are_not_all_given_one_address(plant):
    doors = [plant.add_easyident(address) for address in (1, 2)]
    for door in doors:
        door.device.present(CARD)
    for block, inputs in (
        (e.EasyidentProgramAddress, {"address": 7}),
        (e.EasyidentIdentify, {}),
        (e.EasyidentCommission, {"count": 2}),
    ):
        assert plant.run_job(block(doors[0].channel), **inputs).status is Status.ADDRESS_CONFLICT
    assert [door.device.address for door in doors] == [1, 2]


@pytest.mark.parametrize(("old_size", "new_size"), [(2, 4), (4, 2)])
@pytest.mark.parametrize("cut_after", range(0, 11))
def test_a_download_that_is_cut_off(plant, old_size, new_size, cut_after):
    old, new = numbers(0x100, old_size), numbers(0x200, new_size)
    door = plant.add_easyident(cards=old)
    door.device.eeprom.slots[old_size + 1 : old_size + 4] = [
        em4100.encode(Card(OTHER))
    ] * 3  # forgotten
    door.line.inject(
        "power-cycle", sender="plc", skip=cut_after, station=door.device, duration_ms=1500
    )
    download = e.EasyidentDownloadCards(door.channel)

    def program():
        download(True, cards=new)
        assert set(held(door)) <= {*old, *new}

    scan_until(plant, lambda: not download.busy, program)
    assert download.status is Status.NO_ANSWER
    download(False)
    scan_until(plant, lambda: not download.busy, program)
    assert (download.done, held(door), download.progress) == (True, new, download.total)
    assert not {em4100.encode(Card(number)) for number in old} & set(door.device.eeprom.slots)


def test_a_full_module():
    plant = Plant(scan_ms=40)
    cards = numbers(1, 1142)
    door = plant.add_easyident(cards=cards[:-1])
    assert plant.run_job(e.EasyidentDownloadCards(door.channel), cards=cards).written == 1
    assert held(door) == cards
    assert set(door.device.eeprom.slots[1142:1168]) == {t.END_MARK}


def test_wipe_erases_what_lies_behind_the_end_mark():
    plant = Plant(scan_ms=50)
    door = plant.add_easyident(cards=[CARD])
    door.device.eeprom.slots[900] = em4100.encode(Card(OTHER))
    assert plant.run_job(e.EasyidentDownloadCards(door.channel), cards=[], wipe=True).written == 2
    assert set(door.device.eeprom.slots[:1142]) == {t.END_MARK}


def test_doors_open_during_a_download(plant, door):
    download, opener = e.EasyidentDownloadCards(door.channel), e.EasyidentOpenDoor(door.channel)
    scan_until(
        plant,
        lambda: opener.done,
        lambda: (download(True, cards=numbers(1, 30)), opener(True, for_ms=100)),
    )
    assert download.busy


def test_a_worn_eeprom(plant, door):
    door.device.act("eeprom fault")
    download = plant.run_job(e.EasyidentDownloadCards(door.channel), cards=[CARD])
    assert download.status is Status.VERIFY_FAILED


def test_deleted_and_damaged_slots_and_differences(plant):
    door = plant.add_easyident(cards=[*numbers(1, 3), CARD])
    write = e.EasyidentWriteSlot(door.channel)
    for slot, record in ((0, bytes(7)), (1, b"\x80" + bytes(6)), (4, OTHER)):
        assert plant.run_job(write, slot=slot, record=record).done
    assert plant.run_job(e.EasyidentReadSlot(door.channel), slot=0).card is None
    wanted = ["0000000003", Card(CARD, red=True)]
    verify = plant.run_job(e.EasyidentVerifyCards(door.channel), cards=wanted)
    assert (verify.status, verify.damaged_slots) == (Status.VERIFY_FAILED, (1,))
    assert (verify.missing, verify.extra) == ((wanted[1],), (Card(CARD), Card(OTHER)))


@pytest.mark.parametrize("count", [0, 3, 26, 30])
def test_the_log_comes_oldest_first(plant, count):
    cards = numbers(1, count)
    door = plant.add_easyident(cards=cards)
    plant.run_job(e.EasyidentConfigure(door.channel), bistable=True)
    door.device.power_cycle(off_ms=0)
    for card in cards:
        door.device.present(card)
    log = plant.run_job(e.EasyidentReadLog(door.channel))
    assert (log.done, [card.number for card in log.cards]) == (True, cards[-26:])
    door.device.eeprom.slots[1168] = bytes([0, 0, 0, 0, 0, 26, 0])
    assert plant.run_job(log).status is Status.BAD_ANSWER


@pytest.mark.parametrize(
    ("block", "inputs"),
    [
        (e.EasyidentDownloadCards, {}),
        (e.EasyidentDownloadCards, {"cards": CARD}),
        (e.EasyidentDownloadCards, {"cards": [CARD, 5]}),
        (e.EasyidentDownloadCards, {"cards": [CARD, "0000000000"]}),
        (e.EasyidentDownloadCards, {"cards": [CARD, Card(CARD, relay=False)]}),
        (e.EasyidentDownloadCards, {"cards": numbers(1, 1143)}),
        (e.EasyidentWriteSlot, {"slot": 1169, "record": CARD}),
        (e.EasyidentWriteSlot, {"slot": 0}),
        (e.EasyidentSetTimers, {"tz": 11, "pz": 1, "rz": 1}),
        (e.EasyidentSetStatusAddress, {}),
        (e.EasyidentRepeatAnswer, {"count": 9}),
        (e.EasyidentProgramAddress, {"address": 0}),
        (e.EasyidentOpenDoor, {"for_ms": 0}),
        (e.EasyidentCommission, {}),
    ],
)
def test_bad_inputs_send_nothing(plant, door, block, inputs):
    assert plant.run_job(block(door.channel), **inputs).status is Status.BAD_INPUT
    assert sent_by(plant.trace, "plc") == []


def test_a_failed_port_and_its_return(plant, door):
    link, poll = door.bus.channel._link, e.EasyidentPoll(door.channel)
    scan_for(plant, 500, lambda: poll(True))
    link.line_lost(Failure(Status.PORT_FAILED, "unplugged"))
    scan_for(plant, 50, lambda: poll(True))
    version = plant.run_job(e.EasyidentVersion(door.channel))
    assert poll.status is version.status is Status.PORT_FAILED
    link.line_restored()
    assert plant.run_job(version).done


def test_wiring_mistakes(plant, door):
    with pytest.raises(ValueError, match="one easyident module"):
        e.EasyidentVersion(door.bus.channel)
    with pytest.raises(ValueError, match="not both"):
        plant.add_easyident(bus=door.bus, port="COM3")
    assert plant.add_easyident(bus=plant.add_easyident_bus()).line is not door.line
