"""What `identlab serve` does for every device: listen, obey stdin, and end on a signal."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import typer

from identlab.kit.options import TraceFile, UsageError, checking_usage
from identlab.kit.session import stop_signal
from identlab.plant.bench import Bench
from identlab.plant.device import Device
from identlab.plant.quirks import is_random
from specs.text import printable
from stack.listeners import PtyListener, TcpListener
from stack.machine import LineSettings, Machine
from stack.port import Endpoint
from stack.serial_port import SerialPort
from stack.units import MS

_LONGEST_ACTION = 1024
_STOP_CHECK = 50 * MS


@dataclass(frozen=True, kw_only=True)
class Server:
    """The options that say where a device is offered."""

    pty: Annotated[bool, typer.Option("--pty", help="On a new pty (not on Windows).")] = False
    tcp: Annotated[
        int | None,
        typer.Option(metavar="PORT", min=0, max=65535, help="On a TCP port; 0 picks a free one."),
    ] = None
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help="On a serial port, such as COM3.")
    ] = None
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1"
    seed: Annotated[int, typer.Option(help="Fixes the device's random choices.")] = 0
    quirks: Annotated[
        list[str] | None,
        typer.Option(
            "--quirk",
            metavar="NAME=VALUE",
            help="Behave otherwise where the manual is silent; 'random' has --seed choose all.",
        ),
    ] = None
    trace: TraceFile = None

    @property
    def places(self) -> int:
        """How many places to listen on were given."""
        return self.pty + (self.tcp is not None) + (self.port is not None)

    def bench(self) -> Bench:
        return Bench(seed=self.seed, trace_file=self.trace)

    def use_quirks(self, *devices: Device) -> None:
        """Give `devices` those of the command line. One by name wins over 'random'."""
        for text in sorted(self.quirks or (), key=lambda text: "=" in text):
            name, is_named, value = text.partition("=")
            if not (is_named or is_random(text)):
                raise UsageError(f"--quirk is NAME=VALUE or random, not {ascii(text)[:40]}")
            for device in devices:
                with checking_usage():
                    device.use_quirks({name.strip().replace("-", "_"): value} if is_named else text)

    def serve(
        self, bench: Bench, protocol: str, machine: Machine, act: Callable[[str], None]
    ) -> None:
        """Offer `machine` until a signal comes. Each line on stdin goes to `act`."""
        endpoint = self._listen(machine.settings)
        bench.connect(protocol, protocol, "device", machine, endpoint)
        run_until_stopped(bench, f"listening on {endpoint.name}", act)

    def _listen(self, settings: LineSettings) -> Endpoint:
        if self.places != 1:
            raise UsageError("say where to listen, with one of --pty, --tcp PORT and --port PORT")
        if self.port is not None:
            return SerialPort(self.port, settings)
        return PtyListener() if self.tcp is None else TcpListener(self.host, self.tcp)


def run_until_stopped(bench: Bench, first_line: str, act: Callable[[str], None]) -> None:
    clock = bench.clock
    clock.keep_real_time()
    with stop_signal() as stop:
        print(first_line, flush=True)
        if sys.platform != "win32":
            # As a background job, reading the terminal would otherwise suspend the process.
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        threading.Thread(
            target=_read_stdin,
            args=(lambda line: clock.post(partial(_obey, act, line)),),
            daemon=True,
        ).start()
        while not stop.is_set():
            clock.run_until(clock.wall_time() + _STOP_CHECK)


def _read_stdin(on_line: Callable[[str], None]) -> None:
    # Unbuffered, because a thread that waits in sys.stdin holds a lock that exit needs.
    pending = b""
    with suppress(OSError):
        while chunk := os.read(0, _LONGEST_ACTION):
            *lines, pending = (pending[:_LONGEST_ACTION] + chunk).split(b"\n")
            for line in lines:
                on_line(line.decode("utf-8-sig", "replace"))
    on_line(pending.decode("utf-8-sig", "replace"))


def _obey(act: Callable[[str], None], line: str) -> None:
    if not line.strip():
        return
    try:
        act(line)
    except ValueError as error:
        print(f"identlab: {printable(str(error))}", file=sys.stderr, flush=True)
