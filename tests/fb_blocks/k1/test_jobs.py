import pytest

from fb_blocks import (
    K1Command,
    K1Configure,
    K1Diagnose,
    K1GetParameter,
    K1ReadParameters,
    K1ReadTag,
    K1Reset,
    K1Save,
    K1SetParameter,
    K1Version,
    Status,
)
from specs.k1_tables import PARAMETERS
from stack.trace import Kind
from tests.fb_blocks.k1.rig import FORMS, WAYS, Rig
from tests.support import OTHER_TAG, PFB_VERSION, TAG, scan_for

FENCES = ("VER", "VS", "MD")
DEFAULTS = {name: parameter.default for name, parameter in PARAMETERS.items()}


@pytest.fixture(params=WAYS)
def way(request):
    return request.param


@pytest.mark.parametrize(
    ("way", "form", "mode"),
    [
        (way, form, mode)
        for way in WAYS
        for form in FORMS
        for mode in (2, 0)
        # An awkward reader in mode 0 makes for a long run, so two forms have to do.
        if (way, mode) != ("awkward profibus", 0) or form in (FORMS[0], FORMS[-1])
    ],
    ids=str,
)
def test_every_block_with_any_echo_reader_number_and_checksum(way, form, mode):
    settings = {**form, "MD": mode, "NRD": 2, "CN": 2 * form["EC"]}
    rig = Rig(way, eeprom=settings, scan_ms=2)
    rig.device.present(TAG)
    assert rig.done(K1GetParameter, parameter="tor").value == 5
    assert rig.done(K1Version).lines in (PFB_VERSION, ("AEG ID - V1.5E",))
    assert rig.done(K1ReadTag).tag == TAG
    rig.device.remove()
    rig.done(K1SetParameter, parameter="TOR", value=1)
    assert rig.done(K1ReadParameters).parameters == {**DEFAULTS, **settings, "TOR": 1}
    assert rig.run(K1ReadTag).status is Status.NO_TAG
    assert rig.done(K1Command, command="").lines == ("",)
    assert rig.run(K1Command, command="NONSENSE").status is Status.UNKNOWN_COMMAND
    assert rig.run(K1Command, command="RNR 1A").status is Status.BAD_VALUE
    rig.done(K1Diagnose)
    rig.done(K1Save)
    rig.done(K1Reset)
    assert rig.device.eeprom["TOR"] == rig.device.parameters["TOR"] == 1
    rig.done(K1Reset, factory_defaults=True)
    assert rig.done(K1ReadParameters).parameters == DEFAULTS
    assert [rig.device.commands.count(each) for each in ("VSAVE", "RST", "INIT")] == [1, 1, 1]


def test_blocks_that_change_the_form_themselves(way):
    rig = Rig(way)
    rig.device.present(TAG)
    for form in [*FORMS, *reversed(FORMS), *FORMS[::3]]:
        assert rig.done(K1Configure, parameters=form).applied == form
        assert rig.done(K1ReadTag).tag == TAG
        assert rig.done(K1GetParameter, parameter="RNR").value == form["RNR"]


def test_a_value_that_looks_like_a_checksum(way):
    rig = Rig(way, eeprom={"PM": 1})  # to this reader, "TOR 158" is TOR 1 with its checksum
    rig.done(K1SetParameter, parameter="TOR", value=158)
    assert rig.device.parameters["TOR"] == 158


def test_a_checksum_that_looks_like_a_value(way):
    rig = Rig(way)
    rig.done(K1SetParameter, parameter="PM", value=1)
    rig.device.parameters["PM"] = 0  # as after a restart that nobody saw
    rig.done(K1SetParameter, parameter="TOR", value=1)
    assert rig.device.parameters["TOR"] == 1


def test_old_firmware(way):
    rig = Rig(way, firmware="V1.4E", eeprom={"EC": 1})
    assert set(rig.done(K1ReadParameters).parameters) == set(DEFAULTS) - {"PM"}
    assert len(rig.done(K1Command, command="VS").lines) == 11
    assert rig.run(K1SetParameter, parameter="PM", value=1).status is Status.UNKNOWN_COMMAND
    rig.done(K1Reset, factory_defaults=True)


@pytest.mark.parametrize("settings", [{}, {"CN": 1}, {"CN": 2}, {"ALGO": 2}, {"MD": 0, "CN": 1}])
def test_every_form_of_no_read(way, settings):
    block = Rig(way, eeprom=settings).run(K1ReadTag)
    assert (block.status, block.tag) == (Status.NO_TAG, "")


def test_a_tag_suppressed_by_cid(way):
    rig = Rig(way, eeprom={"CID": 1})
    rig.device.present(TAG)
    assert rig.done(K1ReadTag).tag == TAG
    assert rig.run(K1ReadTag).status is Status.NO_NEW_TAG


def test_a_result_from_before_the_job_is_not_its_answer(way):
    rig = Rig(way, eeprom={"MD": 1})
    rig.device.present(OTHER_TAG, for_ms=50)
    rig.device.pulse_trigger(50)
    rig.device.present(TAG, at_ms=50)
    scan_for(rig.plant, 50)
    assert rig.done(K1ReadTag).tag == TAG


def test_faults_of_the_reader(way):
    rig = Rig(way)
    rig.device.antenna_fault = rig.device.eeprom_fault = True
    assert rig.run(K1Diagnose).status is Status.ANTENNA_FAULT
    assert rig.run(K1Save).status is Status.EEPROM_FAULT
    block = rig.run(K1Command, command="DIAG")
    assert (block.error_number, block.lines) == (0x10, ())
    assert "#10 fault on antenna 1" in block.message


@pytest.mark.parametrize(
    ("kind", "inputs", "message"),
    [
        (K1GetParameter, {"parameter": "VSAVE"}, "no parameter 'VSAVE'"),
        (K1SetParameter, {"parameter": "TOR", "value": 256}, "TOR takes 0 to 255"),
        (K1Configure, {"parameters": {"CN": 1, "MD": 3}}, "MD takes 0 to 2"),
        (K1Command, {"command": "GT\rVSAVE"}, "one line"),
        (K1Version, {"timeout_ms": -1}, "at least 0"),
    ],
)
def test_bad_inputs_send_nothing(kind, inputs, message):
    rig = Rig()
    block = rig.run(kind, **inputs)
    scan_for(rig.plant, 100)
    assert (block.status, list(rig.device.commands)) == (Status.BAD_INPUT, [])
    assert message in block.message


def test_configure_enters_continuous_mode_last_and_saves_only_on_request():
    rig = Rig()
    rig.done(K1Configure, parameters={"MD": 0, "CN": 1})
    rig.done(K1Configure, parameters={"CN": 0, "MD": 2}, save=True)
    assert list(rig.device.commands) == ["CN 1", "MD 0", "MD 2", "CN 0", "VSAVE"]


def test_a_reader_that_floods_a_slow_scan_can_still_be_stopped():
    rig = Rig(scan_ms=50, eeprom={"MD": 0})
    scan_for(rig.plant, 3000)
    assert rig.device.lost_results > 0
    rig.done(K1SetParameter, parameter="MD", value=2)
    assert "with the data flag set" in rig.plant.trace.of_kind(Kind.NOTE)[0].fields["text"]


@pytest.mark.parametrize(
    ("options", "spoil", "status"),
    [
        ({"ident": 0x04B5}, None, Status.WRONG_IDENT),
        ({"config": b"\x3f"}, None, Status.WRONG_CONFIG),
        ({}, "power off", Status.STATION_MISSING),
        ({}, "mute on", Status.NO_ANSWER),
    ],
)
def test_each_failure_has_its_status(options, spoil, status):
    rig = Rig(**options)
    if spoil:
        rig.device.act(spoil)
    assert rig.run(K1Version, timeout_ms=500).status is status
    assert rig.plant.now_ms <= 500
    if spoil:
        rig.device.act("power on")
        rig.device.act("mute off")
        assert rig.done(K1Version).lines == PFB_VERSION


@pytest.mark.parametrize(
    ("mistake", "status"),
    [
        (lambda mailbox: mailbox.skip_number(), Status.MAILBOX_SEQUENCE),
        (lambda mailbox: mailbox.claim_length(200), Status.MAILBOX_LENGTH),
    ],
)
def test_a_broken_handshake(mistake, status):
    rig = Rig()
    mistake(rig.device.mailbox)
    assert rig.run(K1Version).status is status
    assert rig.done(K1Version).lines == PFB_VERSION


@pytest.mark.parametrize("fault", ["power-cycle", "cut"])
@pytest.mark.parametrize("at_ms", [12, 25, 100])
def test_an_outage_in_mid_job(fault, at_ms):
    rig = Rig(eeprom={"EC": 1})
    station = rig.device if fault == "power-cycle" else None
    rig.run(K1ReadTag)
    rig.plant.at(
        rig.plant.now_ms + at_ms,
        lambda: rig.reader.line.inject(fault, station=station, duration_ms=400),
    )
    assert rig.run(K1ReadTag).status is Status.STATION_LOST
    assert rig.done(K1GetParameter, parameter="TOR").value == 5
    assert [each for each in rig.device.commands if each not in FENCES] == ["GT", "GT", "TOR"]
    assert rig.reader.image.outputs[2] != 0
    rig.plant.scan()
    assert rig.reader.image.outputs[2] == 0


@pytest.mark.parametrize("seed", range(6))
def test_a_bad_line_never_gives_a_wrong_answer(way, seed):
    rig = Rig(way, seed=seed, scan_ms=3, eeprom={"PM": 1, "EC": seed % 2, "TOR": 77})
    for fault in ("lose", "damage", "lose-byte", "noise", "repeat"):
        rig.reader.line.inject(fault, rate=0.002)
    rig.reader.line.inject("delay", rate=0.001, duration_ms=2)
    expected = {"TOR": 77, "MD": 2, "NID": 1, "CN": 0}
    done = 0
    for name in list(expected) * 6:
        block = rig.run(K1GetParameter, parameter=name, timeout_ms=1000)
        assert block.value == (expected[name] if block.done else None)
        done += block.done
    assert done > 0
    rig.reader.line.mend()
    scan_for(rig.plant, 50)
    assert rig.done(K1GetParameter, parameter="TOR").value == 77


def test_a_restart_within_one_scan_runs_nothing_twice():
    rig = Rig(scan_ms=100)
    rig.done(K1Diagnose)
    rig.plant.at(rig.plant.now_ms + 20, lambda: rig.device.power_cycle(2))
    assert rig.run(K1Save).status is Status.STATION_LOST
    rig.done(K1Diagnose)
    assert [each for each in rig.device.commands if each not in FENCES] == ["DIAG", "VSAVE", "DIAG"]
