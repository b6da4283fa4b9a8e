"""A CIS3A-Mini in a plant."""

from dataclasses import replace
from functools import cached_property, partial

from fb_blocks.cis3a import Cis3aChannel
from identlab.plant.bare import BarePlant
from identlab.plant.p3964 import other_end
from identlab.plant.serial import SerialReader
from identlab.readers.cis3a.simulator import SimulatedCis3a
from specs.cis3a import DEFAULT_BAUD, LONGEST_CORE
from stack.cis3a.link import Cis3aLink
from stack.p3964.parameters import P3964Parameters


class Cis3a(SerialReader[SimulatedCis3a]):
    def __init__(
        self,
        plant: BarePlant,
        *,
        name: str | None = None,
        port: str | None = None,
        baud: int = DEFAULT_BAUD,
        parameters: P3964Parameters | None = None,
        read_only: bool = False,
    ) -> None:
        parameters = replace(parameters or P3964Parameters(), longest_block=LONGEST_CORE)
        self._link = Cis3aLink(baud, parameters)
        simulate = partial(
            SimulatedCis3a, baud=baud, read_only=read_only, parameters=other_end(parameters)
        )
        super().__init__(plant, name, port, protocol="3964r", host=self._link, simulate=simulate)

    @cached_property
    def channel(self) -> Cis3aChannel:
        self.host_end.use_link()
        return Cis3aChannel(self._plc, self.name, self._link)
