"""The CIS3A-Mini: an evaluation unit, its head, and the carriers that pass it."""

from collections import deque
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from random import Random
from typing import ClassVar

from identlab.plant.bench import Bench
from identlab.plant.device import Device
from identlab.plant.quirks import Quirk, timing
from specs import cis3a
from specs.cis3a import BLOCK_SIZE, Data, Read, Report, Request, Response, StatusNumber, Write
from specs.errors import ParseError
from specs.status import Failure, Status
from specs.text import parse_hex
from stack.cis3a.link import line_settings
from stack.machine import LineSettings
from stack.p3964.parameters import P3964Parameters
from stack.p3964.procedure import P3964, Transfer
from stack.units import MS, NEVER, SECOND

_REACTION = 5 * MS  # assumed
_SHOWN = len("carrier ") + 2 * 16  # in the watch table

_Work = Generator[int, None, Response]
"""Yields the time that each of its steps takes."""


@dataclass(eq=False)
class Carrier:
    """A data carrier. It keeps its memory while it is away from the head."""

    memory: bytearray
    read_only: bool

    @classmethod
    def make(cls, content: str | bytes) -> "Carrier":
        if isinstance(content, str):
            return cls(bytearray(cis3a.parse_id(content)), read_only=True)
        if len(content) > cis3a.MEMORY_SIZE:
            raise ValueError(f"a carrier has {cis3a.MEMORY_SIZE} bytes, not {len(content)}")
        return cls(bytearray(content).ljust(cis3a.MEMORY_SIZE, b"\0"), read_only=False)

    def __str__(self) -> str:
        if self.read_only:
            return f"tag {self.memory.hex().upper()}"
        return f"carrier {self.memory.rstrip(bytes(1)).hex().upper()}".strip()


class _Interface(P3964):
    """The unit's end of the line. It is dead while the unit has no power."""

    def __init__(
        self, settings: LineSettings, parameters: P3964Parameters, on_change: Callable[[], None]
    ) -> None:
        super().__init__(settings, parameters)
        self.powered = True
        self.is_deaf = False
        self._on_change = on_change

    def receive(self, data: bytes, now: int) -> None:
        if self.powered and not self.is_deaf:
            super().receive(data, now)
            self._on_change()

    def poll(self, now: int) -> bytes:
        if not self.powered:
            self.deadline = NEVER
            return b""
        data = super().poll(now)
        self._on_change()
        return data


class SimulatedCis3a(Device):
    """The DIP switches count only when the power comes on."""

    ACTIONS = (
        *("tag ID", "carrier HEX", "tag off", "tag back", "tag far", "tag near", "fail NUMBER"),
        *("dip 1 on", "dip 1 off", "dip 8 on", "dip 8 off"),
        *Device.ACTIONS,
    )
    QUIRKS: ClassVar[Mapping[str, Quirk]] = {
        **timing(20, 100, 250),
        "bad_request": Quirk(("usual-status", "any-status", "nearest")),
        "longest_write": Quirk((cis3a.LONGEST_WRITE, cis3a.LONGEST_SAFE_WRITE)),
        "read_only_carrier": Quirk(("02", "17")),
    }

    def __init__(
        self,
        bench: Bench,
        name: str,
        *,
        baud: int = 9600,
        read_only: bool = False,
        parameters: P3964Parameters | None = None,
    ) -> None:
        super().__init__(bench, name)
        parameters = parameters or P3964Parameters(priority="high")
        parameters = replace(parameters, longest_block=cis3a.LONGEST_CORE)
        self.machine: _Interface = _Interface(line_settings(baud), parameters, self._take_command)
        self.dip_switch_1 = baud == cis3a.BAUD_RATES[1]
        self.dip_switch_8 = self._read_only = read_only
        self.in_write_range = True
        self.longest_write = cis3a.LONGEST_WRITE
        self.bit_rate = cis3a.CARRIER_BIT_RATE  # between head and carrier
        self.commands: deque[Request] = deque(maxlen=1000)  # the latest that were run
        self._carrier: Carrier | None = None
        self._last_carrier: Carrier | None = None
        self._visits = 0  # a carrier that leaves and returns within one step has still left
        self._failures: deque[int] = deque()
        self._working = False
        self._reply: Transfer | None = None

    # The world's side

    @property
    def carrier(self) -> Carrier | None:
        """The one at the head."""
        return self._carrier

    @property
    def carrier_present(self) -> bool:
        """The output OUT, and the yellow LED."""
        return self.powered and self._carrier is not None

    def present(
        self,
        carrier: Carrier | str | bytes = b"",
        *,
        at_ms: int | None = None,
        for_ms: int | None = None,
        every_ms: int | None = None,
    ) -> Carrier:
        """Bring a carrier to the head, in place of any other, and return it.

        Ten hex digits make a read-only carrier, and bytes a read/write one that starts with them.
        """
        made = carrier if isinstance(carrier, Carrier) else Carrier.make(carrier)

        def leave() -> None:
            if self._carrier is made:
                self.remove()

        self.schedule(partial(self._put, made), leave, at_ms, for_ms, every_ms)
        return made

    def remove(self) -> None:
        self._put(None)

    def fail_next(self, *numbers: int) -> None:
        """Answer the next commands with these status numbers, and do not run them."""
        if not all(0 <= number <= 0xFF for number in numbers):
            raise ValueError("a status number is one byte, such as 0x41")
        for number in numbers:
            self.record(f"fail {number:02X}")
            self._failures.append(number)

    def states(self) -> dict[str, bool]:
        text = str(self.carrier or "no carrier")
        return super().states() | {text[:_SHOWN] + "..." * (len(text) > _SHOWN): True}

    def _put(self, carrier: Carrier | None) -> None:
        self.record("tag off" if carrier is None else str(carrier))
        self._visits += carrier is not self._carrier
        self._carrier, self._last_carrier = carrier, carrier or self._last_carrier

    def on_action(self, words: list[str]) -> bool:
        match words:
            case ["tag" | "carrier", "off"]:
                self.remove()
            case ["tag" | "carrier", "back"]:
                if self._last_carrier is None:
                    raise ValueError("no carrier has been here yet: type tag ID or carrier HEX")
                self.present(self._last_carrier)
            case ["tag" | "carrier", "far" | "near" as distance]:
                self.record(f"tag {distance}")
                self.in_write_range = distance == "near"
            case ["tag", *digits] if digits:
                self.present(" ".join(digits))
            case ["carrier", *digits]:
                self.present(parse_hex(" ".join(digits)))
            case ["fail", *digits] if digits:
                self.fail_next(*parse_hex(" ".join(digits)))
            case ["dip", "1" | "8" as switch, "on" | "off" as position]:
                self.record(" ".join(words))
                setattr(self, f"dip_switch_{switch}", position == "on")
            case _:
                return super().on_action(words)
        return True

    # The unit's side

    def on_quirks(self) -> None:
        self.longest_write = self.quirks["longest_write"]

    def on_power_off(self) -> None:
        self.machine.powered = self.machine.is_deaf = self._working = False
        self.machine.received.clear()

    def on_power_on(self) -> None:
        self._read_only = self.dip_switch_8
        self.machine.settings = line_settings(cis3a.BAUD_RATES[bool(self.dip_switch_1)])
        self.machine.powered = True
        self.machine.reset(Failure(Status.READER_RESTARTED, "the unit lost power"))

    def _take_command(self) -> None:
        replying = self._reply is not None and self._reply.busy
        if self.machine.received and not (self._working or replying):
            self._working = True
            self.machine.is_deaf = self._quirks["when_busy"] == "lose"
            self.after(
                _REACTION + self.answer_delay(),
                partial(self._step, self._run(self.machine.received.popleft())),
            )

    def _step(self, work: _Work) -> None:
        try:
            self.after(next(work), partial(self._step, work))
        except StopIteration as end:
            self._working = self.machine.is_deaf = False
            self._reply = self.machine.send(cis3a.encode_response(end.value))

    def _run(self, core: bytes) -> _Work:
        try:
            command = cis3a.decode_request(core)
        except ParseError:
            return self._refuse(StatusNumber.GENERAL)
        self.commands.append(command)
        if self._failures:
            return Report(self._failures.popleft())
        if self._quirks["bad_request"] == "nearest":
            command = self._nearest(command)
        return (
            yield from self._read(command) if isinstance(command, Read) else self._write(command)
        )

    def _refuse(self, number: int) -> Report:
        """A request that the manual does not allow."""
        if self._quirks["bad_request"] == "any-status":
            number = Random(f"{self.seed}/{number}").choice(sorted(cis3a.STATUS_TEXTS)[1:])
        return Report(number)

    def _nearest(self, command: Request) -> Request:
        if isinstance(command, Read) and self._read_only:
            return Read(0, cis3a.ID_SIZE)
        if isinstance(command, Read):
            start = min(command.start, cis3a.MEMORY_SIZE - 1)
            return Read(start, max(1, min(command.count, cis3a.MEMORY_SIZE - start)))
        start = command.start // BLOCK_SIZE * BLOCK_SIZE
        size = min(len(command.data), cis3a.LONGEST_WRITE, max(0, cis3a.MEMORY_SIZE - start))
        return Write(start, command.data[: size // BLOCK_SIZE * BLOCK_SIZE])

    def _read(self, command: Read) -> _Work:
        carrier, visit, end = self._carrier, self._visits, command.start + command.count
        if carrier is None:
            return Report(StatusNumber.NO_CARRIER)
        if carrier.read_only and not self._read_only:
            return Report(int(self._quirks["read_only_carrier"], 16))
        if self._read_only and not carrier.read_only:
            return Report(StatusNumber.NOT_READ_ONLY)
        if self._read_only and (command.start or command.count > cis3a.ID_SIZE):
            return self._refuse(StatusNumber.OUTSIDE_ID)
        if not command.count or end > len(carrier.memory):
            return self._refuse(StatusNumber.READ_ABORTED)
        for _ in range(command.count):
            yield self._transfer_time(1)
            if visit != self._visits:
                return Report(StatusNumber.READ_ABORTED)
        return Data(command.start, bytes(carrier.memory[command.start : end]))

    def _write(self, command: Write) -> _Work:
        carrier, visit = self._carrier, self._visits
        start, data = command.start, command.data
        if len(data) > self.longest_write:
            return Report(StatusNumber.TOO_LONG)
        if not data or not cis3a.is_aligned(start, len(data)):
            return Report(StatusNumber.UNALIGNED)
        if self._read_only or start + len(data) > cis3a.MEMORY_SIZE:
            return self._refuse(StatusNumber.WRITE_FAILED)
        if carrier is None or carrier.read_only:
            return Report(StatusNumber.NO_CARRIER)
        for at in range(0, len(data), BLOCK_SIZE):
            yield 2 * self._transfer_time(BLOCK_SIZE)  # it reads each block back
            if visit != self._visits:
                return Report(StatusNumber.CARRIER_LEFT)
            if not self.in_write_range:
                return Report(StatusNumber.OUT_OF_WRITE_RANGE)
            carrier.memory[start + at : start + at + BLOCK_SIZE] = data[at : at + BLOCK_SIZE]
        return Report(StatusNumber.OK)

    def _transfer_time(self, size: int) -> int:
        return size * 8 * SECOND // self.bit_rate
