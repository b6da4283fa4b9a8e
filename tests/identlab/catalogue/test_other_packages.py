"""The reader in examples/pebble, installed as any other package would be."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT, serve

PLANT = """
[[reader]]
name = "press"
type = "pebble"
tags = [{ id = "CAFE0001", at = "1s", for = "500ms", every = "2s" }]
unplugged = [{ at = "4s", for = "800ms" }]
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--target", folder)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", *options, ROOT / "examples/pebble"]
    subprocess.run(pip, check=True, capture_output=True)
    return folder


@pytest.fixture
def identlab(site, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, (site, tmp_path))))
    monkeypatch.chdir(tmp_path)

    def run(words, text=""):
        command = [sys.executable, "-m", "identlab", *words.split()]
        return subprocess.run(command, input=text, capture_output=True, text=True)

    return run


def test_plant_file_trace_and_report(identlab, tmp_path):
    (tmp_path / "p.toml").write_text(PLANT)
    result = identlab("run p.toml --for 6s --trace t.jsonl")
    events = [line.split()[3] for line in result.stdout.splitlines()]
    assert (events, result.stderr) == (
        ["CAFE0001", "CAFE0001", "TIMEOUT:", "works", "CAFE0001"],
        "",
    )
    assert "tag: CAFE0001" in identlab("decode pebble t.jsonl --brief").stdout
    assert identlab("report t.jsonl").returncode == 0
    (tmp_path / "p.toml").write_text(PLANT.replace("CAFE0001", "CAFE"))
    assert "reader 'press', tags #1: 'CAFE' is no Pebble tag" in identlab("run p.toml").stderr


def test_decode(identlab):
    result = identlab("decode pebble - --brief", "02 00 54 54  FF  02 04 74 CA FE 00 01 3E")
    assert result.returncode == 1
    assert "get tag" in result.stdout
    assert "sum: expected 0x3D, found 0x3E" in result.stdout
    assert "damage in 2 places" in result.stdout


def test_serve_and_check_device(identlab):
    assert "PASSED: 2 pass" in identlab("check device pebble --port sim").stdout
    with serve("pebble", "--tcp", "0", "--tag", "CAFE0001") as served:
        assert "PASSED: 2 pass" in identlab(f"check device pebble --port {served.port}").stdout
        served.type("unplug")
        result = identlab(f"check device pebble --port {served.port}")
    assert (result.returncode, "no Pebble answers" in result.stderr) == (1, True)


def install(folder, entry, **modules):
    (folder / "other-1.dist-info").mkdir()
    (folder / "other-1.dist-info" / "METADATA").write_text("Name: other\nVersion: 1\n")
    (folder / "other-1.dist-info" / "entry_points.txt").write_text(f"[identlab.readers]\n{entry}\n")
    (folder / "other").mkdir()
    for name, text in {"__init__": "", **modules}.items():
        (folder / "other" / f"{name}.py").write_text(text)


@pytest.mark.parametrize(
    ("entry", "modules", "cause"),
    [
        ("other = missing", {}, "No module named 'missing'"),
        ("k1 = other", {}, "another reader is named k1"),
        ("other = other.one", {"one": ""}, "a reader is a package"),
        ("other = other", {"decoder": "1 / 0"}, "ZeroDivisionError"),
        ("other = other", {"decoder": ""}, "no dictionary DECODERS"),
        ("other = other", {"decoder": "DECODERS = {'k1': None}"}, "another reader has k1"),
    ],
)
def test_a_broken_package_is_named_and_harms_no_other(identlab, tmp_path, entry, modules, cause):
    install(tmp_path, entry, **modules)
    result = identlab("decode k1 - --as hex", "47 54 0D")
    assert (result.returncode, "read a tag" in result.stdout) == (0, True)
    assert (cause in result.stderr, result.stderr.count("\n")) == (True, 1)


def test_a_package_may_bring_a_verb(identlab, tmp_path):
    commands = "import typer\napp = typer.Typer()\napp.command()(lambda: print('hello'))"
    install(tmp_path, "other = other", __init__="SUMMARY = 'Say hello.'", commands=commands)
    assert "Say hello." in identlab("--help").stdout
    assert identlab("other").stdout == "hello\n"


def test_help_loads_no_reader():
    code = "import sys; from identlab.cli import main; main(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"construct", "pydantic", "serial", "stack", "fb_blocks"} & set(loaded) == set()
