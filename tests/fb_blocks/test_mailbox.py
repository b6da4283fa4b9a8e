"""The raw mailbox block, through the real master and slave."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fb_blocks import Mailbox, MailboxPins, Status
from identlab import Plant, ReaderBehaviour
from tests.profibus.test_mailbox import behaviours
from tests.support import scan_for, scan_until

VERSION = b"AEG ID - PFB V1.26\rAEG ID - A9 /PFB V1.28\r"


class Rig:
    def __init__(self, scans_ms=(10,), **options):
        self.plant = Plant()
        self.plant.add_profibus(baud=187_500)  # a cycle of some 3 ms
        self.gate = self.plant.add_k1_pfb(**options)
        self.device, self.pins, self.block = self.gate.device, self.gate.pins, Mailbox()
        self._scans_ms = itertools.cycle(scans_ms)

    def call(self):
        s = self.pins.outputs[1]
        self.block(self.pins)
        assert self.pins.outputs[1] == s or not self.pins.inputs[0] & 8, "sent with the flag set"
        self.plant.scan_ms = next(self._scans_ms)

    def idle(self, ms):
        self.pins.execute = False
        scan_for(self.plant, ms, self.call)

    def start(self, command=b"VER\r", lines=2, timeout_ms=2000):
        self.idle(1)
        vars(self.pins).update(execute=True, command=command, lines=lines, timeout_ms=timeout_ms)

    def finish(self):
        scan_until(self.plant, lambda: not self.pins.busy, self.call, within_ms=100_000)
        assert self.pins.outputs[2] == 0
        assert self.pins.done != self.pins.error
        return self.pins.response if self.pins.done else self.block.status

    def job(self, *arguments, **options):
        self.start(*arguments, **options)
        return self.finish()


lines = st.lists(st.binary(max_size=60).map(lambda b: b.replace(b"\r", b"") + b"\r"), max_size=4)


@settings(max_examples=60)
@given(
    behaviours,
    st.binary(min_size=1, max_size=60) | st.sampled_from([bytes(13), bytes(26), bytes(200)]),
    lines | st.sampled_from([[bytes(12) + b"\r"], [bytes(25) + b"\r"], [bytes(199) + b"\r"]]),
    st.lists(st.sampled_from([0.7, 1, 3.2, 10, 25]), min_size=1, max_size=3),
    st.sampled_from([b"\0\0", b"\xff\xff", b"\xfe\x07", b"\x10\xfe"]),
)
def test_any_command_and_answer_at_any_ratio(behaviour, command, answer, scans_ms, r_and_s):
    rig, got = Rig(scans_ms, behaviour=behaviour), bytearray()

    def answer_when_whole(data):
        got.extend(data)
        if len(got) % len(command) == 0:
            rig.device.mailbox.send(b"".join(answer))

    rig.device.mailbox._on_data = answer_when_whole
    rig.pins.outputs[:2] = r_and_s
    for count in (1, 2):
        assert rig.job(command, len(answer), timeout_ms=0) == b"".join(answer)
        assert got == command * count


def test_all_three_numbers_wrap():
    rig = Rig(behaviour=ReaderBehaviour(first_e=253))
    rig.pins.outputs[:2] = b"\xfe\xff"
    assert rig.job() == VERSION
    assert (rig.pins.outputs[0], rig.pins.outputs[1], rig.pins.inputs[1]) == (2, 0, 1)


@pytest.mark.parametrize("keeps_requests", [False, True])
def test_old_data_is_kept_out(keeps_requests):
    rig = Rig(behaviour=ReaderBehaviour(keeps_requests=keeps_requests, delay=3))
    rig.pins.outputs[0] = 77
    rig.idle(100)
    rig.start()
    rig.device.mailbox.send(b"an answer that nobody fetched\r")
    assert rig.finish() == VERSION


def test_an_echo_in_the_middle_of_a_long_command_is_part_of_the_answer():
    rig = Rig(eeprom={"EC": 1})
    assert rig.job(b"TOR 00000000000000007\r") == b"TOR 00000000000000007\r7\r"


def test_a_mute_reader():
    rig = Rig()
    rig.device.mailbox.mute = True
    assert (rig.job(timeout_ms=300), rig.plant.now_ms) == (Status.NO_ANSWER, 310)
    rig.device.mailbox.mute = False
    assert rig.job() == VERSION


@pytest.mark.parametrize(
    ("mistake", "status"),
    [
        (lambda mailbox: mailbox.skip_number(), Status.MAILBOX_SEQUENCE),
        (lambda mailbox: mailbox.claim_length(14), Status.MAILBOX_LENGTH),
    ],
)
def test_a_reader_that_breaks_the_rules(mistake, status):
    rig = Rig()
    mistake(rig.device.mailbox)
    assert (rig.job(), rig.pins.response) == (status, b"")
    assert rig.job() == VERSION


@pytest.mark.parametrize("outage", ["power", "short cut", "watchdog"])
@pytest.mark.parametrize("after_ms", range(0, 200, 15))
def test_an_outage_at_any_moment_runs_nothing_twice(outage, after_ms):
    rig = Rig()
    rig.idle(100)
    strike = {
        "power": lambda: rig.device.power_cycle(50),
        "short cut": lambda: rig.gate.line.cut(50),
        "watchdog": lambda: rig.gate.line.cut(500),
    }[outage]
    rig.plant.at(110 + after_ms, strike)
    assert rig.job() in (VERSION, Status.STATION_LOST)
    rig.idle(1000)
    assert list(rig.device.commands) in ([], ["VER"])
    assert rig.job(b"TOR\r", 1) == b"5\r"


def test_s_is_written_last():
    order = []

    class Watched(bytearray):
        def __setitem__(self, index, value):
            order.append(index)
            super().__setitem__(index, value)

    Mailbox()(MailboxPins(execute=True, command=b"GT\r", online=True, outputs=Watched(16)))
    assert order[-1] == 1
    assert set(order) == set(range(1, 16))


def test_the_result_shows_for_one_scan_if_execute_has_fallen():
    rig = Rig()
    rig.start()
    rig.call()
    rig.pins.execute = False
    assert rig.finish() == VERSION
    rig.call()
    assert (rig.pins.done, rig.pins.busy, rig.pins.error) == (False, False, False)


def test_an_empty_command_and_a_missing_station():
    rig = Rig()
    rig.device.power_off()
    assert rig.job(b"") is Status.BAD_INPUT
    assert rig.job() is Status.STATION_MISSING
