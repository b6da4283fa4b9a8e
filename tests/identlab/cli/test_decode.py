import io
import json
import sys

import pytest

from fb_blocks import K1ReadTag
from identlab import Plant
from identlab.cli import decode as decode_verb
from tests.identlab.decoding.test_decoders import DIAG, DIAGNOSIS, POLL, TOKEN, VER
from tests.support import TAG, hx

DATA = hx(f"{DIAG} {DIAGNOSIS}")


@pytest.fixture
def decode(cli, tmp_path):
    def run(protocol, content, *options):
        path = tmp_path / "capture"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("decode", protocol, path, *options)

    return run


def bytes_of(result):
    return hx(" ".join(item["data"] for item in json.loads(result.out)["items"] if item["size"]))


@pytest.mark.parametrize(
    "content",
    [
        DATA,
        DATA.hex(),
        DATA.hex("-").upper(),
        "".join(f"${byte:02X}" for byte in DATA),
        "".join(f"\\x{byte:02x}" for byte in DATA),
        "{" + ", ".join(f"0x{byte:X}" for byte in DATA) + "}",
        " ".join(f"{byte:02X}h" for byte in DATA),
        "[" + ",".join(f"16#{byte:02X}" for byte in DATA) + "];",
        f"# Tür 1\r\n{DIAG}  // request\r\n\r\n{DIAGNOSIS}".encode("cp1252"),
        f"{DIAG}\r\n{DIAGNOSIS}\r\n".encode("utf-16"),
        f"{DIAG}\r{DIAGNOSIS}".encode("utf-16-be"),
        "00000000: 6805 0568 8882 6d3c 3ef1 16a2 8288 083e  h..h..m<>......>\n"
        "00000010: 3c02 0500 ff12 34d8 16                   <.....4..\n",
        "00000000  68 05 05 68 88 82 6d 3c  3e f1 16 a2 82 88 08 3e  |h..h..m<>......>|\n"
        "00000010  3c 02 05 00 ff 12 34 d8  16                       |<.....4..|\n00000019\n",
        "0000   68 05 05 68 88 82 6d 3c 3e f1 16 a2 82 88 08 3e\n0010   3c 02 05 00 ff 12 34 d8 16",
    ],
)
def test_hex_as_people_paste_it(decode, content):
    result = decode("profibus", content, "--json")
    assert (result.code, bytes_of(result)) == (0, DATA)


@pytest.mark.parametrize(
    ("protocol", "content", "words"),
    [
        ("profibus", f"{DIAG}\n\nA2 8O 88", "line 3: '8O' is not hex"),
        ("profibus", "0000  68 05 05 68\n0010  88 82", "line 2: its offset is 0010"),
        ("profibus", "0000  68 05 05 68\n*\n0010  88 82", "line 2: it is no line of a dump"),
        ("profibus", "", "holds no bytes"),
        ("k1", "47 54 0D\n30 3 31", "line 2: '3' is not hex"),
        ("k1", "414243440D\r\n", "--as binary or --as hex"),
        ("k1", "001F37BD92", "--as binary or --as hex"),
    ],
)
def test_slips_and_doubts_are_named(decode, protocol, content, words):
    result = decode(protocol, content)
    assert (result.code, result.out) == (2, "")
    assert words in result.err


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("001F37BD92\r", (), "tag 001F37BD92"),
        ("GT\r\n001F37BD92\r\n".encode("utf-16"), (), "tag 001F37BD92"),
        ("hello\r", ("--from", "host"), "no such command"),
        ("47540D\r\n", (), "GT: read a tag"),
        ("414243440D\r", ("--as", "binary"), "tag 414243440D"),
        ("414243440D\r", ("--as", "hex"), "ABCD"),
    ],
)
def test_k1_text_is_not_taken_for_hex(decode, content, options, words):
    result = decode("k1", content, *options)
    assert result.code == 0
    assert words in result.out


def test_damage_exits_with_1_and_cannot_steer_the_terminal(decode):
    result = decode("k1", b"\x1b[2J\rGT14\r")
    assert result.code == 1
    assert "\x1b" not in result.out
    assert "expected 0x13, found 0x14" in result.out
    assert result.out.endswith("read as binary: 10 bytes, damage in 2 places\n")


def test_unchanged_cycles_are_folded_unless_asked(decode):
    data = (hx(f"{TOKEN} {POLL}") + VER[0] + VER[1]) * 50 + b"".join(VER[2:])
    folded = json.loads(decode("profibus", data, "--json").out)
    assert folded["items"][4] == {"kind": "unchanged", "offset": 59, "size": 49 * 59, "count": 196}
    assert sum(item["size"] for item in folded["items"]) == folded["bytes"] == len(data)
    assert "196 telegrams" in decode("profibus", data).out
    assert decode("profibus", data, "--all", "--brief").out.count("token") == 50
    assert "mailbox" not in decode("profibus", data, "--no-mailbox", "--brief").out.split("\n/")[0]


def test_a_trace_shows_what_arrived(cli, tmp_path, monkeypatch):
    path = tmp_path / "run.jsonl"
    with Plant(trace=path) as plant:
        gate = plant.add_k1_pfb()
        gate.device.present(TAG)
        gate.line.inject("damage", matching=lambda data: b"001F" in data)
        assert plant.run_job(K1ReadTag(gate.channel)).tag == TAG
    result = cli("decode", "profibus", path, "--brief")
    assert result.code == 1
    assert result.out.count(f"station 8: tag {TAG}") == result.out.count("fault on the line") == 1
    assert "decode it as profibus" in cli("decode", "k1", path).err
    assert "--from" in cli("decode", "profibus", path, "--from", "host").err
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    assert json.loads(cli("decode profibus - --json").out)["form"] == "trace"


def test_stdin_limits_and_usage(cli, decode, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"02 10 41 10 03 10")))
    assert cli("decode 3964R - --no-checksum").code == 0
    assert "cannot read" in cli("decode k1 nowhere.bin").err
    assert "only profibus" in decode("k1", DATA, "--mailbox", "8").err
    assert "always have" in decode("easyident", DATA, "--no-checksum").err
    monkeypatch.setattr(decode_verb, "MAX_BYTES", 300)
    assert "more than 300 bytes" in decode("profibus", bytes(301)).err
