"""`reader.serial`, on virtual lines and real ports."""

import pytest

from fb_blocks import Failure, K1Version, Status
from identlab import Plant
from identlab.readers.cis3a.simulator import SimulatedCis3a
from identlab.readers.easyident.simulator.module import SimulatedEasyident
from identlab.readers.k1.simulator.rs232 import SimulatedK1Serial
from tests.support import TRANSPORTS, hx, offer, scan_until, serve

CONVERSATIONS = {
    "k1": (SimulatedK1Serial, [(b"VER\r", b"AEG ID - V1.5E\r")]),
    "easyident": (SimulatedEasyident, [(hx("2A 07 12 34 80 3E"), hx("08 00 27"))]),
    "cis3a": (
        SimulatedCis3a,
        [
            (hx("02"), hx("10")),
            (hx("07 54 4C 01 00 00 05 10 03 08"), hx("10 02")),
            (hx("10"), hx("07 52 46 01 00 00 02 10 03 03")),
        ],
    ),
}


def ask(plant, serial, request, size):
    serial.write(request)
    heard = bytearray()
    scan_until(plant, lambda: len(heard) >= size, lambda: heard.extend(serial.read()))
    return heard


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("kind", CONVERSATIONS)
def test_the_bytes_are_the_programs_own(kind, transport):
    simulator, conversation = CONVERSATIONS[kind]
    with Plant(scan_ms=2) as plant:
        port = None
        if transport != "virtual":
            _, port = offer(plant, transport, kind, lambda b: (d := simulator(b, "x"), d.machine))
        reader = getattr(plant, f"add_{kind}")(port=port)
        for request, answer in conversation:
            assert ask(plant, reader.serial, request, len(answer)) == answer


def test_bytes_come_scan_by_scan():
    plant = Plant(scan_ms=1)
    serial = plant.add_k1().serial
    serial.write(b"VER\r")
    pieces = [(serial.read(), plant.scan())[0] for _ in range(12)]
    assert pieces[:4] == [b"", b"", b"", b"A"]  # 0.52 ms a byte
    assert b"".join(pieces) == b"AEG ID - V1.5E\r"


@pytest.mark.parametrize("adapter_first", [False, True])
def test_behind_an_adapter_and_under_faults(plant, adapter_first):
    door = plant.add_easyident()
    serial = None if adapter_first else door.serial
    door.line.use_adapter(echo="whole")
    serial = serial or door.serial
    door.line.inject("lose", sender=door.name)
    assert ask(plant, serial, hx("2A 07 12 34 80 3E"), 6) == hx("2A 07 12 34 80 3E")
    plant.run_for(100)
    assert serial.read() == b""


def test_the_baud_rate_can_follow_the_reader(plant):
    serial = plant.add_k1().serial
    assert ask(plant, serial, b"BD 1\rRST\r", 3) == b"1\r\r"
    serial.baud = 9600
    assert ask(plant, serial, b"BD\r", 2) == b"1\r"


def test_a_port_has_one_user(plant):
    first, second = plant.add_k1(name="a"), plant.add_k1(name="b")
    K1Version(first.channel)
    with pytest.raises(ValueError, match=r"a\.channel already has the port; a\.serial"):
        first.serial.read()
    second.serial.read()
    with pytest.raises(ValueError, match=r"b\.serial already has the port"):
        K1Version(second.channel)
    front, back = plant.add_easyident(1), plant.add_easyident(2)
    assert front.serial is back.serial is front.bus.serial
    with pytest.raises(ValueError, match="already has the port"):
        back.channel.outage()


def test_text_and_too_many_bytes(plant):
    gate = plant.add_k1()
    with pytest.raises(TypeError, match=r"bytes, not text: write b'GT\\r'"):
        gate.serial.write("GT\r")
    with pytest.raises(Failure, match="more than 4096 bytes"):
        gate.serial.write(bytes(4097))
    gate.serial.write(b"NRD 0\rNID 0\rMD 0\r")
    plant.run_for(70_000)
    with pytest.raises(Failure, match="not read in time") as caught:
        gate.serial.read()
    assert caught.value.status is Status.OVERFLOW
    plant.run_for(30)
    assert b"FFFFFFFFFF\r" in gate.serial.read()


def test_a_port_that_fails():
    with serve("k1", "--tcp", "0") as served, Plant() as plant:
        serial = plant.add_k1(port=served.port).serial
        assert ask(plant, serial, b"TOR\r", 2) == b"5\r"
        served.process.kill()
        scan_until(plant, serial.outage)
        with pytest.raises(Failure) as caught:
            serial.write(b"TOR\r")
        assert caught.value.status is Status.PORT_FAILED
