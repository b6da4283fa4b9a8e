import pytest

from stack.clock import Clock
from stack.faults import Fault
from stack.line import Line
from stack.machine import LineSettings
from stack.trace import Kind, Trace
from stack.units import MS, SECOND
from tests.support import Probe


class Rig:
    def __init__(self, settings=None, **options):
        self.clock, self.trace = Clock(), Trace()
        self.line = Line(self.clock, self.trace, "line", **options)
        self.a, self.b, self.c = (Probe(settings) for _ in range(3))
        for name in "abc":
            self.line.attach(name, getattr(self, name))

    def carry(self, *transmissions):
        for data in transmissions:
            self.a.send(data)
            self.clock.run_until(self.clock.now + SECOND)
        return self.b.received


@pytest.mark.parametrize(
    ("settings", "microseconds"),
    [
        (LineSettings(19200), 520),
        (LineSettings(9600, "E"), 1145),
        (LineSettings(9600, "N", 2), 1145),
    ],
)
def test_a_byte_takes_as_long_as_its_format_says(settings, microseconds):
    rig = Rig(settings)
    rig.carry(b"x")
    assert rig.b.arrivals[0][0] // 1000 == microseconds


def test_bytes_arrive_singly_or_as_whole_frames():
    single, whole = Rig(), Rig(whole_frames=True)
    assert single.carry(b"ab") == whole.carry(b"ab")
    assert single.b.arrivals == [(1 * MS, b"a"), (2 * MS, b"b")]
    assert whole.b.arrivals == whole.c.arrivals == [(2 * MS, b"ab")]
    assert whole.a.arrivals == []


def test_a_machine_polled_in_mid_frame_gets_what_has_arrived():
    rig = Rig(whole_frames=True)
    rig.clock.call_at(2500_000, rig.b.wake)
    rig.carry(b"abcd")
    assert rig.b.arrivals == [(2500_000, b"ab"), (4 * MS, b"cd")]


def test_another_baud_rate_is_illegible():
    rig = Rig()
    rig.b.settings = LineSettings(4800)
    assert rig.carry(b"VERSION") != b"VERSION"
    assert rig.c.received == b"VERSION"


@pytest.mark.parametrize("shared", [True, False])
def test_senders_collide_only_on_a_shared_line(shared):
    rig = Rig(shared=shared)
    rig.clock.call_at(2 * MS, lambda: rig.b.send(b"1234"))
    rig.carry(b"abcd")
    heard = rig.c.received
    if shared:
        assert (heard[:2], heard[4:]) == (b"ab", b"34")
        assert heard[2] != ord("c")
    else:
        assert sorted(heard) == sorted(b"abcd1234")


def test_lose_and_repeat_strike_what_is_selected():
    rig = Rig()
    rig.line.inject("lose", skip=1)
    rig.line.inject(Fault.REPEAT, matching=lambda data: data > b"b", count=2)
    rig.line.inject("lose", sender="b")
    assert rig.carry(b"a", b"b", b"c", b"d", b"e") == b"accdde"
    assert [r.fields["fault"] for r in rig.trace.of_kind(Kind.FAULT)] == [
        "lose",
        "repeat",
        "repeat",
    ]


def test_damage_flips_one_bit():
    rig = Rig()
    rig.line.inject("damage")
    assert int.from_bytes(rig.carry(bytes(8))).bit_count() == 1


def test_a_lost_byte_and_noise():
    rig = Rig()
    rig.line.inject("lose-byte")
    rig.line.inject("noise", skip=1)
    heard = rig.carry(b"aaa", b"bbb")
    assert (heard[:2], heard[-3:]) == (b"aa", b"bbb")
    assert 6 <= len(heard) <= 8


def test_a_delay_keeps_the_order():
    rig = Rig()
    rig.line.inject("delay", duration_ms=30)
    rig.clock.call_at(5 * MS, lambda: rig.a.send(b"b"))
    rig.carry(b"a")
    assert rig.b.arrivals == [(31 * MS, b"a"), (32 * MS, b"b")]


def test_a_cut_swallows_the_bytes_of_its_time():
    rig = Rig(whole_frames=True)
    rig.clock.call_at(2 * MS, lambda: rig.line.cut(for_ms=3))
    assert rig.carry(b"abcdefg") == b"abfg"


def test_mend_ends_every_fault():
    rig = Rig()
    rig.line.inject("lose", rate=1)
    rig.line.cut()
    rig.line.mend()
    assert rig.carry(b"a") == b"a"


def test_the_seed_fixes_the_faults():
    def run(seed):
        rig = Rig(seed=seed)
        rig.line.inject("lose", rate=0.3)
        return rig.carry(*(bytes([n]) for n in range(200)))

    assert run(1) == run(1) != run(2)
    assert 120 < len(run(1)) < 160


@pytest.mark.parametrize(
    ("fault", "options", "message"),
    [
        ("melt", {}, "choose from lose"),
        ("lose", {"rate": 2}, "between 0 and 1"),
        ("lose", {"count": 0}, "at least 1"),
        ("lose", {"sender": "z"}, "only a, b, c"),
        ("power-cycle", {}, "needs station"),
    ],
)
def test_wrong_injections(fault, options, message):
    with pytest.raises(ValueError, match=message):
        Rig().line.inject(fault, **options)


def test_an_adapter_echoes_and_batches():
    rig = Rig()
    rig.line.use_adapter(echo="whole", batch_ms=16, sender="a")
    rig.clock.call_at(14 * MS, lambda: rig.b.send(b"xyz"))
    assert rig.carry(b"ab") == b"ab"
    assert rig.a.arrivals == [(16 * MS, b"abxy"), (32 * MS, b"z")]


def test_an_echo_that_is_cut_short():
    rig = Rig()
    rig.line.use_adapter(echo="cut-short", sender="a")
    rig.carry(b"abcdefgh")
    assert b"abcdefg".startswith(rig.a.received)


def test_the_end_of_a_short_cut_does_not_end_a_later_one():
    clock = Clock()
    line = Line(clock, Trace(), "line")
    line.cut(10)
    line.cut()
    clock.run_until(20 * MS)
    assert line.is_cut


def test_a_line_with_an_adapter_is_not_plain():
    line = Line(Clock(), Trace(), "line")
    for name in ("plc", "reader"):
        line.attach(name, Probe())
    assert line.is_plain()
    with pytest.raises(ValueError, match="at least 0"):
        line.use_adapter(batch_ms=-1)
    line.use_adapter()
    assert not line.is_plain()


def test_a_replay_leaves_what_is_due_now_until_after_the_running_action():
    clock, order = Clock(), []

    def wake():
        clock.replay(5, lambda: clock.call_at(10, lambda: order.append("replayed")))
        order.append("running")

    clock.call_at(10, wake)
    clock.run_until(10)
    assert order == ["running", "replayed"]


@pytest.mark.parametrize(("sent", "heard"), ["NE", "EN"])
def test_another_parity_spoils_the_bytes(sent, heard):
    rig = Rig(LineSettings(9600, sent))
    rig.b.settings = LineSettings(9600, heard)
    assert rig.carry(b"12345678") != b"12345678"
