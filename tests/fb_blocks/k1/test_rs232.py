"""What only RS-232 has: baud rates, and lines that lose, add and delay bytes."""

import pytest

from fb_blocks import (
    K1Configure,
    K1Find,
    K1GetParameter,
    K1ReadContinuous,
    K1ReadParameters,
    K1ReadTag,
    K1Reset,
    K1Save,
    K1SetParameter,
    K1Version,
    Status,
)
from identlab import Plant
from identlab.readers.k1.simulator.rs232 import SimulatedK1Serial
from tests.fb_blocks.k1.rig import FORMS, Rig
from tests.support import OTHER_TAG, TAG, TRANSPORTS, offer, scan_until, sent_by, serve

RATES = [4800, 9600, 19200, 38400]


def rs232(**options):
    return Rig("rs-232", **options)


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_the_blocks_on_every_transport(transport):
    def make(bench):
        device = SimulatedK1Serial(bench, "far k1")
        return device, device.machine

    with Plant(scan_ms=2) as plant:
        if transport == "virtual":
            reader = plant.add_k1()
            device = reader.device
        else:
            device, port = offer(plant, transport, "k1", make)
            reader = plant.add_k1(port=port)

        def done(kind, **inputs):
            block = plant.run_job(kind(reader.channel), **inputs)
            assert block.done, block
            return block

        device.present(TAG)
        assert done(K1Version).lines == ("AEG ID - V1.5E",)
        done(K1Configure, parameters={"EC": 1, "RNR": 7, "PM": 1, "BD": 3})
        done(K1Reset)
        done(K1Save)
        assert done(K1ReadTag).tag == TAG
        assert done(K1ReadParameters).parameters == device.eeprom
        assert (done(K1Find).baud, device.baud) == (38400, 38400)
        watch = K1ReadContinuous(reader.channel)
        scan_until(plant, lambda: TAG in watch.tags, lambda: watch(enable=True))
        scan_until(plant, lambda: not watch.busy, lambda: watch(enable=False))
        assert done(K1GetParameter, parameter="MD").value == 2


def test_a_healthy_reader_gets_nothing_but_the_commands():
    rig = rs232()
    for _ in range(3):
        rig.run(K1ReadTag)
        rig.done(K1Version)
    assert b"".join(sent_by(rig.plant.trace, "plc")) == b"MD\r" + b"GT\rVER\r" * 3


def test_a_rate_that_was_not_saved_is_found_again_after_a_power_cycle():
    rig = rs232()
    rig.done(K1SetParameter, parameter="BD", value=0)
    rig.done(K1Reset)
    rig.device.power_cycle(0)
    assert rig.run(K1Version).status is Status.NO_ANSWER  # it might have been working on it
    rig.done(K1Version)
    assert rig.channel.baud == 19200


@pytest.mark.parametrize("mode", [2, 0])
@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("bd", range(4))
def test_find(bd, form, mode):
    rig = rs232(eeprom={**form, "BD": bd, "MD": mode, "NRD": 2})
    found = rig.done(K1Find)
    assert (found.baud, found.echo, found.reader_number, found.checksum) == (
        RATES[bd],
        *form.values(),
    )
    assert rig.device.parameters == rig.device.eeprom


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", FORMS, ids=str)
def test_an_echo_that_is_cut_short(form, seed):
    rig = rs232(eeprom=form, seed=seed)
    rig.reader.line.use_adapter(echo="cut-short", batch_ms=16 * (seed % 2))
    rig.device.present(TAG)
    for value in (1, 11, 111, 10, 0):
        rig.done(K1SetParameter, parameter="TOR", value=value)
        assert rig.done(K1GetParameter, parameter="TOR").value == value
    assert rig.done(K1ReadTag).tag == TAG
    assert rig.done(K1Version).lines == ("AEG ID - V1.5E",)
    assert rig.done(K1ReadParameters).parameters == rig.device.parameters


@pytest.mark.parametrize("pm", [0, 1])
def test_noise_before_every_answer(pm):
    rig = rs232(eeprom={"PM": pm, "TOR": 255})
    transmit = rig.device._transmit
    rig.device._transmit = lambda data: transmit(b"\x00\xfe" + data)
    rig.device.present(TAG)
    assert rig.done(K1ReadTag).tag == TAG
    assert rig.done(K1GetParameter, parameter="TOR").value == 255


def test_a_first_digit_that_has_become_noise_is_not_dropped():
    rig = rs232(eeprom={"TOR": 255})
    transmit, answers = rig.device._transmit, iter([b"\xb255\r"])
    rig.device._transmit = lambda data: transmit(next(answers, data))
    assert rig.done(K1GetParameter, parameter="TOR").value == 255


@pytest.mark.parametrize("late_ms", [350, 400, 700, 1500])
def test_a_late_answer_reaches_no_later_job(late_ms):
    rig = rs232()
    rig.reader.line.inject("delay", sender="k1", duration_ms=late_ms)
    assert rig.run(K1GetParameter, parameter="NID", timeout_ms=300).status is Status.NO_ANSWER
    assert rig.done(K1GetParameter, parameter="TOR").value == 5
    assert rig.done(K1GetParameter, parameter="MD").value == 2


def test_a_late_tag_reaches_no_later_job():
    rig = rs232()
    rig.device.present(OTHER_TAG, for_ms=200)
    rig.device.present(TAG, at_ms=200)
    rig.reader.line.inject("delay", sender="k1", duration_ms=400)
    assert rig.run(K1ReadTag, timeout_ms=300).error
    assert rig.done(K1ReadTag).tag == TAG


@pytest.mark.parametrize(("pm", "status"), [(0, Status.BAD_ANSWER), (1, Status.BAD_CHECKSUM)])
def test_a_tag_that_lost_a_digit(pm, status):
    rig = rs232(eeprom={"PM": pm})
    rig.device.present(TAG)
    rig.done(K1Version)
    rig.reader.line.inject("lose-byte", sender="k1", matching=lambda line: len(line) > 10)
    assert rig.run(K1ReadTag).status is status
    assert rig.done(K1ReadTag).tag == TAG


def test_a_mute_reader():
    rig = rs232()
    rig.device.power_off()
    assert rig.run(K1ReadTag, timeout_ms=1000).status is Status.NO_ANSWER
    assert rig.run(K1Version).status is Status.NO_ANSWER
    rig.device.power_on()
    rig.done(K1Version)


def test_an_unplugged_port():
    with Plant() as plant:
        with serve("k1", "--tcp", "0") as server:
            version = K1Version(plant.add_k1(port=server.port).channel)
            assert plant.run_job(version).done
        assert plant.run_job(version, timeout_ms=500).status is Status.PORT_FAILED
        with serve("k1", "--tcp", server.port.rpartition(":")[2]):
            assert plant.run_job(version).done


@pytest.mark.parametrize("stray", [b"\0", b"\xff", b"VE", b"TOR 2"])
def test_stray_bytes_in_the_reader_do_not_fail_the_first_job(stray):
    rig = rs232()
    rig.device.present(TAG)
    rig.device.machine.receive(stray, 0)
    assert rig.done(K1ReadTag).tag == TAG
    assert (rig.device.commands.count("GT"), rig.device.parameters["TOR"]) == (1, 5)
