"""A block that runs while it is enabled, made into a job that the judge can run."""

from collections.abc import Callable
from typing import Any

from fb_blocks.behaviour import EnableBlock
from specs.status import Status


class Spell:
    """Enables `block` until `has_seen` says that it has reported what is there."""

    def __init__(
        self, block: EnableBlock, has_seen: Callable[[], bool], *, is_timed: bool, **inputs: Any
    ) -> None:
        self.name = block.name
        self.busy = self.done = False
        self.status = Status.IDLE
        self._block, self._has_seen, self._inputs = block, has_seen, inputs
        self._is_timed = is_timed  # it takes a time-out for each of its steps
        self._until_ms: int | None = None
        self._is_active = False

    def __call__(self, execute: bool, *, timeout_ms: int) -> None:
        block: Any = self._block
        if self._until_ms is None:
            self._until_ms, self.status = block.now_ms + timeout_ms, Status.BUSY
        inputs = self._inputs | ({"timeout_ms": timeout_ms} if self._is_timed else {})
        block(enable=self.status is Status.BUSY, **inputs)
        if block.active and not self._is_active:
            self._is_active = True
            self._until_ms = block.now_ms + timeout_ms
        has_seen = self._has_seen()
        if block.error:
            self.status = block.status
        elif self.status is Status.BUSY and has_seen and block.active:
            self.status = Status.OK
        elif self.status is Status.BUSY and block.now_ms >= self._until_ms:
            self.status = Status.NO_TAG
        self.busy = block.busy or self.status is Status.BUSY
        self.done = self.status is Status.OK and not self.busy

    def __repr__(self) -> str:
        return f"{self.status.name}: {self._block!r}"
