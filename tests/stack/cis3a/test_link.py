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
FENCE, FENCE_DATA = "07 54 4C 01 00 00 01", "08 52 4C 01 00 00 01 02"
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
    assert rig.run(Cis3aReadId, [READ_ID], timeout_ms=0).status is Status.NO_ANSWER
    read = rig.run(Cis3aReadId, [FENCE, OLD_ID, OLD_ID, FENCE_DATA, FENCE_DATA], [READ_ID, NEW_ID])
    assert read.tag == "0202020202"
    assert rig.run(Cis3aReadId, [READ_ID, OLD_ID]).tag == "0101010101"  # and no further fence


def test_a_late_rf_00_does_not_confirm_the_next_write():
    rig = Rig()
    first = rig.run(Cis3aWrite, [WRITE], data=b"ABCD", timeout_ms=300)
    assert (first.status, first.written, first.in_doubt) == (Status.NO_ANSWER, 0, 4)
    script = [FENCE, RF + "00", FENCE_DATA], [WRITE, RF + "04"]
    assert rig.run(Cis3aWrite, *script, data=b"ABCD").status is Status.WRITE_FAILED


@pytest.mark.parametrize("timeout_ms", [300, 0])  # without one, the link itself gives up
def test_a_late_error_does_not_fail_the_next_job(timeout_ms):
    rig = Rig()
    rig.run(Cis3aReadId, [READ_ID], timeout_ms=timeout_ms)
    assert rig.run(Cis3aReadId, [FENCE, RF + "02", FENCE_DATA], [READ_ID, NEW_ID]).done


@pytest.mark.parametrize("status", ["03", "04", "05"])
def test_a_command_that_was_cut_short_may_be_an_old_one(status):
    rig = Rig("high")
    rig.run(Cis3aReadId, [READ_ID, OLD_ID])
    assert rig.run(Cis3aReadId, [FENCE, RF + status, FENCE_DATA], [READ_ID, NEW_ID]).done


def test_an_error_is_no_fence():
    rig = Rig()
    rig.run(Cis3aReadId, [READ_ID], timeout_ms=300)
    assert rig.run(Cis3aReadId, [FENCE, RF + "02"]).status is Status.NO_TAG
    assert rig.run(Cis3aReadId, ["07 54 4C 01 00 00 02", RF + "02"]).status is Status.NO_TAG
    fence = ["07 54 4C 01 00 00 03", OLD_ID, FENCE_DATA, "0A 52 4C 01 00 00 03 020202"]
    assert rig.run(Cis3aReadId, fence, [READ_ID, NEW_ID]).tag == "0202020202"


def test_a_unit_that_insists_on_the_whole_id():
    rig = Rig()
    rig.run(Cis3aReadId, [READ_ID], timeout_ms=300)
    script = [FENCE, OLD_ID, RF + "1D"], [READ_ID, NEW_ID]
    assert rig.run(Cis3aReadId, *script).tag == "0202020202"


def test_a_reply_that_waits_from_before_our_start_is_dropped():
    rig = Rig()
    rig.unit.send(hx(OLD_ID))
    assert rig.run(Cis3aReadId, [READ_ID, NEW_ID]).tag == "0202020202"


def test_a_reply_repeated_behind_the_next_command():
    rig = Rig()
    rig.run(Cis3aReadId, [READ_ID, OLD_ID])
    rig.line.inject("lose", sender="plc", matching=b"\x02".__eq__)  # as if it still awaited DLE
    script = [READ_ID, OLD_ID, NEW_ID], [FENCE, FENCE_DATA], [READ_ID, NEW_ID]
    assert rig.run(Cis3aReadId, *script).tag == "0202020202"


@pytest.mark.parametrize("is_empty", [False, True])
def test_a_fences_error_has_to_come_twice_when_its_stx_met_trouble(is_empty):
    rig, second = Rig("high"), "07 54 4C 01 00 00 02"
    rig.run(Cis3aReadId, [READ_ID, OLD_ID])
    rig.line.inject("lose", sender="plc", matching=b"\x02".__eq__)
    data = [second, FENCE_DATA, "09 52 4C 01 00 00 02 0202"], [READ_ID, NEW_ID]
    rest = [[second, RF + "02"]] if is_empty else data
    read = rig.run(Cis3aReadId, [FENCE, RF + "02"], *rest, timeout_ms=0)
    assert read.status is (Status.NO_TAG if is_empty else Status.OK)


def test_with_high_priority_no_two_like_commands_follow_each_other():
    rig = Rig("high")
    rig.run(Cis3aReadId, [READ_ID, OLD_ID])
    assert rig.run(Cis3aReadId, [FENCE, FENCE_DATA], [READ_ID, NEW_ID]).done


@pytest.mark.parametrize("reply", [RF + "00", "0C 52 4C 01 00 04 05 0101010101", FENCE_DATA])
def test_a_reply_to_another_command_is_never_taken(reply):
    assert Rig().run(Cis3aReadId, [READ_ID, reply]).status is Status.BAD_ANSWER


def test_a_lost_00_passes_the_bcc_but_not_the_length():
    short = "0B 52 4C 01 00 00 04 41 42 43"
    fences = ([f"07 54 4C 01 00 00 0{count}", short] for count in (1, 2))
    read = Rig().run(Cis3aRead, ["07 54 4C 01 00 00 04", short], *fences, count=4)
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
