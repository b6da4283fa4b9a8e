import pytest
from hypothesis import given
from hypothesis import strategies as st

from specs import k1
from specs.errors import ParseError
from specs.k1 import Request, Response
from specs.k1_tables import COMMANDS, FIRMWARES, PARAMETERS, tag_number
from tests.support import hx


@pytest.mark.parametrize(
    ("wire", "checksum", "answer"),
    [
        (hx("30 30 31 46 33 37 42 44 39 32 0D"), False, Response("001F37BD92")),
        (b"99 FFFFFFFFFF\r", False, Response("FFFFFFFFFF", reader_number=99)),
        (b"99\r", False, Response("99")),
        (b"15 \r", False, Response(reader_number=15)),
        (b"\r", False, Response()),
        (b"00\r", True, Response()),
        (b"ok\r", False, Response("ok")),
        (b"ok04\r", True, Response("ok")),
        (b"7 ok13\r", True, Response("ok", reader_number=7)),
        (hx("15 23 30 32 0D"), False, Response(error=0x02)),
        (b"\x15#1F\r", False, Response(error=0x1F)),
        (b"\x15#3237\r", True, Response(error=0x32)),
        (b"EC 0\r", False, Response("EC 0")),
    ],
)
def test_literal_answers(wire, checksum, answer):
    assert k1.decode_response(wire, checksum=checksum) == answer
    assert k1.encode_response(answer, checksum=checksum) == wire


@pytest.mark.parametrize(
    ("wire", "checksum", "command"),
    [
        (hx("52 53 54 0D"), False, Request("RST")),
        (b"TOR " + hx("32 35 35 0D"), False, Request("TOR", "255")),
        (b"GT13\r", True, Request("GT")),
        (b"MD 118\r", True, Request("MD", "1")),
        (b"\r", False, Request("")),
    ],
)
def test_literal_commands(wire, checksum, command):
    assert k1.decode_request(wire, checksum=checksum) == command
    assert k1.encode_request(command, checksum=checksum) == wire


@pytest.mark.parametrize(
    ("wire", "checksum", "where"),
    [
        (b"ok05\r", True, "checksum at offset 2 is 0x30: expected 0x04, found 0x05"),
        (b"ok\r", True, "checksum at offset 0 is 0x6F"),
        (b"ok\n", False, "cr at offset 2 is 0x0A"),
        (b"\x15 #00\r", False, "error.sign at offset 1 is 0x20"),
        (b"\x15#0\r", False, "error.number at offset 2 is 0x30"),
        (b"o\x1bk\r", False, "at offset 1 is 0x1B"),
    ],
)
def test_errors_say_where(wire, checksum, where):
    with pytest.raises(ParseError, match=where):
        k1.decode_response(wire, checksum=checksum)


@pytest.mark.parametrize("command", [Request("GT\r"), Request("MD", "1\rVSAVE"), Request("Ä")])
def test_a_command_cannot_smuggle_in_another(command):
    with pytest.raises(ValueError, match="printable ASCII"):
        k1.encode_request(command)


@pytest.mark.parametrize("text", ["FFFFFFFFFF", "XXXXXXXXXX", "001F37BD9"])
def test_what_is_not_a_tag(text):
    assert Response(text).tag is None
    with pytest.raises(ValueError, match="10 hex digits"):
        tag_number(text)


def test_tag_numbers_as_people_type_them():
    assert tag_number("00 1f 37 bd 92") == tag_number("0x001F37BD92") == "001F37BD92"


def test_tables_of_the_manual():
    assert sorted(COMMANDS) == ["DIAG", "GT", "INIT", "RST", "VER", "VS", "VSAVE"]
    assert {name: (p.values[0], p.values[-1], p.default) for name, p in PARAMETERS.items()} == {
        **{"ALGO": (1, 2, 1), "BD": (0, 3, 2), "CID": (0, 1, 0), "CN": (0, 2, 0), "EC": (0, 1, 0)},
        **{"MD": (0, 2, 2), "NID": (0, 1, 1), "NRD": (0, 2, 1), "RNR": (0, 99, 0)},
        **{"TOR": (0, 255, 5), "PM": (0, 1, 0), "QR1": (0, 2, 2), "QN1": (0, 2, 2)},
    }
    assert set(PARAMETERS) - set(FIRMWARES["V1.4E"].parameters) == {"PM"}


words = st.from_regex(r"[!-~]{0,12}", fullmatch=True)
numbers = st.integers(0, 99)
answers = st.builds(Response, words, st.none(), numbers) | st.builds(
    Response, st.just(""), st.integers(0, 255), numbers
)


@given(answers, st.builds(Request, words, st.none() | words), st.booleans())
def test_round_trip(answer, command, pm):
    assert k1.decode_response(k1.encode_response(answer, checksum=pm), checksum=pm) == answer
    assert k1.decode_request(k1.encode_request(command, checksum=pm), checksum=pm) == command
