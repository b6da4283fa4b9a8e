import pytest

from profibus import SlaveSetup
from profibus.news import NewsFilter, PortSieve
from profibus.rivals import RivalWatch
from specs import fdl
from specs.status import Failure, Status
from stack.units import SECOND
from tests.profibus.rig import Bus
from tests.support import hx, sent_by


@pytest.mark.parametrize(
    ("name", "last", "above"),
    [("ident", 0xFFFF, 0x10000), ("groups", 255, 256), ("user_prm", bytes(237), bytes(238))],
    ids=["ident", "groups", "user_prm"],
)
def test_the_limits_of_a_set_up(name, last, above):
    assert getattr(SlaveSetup(8, **{name: last}), name) == last
    with pytest.raises(ValueError, match=r"0xFFFF|8 groups|237"):
        SlaveSetup(8, **{name: above})


def test_dp_v1_keeps_the_alarms_that_were_enabled():
    assert SlaveSetup(8, user_prm=hx("04 60")).with_dpv1(0x24).user_prm == hx("84 64 00")


def test_a_station_has_no_images_until_it_knows_its_modules():
    station = Bus().add_station(config=None)
    assert (station.inputs, station.outputs) == (b"", b"")


def test_a_missing_slave_is_asked_once_in_each_cycle():
    bus = Bus()
    bus.add_station()
    bus.run(10)
    asked = [frame[4] == 0x88 for frame in sent_by(bus.trace, "master") if len(frame) > 6]
    assert bus.master.cycles - 1 <= sum(asked) <= bus.master.cycles


def test_a_release_carries_the_user_parameters():
    bus = Bus()
    bus.add_slave()._accepts_user_prm = bool
    station = bus.add_station(user_prm=hx("05 00"))
    bus.run(10)
    station.release()
    bus.run(10)
    frames = map(fdl.decode, sent_by(bus.trace, "master"))
    *_, last = (frame for frame in frames if getattr(frame, "dsap", None) == 61)
    assert last.data == hx("40 01 01 00 12 34 00 05 00")


@pytest.mark.parametrize("wish", ["release", "request_diagnosis", "clear"])
def test_any_wish_ends_a_steady_state(wish):
    bus = Bus()
    bus.add_slave()
    station = bus.add_station()
    bus.run(10)
    assert station.is_steady
    setattr(station, "cleared", True) if wish == "clear" else getattr(station, wish)()
    assert not station.is_steady


def test_outputs_are_forgotten_when_an_outage_begins_and_only_then():
    bus = Bus()
    slave, station = bus.add_slave(), bus.add_station()
    station.forgets_outputs, station.outputs = True, b"\1" * 16
    bus.run(10)
    station.write_off()
    assert station.outputs == bytes(16)
    slave.powered, station.outputs = False, b"\2" * 16
    bus.run(10)
    assert station.outputs == b"\2" * 16


def test_each_sync_is_news_and_the_same_mode_is_not():
    def passes(data):
        return news.passes("plc", fdl.encode(fdl.Frame(127, 2, 0x46, hx(data), 58, 62)))

    news = NewsFilter()
    assert list(map(passes, ["00 00", "20 00", "20 00", "02 00", "02 00"])) == [0, 1, 1, 1, 0]
    assert news.passes("plc", fdl.encode(fdl.Frame(127, 2, 0x44, b"\1")))


def test_half_a_frame_waits_for_its_rest_or_for_the_other_end():
    sieve, frame = PortSieve(), fdl.encode(fdl.Frame(8, 2, 0x5D, b"\1"))
    assert [sieve("plc", frame[:5]), sieve("plc", frame[5:])] == [[], [("plc", frame)]]
    assert [sieve("port", frame[:5]), sieve("plc", b"")] == [[], [("port", frame[:5])]]


def test_a_port_that_comes_back_does_not_undo_another_master():
    master = Bus().master
    master.line_restored()
    master.line_lost(Failure(Status.OTHER_MASTER, "rival"))
    master.line_restored()
    assert master.outage.status is Status.OTHER_MASTER


def test_a_dp_v1_job_may_lengthen_each_cycle_by_a_whole_frame():
    plain, with_jobs = Bus(), Bus()
    plain.add_station()
    with_jobs.add_station(dpv1=True)
    longer = with_jobs.master.sure_delivery_time() - plain.master.sure_delivery_time()
    assert longer > 4 * 255 * plain.master.settings.character_time  # three cycles and a retry


@pytest.mark.parametrize(
    ("tokens", "rival"),
    [
        ([(0, 5, 5), (1, 5, 5)], 5),
        ([(0, 5, 5), (2, 5, 5)], None),
        ([(0, 5, 6), (1, 6, 5), (1.5, 5, 6)], 6),
        ([(0, 7, 6), (1, 5, 5), (1.5, 5, 5)], 5),
    ],
)
def test_a_token_shows_another_master_if_it_comes_twice_within_two_seconds(tokens, rival):
    watch = RivalWatch(2)
    found = [watch.rival_in(fdl.Token(da, sa), int(at * SECOND)) for at, da, sa in tokens]
    assert found == [None] * (len(tokens) - 1) + [rival]
