"""The bases of the easyident's edge-triggered blocks. They differ in which queue a job holds."""

from collections.abc import Iterable

from fb_blocks.behaviour import ExecuteBlock
from fb_blocks.channel import Steps, T
from fb_blocks.easyident.channel import EasyidentChannel, EasyidentLineChannel
from specs.easyident_tables import MOST_MODULES, module_address

LONG_TIMEOUT_MS = 15 * 60_000


class ModuleBlock(ExecuteBlock):
    """Has the line to itself, for a short job with one module."""

    def __init__(self, channel: EasyidentChannel, *, name: str | None = None) -> None:
        if not isinstance(channel, EasyidentChannel):
            raise ValueError(f"{type(self).__name__} needs the channel of one easyident module")
        super().__init__(channel, name=name)
        self._module = channel
        self._line = channel.line


class MemoryBlock(ModuleBlock):
    """Has a module's memory to itself, and shares the line from slot to slot."""

    def __init__(self, channel: EasyidentChannel, *, name: str | None = None) -> None:
        super().__init__(channel, name=name)
        self._queue = channel.memory.job


class LineBlock(ExecuteBlock):
    """Has the line to itself, for a job with all modules."""

    def __init__(
        self, channel: EasyidentLineChannel | EasyidentChannel, *, name: str | None = None
    ) -> None:
        self._line = line_of(channel)
        super().__init__(self._line, name=name)


def unqueued(holder: str, steps: Steps[T], timeout_ms: int) -> Steps[T]:
    """In place of `Channel.job`, for a block that takes the line only now and then."""
    return steps


def line_of(channel: EasyidentLineChannel | EasyidentChannel) -> EasyidentLineChannel:
    return channel.line if isinstance(channel, EasyidentChannel) else channel


def module_addresses(addresses: Iterable[int]) -> tuple[int, ...]:
    """Each once. Raises ValueError."""
    found = tuple(dict.fromkeys(map(module_address, addresses)))
    within("the number of modules", len(found), range(MOST_MODULES + 1))
    return found


def within(name: str, value: int, allowed: range) -> int:
    if not isinstance(value, int) or value not in allowed:
        raise ValueError(f"{name} is {allowed[0]} to {allowed[-1]}, not {value!r}")
    return value
