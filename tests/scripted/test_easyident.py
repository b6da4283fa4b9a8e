import pytest

import fb_blocks as fb
from fb_blocks import Status
from identlab import Plant
from stack.machine import LineSettings
from tests.scripted.wire import Scripted, time_per_job
from tests.support import hx, scan_for, scan_until

CARD, RECORD = "010055EEAD", hx("00 C0 05 2B BD A6 D8")
REQUEST_SIZES = {0x33: 6, 0xA8: 10, 0xAF: 8}


def checksum(data, value=0):
    for byte in data:
        value ^= byte
        value = ((value << 1 | value >> 7) & 0xFF) ^ 1
    return value


class Module:
    def __init__(self, address):
        self.address, self.status, self.place = address, 0x21, 0
        self.has_news, self.is_dead = False, False

    def answer(self, command, data):
        if command == 0x80:
            self.has_news = False
            return bytes([self.status, self.place])
        if command == 0x02:
            self.place = data[0]
            return data
        if command == 0x88:
            return RECORD if self.status & 0x10 else None
        return {0x00: hx("6B 14"), 0xAF: hx("04 75 00 1A 00 00 00")}.get(command)

    def present(self, is_there):
        self.status, self.has_news = self.status & ~0x10 | 0x10 * is_there, True


class Line(Scripted):
    def __init__(self, count=1, scan_ms=10, **bus):
        self.plant = Plant(scan_ms)
        self.bus = self.plant.add_easyident_bus(**bus)
        super().__init__(self.bus.line, LineSettings(9600, "N", 2))
        self.modules = [Module(0x1234 + n) for n in range(count)]
        self.channel = self.bus.channel.module(0x1234)
        self.before = self.after = self._frame = b""
        self.commands, self.takes_ms, self.skips_gaps = [], 0.5, False

    def hear(self, byte):
        self._frame += bytes([byte])
        if self._frame[0] != 0x2A:
            self._frame = b""
        elif len(self._frame) >= 6 and checksum(self._frame[1:-1]) == byte and self._is_whole():
            frame, self._frame = self._frame, b""
            self.commands.append(frame[4])
            self._serve(frame[1], int.from_bytes(frame[2:4]), frame[4], frame[5:-1])

    def _is_whole(self):
        command, is_global = self._frame[4], self._frame[2:4] == bytes(2)
        sizes = {**REQUEST_SIZES, 0x02: 6 if is_global else 7}
        return len(self._frame) == sizes.get(command, 6)

    def _serve(self, length, address, command, data):
        alive = [each for each in self.modules if not each.is_dead]
        if command == 0x33:
            places = {each.place: bytes([0xFF * each.has_news]) for each in alive}
            for place in range(1, length - 3):
                if place in places:
                    self.say(places[place], 1.3 * place)
                elif not self.skips_gaps:
                    break
        for turn, module in enumerate(alive):
            if address == 0 and command == 0x02:
                module.place = 0
            elif command == 0x7A:
                self._answer(module.address.to_bytes(2), 8 * turn)
            elif module.address == address:
                self._answer(module.answer(command, data))

    def _answer(self, data, later_ms=0):
        if data is not None:
            frame = data + bytes([checksum(data, 1)])
            self.say(self.before + frame + self.after, self.takes_ms + later_ms)

    def run(self, kind, **inputs):
        return self.plant.run_job(kind(self.channel), **inputs)


@pytest.mark.parametrize("before", ["", "00", "FF"])
@pytest.mark.parametrize("after", ["", "00", "FF"])
def test_stray_bytes_shift_no_status(before, after):
    line = Line()
    line.before, line.after = hx(before), hx(after)
    for status in (0x21, *range(0x80)):
        line.modules[0].status = status
        state = line.run(fb.EasyidentReadStatus).state
        assert (state.door_open, state.red) == (bool(status & 0x20), bool(status & 1))
        assert state.status_address == 0
    assert line.commands == [0x00] + [0x80] * 129


@pytest.mark.parametrize("scan_ms", [1, 10])
def test_a_status_takes_little_more_than_its_bytes(scan_ms):
    line = Line(scan_ms=scan_ms)
    least = 9 * 11 / 9.6 + 0.5
    assert (
        time_per_job(line.plant, fb.EasyidentReadStatus(line.channel)) <= 1.3 * least + 2 * scan_ms
    )


@pytest.mark.parametrize("after", ["", "00"])
@pytest.mark.parametrize("count", [2, 3])
def test_modules_that_answer_in_turn_do_not_get_one_address(count, after):
    line = Line(count)
    line.after = hx(after)
    assert line.run(fb.EasyidentProgramAddress, address=0x4711).status is Status.ADDRESS_CONFLICT
    assert 0xA8 not in line.commands


def test_a_module_that_is_silent_without_a_card():
    line = Line()
    line.modules[0].present(True)
    assert line.run(fb.EasyidentReadCard).tag == CARD
    line.plant.at(line.plant.now_ms + 9, lambda: line.modules[0].present(False))
    assert line.run(fb.EasyidentReadCard).status is Status.NO_TAG


def test_a_slow_link_gets_a_longer_answer_time():
    line = Line(answer_time_ms=1000)
    line.takes_ms = 800
    assert line.run(fb.EasyidentReadStatus).state.door_open
    assert line.commands == [0x00, 0x80]


@pytest.mark.parametrize("skips_gaps", [False, True])
@pytest.mark.parametrize("dead", [0, 7, 15])
def test_a_dead_module_hides_no_card_at_another_door(dead, skips_gaps):
    for offset_ms in (*range(0, 1500, 150), *range(4000, 5000, 200)):
        line, events = Line(16), []
        line.skips_gaps = skips_gaps
        poll, addresses = fb.EasyidentPoll(line.bus.channel), range(0x1234, 0x1244)

        def scan(poll=poll, events=events, addresses=addresses):
            poll(enable=True, addresses=addresses)
            events.extend(each for each in poll.events if each.kind == "card")

        scan_until(line.plant, lambda poll=poll: poll.active, scan)
        line.modules[dead].is_dead = True
        scan_for(line.plant, offset_ms, scan)
        door = line.modules[14]
        door.present(True)
        scan_for(line.plant, 500, scan)
        door.present(False)
        scan_for(line.plant, 100, scan)
        assert events == [(door.address, "card", CARD)], offset_ms
