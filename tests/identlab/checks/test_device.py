"""Right devices pass `check device`, from any state, and are left as they were."""

import json

import pytest

from identlab import ReaderBehaviour
from identlab.checks.device.backup import Backup
from identlab.checks.device.checks import select
from identlab.checks.device.run import Run
from identlab.readers.easyident.simulator.module import SimulatedEasyident
from profibus.master import DpMaster
from profibus.station import SlaveSetup
from profibus.timing import BusParameters
from specs.cis3a import Write
from specs.status import Failure
from stack.errors import FileError
from stack.units import MS, SECOND
from tests.identlab.checks.device_rig import CARD, EVERYTHING, KINDS, MEMORY, Rig, having


@pytest.fixture(autouse=True)
def _backups_go_to(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def passes(rig, *beginnings):
    before = rig.state()
    cases = rig.check(*beginnings)
    assert having("fail", cases) == []
    assert rig.state() == before
    return cases


def test_there_are_over_150_distinct_cases():
    for kind in KINDS.values():
        assert len({check.id for check in kind.checks}) == len(kind.checks)
    assert len({check.id for kind in KINDS.values() for check in kind.checks}) >= 150


def test_a_clause_does_not_select_those_with_a_longer_number():
    def clauses(*typed):
        return {check.id.split("/")[1] for check in select(KINDS["k1"].checks, typed)}

    assert clauses("k1/4.1") == {"4.1"}
    assert clauses("K1/4.17/tor-q", "k1/2") == {"4.17", "2.1", "2.2", "2.3", "2.4"}


# By default


@pytest.mark.parametrize("name", ["k1", "k1-pfb"])
def test_by_default_a_factory_k1_keeps_its_relays_and_parameters(name, tmp_path):
    rig = Rig(name)
    rig.device._last_success = False  # so that QN1 is on, and any reading or restart shows
    rig.device.parameters["TOR"] = 33  # which a VSAVE would store
    relays = rig.watch(lambda: (rig.device.qr1, rig.device.qn1))
    cases = passes(rig)
    assert relays == {(False, True)}
    assert "QR1 or QN1 is 2" in cases["k1/4.7/GT"].message
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("qr1", "reset"), [(0, "pass"), (1, "skip")])
def test_a_k1_whose_relays_are_fixed_is_read_by_default(qr1, reset):
    rig = Rig("k1", build={"eeprom": {"QR1": qr1, "QN1": 0}})
    relays = rig.watch(lambda: (rig.device.qr1, rig.device.qn1))
    cases = passes(rig, "k1/2", "k1/4.7", "k1/4.8", "k1/4.13", "k1/4.16")
    assert relays == {(bool(qr1), False)}
    assert (cases["k1/4.7/GT"].verdict, cases["k1/4.16/RST"].verdict) == ("pass", reset)


def test_by_default_an_easyident_is_only_read_and_its_neighbour_not_woken():
    rig = Rig("easyident", tag="0400C0FFEE", build={"cards": [CARD]})
    neighbour = SimulatedEasyident(rig.bench, "neighbour", 0x1235)
    rig.line.attach("neighbour", neighbour.machine)
    rig.device._leave_offline()
    rig.device._outputs.relay, rig.device.status_address = True, 7
    rig.device.tamper_open = True
    relay = rig.watch(lambda: rig.device.relay)
    cases = passes(rig)
    assert relay == {True}
    assert {each.command.code for each in rig.device.commands} == {0x00, 0x01, 0x80, 0x88, 0xAF}
    assert neighbour.offline
    assert "TAMPER" in cases["run/found"].message


def test_by_default_a_cis3a_is_sent_no_write():
    rig = Rig("cis3a")
    sent = rig.watch(lambda: rig.bench.trace.records and rig.bench.trace.records[-1][3].get("data"))
    passes(rig)
    assert not any(b"TP" in data for data in sent if data)
    assert not any(isinstance(command, Write) for command in rig.device.commands)


# From any state

AWKWARD = {"EC": 1, "RNR": 15, "PM": 1, "MD": 0, "CN": 2, "ALGO": 2, "TOR": 200}
SOME = ("k1/3.1/", "k1/4.12/checksum", "k1/4.7/GT", "k1/4.16/RST", "k1/4.19/VS-values", "k1/4.20")


@pytest.mark.parametrize("echo", ["none", "whole"])
@pytest.mark.parametrize(
    "build",
    [
        {"eeprom": AWKWARD},
        {"eeprom": {"BD": 0, "MD": 1}},
        {"firmware": "V1.4E", "eeprom": {"EC": 1}},
    ],
)
def test_a_k1_is_met_in_any_state(build, echo):
    rig = Rig("k1", build=build, **EVERYTHING)
    rig.line.use_adapter(echo=echo, batch_ms=16)
    assert "k1/4.7/GT" in having("pass", passes(rig, *SOME, "k1/6.5", "k1/4.2/9600", "k1/2.2"))


def test_half_a_command_that_was_left_in_a_k1_is_not_run():
    rig = Rig("k1")
    rig.device._receive(b"VSAVE")
    passes(rig, "k1/3.5")
    assert "VSAVE" not in rig.device.commands


def test_a_baud_rate_that_waits_for_a_restart_is_not_set_off():
    rig = Rig("k1", **EVERYTHING)
    rig.device.parameters["BD"] = 0
    assert having("pass", passes(rig, "k1/4.16", "k1/4.8")) == ["run/restore"]


def test_a_k1_on_profibus_is_met_in_any_state():
    rig = Rig("k1-pfb", build={"eeprom": AWKWARD}, **EVERYTHING)
    rig.line.use_adapter(echo="whole")
    passes(rig, *SOME, "pfb/2/s", "pfb/2/wrong-FCS")


@pytest.mark.parametrize(
    "behaviour",
    [
        ReaderBehaviour(cut="random", delay=2, jitter=2, first_e=250, keeps_requests=True),
        ReaderBehaviour(
            cut="packed", pause=2, first_e=200, filler="random", reserved_bits="random"
        ),
    ],
)
def test_every_mailbox_that_the_manual_allows_passes(behaviour):
    passes(Rig("k1-pfb", build={"behaviour": behaviour}), "pfb/2.", "k1/4.18", "k1/4.19")


@pytest.mark.parametrize("echo", ["whole", "cut-short"])
def test_an_easyident_passes_through_an_echoing_adapter(echo):
    rig = Rig("easyident", **EVERYTHING)
    rig.line.use_adapter(echo=echo, batch_ms=16)
    passes(rig, "easyident/protocol", "easyident/0", "easyident/A")


def test_no_global_command_changes_a_second_module():
    rig = Rig("easyident", **EVERYTHING)
    neighbour = SimulatedEasyident(rig.bench, "neighbour", 0x5678)
    neighbour.status_address = 2
    rig.line.attach("neighbour", neighbour.machine)
    cases = passes(rig)
    assert "other modules" in cases["easyident/A8/program"].message
    assert {each.command.code for each in neighbour.commands} == {0x7A}


def test_a_cis3a_is_found_at_its_other_rate_through_an_echoing_adapter():
    rig = Rig("cis3a", build={"baud": 28800}, **EVERYTHING)
    rig.line.use_adapter(echo="whole", batch_ms=16)
    rig.device.machine.send(b"\x07RF\x01\x00\x00\x00")  # left over
    assert "28800" in passes(rig)["run/found"].message


def test_a_cis3a_that_takes_only_16_bytes_is_within_its_manual():
    rig = Rig("cis3a", **EVERYTHING)
    rig.device.longest_write = 16
    assert passes(rig, "cis3a/4.1/l")["cis3a/4.1/longest"].verdict == "info"


@pytest.mark.parametrize("name", KINDS)
def test_a_mute_device_ends_the_run_within_seconds(name):
    rig = Rig(name)
    rig.line.use_adapter(echo="whole")
    rig.device.power_off()
    with pytest.raises(Failure, match="answer"):
        rig.check()
    assert rig.bench.clock.now < 8 * SECOND


def test_a_mute_mailbox_is_named():
    rig = Rig("k1-pfb")
    rig.device.mailbox.mute = True
    with pytest.raises(Failure, match="mailbox does not answer"):
        rig.check()


def test_nothing_is_sent_on_a_bus_that_has_a_master():
    rig = Rig("k1-pfb")
    rival = DpMaster(BusParameters.standard(19200), 1)
    rival.add_station(SlaveSetup(8))
    rig.line.attach("rival", rival)
    rig.bench.clock.run_until(500 * MS)
    with pytest.raises(Failure, match="another master"):
        rig.check()
    assert "plc" not in {record.fields.get("sender") for record in rig.bench.trace.records}


# Putting back

WRITING = {
    "k1": ("k1/4.2/4800", "k1/4.13", "k1/4.17"),
    "k1-pfb": ("k1/4.13", "k1/4.17"),
    "easyident": ("easyident/02", "easyident/03", "easyident/7C/TZ"),
    "cis3a": ("cis3a/4.1",),
}


@pytest.mark.parametrize("name", KINDS)
def test_a_run_that_is_stopped_or_dropped_restores(name):
    for how in ("stopped", "dropped"):
        rig, stop = Rig(name, **EVERYTHING), []
        before = rig.state()
        cases = rig.start(*WRITING[name], stopped=stop.__len__)
        while rig.state() == before:
            next(cases)
        if how == "stopped":
            stop.append(True)
            with pytest.raises(KeyboardInterrupt):
                list(cases)
        cases.close()
        assert rig.state() == before


def _kill_k1(device):
    device.parameters.update(BD=0, PM=1, MD=0, QR1=1)
    device._warm_start()


def _kill_easyident(device):
    device.address, device.status_address, device.eeprom.slots[0] = 0x5335, 9, bytes(7)
    device.eeprom.timers["tz"] = 1


def _kill_cis3a(device):
    device.carrier.memory[40:44] = b"\xa0\xa1\xa2\xa3"


@pytest.mark.parametrize(
    ("name", "leave"), [("k1", _kill_k1), ("easyident", _kill_easyident), ("cis3a", _kill_cis3a)]
)
def test_the_file_restores_after_a_kill(name, leave, tmp_path):
    first, file = Rig(name, **EVERYTHING), tmp_path / "old.json"
    before = first.state()
    next(first.start(backup=file))
    later = Rig(name, allow_writes=True)
    leave(later.device)
    backup = Backup.read(file, name, later.kind.probe)
    (case,) = Run(name, later.probe).restore(backup, file)
    assert (case.verdict, later.state()) == ("pass", before)


def test_without_a_backup_nothing_is_changed(tmp_path):
    file = tmp_path / "earlier.json"
    file.write_text("earlier")
    for name, build in (("k1", {"eeprom": {"MD": 0}}), ("easyident", {}), ("cis3a", {})):
        rig = Rig(name, build=build, **EVERYTHING)
        before = rig.state()
        with pytest.raises(FileError, match="nothing was changed"):
            rig.check(backup=file)
        assert (rig.state(), file.read_text()) == (before, "earlier")


def test_each_run_has_a_backup_of_its_own(tmp_path):
    for _ in range(3):
        Rig("cis3a", **EVERYTHING).check("cis3a/3.1/connect")
    files = [json.loads(path.read_text()) for path in tmp_path.iterdir()]
    assert [(each["version"], bytes.fromhex(each["contents"]["memory"])) for each in files] == [
        (1, MEMORY)
    ] * 3


@pytest.mark.parametrize("name", KINDS)
def test_a_device_that_is_lost_is_said_not_to_be_restored(name, tmp_path):
    rig = Rig(name, **EVERYTHING)
    cases = rig.start(*WRITING[name], backup=tmp_path / "old.json")
    next(cases)
    rig.device.power_off()
    rest = {case.id: case for case in cases}
    assert having("fail", rest)[-2:] == ["run/lost", "run/restore"]
    assert "NOT RESTORED" in rig.run.failure.message
    assert str(tmp_path / "old.json") in rig.run.failure.message


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("k1", lambda device: setattr(device, "parameters", _Stuck(device.parameters, TOR=9))),
        ("easyident", lambda device: (_kill_easyident(device), device.act("eeprom fault"))),
        ("cis3a", lambda device: (_kill_cis3a(device), device.act("tag far"))),
        ("cis3a", lambda device: device.remove()),
    ],
)
def test_a_restore_that_does_not_take_is_noticed(name, spoil):
    rig = Rig(name, **EVERYTHING)
    cases = rig.start()
    next(cases)
    spoil(rig.device)
    cases.close()
    assert "NOT RESTORED" in rig.run.failure.message


class _Stuck(dict):
    def __setitem__(self, name, value):
        pass


def test_a_carrier_that_was_not_saved_is_never_written():
    rig = Rig("cis3a", **EVERYTHING)
    cases = rig.start("cis3a/4.1")
    next(cases), next(cases)
    other = rig.device.present(b"another tool")
    assert "another carrier" in list(cases)[-1].message
    assert other.memory == b"another tool".ljust(116, b"\0")


def test_what_cannot_be_read_back_is_not_written_on_allow_writes_alone():
    assert "--vsave" in Rig("k1", allow_writes=True).check("k1/4.20")["k1/4.20/VSAVE"].message
    rig = Rig("easyident", allow_writes=True)
    rig.device.eeprom.timers["pz"] = 1
    assert "--timers" in passes(rig, "easyident/7C")["easyident/7C/TZ-limits"].message


def test_a_failure_while_this_computer_stalled_is_tried_again():
    rig = Rig("k1")
    cases = rig.start("k1/3.5/empty-line-echoed")
    next(cases)

    def stall(sent):
        rig.probe.tap.stalled |= sent == b"\r"
        return sent == b"\r"

    rig.line.inject("lose", sender="plc", matching=stall)
    assert next(cases).verdict == "pass"
