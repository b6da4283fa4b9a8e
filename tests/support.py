"""Helpers that tests of several packages use."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from stack.listeners import PtyListener, TcpListener
from stack.machine import LineSettings, Machine
from stack.trace import Kind
from stack.units import NEVER

ROOT = Path(__file__).parent.parent
TEMPLATE_FILE = ROOT / "identlab/readers/k1/demo/project/my_block.py"
TAG = "001F37BD92"
OTHER_TAG = "0000125ED1"
PFB_VERSION = ("AEG ID - PFB V1.26", "AEG ID - A9 /PFB V1.28")

hx = bytes.fromhex


class Probe(Machine):
    """Sends what it is told to, and remembers what arrives and when."""

    def __init__(self, settings=None):
        super().__init__(settings or LineSettings(10_000))  # 1 ms a byte
        self.arrivals = []
        self._outgoing = b""

    @property
    def received(self):
        return b"".join(data for _, data in self.arrivals)

    def send(self, data):
        self._outgoing += data
        self.wake()

    def receive(self, data, now):
        self.arrivals.append((now, data))

    def poll(self, now):
        data, self._outgoing, self.deadline = self._outgoing, b"", NEVER
        return data


def scan_for(plant, duration_ms, program=lambda: None):
    end = plant.now_ms + duration_ms
    while plant.now_ms < end:
        program()
        plant.scan()


def scan_until(plant, condition, program=lambda: None, within_ms=10_000):
    end = plant.now_ms + within_ms
    program()
    while not condition():
        assert plant.now_ms < end, f"the condition did not hold within {within_ms} ms"
        plant.scan()
        program()


def sent_by(trace, sender):
    records = trace.of_kind(Kind.BYTES)
    return [record.fields["data"] for record in records if record.fields["sender"] == sender]


class Served:
    """A running `identlab serve`."""

    def __init__(self, process):
        self.process = process
        first_line = process.stdout.readline()
        assert first_line.startswith("listening on "), first_line + process.stderr.read()
        self.port = first_line.removeprefix("listening on ").strip()

    def type(self, line):
        """Type an action, and return once it has been done."""
        # Actions run in order, and a wrong one is answered.
        self.process.stdin.write(f"{line}\nsync\n")
        self.process.stdin.flush()
        assert "'sync' is no action" in self.process.stderr.readline()


@contextmanager
def serve(*arguments):
    pipe = subprocess.PIPE
    command = [sys.executable, "-m", "identlab", "serve", *arguments]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield Served(process)
        finally:
            process.kill()


needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")
TRANSPORTS = ["virtual", pytest.param("pty", marks=needs_pty), "socket"]


def offer(plant, transport, protocol, make_device):
    """Put a simulated device behind a real pty or TCP port, and return (device, port).

    It runs on the plant's own clock, so a test can handle it as it does on a virtual line.
    `make_device` gets the bench, and returns the device and its machine.
    """
    device, machine = make_device(plant._bench)
    endpoint = PtyListener() if transport == "pty" else TcpListener("127.0.0.1", 0)
    plant._bench.connect("far end", protocol, "device", machine, endpoint)
    return device, endpoint.name
