"""`identlab vectors`: the shipped test vectors, and new ones for the user's own command."""

import io
import re
import sys
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from identlab.kit.options import UsageError, checking_usage, option_groups
from identlab.kit.verbs import new_app
from identlab.vectors.exchange import MAX_SIZE, Job, exchange
from identlab.vectors.export import as_csv, as_json
from identlab.vectors.files import SCHEMA_FILE, Vector, load, shipped_text
from identlab.vectors.spelling import unspell
from identlab.vectors.structured_text import as_structured_text
from profibus.mailbox_reader import Cut, Filler, ReaderBehaviour
from specs.text import parse_hex, printable
from specs.vectors import SUITES
from stack.errors import FileError
from stack.text_files import write_text

app = new_app("Export the test vectors, or make some for your own command.")


class Format(StrEnum):
    JSON = "json"
    CSV = "csv"
    ST = "st"


_SUFFIXES = {f".{each}": each for each in Format} | {".scl": Format.ST}


def _choice(choices: type[StrEnum], help_text: str, *names: str) -> Any:
    return typer.Option(*names, case_sensitive=False, metavar="|".join(choices), help=help_text)


@dataclass(frozen=True, kw_only=True)
class Writing:
    """The options that both commands have."""

    semicolons: Annotated[
        bool, typer.Option("--semicolons", help="Separate CSV with ; as a German Excel expects.")
    ] = False
    force: Annotated[
        bool, typer.Option("--force", help="Replace files that hold something else.")
    ] = False

    def text(self, form: Format, suite: str, vectors: list[Vector]) -> str:
        if form == Format.CSV:
            return as_csv(vectors, ";" if self.semicolons else ",")
        return (as_json if form == Format.JSON else as_structured_text)(suite, vectors)

    def save(self, files: dict[Path, str]) -> None:
        """Writes none if one is in the way: even an earlier export may have been edited."""
        try:
            for path, text in files.items():
                if path.is_dir():
                    raise FileError(f"cannot write {path}: it is a folder; choose another path")
                if path.is_file() and not self.force and not _holds(path, text.encode()):
                    raise FileError(
                        f"{path} exists and holds something else: "
                        "choose another path, or add --force to replace it"
                    )
            for path, text in files.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                write_text(path, text)
                print(printable(str(path)))
        except BrokenPipeError:
            raise
        except OSError as error:
            message = f"cannot write {path}: {error.strerror}; choose another path"
            raise FileError(message) from error


def _holds(path: Path, data: bytes) -> bool:
    return path.stat().st_size == len(data) and path.read_bytes() == data


@app.command()
@option_groups
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if it is missing.")],
    writing: Writing,
    forms: Annotated[
        list[Format] | None,
        _choice(Format, "Only this one. It may be repeated.", "--format"),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="Only this vector, or those below it: mailbox, fragmentation/wrap. Repeatable.",
        ),
    ] = None,
) -> None:
    """Write the vectors as JSON, CSV and Structured Text."""
    files = {
        folder / f"{suite}.{form}": writing.text(form, suite, vectors)
        for suite, vectors in _select(only or list(SUITES)).items()
        for form in forms or Format
    }
    if Format.JSON in (forms or Format):
        files[folder / SCHEMA_FILE] = shipped_text(SCHEMA_FILE)
    writing.save(files)


def _select(ids: list[str]) -> dict[str, list[Vector]]:
    suites = {suite: load(suite) for suite in SUITES}
    known = [vector["id"] for vectors in suites.values() for vector in vectors]
    chosen: set[str] = set()
    for wanted in ids:
        found = [each for each in known if f"{each}/".startswith(f"{wanted.lower().strip('/')}/")]
        if not found:
            raise UsageError(f"no vector is at or below {wanted!r}: try {', '.join(SUITES)}")
        chosen.update(found)
    return {
        suite: kept
        for suite, vectors in suites.items()
        if (kept := [vector for vector in vectors if vector["id"] in chosen])
    }


def _number(lowest: int, highest: int, help_text: str) -> Any:
    return typer.Option(min=lowest, max=highest, metavar="N", help=help_text)


@dataclass(frozen=True, kw_only=True)
class Behaviour:
    """The options that say how the job runs."""

    cut: Annotated[
        list[Cut] | None,
        _choice(Cut, "Where the reader cuts. It may be repeated. Default: a vector for each."),
    ] = None
    fragment_size: Annotated[int, _number(1, 13, "The reader's longest fragment.")] = 13
    delay: Annotated[int, _number(0, 1000, "Further bus cycles from R to E.")] = 0
    filler: Annotated[Filler, _choice(Filler, "The input bytes past L.")] = Filler.ZERO
    reserved_bits: Annotated[Filler, _choice(Filler, "The other status bits.")] = Filler.ZERO
    first_r: Annotated[int, _number(0, 255, "R before the job.")] = 0
    first_s: Annotated[int, _number(0, 255, "S before the job.")] = 0
    first_e: Annotated[int, _number(0, 255, "E before the job.")] = 0
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes all that is random.")] = 0

    def job(self, command: bytes, answer: bytes, cut: Cut) -> Job:
        reader = ReaderBehaviour(
            cut=cut,
            fragment_size=self.fragment_size,
            delay=self.delay,
            filler=self.filler,
            reserved_bits=self.reserved_bits,
            first_e=self.first_e,
        )
        return Job(command, answer, reader, self.first_r, self.first_s, self.seed)


@app.command()
@option_groups
def make(
    command: Annotated[
        str,
        typer.Option(
            metavar="TEXT",
            help=f"Up to {MAX_SIZE} bytes. Write CR as <CR> or \\r, and any byte as <1B>. "
            "A missing last CR is added.",
        ),
    ],
    answer: Annotated[str, typer.Option(metavar="TEXT", help="All its lines, written likewise.")],
    behaviour: Behaviour,
    writing: Writing,
    is_hex: Annotated[
        bool, typer.Option("--hex", help="Command and answer are hex, and nothing is added.")
    ] = False,
    name: Annotated[
        str, typer.Option(metavar="WORD", help="Starts the ids, and names the ST constants.")
    ] = "own",
    form: Annotated[
        Format | None,
        _choice(Format, "Default: by FILE's ending, or json.", "--format"),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: print it.")
    ] = None,
) -> None:
    """Make fragmentation vectors for your own command and answer."""
    suite = name.lower().replace("_", "-")
    if len(suite) > 32 or not re.fullmatch("[a-z0-9]+(-[a-z0-9]+)*", suite):
        raise UsageError("--name takes up to 32 letters, digits and single hyphens, as in read-tag")
    sent, received = _bytes("--command", command, is_hex), _bytes("--answer", answer, is_hex)
    catches = "Garbles this command, or this answer when the reader cuts it this way."
    with checking_usage():
        vectors = [
            exchange(f"{suite}/{cut}", behaviour.job(sent, received, cut), catches)
            for cut in dict.fromkeys(behaviour.cut or Cut)
        ]
    form = form or _SUFFIXES.get(output.suffix.lower() if output else "", Format.JSON)
    text = writing.text(form, suite, vectors)
    if output is not None:
        writing.save({output: text})
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="")  # or Windows would double the CRs
    print(text, end="")


def _bytes(option: str, text: str, is_hex: bool) -> bytes:
    try:
        if is_hex:
            return parse_hex(text)
        if not text:
            raise ValueError("it is empty: write <CR> for an empty line")
        if re.fullmatch(r"\s*((0x|16#|\$)?[0-9a-f]{2}[\s,]+)+(0x|16#|\$)?0d\s*", text.lower()):
            raise ValueError("this looks like hex: add --hex, or end it with <CR> if it is text")
        data = unspell(text)
    except ValueError as error:
        raise UsageError(f"{option}: {error}") from error
    if data.rstrip(b" \n").endswith(b"\r") and not data.endswith(b"\r"):
        raise UsageError(f"{option}: a blank or LF follows the last CR: remove it, or add a <CR>")
    return data if data.endswith(b"\r") else data + b"\r"
