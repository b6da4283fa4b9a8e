"""A gateway's process image in a data block of a Siemens PLC. docs/plc-links.md has the map.

- Only bytes 16 to 33 are ever written, and only into a block of exactly 34 bytes.
- A PLC may serve a request in the middle of its scan, and promises only single values whole. So
  outputs count when two reads agree, and inputs are written data first, and E last.
- Our bytes are compared with what the block holds, since a download resets it.
"""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any, Protocol, TypeVar

from identlab.bridge.gateway import Gateway
from identlab.bridge.s7_block import COUNTER, FLAGS, INPUTS, S7Block, Target
from specs.mailbox import IMAGE_SIZE, L
from stack.clock import Clock
from stack.errors import PortError

T = TypeVar("T")

_POLL_S, _RECONNECT_S = 0.005, 1.0
_POLLS_PER_COUNT = 5


class Block(Protocol):
    """Both raise PortError."""

    def read(self) -> bytes: ...

    def write(self, offset: int, data: bytes) -> None: ...


def steady_outputs(block: Block) -> tuple[bytes | None, bytes]:
    """The outputs, if two reads agree, and all the bytes."""
    first, second = block.read(), block.read()
    return second[:IMAGE_SIZE] if first[:IMAGE_SIZE] == second[:IMAGE_SIZE] else None, second


def show_inputs(block: Block, held: bytes, inputs: bytes, online: bool, beat: int) -> None:
    """`held` is what the block has now. The bit falls before the inputs go, and rises after."""
    ending = bytes([beat % 256, online])
    if not online and held[COUNTER:] != ending:
        block.write(COUNTER, ending)
    if held[INPUTS + L : COUNTER] != inputs[L:]:
        block.write(INPUTS + L, inputs[L:])
    if held[INPUTS : INPUTS + L] != inputs[:L]:
        block.write(INPUTS, inputs[:L])  # the status and E, as one word
    if online and held[COUNTER:] != ending:
        block.write(COUNTER, ending)


class S7Bridge:
    """Polls from a thread of its own, for as long as the clock is run. Raises PortError."""

    def __init__(
        self, clock: Clock, gateway: Gateway, target: Target, say: Callable[[str], None]
    ) -> None:
        self._clock, self._gateway, self._target, self._say = clock, gateway, target, say
        self._closed: Future[None] = Future()
        self._thread = threading.Thread(target=self._run, args=(S7Block(target),), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set_result(None)
        self._thread.join()

    def _run(self, block: S7Block | None) -> None:
        said = ""
        while block or not self._closed.done():
            try:
                if block is None:
                    block, said = S7Block(self._target), ""
                    self._call(partial(self._say, f"connected to {self._target}"))
                self._poll(block)
            except CancelledError:
                with suppress(PortError):
                    if block is not None:
                        block.write(FLAGS, b"\0")
            except PortError as error:
                if str(error) != said:
                    said = str(error)
                    self._clock.post(partial(self._say, f"{said}; trying again"))
                wait([self._closed], _RECONNECT_S)
            if block is not None:
                block.close()
                block = None

    def _poll(self, block: S7Block) -> None:
        for polls in count():
            outputs, held = steady_outputs(block)
            inputs, online = self._call(partial(self._exchange, outputs))
            show_inputs(block, held, inputs, online, polls // _POLLS_PER_COUNT)
            wait([self._closed], _POLL_S)

    def _exchange(self, outputs: bytes | None) -> tuple[bytes, bool]:
        if outputs is not None:
            self._gateway.write_outputs(0, outputs)
        return self._gateway.read_inputs(), self._gateway.online

    def _call(self, action: Callable[[], T]) -> T:
        """On the clock's thread. Raises CancelledError once the bridge is closed."""
        result: Future[Any] = Future()
        self._clock.post(lambda: result.set_result(action()))
        wait([result, self._closed], return_when=FIRST_COMPLETED)
        if self._closed.done():
            raise CancelledError
        value: T = result.result()
        return value
