"""Adapters and ports."""

import socket
import threading
from contextlib import contextmanager, suppress

import pytest
import serial
from serial.rfc2217 import PortManager

from fb_blocks import K1Version
from identlab import IdentlabError, Plant
from profibus.timing import BusParameters
from stack.machine import LineSettings
from stack.serial_port import SerialPort
from tests.profibus.rig import Bus
from tests.support import PFB_VERSION, needs_pty, serve


@pytest.mark.parametrize("batch_ms", [0, 16])
@pytest.mark.parametrize("echo", ["none", "whole", "cut-short"])
@pytest.mark.parametrize("whole_frames", [True, False])
def test_adapters_at_both_ends_and_noise(echo, batch_ms, whole_frames):
    bus = Bus(parameters=BusParameters.for_port(19_200), whole_frames=whole_frames)
    bus.line.use_adapter(echo=echo, batch_ms=batch_ms, sender="master")
    bus.line.use_adapter(echo=echo, batch_ms=batch_ms, sender="slaves")
    bus.line.inject("noise", rate=0.1)
    bus.add_slave()
    station = bus.add_station(watchdog_ms=None)
    bus.run(2000)
    for value in range(10):
        station.outputs = bytes([value] * 16)
        bus.run(600)
        assert station.inputs == bytes([255 - value] * 16)
    assert station.losses == 0


@contextmanager
def rfc2217_server(device_url):
    """pyserial's own server code, in front of a served device."""
    device, stop = serial.serial_for_url(device_url, timeout=0), threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener, device:

        def relay():
            client, _ = listener.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.settimeout(0.002)
            with client, suppress(OSError):
                manager = PortManager(device, type("Out", (), {"write": client.sendall}))
                while not stop.is_set():
                    with suppress(TimeoutError):
                        device.write(b"".join(manager.filter(client.recv(1024))))
                    client.sendall(b"".join(manager.escape(device.read(1024))))

        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        yield f"rfc2217://127.0.0.1:{listener.getsockname()[1]}", device
        stop.set()
        thread.join()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pyserial's own
def test_rfc2217():
    with (
        serve("k1-pfb", "--tcp", "0") as server,
        rfc2217_server(server.port) as (url, far_port),
        Plant() as plant,
    ):
        gate = plant.add_k1_pfb(port=url)
        assert plant.run_job(K1Version(gate.channel)).lines == PFB_VERSION
        assert (far_port.baudrate, far_port.parity) == (19_200, "E")


@pytest.mark.parametrize(("suffix", "level"), [("", True), ("?rts=low", False)])
def test_direction_control_is_handed_to_the_driver(monkeypatch, suffix, level):
    opened = serial.serial_for_url("loop://", do_not_open=True)
    monkeypatch.setattr(serial, "serial_for_url", lambda name, **_: name == "COM3" and opened)
    SerialPort(f"rs485://COM3{suffix}", LineSettings(19_200)).close()
    mode = opened.rs485_mode
    assert (mode.rts_level_for_tx, mode.rts_level_for_rx) == (level, not level)


@needs_pty
def test_a_port_without_direction_control_says_so():
    with serve("k1-pfb", "--pty") as server, pytest.raises(IdentlabError, match="leave out rs485"):
        SerialPort(f"rs485://{server.port}", LineSettings(19_200))
