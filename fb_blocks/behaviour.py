"""The two behaviour models that all reader blocks follow. docs/blocks.md has their rules."""

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any, ClassVar, TypeVar

from fb_blocks.channel import DEFAULT_TIMEOUT_MS, Channel, Steps, T
from specs.status import Failure, Status
from stack.trace import Kind

B = TypeVar("B", bound="ExecuteBlock")


@contextmanager
def checking_inputs() -> Iterator[None]:
    """Turn a ValueError into BAD_INPUT: values may come from an operator, and a PLC runs on."""
    try:
        yield
    except ValueError as error:
        raise Failure(Status.BAD_INPUT, str(error)) from error


class Block:
    """`status` is the whole visible state, so at most one of the flags can be true."""

    _channel_type: ClassVar[type[Channel]] = Channel

    def __init__(self, channel: Channel, *, name: str | None = None) -> None:
        if not isinstance(channel, self._channel_type):
            kind = type(self).__name__
            raise TypeError(f"{kind} needs the channel of its kind of reader, as in gate.channel")
        self.name = name or channel.plc.instance_name(f"{channel.name}.{type(self).__name__}")
        self.channel: Any = channel
        self.status = Status.IDLE
        self.message = ""  # one line on the cause of an error
        self._plc = channel.plc
        self._queue = channel.job
        self._steps: Steps[None] | None = None
        self._traced: tuple[bool, Status] | None = None
        common = set(vars(self))
        self.clear_results()
        self._data_outputs = [name for name in vars(self) if name not in common and name[0] != "_"]
        self._plc.blocks[self.name] = self

    @property
    def busy(self) -> bool:
        return self.status is Status.BUSY

    @property
    def error(self) -> bool:
        return bool(self.status & 0x8000)

    @property
    def now_ms(self) -> int:
        """The time of the current scan."""
        return self._plc.now_ms

    def __repr__(self) -> str:
        return f"<{self.name}: {self.status}{': ' if self.message else ''}{self.message}>"

    def clear_results(self) -> None:
        """Give the block's own outputs their idle values. Runs at the start of each job too."""

    # Steps, for a job to `yield from`

    def wait(self, duration_ms: float) -> Steps[None]:
        until_ms = self.now_ms + duration_ms
        while self.now_ms < until_ms:
            yield

    def take_turn(self, steps: Steps[T], timeout_ms: int = DEFAULT_TIMEOUT_MS) -> Steps[T]:
        """Wait for the channel, and keep it until `steps` have ended."""
        return self._queue(self.name, _steps(steps, "take_turn"), timeout_ms)

    def run_job(self, block: B, **inputs: Any) -> Steps[B]:
        """Give another block a rising edge, and call it until its job has ended."""
        block(False)
        try:
            block(True, **inputs)
            while block.busy:
                yield
                block(True, **inputs)
            return block
        finally:
            block._drop()

    def _show(self, status: Status, message: str = "") -> None:
        self.status, self.message = status, message

    def _start(self, steps: Steps[None]) -> None:
        self._stop()
        self._steps = steps
        self._show(Status.BUSY)

    def _stop(self) -> None:
        if self._steps is not None:
            self._steps.close()
            self._steps = None

    def _step(self, on_success: Status) -> None:
        if self._steps is None:
            return
        try:
            next(self._steps)
        except StopIteration:
            self._steps = None
            self._show(on_success)
        except Failure as failure:
            # An outage raises one Failure for every job, and its traceback would grow each time.
            self._steps = failure.__traceback__ = None
            self._show(failure.status, failure.message)
        except BaseException as error:  # the next call must not take the dead job for Done
            self._steps = None
            self._show(Status.BAD_INPUT, f"the block's own code has raised {error!r}")
            raise

    def _trace(self, control: str, value: bool) -> None:
        if self._traced != (value, self.status):
            self._traced = (value, self.status)
            pins: dict[str, str | bool] = {control: value, "status": self.status.name}
            if self.message:
                pins["message"] = self.message
            self._plc.show_pins(self.name, **pins)


def data_outputs(block: Block) -> dict[str, object]:
    """The values of what its `clear_results` sets."""
    return {name: getattr(block, name, None) for name in block._data_outputs}


class ExecuteBlock(Block):
    """A job that a rising edge starts, after the ETrigATo model.

    A subclass writes `job`. docs/own-block.md shows how.
    """

    def __init__(self, channel: Channel, *, name: str | None = None) -> None:
        super().__init__(channel, name=name)
        self._execute = False
        self._aborting = False

    def _call_with_inputs(
        self,
        execute: bool,
        *,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
        **inputs: Any,
    ) -> None:
        def job() -> Steps[None]:
            copies = {name: _copied(value) for name, value in inputs.items()}
            return _steps(self.job(**copies), f"{type(self).__name__}.job")

        self._call(execute, abort, timeout_ms, job)

    # Of any shape, so that a subclass may spell its inputs out for editors and type checkers.
    __call__: Callable[..., None] = _call_with_inputs

    @property
    def done(self) -> bool:
        return self.status is Status.OK

    @property
    def aborted(self) -> bool:
        return self.status is Status.ABORTED

    def job(self, *_: Any, **inputs: Any) -> Steps[None]:
        """A generator, whose arguments are the block's own inputs. It fails by raising Failure."""
        raise NotImplementedError(f"{type(self).__name__} needs a method job")

    def clean_up(self) -> Steps[None] | None:
        """What has to be undone after an abort, if anything."""
        return None

    def _call(
        self, execute: bool, abort: bool, timeout_ms: int, job: Callable[[], Steps[None]]
    ) -> None:
        """`job` is called only on the edge, which is what copies the inputs."""
        rising, self._execute = execute and not self._execute, bool(execute)
        if rising and self.busy:
            text = "execute rose again while the block was busy; the edge is ignored"
            self._plc.trace.add(self._plc.now, Kind.NOTE, self.name, text=text)
        elif rising:
            self._begin(abort, timeout_ms, job)
        elif not (execute or self.busy):
            self._show(Status.IDLE)
        if abort and self.busy and not self._aborting:
            self._abort(timeout_ms)
        self._step(Status.ABORTED if self._aborting else Status.OK)
        self._trace("execute", self._execute)

    def _begin(self, abort: bool, timeout_ms: int, job: Callable[[], Steps[None]]) -> None:
        self.clear_results()
        self._aborting = False
        if abort:
            self._show(Status.ABORTED)
            return
        try:
            with checking_inputs():
                if timeout_ms < 0:
                    raise ValueError(f"timeout_ms is at least 0, not {timeout_ms}")
                steps = job()
        except Failure as failure:
            self._show(failure.status, failure.message)
        else:
            self._start(self.take_turn(steps, timeout_ms))

    def _abort(self, timeout_ms: int) -> None:
        self._aborting = True
        self._stop()
        if steps := self.clean_up():
            self._start(self.take_turn(steps, timeout_ms))
        else:
            self._show(Status.ABORTED)

    def _drop(self) -> None:
        """The job that has been calling this block is over."""
        if self.busy:
            self._stop()
            self._show(Status.ABORTED)
            self._trace("execute", self._execute)


class WithoutInputs(ExecuteBlock):
    """A job that has no inputs of its own."""

    def __call__(
        self, execute: bool, *, abort: bool = False, timeout_ms: int = DEFAULT_TIMEOUT_MS
    ) -> None:
        self._call(execute, abort, timeout_ms, self.job)


class EnableBlock(Block):
    """Work that goes on for as long as `enable` is true, after the LConC model.

    It takes the channel only for single jobs, so other blocks get their turn in between.
    """

    def __init__(self, channel: Channel, *, name: str | None = None) -> None:
        super().__init__(channel, name=name)
        self._working = False

    def work(self) -> Steps[None]:
        """Runs until it fails or `enable` falls."""
        raise NotImplementedError(f"{type(self).__name__} needs a method work")

    def clean_up(self) -> Steps[None]:
        """Runs after `enable` has fallen, with `busy` still true."""
        yield from ()

    def __call__(self, enable: bool) -> None:
        if self._working and not enable:
            self._working = False
            self._start(_steps(self.clean_up(), f"{type(self).__name__}.clean_up"))
        elif not self._working and not self.busy:
            self._show(Status.IDLE)
        self._step(Status.IDLE)
        if enable and not self._working and self.status is Status.IDLE:
            self._working = True
            self.clear_results()
            self._start(_steps(self.work(), f"{type(self).__name__}.work"))
            self._step(Status.IDLE)
        self._trace("enable", bool(enable))


def _steps(steps: Steps[T], origin: str) -> Steps[T]:
    if not isinstance(steps, Generator):
        raise TypeError(f"{origin} needs steps: a function that has a 'yield' or a 'yield from'")
    return steps


def _copied(value: T) -> T:
    return copy(value) if isinstance(value, bytearray | list | dict | set) else value
