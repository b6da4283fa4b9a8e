"""Left-over replies, from a unit that is played telegram by telegram."""

import pytest

from fb_blocks import Status
from fb_blocks.cis3a import Cis3aChannel, Cis3aRead, Cis3aReadId, Cis3aWrite
from identlab import Plant
from specs.status import Failure
from stack.cis3a.link import Cis3aLink
from stack.p3964.parameters import P3964Parameters
from stack.p3964.procedure import P3964
from tests.support import hx

READ_ID = "07 54 4C 01 00 00 05"
OLD_ID, NEW_ID = "0C 52 4C 01 00 00 05 0101010101", "0C 52 4C 01 00 00 05 0202020202"
FENCE, FENCE_DATA = READ_ID, "0C 52 4C 01 00 00 05 0303030303"
READ, OLD, NEW = "07 54 4C 01 00 04 01", "08 52 4C 01 00 04 01 01", "08 52 4C 01 00 04 01 02"
BYTE = {"start": 4, "count": 1}
WRITE = "0B 54 50 01 00 00 04 41 42 43 44"
RF = "07 52 46 01 00 00 "


class Rig:
    def __init__(self, priority="low"):
        self.plant = plant = Plant()
        self.link = Cis3aLink(9600, P3964Parameters(priority=priority))
        self.unit = P3964(self.link.settings, P3964Parameters(priority="high"))
        self.line = plant._bench.connect_host("head", "3964r", self.link, None)
        self.line.attach("unit", self.unit)
        self.channel = Cis3aChannel(plant.plc, "head", self.link)

    def run(self, kind, *script, **inputs):
        """Each step of `script` is the command expected, and the replies that it gets."""
        block, steps = kind(self.channel), list(script)
        block(True, **inputs)
        while block.busy:
            self.plant.scan()
            if self.unit.received:
                command, *replies = steps.pop(0)
                assert self.unit.received.popleft() == hx(command)
                for reply in replies:
                    self.unit.send(hx(reply))
            block(True, **inputs)
        assert not steps
        return block


def test_a_late_id_does_not_answer_the_next_read():
    rig = Rig()
    assert rig.run(Cis3aReadId, [READ_ID], timeout_ms=300).status is Status.NO_ANSWER
    assert rig.run(Cis3aReadId, [READ_ID, OLD_ID, NEW_ID]).tag == "0202020202"
    assert rig.run(Cis3aReadId, [READ_ID, OLD_ID]).tag == "0101010101"  # and no fence


def test_late_data_does_not_answer_the_next_read():
    rig = Rig()
    assert rig.run(Cis3aRead, [READ], timeout_ms=300, **BYTE).status is Status.NO_ANSWER
    assert rig.run(Cis3aRead, [FENCE, OLD, FENCE_DATA], [READ, NEW], **BYTE).data == b"\x02"


def test_a_job_without_a_time_out_ends_when_no_reply_can_come_any_more():
    rig = Rig()
    assert rig.run(Cis3aReadId, [READ_ID], timeout_ms=0).status is Status.NO_ANSWER
    assert rig.plant.now_ms >= 16_000
    assert rig.run(Cis3aReadId, [READ_ID, NEW_ID]).done


def test_a_late_rf_00_does_not_confirm_the_next_write():
    rig = Rig()
    first = rig.run(Cis3aWrite, [WRITE], data=b"ABCD", timeout_ms=300)
    assert (first.status, first.written, first.in_doubt) == (Status.NO_ANSWER, 0, 4)
    script = [FENCE, RF + "00", FENCE_DATA], [WRITE, RF + "04"]
    assert rig.run(Cis3aWrite, *script, data=b"ABCD").status is Status.WRITE_FAILED


@pytest.mark.parametrize("status", ["02", "03", "1D", "40"])
def test_a_late_error_does_not_fail_the_next_job(status):
    rig = Rig()
    rig.run(Cis3aReadId, [READ_ID], timeout_ms=300)
    assert rig.run(Cis3aReadId, [READ_ID, RF + status, NEW_ID]).tag == "0202020202"


def test_a_reply_that_was_lost_costs_one_more_read():
    rig = Rig()
    rig.run(Cis3aReadId, [READ_ID], timeout_ms=300)
    assert rig.run(Cis3aReadId, [READ_ID, OLD_ID], [READ_ID, NEW_ID]).tag == "0202020202"


def test_a_reply_that_waits_from_before_our_start_is_dropped():
    rig = Rig()
    rig.unit.send(hx(OLD_ID))
    assert rig.run(Cis3aReadId, [READ_ID, NEW_ID]).tag == "0202020202"


def test_a_reply_repeated_behind_the_next_command():
    rig = Rig()
    rig.run(Cis3aReadId, [READ_ID, OLD_ID])
    rig.line.inject("lose", sender="plc", matching=b"\x02".__eq__)  # as if it still awaited DLE
    assert rig.run(Cis3aReadId, [READ_ID, OLD_ID, NEW_ID]).tag == "0202020202"


def test_a_reply_repeated_after_a_job_that_was_given_up_while_it_connected():
    rig = Rig("high")
    rig.run(Cis3aRead, [READ, OLD], **BYTE)
    rig.line.inject("lose", sender="plc", matching=b"\x02".__eq__)
    rig.run(Cis3aRead, timeout_ms=50, **BYTE)
    rig.plant.run_for(2500)
    assert rig.run(Cis3aRead, [FENCE, OLD, FENCE_DATA], [READ, NEW], **BYTE).data == b"\x02"


@pytest.mark.parametrize("priority", ["low", "high"])
def test_a_healthy_line_carries_only_the_commands(priority):
    rig = Rig(priority)
    for _ in range(3):
        assert rig.run(Cis3aWrite, [WRITE, RF + "00"], data=b"ABCD").done


@pytest.mark.parametrize("reply", [RF + "00", "0C 52 4C 01 00 04 05 0101010101", OLD])
def test_a_reply_to_another_command_is_never_taken(reply):
    script = [READ_ID, reply], [READ_ID, reply]
    assert Rig().run(Cis3aReadId, *script, timeout_ms=300).status is Status.BAD_ANSWER


def test_a_lost_00_passes_the_bcc_but_not_the_length():
    read = Rig().run(Cis3aRead, ["07 54 4C 01 00 00 04", "0B 52 4C 01 00 00 04 41 42 43"], count=4)
    assert (read.status, read.data) == (Status.BAD_ANSWER, b"")


def test_a_reply_that_is_damaged_every_time():
    rig = Rig()
    rig.line.inject("damage", rate=1, sender="unit", matching=lambda data: len(data) > 1)
    assert rig.run(Cis3aReadId, [READ_ID, NEW_ID]).status is Status.BAD_CHECKSUM


def test_a_dead_port_ends_even_a_job_without_a_time_out():
    rig = Rig()
    rig.link.line_lost(Failure(Status.PORT_FAILED, "unplugged"))
    assert rig.run(Cis3aReadId, timeout_ms=0).status is Status.PORT_FAILED
    rig.plant.at(rig.plant.now_ms + 500, rig.link.line_restored)
    assert rig.run(Cis3aReadId, [READ_ID, NEW_ID]).done
