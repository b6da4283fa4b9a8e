import socket

import pytest

import fb_blocks as fb
from identlab import Plant
from identlab.cli import main
from identlab.readers.dp_slave.simulator import SimulatedDpSlave
from profibus.gsd import without_gsd
from profibus.station import SlaveSetup
from profibus.timing import BusParameters
from specs.status import Failure, Status
from stack.errors import PortError
from stack.machine import LineSettings
from tests.scripted.wire import Scripted
from tests.support import TAG, Probe, hx

OPERATE, CLEAR = (
    hx("68 07 07 68 FF 82 46 3A 3E 00 00 3F 16"),
    hx("68 07 07 68 FF 82 46 3A 3E 02 00 41 16"),
)


def sd2(body):
    return bytes([0x68, len(body), len(body), 0x68, *body, sum(body) & 0xFF, 0x16])


class Slave(Scripted):
    """At address 8, with 8 bytes each way. It ignores SD3, and waits for Operate."""

    def __init__(self):
        self.plant = Plant()
        self.bus = self.plant.add_profibus(baud=187_500)
        super().__init__(self.bus.line, LineSettings(187_500, "E"))
        self.requests, self.outputs, self.deaf_for, self.rubbish = [], bytes(8), 0, b""
        self.knows_get_cfg, self.is_ready, self.operates, self._frame = True, False, False, b""

    def hear(self, byte):
        frame = self._frame = self._frame + bytes([byte])
        sizes = {0x10: 6, 0xA2: 14, 0xDC: 3, 0x68: frame[1] + 6 if frame[1:] else 9}
        if len(frame) >= sizes.get(frame[0], 1):
            self._frame, body = b"", frame[4:-2] if frame[0] == 0x68 else frame[1:-2]
            if frame[0] in (0x10, 0x68) and body[0] & 0x7F in (8, 127):
                self.requests.append(frame)
                self.deaf_for -= 1
                if self.deaf_for < 0 and (reply := self._serve(frame, body)):
                    self.say(self.rubbish or reply, 0.1)

    def _serve(self, frame, body):
        if body[0] == 0xFF:
            self.operates = frame == OPERATE and self.is_ready
            return None
        if body[2] == 0x49:
            return hx("10 02 08 00 0A 16")
        if body[0] == 8:
            self.outputs = body[3:] if self.operates else bytes(8)
            return sd2(hx("02 08 08") + bytes(8))
        if body[3] == 0x3C:
            return sd2(
                hx("82 88 08 3E 3C")
                + hx("00 0C 00 02" if self.is_ready else "02 05 00 FF")
                + hx("12 34")
            )
        if body[3] == 0x3B:
            return sd2(hx("82 88 08 3E 3B B7")) if self.knows_get_cfg else None
        self.is_ready |= body[3] == 0x3E
        return hx("E5")


@pytest.mark.parametrize("deaf_for", [1, 4, 9])
def test_a_slave_that_searches_for_the_baud_rate_is_found(deaf_for):
    slave = Slave()
    slave.deaf_for = deaf_for
    assert slave.bus.live_list() == [8]
    slave = Slave()
    slave.deaf_for = deaf_for
    assert slave.bus.read_diagnosis(8).ident == 0x1234


def test_outputs_arrive_from_the_first_exchange_on():
    slave = Slave()
    station = slave.bus.master.add_station(SlaveSetup(8, 0x1234, b"\xb7"))
    station.outputs = b"12345678"
    while not station.online:
        slave.plant._clock.run_until(slave.plant._clock.now + 100_000)
    assert slave.requests[0] == OPERATE
    assert slave.outputs == b"12345678"


def test_a_slave_that_ignores_get_cfg_is_not_called_missing():
    slave = Slave()
    slave.knows_get_cfg = False
    with pytest.raises(Failure, match="ignores Get_Cfg"):
        slave.bus.read_config(8)
    station = slave.bus.master.add_station(SlaveSetup(8))
    slave.plant.run_for(100)
    assert "give its GSD" in station.fault.message


def test_rubbish_is_not_called_silence():
    slave = Slave()
    slave.rubbish = hx("F3 91 7C 05 EE")
    for ask in (slave.bus.live_list, lambda: slave.bus.read_diagnosis(8)):
        with pytest.raises(Failure, match="no frame: check the baud rate"):
            ask()
    station = slave.bus.master.add_station(SlaveSetup(8))
    slave.plant.run_for(100)
    assert station.fault.status is Status.BAD_ANSWER


def test_rfc2217_to_a_raw_server():
    with socket.create_server(("127.0.0.1", 0)) as server, Plant() as plant:
        address = f"127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(PortError, match=f"does not speak RFC 2217.*socket://{address}"):
            plant.add_profibus(port=f"rfc2217://{address}?timeout=0.2")


class Master:
    """Sets up our own slave, with literal frames."""

    def __init__(self, user_prm):
        self.plant = Plant(1)
        bus = self.plant.add_profibus()
        self.device = SimulatedDpSlave(
            self.plant.rack.bench, "io", 8, without_gsd(0x1234, b"\x30", user_prm)
        )
        bus.slaves.add(self.device.slave)
        self._probe = Probe(bus.master.settings)
        bus.line.attach("master", self._probe)
        self.ask(sd2(hx("88 82 6D 3D 3E 88 1E 01 00 12 34 00") + user_prm))
        self.ask(sd2(hx("88 82 5D 3E 3E 30")))
        self.ask(sd2(hx("08 02 7D 55")))

    def ask(self, frame):
        self._probe.arrivals.clear()
        self._probe.send(frame)
        self.plant.run_for(2)
        return self._probe.received


@pytest.mark.parametrize("is_announced", [False, True])
def test_our_slave_stays_in_exchange_in_a_fail_safe_clear(is_announced):
    master = Master(hx("40 00 00"))
    assert master.device.outputs == b"\x55"
    if is_announced:
        master.ask(CLEAR)
    assert master.ask(hx("10 08 02 5D 67 16")) == sd2(hx("02 08 08 00"))
    assert master.device.outputs == b"\0"
    master.ask(OPERATE)
    master.ask(sd2(hx("08 02 7D 66")))
    assert master.device.outputs == b"\x66"


@pytest.mark.parametrize(("first_byte", "outputs"), [("00", b"\x55"), ("04", b"\0")])
def test_our_slave_knows_the_watchdog_base_of_1_ms(first_byte, outputs):
    master = Master(hx(first_byte + "00 00"))
    master.plant.run_for(40)
    assert master.device.outputs == outputs


def test_so_does_the_decoder(capsys, tmp_path):
    frame = sd2(hx("88 82 6D 3D 3E 88 1E 01 00 12 34 00 44 00 00"))
    (capture := tmp_path / "capture.bin").write_bytes(frame)
    assert main(["decode", "profibus", str(capture)]) == 0
    assert "watchdog 30 ms; " in (out := capsys.readouterr().out)
    assert "fail-safe" in out


def test_so_does_the_master():
    slave = Slave()
    slave.bus.master.add_station(SlaveSetup(8, 0x1234, b"\xb7", hx("04 00 00"), watchdog_ms=500))
    slave.plant.run_for(100)
    (set_prm,) = (each for each in slave.requests if each[7:9] == hx("3D 3E"))
    assert set_prm[10] * set_prm[11] == 500


def as_on_a_port():
    plant = Plant(skip_idle=False)
    gate = plant.add_k1_pfb(bus=plant.add_profibus(baud=19_200))
    gate.bus.master.parameters = BusParameters.for_port(19_200)
    block, pins = fb.Mailbox(), gate.pins
    plant.add_program(lambda: block(pins))
    plant.run_for(1500)
    return plant, gate, pins


def test_on_a_port_cycle_ms_follows_the_bus():
    plant, gate, pins = as_on_a_port()
    gate.device.present(TAG)
    pins.execute, pins.command, pins.lines = True, b"GT\r", 1
    plant.run_until(lambda: pins.done, within_ms=600)
    assert pins.response == f"{TAG}\r".encode()
    assert 2 * 31 < pins.cycle_ms < 150


@pytest.mark.parametrize("at_ms", range(150, 600, 20))
def test_and_a_retry_still_loses_no_fragment(at_ms):
    plant, gate, pins = as_on_a_port()
    pins.execute, pins.command, pins.lines = (
        True,
        b"CN 1\rCID 1\rTOR 22\rQN1 0\rQR1 1\rNID 0\rNRD 2\r",
        7,
    )
    is_exchange = lambda frame: len(frame) == 25  # noqa: E731
    plant.at(
        plant.now_ms + at_ms,
        lambda: gate.line.inject("lose", count=3, sender="plc", matching=is_exchange),
    )
    plant.run_until(lambda: pins.done)
    assert pins.response == b"1\r1\r22\r0\r1\r0\r2\r"
