"""Wrong devices fail the right case, and every case that judges can both pass and fail."""

from dataclasses import replace
from itertools import count

import pytest

from identlab import P3964Parameters
from identlab.checks.device.run import Run
from specs import easyident_tables as tables
from specs.cis3a import Report
from specs.dp import Diag
from stack.units import MS
from tests.identlab.checks.device_rig import EVERYTHING, KINDS, Rig, having


@pytest.fixture(autouse=True)
def _backups_go_to(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def around(path, change):
    """A fault: `change(device, original, *arguments)` takes the place of a method."""

    def spoil(device):
        *owners, name = path.split(".")
        owner = device
        for each in owners:
            owner = getattr(owner, each)
        original = getattr(owner, name)
        setattr(owner, name, lambda *a, **k: change(device, original, *a, **k))

    return spoil


def says(right, wrong):
    return around("_transmit", lambda _, send, data: send(data.replace(right, wrong)))


def sets(path, value):
    return lambda device: setattr(device, path, value)


def on_parameter(name, argument, action):
    def change(device, run, *command):
        action(device) if command == (name, argument) else run(*command)

    return around("_run_parameter", change)


def ignores(command):
    return around("_obey", lambda _, obey, given, fields: given is command or obey(given, fields))


def reports(command, **wrong):
    def change(_, report, question, fields):
        return report(question, fields) | (wrong if question.command is command else {})

    return around("_report", change)


def status_for(right, wrong):
    def change(_, run, core):
        reply = yield from run(core)
        return Report(wrong) if reply == Report(right) else reply

    return around("_run", change)


def _slow_gate(device, read, try_again):
    end = device._clock.now + 1200 * MS
    read(try_again=lambda: device._clock.now < end)


def _e_copies_r(device, deliver):
    deliver()
    device.mailbox._e = device.mailbox._r


def _flag_lingers(device, read):
    image = read()
    flag, device.flag = getattr(device, "flag", 0), image[0]
    return bytes([image[0] | flag]) + image[1:]


def _takes_all_bytes(_, write, outputs):
    write(outputs[:2] + bytes([len(outputs[3:].rstrip(b"\0"))]) + outputs[3:])


def _writes_two_slots(device, store, command, fields):
    store(command, fields)
    if command is tables.WRITE_SLOT and fields.slot == 256:
        device.eeprom.slots[257] = fields.record


def _any_address(device, serve, question):
    serve(question._replace(address=question.address and device.address))


def _takes_any_bcc(device, take, byte, now):
    incoming = device.machine._incoming
    if incoming._after_etx:
        byte = 0
        for each in incoming.data:
            byte ^= each
    take(byte, now)


def timed(**parameters):
    return {"build": {"parameters": P3964Parameters(priority="high", **parameters)}}


EMPTY = {"tag": False}
WRONG = [
    ("k1", "k1/3.6/unknown-command", says(b"#00", b"#01"), {}),
    ("k1", "k1/3.6/wrong-value", says(b"#02", b" #02"), {}),
    ("k1", "k1/3.9/no-LF", says(b"V1.5E\r", b"V1.5E\r\n"), {}),
    ("k1", "k1/3.10/tag-number", says(b"001F37BD92", b"001f37bd92"), {}),
    ("k1", "k1/3.10.1/ten-F", says(b"F" * 10, b"F" * 9), EMPTY),
    ("k1", "k1/4.5/DIAG", says(b"\x15#99", b"ok"), {}),
    ("k1", "k1/4.12/wrong-checksum", says(b"#3237", b"#32 37"), {}),
    ("k1", "k1/4.17/TOR-too-high", on_parameter("TOR", "256", lambda d: d._say("0")), {}),
    ("k1", "k1/4.11/NRD-values", on_parameter("NRD", "2", lambda d: d._say("2")), {}),
    ("k1", "k1/4.17/TOR-3", around("_read", _slow_gate), EMPTY),
    ("k1", "k1/4.2/9600-baud", around("machine.change_baud", lambda *_: None), {}),
    ("k1", "k1/4.20/VSAVE", sets("eeprom_fault", True), {}),
    ("k1-pfb", "k1/4.18/VER", says(b"AEG", b"ABC"), {}),
    ("k1-pfb", "pfb/2.3/any-change-of-R", around("mailbox._deliver", _e_copies_r), {}),
    ("k1-pfb", "pfb/2.2/L-zero", around("mailbox.write_outputs", _takes_all_bytes), {}),
    (
        "k1-pfb",
        "pfb/2.3/E-rises-by-one",
        around("mailbox._deliver", lambda d, deliver: (d.mailbox.skip_number(), deliver())),
        {},
    ),
    ("k1-pfb", "pfb/2.4/flag-drops-with-last", around("mailbox.read_inputs", _flag_lingers), {}),
    ("k1-pfb", "pfb/2/wrong-ident", around("slave._accepts", lambda *_: True), {}),
    (
        "k1-pfb",
        "pfb/2/wrong-modules",
        around("slave._drop", lambda _, drop, fault=None: drop(fault and fault & ~Diag.CFG_FAULT)),
        {},
    ),
    ("easyident", "easyident/00/type", reports(tables.GET_VERSION, type=0x6C), {}),
    ("easyident", "easyident/80/edge-cleared", reports(tables.GET_STATUS, tamper_edge=True), {}),
    ("easyident", "easyident/88/row-parity", reports(tables.READ_CARD, record=b"\x08" * 7), {}),
    ("easyident", "easyident/7A/address", reports(tables.GET_ADDRESS, address=0x3412), {}),
    ("easyident", "easyident/03/outputs", ignores(tables.MODULE_RESET), {}),
    ("easyident", "easyident/02/reset-all", ignores(tables.RESET_STATUS_ADDRESSES), {}),
    ("easyident", "easyident/AE/first-card", sets("eeprom_fault", True), {}),
    ("easyident", "easyident/AE/high-byte-first", around("_store", _writes_two_slots), {}),
    ("easyident", "easyident/protocol/other-low-byte", around("machine._serve", _any_address), {}),
    (
        "easyident",
        "easyident/protocol/answer-time",
        around("machine.answer", lambda _, answer, *a, **k: answer(*a, delay=280 * MS)),
        {},
    ),
    ("cis3a", "cis3a/3.2.2.2/wrong-BCC", around("machine._take_block_byte", _takes_any_bcc), {}),
    ("cis3a", "cis3a/3.2.2.1/six-blocks", None, timed(block_attempts=3)),
    ("cis3a", "cis3a/3.2.2.1/six-connections", None, timed(connection_attempts=7)),
    ("cis3a", "cis3a/3.2.2.1/QVZ-STX", None, timed(qvz_ms=550)),
    ("cis3a", "cis3a/3.2.2.2/stray-character", None, timed(zvz_ms=30)),
    ("cis3a", "cis3a/4.2/no-carrier", status_for(0x02, 0x03), EMPTY),
    ("cis3a", "cis3a/7/06-start", status_for(0x06, 0x00), {}),
    ("cis3a", "cis3a/7/16", sets("longest_write", 64), {}),
]
SOUND = {
    "k1": "k1/3.3.3/query",
    "k1-pfb": "pfb/2/fdl-status",
    "easyident": "easyident/AF/switching",
    "cis3a": "cis3a/4.2/first-byte",
}


@pytest.mark.parametrize(("name", "case", "spoil", "options"), WRONG, ids=[w[1] for w in WRONG])
def test_a_wrong_device_fails_the_right_case_and_is_restored(name, case, spoil, options):
    rig = Rig(name, **options, **EVERYTHING)
    if spoil:
        spoil(rig.device)
    before = rig.state()
    cases = rig.check(case, SOUND[name])
    assert having("fail", cases) == [case]
    assert cases[case].expected != cases[case].actual
    assert cases[case].log
    assert rig.state() == before


def test_what_is_only_assumed_never_fails():
    rig = Rig("cis3a")
    status_for(0x40, 0x03)(rig.device)
    case = rig.check("cis3a/6/other-head")["cis3a/6/other-head"]
    assert (case.verdict, case.expected[-2:], case.actual[-2:]) == ("info", "40", "03")


FIELDS = {
    "k1": [{}, EMPTY, {"build": {"firmware": "V1.4E"}}],
    "k1-pfb": [{}],
    "easyident": [{}, EMPTY],
    "cis3a": [
        {},
        EMPTY,
        {"tag": "0102030405", "build": {"read_only": True}},
        {"build": {"read_only": True}},
    ],
}


def _garbled(rig, check):
    """The check, on a device whose every answer is wrong and whose every silence is noise."""
    tap, wait = rig.probe.tap, rig.probe.tap.wait

    def noisy(*arguments):
        result = wait(*arguments)
        wait(20)
        if tap._guest is None:
            tap.heard[:] = bytes(byte ^ 0x41 for byte in tap.heard) + b"#\r"
        return result

    def wrong_image(numbers=count(0, 3)):  # noqa: B008
        flag = 0 if check.id.endswith("flag-set") else 8
        return bytes([flag, next(numbers) % 255, 14]) + b"#\r#\r#\r#\r#\r#\r#"

    def body(probe):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(tap, "wait", noisy)
            if rig.name == "k1-pfb":
                patch.setattr(rig.device.mailbox, "read_inputs", wrong_image)
            return check.body(probe)

    return replace(check, body=body)


@pytest.mark.parametrize("name", KINDS)
def test_every_case_passes_on_the_simulator_and_fails_on_garbled_answers(name):
    # The K1's commands are the same on both interfaces.
    left = [c for c in KINDS[name].checks if name != "k1-pfb" or c.id.startswith("pfb")]
    for options in FIELDS[name]:
        rig = Rig(name, **options, **EVERYTHING)
        before = rig.state()
        cases = {case.id: case for case in Run(name, rig.probe).cases(left)}
        assert having("fail", cases) == []
        assert rig.state() == before
        for check in left:
            case = cases[check.id]
            if check.assumed and case.verdict != "skip":
                assert (case.verdict, "not as assumed" in case.message) == ("info", False), check.id
            elif case.verdict != "skip":
                assert (case.verdict, bool(case.expected and case.actual)) == ("pass", True)
        judging = [check for check in left if cases[check.id].verdict == "pass"]
        garbled = Run(name, rig.probe).cases([_garbled(rig, check) for check in judging])
        failed = {case.id for case in garbled if case.verdict == "fail" and case.expected}
        failed |= {wrong[1] for wrong in WRONG}  # a few need a particular fault
        assert [check.id for check in judging if check.id not in failed] == []
        left = [check for check in left if cases[check.id].verdict == "skip"]
    assert left == []
