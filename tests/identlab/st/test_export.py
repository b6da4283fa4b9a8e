"""`st export` and `new --dialect`: our blocks as each tool imports them."""

import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from identlab.st.dialects import DIALECTS
from identlab.st.export import our_blocks
from identlab.st.syntax.words import RESERVED, SOFT

CHECKED = {
    "IdMailbox",
    "IdK1PfbReadTag",
    "IdK1ReadTag",
    "IdEasyReadCard",
    "IdCis3aRead",
    "IdCis3aWrite",
}


@pytest.fixture
def export(cli, tmp_path):
    def run(dialect):
        result = cli("st", "export", tmp_path, "--dialect", dialect, "--json")
        return {row["name"]: row for row in map(json.loads, result.out.splitlines())}

    return run


@pytest.mark.parametrize("dialect", DIALECTS)
def test_an_export_compiles_whole(cli, export, tmp_path, dialect):
    rows = export(dialect)
    assert {name for name, row in rows.items() if row["check"] is not None} == CHECKED
    result = cli("st", "check", tmp_path, "--dialect", dialect)
    assert (result.code, result.err) == (0, "")


@pytest.mark.parametrize(
    ("dialect", "name"),
    [
        pytest.param(dialect, name, marks=pytest.mark.long if row % len(DIALECTS) != column else ())
        for row, name in enumerate(sorted(CHECKED))
        for column, dialect in enumerate(DIALECTS)
    ],
)
def test_each_block_passes_in_each_dialect(cli, export, dialect, name):
    row = export(dialect)[name]
    result = cli("check", "block", row["target"], *row["check"], "--strict")
    assert re.search(r"\nPASSED: \d+ pass\n$", result.out), result.out
    assert "Warning" not in result.out + result.err


@pytest.mark.parametrize(
    ("dialect", "name", "options"),
    [
        ("tia", "K1ReadTag", ["--reader", "k1"]),
        (
            "tia",
            "Cis3aRead",
            ["--reader", "cis3a", "--no-cores", "--pin", "start=0", "--pin", "count=4"],
        ),
        ("twincat", "EasyReadCard", ["--reader", "easyident", "--pin", "address=16#1234"]),
        ("step7", "K1ReadTag", ["--reader", "k1"]),
    ],
)
def test_an_example_reaches_its_serial_reader(cli, export, tmp_path, dialect, name, options):
    export(dialect)
    target = f"{tmp_path}:Example{name}"
    result = cli("check", "block", target, *options, "--dialect", dialect, "--case", "next-job")
    assert result.out.endswith("PASSED: 1 pass\n"), result.out + result.err


def test_scl_marks_its_names_and_gives_formal_ones(export, tmp_path):
    export("tia")
    text = (tmp_path / "IdBlocks.scl").read_bytes()
    assert b'#total := "IdEasyChecksum"(soFar := #total, nextByte := #tx[#i]);\r\n' in text
    assert b"CONCAT(IN1 := #number, IN2 := MID(IN := #hexDigits, L := 1, P := #digit + 1))" in text
    assert text.index(b'FUNCTION_BLOCK "Id3964R"') < text.index(b'link : "Id3964R"')


def test_step7_gets_a_symbol_for_each_name(export, tmp_path):
    export("step7")
    symbols = re.findall(r'^"(\w+)","(\w+ \d+)"', (tmp_path / "IdBlocks.sdf").read_text(), re.M)
    names, numbers = map(set, zip(*symbols, strict=True))
    assert names >= {*re.findall(r'"(\w+)"', (tmp_path / "IdBlocks.scl").read_text()), "CONCAT"}
    assert (len(numbers), max(map(len, names)) <= 24) == (len(names), True)


def test_plcopen_xml_keeps_the_comments(export, tmp_path):
    export("codesys")
    root = ElementTree.parse(tmp_path / "IdBlocks.xml").getroot()
    pin = root.find(".//{*}pou[@name='IdMailbox']//{*}inputVars/{*}variable[@name='timeout']")
    assert pin.find("{*}documentation/{*}xhtml").text == "T#0s for none"


def test_no_variable_has_a_reserved_name():
    reserved = {*RESERVED, *SOFT, "GT", "LT", "GE", "LE", "EQ", "NE", "LEN", "STEP", "OK", "R", "S"}
    names = {name.upper() for block in our_blocks().values() for name in block.variables}
    assert names & reserved == set()


def test_it_needs_a_dialect_and_overwrites_nothing(cli, tmp_path):
    assert "--dialect tia" in cli("st", "export", tmp_path).err
    (tmp_path / "IdBlocks.scl").write_text("mine")
    assert cli("st", "export", tmp_path, "--dialect", "tia").code == 2
    assert (tmp_path / "IdBlocks.scl").read_text() == "mine"


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_new_project_reads_its_tag(cli, tmp_path, monkeypatch, dialect):
    monkeypatch.chdir(tmp_path)
    lines = cli("new", ".", "--dialect", dialect).out.splitlines()
    run, check, _ = (line.split()[1:] for line in lines if line.startswith("    "))
    result = cli(*run)
    assert (result.code, "Gate.lastTag = 001F37BD92" in result.out) == (0, True), result.err
    assert cli(*check, "--case", "one-job").code == 0


def test_the_tests_of_a_new_project_run(cli, tmp_path):
    cli("new", tmp_path, "--dialect", "tia")
    command = [sys.executable, "-m", "pytest", "-q", "-k", "one-job"]
    assert "2 passed" in subprocess.check_output(command, cwd=tmp_path, text=True)
