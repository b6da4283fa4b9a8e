"""Echoes on the K1's RS-232 line, where they are not whole lines.

An adapter may cut its echo short, or mix it into a result that is coming in. A result may also
land inside the reader's own echo.
"""

from stack.k1.link import PROBE, decode_or_none
from stack.k1.replies import Expectation


class Echo:
    """What may come back of the line `sent`."""

    def __init__(self, sent: bytes = b"") -> None:
        self.count = 0  # of whole ones: the reader and the adapter may each give one
        self.was_glued = False  # to the front of the last line
        self._sent = sent
        self._rest = b""  # which is due behind the result that interrupted it

    def take_out(
        self, line: bytes, expects: Expectation | None, *, checksum: bool, probing: bool
    ) -> bytes:
        """What is left of `line` without it, and without the echo of a probe."""
        self.was_glued = False
        if line == self._rest:
            line, self._rest = self._sent, b""
        elif line in (self._sent, PROBE):
            pass
        elif probing and line.startswith(PROBE[:1]):
            line = line[1:]
        elif size := self._size_in(line, expects, checksum):
            self.was_glued, line = True, line[size:]
        self.count += line == self._sent
        return b"" if line in (self._sent, PROBE) else line

    def may_end_with(self, line: bytes) -> bool:
        """The end of a broken echo can look like an answer: `1` or `1 0` of `QR1 0`."""
        return len(line) > 1 and self._sent.endswith(line)

    def may_have_cut(self, line: bytes) -> bool:
        """Whether the CR of `line` may be an echo's, and the next line the end of a result."""
        rest = iter(line)
        return all(byte in rest for byte in self._sent) or PROBE[0] in line

    def _size_in(self, line: bytes, expects: Expectation | None, checksum: bool) -> int:
        """How much of it stands in `line`, in front of something that makes sense."""
        for echo in (self._rest, self._sent):
            for size in range(len(echo) - 1, 0, -1):
                if not line.startswith(echo[:size]):
                    continue
                answer = decode_or_none(line[size:], checksum)
                if answer and answer.is_result:
                    self._rest = echo[size:]
                    return size
                forms = (answer, decode_or_none(line[size:], not checksum))
                is_error = any(form and form.error is not None for form in forms)
                # A command that we do not know can have any answer, its own first letters included.
                fits = answer and expects and expects.is_known and expects.fits(answer)
                if is_error or fits or line[size:] == self._sent:
                    return size
        return 0
