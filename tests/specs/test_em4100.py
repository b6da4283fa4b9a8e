import pytest
from hypothesis import given
from hypothesis import strategies as st

from specs import em4100
from specs.em4100 import Card, card_in, card_number
from specs.errors import ParseError
from tests.support import hx

EXAMPLE = hx("00 C0 05 2B BD A6 DB")


def test_the_manuals_example():
    assert em4100.encode(Card("010055EEAD", relay=True, red=True)) == EXAMPLE
    assert em4100.decode(EXAMPLE) == ("010055EEAD", True, True)


def test_bit_0_is_the_relay_and_bit_1_the_red_led():
    assert em4100.encode(Card("010055EEAD", relay=True, red=False))[-1] == 0xD9
    assert em4100.encode(Card("010055EEAD", relay=False, red=True))[-1] == 0xDA
    assert em4100.encode(Card("0000000000", relay=False)) == bytes(7)


@given(st.text("0123456789ABCDEF", min_size=10, max_size=10), st.booleans(), st.booleans())
def test_against_the_bit_table_written_out(number, relay, red):
    rows = [f"{int(digit, 16):04b}" for digit in number]
    bits = "".join(row + str(row.count("1") % 2) for row in rows)
    bits += "".join(str(column.count("1") % 2) for column in zip(*rows, strict=True))
    record = int(f"{bits}{red:d}{relay:d}", 2).to_bytes(7)
    assert em4100.encode(Card(number, relay, red)) == record
    assert em4100.decode(record) == (number, relay, red)
    assert record[0] != 0xFF


def test_every_flipped_bit_of_the_54_is_noticed():
    flipped = [(int.from_bytes(EXAMPLE) ^ 1 << bit).to_bytes(7) for bit in range(2, 56)]
    assert {card_in(record) for record in flipped} == {None}


@pytest.mark.parametrize(
    ("record", "text"),
    [
        ("00 C0 05 2B BD A6", "offset 6 is missing"),
        ("00 C0 05 2B BD A7 DB", "digit_10_parity at offset 6"),
        ("00 C0 05 2B BD A6 DF", "column_parity at offset 6 is 0xDF"),
    ],
)
def test_errors_say_where(record, text):
    with pytest.raises(ParseError, match=text):
        em4100.decode(hx(record))


@pytest.mark.parametrize("text", ["010055eead", "0x010055EEAD", "01 00 55 EE AD", "01:00:55:EE:AD"])
def test_spellings(text):
    assert card_number(text) == "010055EEAD"


@pytest.mark.parametrize("text", ["", "10055EEAD", "O10055EEAD", "1234567E-12"])
def test_no_number(text):
    with pytest.raises(ValueError, match="10 hex digits"):
        card_number(text)
