"""`identlab cis3a`, and `identlab serve cis3a` in a process of its own."""

import json
import signal

import pytest
import serial

from fb_blocks import Status
from fb_blocks.cis3a import Cis3aRead, Cis3aWrite
from identlab import Plant
from identlab.readers.cis3a import commands as cis3a
from stack.cis3a.link import Cis3aLink
from tests.support import hx, needs_pty, serve


@pytest.mark.parametrize(
    ("verb", "out"),
    [
        ("read 0x10 3", "10 11 12"),
        ("read 010 1 --json --baud 28800", '{"status": "OK", "start": 10, "data": "0A"}'),
        ("id --priority high", "0A1B2C3D4E"),
        ("write 4 01 02 0304 --verify", "wrote 4 bytes from address 4, verified"),
        ("write 5 FF --read-modify-write", "wrote 1 bytes from address 5"),
    ],
)
def test_verbs(cli, verb, out):
    result = cli(f"cis3a {verb} --port sim")
    assert (result.code, result.out) == (0, out + "\n")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("cis3a write 5 01020304 --port sim", "read-modify-write"),
        ("cis3a write 0 0102030 --port sim", "not hex"),
        ("cis3a read 100 17 --port sim", "1 to 16"),
        ("cis3a read 1F 1 --port sim", "no number"),
        ("cis3a id --baud 19200 --port sim", "9600 or 28800"),
        ("serve cis3a --tcp 0 --tag 01 --carrier 01", "not both"),
        ("serve cis3a --tcp 0 --tag 01", "10 hex digits"),
        ("serve cis3a --tcp 0 --carrier 0x", "not hex"),
    ],
)
def test_wrong_usage(cli, command, cause):
    result = cli(command)
    assert (result.code, cause in result.err) == (2, True)


def test_a_failed_write_says_how_far_it_came(cli):
    result = cli(f"cis3a write 0 {'AB' * 116} --port sim --timeout 500ms --json")
    assert result.code == 1
    assert "32 bytes were written, and the next 32 may have been" in result.err
    assert json.loads(result.out).items() >= {"written": 32, "in_doubt": 32}.items()


def test_so_does_ctrl_c(cli, monkeypatch):
    class Interrupted(Cis3aWrite):
        def __call__(self, **pins):
            super().__call__(**pins)
            if self.written:
                signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(cis3a, "Cis3aWrite", Interrupted)
    result = cli(f"cis3a write 0 {'AB' * 116} --port sim")
    assert (result.code, "interrupted; 32 bytes were written" in result.err) == (1, True)


def test_demo(cli):
    out = cli("demo").out
    assert "07 54 4C 01 00 10 10 04 10 03 09" in out
    assert "Error TAG_LEFT: 32 written" in out


@needs_pty
def test_plain_pyserial_opens_the_pty_again_and_again():
    dialogue = [
        ("02", "10"),
        ("07 54 4C 01 00 00 05 10 03 08", "10 02"),
        ("10", "0C 52 4C 01 00 00 05 10 10 02 03 15 00 10 03 11"),
        ("10", ""),
    ]
    with serve("cis3a", "--pty", "--tag", "1002031500") as server:
        for _ in range(4):
            with serial.Serial(server.port, 9600, parity="E", timeout=10) as port:
                for ours, theirs in dialogue:
                    port.write(hx(ours))
                    assert port.read(len(hx(theirs))) == hx(theirs)


@needs_pty
def test_the_first_carrier_typed_sets_the_switch(cli):
    with serve("cis3a", "--pty", "--nak-at-start") as server:
        assert "NO_TAG" in cli(f"cis3a id --port {server.port}").err
        server.type("tag 0102030405")
        assert cli(f"cis3a id --port {server.port}").out == "0102030405\n"
        server.type("carrier 01")
        result = cli(f"cis3a read 0 4 --port {server.port} --json")
        assert (result.code, json.loads(result.out)["status_number"]) == (1, 0x18)


def test_a_server_that_dies_and_comes_back():
    with Plant() as plant:
        with serve("cis3a", "--tcp", "0", "--carrier", "01 02") as server:
            read = Cis3aRead(plant.add_cis3a(port=server.port).channel)
            assert plant.run_job(read, count=3).data == hx("01 02 00")
        assert plant.run_job(read, count=3, timeout_ms=500).status is Status.PORT_FAILED
        with serve("cis3a", "--tcp", server.port.rpartition(":")[2], "--carrier", "03"):
            assert plant.run_job(read, count=3).data == hx("03 00 00")


def test_the_times_of_3964r_can_be_widened(cli, monkeypatch):
    given, make = [], Cis3aLink.__init__
    monkeypatch.setattr(
        Cis3aLink, "__init__", lambda *each: (given.append(each[2]), make(*each))[1]
    )
    assert cli("cis3a id --port sim --zvz 500ms --qvz 4s").code == 0
    assert [(each.zvz_ms, each.qvz_ms, each.block_wait_ms) for each in given] == [(500, 4000, 8000)]
