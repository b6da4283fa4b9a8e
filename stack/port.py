"""Runs a machine on something real: a serial port, a pty, a socket."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Protocol

from specs.status import Failure, Status
from stack.clock import Clock
from stack.driver import Driver
from stack.errors import PortError
from stack.machine import LineSettings, Machine
from stack.trace import Kind, Trace

READ_TIMEOUT_S = 0.05
_REOPEN_INTERVAL_S = 0.25

Sieve = Callable[[str, bytes], list[tuple[str, bytes]]]
"""Takes a sender and its bytes, and says what is worth tracing."""


class Endpoint(Protocol):
    """Where real bytes come from and go to. It starts open, and fails with OSError."""

    name: str

    def read(self) -> bytes:
        """What has arrived, after waiting for it no longer than READ_TIMEOUT_S."""

    def write(self, data: bytes) -> None: ...

    def configure(self, settings: LineSettings) -> None: ...

    def reopen(self) -> None:
        """Recover from a failure. Raises PortError if that is not possible yet."""

    def close(self) -> None: ...


class PortDriver(Driver):
    """Connects a machine to an endpoint, and reconnects it after a failure.

    Windows cannot wait for several ports at once, so each gets a thread that does nothing but
    read. The machine itself only ever runs on the clock's thread.
    """

    def __init__(
        self,
        clock: Clock,
        trace: Trace,
        line: str,
        name: str,
        machine: Machine,
        endpoint: Endpoint,
        sieve: Sieve | None = None,
    ) -> None:
        clock.keep_real_time()
        super().__init__(clock, name, machine)
        self._trace = trace
        self._line = line
        self._sieve = sieve
        self._endpoint = endpoint
        self._settings = machine.settings
        self._arrived: deque[bytes] = deque()
        self._broken = threading.Event()
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._read, name=endpoint.name, daemon=True)
        self._reader.start()

    def close(self) -> None:
        self._closing.set()
        self._reader.join()
        self._endpoint.close()

    def _read(self) -> None:
        while not self._closing.is_set():
            if self._broken.is_set():
                self._reopen()
                continue
            try:
                data = self._endpoint.read()
            except OSError as error:
                self._break(error)
                continue
            if data:
                self._arrived.append(data)
                self.clock.post(self._hand_over)

    def _break(self, error: OSError) -> None:
        self._broken.set()
        message = f"the port {self._endpoint.name} failed ({error}): check its cable or adapter"
        self.clock.post(partial(self._tell, Failure(Status.PORT_FAILED, message)))

    def _reopen(self) -> None:
        if self._closing.wait(_REOPEN_INTERVAL_S):
            return
        try:
            self._endpoint.reopen()
        except PortError:
            return
        self._broken.clear()
        self.clock.post(partial(self._tell, None))

    def _tell(self, failure: Failure | None) -> None:
        text = failure.message if failure else "the port is open again"
        self._trace.add(self.clock.now, Kind.NOTE, self._line, text=text)
        if failure:
            self.machine.line_lost(failure)
        else:
            self.machine.line_restored()
        self.set_alarm()

    def _record(self, sender: str, data: bytes) -> None:
        for who, what in self._sieve(sender, data) if self._sieve else [(sender, data)]:
            self._trace.add(self.clock.now, Kind.BYTES, self._line, sender=who, data=what)

    def _hand_over(self) -> None:
        data = b"".join(self._arrived.popleft() for _ in range(len(self._arrived)))
        if data and self.machine.plugged:
            self._record("port", data)
            self.machine.receive(data, self.clock.wall_time())
            self.set_alarm()

    def _poll(self) -> None:
        # An answer that is already here must not lose the race against its own time-out.
        self._hand_over()
        data = self.machine.poll(self.clock.wall_time())
        if self._broken.is_set():
            return
        try:
            if self.machine.settings != self._settings:
                self._endpoint.configure(self.machine.settings)
                self._settings = self.machine.settings
            if data and self.machine.plugged:
                self._record(self.name, data)
                self._endpoint.write(data)
        except OSError as error:
            self._break(error)
