"""Opening a door for a time. The module has no timer for this, so the block keeps the time."""

from contextlib import suppress

from fb_blocks.channel import DEFAULT_TIMEOUT_MS, Steps
from fb_blocks.easyident.base import ModuleBlock, unqueued
from fb_blocks.easyident.channel import EasyidentChannel
from specs.status import Failure


class EasyidentOpenDoor(ModuleBlock):
    """Switches the relay on for `for_ms`, and with it the green LED unless `green` is false.

    The line is free meanwhile. `timeout_ms` is the limit for each of the two switchings, and
    `is_open` is true from the first until the second is confirmed. An abort switches off early.
    """

    def __init__(self, channel: EasyidentChannel, *, name: str | None = None) -> None:
        super().__init__(channel, name=name)
        self._queue = unqueued
        self._green = False
        self._timeout_ms = DEFAULT_TIMEOUT_MS

    def __call__(
        self,
        execute: bool,
        *,
        for_ms: int = 3000,
        green: bool = True,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        def job() -> Steps[None]:
            if for_ms <= 0:
                raise ValueError(f"for_ms is above 0, not {for_ms}")
            self._green, self._timeout_ms = green, timeout_ms
            return self._run(for_ms)

        self._call(execute, abort, timeout_ms, job)

    def clear_results(self) -> None:
        self.is_open = False

    def _run(self, for_ms: int) -> Steps[None]:
        try:
            yield from self._switch(True)
        except Failure:
            with suppress(Failure):  # it may be only the acknowledgement that was lost
                yield from self._switch(False)
            raise
        yield from self.wait(for_ms)
        yield from self.clean_up()

    def clean_up(self) -> Steps[None]:
        give_up_ms = self.now_ms + self._timeout_ms
        while True:
            try:
                return (yield from self._switch(False))
            except Failure as failure:
                if self._timeout_ms and self.now_ms >= give_up_ms:
                    text = f"the relay may still be on: {failure.message}"
                    raise Failure(failure.status, text) from failure
            yield

    def _switch(self, on: bool) -> Steps[None]:
        steps = self._module.set_outputs(relay=on, green=on if self._green else None)
        yield from self._line.job(self.name, steps, self._timeout_ms)
        self.is_open = on
