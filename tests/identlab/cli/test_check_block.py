import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from identlab.checks.block import case_ids, guard
from tests.support import ROOT

WRONG = (ROOT / "tests" / "blocks" / "wrong.py").as_posix()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def failure(cli):
    """The message of the one case that fails for this source."""

    def check(source):
        Path("b.py").write_text(source)
        result = cli("check block b.py:B --json")
        assert (result.code, result.err) == (1, "")
        cases = json.loads(result.out)["cases"]
        [message] = [case["message"] for case in cases if case["verdict"] == "fail"]
        return message

    return check


def calling(*lines):
    """A block whose first line of work is line 4."""
    body = "".join(f"        {line}\n" for line in lines)
    return f"import sys, time\nclass B:\n    def __call__(self, pins):\n{body}"


def test_a_should_fails_only_when_strict_and_the_command_repeats_it(cli):
    result = cli("check", "block", f"{WRONG}:LLeftStanding", "--case", "l-cleared")
    assert (result.code, result.out.splitlines()[-1]) == (0, "PASSED: 1 warn")
    [command] = [line.split(":", 1)[1] for line in result.out.splitlines() if "repeat:" in line]
    again = cli(*shlex.split(command)[1:], "--junit", "r.xml")
    assert (again.code, again.out.splitlines()[-1]) == (1, "FAILED: 1 fail")
    assert "L is still 3" in Path("r.xml").read_text()


def test_list(cli):
    assert [line.split()[0] for line in cli("check block --list").out.splitlines()] == case_ids()
    first = json.loads(cli("check block --list --json").out)["cases"][0]
    assert (first["id"], first["grade"]) == ("one-job", "must")


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("", "name the block"),
        ("blok.py:Block", "did you mean block.py?"),
        ("block.py:block", "did you mean Block?"),
        ("block.py:Other", "has no Other; it defines Block"),
        ("block.py", "needs a name after it, as in FILE.py:NAME; it defines Block"),
        (r"C:\nowhere\b.py", r"there is no file C:\nowhere\b.py"),
        ("block.py:Block --case wrape", "did you mean wrap-e?"),
    ],
)
def test_wrong_usage(cli, arguments, text):
    Path("block.py").write_text("class Block: ...")
    result = cli(f"check block {arguments}")
    assert (result.code, result.out) == (2, "")
    assert text in result.err


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("1 / 0", "line 4: ZeroDivisionError"),
        ("sys.exit(0)", "line 4: SystemExit"),
        ("raise KeyboardInterrupt", "line 4: KeyboardInterrupt"),
        ("input()", "line 4: EOFError"),
        ("self(pins)", "line 4: RecursionError"),
        ("pins.exeucte", "line 4: AttributeError: there is no pin exeucte; did you mean execute?"),
        ("pins.Done = True", "line 4: PinError: there is no pin Done; did you mean done?"),
        ("pins.busy = 'yes'", "line 4: PinError: busy is True or False, not 'yes'"),
        ("pins.response = 'OK'", "line 4: PinError: response takes bytes"),
        ("pins.execute = False", "line 4: PinError: execute is an input"),
        ("pins.outputs = None", "line 4: PinError: outputs is 16 bytes, not None"),
        ("pins.outputs[3:] = b'GT'", "line 4: PinError: outputs now has 5 bytes"),
        ("pins.outputs[16] = 0", "line 4: IndexError"),
        ("pins.outputs.append(0)", "line 3: outputs now has 17 bytes"),
        ("pass", "line 3) has never written pins.busy or pins.done"),
        ("pins.busy = pins.execute", "The reader has got nothing"),
        ("pins.outputs[1:4] = 1, 1, 13", "before any job had started"),
    ],
)
def test_misuse_is_reported_with_its_line(failure, line, text):
    message = failure(calling(line))
    assert text in message
    assert "line" not in text or "b.py, line" in message


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("\nimport nothing_like_it", "b.py, line 2: ModuleNotFoundError"),
        ("import sys\nsys.exit(0)", "b.py, line 2: SystemExit"),
        ("class B:\n  def __init__(self):\n    [][0]", "b.py, line 3: IndexError"),
        ("class B:\n  def __init__(self, reader): ...", "b.py, line 2: TypeError"),
        ("class B:\n  def __call__(self): ...", "b.py, line 2: TypeError"),
        ("class B:\n  def scan(self, pins): ...", "b.py: it makes a B, which has no __call__"),
        ("B = 5", "'int' object is not callable"),
    ],
)
def test_a_block_that_cannot_be_made_or_called(failure, source, text):
    assert text in failure(source)


@pytest.mark.parametrize(
    ("source", "text"),
    [
        (calling("while True: pass"), "b.py, line 4: it has not returned"),
        (calling("time.sleep(1.5)"), "b.py, line 4: it has not returned"),
        (calling("time.sleep(0.03)"), "b.py, line 4: its calls have waited"),
        (calling("while 1:", "  try:", "    while 1: pass", "  except: pass"), "b.py, line 6: it"),
        ("\nwhile True: pass", "b.py, line 2: it has not returned"),
    ],
    ids=["loop", "sleep", "short sleeps", "catches all", "import"],
)
def test_a_hang_is_reported_with_its_line(failure, monkeypatch, source, text):
    for limit in ("CALL_LIMIT", "IMPORT_LIMIT", "WAITING_LIMIT"):
        monkeypatch.setattr(guard, limit, 0.15)
    assert text in failure(source)


def test_prints_go_into_the_scan_table_and_not_into_the_json():
    source = calling("print('step', pins.execute)", "print('raw', file=sys.__stdout__)")
    Path("b.py").write_text(f"{source}sys.stdout.reconfigure(encoding='utf-8'); print('hello')")
    command = [sys.executable, "-m", "identlab", "check", "block", "b.py:B", "--json"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr) == (1, "")
    [case] = [case for case in json.loads(result.stdout)["cases"] if case["log"]]
    assert "prints: step True" in case["log"][-2]
