"""Both sides of the mailbox engine, image by image and with no bus."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profibus.mailbox_host import MailboxHost
from profibus.mailbox_reader import Cut, Filler, MailboxReader, ReaderBehaviour
from specs.status import Failure, Status
from stack.units import MS, SECOND
from tests.support import hx

behaviours = st.builds(
    ReaderBehaviour,
    cut=st.sampled_from(Cut),
    fragment_size=st.integers(1, 13),
    delay=st.integers(0, 5),
    jitter=st.integers(0, 5),
    pause=st.integers(0, 4),
    filler=st.sampled_from(Filler),
    reserved_bits=st.sampled_from(Filler),
    first_e=st.sampled_from([0, 7, 254, 255]),
    keeps_requests=st.booleans(),
)


def image(text):
    return hx(text).ljust(16, b"\0")


class Reader(MailboxReader):
    def __init__(self, behaviour=None, **options):
        self.got = []
        super().__init__(self.got.append, behaviour or ReaderBehaviour(**options))

    def cycle(self, outputs):
        inputs = self.read_inputs()
        self.write_outputs(image(outputs) if isinstance(outputs, str) else outputs)
        return inputs

    def fetch(self, r):
        self.cycle(f"{r:02X}")
        return self.cycle(f"{r:02X}")


def test_data_never_comes_in_the_reply_to_the_request():
    reader = Reader()
    reader.send(b"ok\r")
    assert reader.cycle("01") == image("08")
    assert reader.cycle("01") == image("00 01 03 6F 6B 0D")


def test_delay():
    reader = Reader(delay=3)
    reader.send(b"x")
    assert [reader.cycle("01")[1] for _ in range(6)] == [0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("options", "lengths"),
    [({}, [3, 13, 2]), ({"cut": "packed"}, [13, 5]), ({"fragment_size": 8}, [3, 8, 7])],
)
def test_cuts(options, lengths):
    reader = Reader(**options)
    reader.send(b"ab\r" + b"c" * 14 + b"\r")
    images = [reader.fetch(r + 1) for r in range(len(lengths))]
    assert [each[2] for each in images] == lengths
    assert [each[0] for each in images] == [8] * (len(lengths) - 1) + [0]


def test_stale_bytes_and_the_wrap_of_e():
    reader = Reader(filler="stale", first_e=254)
    reader.send(b"long\rx\r")
    assert reader.fetch(9) == image("08 FF 05 6C 6F 6E 67 0D")
    assert reader.fetch(3) == image("00 00 02 78 0D 6E 67 0D")


def test_random_reserved_bits_never_touch_the_flag():
    reader = Reader(reserved_bits="random")
    statuses = {reader.cycle("00")[0] for _ in range(50)}
    assert len(statuses) > 20
    assert not any(status & 8 for status in statuses)


def test_the_flag_can_drop_in_mid_answer():
    reader = Reader(pause=2)
    reader.send(b"a\rb\r")
    assert [reader.cycle("01")[:2].hex() for _ in range(4)] == ["0800", "0001", "0001", "0801"]


@pytest.mark.parametrize(("keeps", "inputs"), [(False, "08"), (True, "00 01 01 78")])
def test_a_request_that_finds_no_data(keeps, inputs):
    reader = Reader(keeps_requests=keeps)
    reader.fetch(1)
    reader.send(b"x")
    assert reader.fetch(1) == image(inputs)


def test_any_change_of_s_sends_and_a_restart_sends_again():
    reader = Reader()
    for outputs in ("00 01 01 41", "00 01 01 42", "00 FE 01 43", "00 02 00 44", "00 03 0E 45"):
        reader.cycle(outputs)
    reader.restart()
    reader.cycle("00 03 01 46")
    assert reader.got == [b"A", b"C", b"F"]


@pytest.mark.parametrize(
    "options", [{"cut": "x"}, {"fragment_size": 14}, {"first_e": 256}, {"delay": -1}]
)
def test_impossible_behaviour(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ReaderBehaviour(**options)


@given(
    behaviours,
    st.binary(min_size=1, max_size=200),
    st.binary(min_size=1, max_size=200),
    st.sampled_from([0, 100, 254, 255]),
    st.sampled_from([0, 31, 254, 255]),
    st.lists(st.integers(0, 6), min_size=1, max_size=7).filter(any),
)
def test_streams_arrive_whole_at_any_ratio(behaviour, command, answer, r, s, cycles_per_scan):
    reader, outputs = Reader(behaviour), bytes([r, s]) + bytes(14)
    host, received = MailboxHost(outputs), b""
    inputs, on_bus, answered = reader.cycle(outputs), outputs, False
    host.send(command)
    for scan in range(30_000):
        received += host.read(inputs, delivered=on_bus == outputs, now=scan * MS)
        before, outputs = outputs, host.write(scan * MS)
        assert outputs[1] == before[1] or not inputs[0] & 8, "sent while the flag was set"
        for _ in range(cycles_per_scan[scan % len(cycles_per_scan)]):
            inputs, on_bus = reader.cycle(outputs), outputs
        if not answered and b"".join(reader.got) == command:
            reader.send(answer)
            answered = True
        if len(received) >= len(answer):
            break
    assert (b"".join(reader.got), received) == (command, answer)


@pytest.mark.parametrize(
    ("inputs", "status"),
    [("00 02 01", Status.MAILBOX_SEQUENCE), ("00 01 0E", Status.MAILBOX_LENGTH)],
)
def test_broken_rules_are_failures_and_the_stream_goes_on(inputs, status):
    host = MailboxHost()
    host.read(bytes(16), delivered=True, now=0)
    with pytest.raises(Failure) as caught:
        host.read(image(inputs), delivered=True, now=0)
    assert caught.value.status is status
    following = bytes([0, image(inputs)[1] + 1, 1, 0x41]) + bytes(12)
    assert host.read(following, delivered=True, now=0) == b"A"


def test_a_request_that_the_reader_missed_is_made_again():
    host, seen = MailboxHost(), []
    for now in (0, SECOND, 2 * SECOND):
        host.read(image("08"), delivered=True, now=now)
        seen.append(host.write(now)[0])
    assert seen == [1, 1, 2]
