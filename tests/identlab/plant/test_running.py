import pytest

from fb_blocks import K1ReadTag, K1Version, Mailbox, Status
from identlab import Plant, PlantTimeout
from tests.support import TAG


@pytest.fixture
def plant():
    return Plant(seed=7)


def test_programs_run_once_in_each_scan_in_their_order(plant):
    calls = []
    plant.add_program(lambda: calls.append(plant.now_ms))
    plant.add_program(lambda: calls.append("second"))
    plant.run_for(25)
    assert calls == [0, "second", 10, "second", 20, "second"]


def test_run_until_sees_a_result_that_shows_for_one_scan(plant):
    gate = plant.add_k1(name="gate")
    plant.readers["gate"].device.present(TAG)
    read = K1ReadTag(gate.channel)
    plant.add_program(lambda: read(execute=plant.now_ms == 0))
    plant.run_until(lambda: read.done)
    assert read.tag == TAG


def test_a_wait_in_vain_shows_blocks_and_telegrams(plant):
    read = K1ReadTag(plant.add_k1().channel, name="read")
    plant.add_program(lambda: read(execute=True))
    with pytest.raises(PlantTimeout) as caught:
        plant.run_until(lambda: read.done, within_ms=1000)
    for text in ("within 1000 ms", "seed 7", "read: execute True, status NO_TAG", '"GT<CR>"'):
        assert text in str(caught.value)
    assert plant.now_ms == 1000


def test_a_condition_has_to_be_a_function(plant):
    with pytest.raises(ValueError, match="write lambda"):
        plant.run_until(False)


def test_the_pins_of_a_raw_block_are_shown(plant):
    pins, block = plant.add_k1_pfb(name="gate").pins, Mailbox()
    pins.execute, pins.command = True, b"MD\r"
    plant.add_program(lambda: block(pins))
    plant.run_until(lambda: pins.done)
    assert "gate.pins: status OK, execute True, busy False, done True" in plant.snapshot()


def test_forcing(plant):
    gate = plant.add_k1_pfb()
    gate.image.force(outputs={2: 0}, inputs={15: 0x55})
    assert plant.run_job(K1Version(gate.channel), timeout_ms=200).status is Status.NO_ANSWER
    assert (gate.image.outputs[2], gate.station.outputs[2], gate.image.inputs[15]) == (4, 0, 0x55)
    gate.image.release(inputs=[15])
    plant.scan()
    assert gate.image.inputs[15] == 0
    assert plant.run_job(K1Version(gate.channel), timeout_ms=200).error
    gate.image.release()
    assert plant.run_job(K1Version(gate.channel)).done
    with pytest.raises(ValueError, match="the bytes are 0 to 15"):
        gate.image.force(inputs={16: 0})
