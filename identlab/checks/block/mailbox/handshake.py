"""Judges what a block writes to its outputs during one job.

The monitor of recordings has to let pass whatever a job's end could explain. Here the job is
known, and so is the order of the writes within a scan.
"""

from collections.abc import Sequence

from identlab.checks.block.finding import Finding, quoted
from specs.mailbox import DATA, DATA_FLAG, FRAGMENT_SIZE, STATUS, E, L, R, S


class Handshake:
    def __init__(self, command_size: int, cycle_ms: int, inputs: bytes) -> None:
        self.areas = b""  # all 13 bytes of each fragment that has come
        self.e_jumped = False
        self._command_size = command_size
        self._cycle_ms = cycle_ms
        self._inputs: bytes | None = inputs
        self._ordered = 0  # bytes of the command
        self._sent_at: int | None = None  # of the fragment that stands in the outputs
        self._asked_at: int | None = None  # of the request that E has yet to answer

    def watch_inputs(self, inputs: bytes | None) -> None:
        """None stands for a station that is offline."""
        before, self._inputs = self._inputs, inputs
        if before is None or inputs is None:
            self._asked_at = self._sent_at = None
            return
        step = (inputs[E] - before[E]) % 256
        if step or not inputs[STATUS] & DATA_FLAG:
            self._asked_at = None
        if step and self._ordered:
            self.areas += inputs[DATA:]
        self.e_jumped |= step > 1

    def judge_outputs(self, now: int, images: Sequence[bytes], received: int, smooth: bool) -> None:
        """`images` has the outputs before the scan, and after each write.

        `smooth` says that the block has had no reason to give up, or to ask twice.
        """
        before, after = images[0], images[-1]
        if self._inputs is None or before == after:
            return
        flag = bool(self._inputs[STATUS] & DATA_FLAG)
        sends = after[S] != before[S]
        if sends:
            _judge_order(images)
        if sends or _fragment(after) != _fragment(before):
            if smooth:
                self._judge_hold(now, before, received)
            self._sent_at = None
        if sends and after[L]:
            if after[L] > FRAGMENT_SIZE:
                raise Finding(f"S changed with L = {after[L]}", "long-command")
            if flag:
                raise Finding("S changed while the data flag was set", "send-with-flag")
            self._ordered += after[L]
            self._sent_at = now
        if after[R] != before[R] and flag and self._ordered:
            # No reader can answer within less than two bus cycles for sure.
            if smooth and self._asked_at is not None and now - self._asked_at < 2 * self._cycle_ms:
                text = f"R changed again after {now - self._asked_at} ms, before E had changed"
                raise Finding(text, "ask-once")
            self._asked_at = now

    def _judge_hold(self, now: int, outputs: bytes, received: int) -> None:
        if self._sent_at is None or now - self._sent_at >= self._cycle_ms:
            return
        if received < self._command_size:  # or else the answer may have shown that it came
            raise Finding(
                f"The fragment {quoted(_fragment(outputs)[1:])} was not held until it was sure "
                "to have crossed the bus",
                "hold",
                expected=f"held for cycle_ms, {self._cycle_ms} ms",
                actual=f"held for {now - self._sent_at} ms",
            )


def judge_cleared(outputs: bytes, result: str) -> None:
    if outputs[L]:
        raise Finding(f"L is still {outputs[L]}, a second after {result.title()}", "l-cleared")


def _judge_order(images: Sequence[bytes]) -> None:
    changes = (n for n in range(1, len(images)) if images[n][S] != images[n - 1][S])
    then, finally_ = _fragment(images[max(changes)]), _fragment(images[-1])
    if then != finally_:
        raise Finding(
            "S was changed before L and the data were complete",
            "s-last",
            expected=f"L = {finally_[0]} and {quoted(finally_[1:])} when S changes",
            actual=f"L = {then[0]} and {quoted(then[1:])}",
        )


def _fragment(outputs: bytes) -> bytes:
    """L, and the bytes that it makes count."""
    return outputs[L : DATA + outputs[L]]
