"""VCD files, read back by a parser that shares nothing with their writer."""

import re
import shutil
import subprocess

import pytest

from tests.identlab.scope.traces import (
    hostile_trace,
    image,
    line,
    pins,
    sent,
    stimulus,
    version_trace,
    write_trace,
)

JOB = (
    line("k1", settings="10000 8N1"),
    pins(0, False, "IDLE"),
    image(0),
    pins(10, True, "BUSY"),
    sent(10, "plc", "47 54 0D"),
    sent(12, "plc", "47 54 0D"),
    image(20, outputs="05"),
    stimulus(25, "tag 0A"),
    pins(30, True, "NO_TAG"),
)


class Dump:
    """After IEEE 1364, section 18. `changes` has the ticks and values of each variable."""

    def __init__(self, text):
        head, body = text.split("$enddefinitions $end")
        self.timescale = re.search(r"\$timescale (.*?) \$end", head)[1]
        declared = [each.split() for each in re.findall(r"\$var (.*) \$end", head)]
        names = {code: name for _, _, code, name in declared}
        self.sizes = {name: (kind, int(size)) for kind, size, _, name in declared}
        assert len(self.sizes) == len(declared), "a name is used twice"
        self.changes = {name: [] for name in self.sizes}
        words, self.end = iter(body.split()), -1
        for word in words:
            if word[0] == "#":
                assert int(word[1:]) > self.end
                self.end = int(word[1:])
            elif word not in ("$dumpvars", "$end"):
                value, code = (word[1:], next(words)) if word[0] in "bs" else (word[0], word[1:])
                self.changes[names[code]].append((self.end, value))


@pytest.fixture
def dump(cli, tmp_path):
    def run(records, *options):
        trace = tmp_path / "t.jsonl"
        records(trace) if callable(records) else write_trace(trace, *records)
        assert cli("report", trace, "-o", tmp_path / "t.vcd", *options).code == 0
        return Dump((tmp_path / "t.vcd").read_text("ascii"))

    return run


def test_there_are_only_wires_of_one_bit(dump):
    found = dump(JOB)
    assert set(found.sizes.values()) == {("wire", 1)}
    assert found.changes["gate_read_busy"] == [(0, "0"), (10_000, "1"), (30_000, "0")]
    assert found.changes["gate_read_error_NO_TAG"] == [(0, "0"), (30_000, "1")]
    assert found.changes["gate_tag_present"] == [(0, "0"), (25_000, "1")]
    assert found.changes["bus_from_PLC"] == [(0, "0"), (10_000, "1"), (15_000, "0")]
    assert "".join(found.changes[f"gate_R[{7 - bit}]"][-1][1] for bit in range(8)) == "00000101"
    assert (found.timescale, found.end) == ("1 us", 30_001)


def test_vectors_and_texts_on_request(dump):
    other = (30, "image", "valves", {"outputs": "01 02", "inputs": "", "online": True})
    found = dump((*JOB, other), "--vectors")
    assert (found.sizes["gate_R"], found.changes["gate_R"][-1]) == (("wire", 8), (20_000, "101"))
    assert found.changes["gate_read_error_text"] == [(0, "-"), (30_000, "NO_TAG")]
    assert found.changes["valves_outputs_text"][-1] == (30_000, "01_02")


@pytest.mark.parametrize(
    ("seconds", "timescale", "tick"),
    [(10, "1 us", 10**7), (11, "10 us", 1_100_000), (86_400, "1 ms", 86_400_000)],
)
def test_a_longer_trace_has_longer_ticks(dump, seconds, timescale, tick):
    found = dump([pins(0, False, "IDLE"), pins(seconds * 1000, True, "BUSY")])
    assert (found.timescale, found.changes["gate_read_busy"][-1]) == (timescale, (tick, "1"))


def test_two_calls_at_one_time_keep_their_edges_and_their_order(dump):
    found = dump([pins(0, True, "OK"), pins(1, False, "IDLE"), pins(1, True, "BUSY")])
    assert found.changes["gate_read_execute"] == [(0, "1"), (1000, "0"), (1001, "1")]
    assert found.changes["gate_read_busy"] == [(0, "0"), (1001, "1")]


def test_an_excerpt_starts_with_the_levels_of_its_time(dump):
    found = dump(JOB, "--from", "12ms", "--to", "20ms")
    assert found.changes["gate_read_busy"] == [(12_000, "1")]
    assert found.changes["bus_from_PLC"] == [(12_000, "1"), (15_000, "0")]
    assert found.changes["gate_broken_rules"] == [(12_000, "0"), (20_000, "1"), (20_001, "0")]


def test_any_name_becomes_one_identifier(dump):
    names = ("Tür 1", "Tur-1", "门", "窗")
    found = dump([stimulus(0, "tag 0A", name) for name in names])
    stems = ("Tur_1", "Tur_1_2", "unnamed", "unnamed_2")
    assert set(found.sizes) == {f"{stem}_tag_present" for stem in stems}


@pytest.mark.parametrize("options", [(), ("--vectors",)])
def test_foreign_text_stays_text(dump, tmp_path, options):
    found = dump(hostile_trace, *options)
    assert all(re.fullmatch(r"\w+", name) for name in found.sizes)
    assert all(found.changes.values())
    assert not re.search(r"[^\n -~]| \$end .", (tmp_path / "t.vcd").read_text())


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="needs sigrok-cli")
def test_the_library_of_pulseview_reads_every_edge(dump, tmp_path):
    ours = dump(version_trace)
    command = ["sigrok-cli", "-I", "vcd", "-i", tmp_path / "t.vcd", "-O", "binary"]
    result = subprocess.run(command, capture_output=True, check=True)
    size = (len(ours.sizes) + 7) // 8
    samples = result.stdout[-ours.end * size :]
    assert not result.stderr
    for channel, changes in enumerate(ours.changes.values()):
        for tick, value in changes:
            assert samples[tick * size + channel // 8] >> channel % 8 & 1 == (value == "1")
