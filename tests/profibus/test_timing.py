import pytest

from profibus import BusParameters, DpMaster, SlaveSetup
from profibus.gsd import parse_gsd


@pytest.mark.parametrize(
    ("name", "baud", "tslot", "tid1", "tid2", "retries"),
    [
        ("9.6", 9_600, 100, 37, 60, 1),
        ("19.2", 19_200, 100, 37, 60, 1),
        ("45.45", 45_450, 640, 37, 400, 1),
        ("93.75", 93_750, 100, 37, 60, 1),
        ("187.5", 187_500, 100, 37, 60, 1),
        ("500", 500_000, 200, 37, 100, 1),
        ("1.5M", 1_500_000, 300, 37, 150, 1),
        ("3M", 3_000_000, 400, 46, 250, 2),
        ("6M", 6_000_000, 600, 57, 450, 3),
        ("12M", 12_000_000, 1000, 76, 800, 4),
    ],
)
def test_the_bit_times_of_each_rate(name, baud, tslot, tid1, tid2, retries):
    bus = BusParameters.standard(baud)
    times = (bus.slot_time, bus.idle_after_reply, bus.idle_after_send, bus.sync_time)
    assert [round(time * baud / 1e9) for time in times] == [tslot, tid1, tid2, 33]
    assert round(bus.listening_time(2) * baud / 1e9) == 10 * tslot
    assert bus.retries == retries
    gsd = parse_gsd(f"#Profibus_DP\nIdent_Number = 1\n{name}_supp = 1\n")
    assert list(gsd.baud_rates) == [baud]


def test_the_times_of_a_port():
    bus = BusParameters.for_port(500_000)  # a bit takes 2 us
    assert (bus.slot_time, bus.frame_gap, bus.gap_interval) == (100e6, 50e6, 100e6)
    assert (bus.idle_after_send, bus.gap_wait, bus.retries) == (1_200_000, 1_532_000, 3)


def test_the_time_for_which_outputs_have_to_stand():
    master = DpMaster(BusParameters.standard(500_000))
    master.add_station(SlaveSetup(8, 0x1234, b"\xbf"))
    station = (16 + 16 + 2 * 11) * 11 + 200 + 37
    housekeeping = 9 * 11 + 200 + 100 + 2 * 33
    assert master.sure_delivery_time() == (3 * (station + housekeeping) + station) * 2000
