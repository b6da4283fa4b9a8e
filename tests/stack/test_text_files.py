import pytest

from stack.csv_rows import split_rows
from stack.errors import FileError
from stack.text_files import Lines, decode, read_text, write_text

TEXT = "Müller;5 €\nzwei\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "f", max_bytes=100) == TEXT


@pytest.mark.parametrize(
    ("data", "text"),
    [(b"PK\x03\x04abc", "workbook"), (b"\x89PNG\x01\x02", "not text"), (b"\xff\xfea", "not text")],
)
def test_what_is_no_text(data, text):
    with pytest.raises(FileError, match=text):
        decode(data, "f")


def test_missing_and_too_large(tmp_path):
    with pytest.raises(FileError, match="cannot read"):
        read_text(tmp_path / "f", max_bytes=3)
    (tmp_path / "f").write_text("abc")
    assert read_text(tmp_path / "f", max_bytes=3) == "abc"
    with pytest.raises(FileError, match="more than 2 bytes"):
        read_text(tmp_path / "f", max_bytes=2)


@pytest.mark.parametrize(
    "text",
    [
        '\na,b\n,\n"1,5",2\n',
        "\na;b;\n;;\n1,5;2;\n",
        "\n a \t b\n\n1,5\t2",
        'sep=|\na|b\n\n "1,5" |2\n',
        '\n"a;b"\n\n"1,5;2"\n',
    ],
)
def test_rows_keep_their_numbers(text):
    assert split_rows(text, "f") == [(2, ("a", "b")), (4, ("1,5", "2"))]


def test_a_name_may_begin_with_a_quoted_part():
    (row,) = split_rows('t;"DB 1".In[0];"A"[1];"""DB"".x";"a;"".b"\n', "f")
    assert row.cells == ("t", "DB 1.In[0]", "A[1]", '"DB".x', 'a;".b')


def test_a_stray_quote_swallows_no_row():
    with pytest.raises(FileError, match=r"f, row 2: .*quotation"):
        split_rows('a,b\n1,"x\n2,y\n', "f")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_streamed_file_gives_the_same_lines(tmp_path, encoding):
    (tmp_path / "f").write_bytes(f"{TEXT}drei\x1a".replace("\n", "\r\n").encode(encoding))
    assert list(Lines(tmp_path / "f", max_bytes=100)) == ["Müller;5 €\n", "zwei\n", "drei\n"]


def test_the_longest_streamed_line(tmp_path):
    (tmp_path / "f").write_bytes(b"x" * 999_998 + b"\n" + b"x" * 999_999 + b"\n")
    with pytest.raises(FileError, match="line 2 is too long"):
        list(Lines(tmp_path / "f", max_bytes=10**7))


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    (tmp_path / "f").write_text("old")
    (tmp_path / "f.part").mkdir()
    for name in ("f", "no/f"):
        with pytest.raises(FileError, match="cannot write"):
            write_text(tmp_path / name, "new")
    (tmp_path / "g.part").mkdir()
    with pytest.raises(FileError):
        write_text(tmp_path / "g", "new")
    assert ((tmp_path / "f").read_text(), (tmp_path / "g").exists()) == ("old", False)
