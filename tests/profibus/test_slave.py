"""The slave against literal frames: master 2, slave 8, ident 1234, module BF."""

import pytest

from profibus.responder import Responder
from profibus.slave import DpSlave, SlaveState
from profibus.timing import BusParameters
from specs import fdl
from stack.units import MS
from tests.support import hx

UP = bytes(range(16))
DIAG_FIRST = "68 05 05 68 88 82 6D 3C 3E F1 16"
SET_PRM = "68 0C 0C 68 88 82 5D 3D 3E 88 1E 01 00 12 34 00 CF 16"
CHK_CFG = "68 06 06 68 88 82 7D 3E 3E BF C2 16"
DIAG = "68 05 05 68 88 82 5D 3C 3E E1 16"
EXCHANGE_1 = f"68 13 13 68 08 02 7D {UP.hex()} FF 16"
EXCHANGE_0 = f"68 13 13 68 08 02 5D {UP.hex()} DF 16"
INPUTS = f"68 13 13 68 02 08 08 {UP[::-1].hex()} 8A 16"
RS = "10 02 08 03 0D 16"


class Rig:
    def __init__(self):
        self.inputs, self.written, self.now = UP[::-1], [], 0
        self.slave = DpSlave(8, self, ident=0x1234, config=b"\xbf")
        self.responder = Responder(BusParameters.standard(1_500_000))
        self.responder.add(self.slave)

    def read_inputs(self):
        return self.inputs

    def write_outputs(self, outputs):
        self.written.append(outputs)

    def ask(self, wire):
        self.responder.receive(hx(wire), self.now)
        self.now += MS
        return self.responder.poll(self.now)

    def serve(self, sap, data="", master=2):
        frame = fdl.Frame(8, master, 0x4D, hx(data), sap, sap and 62)
        return fdl.decode(self.ask(fdl.encode(frame).hex()))

    def diagnosis(self):
        return self.serve(60).data[:4].hex(" ").upper()


@pytest.fixture
def rig():
    return Rig()


@pytest.fixture
def running(rig):
    for frame in (DIAG_FIRST, SET_PRM, CHK_CFG, DIAG):
        rig.ask(frame)
    return rig


def test_start_up(rig):
    assert rig.ask("10 08 02 49 53 16") == hx("10 02 08 00 0A 16")
    assert rig.ask(DIAG_FIRST) == hx("A2 82 88 08 3E 3C 02 05 00 FF 12 34 D8 16")
    assert (rig.ask(SET_PRM), rig.slave.state) == (b"\xe5", SlaveState.WAIT_CFG)
    assert rig.diagnosis() == "02 0C 00 02"
    assert (rig.ask(CHK_CFG), rig.slave.state) == (b"\xe5", SlaveState.DATA_EXCH)
    assert rig.ask(DIAG) == hx("A2 82 88 08 3E 3C 00 0C 00 02 12 34 E0 16")
    assert rig.ask(EXCHANGE_1) == hx(INPUTS)
    assert rig.written == [UP]


def test_get_cfg(rig):
    assert rig.ask("68 05 05 68 88 82 6D 3B 3E F0 16") == hx("68 06 06 68 82 88 08 3E 3B BF 4A 16")


def test_nothing_is_exchanged_before_the_set_up(rig):
    rig.ask(CHK_CFG)
    assert rig.ask(EXCHANGE_0) == hx(RS)
    rig.serve(61, "88 1E 01 00 12 34 00")
    assert rig.ask(EXCHANGE_1) == hx(RS)
    assert rig.written == []


@pytest.mark.parametrize(
    "prm", ["88 1E 01 00 04 B5 00", "88 1E 01 00 12 34 00 01", "88 00 01 00 12 34 00", "88"]
)
def test_bad_parameters(running, prm):
    assert running.serve(61, prm) == fdl.SHORT_ACK
    assert running.diagnosis() == "42 05 00 FF"


@pytest.mark.parametrize("config", ["3F", "9F AF", "BF 00", ""])
def test_only_its_own_configuration_is_taken(running, config):
    running.serve(62, config)
    assert running.diagnosis() == "06 05 00 FF"
    running.serve(61, "88 1E 01 00 12 34 00")
    running.serve(62, "BF")
    assert running.diagnosis() == "00 0C 00 02"


def test_a_repeated_request_gets_the_old_reply_and_is_not_run(running):
    running.ask(EXCHANGE_1)
    running.inputs = bytes(16)
    assert running.ask(EXCHANGE_1) == hx(INPUTS)
    assert running.written == [UP]
    assert fdl.decode(running.ask(EXCHANGE_0)).data == bytes(16)


def test_the_watchdog_zeroes_the_outputs(running):
    running.ask(EXCHANGE_1)
    expiry = running.now - MS + 300 * MS
    running.responder.poll(expiry - 1)
    assert (running.slave.state, running.responder.deadline) == (SlaveState.DATA_EXCH, expiry)
    running.responder.poll(expiry)
    assert running.written == [UP, bytes(16)]
    assert running.diagnosis() == "02 05 00 FF"


def test_outputs_of_the_wrong_length_end_data_exchange(running):
    assert running.serve(None, "01 02").fc == fdl.Outcome.RS
    assert running.slave.state is SlaveState.WAIT_PRM


def test_another_master_can_look_but_not_touch(running):
    assert running.serve(None, UP.hex(), master=3).fc == fdl.Outcome.RS
    running.serve(61, "88 1E 01 00 12 34 00", master=3)
    running.serve(62, "3F", master=3)
    assert running.serve(60, master=3).data == hx("00 0C 00 02 12 34")


def test_unlock(running):
    running.serve(61, "40 01 01 00 12 34 00")
    assert running.diagnosis() == "02 05 00 FF"


def test_new_diagnosis_is_signalled_until_it_is_read(running):
    running.slave.report_diagnosis(hx("02 01 42 01 80 41 86"))
    assert running.ask(EXCHANGE_1)[6] == 0x0A
    assert running.ask(EXCHANGE_0) == hx(f"68 13 13 68 02 08 0A {UP[::-1].hex()} 8C 16")
    assert running.ask("68 05 05 68 88 82 7D 3C 3E 01 16") == hx(
        "68 12 12 68 82 88 08 3E 3C 08 0C 00 02 12 34 02 01 42 01 80 41 86 75 16"
    )
    assert running.ask(EXCHANGE_0) == hx(INPUTS)


@pytest.mark.parametrize(
    "wire", ["10 09 02 49 54 16", "10 08 02 49 54 16", "10 08 02 00 0A 16", "DC 08 02", "E5"]
)
def test_silence_for_what_is_damaged_or_not_a_request_to_it(rig, wire):
    assert rig.ask(wire) == b""


def test_an_unknown_sap_is_refused(running):
    assert running.serve(51).fc == fdl.Outcome.RS


def test_the_reply_waits_for_min_tsdr(rig):
    rig.serve(61, "00 01 01 96 00 00 00")
    rig.responder.receive(hx(DIAG_FIRST), rig.now)
    assert rig.responder.deadline - rig.now == 100_000  # 150 bits at 1.5 Mbaud


def test_the_watchdog_expires_at_its_time_and_not_before(running):
    deadline = running.slave.watchdog_deadline
    running.slave.check_watchdog(deadline - 1)
    assert running.slave.state is SlaveState.DATA_EXCH
    running.now = deadline
    assert running.ask(EXCHANGE_1) == hx(RS)


def test_power_that_stays_on_does_not_make_it_deaf_again(running):
    running.slave.deaf_frames, running.slave.powered = 3, True
    assert running.ask(EXCHANGE_1) == hx(INPUTS)


def test_it_is_steady_only_once_it_has_had_outputs(running):
    assert not running.slave.is_steady
    running.ask(EXCHANGE_1)
    assert running.slave.is_steady


def test_outputs_that_are_too_long_end_data_exchange(running):
    assert running.ask(fdl.encode(fdl.Frame(8, 2, 0x7D, UP + b"\0")).hex()) == hx(RS)
    assert (running.slave.state, UP in running.written) == (SlaveState.WAIT_PRM, False)


def test_only_the_sap_of_global_control_clears_the_outputs(running):
    running.ask(EXCHANGE_1)
    running.ask(fdl.encode(fdl.Frame(127, 2, 0x46, hx("02 00"), 57, 62)).hex())
    assert running.slave.is_steady
    running.ask(fdl.encode(fdl.Frame(127, 2, 0x46, hx("02 00"), 58, 62)).hex())
    assert (running.slave.is_steady, running.written[-1]) == (False, bytes(16))
