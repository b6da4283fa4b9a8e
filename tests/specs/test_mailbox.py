import pytest
from hypothesis import given
from hypothesis import strategies as st

from specs import mailbox
from specs.errors import ParseError
from tests.support import hx


def test_request_of_the_worked_example():
    image = hx("00 01 04 56 45 52 0D 00 00 00 00 00 00 00 00 00")
    request = mailbox.decode_request(image)
    assert (request.r, request.s, request.fragment()) == (0, 1, b"VER\r")
    assert (image[mailbox.R], image[mailbox.S], image[mailbox.L]) == (0, 1, 4)


def test_response_of_the_worked_example():
    image = hx("08 02 06 56 31 2E 32 36 0D 00 00 00 00 00 00 00")
    response = mailbox.decode_response(image)
    assert (response.data_flag, response.e, response.fragment()) == (True, 2, b"V1.26\r")
    assert (image[mailbox.STATUS], image[mailbox.E], image[mailbox.DATA]) == (8, 2, 0x56)


def test_reserved_bits_are_not_the_flag():
    assert not mailbox.decode_response(b"\xf7" + bytes(15)).data_flag


def test_a_length_above_13_is_refused():
    with pytest.raises(ParseError, match="length at offset 2 is 0x0E"):
        mailbox.decode_response(hx("00 01 0E") + bytes(13)).fragment()


@pytest.mark.parametrize("size", [0, 15, 17])
def test_an_image_is_16_bytes(size):
    with pytest.raises(ParseError):
        mailbox.decode_request(bytes(size))
    with pytest.raises(ValueError, match="area"):
        mailbox.encode_response(mailbox.Response(area=bytes(size)))


@given(st.binary(min_size=16, max_size=16))
def test_round_trip(image):
    assert mailbox.encode_request(mailbox.decode_request(image)) == image
    assert mailbox.encode_response(mailbox.decode_response(image)) == image
