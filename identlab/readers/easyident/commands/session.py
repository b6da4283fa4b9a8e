"""The options of `identlab easyident`, and how its verbs run their jobs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from fb_blocks.behaviour import B
from identlab.kit.options import checking_usage, hex_number, milliseconds, parser
from identlab.kit.progress import progress
from identlab.kit.session import Session, stop_signal
from identlab.plant.bare import BarePlant
from identlab.readers.easyident.simulator.module import DEFAULT_ADDRESS
from identlab.readers.easyident.wiring import Easyident, EasyidentBus
from specs.easyident_tables import REPEAT_AFTER_MS, module_address

EXAMPLE_CARD = "010055EEAD"

hex_address = parser(lambda text: module_address(hex_number(text)))
_DEFAULT: Any = f"{DEFAULT_ADDRESS:04X}"  # a default goes through the parser too
_ANSWER_TIME: Any = f"{REPEAT_AFTER_MS}ms"
Addresses = Annotated[
    list[int] | None,
    typer.Option(
        "--address", parser=hex_address, metavar="HEX", help="A module's address; once for each."
    ),
]


@dataclass(frozen=True, kw_only=True)
class LineSession(Session):
    answer_time_ms: Annotated[
        int,
        typer.Option(
            "--answer-time",
            parser=milliseconds,
            metavar="TIME",
            help="How long to wait before a request is repeated. Raise it for a slow link.",
        ),
    ] = _ANSWER_TIME

    @contextmanager
    def open_line(
        self, addresses: Sequence[int] | None = None, *, realtime: bool = False
    ) -> Iterator[tuple[BarePlant, EasyidentBus, list[Easyident]]]:
        with self.plant(realtime=realtime) as plant:
            with checking_usage():
                bus = EasyidentBus(plant, port=self.real_port, answer_time_ms=self.answer_time_ms)
            bus.channel.turn_timeout_ms = self.timeout_ms
            wanted = dict.fromkeys(addresses or [DEFAULT_ADDRESS])
            modules = [Easyident(plant, address, bus=bus) for address in wanted]
            if bus.simulated:
                modules[0].device.present(EXAMPLE_CARD)
            yield plant, bus, modules

    def run_long(
        self,
        plant: BarePlant,
        block: B,
        each_scan: Callable[[], None] = lambda: None,
        **inputs: Any,
    ) -> B:
        """Run a job that Ctrl-C aborts in good order. The result is not checked."""
        with stop_signal() as stop:
            block(execute=True, **inputs)
            while block.busy:
                plant.scan()
                block(execute=True, abort=stop.is_set(), **inputs)
                each_scan()
        if block.aborted:
            raise KeyboardInterrupt
        return block

    def run_with_progress(self, plant: BarePlant, block: B, title: str, **inputs: Any) -> B:
        """For a block that goes through many slots: --timeout is the limit for each of them."""
        counted: Any = block
        with progress(title) as report:
            return self.run_long(
                plant,
                block,
                lambda: report(counted.progress, counted.total),
                timeout_ms=0,
                **inputs,
            )


@dataclass(frozen=True, kw_only=True)
class ModuleSession(LineSession):
    address: Annotated[
        int,
        typer.Option(parser=hex_address, metavar="HEX", help="The address on the module's label."),
    ] = _DEFAULT

    @contextmanager
    def open(self) -> Iterator[tuple[BarePlant, Easyident]]:
        with self.open_line([self.address]) as (plant, _, (module,)):
            yield plant, module
