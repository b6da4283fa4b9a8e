import pytest
from hypothesis import given
from hypothesis import strategies as st

from specs.dp import Configuration, Diag, Prm, SetPrm, SlaveDiag, watchdog_factors
from specs.dp_diagnosis import (
    ChannelBlock,
    DeviceBlock,
    IdentifierBlock,
    decode_blocks,
    encode_blocks,
)
from specs.errors import ParseError
from tests.support import hx

byte = st.integers(0, 255)
ident = st.integers(0, 0xFFFF)
WAITING = Diag.STATION_NOT_READY | Diag.PRM_REQ | Diag.ALWAYS_ONE


@pytest.mark.parametrize(
    ("wire", "diagnosis"),
    [
        ("02 05 00 FF 12 34", SlaveDiag(WAITING, 255, 0x1234)),
        ("42 05 00 FF 12 34", SlaveDiag(WAITING | Diag.PRM_FAULT, 255, 0x1234)),
        ("06 05 00 FF 12 34", SlaveDiag(WAITING | Diag.CFG_FAULT, 255, 0x1234)),
        ("00 0C 00 02 12 34", SlaveDiag(Diag.WD_ON | Diag.ALWAYS_ONE, 2, 0x1234)),
        ("08 04 80 02 04 B5 02 01", SlaveDiag(Diag(0x800408), 2, 0x04B5, b"\2\1")),
    ],
)
def test_slave_diag(wire, diagnosis):
    assert SlaveDiag.decode(hx(wire)) == diagnosis
    assert diagnosis.encode() == hx(wire)


def test_set_prm():
    prm = SetPrm(Prm.LOCK_REQ | Prm.WD_ON, (30, 1), 0, 0x1234)
    assert prm.encode() == hx("88 1E 01 00 12 34 00")
    assert SetPrm.decode(hx("88 1E 01 00 12 34 00")).watchdog_ms == 300
    assert SetPrm.decode(hx("80 01 01 00 12 34 00")).watchdog_ms == 0


@pytest.mark.parametrize(
    ("wire", "inputs", "outputs"),
    [
        *((same, 16, 16) for same in ("BF", "9F AF", "3F", "F7", "C0 8F 8F")),
        ("00", 0, 0),
        ("10 00 21", 1, 2),
        ("42 C1 AA BB 20", 4, 1),
        ("8F 03 11", 2, 4),
    ],
)
def test_configuration(wire, inputs, outputs):
    assert Configuration.decode(hx(wire)) == Configuration(hx(wire), inputs, outputs)


@pytest.mark.parametrize(
    ("kind", "wire", "field"),
    [
        (SlaveDiag, "02 05 00 FF 12", "ident"),
        (SetPrm, "88 1E 01 00 12 34", "groups"),
        (Configuration, "C0 8F", "inputs"),
        (Configuration, "", "modules"),
    ],
)
def test_short_data_names_the_missing_field(kind, wire, field):
    with pytest.raises(ParseError, match=f"{field}.* at offset {len(hx(wire))} is missing"):
        kind.decode(hx(wire))


@given(st.binary(min_size=7, max_size=244))
def test_every_diagnosis_and_parameter_set_survives_a_round_trip(wire):
    assert SlaveDiag.decode(wire).encode() == wire
    assert SetPrm.decode(wire).encode() == wire


@given(st.lists(byte.filter(lambda b: b & 0x30), min_size=1, max_size=20))
def test_compact_identifiers_add_up(identifiers):
    def total(bit):
        return sum(((b & 15) + 1) * (2 if b & 0x40 else 1) for b in identifiers if b & bit)

    config = Configuration.decode(bytes(identifiers))
    assert (config.input_size, config.output_size) == (total(0x10), total(0x20))


@given(st.integers(1, 650_250))
def test_watchdog_is_never_shorter_than_asked(wanted):
    first, second = watchdog_factors(wanted)
    assert max(first, second) <= 255
    assert wanted <= 10 * first * second <= wanted * 1.01 + 10


def test_extended_diagnosis():
    wire = hx("02 01 42 01 80 41 86")
    blocks = [DeviceBlock(b"\1"), IdentifierBlock((0,)), ChannelBlock(0, 1, True, False, 4, 6)]
    assert decode_blocks(wire) == blocks
    assert encode_blocks(blocks) == wire
    assert str(blocks[2]) == "module 0, input channel 1 (byte): wire break"
    assert decode_blocks(hx("43 80 02")) == [IdentifierBlock((7, 9))]


@pytest.mark.parametrize(
    ("wire", "offset"), [("00", 0), ("02 01 C1", 2), ("05 01", 2), ("80 41", 2)]
)
def test_broken_diagnosis_blocks(wire, offset):
    with pytest.raises(ParseError) as caught:
        decode_blocks(hx(wire))
    assert caught.value.offset == offset
