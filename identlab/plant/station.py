"""A slave on a plant's PROFIBUS, as the program sees it."""

from functools import cached_property

from fb_blocks.image import ProcessImage
from fb_blocks.pins import MailboxPins
from identlab.plant.bare import BarePlant
from identlab.plant.profibus import Profibus
from identlab.plant.wired import D, OneUser, Reader
from profibus.station import SlaveSetup
from specs.mailbox import IMAGE_SIZE

_FLAGS = ("execute", "busy", "done", "error")


class DpStation(Reader[D]):
    """`device` is None on a real port."""

    def __init__(
        self, plant: BarePlant, name: str, bus: Profibus, setup: SlaveSetup, device: D | None
    ) -> None:
        super().__init__(name, bus.line if bus.simulated else None, device)
        self.bus = bus
        self.station = bus.master.add_station(setup)
        self.image = ProcessImage(plant.plc, name, bus.name, bus.master, self.station)
        self._plc = plant.plc
        self._outputs = OneUser(name, "writes the outputs", "upset its handshake")
        if device is not None:
            bus.slaves.add(device.slave)
        plant.rack.register(self)

    @cached_property
    def pins(self) -> MailboxPins:
        """For a raw mailbox block. The pins from the bus and the clock are kept up to date."""
        sizes = len(self.image.inputs), len(self.image.outputs)
        if sizes != (IMAGE_SIZE, IMAGE_SIZE):
            raise AttributeError(
                f"{self.name} has {sizes[0]} bytes in and {sizes[1]} out, and pins are for a "
                "mailbox of 16 each way: use its image"
            )
        self._outputs.claim("pins")
        image, pins = self.image, MailboxPins(outputs=self.image.outputs)
        shown: dict[str, bool] = {}

        def before_program() -> None:
            image.show_on(pins)

        def after_program() -> None:
            image.outputs[:] = pins.outputs  # the block may have put another object there
            flags = {name: bool(getattr(pins, name)) for name in _FLAGS}
            if flags != shown:
                shown.update(flags)
                self._plc.show_pins(f"{self.name}.pins", status=_status(pins), **flags)

        before_program()
        self._plc.around_program(before_program, after_program)
        return pins


def _status(pins: MailboxPins) -> str:
    states = (("ERROR", pins.error), ("OK", pins.done), ("BUSY", pins.busy))
    return next((name for name, holds in states if holds), "IDLE")
