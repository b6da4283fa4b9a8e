"""A CIS3A-Mini in a plant file."""

from functools import partial
from typing import Annotated

from pydantic import Field

from identlab.kit.mistakes import Mistake, located
from identlab.kit.tables import (
    Adapter,
    Cue,
    Lasting,
    ReaderTable,
    Table,
    Tables,
)
from identlab.kit.values import (
    Duration,
    Hex,
    accepted_by,
    from_text,
    one_of,
)
from identlab.plant.bare import BarePlant
from identlab.readers.cis3a.simulator import Carrier, SimulatedCis3a
from identlab.readers.cis3a.wiring import Cis3a
from specs.cis3a import DEFAULT_BAUD, parse_id
from stack.cis3a.link import line_settings
from stack.p3964.parameters import P3964Parameters


class IdCarrier(Lasting):
    id: Annotated[str, from_text(lambda text: parse_id(text).hex())]

    def begin(self, device: SimulatedCis3a) -> Cue:
        return partial(device.present, self.id, for_ms=self.duration)


class DataCarrier(Lasting):
    data: Annotated[Hex, accepted_by(Carrier.make)] = b""

    def begin(self, device: SimulatedCis3a) -> Cue:
        # The same carrier comes each time, with what has been written to it.
        return partial(device.present, Carrier.make(self.data), for_ms=self.duration)


class Procedure(Table):
    """The parameters of 3964R."""

    priority: Annotated[str, one_of("priority", ("low", "high"))] | None = None
    bcc: bool | None = None
    zvz_ms: Duration | None = Field(None, alias="zvz")
    qvz_ms: Duration | None = Field(None, alias="qvz")
    block_wait_ms: Duration | None = Field(None, alias="block_wait")
    connection_attempts: int | None = None
    block_attempts: int | None = None
    nak_at_start: bool | None = None


class Cis3aTable(ReaderTable):
    SIMULATOR_KEYS = ("read_only",)

    baud: Annotated[int, accepted_by(line_settings)] = DEFAULT_BAUD
    parameters: Procedure = Field(default_factory=lambda: Procedure.model_validate({}))
    adapter: Adapter | None = None
    read_only: bool | None = None
    tags: Tables[IdCarrier] = []
    carriers: Tables[DataCarrier] = []

    def add_to(self, plant: BarePlant, port: str | None) -> Cis3a:
        if self.read_only is None and self.tags and self.carriers:
            raise Mistake(
                "a unit reads either tags or carriers, as its DIP switch 8 says: "
                "add read_only = true for the tags, or false for the carriers"
            )
        with located("parameters"):
            parameters = P3964Parameters(**self.parameters.given())
        with located("port"):
            return Cis3a(
                plant,
                name=self.name,
                port=port,
                baud=self.baud,
                parameters=parameters,
                read_only=bool(self.tags) if self.read_only is None else self.read_only,
            )


TABLES = {"cis3a": Cis3aTable}
