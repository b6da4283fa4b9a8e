"""The lanes and rows that a trace gives."""

import pytest

from fb_blocks import K1ReadTag
from identlab import Plant, catalogue
from identlab.scope.timeline import read_timeline
from stack.trace_file import TraceReader
from stack.units import MS
from tests.identlab.scope.traces import (
    image,
    line,
    pins,
    sent,
    stimulus,
    version_trace,
    write_trace,
)


@pytest.fixture
def read(tmp_path):
    def run(*records, **options):
        return read_timeline(
            TraceReader(write_trace(tmp_path / "t.jsonl", *records)),
            catalogue.decoders(),
            **options,
        )

    return run


def levels(timeline, name):
    return {
        lane.signal.name: [(change.time / MS, change.level) for change in lane.changes]
        for group in timeline.groups
        for lane in group.lanes
        if group.name == name
    }


def of_kind(timeline, kind):
    return [row for row in timeline.rows if row.kind == kind]


def test_a_status_becomes_flags(read):
    timeline = read(
        pins(0, True, "BUSY"),
        pins(10, True, "NO_TAG"),
        pins(20, False, "IDLE"),
        pins(30, True, "ABORTED"),
        pins(40, False, "IDLE"),
        pins(50, True, "OK"),
        (50, "pins", "poll", {"enable": True, "status": "BUSY"}),
    )
    assert levels(timeline, "gate.read") == {
        "execute": [(0, 1), (20, 0), (30, 1), (40, 0), (50, 1)],
        "busy": [(0, 1), (10, 0)],
        "done": [(0, 0), (50, 1)],
        "aborted": [(0, 0), (30, 1), (40, 0)],
        "error": [(0, 0), (10, "NO_TAG"), (20, 0)],
    }
    assert list(levels(timeline, "poll")) == ["enable", "busy", "error"]


def test_a_raw_block_shows_its_own_flags_even_if_they_contradict(read):
    flags = dict.fromkeys(("execute", "busy", "done", "error"), True)
    timeline = read((0, "pins", "gate.pins", {"status": "ERROR", **flags}))
    assert levels(timeline, "gate.pins") == {name: [(0, 1)] for name in flags}


def test_images_of_a_mailbox_and_of_another_station(read):
    other = (0, "image", "valves", {"outputs": "01 02", "inputs": "", "online": False})
    timeline = read(image(0, "010203", "F70405"), other, image(5, "010203", "080405"))
    assert levels(timeline, "gate") == {
        "online": [(0, 1)],
        **{"R": [(0, 1)], "S": [(0, 2)], "L out": [(0, 3)], "E": [(0, 4)], "L in": [(0, 5)]},
        "data flag": [(0, 0), (5, 1)],
    }
    assert levels(timeline, "valves") == {"online": [(0, 0)], "outputs": [(0, "01 02")]}
    last = timeline.rows[-1]
    assert (last.text[:21], last.changed) == ("inputs: data flag set", (0,))


def test_tags_and_carriers_are_present_until_they_are_off(read):
    actions = ("tag 0A", "tag far", "tag off", "carrier", "carrier 01", "power off", "tag off")
    timeline = read(*(stimulus(ms, action) for ms, action in enumerate(actions, 1)))
    present = [(0, 0), (1, "0A"), (3, 0), (4, "carrier"), (5, "01"), (7, 0)]
    assert levels(timeline, "gate")["tag present"] == present
    assert [row.text for row in timeline.rows if row.lane] == ["tag far", "power off"]


@pytest.mark.parametrize(
    ("protocol", "data", "words"),
    [
        ("profibus", "10 08 02 49 53 16", "2 > 8 FDL_STATUS"),
        ("k1", "47 54 0D", "GT: read a tag"),
        ("easyident", "2A 07 12 34 80 3E", "Get Module Status to module 1234"),
        ("3964r", "02", "STX"),
        ("other", "01 02", "2 bytes from plc, not decoded"),
    ],
)
def test_each_protocol_is_decoded(read, protocol, data, words):
    (row,) = read(line(protocol, settings="10000 8N1"), sent(1, "plc", data)).rows
    assert words in row.text
    assert (row.data, row.lane.signal.name) == (bytes.fromhex(data), "from PLC")
    assert row.duration == len(row.data) * MS


def test_a_turned_fcb_is_no_change_and_a_kept_one_is_a_retry(read):
    frames = ("7D 01 02 8A", "5D 01 02 6A", "5D 01 02 6A", "7D 01 03 8B")
    requests = (sent(ms, "plc", f"68 05 05 68 08 02 {end} 16") for ms, end in enumerate(frames))
    rows = read(line("profibus"), *requests).rows
    assert [(row.kind, row.text.endswith("(retry)"), row.changed) for row in rows] == [
        ("telegram", False, ()),
        ("unchanged", False, ()),
        ("telegram", True, ()),
        ("telegram", False, (8,)),
    ]


def test_serial_telegrams_are_compared_with_their_like(read):
    answers = (b"001F37BD92\r", b"XX\r", b"001F37BD93\r")
    rows = read(line("k1"), *(sent(ms, "k1", text.hex()) for ms, text in enumerate(answers))).rows
    assert [row.changed for row in rows] == [(), (), (9,)]


def test_a_fault_has_one_row_with_the_bytes_that_it_struck(read):
    timeline = read(
        line("profibus"),
        sent(1, "plc", "10 08 02 49 53 16"),
        (1, "fault", "bus", {"fault": "damage", "sender": "plc", "data": "10 08 02 49 52 16"}),
        (2, "fault", "bus", {"fault": "cut"}),
        (3, "fault", "bus", {"fault": "mended"}),
    )
    fault, frame, *rest = timeline.rows
    assert (fault.kind, fault.data[4], fault.changed) == ("fault", 0x53, (4,))
    assert (frame.text[:7], frame.data[4]) == ("DAMAGED", 0x52)
    assert [row.text for row in rest] == ["cut", "mended"]
    assert levels(timeline, "bus")["cut"] == [(0, 0), (2, 1), (3, 0)]


def test_fragments_are_joined_and_a_broken_rule_has_its_place(tmp_path):
    timeline = read_timeline(TraceReader(version_trace(tmp_path / "t.jsonl")), catalogue.decoders())
    answer = of_kind(timeline, "mailbox")[1]
    assert (answer.data, answer.lane.signal.name) == (b"AEG ID - PFB V1.26\r", "answers")
    assert [part.data[10:14] for part in answer.parts] == [b"AEG ", b"V1.2"]
    (rule,) = of_kind(timeline, "rule")
    assert (rule.text.split(":")[0], rule.source) == ("answer-length", "gate")
    assert (rule.time, 14) in [(ms * MS, level) for ms, level in levels(timeline, "gate")["L in"]]
    assert "a mailbox fragment is lost" in of_kind(timeline, "note")[0].text


def test_telegrams_go_to_their_station_even_if_two_do_the_same(tmp_path):
    with Plant(trace=tmp_path / "t.jsonl") as plant:
        for address, name in ((8, "b"), (9, "a")):
            reader = plant.add_k1_pfb(address, name=name)
            reader.device.present("001F37BD92")
            block = K1ReadTag(reader.channel)
            plant.add_program(lambda block=block: block(execute=plant.now_ms > 100))
        plant.run_for(400)
    timeline = read_timeline(TraceReader(tmp_path / "t.jsonl"), catalogue.decoders())
    assert {(row.address, row.station) for row in of_kind(timeline, "mailbox")} == {
        (8, "b"),
        (9, "a"),
    }
    names = [group.name for group in timeline.groups]
    assert names == ["b.K1ReadTag", "b", "a.K1ReadTag", "a", "profibus"]


def test_an_excerpt_knows_what_came_before_and_after(tmp_path):
    reader = TraceReader(version_trace(tmp_path / "t.jsonl"))
    timeline = read_timeline(reader, catalogue.decoders(), start=58 * MS, end=75 * MS)
    assert levels(timeline, "gate")["R"] == [(58, 1), (60, 2), (70, 3)]
    assert levels(timeline, "gate")["tag present"] == [(58, "001F37BD92")]
    # The first line began before the excerpt. The second ends after it, and is not "unfinished".
    assert [row.data for row in of_kind(timeline, "mailbox")] == [b"AEG ID - PFB V1.26\r"]
    assert (timeline.broken, timeline.is_excerpt, timeline.end) == (0, True, 75 * MS)


def test_an_excerpt_has_no_lanes_for_what_only_comes_later(read):
    later = (9, *line("k1")[1:]), sent(9, "plc", "47 54 0D"), image(9)
    timeline = read(pins(0, True, "BUSY"), *later, end=5 * MS)
    assert [group.name for group in timeline.groups] == ["gate.read"]
