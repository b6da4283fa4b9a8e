from decimal import Decimal

import pytest

from stack.spelt_times import Clock, number, parse_unit

MS, S, HOUR = 10**6, 10**9, 3600 * 10**9


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("1,5", "1.5"), (",5", "0.5"), ("1.234,5", "1234.5"), ("1,234.5", "1234.5")],
        *[("1.234.567", "1234567"), ("1'234", "1234"), ("-2e-3", "-0.002"), ("1.2.3", None)],
    ],
)
def test_numbers(cell, value):
    assert number(cell) == (value and Decimal(value))


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        *[("12", 12 * MS), ("0,5", MS // 2), ("T#1m30s", 90 * S), ("T#1d1h", 25 * HOUR)],
        *[("-1.5 ms", -1_500_000), ("2min", 120 * S), ("7 \N{MICRO SIGN}s", 7000), ("3ns", 3)],
        *[("01:02:03,25", 3_723_250 * MS), ("02:03.123456789", 123_123_456_789), ("x", None)],
        *[("12:00:00 AM", 0), ("12:00:00 PM", 12 * HOUR), ("1:00:00 PM", 13 * HOUR)],
        ("1" * 61, None),
    ],
)
def test_one_time(cell, time):
    assert Clock(parse_unit("ms")).read(cell) == time


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        (["23:00:00", "01:00:00", "23:00:00", "00:00:00"], [23, 25, 47, 48]),
        (["12:00:00", "00:00:00"], [12, 0]),  # half a day back is a mistake, and no new day
        (["13:00:00", "00:00:00"], [13, 24]),
        (["45:00", "00:00"], [0.75, 1]),
        (["1.2.2026 23:00:00", "1.2.2026 01:00:00", "2.2.2026 02:00:00"], [23, 1, 26]),
    ],
)
def test_a_clock_that_starts_again(cells, hours):
    clock = Clock(None)
    assert [clock.read(cell) / HOUR for cell in cells] == hours
