from operator import itemgetter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyprofibus.fdl import FdlTelegram

from specs import codec, dp, fdl
from specs.errors import ParseError
from specs.fdl import SHORT_ACK, Frame, Token
from tests.support import hx

UP = bytes(range(16))
FRAMES = [
    ("DC 02 02", Token(2, 2)),
    ("E5", SHORT_ACK),
    ("10 08 02 49 53 16", Frame(8, 2, 0x49)),
    ("10 02 08 00 0A 16", Frame(2, 8, 0x00)),
    ("10 02 08 03 0D 16", Frame(2, 8, 0x03)),
    ("68 05 05 68 88 82 6D 3C 3E F1 16", Frame(8, 2, 0x6D, b"", 60, 62)),
    ("68 06 06 68 88 82 7D 3E 3E BF C2 16", Frame(8, 2, 0x7D, b"\xbf", 62, 62)),
    ("68 07 07 68 FF 82 46 3A 3E 02 00 41 16", Frame(127, 2, 0x46, b"\2\0", 58, 62)),
    ("A2 82 88 08 3E 3C 02 05 00 FF 12 34 D8 16", Frame(2, 8, 8, hx("020500FF1234"), 62, 60)),
    (f"68 13 13 68 08 02 7D {UP.hex()} FF 16", Frame(8, 2, 0x7D, UP)),
    (f"68 13 13 68 02 08 0A {UP[::-1].hex()} 8C 16", Frame(2, 8, 0x0A, UP[::-1])),
]

addresses = st.integers(0, 127)
saps = st.none() | st.integers(0, 63)
frames = st.builds(
    Frame, addresses, addresses, st.integers(0, 255), st.binary(max_size=244), saps, saps
)


@pytest.mark.parametrize(("wire", "telegram"), FRAMES)
def test_literal_frames(wire, telegram):
    assert fdl.decode(hx(wire)) == telegram
    assert fdl.encode(telegram) == hx(wire)
    assert fdl.frame_size(hx(wire)[:4]) == len(hx(wire))


def test_eight_bytes_are_also_accepted_as_sd2():
    wire = hx("68 0B 0B 68 82 88 08 3E 3C 02 05 00 FF 12 34 D8 16")
    assert fdl.decode(wire) == Frame(2, 8, 8, hx("020500FF1234"), 62, 60)


@pytest.mark.parametrize(
    ("wire", "field", "offset", "byte"),
    [
        ("", "sd", 0, None),
        ("11 08", "sd", 0, 0x11),
        ("10 08 02 49 54 16", "fcs", 4, 0x54),
        ("10 08 02 49 53 17", "ed", 5, 0x17),
        ("10 88 02 49 D3 16", "da", 1, 0x88),
        ("10 08 02 49 53", "ed", 5, None),
        ("10 08 02 49 53 16 00", "surplus", 6, 0x00),
        ("68 05 06 68 88 82 6D 3C 3E F1 16", "le_repeated", 2, 0x06),
        ("68 05 05 69 88 82 6D 3C 3E F1 16", "sd_repeated", 3, 0x69),
        ("68 FA FA 68", "le", 1, 0xFA),
        ("68 05 05 68 88 82 6D 7C 3E 31 16", "dsap", 7, 0x7C),
        ("68 13 13 68 08 02 7D 00", "data", 8, None),
    ],
)
def test_errors_name_field_offset_and_byte(wire, field, offset, byte):
    with pytest.raises(ParseError) as caught:
        fdl.decode(hx(wire))
    assert (caught.value.field, caught.value.offset, caught.value.byte) == (field, offset, byte)


def test_error_text():
    with pytest.raises(ParseError) as caught:
        fdl.decode(hx("10 08 02 49 54 16"))
    assert str(caught.value) == "SD1 frame: fcs at offset 4 is 0x54: expected 0x53, found 0x54"


@pytest.mark.parametrize(
    "frame", [Frame(128, 2, 0), Frame(8, 2, 0, bytes(247)), Frame(8, 2, 0, b"", 64, 62)]
)
def test_impossible_frames_are_not_built(frame):
    with pytest.raises(ValueError, match=r"expected|0 to 127"):
        fdl.encode(frame)


@given(frames)
def test_round_trip_and_pyprofibus_agrees(frame):
    wire = fdl.encode(frame)
    assert fdl.decode(wire) == frame
    theirs = FdlTelegram.fromRawData(bytearray(wire))
    assert (theirs.da & 0x7F, theirs.sa & 0x7F, theirs.fc) == frame[:3]
    assert bytes(theirs.du or b"") == frame.data


READERS = {
    schema: codec.reader(schema, *(each.name for each in schema.definition.subcons))
    for schema in fdl.SCHEMAS.values()
}


@given(frames, st.data())
def test_no_single_bit_error_is_accepted(frame, data):
    wire = bytearray(fdl.encode(frame))
    wire[data.draw(st.integers(0, len(wire) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    with pytest.raises(ParseError):
        fdl.decode(bytes(wire))


@given(
    frames, st.lists(st.tuples(st.integers(0, 9), st.integers(0, 255)), max_size=2), st.booleans()
)
def test_the_generated_codec_agrees_with_its_schema(frame, changes, mend_fcs):
    def outcome(parse, wire):
        try:
            return parse(wire)
        except ParseError as error:
            return str(error)

    wire = bytearray(fdl.encode(frame))
    schema = fdl.SCHEMAS[wire[0]]
    assert schema.build(schema.parse(bytes(wire))) == wire
    for at, byte in changes:
        wire[at % len(wire)] = byte
    if mend_fcs:
        wire[-2] = sum(wire[4 if wire[0] == 0x68 else 1 : -2]) % 256
    names = [each.name for each in schema.definition.subcons]
    interpreted = outcome(lambda data: itemgetter(*names)(schema.parse(data)), bytes(wire))
    assert outcome(READERS[schema], bytes(wire)) == interpreted


def test_no_code_is_generated_for_what_it_would_get_wrong():
    with pytest.raises(TypeError, match="status, which is a BytesInteger"):
        codec.reader(dp.SLAVE_DIAG, "status")
