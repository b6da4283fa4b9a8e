"""`identlab vectors`, and the formats that it writes."""

import csv
import io
import json
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from identlab.cli import main
from identlab.vectors import SUITES, load
from identlab.vectors.spelling import spell, unspell
from tests.identlab.vectors.test_fragmentation import VECTORS, images, reassemble
from tests.identlab.vectors.test_suites import FOLDER, SCHEMA

AWKWARD = [
    *("00 01", "1E10", "0000125ED1", "=1+1", "+1", "-1", "@SUM(A1)", "1/2", "TRUE"),
    *('a;=1+1,=2";=3\t=4\n=5', "*) END_VAR (* (*) // /* {x} 'a' $N", "<00><FF>" * 40),
]
NUMBER_COLUMNS = {"cycle", "outputs_used", "inputs_used", "sent", "requests", "lines"}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors") / "new" / "folder"
    assert main(["vectors", "export", str(folder)]) == 0
    return folder


@pytest.fixture
def make(cli):
    def run(command, answer, *options):
        return cli("vectors", "make", "--command", command, "--answer", answer, *options)

    return run


def unhex(literals):
    return " ".join(literals).replace("16#", "")


def csv_rows(text, separator=","):
    rows = list(csv.DictReader(io.StringIO(text, newline=""), delimiter=separator))
    for name, cell in {item for row in rows for item in row.items()}:
        if name in NUMBER_COLUMNS:
            assert re.fullmatch("[0-9]*", cell)
        else:  # nothing that starts like this is a number, a date or a formula
            assert re.match(r"$|16#[0-9A-F]{2}|3964r[-/]|[A-Za-z][a-z0-9:]|AEG |ARE ", cell), cell
            assert cell.upper() not in ("TRUE", "FALSE")
            assert not re.search("[,;\t\r\n]\\W*[=+@]", cell)
    return rows


def st_constants(text):
    """Reads the little of IEC 61131-3 that the export uses, and insists on it."""
    assert text.isascii()
    code = re.sub(r"\(\* [^*{}'\"\r\n]* \*\)", "", text).strip()
    body = re.fullmatch(r"VAR_GLOBAL CONSTANT(.*);\s*END_VAR", code, re.S)[1]
    literals = {
        "BYTE": "16#[0-9A-F]{2}",
        "INT": "[0-2]?[0-9]{1,4}",
        "BOOL": "TRUE|FALSE",
        "STRING": "'[^'$]{0,80}'",
    }
    constants = {}
    for declaration in body.split(";"):
        name, bounds, kind, value = re.fullmatch(
            r"\s*(TV(?:_[A-Z0-9]+)+) : (?:ARRAY\[(.*?)\] OF )?(\S+) := (.*)", declaration, re.S
        ).groups()
        values = [each.strip() for each in (value[1:-1] if bounds else value).split(",")]
        ranges = re.findall(r"(\d+)\.\.(\d+)", bounds or "")
        assert len(values) == math.prod(int(high) - int(low) + 1 for low, high in ranges)
        assert all(re.fullmatch(literals[kind], each) for each in set(values)), name
        assert name not in constants
        constants[name] = values
    return constants


def st_part(constants, table, index, number, width=1):
    first, size = (int(constants[f"{index}_{end}"][number]) for end in ("FIRST", "SIZE"))
    return constants[table][first * width : (first + size) * width]


def test_json_is_the_shipped_files(exported):
    assert len(list(exported.iterdir())) == 3 * len(SUITES) + 1
    for path in FOLDER.glob("*.json"):
        assert (exported / path.name).read_text() == path.read_text()


@pytest.mark.parametrize("suite", SUITES[1:])
def test_frames_in_csv_and_st(exported, suite):
    rows = csv_rows((exported / f"{suite}.csv").read_text())
    constants, tv = st_constants((exported / f"{suite}.st").read_text()), f"TV_{suite.upper()}_"
    for number, (vector, row) in enumerate(zip(load(suite), rows, strict=True)):
        assert (row["id"], unhex(row["bytes"].split())) == (vector["id"], vector["bytes"])
        assert bool(row["meaning"]) != bool(row["fault"])
        assert constants[tv + "ID"][number] == f"'{vector['id']}'"
        assert (constants[tv + "VALID"][number] == "TRUE") == (vector["result"] == "valid")
        assert unhex(st_part(constants, tv + "BYTES", tv + "BYTES", number)) == vector["bytes"]


def test_cycles_in_csv_and_st(exported):
    rows = iter(csv_rows((exported / "fragmentation.csv").read_text()))
    constants, tv = st_constants((exported / "fragmentation.st").read_text()), "TV_FRAGMENTATION_"
    for number, vector in enumerate(load("fragmentation")):
        cycles = vector["cycles"]
        own_rows = [next(rows) for _ in cycles]
        assert {row["id"] for row in own_rows} == {vector["id"]}
        for name in ("command", "answer"):
            table = tv + name.upper()
            assert unhex(st_part(constants, table, table, number)) == vector[name]
            assert unhex(own_rows[0][name].split()) == vector[name]
        for name in ("outputs", "inputs"):
            expected = " ".join(cycle[name] for cycle in cycles)
            assert (
                unhex(st_part(constants, tv + name.upper(), tv + "CYCLES", number, 16)) == expected
            )
            assert unhex(row[f"{name}[{n}]"] for row in own_rows for n in range(16)) == expected
        for name in ("sent", "requests", "outputs_used", "inputs_used"):
            expected = [str(cycle[name]) for cycle in cycles]
            assert st_part(constants, tv + name.upper(), tv + "CYCLES", number) == expected
            assert [row[name] for row in own_rows] == expected


def test_export_selects(cli, tmp_path):
    only = ("--only", "fragmentation/command/1", "--only", "K1/pm1-command/")
    result = cli("vectors", "export", tmp_path, "--format", "CSV", "--semicolons", *only)
    assert result.out.split() == [str(tmp_path / name) for name in ("fragmentation.csv", "k1.csv")]
    rows = csv_rows((tmp_path / "fragmentation.csv").read_text(), ";")
    assert {row["id"] for row in rows} == {"fragmentation/command/1"}
    assert "no vector is at or below 'k2'" in cli("vectors", "export", tmp_path, "--only", "k2").err


def test_export_keeps_a_file_that_was_edited(cli, tmp_path):
    export = ("vectors", "export", tmp_path, "--only", "k1")
    assert (cli(*export).code, cli(*export).code) == (0, 0)
    (tmp_path / "k1.json").unlink()
    edited = (tmp_path / "k1.st").read_bytes().replace(b"16#0D", b"16#0A")
    (tmp_path / "k1.st").write_bytes(edited)
    result = cli(*export)
    assert (result.code, "--force" in result.err) == (2, True)
    assert (tmp_path / "k1.st").read_bytes() == edited
    assert not (tmp_path / "k1.json").exists()
    assert cli(*export, "--force").code == 0
    assert (tmp_path / "k1.st").read_bytes() != edited


def test_paths_that_cannot_be_written(cli, make, tmp_path):
    (tmp_path / "file").write_text("mine")
    for result in (cli("vectors", "export", tmp_path / "file"), make("A", "B", "-o", tmp_path)):
        assert (result.code, "cannot write" in result.err) == (2, True)
    assert make("A", "B", "-o", tmp_path / "file").code == 2
    assert (tmp_path / "file").read_text() == "mine"


def test_make_gives_the_manuals_example(make):
    made = json.loads(make("VER", r"AEG ID - PFB V1.26<CR>AEG ID - A9 /PFB V1.28\r").out)
    Draft202012Validator(SCHEMA).validate(made)
    assert [each["id"] for each in made["vectors"]] == ["own/line-ends", "own/packed", "own/random"]
    ours, manual = images(made["vectors"][0]), images(VECTORS["manual/ver"])
    assert [(out[:2], new) for out, new in ours[:-1]] == [(out[:2], new) for out, new in manual]


@pytest.mark.parametrize(
    "spelt",
    [
        ("MD 1", "<NAK>#02"),
        ("MD<sp>1<cr>", r"\x15#02\r"),
        ("MD 1\r", "<15>#02<0D>"),
        ("4d 44 20 31 0d", "16#15, 0x23, 3032 $0D", "--hex"),
    ],
)
def test_spellings(make, spelt):
    vector = json.loads(make(*spelt).out)["vectors"][0]
    assert (vector["command"], vector["answer"]) == ("4D 44 20 31 0D", "15 23 30 32 0D")


@given(st.lists(st.binary(max_size=3) | st.sampled_from([b"<CR>", b"\\r", b"<", b"0D>"])))
def test_spelling_can_be_read_back(parts):
    assert unspell(spell(b"".join(parts))) == b"".join(parts)


def test_make_follows_its_options(make):
    options = "--cut packed --fragment-size 2 --delay 3 --first-r 255 --first-s 7 --first-e 9"
    more = "--filler stale --reserved-bits random --name Read_Tag"
    (vector,) = json.loads(make("GT", "A<CR>BC", *options.split(), *more.split()).out)["vectors"]
    cycles = images(vector)
    assert vector["id"] == "read-tag/packed"
    assert reassemble(cycles) == (b"GT\r", b"A\rBC\r", None)
    assert (cycles[0][0][:2], cycles[0][1][1]) == (b"\xff\x07", 9)
    assert [n for n, cycle in enumerate(vector["cycles"]) if cycle["inputs_used"] > 2] == [
        7,
        12,
        17,
    ]
    assert cycles[17][1][2:5] == b"\x01\rC"
    assert any(inputs[0] & 0xF7 for _, inputs in cycles)
    assert make("A", "B" * 50, "--seed", 1).out != make("A", "B" * 50, "--seed", 2).out


@pytest.mark.parametrize("text", AWKWARD)
def test_any_text_stays_text(make, text):
    expected = (unspell(text) + b"\r").hex(" ").upper()
    row = csv_rows(make(text, text, "--format", "csv").out)[0]
    assert unhex(row["answer"].split()) == expected
    constants = st_constants(make(text, text, "--format", "st").out)
    assert unhex(st_part(constants, "TV_OWN_ANSWER", "TV_OWN_ANSWER", 2)) == expected


@pytest.mark.parametrize(("name", "start"), [("a.CSV", "id,"), ("a.scl", "(* "), ("a", "{")])
def test_the_ending_chooses_the_format(make, tmp_path, name, start):
    assert make("A", "B", "-o", tmp_path / name).code == 0
    assert (tmp_path / name).read_text().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (("", "ok"), "--command: it is empty"),
        (("", "0D", "--hex"), "the command has 0 bytes"),
        (("GT", "x" * 1024), "the answer has 1,025 bytes: give 1 to 1,024"),
        (("GT", "x" * 1000, "--delay", 1000), "more than 10,000 bus cycles"),
        (("47 54 0D", "ok"), "looks like hex"),
        (("GT", "0D", "--hex"), "--command: 'GT' is not hex"),
        (("0D", "6F 6B", "--hex"), "add 0D"),
        (("GT", "Tür"), "--answer: 'ü' is not ASCII"),
        (("<ESC>", "ok"), "<ESC> is no known name"),
        ((r"C:\dir", "ok"), r"\d is no known escape"),
        ((r"GT\r\n", "ok"), "follows the last CR"),
        (("GT", "ok", "--name", "a *) b"), "--name takes"),
        (("GT", "ok", "--first-e", 256), "--first-e"),
    ],
)
def test_bad_input(make, arguments, text):
    result = make(*arguments)
    assert (result.code, result.out) == (2, "")
    assert text in result.err
