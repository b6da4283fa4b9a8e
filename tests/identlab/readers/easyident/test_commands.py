import json
import runpy
import sys
from pathlib import Path

import pytest
import serial

from identlab import Plant
from identlab.kit import progress
from identlab.kit.stage import Stage
from identlab.readers.easyident import demo as scene
from tests.support import ROOT, hx, needs_pty, serve

CARD = "010055EEAD"


@pytest.fixture(autouse=True)
def no_progress_lines(monkeypatch):
    monkeypatch.setattr(progress, "_LINE_INTERVAL_S", 1e9)


@pytest.mark.parametrize(
    ("verb", "out"),
    [
        ("version --address 0xBEEF", "type 6B, version 14\n"),
        ("status", "card present     yes\n"),
        ("read --json", f'{{"status": "OK", "tag": "{CARD}"}}\n'),
        ("set --relay ON --red off", "relay on\nred off\n"),
        ("open --for 2s", "the relay was on for 2000 ms\n"),
        ("watch --for 1s --address 12 --address 34", f"0012  card {CARD}\n"),
        ("log", "the log is empty\n"),
        ("timers --tz 2 --pz 1 --rz 5", "offline after 64 s, pause 1 s, relay 5 s\n"),
        ("mode", "monostable\n"),
        ("mode bistable", "bistable\n"),
        ("reset", "reset\n"),
        ("address", "1234\n"),
        ("address --set 0A01", "0A01\n"),
        ("identify", "1234\n"),
        ("commission --address B --address A", "  1  000B\n  2  000A\n"),
        ("cards upload", "card,relay,red\n"),
        ("cards clear --json", '"written": 0'),
    ],
)
def test_verbs(cli, verb, out):
    result = cli(f"easyident {verb} --port sim")
    assert (result.code, result.err) == (0, "")
    assert out in result.out


@pytest.mark.parametrize(
    ("verb", "text"),
    [
        ("read --address 0", "0001 to FFFF"),
        ("read --address door", "no hexadecimal"),
        ("set", "name what to switch"),
        ("timers --tz 11 --pz 1 --rz 1", "tz: expected 1 to 10"),
        ("commission", "give --address"),
        ("cards download ruined.csv", "row 3"),
        ("cards download header.csv", "cards clear"),
        ("cards upload header.csv", "--force"),
        ("cards upload nowhere/x.csv", "folder"),
    ],
)
def test_refused_before_the_port_is_opened(cli, tmp_path, monkeypatch, verb, text):
    monkeypatch.chdir(tmp_path)
    Path("ruined.csv").write_text(f"card\n{CARD}\n1.01E+09\n")
    Path("header.csv").write_text("card\n")
    result = cli(f"easyident {verb} --port {tmp_path / 'no-port'}")
    assert (result.code, result.out) == (2, "")
    assert text in result.err


@pytest.mark.parametrize("place", [pytest.param("--pty", marks=needs_pty), "--tcp=0"])
def test_serve(cli, tmp_path, place):
    wanted, fetched = tmp_path / "wanted.csv", tmp_path / "fetched.csv"
    wanted.write_text(f"Name;Card\nAnn;{CARD}\n")
    with serve("easyident", place, "--tag", CARD, "--address=1234", "--address=5678") as served:

        def run(*words):
            return cli("easyident", *words, "--port", served.port, "--address", "5678")

        with serial.serial_for_url(served.port, 9600, stopbits=2, timeout=10) as port:
            port.write(hx("2A 07 12 34 00 3F"))
            assert port.read(3) == hx("6B 14 82")
        served.type("5678 tamper open")
        served.type("5678 tag 0400C0FFEE")
        result = run("read")
        assert (result.out, "tamper contact has moved" in result.err) == ("0400C0FFEE\n", True)
        if place == "--pty":  # closing a socket takes pyserial 300 ms
            result = run("cards", "verify", wanted, "--json")
            assert (result.code, json.loads(result.out)["missing"][0]["number"]) == (1, CARD)
            assert (
                run("cards", "download", wanted).code == run("cards", "upload", fetched).code == 0
            )
            assert run("cards", "verify", fetched).code == 0
            assert cli("easyident", "cards", "check", fetched).out == f"{CARD}  relay\n"
            served.type("power cycle")
            assert cli("easyident", "read", "--port", served.port).out == f"{CARD}\n"
    assert run("version").code == 2


def test_progress_in_a_pipe_and_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LINE_INTERVAL_S", 0)
    with progress.progress("Downloading") as report:
        report(1, 2)
        report(1, 2)
    assert capsys.readouterr() == ("", "Downloading: 1 of 2\n")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress.progress("Downloading") as report:
        report(1, 2)
    assert "1/2" in capsys.readouterr().err


def test_demo_scene(capsys):
    scene.play(Stage(), Plant())
    out = capsys.readouterr().out
    for text in (f"card {CARD}", "relay on", "relay off", "store room: tamper-opened"):
        assert out.count(text) == 1


def test_door_controller_example(capsys, monkeypatch):
    path = ROOT / "examples" / "door_controller.py"
    monkeypatch.setattr(sys, "argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")
    assert [line.partition(" s  ")[2] for line in capsys.readouterr().out.splitlines()] == [
        f"front door: {CARD} admitted",
        "store room: 0400C0FFEE refused",
        "store room: ALARM, forced open",
    ]
