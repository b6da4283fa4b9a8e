from types import SimpleNamespace

import pytest

from fb_blocks import F_TRIG, R_TRIG, TOF, TON, TP


@pytest.mark.parametrize(
    ("kind", "inputs", "q", "et"),
    [
        (TON, "0111110110", "0000110000", "0012330010"),
        (TOF, "0100000101", "0111100111", "0001233000"),
        (TP, "0101111010000", "0111000011100", "0012333001200"),
    ],
)
def test_timing_diagrams(kind, inputs, q, et):
    clock = SimpleNamespace(now_ms=1000)
    timer, seen_q, seen_et = kind(clock), "", ""
    for level in inputs:
        seen_q += str(int(timer(level == "1", pt_ms=30)))
        seen_et += str(timer.et_ms // 10)
        clock.now_ms += 10
    assert (seen_q, seen_et) == (q, et)


def test_time_counts_and_calls_do_not():
    clock = SimpleNamespace(now_ms=0)
    timer = TON(clock)
    assert not any(timer(True, 500) for _ in range(100))
    clock.now_ms = 9000
    assert (timer.q, timer(True, 500), timer.et_ms) == (False, True, 500)


def test_no_time_at_all():
    clock = SimpleNamespace(now_ms=0)
    assert TON(clock)(True, 0)
    assert not TP(clock)(True, 0)
    with pytest.raises(ValueError, match="at least 0"):
        TOF(clock)(True, -1)


@pytest.mark.parametrize(("kind", "q"), [(R_TRIG, "0100010"), (F_TRIG, "0001001")])
def test_edges(kind, q):
    edge = kind()
    assert "".join(str(int(edge(level == "1"))) for level in "0110010") == q
