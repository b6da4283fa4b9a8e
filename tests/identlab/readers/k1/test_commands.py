import json

import pytest

SIM = "--port sim --profibus 8"


def test_help_and_version(cli):
    assert "serve" in cli("").out
    assert cli("--version").out.startswith("identlab 0.")


def test_demo_shows_the_worked_example(cli):
    result = cli("demo")
    assert result.code == 0
    for line in (
        "00 01 04 56 45 52 0D 00 00 00 00 00 00 00 00 00",
        "08 01 0D 41 45 47 20 49 44 20 2D 20 50 46 42 20",
        "00 04 0A 50 46 42 20 56 31 2E 32 38 0D 00 00 00",
        "Done: tag 001F37BD92",
        "Error STATION_LOST",
        "Done: tag 0000125ED1",
    ):
        assert line in result.out


@pytest.mark.parametrize(
    ("verb", "out"),
    [
        ("send VER", "AEG ID - PFB V1.26\nAEG ID - A9 /PFB V1.28\n"),
        ("send TOR 10", "10\n"),
        ("send DIAG", "#99 all is well\n"),
        ("read", "001F37BD92\n"),
        ("read --json", '{"status": "OK", "tag": "001F37BD92"}\n'),
        (
            "params tor=7 PM=1 MD --json",
            '{"status": "OK", "parameters": {"TOR": 7, "PM": 1, "MD": 2}}\n',
        ),
        ("diag", "all is well\n"),
        ("reset --defaults", "restarted\n"),
    ],
)
def test_verbs(cli, verb, out):
    result = cli(f"k1 {verb} {SIM}")
    assert (result.code, result.out, result.err) == (0, out, "")


def test_params_lists_all(cli):
    assert len(cli(f"k1 params {SIM}").out.splitlines()) == 13


def test_watch_prints_a_tag_that_stays_once(cli):
    assert cli(f"k1 watch --for 300ms {SIM}").out.count("001F37BD92") == 1
    lines = cli(f"k1 watch --all --count 3 --json {SIM}").out.splitlines()
    assert [json.loads(line)["tag"] for line in lines] == ["001F37BD92"] * 3


def test_trace(cli, tmp_path):
    cli("k1", "version", *SIM.split(), "--trace", tmp_path / "t.jsonl")
    records = [json.loads(line) for line in (tmp_path / "t.jsonl").read_text().splitlines()]
    assert {record["kind"] for record in records[1:]} >= {"line", "bytes", "image", "pins"}


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        (f"k1 send XYZ {SIM}", 1, "UNKNOWN_COMMAND"),
        (f"k1 read --ident 04B5 {SIM}", 1, "reports ident 0x1234, the set-up says 0x04B5"),
        (f"k1 read --config 3F {SIM}", 1, "WRONG_CONFIG"),
        (f"k1 watch --ident 1 {SIM}", 1, "WRONG_IDENT"),
        (f"k1 send Ä {SIM}", 2, "printable ASCII"),
        (f"k1 params TOR=300 {SIM}", 2, "TOR takes 0 to 255"),
        (f"k1 params TOR 10 {SIM}", 2, "as in TOR=10"),
        (f"k1 read --timeout 5 {SIM}", 2, "a number and a unit"),
        (f"k1 read --baud 115200 {SIM}", 2, "choose from"),
        (f"k1 read --config C0 {SIM}", 2, "Chk_Cfg"),
        ("k1 read --port sim --profibus 126", 2, "--profibus"),
        ("k1 read --port no-such-port --profibus 8", 2, "it does not exist"),
        ("k1 read --port sockt://x --profibus 8", 2, "URL is not understood"),
        ("k1 read", 2, "--port"),
        ("k2", 2, "No such command"),
        ("serve k1-pfb", 2, "--pty, --tcp"),
        ("serve k1-pfb --tcp 0 --tag 12", 2, "10 hex digits"),
    ],
)
def test_errors_are_one_line_with_the_right_exit_code(cli, line, code, message):
    result = cli(line)
    assert (result.code, result.out) == (code, "")
    assert message in result.err


def test_rs232(cli):
    assert cli("k1 send VER --port sim").out == "AEG ID - V1.5E\n"
    assert cli("k1 find --port sim --baud 4800").out == "19200 baud, EC 0, RNR 0, PM 0\n"
    assert "add --profibus ADDRESS" in cli("k1 read --port sim --timeout 2ms").err
    assert "need --profibus" in cli("k1 read --port sim --ident 1").err
    assert "choose from 4800" in cli("k1 read --port sim --baud 300").err


def test_slips_and_spellings(cli):
    assert cli("k1 send TOR<CR> --port sim").out == cli("k1 send TOR$R --port sim").out == "5\n"
    assert "001F37BD92" in cli("k1 watch --mode 1 --count 1 --port sim").out
    assert "options go after" in cli("k1 --port sim read").err
