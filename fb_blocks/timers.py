"""The timers and edge detectors of IEC 61131-3. Their outputs change only when they are called."""

from typing import Protocol


class HasTime(Protocol):
    """A plant, a PLC, or the pins of a mailbox block."""

    @property
    def now_ms(self) -> int: ...


class _Timer:
    def __init__(self, clock: HasTime) -> None:
        self.q = False
        self.et_ms = 0
        self._clock = clock
        self._in = False
        self._started_ms: int | None = None

    def _running(self, pt_ms: int) -> bool:
        """Update ET. True between the start and PT."""
        if pt_ms < 0:
            raise ValueError(f"pt_ms is at least 0, not {pt_ms}")
        if self._started_ms is not None:
            self.et_ms = min(self._clock.now_ms - self._started_ms, pt_ms)
            if self.et_ms == pt_ms:
                self._started_ms = None
        return self._started_ms is not None

    def _clear(self) -> None:
        self._started_ms = None
        self.et_ms = 0


class TON(_Timer):
    """On-delay: `q` rises when the input has been true for `pt_ms`."""

    def __call__(self, in_: bool, pt_ms: int) -> bool:
        if not in_:
            self._clear()
        elif not self._in:
            self._started_ms = self._clock.now_ms
        self._in = bool(in_)
        self.q = not self._running(pt_ms) and self._in
        return self.q


class TOF(_Timer):
    """Off-delay: `q` follows the input, and stays true for `pt_ms` after it falls."""

    def __call__(self, in_: bool, pt_ms: int) -> bool:
        if in_:
            self._clear()
        elif self._in:
            self._started_ms = self._clock.now_ms
        self._in = bool(in_)
        self.q = self._running(pt_ms) or self._in
        return self.q


class TP(_Timer):
    """Pulse: a rising input makes `q` true for `pt_ms`, whatever the input does meanwhile."""

    def __call__(self, in_: bool, pt_ms: int) -> bool:
        if in_ and not self._in and not self.q:
            self._started_ms = self._clock.now_ms
        self._in = bool(in_)
        self.q = self._running(pt_ms)
        if not (self.q or in_):
            self._clear()
        return self.q


class R_TRIG:  # noqa: N801  # the standard's name
    """`q` is true for the one call in which the input has risen."""

    def __init__(self) -> None:
        self.q = False
        self._clk = False

    def __call__(self, clk: bool) -> bool:
        self.q, self._clk = bool(clk) and not self._clk, bool(clk)
        return self.q


class F_TRIG:  # noqa: N801
    """`q` is true for the one call in which the input has fallen, so never in the first."""

    def __init__(self) -> None:
        self.q = False
        self._clk = False

    def __call__(self, clk: bool) -> bool:
        self.q, self._clk = self._clk and not clk, bool(clk)
        return self.q
