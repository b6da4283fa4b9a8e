"""No option destroys a file that another one names, and a full disk is one line."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "line",
    [
        "check block mine.py:Block --html mine.py",
        "check block other.py:Block --junit mine.py --html ./mine.py",
        "check device cis3a --port sim --restore mine.py --trace mine.py",
        "check device k1 --port sim --allow-writes --backup new.json --html new.json",
        "easyident cards download mine.py --port sim --trace mine.py",
        "k1 read --port sim --profibus 8 --gsd mine.py --trace mine.py",
    ],
)
def test_an_input_is_not_overwritten(cli, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("precious")
    result = cli(line)
    assert (result.code, Path("mine.py").read_text()) == (2, "precious")
    assert "would overwrite" in result.err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "identlab", "k1", "read", "--port", "sim"]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
