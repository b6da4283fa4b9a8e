import pytest

from profibus.framer import Framer
from specs.fdl import SHORT_ACK, Frame
from tests.support import hx

DIAG = hx("68 05 05 68 88 82 6D 3C 3E F1 16")
FRAME = Frame(8, 2, 0x6D, b"", 60, 62)


@pytest.mark.parametrize("step", [1, 3, 100])
@pytest.mark.parametrize("noise", ["", "00 FF", "68", "10 08", "68 05 05 68 88"])
def test_frames_are_found_behind_noise_however_they_are_cut(noise, step):
    framer, stream = Framer(1, 50), hx(noise) + DIAG + b"\xe5"
    pieces = (stream[at : at + step] for at in range(0, len(stream), step))
    assert [t for piece in pieces for t in framer.feed(piece, 0)] == [FRAME, SHORT_ACK]


def test_silence_ends_half_a_frame():
    framer = Framer(1, 50)
    assert framer.feed(hx("68 F0 F0 68"), 0) == []
    assert framer.feed(DIAG, 100) == [FRAME]


def test_it_keeps_the_last_16_bytes_that_were_in_no_frame():
    framer = Framer(1, 50)
    framer.feed(bytes(range(0x20, 0x40)) + DIAG, 0)
    assert framer.skipped == bytes(range(0x30, 0x40))
    framer.feed(DIAG[:5], 0)
    framer.flush()
    assert framer.skipped == bytes(range(0x35, 0x40)) + DIAG[:5]


def test_after_noise_it_takes_two_frames_to_be_sure():
    framer = Framer(1, 50)
    framer.feed(b"\0" + DIAG, 0)
    assert not framer.clean
    framer.feed(DIAG, 0)
    assert framer.clean
