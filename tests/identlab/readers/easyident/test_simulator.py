"""The simulated module, driven with raw bytes."""

import pytest

from identlab import Plant
from specs.easyident import checksum
from specs.em4100 import Card
from stack.easyident.link import SETTINGS
from stack.units import MS
from tests.support import Probe, hx, scan_for

CARD, RED_CARD = "010055EEAD", "0400C0FFEE"


class Rig:
    def __init__(self):
        self.plant, self.master = Plant(), Probe(SETTINGS)
        door = self.plant.add_easyident(cards=[CARD, Card(RED_CARD, relay=False, red=True)])
        door.line.attach("probe", self.master)
        self.device = door.device

    def wait(self, duration_ms):
        scan_for(self.plant, duration_ms)

    def send(self, body):
        return self.send_raw(b"\x2a" + hx(body) + bytes([checksum(hx(body))]))

    def send_raw(self, data, wait_ms=70):
        self.master.arrivals.clear()
        self.master.send(data)
        self.wait(wait_ms)
        return self.master.received.hex(" ").upper()


@pytest.fixture
def rig():
    return Rig()


@pytest.mark.parametrize(
    "body",
    [
        "07 12 35 00",  # another module
        "06 12 34 00",  # wrong LEN
        "05 12 34 04",  # no command
        "08 12 34 7C 00 01 01",
        "08 12 34 7C 01 33 01",
        "08 12 34 7C 01 01 FB",
        "0E 12 34 AF 04 91",
        "09 00 00 A8 56 78 A9 87",  # the complement of the bits is not the manual's
        "07 00 00 7B",  # no card
        "05 00 00 33",  # no status address
    ],
)
def test_silence(rig, body):
    assert rig.send(body) == ""
    assert rig.send("07 12 34 00") == "6B 14 82"


def test_framing(rig):
    assert rig.send_raw(hx("2A 07 12 34 00 3E")) == ""
    assert rig.send_raw(hx("2A 2A 07 2A 07 12 34 00 3F")) == "6B 14 82"
    for pause_ms, answer in ((30, "6B 14 82"), (60, "")):
        rig.send_raw(hx("2A 07 12"), pause_ms)
        assert rig.send_raw(hx("34 00 3F")) == answer


def test_a_module_command_to_all_is_run_and_not_answered(rig):
    assert (rig.send("06 00 00 81 04"), rig.device.relay) == ("", True)


def test_a_write_is_acknowledged_after_8_to_16_ms(rig):
    assert rig.send("0E 12 34 AE 00 00 FF FF FF FF FF FF FF") == "01"
    assert 8 * MS < rig.master.arrivals[0][0] - 16 * SETTINGS.character_time < 16 * MS
    assert rig.device.cards == []
    rig.send("0E 12 34 AE 00 00 00 00 00 00 00 00 00")
    assert [card.number for card in rig.device.cards] == [RED_CARD]


def test_the_edge_is_latched_until_it_is_read(rig):
    rig.device.act("tamper open")
    rig.device.act("tamper close")
    rig.device.act("door open")
    answers = [rig.send(f"07 12 34 {command}")[:5] for command in ("80", "01", "80")]
    assert answers == ["A8 00", "A8 00", "28 00"]


def test_the_global_status_goes_by_status_address(rig):
    second, third = (rig.plant.add_easyident(address).device for address in (2, 3))
    for body in ("06 12 34 02 03", "06 00 02 02 02", "06 00 03 02 01"):
        rig.send(body)
    third.act(f"tag {CARD}")
    assert rig.send("07 00 00 33") == "FF 00 00"
    assert rig.send("06 00 00 33") == "FF 00"
    rig.send("07 00 03 80")
    second.power_off()
    assert rig.send("07 00 00 33") == "00"


def test_monostable_with_the_factory_timers(rig):
    device = rig.device
    assert (device.offline, device.green) == (True, True)
    device.present(CARD)
    blinks = set()
    scan_for(rig.plant, 29_990, lambda: blinks.add(device.green))
    assert (blinks, device.relay) == ({True, False}, False)
    rig.wait(10)
    assert (device.relay, device.red) == (True, False)
    rig.wait(2990)
    assert device.relay
    rig.wait(10)
    assert not device.relay
    rig.wait(31_000)
    assert not device.relay, "a card has to leave before it counts again"
    assert rig.send("0E 12 34 AF 04 8F")[:20] == "00 C0 05 2B BD A6 D9"  # slot 1167
    assert rig.send("0E 12 34 AF 04 90")[12:17] == "00 01"


def test_a_request_ends_offline_operation_until_tz_has_passed(rig):
    device = rig.device
    rig.send("08 12 34 7C 01 01 05")
    device.present("0000000007")
    device.present(RED_CARD, for_ms=100)
    rig.wait(1500)
    assert (device.offline, device.relay, device.red) == (True, False, True)
    rig.send("07 12 34 00")
    assert (device.offline, device.red, device.green) == (False, False, False)
    rig.wait(31_800)
    rig.send("07 12 35 00")
    assert not device.offline
    rig.wait(100)
    assert device.offline
    rig.send("06 12 34 81 00")
    rig.wait(40_000)
    assert not device.offline
    device.power_cycle(off_ms=0)
    assert (device.offline, device.eeprom.timers["rz"]) == (True, 5)


def test_bistable(rig):
    rig.send("0E 12 34 AE 04 90 00 00 00 00 00 19 03")
    rig.send("08 12 34 7C 01 32 01")
    states = []
    for action in (f"tag {CARD}", f"tag {CARD}", "tag off", f"tag {CARD}"):
        rig.device.act(action)
        states.append(rig.device.relay)
    assert states == [True, True, True, False]
    record = hx("00 C0 05 2B BD A6 D9")
    assert rig.device.eeprom.slots[1142] == rig.device.eeprom.slots[1167] == record


def test_a_slot_deleted_with_its_relay_bit_set_admits_card_zero(rig):
    rig.send("0E 12 34 AE 00 00 00 00 00 00 00 00 01")
    rig.send("08 12 34 7C 01 01 05")
    rig.device.present("0000000000")
    rig.wait(1100)
    assert rig.device.relay
