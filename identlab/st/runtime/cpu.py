"""Runs compiled code, and turns what goes wrong into a message about the user's line."""

import inspect
import struct
import traceback
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import repeat
from operator import length_hint
from types import FrameType
from typing import Any, Protocol

from identlab.st import limits
from identlab.st.dialects import Choice
from identlab.st.errors import DialectWarning, Fault, RunFault, Site
from identlab.st.memory_map import STACK, STATICS
from identlab.st.runtime.image import Image, Line
from identlab.st.runtime.memory import Memory
from identlab.st.runtime.values import Cell
from identlab.st.types import Block

Function = Callable[..., Any]


class Goto(Exception):
    pass


@dataclass
class Module:
    """One direction of a station, as DPRD_DAT and its kin find it."""

    address: int
    size: int
    is_online: Callable[[], bool]
    is_named: bool = False  # by a hardware id, and not only by its address
    source: int = 0  # the address of the variable from which all of it was last written


class Port(Protocol):
    """A serial module, as Send_P2P and its kin find it."""

    def send(self, frame: bytes) -> None: ...

    def has_sent(self) -> bool | None:
        """None while it is at it."""

    def receive(self) -> bytes | None:
        """The oldest frame that is whole."""


RecordJob = Callable[[], bytes | int | None]
"""Gives the record, the STATUS of an error, or None while it runs."""

Slot = Callable[[int, bytes | None, int], RecordJob]
"""Starts a job: with the index, the bytes to write or None, and the most to read."""


class Cpu:
    def __init__(self, image: Image) -> None:
        self.image = image
        self.memory = memory = Memory(image.dialect.byte_order)
        self.now = 0  # nanoseconds
        self.inputs: dict[int, Module] = {}  # by hardware id or address
        self.outputs: dict[int, Module] = {}
        self.ports: dict[int, Port] = {}
        self.slots: dict[int, Slot] = {}
        self.record_jobs: dict[tuple[int, int, bool], RecordJob] = {}
        self.warn: Callable[[DialectWarning], None] = lambda each: warnings.warn(each, stacklevel=1)
        self._unsaid = set(image.dialect.unsure)
        self._methods: dict[tuple[int, str], Function] = {}
        self._loaded = self._started = 0
        self._type_number = struct.Struct(memory.order + "I").unpack_from
        self._names: dict[str, Any] = {
            "__builtins__": {},
            "cpu": self,
            "unsure": self.unsure,
            "method": self._method,
            **dict.fromkeys(("before", "after"), lambda number: None),
            "m": memory.data,
            "put_byte": memory.data.__setitem__,
            **{name: getattr(memory, name) for name in vars(Memory) if name[0] != "_"},
        }
        for code in "bBhHiIqQfd":
            form = struct.Struct(memory.order + code)
            self._names |= {f"get_{code}": form.unpack_from, f"put_{code}": form.pack_into}

    @property
    def date_and_time(self) -> int:
        """Nanoseconds since 1970. Each run begins with the year 2025."""
        return 1_735_689_600 * 10**9 + self.now

    def function(self, name: str) -> Function:
        """It first loads what has been compiled since the last time. Raises RunFault."""
        image, data = self.image, self.memory.data
        data += bytes(max(0, image.memory_size - len(data)))
        self._names |= image.constants
        for code in image.code[self._loaded :]:
            exec(code, self._names)
        self._loaded = len(image.code)
        if self._started < len(image.initialisers):
            running = data[STACK:STATICS], self._names.get("fuel")  # a scan may be under way
            while self._started < len(image.initialisers):
                self._started += 1
                self.run(self._names[image.initialisers[self._started - 1]])
            data[STACK:STATICS], self._names["fuel"] = running
        function: Function = self._names[name] if name else lambda *_: None
        return function

    def restart(self) -> None:
        """Give all variables their first values again. Raises RunFault."""
        data, self.now = self.memory.data, 0
        for start, end in ((0, STACK), (STATICS, len(data))):
            data[start:end] = bytes(end - start)
        for name in self.image.initialisers[: self._started]:
            self.run(self._names[name])

    def watch(self, before: Callable[[int], object], after: Callable[[int], object]) -> None:
        """For a watched image: call these around a statement, with its number."""
        self._names["before"], self._names["after"] = before, after

    def run(self, function: Function, instance: int = 0) -> Any:
        """One call from outside, with a full allowance of rounds. Raises RunFault."""
        self._names["fuel"] = repeat(None, limits.ROUNDS)
        try:
            return function(instance, STACK)
        except Fault as fault:
            raise RunFault(
                self._site(traceback.walk_tb(fault.__traceback__)), str(fault)
            ) from fault.__cause__
        except RecursionError as error:
            site = self._site(traceback.walk_tb(error.__traceback__))
            raise RunFault(site, "the calls here are nested too deep: they may never end") from None
        except StopIteration as error:
            raise self._endless(list(traceback.walk_tb(error.__traceback__))) from None

    def burn(self, size: int) -> None:
        """A big copy counts as many rounds."""
        for _ in range(size >> 10):
            next(self._names["fuel"])

    def unsure(self, choice: Choice) -> None:
        if choice in self._unsaid:
            self._unsaid.remove(choice)
            frames = list(traceback.walk_stack(inspect.currentframe()))
            text = f"the result depends on a choice of ours for {self.image.dialect.name}: {choice}"
            self.warn(DialectWarning(self._site(reversed(frames)), text))

    def block_at(self, address: int) -> Block:
        number, types = self._type_number(self.memory.data, address)[0], self.image.types
        kind = types[number] if number < len(types) else None
        if not isinstance(kind, Block) or address + kind.size > len(self.memory.data):
            raise Fault("there is no instance of a block here: it may have been overwritten")
        return kind

    def data_block(self, number: int) -> Cell:
        found = self.image.find_data_block(number)
        if found is None:
            raise Fault(
                f"there is no DB{number}: add its source, or give its number in the plant file"
            )
        self.function("")
        return Cell(self.memory, *found)

    def _method(self, address: int, key: str) -> Function:
        number = self._type_number(self.memory.data, address)[0]
        if (number, key) not in self._methods:
            block = self.block_at(address)
            if (name := self.image.find_method(block, key)) is None:
                raise Fault(f"this is a {block.name}, which has no {key}")
            self._methods[number, key] = self.function(name)
        return self._methods[number, key]

    def _lines(self, frames: Iterable[tuple[FrameType, int]]) -> list[tuple[FrameType, Line]]:
        tables = ((f, self.image.lines.get(f.f_code.co_filename), n) for f, n in frames)
        return [(frame, table[number - 1]) for frame, table, number in tables if table]

    def _site(self, frames: Iterable[tuple[FrameType, int]]) -> Site:
        """The innermost that is the user's."""
        sites = [line.site for _, line in self._lines(frames)]
        return next((site for site in reversed(sites) if not site.text.is_ours), sites[-1])

    def _endless(self, frames: list[tuple[FrameType, int]]) -> RunFault:
        """It is the innermost loop that has used most of the rounds."""
        text = f"has not ended after {limits.ROUNDS:,} steps in one scan"
        left = length_hint(self._names["fuel"])
        for frame, line in reversed(self._lines(frames)):
            for loop in reversed(line.loops):
                used = frame.f_locals[loop.variable] - left
                if used > limits.ROUNDS // 2 and not loop.site.text.is_ours:
                    return RunFault(loop.site, f"this loop {text}{loop.remark}")
        return RunFault(self._site(frames), f"the program {text}")
