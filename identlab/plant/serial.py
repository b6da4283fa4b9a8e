"""A serial line in a plant, and a reader that has one to itself."""

from collections.abc import Callable
from functools import cached_property

from fb_blocks.serial import SerialChannel
from identlab.plant.bare import BarePlant
from identlab.plant.bench import Bench
from identlab.plant.mapping import Mapping
from identlab.plant.wired import D, OneUser, Reader
from stack.machine import LineSettings, Machine
from stack.p3964.procedure import P3964
from stack.uart import Uart


class HostEnd:
    """The PLC's end of a serial line. Our `link` has it, unless the program takes `serial`."""

    def __init__(
        self,
        plant: BarePlant,
        name: str,
        port: str | None,
        protocol: str,
        link: Machine | LineSettings,
        *,
        shared: bool = False,
    ) -> None:
        self.protocol = protocol
        self.mapping: Mapping | None = None  # by which a program in Structured Text has it
        self._plant, self._name = plant, name
        self._link = link if isinstance(link, Machine) else Uart(link, lambda unread: None)
        self._user = OneUser(name, "has the port", "take its bytes away")
        self.line = plant.rack.bench.connect_host(name, protocol, self._link, port, shared=shared)

    def use_link(self) -> None:
        self._user.claim("channel")

    @cached_property
    def serial(self) -> SerialChannel:
        self._user.claim("serial")
        serial = SerialChannel(self._plant.plc, self._name, self._link.settings)
        self._replace(serial.uart)
        return serial

    @cached_property
    def procedure(self) -> P3964:
        """3964R without our link, as a PLC's serial module runs it."""
        self._user.claim("procedure")
        procedure = P3964(self._link.settings, getattr(self._link, "parameters", None))
        self._replace(procedure)
        return procedure

    def _replace(self, machine: Machine) -> None:
        if self.line is None:
            self._plant.rack.bench.replace_on_port(self._name, machine)
        else:
            self.line.replace("plc", machine)


class SerialReader(Reader[D]):
    """A reader on `port`, or else the one that `simulate` makes of a bench and a name.

    `host` is the PLC's machine, or only the settings of its port.
    """

    def __init__(
        self,
        plant: BarePlant,
        name: str | None,
        port: str | None,
        *,
        protocol: str,
        host: Machine | LineSettings,
        simulate: Callable[[Bench, str], D],
    ) -> None:
        name = plant.rack.name(name, type(self).__name__.lower())
        device = simulate(plant.rack.bench, name) if port is None else None
        self._plc = plant.plc
        self.host_end = HostEnd(plant, name, port, protocol, host)
        super().__init__(name, self.host_end.line, device)
        if device is not None:
            self.line.attach(name, device.machine)
        plant.rack.register(self)

    @property
    def serial(self) -> SerialChannel:
        """The raw port, in place of `channel`."""
        return self.host_end.serial
