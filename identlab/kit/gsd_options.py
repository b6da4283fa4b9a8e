"""The options that configure a slave from its GSD."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated

import typer

from identlab.kit.options import UsageError, checking_usage
from identlab.plant.gsd_file import load_gsd
from profibus.gsd import ConfiguredSlave, Gsd, configure
from profibus.gsd.choosing import fold
from profibus.station import SlaveSetup

Modules = Annotated[
    list[str] | None,
    typer.Option(
        "--module", metavar="NAME", help="A module, by name or number. Repeat it, slot by slot."
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter to a number or to one of its texts. 2:NAME is the second module's.",
    ),
]


@dataclass(frozen=True, kw_only=True)
class GsdChoice:
    """The options that configure a slave."""

    gsd_file: Annotated[
        Path | None, typer.Option("--gsd", metavar="FILE", help="The slave's GSD file.")
    ] = None
    modules: Modules = None
    assignments: Assignments = None

    @cached_property
    def configured(self) -> ConfiguredSlave | None:
        """None without --gsd."""
        if self.gsd_file is not None:
            return configure_as_typed(load_gsd(self.gsd_file), self.modules, self.assignments)
        if self.modules or self.assignments:
            raise UsageError("--module and --set need the slave's GSD: add --gsd FILE")
        return None

    def setup(self, address: int, baud: int | None = None) -> SlaveSetup:
        """Without --gsd, one that has the master learn ident and modules from the slave."""
        with checking_usage():
            if self.configured is None:
                return SlaveSetup(address)
            return self.configured.setup(address, baud=baud)


def configure_as_typed(
    gsd: Gsd, modules: list[str] | None, texts: list[str] | None
) -> ConfiguredSlave:
    plain = configure(gsd, modules or ())
    names = {fold(name) for each in plain.settings for name in (each.name, each.key)}
    parameters: dict[str, str] = {}
    for text in texts or ():
        # Vendors have = in both names and texts, so split where a name ends.
        cuts = [index for index, char in enumerate(text) if char == "="]
        if not cuts:
            raise UsageError(f"--set {text!r} has no value: write NAME=VALUE")
        cut = next((index for index in reversed(cuts) if fold(text[:index]) in names), cuts[0])
        if text[:cut] in parameters:
            raise UsageError(f"{text[:cut]!r} is set twice: leave one out")
        parameters[text[:cut]] = text[cut + 1 :]
    return configure(gsd, modules or (), parameters)
