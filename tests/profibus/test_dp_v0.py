"""The rest of DP-V0: acyclic services, Global_Control, modes, the token and the GAP."""

import pytest

from identlab import Plant
from profibus.slave import DpSlave, SlaveState
from profibus.station import SlaveSetup
from specs import fdl
from specs.status import Failure, Status
from tests.profibus.rig import Bus
from tests.support import Probe, hx, scan_for, sent_by


class Terminals:
    def __init__(self, inputs=b"\1"):
        self.inputs, self.outputs, self.writes = inputs, b"", 0

    def read_inputs(self):
        return self.inputs

    def write_outputs(self, outputs):
        self.outputs = outputs
        self.writes += 1


class Rig:
    def __init__(self):
        self.plant = Plant(every_cycle=True)
        self.bus = self.plant.add_profibus()

    def slave(self, address=8, config=b"\x30", inputs=b"\1", **options):
        terminals = Terminals(inputs)
        terminals.slave = DpSlave(address, terminals, ident=0x1234, config=config, **options)
        self.bus.slaves.add(terminals.slave)
        return terminals

    def pair(self, address=8, config=b"\x30", inputs=b"\1", slave=None, **setup):
        terminals = self.slave(address, config, inputs, **(slave or {}))
        station = self.bus.master.add_station(SlaveSetup(address, 0x1234, config, **setup))
        self.run()
        return terminals, station

    def run(self, ms=20):
        scan_for(self.plant, ms)

    @property
    def frames(self):
        return sent_by(self.plant.trace, "plc")


@pytest.fixture
def rig():
    return Rig()


# baud rate: Tslot, Tid2, Tid1
RATES = {
    **dict.fromkeys((9_600, 19_200, 93_750, 187_500), (100, 60, 37)),
    45_450: (640, 400, 37),
    500_000: (200, 100, 37),
    1_500_000: (300, 150, 37),
    3_000_000: (400, 250, 46),
    6_000_000: (600, 450, 57),
    12_000_000: (1000, 800, 76),
}


@pytest.mark.parametrize("slaves", [1, 5])
@pytest.mark.parametrize("baud", RATES)
def test_cycle_time_agrees_with_the_formula(baud, slaves):
    slot, tid2, tid1 = RATES[baud]
    bits = slaves * (11 * (25 + 25) + 11 + tid1) + (33 + 33 + tid2) + (33 + 66 + slot)
    bus = Bus(baud)
    for address in range(3, 3 + slaves):
        bus.add_slave(address)
        bus.add_station(address, watchdog_ms=0)
    bus.run(20 * bits / baud * 1000)
    before = bus.master.cycles
    bus.run(200 * bits / baud * 1000)
    assert bus.master.cycles - before == pytest.approx(200, abs=1)


def test_the_master_listens_claims_the_token_and_polls_its_gap(rig):
    rig.pair(4)
    rig.run(100)
    first = next(record for record in rig.plant.trace.records if record.kind == "bytes")
    assert first.time == 2_000_000  # (6 + 2 x 2) slot times
    assert rig.frames[:2] == [hx("DC 02 02")] * 2
    assert rig.frames[2] == hx("68 07 07 68 FF 82 46 3A 3E 00 00 3F 16")  # Operate
    assert rig.frames[4:6] == [hx("10 03 02 49 4E 16"), hx("DC 02 02")]
    polled = [frame[1] for frame in rig.frames if frame[0] == 0x10]
    assert polled[:125] == [3, *range(5, 126), 0, 1, 3]


def test_an_output_only_slave_answers_sc_and_the_fcb_toggles(rig):
    terminals, station = rig.pair(config=b"\x20", inputs=b"")
    station.outputs = b"\x55"
    rig.run(400)
    exchanges = [frame[6] for frame in rig.frames if frame[:2] == b"\x68\x04"]
    assert exchanges[:100] in ([0x7D, 0x5D] * 50, [0x5D, 0x7D] * 50)
    assert sent_by(rig.plant.trace, "slaves")[-1] == b"\xe5"
    assert (terminals.outputs, station.online, station.losses) == (b"\x55", True, 0)
    terminals.slave.report_diagnosis(b"\2\1")
    rig.run()
    assert hx("10 02 08 0A 14 16") in sent_by(rig.plant.trace, "slaves")
    assert station.diagnosis.extended == b"\2\1"


def test_an_input_only_slave_is_polled_with_sd1(rig):
    _, station = rig.pair(config=hx("40 81"), inputs=b"ab")
    assert station.inputs == b"ab"
    assert {hx("10 08 02 7D 87 16"), hx("10 08 02 5D 67 16")} <= set(rig.frames)


def test_acyclic_reads_do_not_upset_data_exchange(rig):
    terminals, station = rig.pair()
    for value in range(5):
        station.outputs, terminals.inputs = bytes([value]), bytes([value + 9])
        rig.run()
        assert rig.bus.read_outputs(8) == bytes([value])
        assert rig.bus.read_inputs(8) == bytes([value + 9])
    assert (rig.bus.read_config(8), rig.bus.read_diagnosis(8).master) == (b"\x30", 2)
    requests = [each for each in map(fdl.decode, rig.frames) if each.da == 8]
    assert [each.fc for each in requests[1:41]] == [0x5D, 0x7D] * 20
    assert all(a.fc != b.fc for a, b in zip(requests, requests[1:], strict=False))  # noqa: RUF007


def test_services_of_a_slave_that_is_not_set_up(rig):
    rig.slave()
    assert rig.bus.read_config(8) == b"\x30"
    assert hx("68 05 05 68 88 82 6D 3B 3E F0 16") in rig.frames
    with pytest.raises(Failure, match=r"refuses Rd_Inp \(RS\): it has to be in data exchange"):
        rig.bus.read_inputs(8)
    with pytest.raises(Failure, match="station 9 does not answer"):
        rig.bus.read_diagnosis(9)


def test_live_list(rig):
    rig.pair(8)
    for address in (0, 125, 126):
        rig.slave(address)
    assert rig.bus.live_list() == [0, 8, 125, 126]


def test_set_slave_add(rig):
    slave = rig.slave(126).slave
    rig.bus.set_address(126, 8)
    assert hx("68 09 09 68 FE 82 6D 37 3E 08 12 34 00 B0 16") in rig.frames
    rig.bus.set_address(8, 9, final=True)
    slave.restart()
    with pytest.raises(Failure, match="has kept its address"):
        rig.bus.set_address(9, 10)
    assert rig.bus.live_list() == [9]


def test_set_slave_add_is_refused(rig):
    rig.slave(5, settable_address=False)
    rig.pair(6)
    with pytest.raises(Failure, match="refuses Set_Slave_Add"):
        rig.bus.set_address(5, 20)
    with pytest.raises(Failure, match="has kept its address"):
        rig.bus.set_address(6, 20)
    with pytest.raises(Failure, match="has address 6 already"):
        rig.bus.set_address(5, 6)


def test_sync_and_freeze_go_by_groups(rig):
    pairs = [rig.pair(3 + n, sync=True, freeze=True, groups=1 << n) for n in range(2)]

    def step(action, value):
        for terminals, station in pairs:
            station.outputs = terminals.inputs = bytes([value])
        rig.run()
        action()
        rig.run()
        return [(terminals.outputs[0], station.inputs[0]) for terminals, station in pairs]

    bus = rig.bus
    assert step(lambda: (bus.sync(0b01), bus.freeze(0b10)), 1) == [(1, 1), (1, 1)]
    assert step(lambda: None, 2) == [(1, 2), (2, 1)]
    assert (bus.read_diagnosis(3).status >> 8, bus.read_diagnosis(4).status >> 8) == (0x2C, 0x1C)
    assert step(lambda: (bus.sync(), bus.freeze()), 3) == [(3, 3), (3, 3)]
    assert step(lambda: None, 4) == [(3, 3), (3, 3)]
    assert step(lambda: (bus.unsync(), bus.unfreeze()), 5) == [(5, 5), (5, 5)]
    assert step(lambda: None, 6) == [(6, 6), (6, 6)]


def test_a_command_that_was_not_enabled_ends_data_exchange(rig):
    _, station = rig.pair()
    rig.bus.sync()
    rig.run()
    assert (station.losses, station.online) == (1, True)


def test_clear_stop_and_operate(rig):
    terminals, station = rig.pair()
    station.outputs, terminals.inputs = b"\x55", b"\x07"
    rig.bus.mode = "clear"
    rig.run()
    assert hx("68 07 07 68 FF 82 46 3A 3E 02 00 41 16") in rig.frames
    assert (terminals.outputs, station.inputs) == (b"\0", b"\x07")
    rig.bus.line.inject("lose", matching=lambda frame: frame[4:5] == b"\xff")
    rig.bus.mode = "operate"
    rig.run()
    assert terminals.outputs == b"\0"
    rig.run(80)  # the mode is announced again
    assert terminals.outputs == b"\x55"
    rig.bus.mode = "stop"
    rig.run(400)
    assert (terminals.outputs, terminals.slave.state) == (b"\0", SlaveState.WAIT_PRM)
    assert not station.online
    rig.bus.mode = "operate"
    rig.run()
    assert terminals.outputs == b"\x55"


def test_a_program_sees_clear_as_an_outage():
    plant = Plant()
    gate = plant.add_k1_pfb()
    gate.bus.mode = "clear"
    scan_for(plant, 20)
    assert (gate.image.online, gate.image.fault.status) == (False, Status.STATION_NOT_READY)


def test_release_unlocks_the_slave(rig):
    terminals, station = rig.pair()
    station.release()
    rig.run()
    assert (station.released, terminals.slave.state) == (True, SlaveState.WAIT_PRM)
    assert rig.bus.read_diagnosis(8).master == 255


def test_a_trial_writes_nothing_but_the_safe_state(rig):
    terminals, station = rig.pair(trial=True)
    assert (station.released, station.fault, terminals.writes) == (True, None, 1)
    assert not any(frame[:2] == b"\x68\x04" for frame in rig.frames)


def test_static_diagnosis_suspends_data_exchange(rig):
    terminals, station = rig.pair()
    terminals.slave.report_diagnosis(b"", static=True)
    rig.run()
    assert "static diagnosis" in station.fault.message
    terminals.slave.report_diagnosis(b"")
    rig.run()
    assert station.online


def test_a_mode_that_the_slave_lacks_is_explained(rig):
    _, station = rig.pair(slave={"freeze": False}, freeze=True, origin="the GSD")
    assert station.fault.status is Status.NOT_SUPPORTED
    assert "the GSD enables Freeze" in station.fault.message


def test_a_slave_is_not_polled_faster_than_it_allows(rig):
    terminals, _ = rig.pair(min_interval_us=2000)
    before = terminals.writes
    rig.run(100)
    assert terminals.writes - before == 50


@pytest.mark.parametrize(
    ("wire", "rival"),
    [
        ("DC 01 01 DC 01 01", 1),
        ("DC 02 02 DC 02 02", 2),
        ("10 08 01 49 52 16", 1),
        ("68 05 05 68 89 82 6D 3C 3E F2 16", 2),
        ("10 02 07 30 39 16", 7),
        ("55 16 E5 10 08 01 49 52 16", 1),
    ],
)
def test_another_master_stops_ours_before_it_sends(rig, wire, rival):
    other = Probe(rig.bus.master.settings)
    rig.bus.line.attach("other", other)
    other.send(hx(wire))
    _, station = rig.pair()
    assert (station.fault.status, rig.frames) == (Status.OTHER_MASTER, [])
    assert f"another master (address {rival})" in station.fault.message
    with pytest.raises(Failure, match="only master"):
        rig.bus.live_list()


def test_noise_is_not_taken_for_another_master(rig):
    terminals, station = rig.pair(config=b"\xbf", inputs=hx("DC 01 01") * 5 + b"\0")
    for fault in ("noise", "damage", "lose-byte", "repeat"):
        rig.bus.line.inject(fault, rate=0.1)
    rig.run(2000)
    rig.bus.line.mend()
    rig.run()
    assert station.inputs == terminals.inputs
