"""What the checks of every device stand on."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from identlab.checks.device.checks import Mismatch
from identlab.checks.device.tap import Tap, WireLog
from identlab.plant.bench import Bench
from profibus.station import SlaveSetup
from specs.text import hex_bytes, printable
from stack.machine import LineSettings

Contents = dict[str, Any]
"""All that the checks may change in a device, fit for JSON."""

_LONGEST_SHOWN = 160


@dataclass(frozen=True, kw_only=True)
class Target:
    """Where a device is, and what may be done to it."""

    port: str | None = None  # None is a virtual line
    address: int = 0
    baud: int | None = None
    allow_writes: bool = False
    permissions: Mapping[str, Any] = field(default_factory=dict)  # those that were given
    slave: SlaveSetup | None = None  # on PROFIBUS: from its GSD file


class Probe(ABC):
    """Talks to one device. Its methods raise Failure when the device or the port is gone."""

    PROTOCOL: ClassVar[str]
    SHARED: ClassVar[bool] = False  # both directions use one pair of wires
    SPEAKS_TEXT: ClassVar[bool] = False

    def __init__(self, bench: Bench, target: Target) -> None:
        """Raises ValueError for a baud rate that the device lacks, and PortError."""
        self.target = target
        self.log = WireLog(bench.clock, printable if self.SPEAKS_TEXT else hex_bytes)
        self.tap = Tap(bench.clock, self.line_settings(target.baud), self.log)
        self.line = bench.connect_host(
            self.PROTOCOL, self.PROTOCOL, self.tap, target.port, shared=self.SHARED
        )
        self.judged = ("", "")  # the latest comparison: expected, actual

    @abstractmethod
    def line_settings(self, baud: int | None) -> LineSettings:
        """`baud` is the rate that the user has asked for, if any. Raises ValueError."""

    # For the run

    @abstractmethod
    def find(self) -> str:
        """Get into step with the device, whatever state it is in, and say what it is."""

    def save(self) -> Contents | None:
        """Read what the checks may change. None if they change nothing."""
        return None

    @staticmethod
    def validate(contents: Contents) -> None:
        """Raise ValueError, KeyError or TypeError unless `save` could have given this."""
        raise ValueError("this device has nothing to put back")

    def restore(self, contents: Contents) -> None:
        """Put back what `save` gave, and read it again to be sure."""
        raise NotImplementedError("a probe that has save needs restore too")

    def prepare(self) -> None:  # noqa: B027
        """Set up what every check starts from."""

    def surplus(self) -> bytes:
        """What the device has sent beyond the answers that a check has taken."""
        return self.tap.take()

    def recover(self) -> None:
        """Get into step again after a check that went wrong."""
        self.find()

    def close(self) -> None:  # noqa: B027
        """Let go of the device."""

    # For the checks

    @property
    def sets_baud(self) -> bool:
        """Behind socket:// the rate is the serial server's, and out of our reach."""
        return not (self.target.port or "").lower().startswith("socket:")

    def rates_to_try(self, rates: Sequence[int]) -> list[int]:
        others = rates if self.sets_baud else ()
        return list(dict.fromkeys([self.tap.settings.baud, *others]))

    def show(self, data: bytes) -> str:
        return hex_bytes(data)

    def spell(self, data: bytes) -> str:
        more = f" ... ({len(data)} bytes)" if len(data) > _LONGEST_SHOWN else ""
        return self.show(data[:_LONGEST_SHOWN]) + more or "silence"

    def judge(self, right: object, expected: str, actual: bytes | str, hint: str = "") -> None:
        self.judged = expected, actual if isinstance(actual, str) else self.spell(actual)
        if not right:
            raise Mismatch(*self.judged, hint)

    def equal(self, expected: bytes, actual: bytes, hint: str = "") -> None:
        self.judge(actual == expected, self.spell(expected), actual, hint)

    def match(self, pattern: bytes, expected: str, actual: bytes, hint: str = "") -> None:
        self.judge(re.fullmatch(pattern, actual, re.DOTALL), expected, actual, hint)

    def within(self, least_ms: float, most_ms: float, took_ms: float, hint: str = "") -> None:
        expected = f"{least_ms:.0f} to {most_ms:.0f} ms, margins included"
        self.judge(least_ms <= took_ms <= most_ms, expected, f"{took_ms:.0f} ms", hint)


def chosen_baud(baud: int | None, rates: Sequence[int], default: int) -> int:
    if baud is not None and baud not in rates:
        raise ValueError(f"the baud rate is {' or '.join(map(str, rates))}, not {baud}")
    return baud or default


def number_in(values: Sequence[int], value: object, name: str) -> int:
    """For `validate`."""
    if type(value) is not int or value not in values:
        raise ValueError(f"{name} cannot be {repr(value)[:20]}")
    return value


def hex_of_size(size: int, text: str, name: str) -> bytes:
    """For `validate`."""
    if not re.fullmatch(f"[0-9A-Fa-f]{{{2 * size}}}", "".join(str.split(text))):
        raise ValueError(f"{name} is not {size} bytes in hex")
    return bytes.fromhex(text)
