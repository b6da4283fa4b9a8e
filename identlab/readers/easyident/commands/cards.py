"""`identlab easyident cards`"""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from fb_blocks import EasyidentDownloadCards, EasyidentUploadCards, EasyidentVerifyCards
from identlab.kit.options import SIMULATED, Json, UsageError, option_groups
from identlab.kit.session import Session
from identlab.kit.verbs import new_app
from identlab.readers.easyident.card_list import format_cards, load_cards, save_cards
from identlab.readers.easyident.commands.session import ModuleSession
from specs.em4100 import Card
from specs.status import Failure, Status

app = new_app("The cards that a module admits in offline operation.")

ListFile = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file, one card to a row.")]
Wipe = Annotated[bool, typer.Option("--wipe", help="Erase every unused slot too; this is slow.")]


def as_json(cards: Iterable[Card]) -> list[dict[str, Any]]:
    return [card._asdict() for card in cards]


def describe(card: Card) -> str:
    outputs = [name for name in ("relay", "red") if getattr(card, name)]
    return f"{card.number}  {' and '.join(outputs) or 'no output'}"


def warn_of_damage(slots: tuple[int, ...]) -> None:
    if slots:
        listed = ", ".join(map(str, slots))
        print(f"identlab: left out, as their parity is wrong: slots {listed}", file=sys.stderr)


@app.command()
def check(file: ListFile, json: Json = False) -> None:
    """Show how a file is understood. No module is needed."""
    cards = load_cards(file)
    Session(port=SIMULATED, as_json=json).show({"cards": as_json(cards)}, *map(describe, cards))


@app.command()
@option_groups
def download(file: ListFile, session: ModuleSession, wipe: Wipe = False) -> None:
    """Replace the module's cards with those in a file."""
    cards = load_cards(file)
    if not cards:
        raise UsageError(f"{file} lists no card; to remove all from the module, use 'cards clear'")
    _download(session, cards, wipe)


@app.command()
@option_groups
def clear(session: ModuleSession, wipe: Wipe = False) -> None:
    """Remove all cards from the module."""
    _download(session, [], wipe)


def _download(session: ModuleSession, cards: list[Card], wipe: bool) -> None:
    with session.open() as (plant, module):
        block = EasyidentDownloadCards(module.channel)
        try:
            session.run_with_progress(plant, block, "Downloading", cards=cards, wipe=wipe)
        except KeyboardInterrupt:
            print("identlab: the download is incomplete: run it again", file=sys.stderr)
            raise
    if block.error and block.progress:
        block.message += "; the download is incomplete, so run it again"
    session.check(block)
    text = f"cards in the module: {len(cards)}; slots written and read back: {block.written}"
    session.show({"count": len(cards), "written": block.written}, text)


@app.command()
@option_groups
def verify(file: ListFile, session: ModuleSession) -> None:
    """Compare the module's cards with those in a file."""
    cards = load_cards(file)
    with session.open() as (plant, module):
        block = EasyidentVerifyCards(module.channel)
        session.run_with_progress(plant, block, "Verifying", cards=cards)
    if block.status is Status.VERIFY_FAILED:
        result = {"status": block.status.name, "message": block.message}
        session.show(
            {**result, "missing": as_json(block.missing), "extra": as_json(block.extra)},
            *(f"missing  {describe(card)}" for card in block.missing),
            *(f"extra    {describe(card)}" for card in block.extra),
        )
        raise Failure(block.status, block.message)
    session.check(block)
    session.show({"count": len(cards)}, f"module and file agree; cards: {len(cards)}")


@app.command()
@option_groups
def upload(
    session: ModuleSession,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Where to save; by default stdout.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Fetch the module's cards, as CSV."""
    if file is not None:
        _check_target(file, force)
    with session.open() as (plant, module):
        block = session.run_with_progress(plant, EasyidentUploadCards(module.channel), "Uploading")
    session.check(block)
    lines = format_cards(block.cards)
    if file is not None:
        save_cards(file, block.cards)
        lines = [f"cards saved in {file}: {len(block.cards)}"]
    warn_of_damage(block.damaged_slots)
    session.show({"cards": as_json(block.cards), "damaged_slots": block.damaged_slots}, *lines)


def _check_target(file: Path, force: bool) -> None:
    """Before the upload, which may take a minute."""
    try:
        if not file.parent.is_dir() or (file.exists() and not file.is_file()):
            raise UsageError(f"cannot write {file}: name a file in a folder that exists")
        if file.exists() and file.stat().st_size and not force:
            raise UsageError(f"{file} exists: choose another name, or replace it with --force")
    except OSError as error:
        raise UsageError(f"cannot write {file}: {error.strerror}; try another path") from error
