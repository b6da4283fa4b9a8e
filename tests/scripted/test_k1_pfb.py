"""A K1 that is a few lines of script, behind the mailbox."""

import pytest

import fb_blocks as fb
from fb_blocks import Status
from fb_blocks.k1.channel import K1MailboxChannel
from identlab import Plant
from tests.scripted.test_k1 import FACTORY, TAG
from tests.support import scan_for, scan_until


class Reader:
    def __init__(self):
        self.plant, self.values = Plant(20), dict(FACTORY)
        self.answers = {"GT": TAG, "VER": "ARE i9 V_1.011"}
        station = self.plant.add_mailbox(8, self._answer)
        self.device = station.device
        settings = station.bus.master.settings
        self.channel = K1MailboxChannel(self.plant.plc, "k1", station.image, settings)

    def _answer(self, line):
        name, _, value = line.decode().strip().partition(" ")
        if value:
            self.values[name] = int(value)
        listing = "\r".join(f"{key} {number}" for key, number in self.values.items())
        answer = {**self.values, "VS": listing, **self.answers}[name]
        return None if answer is None else f"{answer}\r".encode()

    def run(self, kind, **inputs):
        return self.plant.run_job(kind(self.channel), **inputs)


def test_a_flood_that_makes_no_sense_does_not_keep_the_reader_in_mode_0():
    reader = Reader()

    @reader.plant.add_program
    def flood():
        if reader.values["MD"] == 0 and reader.device.mailbox.backlog < 200:
            reader.device.send(b"ID=8A1F37BD92;OK\r")

    watch = fb.K1ReadContinuous(reader.channel)
    scan_for(reader.plant, 6000, lambda: watch(enable=True))
    assert (reader.values["MD"], watch.error) == (0, False)
    scan_until(reader.plant, lambda: not watch.busy, lambda: watch(enable=False))
    assert (reader.values["MD"], watch.error) == (2, False)


def test_a_version_of_one_line():
    reader = Reader()
    for _ in range(2):
        assert reader.run(fb.K1Version).lines == ("ARE i9 V_1.011",)


def test_a_reader_that_ignores_gt_in_mode_0():
    reader = Reader()
    reader.values |= {"MD": 0, "CN": 1}
    reader.answers["GT"] = None
    assert reader.run(fb.K1ReadTag).status is Status.NO_TAG


def test_a_healthy_line_carries_only_the_commands():
    reader = Reader()
    commands = ["GT", "GT", "TOR", "QR1", "CN 1", "CID 1"]
    for command in commands:
        assert reader.run(fb.K1Command, command=command).done
    assert list(reader.device.commands) == [f"{each}\r".encode() for each in commands]


@pytest.mark.parametrize("given_up", range(1, 6))
def test_short_time_outs_leave_no_answer_behind(given_up):
    reader = Reader()
    reader.values["TOR"] = 1
    reader.device.use_quirks(answer_ms=600)
    for _ in range(given_up):
        assert reader.run(fb.K1GetParameter, parameter="TOR", timeout_ms=500).error
    assert reader.run(fb.K1SetParameter, parameter="QR1", value=1, timeout_ms=9000).done
    assert reader.values["QR1"] == 1
    assert reader.run(fb.K1GetParameter, parameter="QN1").value == 2
