import pytest

from stack.k1.lines import DEBRIS, LineReader


@pytest.mark.parametrize(("byte", "is_noise"), [(0x1F, 1), (0x20, 0), (0x7E, 0), (0x7F, 1)])
def test_only_printable_bytes_begin_a_line(byte, is_noise):
    reader = LineReader()
    assert list(reader.feed(bytes([byte]))) == [DEBRIS] * is_noise
    assert reader.pending == bytes([byte]) * (not is_noise)


def test_noise_inside_a_line_spoils_it_and_a_line_feed_does_not():
    assert [line.raw for line in LineReader().feed(b"1\n2\r")] == [b"12\r"]
    debris, line = LineReader().feed(b"1\x002\r")
    assert (debris, line.raw) == (DEBRIS, b"1\x002\r")
