"""The link on the lines that plants really have. Done must never come with wrong data."""

from random import Random

import pytest

import fb_blocks as e
from fb_blocks import Status
from identlab import Plant
from specs.easyident import Request
from specs.easyident_tables import GET_VERSION, READ_SLOT
from specs.em4100 import Card
from stack.easyident.link import SETTINGS
from stack.trace import Kind
from stack.units import MS
from tests.support import Probe, hx, scan_for, sent_by

CARDS = [f"{0x2A0E120000 + n:010X}" for n in range(4)]
ADAPTERS = [(echo, batch) for echo in ("none", "whole", "cut-short") for batch in (0, 16)]


def rig(seed=0, address=0x1234, scan_ms=5):
    plant = Plant(scan_ms, seed=seed)
    return plant, plant.add_easyident(address, name="door", cards=CARDS)


def commands(plant):
    return [frame[4] for frame in sent_by(plant.trace, "plc")]


def echo_always(door, size):
    """An adapter that gives back the first `size` bytes of every request."""
    link = door.bus.channel._link
    poll = link.poll

    def echoing(now):
        if data := poll(now):
            link.receive(data[:size], now)
        return data

    link.poll = echoing


def test_a_request_is_repeated_after_200_ms():
    plant, door = rig()
    door.line.inject("lose", sender="plc")
    assert plant.run_job(e.EasyidentVersion(door.channel)).done
    first, second = (r for r in plant.trace.of_kind(Kind.BYTES) if r.fields["sender"] == "plc")
    assert first.fields["data"] == second.fields["data"] == hx("2A 07 12 34 00 3F")
    assert 200 * MS <= second.time - first.time <= 215 * MS


@pytest.mark.parametrize(("echo", "batch_ms"), ADAPTERS)
@pytest.mark.parametrize("noise", [False, True])
def test_adapters_and_noise_before_every_answer(echo, batch_ms, noise):
    plant, door = rig(address=0x0101)
    door.line.use_adapter(echo=echo, batch_ms=batch_ms)
    if noise:
        door.line.inject("noise", sender="door", rate=1)
    door.device.present(CARDS[0])
    assert plant.run_job(e.EasyidentReadCard(door.channel)).tag == CARDS[0]
    assert plant.run_job(e.EasyidentDownloadCards(door.channel), cards=CARDS[:0:-1]).done
    assert door.device.cards == [Card(number) for number in CARDS[:0:-1]]


def test_repeat_answer_saves_the_edge_of_a_damaged_status():
    plant, door = rig()
    door.device.tamper_open = True
    plant.run_job(e.EasyidentVersion(door.channel))
    door.line.inject("damage", sender="door")
    status = e.EasyidentReadStatus(door.channel)
    assert plant.run_job(status).state.tamper_edge
    assert commands(plant) == [0x00, 0x80, 0x01, 0xAF, 0x80]
    assert not plant.run_job(status).state.tamper_edge


@pytest.mark.parametrize("fault", ["lose", "lose-byte", "noise", "delay", "repeat", "cut"])
@pytest.mark.parametrize("sender", ["plc", "door"])
@pytest.mark.parametrize("skip", range(3))
def test_an_edge_is_neither_lost_nor_doubled(fault, sender, skip):
    plant, door = rig()
    door.device.tamper_open = True
    door.line.inject(fault, sender=sender, skip=skip, duration_ms=350)
    status = e.EasyidentReadStatus(door.channel)
    states = [plant.run_job(status).state for _ in range(3)]
    assert [state[:2] for state in states] == [(True, True), (False, True), (False, True)]


def test_an_edge_that_another_job_has_read_is_kept():
    plant, door = rig()
    door.device.tamper_open = True
    plant.run_job(e.EasyidentReadCard(door.channel))
    assert plant.run_job(e.EasyidentReadStatus(door.channel)).state.tamper_edge


@pytest.mark.parametrize("count", [1, 3, 50])
@pytest.mark.parametrize("delay_ms", [190, 215, 300, 450, 700, 1080, 1300, 2500])
def test_a_late_answer_is_not_taken_for_the_next(delay_ms, count):
    plant, door = rig()
    door.line.inject("delay", sender="door", duration_ms=delay_ms, count=count)
    read = e.EasyidentReadSlot(door.channel)
    for slot, number in enumerate(CARDS):
        plant.run_job(read, slot=slot)
        assert read.card == Card(number) if read.done else read.error
    assert read.done or count > 1


def test_the_answer_to_an_aborted_job_is_not_taken_for_the_next():
    plant, door = rig()
    door.line.inject("delay", sender="door", duration_ms=100)
    read = e.EasyidentReadSlot(door.channel)
    scan_for(plant, 30, lambda: read(True, slot=0))
    read(True, abort=True)
    assert plant.run_job(read, slot=1).card == Card(CARDS[1])


@pytest.mark.parametrize("delay_ms", range(1050, 1500, 50))
def test_a_late_answer_is_not_taken_for_another_modules(delay_ms):
    plant, door = rig()
    door.line.inject("lose", sender="door", skip=1, count=4)
    door.line.inject("delay", sender="door", duration_ms=delay_ms)
    assert plant.run_job(e.EasyidentVersion(door.channel)).error
    assert plant.run_job(e.EasyidentVersion(door.bus.channel.module(0x9999))).error


def repeat_late(plant, door):
    """After one duplicate, the next request arrives twice, and each answer is 60 ms late."""
    door.line.inject("repeat", sender="door")
    assert plant.run_job(e.EasyidentVersion(door.channel)).done
    plant.run_for(3000)
    door.line.inject("repeat", sender="plc")
    door.line.inject("delay", sender="plc", duration_ms=1)
    door.line.inject("delay", sender="door", duration_ms=60, count=2)


def test_a_spare_record_is_not_taken_for_the_next_slots():
    plant, door = rig()
    repeat_late(plant, door)
    read = e.EasyidentReadSlot(door.channel)
    assert plant.run_job(read, slot=0).card == Card(CARDS[0])
    door.line.inject("lose", sender="plc")
    assert plant.run_job(read, slot=1).card == Card(CARDS[1])


def test_a_spare_status_is_not_taken_for_the_next():
    plant, door = rig()
    repeat_late(plant, door)
    status = e.EasyidentReadStatus(door.channel)
    assert not plant.run_job(status).state.door_open
    door.device.door_open = True
    door.line.inject("lose", sender="plc")
    assert plant.run_job(status).state.door_open


@pytest.mark.parametrize("block", [e.EasyidentVersion, e.EasyidentReset])
def test_a_spare_answer_does_not_speak_for_a_missing_module(block):
    plant, door = rig()
    repeat_late(plant, door)
    assert plant.run_job(block(door.channel)).done
    assert plant.run_job(block(door.bus.channel.module(0x9999))).error


def test_another_modules_answer_does_not_rule_out_a_spare():
    plant, door = rig()
    other = plant.add_easyident(0x5678, name="other")
    other.device.present(CARDS[3])
    door.line.inject("repeat", sender="plc")
    door.line.inject("delay", sender="plc", duration_ms=1)
    door.line.inject("delay", sender="door", duration_ms=100, count=2)
    assert plant.run_job(e.EasyidentReadSlot(door.channel), slot=0).done
    door.line.inject("lose", sender="plc", matching=lambda frame: frame[4] == 0x88)
    assert plant.run_job(e.EasyidentReadCard(other.channel)).tag == CARDS[3]


def test_answers_that_look_alike_need_no_fence():
    plant = Plant(1)
    doors = [plant.add_easyident(n, cards=[f"{n:010X}"]) for n in range(1, 25)]
    doors[0].device.present(CARDS[0])
    for door in doors * 2:
        assert plant.run_job(e.EasyidentReadSlot(door.channel), slot=9).done
    for _ in range(2):
        assert plant.run_job(e.EasyidentReadCard(doors[0].channel)).tag == CARDS[0]
    assert commands(plant) == [0x00] + [0xAF] * 48 + [0x80, 0x88] * 2


def test_debts_of_changing_sizes_are_paid_off_after_a_duplicate():
    plant, door = rig()
    link = door.bus.channel._link
    link.met_duplicate = True
    version, slot = Request.of(GET_VERSION, 0x1234), Request.of(READ_SLOT, 0x1234, slot=0)
    for frame in (version, slot) * 3:
        link._debts.add(frame, None, 0)
    assert plant.run_job(e.EasyidentReadStatus(door.channel)).done


def test_repeat_answer_gets_no_fence():
    plant, door = rig()
    door.device.door_open = True
    plant.run_job(e.EasyidentReadStatus(door.channel))
    assert plant.run_job(e.EasyidentRepeatAnswer(door.channel), count=2).data == hx("28 00")


def test_a_status_that_looks_like_the_version():
    plant, door = rig()
    plant.run_job(e.EasyidentSetOutputs(door.channel), green=True, red=True)
    door.device.door_open = door.device.tamper_open = True
    door.device.status_address = 0x14
    status = e.EasyidentReadStatus(door.channel)
    for _ in range(3):
        assert plant.run_job(status).state.status_address == 0x14
    assert sent_by(plant.trace, "door")[-1] == hx("6B 14 82")


def test_a_mute_module_makes_no_other_run_a_command_twice():
    plant, door = rig()
    assert plant.run_job(e.EasyidentReset(door.bus.channel.module(0x9999))).error
    assert plant.run_job(e.EasyidentReset(door.channel)).done
    assert [request.command.code for request in door.device.commands].count(0x03) == 1


def test_noise_before_an_acknowledgement_costs_no_second_write():
    plant, door = rig()
    door.line.inject("noise", sender="door", skip=1)
    assert plant.run_job(e.EasyidentWriteSlot(door.channel), slot=0, record=CARDS[3]).done
    assert commands(plant) == [0x00, 0xAE, 0xAF]


def test_an_echo_that_looks_like_a_status():
    # 2A 07 A1 starts the request, and is also a status with a right Q2.
    plant, door = rig(address=0xA100)
    echo_always(door, 3)
    door.device.power_off()
    assert plant.run_job(e.EasyidentReadStatus(door.channel)).status is Status.NO_ANSWER


def test_a_status_that_looks_like_an_echo():
    plant, door = rig(address=0xA100)
    plant.run_job(e.EasyidentSetOutputs(door.channel), green=True)
    door.device.door_open, door.device.status_address = True, 7
    state = plant.run_job(e.EasyidentReadStatus(door.channel)).state
    assert sent_by(plant.trace, "door")[-1] == hx("2A 07 A1")
    assert (state.door_open, state.green, state.status_address) == (True, True, 7)


@pytest.mark.parametrize("size", range(7))
def test_echoes_that_end_in_or_before_an_acknowledgement(size):
    plant, door = rig(address=0x0101)
    echo_always(door, size)
    assert plant.run_job(e.EasyidentCommission(door.channel), addresses=[0x0101]).done
    assert plant.run_job(e.EasyidentReset(door.channel)).done
    door.device.power_off()
    assert plant.run_job(e.EasyidentReset(door.channel)).status is Status.NO_ANSWER


@pytest.mark.parametrize("block", [e.EasyidentVersion, e.EasyidentReadStatus, e.EasyidentReset])
def test_two_modules_with_one_address(block):
    for seed in range(10):
        plant, door = rig(seed)
        plant.add_easyident(0x1234)
        assert plant.run_job(block(door.channel)).status is Status.ADDRESS_CONFLICT


@pytest.mark.parametrize(
    ("fault", "status"),
    [("damage", Status.BAD_CHECKSUM), ("lose-byte", Status.BAD_ANSWER), ("lose", Status.NO_ANSWER)],
)
def test_a_lasting_fault_has_its_name_and_the_next_job_works(fault, status):
    plant, door = rig()
    door.line.inject(fault, sender="door", rate=1)
    version = e.EasyidentVersion(door.channel)
    assert plant.run_job(version, timeout_ms=0).status is status
    assert plant.now_ms < 1200
    door.line.mend()
    assert plant.run_job(version).done


def test_a_babbling_station_and_a_nak_at_power_up():
    plant, door = rig()
    babbler = Probe(SETTINGS)
    door.line.attach("babbler", babbler)
    babbler.send(b"\x15")
    version = e.EasyidentVersion(door.channel)
    assert plant.run_job(version).done
    babbler.send(Random(1).randbytes(2500))
    assert plant.run_job(version, timeout_ms=2500).error
    scan_for(plant, 1000)
    assert plant.run_job(version).done


@pytest.mark.parametrize("seed", range(6))
def test_every_fault_at_once(seed):
    plant, door = rig(seed, scan_ms=(1, 10)[seed % 2])
    echo, batch_ms = ADAPTERS[seed % 6]
    door.line.use_adapter(echo=echo, batch_ms=batch_ms)
    for fault in ("lose", "lose-byte", "damage", "noise", "delay", "repeat"):
        door.line.inject(fault, rate=0.03, duration_ms=150 + 37 * seed % 900)
    read, status = e.EasyidentReadSlot(door.channel), e.EasyidentReadStatus(door.channel)
    done = 0
    for turn in range(24):
        door.device.door_open = is_open = turn % 3 == 0
        if plant.run_job(read, slot=turn % 4).done:
            assert read.card == Card(CARDS[turn % 4])
        if plant.run_job(status).done:
            assert status.state == (False, False, is_open, False, True, False, False, False, 0)
        done += read.done + status.done
    assert done > 40
