"""DP-V1 against literal frames: the master with a scripted slave, and the slave by itself."""

from itertools import pairwise

import pytest

from profibus.records import RecordCall
from profibus.slave_records import RecordServer
from specs import dpv1, fdl
from specs.dpv1 import Alarm, Identity
from specs.fdl import SHORT_ACK
from specs.status import Status
from tests.profibus.rig import Bus, Inverter
from tests.support import hx, sent_by

READ = "5E 01 02 02"
IM0 = (
    hx("08 00 FD E8") + bytes(10) + hx("00 1A") + b"68469325".ljust(20) + b"S-17".ljust(16)
) + hx("00 01 56 03 00 08 00 02 3A 00 00 00 01 01 00 00")


class Scripted:
    """In place of the slave's RecordServer."""

    is_on, alarm_block = True, b""

    def __init__(self, *answers):
        self.answers, self.requests = [hx(each) for each in answers], []

    def start(self, user_prm):
        pass

    def serve(self, request):
        self.requests.append(request.hex(" ").upper())
        return self.answers.pop(0) if self.answers else b""


def started(server, user_prm="80 60 00", **setup):
    bus = Bus()
    slave = bus.add_slave(application=Inverter())
    slave.dpv1, slave._accepts_user_prm = server, bool
    station = bus.add_station(user_prm=hx(user_prm), dpv1=True, **setup)
    bus.run(10)
    bus.trace.records.clear()
    return bus, slave, station


def job(bus, station, request, ms=5):
    call = station.call(RecordCall(hx(request)))
    bus.run(ms)
    return call


def test_a_read_is_a_request_and_polls_between_the_cyclic_exchanges():
    bus, slave, station = started(Scripted("", "", "5E 01 02 02 1F 40"))
    assert job(bus, station, READ).answer == hx("1F 40")
    frames = [each for each in sent_by(bus.trace, "master") if each[0] == 0x68]
    acyclic = [each for each in frames if each[7] == 0x33]
    assert acyclic[0] in (
        hx("68 09 09 68 88 82 5C 33 33 5E 01 02 02 2F 16"),
        hx("68 09 09 68 88 82 7C 33 33 5E 01 02 02 4F 16"),
    )
    assert acyclic[1] in (
        hx("68 05 05 68 88 82 7C 33 33 EC 16"),
        hx("68 05 05 68 88 82 5C 33 33 CC 16"),
    )
    first = frames.index(acyclic[0])
    assert [each[7] == 0x33 for each in frames[first : first + 6]] == [True, False] * 3
    assert {(a[6] ^ b[6]) & 0x20 for a, b in pairwise(frames)} == {0x20}
    assert hx("A2 82 88 08 33 33 5E 01 02 02 1F 40 3A 16") in sent_by(bus.trace, "slaves")
    assert (slave.dpv1.requests, station.losses) == ([READ, "", ""], 0)


@pytest.mark.parametrize(
    ("request_", "answer", "result"),
    [
        (READ, "5E 01 02 01 1F", b"\x1f"),
        (READ, "5E 01 02 00", b""),
        ("5F 01 02 01 07", "5F 01 02 01", b""),
        (READ, "DE 80 B0 00", Status.NOT_SUPPORTED),
        (READ, "DE 80 B5 00", Status.REFUSED),
        ("5F 01 02 01 07", "DF 80 B1 00", Status.BAD_VALUE),
        (READ, "5E 01 03 02 1F 40", Status.BAD_ANSWER),
        (READ, "5E 01 02 03 1F 40 00", Status.BAD_ANSWER),
        (READ, "5E 01 02 02 1F", Status.BAD_ANSWER),
        (READ, "5F 01 02 02", Status.BAD_ANSWER),
        (READ, "DE 80", Status.BAD_ANSWER),
    ],
)
def test_an_answer_in_the_first_reply(request_, answer, result):
    bus, _, station = started(Scripted(answer))
    call = job(bus, station, request_)
    assert (call.answer if call.failure is None else call.failure.status) == result


def test_a_lost_frame_runs_no_write_twice():
    for sender, skip in (("master", 0), ("slaves", 0), ("slaves", 1)):
        bus, slave, station = started(Scripted("", "5F 01 02 01"))
        is_acyclic = lambda data: data == b"\xe5" or data[7:9] == b"33"  # noqa: E731
        bus.line.inject("lose", sender=sender, skip=skip, matching=is_acyclic)
        assert job(bus, station, "5F 01 02 01 07").answer == b""
        assert slave.dpv1.requests == ["5F 01 02 01 07", ""]


def test_the_answer_to_a_job_that_was_given_up_is_not_the_next_ones():
    bus, _, station = started(Scripted(*[""] * 20, "5E 01 02 01 01", "5E 01 02 01 02"))
    station.jobs.cancel(job(bus, station, READ, ms=2))
    assert job(bus, station, READ, ms=50).answer == b"\x02"


def test_a_job_that_never_ends_starts_the_station_anew():
    bus, _, station = started(Scripted(), record_timeout_ms=20)
    call = job(bus, station, READ, ms=19)
    assert call.failure is None
    bus.run(10)
    assert (call.failure.status, station.losses, station.online) == (Status.NO_ANSWER, 1, True)


def test_jobs_fail_with_their_station_and_without_the_mode():
    bus, slave, station = started(Scripted())
    call = job(bus, station, READ)
    slave.powered = False
    bus.run(10)
    assert call.failure.status is job(bus, station, READ).failure.status is Status.STATION_MISSING
    bus, _, station = started(RecordServer(Identity()), "00 00 00")
    assert "no class 1 services" in job(bus, station, READ).failure.message
    assert station.losses == 0


def test_alarms_come_one_at_a_time_and_each_is_acknowledged():
    bus, slave, station = started(RecordServer(Identity()))
    slave.raise_alarm(Alarm(1, 1, 1, hx("01 1F 43")))
    slave.raise_alarm(Alarm(2, 3))
    bus.run(20)
    assert list(station.jobs.alarms) == [Alarm(1, 1, 1, hx("01 1F 43")), Alarm(2, 3, sequence=1)]
    replies, requests = (b"".join(sent_by(bus.trace, each)) for each in ("slaves", "master"))
    assert hx("3E 3C 00 0C 00 02 12 34 07 01 01 01 01 1F 43") in replies
    assert [hx(f"33 33 5C {each}") in requests for each in ("01 01 01", "03 02 08")] == [True] * 2
    assert (slave.dpv1.alarm_block, station.losses) == (b"", 0)
    with pytest.raises(ValueError, match="no master has enabled"):
        slave.raise_alarm(Alarm(3, 1))


def test_an_alarm_that_is_only_left_in_the_diagnosis_is_not_taken_again():
    bus, slave, station = started(Scripted("5C 01 02 00"))
    slave.report_diagnosis(hx("04 02 01 00 04 81 01 00"))
    bus.run(10)
    station.request_diagnosis()
    bus.run(10)
    assert (list(station.jobs.alarms), slave.dpv1.requests) == ([Alarm(2, 1)], ["5C 01 02 00"])


@pytest.mark.parametrize(
    "script",
    [
        "5F 01 02 02 1F 40 > 5F 01 02 02, 5E 01 02 F0 > 5E 01 02 02 1F 40",
        "5F 01 02 02 1F 40 > 5F 01 02 02, 5E 01 02 01 > 5E 01 02 01 1F",
        "5E 01 02 02 > DE 80 B0 00, 5E 04 02 02 > DE 80 B2 00, 5F 04 02 00 > DF 80 B2 00",
        "5F 01 02 05 01 02 03 04 05 > DF 80 B1 00, 5F 01 02 02 1F > DF 80 B8 00",
        "5E 00 FF 44 > DE 80 B5 00, 5F 00 FF 04 08 00 FD E9 > DF 80 B0 00",
        "51 00 00 00 > D1 80 A9 00, 5C 01 01 01 > DC 80 B5 00",
        f"5F 00 FF 04 08 00 FD E8 > 5F 00 FF 04, 5E 00 FF 44 > 5E 00 FF 44 {IM0.hex()}",
    ],
    ids=lambda script: script[:30],
)
def test_the_slave_answers_a_poll(script):
    identity = Identity(0x1A, "68469325", "S-17", 1, "V3.0.8", 2, 0x3A00)
    _, slave, _ = started(RecordServer(identity, range(3), longest=4))
    assert Identity.decode(IM0) == identity
    for request, answer in (step.split(">") for step in script.split(",")):
        assert slave.handle(fdl.Frame(8, 2, 0x6C, hx(request), 51, 51), 0) == SHORT_ACK
        assert slave.handle(fdl.Frame(8, 2, 0x5C, b"", 51, 51), 0).data == hx(answer)
    assert slave.handle(fdl.Frame(8, 1, 0x6C, hx(READ), 51, 51), 0).fc == fdl.Outcome.RS


@pytest.mark.parametrize("place", [(255, 0, 0), (0, 256, 0), (0, 0, 241), (-1, 0, 0)])
def test_places_that_no_record_has(place):
    with pytest.raises(ValueError, match="a record"):
        dpv1.header(0x5E, *place)


def test_only_the_class_1_sap_answers_an_open_job():
    _, _, station = started(Scripted())
    answer = fdl.Frame(2, 8, 0x08, hx("5E 01 02 02 1F 40"), 51, 51)
    assert not station.jobs.take_reply(answer)
    call = station.call(RecordCall(hx(READ)))
    station.jobs.next_data(0)
    assert not station.jobs.take_reply(answer._replace(ssap=60))
    assert station.jobs.take_reply(answer)
    assert call.answer == hx("1F 40")


@pytest.mark.parametrize(("outcome", "then"), [(0x00, ""), (0x02, READ), (0x09, "")])
def test_a_slave_without_room_gets_the_request_again(outcome, then):
    _, _, station = started(Scripted())
    station.call(RecordCall(hx(READ)))
    station.jobs.next_data(0)
    station.jobs.take_reply(fdl.Frame(2, 8, outcome))
    assert station.jobs.next_data(0) == hx(then)


def test_jobs_run_in_the_order_in_which_they_came():
    server = Scripted("5E 01 01 01 0A", "5E 01 02 01 0B")
    bus, _, station = started(server)
    calls = [station.call(RecordCall(hx(f"5E 01 {index} 01"))) for index in ("01", "02")]
    bus.run(10)
    assert [call.answer for call in calls] == [b"\x0a", b"\x0b"]
