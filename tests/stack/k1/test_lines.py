import pytest

from stack.k1.lines import DEBRIS, LineReader


@pytest.mark.parametrize(("byte", "is_noise"), [(0x1F, 1), (0x20, 0), (0x7E, 0), (0x7F, 1)])
def test_only_printable_bytes_begin_a_line(byte, is_noise):
    reader = LineReader()
    assert list(reader.feed(bytes([byte]))) == [DEBRIS] * is_noise
    assert reader.pending == bytes([byte]) * (not is_noise)
