"""`identlab monitor`"""

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Annotated, Any

import typer

from identlab.checks.recording import Finding
from identlab.cli.logs import DECODERS, DecoderOptions, ProtocolArgument
from identlab.decoding import listing
from identlab.decoding.items import Sender
from identlab.kit.options import (
    Duration,
    Json,
    TraceFile,
    UsageError,
    milliseconds,
    option_groups,
    plc_lag,
)
from identlab.kit.session import stop_signal
from identlab.kit.verbs import FAILED, new_app
from identlab.scope.monitor import Event, Monitor, Remark
from specs.text import counted, printable
from stack.serial_port import SerialPort
from stack.sniffer import Sniffer
from stack.trace_file import TraceWriter
from stack.units import MS, NEVER, SECOND

app = new_app()

_TICK_S = 0.05
_TOO_LATE = 2 * SECOND
_FASTEST = 187_500
_TEN_SECONDS: Any = "10s"  # a default goes through the parser too


@app.command()
@option_groups
def monitor(
    protocol: ProtocolArgument,
    ports: Annotated[
        list[str],
        typer.Option(
            "--port",
            metavar="PORT",
            help="As in COM3. For the two wires of RS-232 give it twice, first the host's.",
        ),
    ],
    decoding: DecoderOptions,
    baud: Annotated[
        int | None, typer.Option(min=50, max=12_000_000, help="By default the device's usual one.")
    ] = None,
    sender: Annotated[
        Sender | None,
        typer.Option("--from", case_sensitive=False, help="The port hears this direction alone."),
    ] = None,
    duration_ms: Duration = None,
    every_ms: Annotated[
        int,
        typer.Option(
            "--every", parser=milliseconds, metavar="TIME", help="Show the counts so often."
        ),
    ] = _TEN_SECONDS,
    lag_ms: Annotated[int | None, plc_lag("From the bus to the PLC and back.")] = None,
    shows_fields: Annotated[bool, typer.Option("--fields", help="Show each field too.")] = False,
    trace: TraceFile = None,
    as_json: Json = False,
) -> None:
    """Listen on a running line, and never send. Exits with 1 after damage or a broken Must."""
    if len(ports) > 2 or (sender and len(ports) > 1):
        raise UsageError(
            "give one --port, or two without --from: the host's wire, and the device's"
        )
    kind, make = DECODERS[protocol], decoding.maker(protocol)
    settings = replace(kind.SETTINGS, baud=baud or kind.SETTINGS.baud)
    senders = tuple(Sender) if len(ports) == 2 else (sender,) if sender else ()
    with ExitStack() as resources:
        endpoints = [
            resources.enter_context(closing(SerialPort(each, settings, only_listens=True)))
            for each in ports
        ]
        writer = resources.enter_context(closing(TraceWriter(trace))) if trace else None
        on_record = writer.write if writer else lambda record: None
        watch = Monitor(protocol, make, settings, senders, on_record, (lag_ms or 0) * MS)
        screen = _Screen(watch, kind.EVENTS, as_json=as_json, brief=not shows_fields)
        stop, sniffer = (
            resources.enter_context(stop_signal()),
            resources.enter_context(Sniffer(endpoints)),
        )
        screen.say({"kind": "start"}, f"listening on {' and '.join(ports)} at {settings}")
        if settings.baud > _FASTEST:
            text = f"above {_FASTEST} baud, a busy line may be too fast for this computer"
            screen.show(watch.remark(0, text))
        end, counts_at, is_late = duration_ms * MS if duration_ms else NEVER, every_ms * MS, False
        while not stop.is_set() and sniffer.now < end:
            now, arrival = sniffer.now, sniffer.take(_TICK_S)
            if arrival is None:
                screen.show(watch.wait_until(now))
            else:
                if arrival.gap:
                    screen.show(watch.break_off(arrival.time, arrival.gap))
                screen.show(watch.hear(arrival.data, arrival.time, arrival.port))
            behind = now - arrival.time if arrival else 0
            if behind > _TOO_LATE and not is_late:
                screen.show(
                    watch.remark(now - behind, "this computer cannot keep up: it is 2 s late")
                )
            is_late = behind > (_TOO_LATE // 4 if is_late else _TOO_LATE)
            if now >= counts_at:
                counts_at = now + every_ms * MS
                screen.show_counts(now - behind)
        if (arrival := sniffer.take(0)) and sniffer.now - arrival.time > _TOO_LATE // 4:
            screen.show(watch.remark(arrival.time, "the bytes after this time were not decoded"))
        screen.show(watch.finish())
        screen.show_counts(sniffer.now, is_last=True)
    if watch.damaged or watch.broken:
        raise typer.Exit(FAILED)


class _Screen:
    """With --json, one object on each line."""

    def __init__(
        self, watch: Monitor, events: Iterable[str], *, as_json: bool, brief: bool
    ) -> None:
        self._watch, self._events, self._as_json, self._brief = watch, events, as_json, brief
        self._counted_size = 0

    def say(self, fields: dict[str, object], *lines: str) -> None:
        print(json.dumps(fields) if self._as_json else "\n".join(map(printable, lines)), flush=True)

    def show(self, events: Iterator[Event]) -> None:
        for event in events:
            if isinstance(event, Remark):
                fields = {"kind": "remark", "t": event.time, "text": event.text}
                self.say(fields, f"{_at(event.time)}{event.text}")
            elif isinstance(event, Finding):
                rule, text = event.rule, f"{event.source}: {event.text}"
                fields = {"kind": "rule", "t": event.time, "id": rule.id, "grade": rule.grade}
                words = f"{rule.party} {rule.grade} [{rule.id}], {text}. {rule.text}"
                self.say({**fields, "text": text}, f"{_at(event.time)}BROKEN  {words}")
            elif self._as_json:
                self.say(listing.as_object(event))
            else:
                self.say({}, *listing.text_lines(event, brief=self._brief))

    def show_counts(self, time: int, *, is_last: bool = False) -> None:
        watch = self._watch
        if watch.size == self._counted_size and not is_last:
            return
        self._counted_size = watch.size
        self.show(watch.flush())
        fields = {"kind": "counts", "t": time, "bytes": watch.size, "damaged": watch.damaged}
        damage = f"damage in {counted(watch.damaged, 'place')}" if watch.damaged else "no damage"
        total = f"{counted(watch.size, 'byte')}, {damage}, {counted(watch.broken, 'broken Must')}"
        lines = (total, *watch.exchanges.in_words(self._events))
        self.say(
            {**fields, "broken": watch.broken, "stations": list(watch.exchanges.as_objects())},
            *(f"{_at(time)}{line}" for line in lines),
        )


def _at(time: int) -> str:
    return f"{time / SECOND:11.6f} s  "
