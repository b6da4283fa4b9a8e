import pytest

from profibus.slave import SlaveState
from specs import fdl
from specs.status import Status
from tests.profibus.rig import Bus, Inverter
from tests.support import Probe, hx, sent_by

UP = bytes(range(16))


def polls(bus):
    """The master's frames to station 8 that are not FDL status requests."""
    return [f for f in sent_by(bus.trace, "master") if f[0] == 0x68 and f[4] & 0x7F == 8]


@pytest.fixture
def bus():
    return Bus()


def test_start_up_is_the_literal_conversation(bus):
    bus.add_slave()
    bus.add_station().outputs = UP
    bus.run(20)
    assert polls(bus)[:6] == [
        hx("68 05 05 68 88 82 6D 3C 3E F1 16"),
        hx("68 0C 0C 68 88 82 5D 3D 3E 88 1E 01 00 12 34 00 CF 16"),
        hx("68 06 06 68 88 82 7D 3E 3E BF C2 16"),
        hx("68 05 05 68 88 82 5D 3C 3E E1 16"),
        hx(f"68 13 13 68 08 02 7D {UP.hex()} FF 16"),
        hx(f"68 13 13 68 08 02 5D {UP.hex()} DF 16"),
    ]


def test_125_slaves_each_get_their_own_data():
    bus = Bus(master_address=0)
    stations = []
    for address in range(1, 126):
        bus.add_slave(address)
        stations.append(bus.add_station(address, watchdog_ms=None))
        stations[-1].outputs = bytes([address] * 16)
    bus.run(500)
    assert [station.inputs for station in stations] == [
        bytes([255 - n] * 16) for n in range(1, 126)
    ]


@pytest.mark.parametrize("sender", ["master", "slaves"])
@pytest.mark.parametrize("fault", ["lose", "damage", "lose-byte"])
def test_a_retry_is_the_same_frame_and_runs_once(bus, fault, sender):
    application = Inverter()
    bus.add_slave(8, application)
    station = bus.add_station()
    bus.run(20)
    bus.line.inject(fault, sender=sender, matching=lambda frame: len(frame) == 25)
    bus.run(20)
    exchanges = polls(bus)[4:]
    assert sum(a == b for a, b in zip(exchanges, exchanges[1:], strict=False)) == 1  # noqa: RUF007
    assert len(exchanges) - application.writes in (1, 2)  # the last may be under way
    assert (station.online, station.losses) == (True, 0)


def test_loss_and_return(bus):
    slave, station = bus.add_slave(), bus.add_station()
    bus.add_slave(9)
    neighbour = bus.add_station(9)
    bus.run(20)
    slave.powered = False
    bus.run(20)
    assert (station.online, station.inputs) == (False, bytes(16))
    assert station.fault.status is Status.STATION_MISSING
    assert polls(bus)[-1] == hx("68 05 05 68 88 82 6D 3C 3E F1 16")  # the FCB starts anew
    slave.powered = True
    slave.restart()
    bus.run(20)
    assert (station.online, station.fault, station.losses) == (True, None, 1)
    assert neighbour.losses == 0


def test_a_restart_between_two_polls_is_noticed(bus):
    slave, station = bus.add_slave(), bus.add_station()
    bus.run(20)
    slave.restart()
    bus.run(20)
    assert (station.online, station.losses) == (True, 1)


def test_a_cut_line_trips_the_watchdog(bus):
    slave, station = bus.add_slave(), bus.add_station()
    bus.run(20)
    bus.line.cut(for_ms=400)
    bus.run(295)
    assert slave.state is SlaveState.DATA_EXCH
    bus.run(10)
    assert slave.state is SlaveState.WAIT_PRM
    bus.run(200)
    assert station.online


def test_diagnosis_is_read_only_on_demand(bus):
    slave, station = bus.add_slave(), bus.add_station()

    def reads():
        bus.run(20)
        return sum(len(frame) == 11 for frame in polls(bus))

    assert reads() == reads() == 2
    slave.report_diagnosis(b"\x02\x07")
    assert (reads(), station.diagnosis.extended, station.losses) == (3, b"\x02\x07", 0)
    station.request_diagnosis()
    assert reads() == 4


@pytest.mark.parametrize(
    ("setup", "status", "message"),
    [
        ({"ident": 0x04B5}, Status.WRONG_IDENT, "reports ident 0x1234, the set-up says 0x04B5"),
        ({"config": b"\x3f"}, Status.WRONG_CONFIG, "the slave reports BF, the set-up says 3F"),
        ({"config": None, "image_sizes": (8, 8)}, Status.WRONG_CONFIG, "needs 8 and 8"),
        ({"user_prm": b"\1"}, Status.WRONG_PARAMETERS, "user parameters: 01"),
        ({"address": 9}, Status.STATION_MISSING, "station 9 does not answer"),
    ],
)
def test_a_failed_start_up_is_explained(bus, setup, status, message):
    bus.add_slave()
    station = bus.add_station(**setup)
    for _ in range(20):
        bus.run(20.3)
        assert (station.online, station.fault.status) == (False, status)
    assert message in station.fault.message


def test_ident_and_configuration_can_be_learnt(bus):
    bus.add_slave(8, Inverter(2), config=b"\x31")
    station = bus.add_station(ident=None, config=None)
    bus.run(20)
    assert (station.online, station.inputs) == (True, b"\xff\xff")


def test_a_station_of_another_master_is_left_alone(bus):
    station, other = bus.add_station(), Probe(bus.master.settings)
    other.receive = lambda data, now: (
        data[:1] == b"\x68" and other.send(hx("A2 82 88 08 3E 3C 00 0C 00 03 12 34 E1 16"))
    )
    bus.line.attach("other", other)
    bus.run(20)
    assert station.fault.status is Status.STATION_LOCKED
    assert {frame[7] for frame in polls(bus)} == {60}


def test_a_babbling_line_does_not_keep_a_station_online(bus):
    bus.add_slave()
    station, babbler = bus.add_station(), Probe(bus.master.settings)
    bus.line.attach("babbler", babbler)
    bus.run(20)
    babbler.send(bytes(10_000))
    bus.run(50)
    assert not station.online


@pytest.mark.parametrize(("address", "message"), [(2, "own"), (8, "already"), (126, "0 to 125")])
def test_wrong_addresses(bus, address, message):
    bus.add_station(8)
    with pytest.raises(ValueError, match=message):
        bus.add_station(address)


def scripted(bus, replies):
    """A slave that gives these replies, by SAP, and SC to all else."""
    slave = Probe(bus.master.settings)

    def receive(data, now):
        request = fdl.decode(data)
        if isinstance(request, fdl.Frame) and request.da == 8:
            slave.send(hx(replies.get(request.dsap, "E5")))

    slave.receive = receive
    bus.line.attach("scripted", slave)


READY = "A2 82 88 08 3E 3C 00 0C 00 02 12 34 E0 16"
RS = "10 02 08 03 0D 16"


@pytest.mark.parametrize(
    ("replies", "status", "message"),
    [
        ({60: RS}, Status.NOT_SUPPORTED, "refuses Slave_Diag (RS)"),
        ({60: "68 06 06 68 82 88 08 3E 3C 00 8C 16"}, Status.BAD_ANSWER, "Slave_Diag: status"),
        ({60: READY, None: "68 04 04 68 02 08 08 01 13 16"}, Status.BAD_ANSWER, "1 input bytes"),
        ({60: READY, None: READY}, Status.STATION_MISSING, "does not answer"),
        ({60: READY, 61: READY}, Status.STATION_MISSING, "does not answer"),
        (
            {60: "A2 82 88 08 3E 3C 06 05 00 FF 12 34 DC 16", 59: RS},
            Status.WRONG_CONFIG,
            "does not report its own",
        ),
    ],
)
def test_slaves_that_answer_wrongly(bus, replies, status, message):
    scripted(bus, replies)
    station = bus.add_station()
    bus.run(50)
    assert (station.online, station.fault.status) == (False, status)
    assert message in station.fault.message
