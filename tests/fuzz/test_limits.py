"""Past its limit, a file is refused at once and in one line. docs/limits.md lists the limits."""

import io
import sys
import tracemalloc
from pathlib import Path

import pytest

from identlab.checks.device.backup import Backup
from identlab.checks.recording.table import Hints, Table
from identlab.cli import main
from identlab.plant.gsd_file import load_gsd
from identlab.plant_file import load_plant
from identlab.readers.easyident.card_list import load_cards
from stack.errors import FileError
from stack.text_files import read_text
from stack.trace_file import TraceReader
from tests.identlab.checks.device_rig import KINDS

HEADER = b'{"format":"identlab-trace","version":1}\n'


def sparse(path, size, start=b""):
    with path.open("wb") as file:
        file.write(start)
        file.truncate(size)
    return path


def refusal(read):
    """The message, and the most memory that was in use on the way to it."""
    tracemalloc.start()
    try:
        with pytest.raises(FileError) as caught:
            read()
        return str(caught.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("read", "limit"),
    [
        (load_gsd, 16_777_216),
        (load_cards, 1_000_000),
        (load_plant, 1_000_000),
        (lambda path: Table(path, Hints()), 100_000_000),
        (lambda path: Backup.read(path, "k1", KINDS["k1"].probe), 100_000),
    ],
    ids=["gsd", "cards", "plant", "recording", "backup"],
)
def test_a_file_that_is_one_byte_too_large_is_not_read(tmp_path, read, limit):
    path = sparse(tmp_path / "large", limit + 1)
    message, memory = refusal(lambda: read(path))
    assert message == f"{path} has more than {limit:,} bytes: check that it is the right file"
    assert memory < limit / 2


@pytest.mark.skipif(not Path("/dev/zero").exists(), reason="needs a file without an end")
def test_a_file_without_a_size_is_read_up_to_the_limit():
    with pytest.raises(FileError, match="more than 1,000 bytes"):
        read_text("/dev/zero", max_bytes=1000)


def test_a_trace_is_read_no_further_than_the_limit_of_a_line(tmp_path):
    path = sparse(tmp_path / "a.jsonl", 30_000_000, HEADER)
    message, memory = refusal(lambda: list(TraceReader(path)))
    assert message == f"{path}, line 2 has more than 1,000,000 characters: fix or delete it"
    assert memory < 4_000_000


def test_a_long_line_of_a_trace_does_not_pass_for_two_records(tmp_path):
    record = b'{"t":0,"kind":"note","source":"a","text":"b"}'
    path = tmp_path / "a.jsonl"
    path.write_bytes(HEADER + record.ljust(999_999) + b"\n")
    assert len(list(TraceReader(path))) == 1
    path.write_bytes(HEADER + record.ljust(1_000_000) + record + b"\n")
    with pytest.raises(FileError, match="line 2 has more than"):
        list(TraceReader(path))


@pytest.mark.parametrize(
    ("command", "start", "limit"),
    [
        ("decode k1", b"", "32,000,000 bytes"),
        ("decode k1", HEADER, "1,000,000 characters"),
        ("check trace", b"", "100,000,000 bytes"),
        ("check trace", HEADER, "1,000,000 characters"),
        ("report", HEADER, "1,000,000 characters"),
    ],
)
def test_a_command_names_the_limit_in_one_line(tmp_path, capsys, command, start, limit):
    assert main([*command.split(), str(sparse(tmp_path / "a", 110_000_000, start))]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"more than {limit}" in line


def test_an_endless_capture_on_stdin_is_refused(monkeypatch, capsys):
    class Endless(io.RawIOBase):
        def readable(self):
            return True

        def readinto(self, buffer):
            return len(buffer)

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Endless())))
    assert main(["decode", "k1", "--as", "binary", "-"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "more than 32,000,000 bytes" in line
