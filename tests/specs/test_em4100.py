import pytest
from hypothesis import given
from hypothesis import strategies as st

from specs.em4100 import Card, card_in, card_number, pack, unpack
from specs.errors import ParseError
from tests.support import hx

EXAMPLE = hx("00 C0 05 2B BD A6 DB")


def test_the_manuals_example():
    assert pack(Card("010055EEAD", relay=True, red=True)) == EXAMPLE
    assert unpack(EXAMPLE) == ("010055EEAD", True, True)


def test_bit_0_is_the_relay_and_bit_1_the_red_led():
    assert pack(Card("010055EEAD", relay=True, red=False))[-1] == 0xD9
    assert pack(Card("010055EEAD", relay=False, red=True))[-1] == 0xDA
    assert pack(Card("0000000000", relay=False)) == bytes(7)


@given(st.text("0123456789ABCDEF", min_size=10, max_size=10), st.booleans(), st.booleans())
def test_against_the_bit_table_written_out(number, relay, red):
    rows = [f"{int(digit, 16):04b}" for digit in number]
    bits = "".join(row + str(row.count("1") % 2) for row in rows)
    bits += "".join(str(column.count("1") % 2) for column in zip(*rows, strict=True))
    record = int(f"{bits}{red:d}{relay:d}", 2).to_bytes(7)
    assert pack(Card(number, relay, red)) == record
    assert unpack(record) == (number, relay, red)
    assert record[0] != 0xFF


def test_every_flipped_bit_of_the_54_is_noticed():
    flipped = [(int.from_bytes(EXAMPLE) ^ 1 << bit).to_bytes(7) for bit in range(2, 56)]
    assert {card_in(record) for record in flipped} == {None}


@pytest.mark.parametrize(
    ("record", "text"),
    [
        ("00 C0 05 2B BD A6", "offset 6 is missing"),
        ("00 C0 05 2B BD A7 DB", "digit 10 at offset 6"),
        ("00 C0 05 2B BD A6 DF", "column parity at offset 6 is 0xDF"),
    ],
)
def test_errors_say_where(record, text):
    with pytest.raises(ParseError, match=text):
        unpack(hx(record))


@pytest.mark.parametrize("text", ["010055eead", "0x010055EEAD", "01 00 55 EE AD", "01:00:55:EE:AD"])
def test_spellings(text):
    assert card_number(text) == "010055EEAD"


@pytest.mark.parametrize("text", ["", "10055EEAD", "O10055EEAD", "1234567E-12"])
def test_no_number(text):
    with pytest.raises(ValueError, match="10 hex digits"):
        card_number(text)
