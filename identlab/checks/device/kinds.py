"""What `check device` has to know of one kind of device."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from identlab.checks.device.checks import Check
from identlab.checks.device.probe import Probe
from identlab.plant.bench import Bench
from stack.machine import Machine


def station_address(text: str) -> int:
    if not re.fullmatch("[0-9]{1,3}", text.strip()) or int(text) > 125:
        raise ValueError(f"a PROFIBUS address is 0 to 125, not {text!r}")
    return int(text)


class Addressing(NamedTuple):
    default: int
    parse: Callable[[str], int] = station_address  # raises ValueError
    show: Callable[[int], str] = str
    remark: str = ""  # for --help, in front of the default


class Permission(NamedTuple):
    """An option that lets the checks change what they cannot put back."""

    name: str
    help: str
    metavar: str = ""  # none for a flag
    parse: Callable[[str], object] = bool  # raises ValueError


class DeviceKind(NamedTuple):
    probe: type[Probe]
    checks: Sequence[Check]
    simulate: Callable[[Bench, int, int], Machine]  # at an address and a baud rate, with a tag
    addressing: Addressing | None = None
    permissions: Sequence[Permission] = ()

    @property
    def address(self) -> int:
        """The default; 0 for a device that has none."""
        return self.addressing.default if self.addressing else 0
