import json
import signal
import subprocess
import sys

import pytest

from tests.support import TAG, serve


@pytest.fixture(autouse=True)
def _backups_go_to(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("words", "case", "in_log"),
    [
        ("k1 --baud 9600", "k1/3.6/unknown-command", "<NAK>#00<CR>"),
        ("k1-pfb --profibus 2", "pfb/2.1/flag-set", "54 4F 52 0D"),
        ("easyident --address 0x2A07", "easyident/00/type", "2A 07 2A 07 00"),
        ("CIS3A", "cis3a/3.1/connect", "07 54 4C 01 00 00 05 10 03 08"),
    ],
)
def test_a_case_on_the_built_in_simulator(cli, words, case, in_log, tmp_path):
    result = cli(f"check device {words} --port sim --case {case} --json --trace t.jsonl")
    (found,) = (each for each in json.loads(result.out)["cases"] if each["id"] == case)
    assert (result.code, found["verdict"]) == (0, "pass")
    assert in_log in "\n".join(found["log"])
    assert cli(found["repeat"].removeprefix("identlab ")).code == 0
    assert '"bytes"' in (tmp_path / "t.jsonl").read_text()


def test_the_list_needs_no_port(cli):
    assert "[--allow-writes]" in cli("check device easyident --list --case easyident/81").out
    listed = json.loads(cli("check device cis3a --list --json --case cis3a/7/18").out)
    assert [case["id"] for case in listed["cases"]] == ["cis3a/7/18"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("k1", "--port"),
        ("k2 --port sim", "k1-pfb"),
        ("k1 --port sim --case 4.99", "--list"),
        ("k1 --port sim --address 8", "only for k1-pfb and easyident"),
        ("k1 --port sim --baud 1200", "4800"),
        ("k1 --port sim --vsave", "--allow-writes"),
        ("k1 --port sim --allow-writes --backup none/b.json", "nothing was changed"),
        ("k1-pfb --port sim --address 126", "0 to 125"),
        ("k1-pfb --port sim --gsd none.gsd", "none.gsd"),
        ("easyident --port sim --address 0", "0001 to FFFF"),
        ("easyident --port sim --address door", "label"),
        ("easyident --port sim --allow-writes --timers 11,30,3", "TZ 1 to 10"),
        ("cis3a --port sim --restore none.json", "cannot read"),
    ],
)
def test_wrong_usage(cli, words, said):
    result = cli(f"check device {words}")
    assert (result.code, result.out, said in result.err) == (2, "", True)


def test_a_backup_is_taken_as_saved_and_refused_when_it_is_not_right(cli, tmp_path):
    command, file = "check device easyident --port sim", tmp_path / "b.json"
    cli(f"{command} --address 77 --allow-writes --timers 1,2,3 --backup b.json --case easyident/00")
    text = file.read_text()
    file.write_text(text, encoding="utf-16")
    assert cli(f"{command} --restore b.json").code == 0
    assert "0077" in cli(f"{command} --restore b.json --address 1234").err
    assert "not k1" in cli("check device k1 --port sim --restore b.json").err
    for damaged, said in {
        text[:200]: "damaged",
        "[]": "no backup",
        text.replace("identlab-backup", "other"): "format",
        text.replace('"version": 1', '"version": 2'): "another version",
        text.replace('"TZ": 1', '"TZ": 0'): "TZ cannot be 0",
        text.replace('"slots"', '"slot"'): "'slots' is missing",
        text.replace("FF FF FF FF FF FF FF", "FF"): "7 bytes",
    }.items():
        file.write_text(damaged)
        result = cli(f"{command} --restore b.json")
        assert (result.code, said in result.err) == (2, True)


@pytest.mark.parametrize(
    ("name", "cases"),
    [
        ("k1", "--case k1/4.2/ --case k1/4.7/GT"),
        ("k1-pfb", "--case pfb/2/start-up"),
        ("easyident", "--case easyident/A8/program"),
    ],
)
def test_over_tcp(cli, name, cases):
    with serve(name, "--tcp", "0", "--tag", TAG) as served:
        result = cli(f"check device {name} --port {served.port} --allow-writes {cases}")
    assert result.code == 0, result.out
    assert ("cannot be followed" in result.out) == (name == "k1")


def test_an_absent_module_is_one_line_and_exit_1(cli):
    with serve("easyident", "--tcp", "0") as served:
        result = cli(f"check device easyident --port {served.port} --address 99")
    assert (result.code, result.out) == (1, "")
    assert "no module answers at address 0099" in result.err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGTERM")
def test_a_signal_restores_the_device(cli):
    with serve("k1", "--tcp", "0") as served:
        words = f"check device k1 --port {served.port} --allow-writes --case k1/4.1"
        command = [sys.executable, "-m", "identlab", *words.split(), "--case", "k1/4.17"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            assert any(line.startswith("PASS  k1/4.17/TOR-values") for line in process.stdout)
            process.send_signal(signal.SIGTERM)
            assert "PASS  run/restore" in process.stdout.read()
        assert process.returncode == 130
        assert json.loads(cli(f"k1 send TOR --port {served.port} --json").out)["lines"] == ["5"]
