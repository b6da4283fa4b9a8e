"""Inputs that once went wrong."""

import pytest

from identlab import catalogue
from identlab.checks.recording.layouts import read_sheet
from identlab.decoding.traces import TraceDecoder
from identlab.plant_file import load_plant
from identlab.readers.easyident.card_list import load_cards
from specs.dp import Sap
from specs.fdl import SHORT_ACK
from stack.csv_rows import split_rows
from stack.errors import FileError
from stack.text_files import decode
from stack.trace import Kind, Record
from stack.units import SECOND
from tests.profibus.rig import Bus


@pytest.mark.parametrize(
    ("data", "text"),
    [
        ("Tür\n".encode() + b"# 20 \xb0C\n", "Tür\n# 20 °C\n"),
        ("Tür ".encode() + "Tür Tür Tür".encode("cp1252"), "Tür Tür Tür Tür"),
        ("Дверь".encode() + b"\xa0", "Дверь\xa0"),
        (b"\xef\xbb\xbfT\xfcr", "Tür"),
        ("„Gruß“".encode("cp1252"), "„Gruß“"),
    ],
)
def test_a_stray_byte_does_not_spoil_the_rest_of_utf8(data, text):
    assert decode(data, "f") == text


def test_a_stray_byte_that_means_nothing_is_refused():
    with pytest.raises(FileError, match="save it as UTF-8"):
        decode("Tür".encode() + b"\x81", "f")


def test_a_quotation_mark_is_no_separator():
    with pytest.raises(FileError, match="row 2"):
        split_rows('sep="\n"a', "f")


def test_a_slave_that_missed_chk_cfg_is_set_up_anew():
    """After a stray frame it may take Chk_Cfg for a retry, and then says "not ready" for ever."""
    bus = Bus()
    slave, station = bus.add_slave(), bus.add_station()
    handle, to_miss = slave.handle, [Sap.CHK_CFG]

    def missing_one(request, now):
        if request.dsap in to_miss:
            to_miss.clear()
            handle(request._replace(dsap=Sap.GET_CFG), now)  # which just uses up the FCB
            return SHORT_ACK
        return handle(request, now)

    slave.handle = missing_one
    bus.run(500)
    assert not to_miss
    assert station.online


def test_a_slave_that_is_slow_to_get_ready_is_given_the_time():
    bus = Bus()
    slave, station = bus.add_slave(), bus.add_station()
    handle, polls = slave.handle, []

    def slow(request, now):
        if request.dsap == Sap.SET_PRM:
            polls.clear()
        polls.append(request.dsap)
        reply = handle(request, now)
        if request.dsap == Sap.SLAVE_DIAG and len(polls) < 300:
            return reply._replace(data=b"\x02" + reply.data[1:])
        return reply

    slave.handle = slow
    while not station.online and bus.clock.now < 3 * SECOND:
        bus.run(50)
    assert station.online


def test_a_card_behind_very_many_titles(tmp_path):
    (tmp_path / "a.csv").write_text("a\n" * 201 + "0x0100000000\n")
    with pytest.raises(FileError, match="more than 200 rows before its first card"):
        load_cards(tmp_path / "a.csv")


@pytest.mark.parametrize("part", ["a.", "'a' . ", '"a.b".'])
def test_a_plant_file_with_an_endless_key(tmp_path, part):
    """The time and memory that tomllib needs for a key grow with the square of its parts."""
    (tmp_path / "a.toml").write_text(f"version = 1\n{part * 100_000}a = 1")
    with pytest.raises(FileError, match="line 2: a key has more than 100 parts"):
        load_plant(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("row", "limit"), [("a;b\n", "first 200 rows"), ("1;" * 2001 + "\n", "2000 columns")]
)
def test_a_recording_is_refused_by_its_top_rows(tmp_path, row, limit):
    """Had the rest been parsed, its stray quotation mark would be the complaint."""
    (tmp_path / "f").write_text(row * 500 + '"')
    with pytest.raises(FileError, match=limit):
        assert read_sheet(tmp_path / "f").top


def test_endless_faults_on_one_transmission_are_not_all_held_back():
    decoder = TraceDecoder(catalogue.decoders())
    decoder.feed(Record(0, Kind.LINE, "a", {"protocol": "k1", "host": "plc"}))
    decoder.feed(Record(0, Kind.BYTES, "a", {"sender": "plc", "data": b"GT\r"}))
    fault = Record(0, Kind.FAULT, "a", {"fault": "delay"})
    assert sum(len(decoder.feed(fault)) for _ in range(1000)) >= 1000


def test_a_plant_file_with_an_endless_number_in_hex(tmp_path):
    (tmp_path / "a.toml").write_text("version = 0x" + "F" * 5000)
    with pytest.raises(FileError, match="endless number"):
        load_plant(tmp_path / "a.toml")
