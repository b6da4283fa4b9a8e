"""The schema modules as a user meets them."""

import pytest
from construct import Construct, GreedyRange

from specs import ParseError, cis3a, dp, easyident, em4100, fdl, k1, mailbox, p3964
from specs.schema import Schema
from tests.support import hx

GT = hx("00 01 03 47 54 0D") + bytes(10)
STATUS = easyident.Request.of(easyident.GET_STATUS, 0x1234)

FRAMES = [
    (fdl.SD1_FRAME, "10 08 02 49 53 16"),
    (fdl.SD2_FRAME, "68 05 05 68 88 82 6D 3C 3E F1 16"),
    (fdl.SD3_FRAME, "A2 82 88 08 3E 3C 02 05 00 FF 12 34 D8 16"),
    (fdl.SD4_FRAME, "DC 02 02"),
    (fdl.SC_FRAME, "E5"),
    (dp.SLAVE_DIAG, "02 05 00 FF 12 34"),
    (dp.SET_PRM, "88 1E 01 00 12 34 00"),
    (dp.CHK_CFG, "BF C0 01 83"),
    (dp.GLOBAL_CONTROL, "02 00"),
    (dp.SET_SLAVE_ADD, "09 12 34 00"),
    (mailbox.REQUEST, GT.hex()),
    (mailbox.RESPONSE, GT.hex()),
    (k1.LINE, "47 54 0D"),
    (k1.REQUEST, b"TOR 5".hex()),
    (k1.RESPONSE, b"15 \x15#09".hex()),
    (easyident.REQUEST, "2A 07 12 34 80 3E"),
    (easyident.RESPONSE, "18 01 65"),
    (em4100.RECORD, "00 C0 05 2B BD A6 D9"),
    (p3964.BLOCK, "07 54 4C 01 00 00 05 10 03 08"),
    (cis3a.REQUEST, "0B 54 50 01 00 00 04 41 42 43 44"),
    (cis3a.RESPONSE, "07 52 46 01 00 00 02"),
]
DECODERS = [
    (fdl.decode, "10 08 02 49 53 16", fdl.Frame(8, 2, 0x49)),
    (mailbox.decode_request, GT.hex(), mailbox.Request.of(b"GT\r", s=1)),
    (mailbox.decode_response, GT.hex(), mailbox.Response.of(b"GT\r", e=1)),
    (k1.decode_request, "47 54 0D", k1.Request("GT")),
    (k1.decode_response, "35 0D", k1.Response("5")),
    (easyident.decode_request, "2A 07 12 34 80 3E", STATUS),
    (
        lambda data: easyident.decode_response(data, STATUS),
        "18 01 65",
        easyident.Response(easyident.GET_STATUS, b"\x18\x01"),
    ),
    (em4100.decode, "00 C0 05 2B BD A6 D9", em4100.Card("010055EEAD")),
    (p3964.decode, "41 10 03 52", b"A"),
    (cis3a.decode_request, "07 54 4C 01 00 00 05", cis3a.Read(0, 5)),
    (cis3a.decode_response, "07 52 46 01 00 00 02", cis3a.Report(2)),
    (lambda data: dp.decode_request(data, 62), "BF", dp.Configuration(b"\xbf", 16, 16)),
    (lambda data: dp.decode_request(data, 58), "02 01", dp.GlobalControl(dp.Control.CLEAR, 1)),
    (lambda data: dp.decode_response(data, 59), "BF", dp.Configuration(b"\xbf", 16, 16)),
]
MODULES = (fdl, dp, mailbox, k1, easyident, em4100, p3964, cis3a)
EXPORTS = [getattr(module, name) for module in MODULES for name in module.__all__]


def test_every_public_schema_is_listed_here():
    assert {each for each in EXPORTS if isinstance(each, Schema)} == {each for each, _ in FRAMES}


@pytest.mark.parametrize(("schema", "frame"), FRAMES, ids=repr)
def test_a_definition_is_plain_construct_and_needs_no_option(schema, frame):
    assert isinstance(schema.definition, Construct)
    assert schema.definition.build(schema.definition.parse(hx(frame))) == hx(frame)
    assert schema.build(schema.parse(hx(frame))) == hx(frame)


def test_a_definition_can_be_part_of_another():
    frames = GreedyRange(fdl.SD4_FRAME.definition).parse(hx("DC 02 03 DC 03 02"))
    assert [(frame.da, frame.sa) for frame in frames] == [(2, 3), (3, 2)]


@pytest.mark.parametrize(("decode", "frame", "value"), DECODERS)
def test_a_decoder_takes_any_bytes_and_nothing_else(decode, frame, value):
    for kind in (bytes, bytearray, memoryview):
        assert decode(kind(hx(frame))) == value
    with pytest.raises(TypeError, match="is bytes, not text"):
        decode(frame)
    with pytest.raises(TypeError, match="is bytes, not int"):
        decode(16)
    with pytest.raises(ParseError):
        decode(b"")


@pytest.mark.parametrize(
    "encode", [each for each in EXPORTS if getattr(each, "__name__", "").startswith("encode")]
)
def test_an_encoder_says_what_it_takes(encode):
    with pytest.raises(TypeError, match=r"expected|is bytes"):
        encode("GT")


def test_values_may_hold_a_bytearray_or_a_number():
    assert fdl.encode(fdl.Frame(8, 2, 0x7D, bytearray(b"\x01"))) == hx("6804046808027D018816")
    assert mailbox.encode_request(mailbox.Request.of(bytearray(b"GT\r"), s=1)) == GT
    assert k1.encode_request(k1.Request("TOR", 0)) == b"TOR 0\r"


def test_dp_services_by_their_sap():
    assert dp.decode_request(b"\x01\x02", None) == b"\x01\x02"
    diagnosis = dp.decode_response(hx("02 05 00 FF 12 34"), dp.Sap.SLAVE_DIAG)
    assert (diagnosis.ident, dp.Diag.PRM_REQ in diagnosis.status) == (0x1234, True)
    assert dp.encode_response(diagnosis) == hx("02 05 00 FF 12 34")
    assert dp.encode_request(dp.SetSlaveAdd(9, 0x1234)) == hx("09 12 34 00")
    assert dp.encode_request(dp.decode_request(b"\xbf", dp.Sap.CHK_CFG)) == b"\xbf"


@pytest.mark.parametrize(
    ("mistake", "text"),
    [
        (lambda: mailbox.Request.of(bytes(14)), "at most 13 bytes"),
        (lambda: mailbox.REQUEST.build({"r": 1}), "the field 's' is missing"),
        (lambda: fdl.SD4_FRAME.build({"da": 1}), "the field 'sa' is missing"),
        (lambda: cis3a.encode_request(cis3a.Read(0, 256)), "count"),
    ],
)
def test_a_value_that_does_not_fit(mistake, text):
    with pytest.raises(ValueError, match=text):
        mistake()
