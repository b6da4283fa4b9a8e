"""What every verb that talks to a reader does: open a plant, run jobs, print results."""

import json
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from fb_blocks.behaviour import B, Block
from identlab.kit.options import FIVE_SECONDS, SIMULATED, Json, Port, Timeout, TraceFile
from identlab.plant.bare import BarePlant
from specs.status import Failure
from specs.text import printable

_SCAN_MS = 2


@dataclass(frozen=True, kw_only=True)
class Session:
    """The options of such a verb. A subclass adds those of its reader."""

    port: Port
    timeout_ms: Timeout = FIVE_SECONDS
    as_json: Json = False
    trace: TraceFile = None

    @property
    def real_port(self) -> str | None:
        return None if self.port == SIMULATED else self.port

    def plant(self, *, realtime: bool = False) -> BarePlant:
        return BarePlant(_SCAN_MS, realtime=realtime, trace=self.trace)

    def run(self, plant: BarePlant, block: B, **inputs: Any) -> B:
        """Run one job, and `check` it."""
        self.check(plant.run_job(block, **{"timeout_ms": self.timeout_ms, **inputs}))
        return block

    def check(self, block: Block) -> None:
        """If `block` shows an error, raise the Failure that ends the command."""
        if block.error:
            with self.reporting_failure():
                raise Failure(block.status, block.message)

    @contextmanager
    def reporting_failure(self) -> Iterator[None]:
        """With --json, a Failure is a result too."""
        try:
            yield
        except Failure as failure:
            if self.as_json:
                print(json.dumps({"status": failure.status.name, "message": failure.message}))
            raise

    def show(self, result: Mapping[str, Any], *lines: str) -> None:
        """Print `result` as JSON, or else `lines` for people."""
        if self.as_json:
            print(json.dumps({"status": "OK", **result}), flush=True)
            return
        for line in lines:
            print(printable(line), flush=True)


@contextmanager
def stop_signal() -> Iterator[threading.Event]:
    """Turn Ctrl-C and its kin into an event, so that the work can be ended in good order."""
    stop = threading.Event()
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
