"""`serve k1-pfb` in a process of its own, against an independent master and against ours."""

import signal
import sys
import time

import pytest

from fb_blocks import K1ReadTag, K1Version, Mailbox, Status
from identlab import Plant
from tests.peers import pyprofibus_master
from tests.support import OTHER_TAG, PFB_VERSION, TAG, hx, needs_pty, scan_until, serve

PLACES = [
    pytest.param(["--pty"], marks=needs_pty, id="pty"),
    pytest.param(["--tcp", "0"], id="tcp"),
]


class PyprofibusMaster:
    """The handshake written out from the manual, with nothing of ours in it."""

    def __init__(self, port):
        self.master, (self.slave,) = pyprofibus_master(port, [8])
        self.outputs = bytearray(16)
        self.inputs = self.exchange_until(lambda inputs: True)

    def exchange_until(self, condition):
        give_up = time.monotonic() + 20
        while time.monotonic() < give_up:
            self.slave.setMasterOutData(bytearray(self.outputs))
            self.master.run()
            inputs = self.slave.getMasterInData()
            if inputs is not None and condition(inputs):
                return bytes(inputs)
        raise TimeoutError

    def ask(self, command):
        self.outputs[2 : 3 + len(command)] = bytes([len(command)]) + command
        self.outputs[1] += 1
        images = [self.exchange_until(lambda inputs: inputs[0] & 8)]
        while images[-1][0] & 8:
            self.outputs[0] += 1
            images.append(self.exchange_until(lambda inputs: inputs[1] != images[-1][1]))
        return images[1:]


@needs_pty
def test_pyprofibus_runs_ver_and_gt():
    with serve("k1-pfb", "--pty", "--tag", TAG) as server:
        peer = PyprofibusMaster(server.port)
        version, tag = peer.ask(b"VER\r"), peer.ask(b"GT\r")
        peer.master.destroy()
        again = PyprofibusMaster(server.port)  # 8E1 a second time, on the same pty
        again.master.destroy()
    assert version == [
        hx("08 01 0D 41 45 47 20 49 44 20 2D 20 50 46 42 20"),
        hx("08 02 06 56 31 2E 32 36 0D 00 00 00 00 00 00 00"),
        hx("08 03 0D 41 45 47 20 49 44 20 2D 20 41 39 20 2F"),
        hx("00 04 0A 50 46 42 20 56 31 2E 32 38 0D 00 00 00"),
    ]
    assert tag == [hx("00 05 0B 30 30 31 46 33 37 42 44 39 32 0D 00 00")]
    assert again.inputs == tag[0]


@pytest.mark.parametrize("place", PLACES)
def test_our_master_runs_ver_and_gt(cli, place):
    with serve("k1-pfb", *place, "--tag", TAG) as server:
        options = f"--port {server.port} --profibus 8"
        assert cli(f"k1 send VER {options}").out.splitlines() == list(PFB_VERSION)
        assert cli(f"k1 send GT {options}").out == f"{TAG}\n"
        server.type(f"tag {OTHER_TAG}")
        assert cli(f"k1 read {options}").out == f"{OTHER_TAG}\n"
        server.type("tag off")
        assert "NO_TAG" in cli(f"k1 read {options}").err
        missing = cli(f"k1 read --port {server.port} --profibus 9 --timeout 1s")
        assert (missing.code, "STATION_MISSING" in missing.err) == (1, True)


def test_the_raw_block_on_a_port():
    with serve("k1-pfb", "--tcp", "0") as server, Plant() as plant:
        pins, block = plant.add_k1_pfb(port=server.port).pins, Mailbox()
        pins.execute, pins.command = True, b"TOR\r"
        scan_until(plant, lambda: not pins.busy, lambda: block(pins))
    assert pins.response == b"5\r"


def test_a_server_that_dies_and_comes_back():
    with Plant() as plant:
        with serve("k1-pfb", "--tcp", "0") as server:
            gate = plant.add_k1_pfb(port=server.port)
            assert plant.run_job(K1Version(gate.channel)).done
        assert plant.run_job(K1Version(gate.channel), timeout_ms=500).status is Status.PORT_FAILED
        with serve("k1-pfb", "--tcp", server.port.rpartition(":")[2], "--tag", TAG):
            assert plant.run_job(K1ReadTag(gate.channel)).tag == TAG
        with pytest.raises(AttributeError, match="real port"):
            gate.device.present(TAG)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_outlives_stdin_and_ends_cleanly_on_a_signal(cli, number):
    with serve("k1-pfb", "--tcp", "0") as server:
        assert server.port.startswith("socket://127.0.0.1:")
        server.process.stdin.close()
        assert cli(f"k1 diag --port {server.port} --profibus 8").code == 0
        assert "cannot listen" in cli(f"serve k1-pfb --tcp {server.port.rpartition(':')[2]}").err
        server.process.send_signal(number)
        assert (server.process.wait(10), server.process.stderr.read()) == (0, "")
