"""`identlab report`: its files, options and refusals."""

import pytest

from identlab.scope import timeline
from tests.identlab.scope.traces import image, pins, version_trace, write_trace


@pytest.fixture(autouse=True)
def trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return version_trace(tmp_path / "t.jsonl")


def test_by_default_a_page_is_written_beside_the_trace(cli, trace):
    result = cli("report t.jsonl --from 0")
    records = trace.read_text().count("\n") - 1
    assert (result.code, result.out) == (0, f"t.html: {records} records, 1 broken rule\n")
    assert "AEG ID - PFB V1.26" in trace.with_suffix(".html").read_text("utf-8")


@pytest.mark.parametrize("name", ["t.html", "T.VCD"])
def test_the_same_trace_gives_the_same_file_however_it_was_saved(cli, trace, name):
    cli(f"report t.jsonl -o {name}")
    first = trace.with_name(name).read_bytes()
    trace.write_text(trace.read_text(), encoding="utf-16", newline="\r\n")
    assert cli(f"report t.jsonl -o {name}").code == 0
    assert trace.with_name(name).read_bytes() == first


def test_a_cut_off_trace_says_so(cli, trace):
    trace.write_bytes(trace.read_bytes()[:-20])
    assert "cut off" in cli("report t.jsonl -o t.vcd").out
    assert "cut off" in trace.with_suffix(".vcd").read_text()


def test_an_empty_trace_gives_a_file(cli, trace):
    write_trace(trace)
    assert cli("report t.jsonl -o t.vcd").out == "t.vcd: 0 records, 0 broken rules\n"


def test_the_cycle_is_needed_for_one_rule(cli, trace):
    write_trace(trace, image(0), image(10, "00010347540D"), image(20, "00020356530D"))
    assert "0 broken rules" in cli("report t.jsonl").out
    assert "1 broken rule" in cli("report t.jsonl --cycle 11ms").out


def test_what_is_left_undone_at_the_end_is_a_broken_rule(cli, trace):
    write_trace(trace, image(0), image(10, "00000347540D"), pins(5000, False, "IDLE"))
    assert "1 broken rule" in cli("report t.jsonl").out


def test_a_long_trace_is_refused_and_an_excerpt_is_not(cli, trace, monkeypatch):
    monkeypatch.setattr(timeline, "MOST_RECORDS", 3)
    write_trace(trace, *(pins(100_000 * n, False, "IDLE") for n in range(6)))
    result = cli("report t.jsonl")
    assert (result.code, trace.with_suffix(".html").exists()) == (2, False)
    assert "from 0.000 s to 300.000 s: choose a shorter stretch with --from and --to" in result.err
    assert "3 records" in cli("report t.jsonl --from 100s --to 5min").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("t.jsonl -o t.pdf", "end it with .html or .vcd"),
        ("t.jsonl -o nowhere/t.html", "a folder that exists"),
        ("t.jsonl --vectors", "is for a VCD file"),
        ("t.jsonl --from 2s --to 1s", "--to is not after --from"),
        ("t.jsonl --from 2s", "give an earlier --from"),
        ("t.jsonl --to 2", "is no duration"),
        ("missing.jsonl", "cannot read"),
        ("page.html", "would overwrite"),
        ("page.html -o t.vcd", "neither an identlab trace nor a table"),
    ],
)
def test_mistakes_are_named(cli, trace, arguments, words):
    trace.with_name("page.html").write_text("mine")
    result = cli(f"report {arguments}")
    assert (result.code, words in result.err) == (2, True)
    assert sorted(path.name for path in trace.parent.iterdir()) == ["page.html", "t.jsonl"]


def test_a_table_from_a_plc_that_begins_before_its_trigger(cli, tmp_path):
    names = [f"{side}B{offset}" for side in "QI" for offset in range(16)]
    idle, flag, sent = [0] * 16, [8] + [0] * 15, [0, 1, 3, 71, 84, 13] + [0] * 10
    samples = [(-20, idle, idle), (-10, idle, flag), (0, idle, flag), (10, sent, flag)]
    rows = [["time_ms", *names], *([time, *out, *back] for time, out, back in samples)]
    table = tmp_path / "plc.csv"
    table.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    result = cli("report", table, "-o", tmp_path / "plc.vcd", "--base", "decimal")
    assert "3 records, 1 broken rule; read as a plain table" in result.out
    assert "#30000\n" in (tmp_path / "plc.vcd").read_text()
