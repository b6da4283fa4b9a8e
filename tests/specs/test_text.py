import pytest

from specs.text import parse_hex, printable


def test_control_characters_are_spelt_out():
    assert printable(b"\x15#00\r\x1b[2J\xff") == "<NAK>#00<CR><1B>[2J<FF>"
    assert printable("Tür\x9b") == "Tür<9B>"


@pytest.mark.parametrize("text", ["0D56", "0d 56", "0x0D, 0x56", "$D $56", "16#0D;B#16#56"])
def test_hex_as_people_type_it(text):
    assert parse_hex(text) == b"\x0d\x56"


@pytest.mark.parametrize("text", ["D56", "D 56", "0G", "0x"])
def test_doubtful_hex_is_refused(text):
    with pytest.raises(ValueError, match="not hex"):
        parse_hex(text)
