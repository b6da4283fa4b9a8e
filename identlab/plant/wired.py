"""What a plant hands back for each reader: its channel, and its simulation if there is one."""

from typing import Any, Generic, TypeVar

from identlab.plant.device import Device
from identlab.plant.mapping import Mapping
from stack.line import Line

D = TypeVar("D", bound=Device)


class OneUser:
    """Of several ways to drive one reader, the first that a program uses shuts out the others."""

    def __init__(self, owner: str, does: str, harm: str) -> None:
        self._owner, self._does, self._harm = owner, does, harm
        self._user: str | None = None

    def claim(self, user: str) -> None:
        if self._user not in (None, user):
            raise ValueError(
                f"{self._owner}.{self._user} already {self._does}; "
                f"{self._owner}.{user} would {self._harm}"
            )
        self._user = user


class Wired:
    """Something on a line that is either virtual or a real port."""

    def __init__(self, name: str, line: Line | None) -> None:
        self.name = name
        self._line = line

    @property
    def simulated(self) -> bool:
        return self._line is not None

    @property
    def line(self) -> Line:
        """The virtual line, on which faults can be injected."""
        if self._line is None:
            raise AttributeError(f"{self.name} is on a real port, so it has no virtual line")
        return self._line


class Bus(Wired):
    """A line that several readers share."""

    def __init__(self, name: str, line: Line | None, port: str | None) -> None:
        super().__init__(name, line)
        self.port = port

    @property
    def is_resting(self) -> bool:
        """Whether its cycles are being skipped, so that the PLC's images cannot change."""
        return False


class Reader(Wired, Generic[D]):
    def __init__(self, name: str, line: Line | None, device: D | None) -> None:
        super().__init__(name, line)
        self._device = device
        self.mapping = Mapping()
        self.is_reached = False  # by a program in Structured Text

    @property
    def device(self) -> D:
        """The simulated device."""
        if self._device is None:
            text = f"{self.name} is on a real port, so it has no simulated device"
            raise AttributeError(text, name="device")  # or Python would suggest _device
        return self._device

    def map_to(self, **keys: Any) -> None:
        """Say where a program in Structured Text finds it, with the keys of a plant file."""
        self.mapping = Mapping(**keys)

    def unplug(self, for_ms: int | None = None) -> None:
        """Pull this reader's cable, until `plug_in` or for a time. The rest of its bus goes on."""
        self.device.unplug(for_ms)

    def plug_in(self) -> None:
        self.device.plug_in()
