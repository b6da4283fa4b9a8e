import pytest

from stack.errors import FileError
from stack.trace import Kind, Record
from stack.trace_file import TraceReader, TraceWriter

HEADER = '{"format":"identlab-trace","version":1}\n'
TEXT = (
    HEADER + '{"t":0,"kind":"bytes","source":"k1","sender":"plc","data":"47 54 0D"}\n'
    '{"t":5,"kind":"note","source":"T\\u00fcr","text":"a\\nb"}\n'
)
RECORDS = [
    Record(0, Kind.BYTES, "k1", {"sender": "plc", "data": b"GT\r"}),
    Record(5, Kind.NOTE, "Tür", {"text": "a\nb"}),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "t.jsonl"


def test_each_record_is_on_disk_at_once(path):
    writer = TraceWriter(path)
    for record in RECORDS:
        writer.write(record)
    assert path.read_text() == TEXT
    writer.close()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_reading(path, encoding, line_end):
    path.write_bytes((TEXT + "\n").replace("\n", line_end).encode(encoding))
    reader = TraceReader(path)
    assert (reader.is_trace(), list(reader), reader.cut_off) == (True, RECORDS, False)


def test_a_trace_cut_off_anywhere_opens_up_to_its_last_whole_record(path):
    for size in range(len(HEADER), len(TEXT)):
        path.write_text(TEXT[:size])
        reader = TraceReader(path)
        assert list(reader) == RECORDS[: TEXT[:size].count("}") - 1]
        assert reader.cut_off == (TEXT[size - 1] not in "}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,R,S\n", "is no identlab trace"),
        (HEADER.replace("1", "2"), "upgrade identlab"),
        (HEADER + "{oops\n" + TEXT, "line 2 is no record: it is not JSON"),
        (TEXT + '{"t":4,"kind":"note","source":"","text":""}\n', "line 4 .* its time is before"),
        (HEADER + '{"t":0,"kind":"bytes","source":"k1"}\n', "'sender' is missing"),
        (HEADER + '{"t":0,"kind":"song","source":"k1"}\n', "'kind' is none of"),
        (HEADER + '{"t":"0","kind":"note","source":"k1"}\n', "needs a time"),
        (HEADER + '{"t":0,"kind":"note","source":"k1","text":[]}\n', "neither text"),
        (HEADER + "[]\n", "not an object"),
        pytest.param(HEADER + "[" * 2_000_000, "line 2", id="endless line"),
    ],
)
def test_broken_traces(path, text, message):
    path.write_text(text)
    with pytest.raises(FileError, match=message):
        list(TraceReader(path))


def test_paths_that_do_not_work(tmp_path):
    with pytest.raises(FileError, match="cannot write the trace"):
        TraceWriter(tmp_path / "missing" / "t.jsonl")
    with pytest.raises(FileError, match="cannot read"):
        TraceReader(tmp_path).is_trace()
