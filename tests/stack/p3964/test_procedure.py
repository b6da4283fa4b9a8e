"""The procedure against a partner that is played byte by byte, and against itself."""

from random import Random

import pytest

from identlab import Plant
from specs.status import Status
from stack.machine import LineSettings
from stack.p3964.parameters import P3964Parameters
from stack.p3964.procedure import P3964
from stack.units import MS
from tests.support import hx, scan_until

STX, DLE, NAK = b"\x02", b"\x10", b"\x15"
CORE, BLOCK = b"AB", hx("41 42 10 03 10")


class Rig:
    """One end, with 1 ms a byte."""

    def __init__(self, **parameters):
        self.end = P3964(LineSettings(11_000, "E"), P3964Parameters(**parameters))
        self.now = 0

    def hears(self, data=b"", *, ms=0):
        """What it sends, within `ms` of getting `data`."""
        self.end.receive(data, self.now)
        sent, until = b"", self.now + ms * MS
        while self.end.deadline <= until:
            self.now = max(self.now, self.end.deadline)
            sent += self.end.poll(self.now)
        self.now = until
        return sent

    def connects(self, core=CORE):
        transfer = self.end.send(core)
        assert self.hears() == STX
        return transfer


@pytest.mark.parametrize(("bcc", "block"), [(True, BLOCK), (False, BLOCK[:-1])])
def test_sending_and_receiving(bcc, block):
    rig = Rig(bcc=bcc)
    transfer = rig.connects()
    assert rig.hears(DLE) == block
    assert transfer.busy
    assert rig.hears(DLE + STX) == DLE  # sooner than the baud rate allows, as on a pty
    assert transfer.done
    assert [rig.hears(bytes([byte])) for byte in block] == [b""] * (len(block) - 1) + [DLE]
    assert list(rig.end.received) == [CORE]
    assert rig.hears(ms=20_000) == b""


def test_qvz_and_connection_attempts():
    rig = Rig()
    transfer = rig.connects()
    assert rig.hears(ms=1999) == b""
    assert rig.hears(ms=10_000) == STX * 5
    assert rig.hears(ms=1) == NAK
    assert transfer.failure.status is Status.NO_ANSWER


@pytest.mark.parametrize(("answer", "status"), [(NAK, Status.REFUSED), (b"?", Status.BAD_ANSWER)])
def test_the_first_fault_is_reported(answer, status):
    rig = Rig(connection_attempts=2)
    transfer = rig.connects()
    assert rig.hears(answer, ms=100) == STX
    assert rig.hears(ms=9000) == NAK
    assert transfer.failure.status is status


@pytest.mark.parametrize("before", [NAK, NAK * 3, b"\xff\x00", STX])
def test_dle_counts_behind_a_power_up_nak_noise_or_echo(before):
    rig = Rig()
    rig.connects()
    assert rig.hears(before, ms=20) + rig.hears(DLE) == BLOCK


@pytest.mark.parametrize(
    ("answer", "ms", "again", "status"),
    [
        (NAK, 0, STX, Status.REFUSED),
        (b"", 2000, STX, Status.NO_ANSWER),
        (b"?", 102, NAK + STX, Status.BAD_ANSWER),
    ],
)
def test_block_attempts(answer, ms, again, status):
    rig = Rig()
    transfer = rig.connects()
    for expected in [again] * 5 + [NAK]:
        assert rig.hears(DLE, ms=10) == BLOCK
        assert rig.hears(answer, ms=ms) == expected
    assert (transfer.failure.status, transfer.copies) == (status, 6)
    assert rig.hears(ms=20_000) == b""


def test_the_two_counters_are_apart():
    rig = Rig(connection_attempts=2, block_attempts=3)
    transfer = rig.connects()
    for verdict, then in ((NAK, STX), (NAK, STX), (DLE, b"")):
        assert rig.hears(NAK, ms=100) == STX
        assert rig.hears(DLE, ms=10) == BLOCK
        assert rig.hears(verdict) == then
    assert transfer.done


@pytest.mark.parametrize(
    ("interruption", "then"), [(NAK, STX), (b"?", NAK + STX), (DLE, NAK + STX)]
)
def test_an_interruption_stops_the_block(interruption, then):
    rig, core = Rig(), b"A\x15" * 100
    rig.connects(core)
    assert rig.hears(DLE, ms=10) == core[:32]
    assert rig.hears(interruption, ms=100) == b""
    assert rig.hears(ms=50) == then
    assert rig.hears(DLE, ms=300) == core + hx("10 03 13")


def test_a_coarse_timer_leaves_no_gap_on_the_wire():
    rig = Rig()
    rig.connects(bytes(1000))
    size = len(rig.hears(DLE))
    for tick in range(1, 63):
        now = tick * 15_600_000
        assert size * MS > now
        size += len(rig.end.poll(now)) if rig.end.deadline <= now else 0


def test_idle():
    rig = Rig(nak_at_start=True)
    assert rig.hears() == NAK
    assert rig.hears(NAK, ms=5000) == b""
    assert rig.hears(b"?", ms=99) + rig.hears(STX, ms=99) == b""
    assert rig.hears(ms=1) == NAK
    assert rig.hears(STX * 3) + rig.hears(BLOCK) == DLE + DLE
    assert list(rig.end.received) == [CORE]


def test_zvz_and_block_wait():
    rig = Rig()
    assert rig.hears(STX) + rig.hears(b"A", ms=99) + rig.hears(b"B", ms=99) == DLE
    assert rig.hears(ms=1) == NAK
    rig.end.send(CORE)
    assert rig.hears(ms=3000) + rig.hears(b"?", ms=999) == NAK
    assert rig.hears(ms=1) == STX
    assert [error.message[:25] for error in rig.end.errors] == ["a block broke off after 2"]


@pytest.mark.parametrize(
    ("block", "status"),
    [
        (hx("41 42 10 03 11"), Status.BAD_CHECKSUM),
        (hx("41 10 42 10 03 00"), Status.BAD_ANSWER),
        (hx("41 42 43 44 45 46 10 03 14"), Status.OVERFLOW),
    ],
)
def test_a_bad_block_is_read_to_its_end_and_refused_six_times(block, status):
    rig = Rig(longest_block=4)
    for _ in range(6):
        assert not rig.end.errors
        assert rig.hears(STX) + rig.hears(block[:-1]) == DLE
        assert rig.hears(block[-1:]) == NAK
    assert [error.status for error in rig.end.errors] == [status]
    assert rig.hears(STX) + rig.hears(hx("10 10" * 4 + "10 03 13")) == DLE + DLE
    assert list(rig.end.received) == [DLE * 4]


def test_an_empty_block_and_a_full_backlog_are_refused():
    rig = Rig()
    assert rig.hears(STX) + rig.hears(hx("10 03 13")) == DLE + NAK
    assert [rig.hears(STX) + rig.hears(BLOCK) for _ in range(64)] == [DLE + DLE] * 64
    assert rig.hears(STX) == NAK
    rig.end.received.clear()
    assert rig.hears(STX) == DLE


def test_babble_ends_a_transfer():
    rig = Rig(longest_block=8)
    rig.hears(b"?")
    transfer = rig.end.send(CORE)
    assert rig.hears(bytes(5000)) == b""
    assert transfer.failure.status is Status.BAD_ANSWER


def test_low_priority_gives_way():
    rig = Rig(priority="low", connection_attempts=1)
    rig.connects()
    assert rig.hears(STX, ms=100) == DLE
    assert rig.hears(BLOCK, ms=2) == DLE + STX
    assert rig.hears(DLE) == BLOCK


def test_high_priority_waits():
    rig = Rig(priority="high")
    rig.connects()
    assert rig.hears(STX, ms=1900) == b""
    assert rig.hears(DLE) == BLOCK


def test_withdrawing():
    rig = Rig()
    first, second = rig.connects(bytes(100)), rig.end.send(b"never")
    rig.end.send(CORE)
    assert rig.hears(DLE) == bytes(32)
    rig.end.withdraw(first)
    rig.end.withdraw(second)
    assert rig.hears(ms=200) == NAK + STX
    assert rig.hears(DLE) == BLOCK
    assert (first.failure.status, first.copies) == (Status.ABORTED, 0)


@pytest.mark.parametrize(("then", "ms"), [(STX, 0), (b"", 200)])
@pytest.mark.parametrize("cut", range(len(BLOCK) + 1))
def test_the_dle_is_found_behind_an_echo_cut_anywhere(cut, then, ms):
    rig = Rig()
    transfer = rig.connects()
    rig.hears(DLE)
    rig.hears(BLOCK[:cut] + DLE + then, ms=ms)
    assert (transfer.done, transfer.copies) == (True, 1)


@pytest.mark.parametrize("priority", ["low", "high"])
def test_an_echo_alone_is_no_partner(priority):
    plant = Plant(scan_ms=100)
    wire = plant.add_3964r(parameters=P3964Parameters(priority=priority))
    wire.line.use_adapter(echo="whole")
    wire.line.cut()
    transfer = wire.plc.send(CORE)
    scan_until(plant, lambda: not transfer.busy, within_ms=13_000)
    assert (transfer.failure.status, transfer.copies) == (Status.NO_ANSWER, 0)


@pytest.mark.parametrize("priority", ["low", "high"])
@pytest.mark.parametrize("batch_ms", [0, 16])
@pytest.mark.parametrize("echo", ["none", "whole", "cut-short"])
def test_both_ends_send_at_once(echo, batch_ms, priority):
    plant, random = Plant(), Random(1)
    wire = plant.add_3964r(parameters=P3964Parameters(priority=priority, nak_at_start=True))
    wire.line.use_adapter(echo=echo, batch_ms=batch_ms)
    cores = [bytes(random.choices(b"\x02\x03\x10\x15ABCD", k=size)) for size in range(1, 60, 5)]
    transfers = [end.send(core) for core in cores for end in (wire.plc, wire.partner)]
    scan_until(plant, lambda: all(each.done for each in transfers), within_ms=30_000)
    assert list(wire.plc.received) == list(wire.partner.received) == cores


def test_on_a_port():
    with Plant() as plant:
        wire = plant.add_3964r(port="loop://", parameters=P3964Parameters(connection_attempts=1))
        transfer = wire.plc.send(CORE)
        scan_until(plant, lambda: not transfer.busy)
        assert "only STX back" in transfer.failure.message
        with pytest.raises(AttributeError, match="real port"):
            wire.partner.send(CORE)


def test_mistakes():
    for parameters in ({"priority": "top"}, {"zvz_ms": 0}, {"block_attempts": 256}):
        with pytest.raises(ValueError, match=next(iter(parameters))):
            P3964Parameters(**parameters)
    for core in (b"", bytes(4097)):
        with pytest.raises(ValueError, match="1 to 4096"):
            Rig().end.send(core)
