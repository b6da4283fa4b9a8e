import pytest

from stack.clock import Clock
from stack.units import MS, parse_duration


def test_events_run_by_time_then_by_order():
    clock, seen = Clock(), []
    for when, name in [(20, "c"), (10, "a"), (10, "b"), (31, "late")]:
        clock.call_at(when, lambda name=name: seen.append((clock.now, name)))
    clock.run_until(30)
    assert seen == [(10, "a"), (10, "b"), (20, "c")]
    assert clock.now == 30


def test_time_never_runs_backwards():
    clock, seen = Clock(), []
    clock.run_until(50)
    clock.call_at(10, lambda: seen.append(clock.now))
    clock.run_until(50)
    assert seen == [50]


@pytest.mark.parametrize(
    ("text", "ms"),
    [("10ms", 10), ("1.5 s", 1500), ("1h 30m", 5_400_000), ("T#2S_5ms", 2005), ("2min", 120_000)],
)
def test_durations(text, ms):
    assert parse_duration(text) == ms * MS


@pytest.mark.parametrize("text", ["", "10", "-1s", "1,5s", "1 0s", "fast"])
def test_what_is_no_duration(text):
    with pytest.raises(ValueError, match="a number and a unit"):
        parse_duration(text)
