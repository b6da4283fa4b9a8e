from functools import reduce
from operator import xor

import pytest

import fb_blocks as fb
from identlab import Plant
from stack.machine import LineSettings
from stack.p3964.parameters import P3964Parameters
from tests.scripted.wire import Scripted, time_per_job
from tests.support import hx

STX, DLE, END = b"\x02", b"\x10", b"\x10\x03"
READ_ID = hx("07 54 4C 01 00 00 05")


class Unit(Scripted):
    """It answers every read with the whole id, which has no DLE in it."""

    def __init__(self, scan_ms=10, **parameters):
        self.plant = Plant(scan_ms)
        head = self.plant.add_cis3a(parameters=P3964Parameters(**parameters))
        head.unplug()
        super().__init__(head.line, LineSettings(9600, "E"))
        self.channel, self.commands = head.channel, []
        self.id, self.takes_ms, self.pause_ms = hx("0102030405"), 5, 0
        self._block, self._replies, self._awaited_dles = None, [], 0

    def hear(self, byte):
        if self._block is not None:
            self._block += bytes([byte])
            if self._block[:-1].endswith(END):
                self._run(self._block[:-3])
        elif byte == 0x02 and not self._awaited_dles:
            self._block = b""
            self.say(DLE)
        elif byte == 0x10 and self._awaited_dles:
            self._awaited_dles -= 1
            if self._awaited_dles:
                block = self._replies.pop(0) + END
                self.say(block[:4])
                self.say(block[4:] + bytes([reduce(xor, block)]), 0.5 + self.pause_ms)

    def _run(self, command):
        self._block = None
        self.commands.append(command)
        self.say(DLE)
        if self.takes_ms is not None:
            reply = hx("0C 52 4C 01 00 00 05") + self.id
            self.plant.at(self.now / 1e6 + self.takes_ms, lambda: self._offer(reply))

    def _offer(self, reply):
        self.now = self.plant._clock.now
        if self._block is not None or self._awaited_dles:
            self.plant.at(self.now / 1e6 + 5, lambda: self._offer(reply))
            return
        self._replies.append(reply)
        self._awaited_dles = 2
        self.say(STX)

    def read_id(self, **inputs):
        return self.plant.run_job(fb.Cis3aReadId(self.channel), **inputs)


@pytest.mark.parametrize("takes_ms", [500, 2500, None])
def test_a_unit_that_always_gives_the_whole_id_works_after_a_time_out(takes_ms):
    unit = Unit()
    unit.takes_ms = takes_ms
    assert unit.read_id(timeout_ms=200).error
    unit.takes_ms = takes_ms or 5
    for number in range(3):
        unit.id = bytes([0x20 + number] * 5)
        assert unit.read_id(timeout_ms=8000).tag == unit.id.hex().upper()
    assert set(unit.commands) == {READ_ID}


def test_silence_is_no_fault_before_the_time_out():
    unit = Unit()
    unit.takes_ms = 25_000
    assert unit.read_id(timeout_ms=30_000).tag == "0102030405"
    assert unit.commands == [READ_ID]


@pytest.mark.parametrize("scan_ms", [1, 10])
def test_a_healthy_line_carries_only_the_commands_and_is_quick(scan_ms):
    unit = Unit(scan_ms)
    least = 31 * 11 / 9.6 + 5 + 2
    assert time_per_job(unit.plant, fb.Cis3aReadId(unit.channel)) <= 1.3 * least + 2 * scan_ms
    assert unit.commands == [READ_ID] * 21


@pytest.mark.parametrize(("zvz_ms", "works"), [(100, False), (400, True)])
def test_a_slow_link_gets_a_longer_zvz(zvz_ms, works):
    unit = Unit(zvz_ms=zvz_ms)
    unit.pause_ms = 250
    assert unit.read_id().done is works
