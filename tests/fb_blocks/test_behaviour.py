"""The rules of execute/busy/done/error/aborted and of a shared channel."""

import pytest

from fb_blocks import K1Command, K1GetParameter, K1ReadTag, K1Version, Status
from fb_blocks.behaviour import ExecuteBlock
from identlab import Plant
from specs.status import Failure
from stack.trace import Kind
from tests.support import scan_for, scan_until


class ThreeScans(ExecuteBlock):
    fails = False
    clean_up_scans = 0

    def __call__(self, execute, abort=False, timeout_ms=0):
        self._call(execute, abort, timeout_ms, lambda: self._take(3))

    def clean_up(self):
        return self._take(self.clean_up_scans) if self.clean_up_scans else None

    def _take(self, scans):
        for _ in range(scans):
            yield
        if self.fails:
            raise Failure(Status.READER_ERROR, "broken")


@pytest.fixture
def plant():
    return Plant()


@pytest.fixture
def gate(plant):
    return plant.add_k1_pfb()


@pytest.mark.parametrize(
    ("execute", "abort", "options", "shown"),
    [
        ("01111110", "", {}, "-BBBDDD-"),
        ("01000000", "", {}, "-BBBD---"),
        ("01010000", "", {}, "-BBBD---"),
        ("0100011110", "", {}, "-BBBDBBBD-"),
        ("1111101111", "", {}, "BBBDD-BBBD"),
        ("1111110", "", {"fails": True}, "BBBEEE-"),
        ("11110", "01000", {}, "BAAA-"),
        ("110", "100", {}, "AA-"),
        ("000", "111", {}, "---"),
        ("100000", "011111", {"clean_up_scans": 2}, "BBBA--"),
        ("11111", "01000", {"clean_up_scans": 2, "fails": True}, "BBBEE"),
        ("11110", "", {"timeout_ms": 20}, "BBEE-"),
    ],
)
def test_timing_diagrams(plant, gate, execute, abort, options, shown):
    block, seen = ThreeScans(gate.channel), ""
    vars(block).update(options)
    for run, stop in zip(execute, abort or "0" * len(execute), strict=True):
        block(run == "1", stop == "1", options.get("timeout_ms", 0))
        flags = zip("BDEA", (block.busy, block.done, block.error, block.aborted), strict=True)
        seen += "".join(letter for letter, flag in flags if flag) or "-"
        plant.scan()
    assert seen == shown


def test_an_edge_while_busy_is_traced(plant, gate):
    block = ThreeScans(gate.channel)
    for execute in (True, False, True):
        block(execute)
    assert "edge is ignored" in plant.trace.of_kind(Kind.NOTE)[0].fields["text"]


def test_inputs_are_copied_on_the_edge(plant, gate):
    block = K1GetParameter(gate.channel)
    block(execute=True, parameter="TOR")
    scan_until(plant, lambda: block.done, lambda: block(execute=True, parameter="MD"))
    assert block.value == 5


def test_jobs_are_served_in_the_order_of_their_edges(plant, gate):
    blocks = {name: K1Command(gate.channel) for name in ("VER", "GT", "TOR", "MD")}
    for name in reversed(blocks):
        blocks[name](execute=True, command=name)
    scan_for(plant, 1000, lambda: [block(execute=True) for block in blocks.values()])
    assert list(gate.device.commands) == ["MD", "TOR", "GT", "VER"]
    assert (blocks["TOR"].lines, blocks["MD"].lines) == (("5",), ("2",))


def test_a_block_that_is_no_longer_called_frees_the_channel_at_its_time_out(plant, gate):
    forgotten = K1ReadTag(gate.channel, name="forgotten")
    forgotten(execute=True, timeout_ms=1000)
    blocked = plant.run_job(K1Version(gate.channel), timeout_ms=500)
    assert blocked.status is Status.CHANNEL_BUSY
    assert "forgotten" in blocked.message
    assert plant.run_job(K1Version(gate.channel)).done
    forgotten(execute=True)
    assert forgotten.status is Status.TIMEOUT


def test_the_answer_to_an_aborted_job_reaches_no_other(plant, gate):
    read = K1ReadTag(gate.channel)
    scan_for(plant, 100, lambda: read(execute=True))
    read(execute=True, abort=True)
    assert read.aborted
    gate.device.present("0000000001", for_ms=70)
    gate.device.present("0000000002", at_ms=plant.now_ms + 70)
    assert plant.run_job(read).tag == "0000000002"
