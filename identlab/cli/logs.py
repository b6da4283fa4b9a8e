"""How `decode`, `monitor`, `report` and `check trace` choose a decoder and open a capture."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from identlab import catalogue
from identlab.decoding.capture import read_capture
from identlab.decoding.decoder import Decoder
from identlab.decoding.directions import sound_share
from identlab.decoding.log_file import LogFile
from identlab.decoding.logs.layout import MAX_BYTES
from identlab.decoding.profibus import ProfibusDecoder
from identlab.kit.options import UsageError, choices, parser
from specs.text import listed
from stack.errors import FileError
from stack.text_files import read_bytes

DECODERS = catalogue.decoders()
Protocol: Any = choices("Protocol", DECODERS)

_SAMPLE_SIZE = 65_536
_MOSTLY = 0.6


def _parse_rate(text: str) -> int:
    found = re.fullmatch(r"(\d{1,12}(?:\.\d+)?) ?([km]?)(?:hz)?", text.strip().lower())
    rate = int(Decimal(found[1]) * {"": 1, "k": 10**3, "m": 10**6}[found[2]]) if found else 0
    if not rate:
        raise ValueError(f"a sample rate is written as 1MHz or 500kHz, not {text!r}")
    return rate


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    host: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Log: the direction that is the host's, such as RX."),
    ] = None
    sample_rate: Annotated[
        int | None,
        typer.Option(
            parser=parser(_parse_rate), metavar="RATE", help="sigrok: as in 1MHz. It gives times."
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class DecoderOptions:
    checksum: Annotated[
        bool | None,
        typer.Option(
            "--checksum/--no-checksum",
            help="Whether the reader's lines have one. For 3964r, --no-checksum is plain 3964.",
        ),
    ] = None
    mailbox: Annotated[
        list[int] | None,
        typer.Option(
            metavar="ADDRESS", min=0, max=126, help="Only this station has a mailbox. Repeatable."
        ),
    ] = None
    no_mailbox: Annotated[bool, typer.Option("--no-mailbox", help="No station has one.")] = False

    def maker(self, protocol: str) -> Callable[[], Decoder]:
        kind, options = DECODERS[protocol], dict[str, Any]()
        if issubclass(kind, ProfibusDecoder):
            options["mailboxes"] = self.mailbox or (() if self.no_mailbox else None)
        elif self.mailbox or self.no_mailbox:
            raise UsageError(f"only profibus has mailboxes: leave that option out for {protocol}")
        if kind.OPTIONAL_CHECKSUM:
            options["checksum"] = self.checksum
        elif self.checksum is False:
            raise UsageError(
                f"{protocol} frames always have their checksum: leave --no-checksum out"
            )
        return partial(kind, **options)


ProtocolArgument = Annotated[
    Protocol,
    typer.Argument(metavar="PROTOCOL", case_sensitive=False, help=f"{listed(DECODERS, 'or')}."),
]
ProtocolOption = Annotated[
    Protocol | None,
    typer.Option(
        metavar="NAME", case_sensitive=False, help=f"Log: {listed(DECODERS, 'or')}, if in doubt."
    ),
]


def protocol_of(path: Path) -> str | None:
    """The one that the start of the file is a log of."""
    start = read_bytes(path, max_bytes=2**63, first=_SAMPLE_SIZE)
    if len(start) == _SAMPLE_SIZE and (end := start.rfind(b"\n")) > 0:
        start = start[: end + 1 + start.startswith(b"\0", end + 1) * (end % 2 == 0)]
    shares = {}
    for name, kind in DECODERS.items():
        with suppress(FileError):
            shares[name] = sound_share(read_capture(start, "", None, kind.TEXT), kind())
    fitting = [name for name, share in shares.items() if share > _MOSTLY]
    return max(fitting, key=shares.__getitem__, default=None)


def open_log(path: Path, protocol: str, options: LogOptions) -> LogFile:
    kind = DECODERS[protocol]
    raw = read_bytes(path, max_bytes=MAX_BYTES)
    capture = read_capture(raw, str(path), None, kind.TEXT, options.sample_rate)
    return LogFile(str(path), capture, protocol, kind, options.host)
