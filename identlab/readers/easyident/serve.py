"""`identlab serve easyident`"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from identlab.kit.options import checking_usage, option_groups
from identlab.kit.serving import Server
from identlab.readers.easyident.card_list import load_cards
from identlab.readers.easyident.commands.session import Addresses
from identlab.readers.easyident.simulator.module import DEFAULT_ADDRESS, SimulatedEasyident
from stack.easyident.responder import SharedPort


@option_groups
def easyident(
    server: Server,
    addresses: Addresses = None,
    tag: Annotated[
        str | None, typer.Option(metavar="ID", help="Put this card in the first module's field.")
    ] = None,
    cards: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The card list that each module starts with."),
    ] = None,
) -> None:
    """One or more easyident FS-0018 door modules; by default one, with the address 1234.

    A typed line acts on the first module, unless it starts with an address: '5678 door open'.
    """
    stored = load_cards(cards) if cards else []
    with server.bench() as bench:
        modules = [
            SimulatedEasyident(bench, f"easyident-{address:04X}", address, stored)
            for address in addresses or [DEFAULT_ADDRESS]
        ]
        if tag is not None:
            with checking_usage():
                modules[0].present(tag)
        for turn, module in enumerate(modules):
            module.turn = turn
        server.use_quirks(*modules)
        port = SharedPort([module.machine for module in modules], server.seed)
        server.serve(bench, "easyident", port, partial(_act, modules))


def _act(modules: Sequence[SimulatedEasyident], line: str) -> None:
    first, *action = line.split()
    try:
        address = int(first.removesuffix(":"), 16)
    except ValueError:
        modules[0].act(line)
        return
    meant = [module for module in modules if module.address == address]
    if not meant:
        known = ", ".join(f"{module.address:04X}" for module in modules)
        raise ValueError(f"no module has the address {address:04X}; there are {known}")
    meant[0].act(" ".join(action))


SERVERS = {"easyident": easyident}
