"""`serve k1-pfb --modbus` in a process of its own, against a pymodbus client and literal frames."""

import json
import signal
import socket
import struct
import sys
import time
from contextlib import contextmanager

import pytest
from pymodbus.client import ModbusTcpClient

from identlab.checks.mailbox_rules import MailboxMonitor, Sample
from tests.support import TAG, hx, serve


class Plc:
    def __init__(self, server, client):
        self.server, self.client = server, client

    def write(self, text, register=0):
        data = hx(text)
        values = struct.unpack(f">{len(data) // 2}H", data)
        assert not self.client.write_registers(register, list(values)).isError()

    def inputs(self):
        return struct.pack(">8H", *self.client.read_input_registers(0, count=8).registers)

    def online(self):
        return self.client.read_discrete_inputs(0).bits[0]

    def until(self, read, condition):
        give_up = time.monotonic() + 20
        while not condition(value := read()):
            assert time.monotonic() < give_up
            time.sleep(0.002)
        return value

    def fetch(self, r, s):
        e = self.until(self.inputs, lambda inputs: inputs[0] & 8)[1]
        assert self.client.write_register(0, r << 8 | s).registers == [r << 8 | s]
        return self.until(self.inputs, lambda inputs: inputs[1] != e)


def address_of(server):
    host, port = server.port.removeprefix("modbus://").split(":")
    assert host == "127.0.0.1"
    return host, int(port)


@contextmanager
def bridge(*options):
    with serve("k1-pfb", "--modbus", "0", *options) as server:
        host, port = address_of(server)
        with ModbusTcpClient(host, port=port, timeout=20) as client:
            yield Plc(server, client)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_the_manuals_example_then_a_signal_and_the_trace(tmp_path):
    trace = tmp_path / "run.jsonl"
    with bridge("--trace", str(trace)) as plc:
        assert (plc.online(), plc.inputs()) == (True, bytes(16))
        plc.write("04 56 45 52 0D 00", register=1)
        plc.write("00 01")
        assert plc.until(plc.inputs, any) == hx("08") + bytes(15)
        answer = [plc.fetch(r, 1) for r in (1, 2, 3, 4)]
        process = plc.server.process
        process.send_signal(signal.SIGTERM)  # with the client still connected
        assert (process.wait(10), process.stdout.read(), process.stderr.read()) == (0, "", "")
    assert answer == [
        hx("08 01 0D 41 45 47 20 49 44 20 2D 20 50 46 42 20"),
        hx("08 02 06 56 31 2E 32 36 0D 00 00 00 00 00 00 00"),
        hx("08 03 0D 41 45 47 20 49 44 20 2D 20 41 39 20 2F"),
        hx("00 04 0A 50 46 42 20 56 31 2E 32 38 0D 00 00 00"),
    ]
    records = [json.loads(line) for line in trace.read_text().splitlines()[1:]]
    images = [
        Sample(each["t"], hx(each["outputs"]), hx(each["inputs"]), each["online"])
        for each in records
        if each["kind"] == "image"
    ]
    assert images[-1][1:] == (hx("04 01 04 56 45 52 0D") + bytes(9), answer[-1], True)
    assert list(MailboxMonitor().check(images)) == []
    assert any("00 01 04 56 45 52 0D" in each.get("data", "") for each in records)


def test_broken_rules_are_printed_as_they_happen():
    with bridge() as plc:
        plc.server.type("old data")
        plc.until(plc.inputs, any)
        plc.write("00 01 03 47 54 0D")
        assert "PLC must [send-with-flag]: S went from 0 to 1" in next(plc.server.process.stdout)
        plc.server.type("power off")
        plc.until(plc.online, lambda online: not online)
        assert plc.inputs() == bytes(16)
        plc.server.type("power on")
        assert "PLC should [l-after-failure]" in next(plc.server.process.stdout)


def test_options_function_23_and_a_burst_of_writes():
    with bridge("--tag", TAG, "--first-e", "255", "--fragment-size", "4") as plc:
        for s in range(1, 61):  # far more than the queue holds; the reader ignores a line feed
            plc.write(f"00 {s:02X} 01 {b'G'[0] if s == 30 else 10:02X}")
        reply = plc.client.readwrite_registers(
            read_address=1, read_count=2, write_address=0, values=[61, 0x0254, 0x0D00]
        )
        assert reply.registers == [0x0254, 0x0D00]
        assert plc.fetch(1, 61) == hx("08 00 04 30 30 31 46") + bytes(9)


EXCHANGES = [  # unit and PDU, there and back
    ("01 06 0007 ABCD", "01 06 0007 ABCD"),
    ("02 04 0000 0008", "02 84 0B"),
    ("07 06 0007 0001", "07 86 0B"),
    ("00 03 0007 0001", "00 03 02 ABCD"),
    ("FF 03 0007 0001", "FF 03 02 ABCD"),  # libmodbus's default
    ("01 04 0001 0008", "01 84 02"),
    ("01 03 0008 0001", "01 83 02"),
    ("01 02 0001 0001", "01 82 02"),
    ("01 10 0007 0002 04 1111 2222", "01 90 02"),
    ("01 17 0008 0001 0007 0001 02 3333", "01 97 02"),
    ("01 10 0006 0002 04 4444", "01 90 03"),
    ("01 03 0000 0000", "01 83 03"),
    ("01 06 00", "01 86 03"),
    ("01 01 0000 0001", "01 81 01"),
    ("01 02 0000 0001", "01 02 01 01"),
    ("01 03 0006 0002", "01 03 04 0000 ABCD"),  # nothing that was refused has been written
]


def test_literal_requests_sent_all_at_once():
    def frames(side):
        bodies = [hx(exchange[side]) for exchange in EXCHANGES]
        return b"".join(struct.pack(">3H", n, 0, len(body)) + body for n, body in enumerate(bodies))

    with bridge() as plc, socket.create_connection(address_of(plc.server), 20) as second:
        second.sendall(frames(0) + b"VER\rGT\r")  # what is not Modbus ends the connection
        with second.makefile("rb") as replies:
            assert replies.read() == frames(1)
        assert plc.online()
        plc.server.type("tag off")  # shows that nothing has come on stderr
