"""The simulated unit, asked in literal bytes."""

import pytest

from identlab import Plant
from identlab.readers.cis3a.simulator import SimulatedCis3a
from stack.machine import LineSettings
from stack.p3964.procedure import P3964
from tests.support import hx, scan_for, scan_until

ID = "0A1B2C3D4E"
READ_ID = "07 54 4C 01 00 00 05"
WRITE = "0B 54 50 01 00 00 04 41 42 43 44"


class Rig:
    def __init__(self, carrier=None, **arguments):
        self.plant = Plant(scan_ms=2)
        self.host = P3964(LineSettings(9600, "E"))
        self.device = SimulatedCis3a(self.plant._bench, "unit", **arguments)
        line = self.plant._bench.connect_host("line", "3964r", self.host, None)
        line.attach("unit", self.device.machine)
        if carrier is not None:
            self.carrier = self.device.present(carrier)

    def ask(self, core):
        self.host.send(hx(core))
        scan_until(self.plant, lambda: self.host.received)
        return self.host.received.popleft()


def report(number):
    return hx(f"07 52 46 01 00 00 {number}")


@pytest.mark.parametrize(
    ("carrier", "read_only", "command", "number"),
    [
        (b"", False, WRITE, "00"),
        (None, False, WRITE, "02"),
        (None, True, READ_ID, "02"),
        (ID, False, READ_ID, "02"),
        (ID, False, WRITE, "02"),
        (b"", False, "07 54 4C 01 00 70 05", "03"),
        (b"", False, "07 54 4C 01 00 00 00", "03"),
        (b"", False, "0B 54 50 01 00 74 04 41 42 43 44", "04"),
        (ID, True, WRITE, "04"),
        (b"", False, "0B 54 50 01 00 05 04 41 42 43 44", "06"),
        (b"", False, "16 54 50 01 00 00 0F" + "41" * 15, "06"),
        (b"", False, "2B 54 50 01 00 00 24" + "41" * 36, "16"),
        (b"", True, READ_ID, "18"),
        (ID, True, "07 54 4C 01 00 00 06", "1D"),
        (ID, True, "07 54 4C 01 00 01 04", "1D"),
        (b"", False, "07 54 47 01 00 00 05", "40"),
        (b"", False, "07 54 4C 02 00 00 05", "40"),
        (b"", False, "08 54 4C 01 00 00 05", "40"),
    ],
)
def test_status_numbers(carrier, read_only, command, number):
    assert Rig(carrier, read_only=read_only).ask(command) == report(number)


def test_the_example_of_section_5_2():
    rig = Rig(ID, read_only=True)
    assert rig.ask(READ_ID) == hx("0C 52 4C 01 00 00 05 0A 1B 2C 3D 4E")
    rig.device.act("tag 01 02 03 04 05")
    assert rig.ask(READ_ID) == hx("0C 52 4C 01 00 00 05 01 02 03 04 05")


def test_a_carrier_that_leaves_keeps_the_blocks_written():
    rig = Rig(b"")
    rig.plant.at(130, rig.device.remove)
    rig.plant.at(131, lambda: rig.device.act("tag back"))
    assert rig.ask("27 54 50 01 00 00 20" + "41" * 32) == report("05")
    assert rig.carrier.memory == b"A" * 8 + bytes(108)


def test_reading_takes_4_ms_a_byte():
    rig = Rig(b"")
    rig.plant.at(470, rig.device.remove)
    assert rig.ask("07 54 4C 01 00 00 74") == report("03")
    rig.device.present(rig.carrier, for_ms=500)
    assert rig.ask("07 54 4C 01 00 00 74") == hx("7B 52 4C 01 00 00 74") + bytes(116)


def test_in_read_but_not_in_write_range():
    rig = Rig()
    rig.device.act("carrier 31 32")
    rig.device.act("tag far")
    assert rig.ask(WRITE) == report("42")
    assert rig.ask("07 54 4C 01 00 00 03") == hx("0A 52 4C 01 00 00 03 31 32 00")
    rig.device.act("tag near")
    rig.device.act("fail 41")
    assert [rig.ask(WRITE), rig.ask(WRITE)] == [report("41"), report("00")]


def test_dip_switches_count_at_power_on():
    rig = Rig(b"")
    rig.device.act("dip 1 on")
    rig.device.act("DIP 8 on")
    assert rig.ask(WRITE) == report("00")
    scan_for(rig.plant, 10)
    rig.device.act("power cycle")
    rig.host.settings = LineSettings(28800, "E")
    assert rig.ask(READ_ID) == report("18")


def test_losing_power_ends_a_write_without_a_reply():
    rig = Rig(b"")
    rig.host.send(hx("27 54 50 01 00 00 20" + "41" * 32))
    rig.plant.at(100, rig.device.power_cycle)
    scan_for(rig.plant, 1000)
    assert not rig.host.received
    assert rig.ask(READ_ID) == hx("0C 52 4C 01 00 00 05 41 41 41 41 00")


def test_the_carrier_present_output():
    rig, seen = Rig(), []
    rig.device.present(ID, at_ms=2, for_ms=4, every_ms=8)
    rig.plant.at(12, rig.device.power_off)
    scan_for(rig.plant, 14, lambda: seen.append(rig.device.carrier_present))
    assert seen == [False, True, True, False, False, True, False]


def test_mistakes():
    device = Rig().device
    for action, cause in (
        ("tag back", "no carrier"),
        ("tag 0102", "10 hex digits"),
        ("carrier " + "00" * 117, "116 bytes"),
        ("dip 2 on", "no action"),
    ):
        with pytest.raises(ValueError, match=cause):
            device.act(action)
    with pytest.raises(ValueError, match="one byte"):
        device.fail_next(256)
