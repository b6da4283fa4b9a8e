import json
import subprocess
import sys

import pytest

TEXT = """FUNCTION_BLOCK Lamp
VAR_INPUT on : BOOL; delay : TIME; name : STRING(5); n : INT := 1; a : ARRAY[0..1] OF BYTE; END_VAR
VAR_OUTPUT Lit : BOOL; Since : TIME; copy : STRUCT s : STRING; x : REAL; a : ARRAY[0..1] OF BYTE; END_STRUCT; END_VAR
VAR t : TON; END_VAR
t(IN := on, PT := delay, Q => Lit, ET => Since); on := FALSE;
copy.s := name; copy.a := a;
copy.x := 0.1 * INT_TO_REAL(1 / n);
END_FUNCTION_BLOCK
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lamp.st").write_text(TEXT)
    (tmp_path / "bad.st").write_text(
        "PROGRAM P\nVAR l : Lamp; END_VAR\nl(onn := 1);\nl.n := Crc(2);\nEND_PROGRAM"
    )
    (tmp_path / "crc.py").write_text("def crc(n) -> int:\n    return n + 1\n")


def test_check_lists_each_mistake_with_its_line(cli):
    result = cli("st check .")
    assert result.code == 1
    assert result.out.splitlines()[:2] == [
        "bad.st:3: l has no pin onn; did you mean on?",
        "    l(onn := 1);",
    ]
    assert result.out.endswith("2 mistakes in 1 of 2 files.\n")
    assert cli("st check . crc.py").out.endswith("1 mistake in 1 of 2 files.\n")


def test_check_as_json(cli):
    rows = [json.loads(line) for line in cli("st check . --json").out.splitlines()]
    assert [(row["file"], row["ok"], row["units"]) for row in rows] == [
        ("bad.st", False, ["P"]),
        ("lamp.st", True, ["Lamp"]),
    ]
    assert [error["line"] for error in rows[0]["errors"]] == [3, 4]


def test_syntax_alone_resolves_no_names(cli):
    result = cli("st check bad.st --syntax")
    assert (result.code, result.out) == (0, "No mistakes in 1 file.\n")


@pytest.mark.parametrize(("scans", "lit", "since"), [(5, False, 80), (6, True, 100)])
def test_run_starts_at_time_zero_and_sets_the_inputs_in_each_scan(cli, scans, lit, since):
    sets = "--set on=TRUE --set DELAY=T#100ms --set name=it's --set a:=[1,16#FF]"
    result = cli(f"st run lamp.st --pou lamp --scans {scans} --scan 20ms {sets} --json")
    copy = {"s": "it's", "x": 0.1, "a": [1, 255]}
    assert json.loads(result.out)["outputs"] == {"Lit": lit, "Since": since, "copy": copy}


def test_run_prints_values_as_structured_text_does(cli):
    assert cli("st run lamp.st --pou Lamp --set delay=1s --show t.PT").out.splitlines() == [
        "Lit = FALSE",
        "Since = 0",
        "copy = (s := '', x := 0.1, a := 00 00)",
        "t.PT = 1000",
    ]


def test_run_prints_a_word_in_hex(cli, tmp_path):
    (tmp_path / "w.st").write_text(
        "FUNCTION_BLOCK W VAR_OUTPUT w : WORD := 258; END_VAR END_FUNCTION_BLOCK"
    )
    assert cli("st run w.st --pou W").out == "w = 16#0102\n"


def test_a_fault_gives_file_and_line(cli):
    result = cli("st run lamp.st --pou Lamp --scans 3 --set n=0")
    assert (result.code, result.out) == (1, "")
    assert result.err.startswith("identlab: lamp.st:7: division by zero: 1 / 0 | copy.x :=")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check none.st", "cannot read none.st"),
        ("check crc.py", "Structured Text too"),
        ("check lamp.st --dialect s7", "choose from iec, tia"),
        ("run lamp.st --pou Lmap", "did you mean Lamp?"),
        ("run . --pou P", "bad.st:3: l has no pin onn"),
        ("run lamp.st --pou Lamp --set n", "PIN=VALUE"),
        ("run lamp.st --pou Lamp --set m=1", "has no m"),
        ("run lamp.st --pou Lamp --set n=99999", "does not fit into INT"),
        ("run lamp.st --pou Lamp --set on=yes", "no variable yes"),
        ("run lamp.st --pou Lamp --set name=abcdef", "up to 5 characters"),
        ("run lamp.st --pou Lamp --show t.X", "has no X"),
    ],
)
def test_wrong_usage(cli, arguments, message):
    result = cli(f"st {arguments}")
    assert (result.code, message in result.err) == (2, True), result.err


def test_other_commands_do_not_load_the_compiler():
    code = "import sys, identlab.cli.run, identlab.cli.st, identlab.plant_file; print(sorted(sys.modules))"
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert "identlab.plant.bare" in modules
    assert ("'lark'" in modules, "identlab.st.meaning" in modules) == (False, False)


def test_ok_is_a_free_name_outside_siemens(cli, tmp_path):
    (tmp_path / "e.st").write_text(
        "FUNCTION_BLOCK E VAR_OUTPUT n : (IDLE, OK); END_VAR n := OK; END_FUNCTION_BLOCK"
    )
    assert cli("st run e.st --pou E --dialect iec").out == "n = 1\n"
