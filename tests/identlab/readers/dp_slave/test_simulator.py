"""Slaves made from a GSD, in a plant and behind `serve dp-slave`."""

from dataclasses import replace

import pytest

from identlab import Plant
from identlab.readers.dp_slave.simulator import SimulatedDpSlave
from profibus.gsd import GsdChoiceError, configure, parse_gsd
from specs.dp import Diag
from specs.dp_diagnosis import DeviceBlock
from tests.gsd_sample import SAMPLE
from tests.support import hx, scan_until, serve

GSD = parse_gsd(SAMPLE)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.gsd").write_text(SAMPLE, "utf-8")
    return str(tmp_path / "a.gsd")


def test_data_parameters_and_power(path):
    plant = Plant()
    rack = plant.add_dp_slave(9, path, modules=["Analog in", "Relays"], parameters={"Offset": -7})
    rack.device.inputs = hx("01 02 03 04")
    rack.image.outputs[:] = hx("AA 55")
    scan_until(
        plant, lambda: (rack.image.inputs, rack.device.outputs) == (hx("01020304"), hx("AA55"))
    )
    assert rack.device.parameters == {"0:Beep": 1, "1:Filter": 2, "1:Offset": -7}
    rack.device.act("power off")
    assert rack.device.outputs == hx("00 00")
    scan_until(plant, lambda: not rack.image.online)
    rack.device.power_on()
    scan_until(plant, lambda: rack.device.outputs == hx("AA 55"))
    with pytest.raises(ValueError, match="4 input bytes, not 1"):
        rack.device.act("inputs 01")


def test_diagnosis_comes_and_goes():
    plant = Plant()
    rack = plant.add_dp_slave(9, GSD, modules=["Both"])
    assert rack.diagnosis_texts == []
    rack.device.report_diagnosis([DeviceBlock(hx("03"))])
    scan_until(plant, lambda: rack.diagnosis_texts == ["device: 03 (Antenna)"])
    rack.device.act("diagnosis off")
    scan_until(plant, lambda: not rack.diagnosis_texts)
    rack.device.act("diagnosis 05 01")  # shorter than its header says
    scan_until(plant, lambda: rack.diagnosis_texts)
    assert rack.diagnosis_texts[0].startswith("05 01 (")
    with pytest.raises(ValueError, match="room for 10 bytes, not 11"):
        rack.device.report_diagnosis(bytes(11))


@pytest.mark.parametrize("user_prm", ["00 81 AF FF", "00 81 9F FF FE", "00 81 AF 00 65"])
def test_it_refuses_parameters_that_its_gsd_forbids(user_prm):
    plant, configured = Plant(), configure(GSD, [1])
    bus = plant.add_profibus()
    bus.slaves.add(SimulatedDpSlave(plant._bench, "rack", 9, configured).slave)
    station = bus.master.add_station(replace(configured.setup(9), user_prm=hx(user_prm)))
    scan_until(plant, lambda: station.fault)
    assert Diag.PRM_FAULT in station.diagnosis.status


def test_the_baud_rate_of_the_bus_is_checked():
    plant = Plant()
    with pytest.raises(GsdChoiceError, match="no baud rate 9600"):
        plant.add_dp_slave(9, GSD, modules=[1], bus=plant.add_profibus(baud=9600))


def test_several_served_on_one_port(path):
    options = ["--gsd", path, "--module", "Both", "--address", "3", "--address", "4", "--tcp", "0"]
    with serve("dp-slave", *options) as server, Plant() as plant:
        first, second = (plant.add_dp_slave(n, path, modules=[3], port=server.port) for n in (3, 4))
        server.type("inputs 11")
        server.type("4 inputs 22")
        second.image.outputs[0] = 0x33
        scan_until(plant, lambda: first.image.inputs + second.image.inputs == hx("11 22"))
        server.type("4: show")
        assert server.process.stdout.readline().endswith("inputs 22, outputs 33\n")


def test_echo():
    plant = Plant()
    rack = plant.add_dp_slave(9, GSD, modules=[1, 2], echo=True)
    rack.image.outputs[:] = hx("12 34")
    scan_until(plant, lambda: any(rack.image.inputs))
    assert rack.image.inputs == hx("12 34 00 00")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "--gsd FILE"),
        ("--module 1", "add --gsd"),
        ("--gsd FILE --module 1 --address 3 --address 3", "already a slave"),
    ],
)
def test_wrong_options(cli, path, options, words):
    arguments = [path if word == "FILE" else word for word in options.split()]
    result = cli("serve", "dp-slave", "--tcp", "0", *arguments)
    assert (result.code, words in result.err) == (2, True)
