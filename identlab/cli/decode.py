"""`identlab decode`"""

import json
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from identlab.cli.logs import DECODERS, DecoderOptions, LogOptions, ProtocolArgument
from identlab.decoding import listing
from identlab.decoding.capture import Form, read_capture
from identlab.decoding.decoder import Decoder
from identlab.decoding.exchanges import Exchanges
from identlab.decoding.items import Item, Sender
from identlab.decoding.log_file import LogFile
from identlab.decoding.logs.layout import MAX_BYTES
from identlab.decoding.profibus import ProfibusDecoder
from identlab.decoding.traces import TraceDecoder
from identlab.kit.options import Json, UsageError, option_groups
from identlab.kit.verbs import FAILED, new_app
from specs.text import counted, printable
from stack.errors import FileError
from stack.trace_file import FORMAT, TraceReader

app = new_app()

_LARGEST_PIPED_TRACE = 1_000_000_000  # it is copied to a temporary file


@app.command()
@option_groups
def decode(
    protocol: ProtocolArgument,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Binary, hex, a log or a trace; - is stdin.")
    ],
    decoding: DecoderOptions,
    log: LogOptions,
    form: Annotated[
        Form | None,
        typer.Option(
            "--as", case_sensitive=False, help="What the file is, where that is in doubt."
        ),
    ] = None,
    sender: Annotated[
        Sender | None,
        typer.Option(
            "--from", case_sensitive=False, help="The capture holds this direction alone."
        ),
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Show unchanged cycles too.")] = False,
    brief: Annotated[bool, typer.Option("--brief", help="One line each, without fields.")] = False,
    as_json: Json = False,
) -> None:
    """Explain captured bytes, field by field. Exits with 1 if any are damaged."""
    kind, make = DECODERS[protocol], decoding.maker(protocol)
    name = "stdin" if file == "-" else file
    with ExitStack() as resources:
        source = _open(file, resources, may_be_trace=form is None)
        if isinstance(source, TraceReader):
            if sender is not None or log != LogOptions():
                raise UsageError(
                    f"{name} is a trace, which has its senders and times: "
                    "leave --from, --host and --sample-rate out"
                )
            items, read_as = _trace_items(source, name, protocol, make), "a trace"
            head = {"form": "trace", "layout": read_as}
        else:
            capture = read_capture(source, name, form, kind.TEXT, log.sample_rate)
            log_file = LogFile(name, capture, protocol, make, log.host, sender)
            items, read_as = log_file.items(), log_file.describe()
            head = {"form": capture.form, "layout": capture.layout}
        totals = Counter(bytes=0, damaged=0)
        lines: dict[str, Exchanges] = defaultdict(Exchanges)
        if issubclass(kind, ProfibusDecoder) and sender is None:
            items = (each for item in items for each in lines[item.line].follow(item))
        items = _tally(items, totals)
        entries = items if everything else listing.fold(items)
        if as_json:
            _print_json(entries, protocol=protocol, **head)
            print("\n], " + json.dumps({**totals, "stations": _counts(lines)}).removeprefix("{"))
        else:
            for entry in entries:
                print("\n".join(listing.text_lines(entry, brief=brief)))
            damage = f"damage in {counted(totals['damaged'], 'place')}"
            verdict = damage if totals["damaged"] else "no damage"
            size = counted(totals["bytes"], "byte")
            print(printable(f"{name}, read as {read_as}: {size}, {verdict}"))
            for line, exchanges in lines.items():
                for text in exchanges.in_words(kind.EVENTS):
                    print(printable(f"{line} {text}".lstrip()))
    if totals["damaged"]:
        raise typer.Exit(FAILED)


def _open(file: str, resources: ExitStack, *, may_be_trace: bool) -> TraceReader | bytes:
    """A trace is read as it is needed, and a capture at once."""
    if file == "-" and sys.stdin is None:
        raise UsageError("there is no stdin to read: name a file")
    try:
        with nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb") as stream:
            raw = stream.read(200)
            if may_be_trace and FORMAT.encode() in raw.replace(b"\0", b""):
                if file != "-" and Path(file).is_file():
                    return TraceReader(file)
                copy = Path(resources.enter_context(TemporaryDirectory()), "stdin")
                with copy.open("wb") as target:
                    target.write(raw)
                    while piece := stream.read(1 << 20):
                        if target.tell() + len(piece) > _LARGEST_PIPED_TRACE:
                            limit = f"{_LARGEST_PIPED_TRACE:,} bytes"
                            raise FileError(f"a piped trace has more than {limit}: name its file")
                        target.write(piece)
                return TraceReader(copy)
            raw += stream.read(MAX_BYTES)
    except OSError as error:
        raise FileError(f"cannot read {file}: {error.strerror}; check the path") from error
    if len(raw) > MAX_BYTES:
        raise FileError(f"{file} has more than {MAX_BYTES:,} bytes: split it, and decode the parts")
    return raw


def _trace_items(
    reader: TraceReader, name: str, protocol: str, maker: Callable[[], Decoder]
) -> Iterator[Item]:
    decoder, is_empty = TraceDecoder({protocol: maker}), True
    for item in decoder.decode(reader):
        is_empty = False
        yield item
    if is_empty:
        others = " or ".join(sorted(set(decoder.protocols.values()) - {protocol}))
        remedy = f"decode it as {others}" if others else "check that it is the right file"
        raise FileError(f"{name} holds no {protocol} traffic: {remedy}")


def _tally(items: Iterable[Item], totals: Counter[str]) -> Iterator[Item]:
    for item in items:
        totals["bytes"] += item.size
        totals["damaged"] += bool(item.damage)
        yield item


def _print_json(entries: Iterable[Item | listing.Run], **head: str) -> None:
    """The start of one object, written item by item."""
    lead = json.dumps(head).removesuffix("}") + ', "items": [\n'
    for entry in entries:
        print(lead + json.dumps(listing.as_object(entry)), end="")
        lead = ",\n"


def _counts(lines: dict[str, Exchanges]) -> list[dict[str, object]]:
    return [
        {"line": line, **station} if line else station
        for line, exchanges in lines.items()
        for station in exchanges.as_objects()
    ]
