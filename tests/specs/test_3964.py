import pytest
from hypothesis import given
from hypothesis import strategies as st

from specs import p3964
from specs.errors import ParseError
from tests.support import hx


@pytest.mark.parametrize(
    ("core", "block"),
    [
        ("07 54 4C 01 00 00 05", "07 54 4C 01 00 00 05 10 03 08"),
        ("07 54 4C 01 00 10 10", "07 54 4C 01 00 10 10 10 10 10 03 0D"),  # header bytes double
        ("10", "10 10 10 03 13"),  # a doubled DLE cancels out of the BCC
        ("10 03", "10 10 03 10 03 10"),  # no end mark; and a BCC of 10 goes once
        ("02 15 03", "02 15 03 10 03 07"),
    ],
)
def test_blocks(core, block):
    assert p3964.encode(hx(core)) == hx(block)
    assert p3964.decode(hx(block)) == hx(core)
    assert p3964.encode(hx(core), checksum=False) == hx(block)[:-1]
    assert p3964.decode(hx(block)[:-1], checksum=False) == hx(core)


@pytest.mark.parametrize(
    ("block", "field", "offset"),
    [
        ("41 10 03 53", "bcc", 3),
        ("41 10 41 10 03 03", "etx", 2),
        ("41 10 03", "bcc", 3),
        ("41 10", "core", 2),
        ("41 10 03 52 00", "surplus", 4),
    ],
)
def test_errors_say_where(block, field, offset):
    with pytest.raises(ParseError) as caught:
        p3964.decode(hx(block))
    assert (caught.value.field, caught.value.offset) == (field, offset)


@given(st.lists(st.sampled_from(b"\x00\x02\x03\x10\x15A"), max_size=12).map(bytes), st.data())
def test_every_flipped_bit_is_seen(core, data):
    block = bytearray(p3964.encode(core))
    assert p3964.decode(bytes(block)) == core
    block[data.draw(st.integers(0, len(block) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    with pytest.raises(ParseError):
        p3964.decode(bytes(block))


@pytest.mark.parametrize("damaged", ["41 42 10 10", "42 41 00 10 10", "40 43 00 10 10", "41 42 00"])
def test_what_the_bcc_cannot_see(damaged):
    assert p3964.encode(hx("41 42 00 10")) == hx("41 42 00 10 10 10 03 10")
    assert p3964.decode(hx(damaged + "10 03 10")) != hx("41 42 00 10")
