import pytest

from specs import cis3a
from specs.cis3a import Data, Read, Report, Write
from specs.errors import ParseError
from tests.support import hx


@pytest.mark.parametrize(
    ("telegram", "core"),
    [
        pytest.param(Write(0, b"ABCD"), "0B 54 50 01 00 00 04 41 42 43 44", id="figure 2, least"),
        pytest.param(Write(112, b"ABCD"), "0B 54 50 01 00 70 04 41 42 43 44", id="figure 2, last"),
        pytest.param(Write(0, bytes(32)), "27 54 50 01 00 00 20" + "00" * 32, id="figure 2, most"),
        pytest.param(Report(0), "07 52 46 01 00 00 00", id="figure 3"),
        pytest.param(Read(112, 1), "07 54 4C 01 00 70 01", id="figure 4, least"),
        pytest.param(Read(0, 116), "07 54 4C 01 00 00 74", id="figure 4, most"),
        pytest.param(Data(115, b"A"), "08 52 4C 01 00 73 01 41", id="figure 5, least"),
        pytest.param(Data(0, bytes(116)), "7B 52 4C 01 00 00 74" + "00" * 116, id="figure 5, most"),
        pytest.param(Report(2), "07 52 46 01 00 00 02", id="figures 6 and 9"),
        pytest.param(Read(0, 5), "07 54 4C 01 00 00 05", id="figure 7, section 5.2"),
        pytest.param(Data(0, b"12345"), "0C 52 4C 01 00 00 05 31 32 33 34 35", id="figure 8"),
    ],
)
def test_the_manual(telegram, core):
    decode = cis3a.decode_request if isinstance(telegram, Read | Write) else cis3a.decode_response
    encode = cis3a.encode_request if isinstance(telegram, cis3a.Request) else cis3a.encode_response
    assert encode(telegram) == hx(core)
    assert decode(hx(core)) == telegram


def test_status_numbers():
    assert sorted(cis3a.STATUS_TEXTS) == [*hx("00 02 03 04 05 06 07 16 18 1D"), *range(0x40, 0x50)]


@pytest.mark.parametrize(
    ("core", "field"),
    [
        ("12 52 4C 01 00 00 05 31 32 33 34 35", "length"),  # the 12 of section 5.2 is decimal
        ("05 52 46 01 02", "fill"),  # as the overview of section 6 has it
        ("07 52 46 01 00 01 00", "fill"),
        ("07 54 4C 01 00 00 05", "name"),
        ("07 52 46 02 00 00 00", "head"),
        ("08 52 4C 01 00 00 02 41", "data"),
        ("09 52 4C 01 00 00 01 41 42", "surplus"),
    ],
)
def test_bad_replies(core, field):
    with pytest.raises(ParseError) as caught:
        cis3a.decode_response(hx(core))
    assert caught.value.field == field
