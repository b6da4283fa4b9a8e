"""`identlab serve pebble`"""

from typing import Annotated

import typer

from identlab.kit import Server, checking_usage, option_groups
from pebble_reader.simulator import SimulatedPebble


@option_groups
def pebble(
    server: Server,
    tag: Annotated[str | None, typer.Option(metavar="ID", help="Put it in the field.")] = None,
) -> None:
    """The invented Pebble reader."""
    with server.bench() as bench:
        device = SimulatedPebble(bench, "pebble")
        if tag is not None:
            with checking_usage():
                device.present(tag)
        server.use_quirks(device)
        server.serve(bench, "pebble", device.machine, device.act)


SERVERS = {"pebble": pebble}
