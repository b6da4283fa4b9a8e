import itertools

import pytest

from fb_blocks import K1ReadTag, K1Version
from identlab import Plant
from tests.support import TAG, hx, scan_for, sent_by


def changes(frames):
    """The 16 data bytes of Data_Exchange frames, without repetitions."""
    images = (frame[7:-2] for frame in frames if len(frame) == 25)
    return [image for image, _ in itertools.groupby(images)]


def test_ver_is_the_worked_example_byte_for_byte():
    plant = Plant()
    plant.run_job(K1Version(plant.add_k1_pfb().channel))
    requests = changes(sent_by(plant.trace, "plc"))
    assert requests[1] == hx("00 01 04 56 45 52 0D 00 00 00 00 00 00 00 00 00")
    assert [image[:2].hex() for image in requests[2:]] == ["0101", "0201", "0301", "0401"]
    assert changes(sent_by(plant.trace, "slaves"))[1:] == [
        hx("08 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00"),
        hx("08 01 0D 41 45 47 20 49 44 20 2D 20 50 46 42 20"),
        hx("08 02 06 56 31 2E 32 36 0D 00 00 00 00 00 00 00"),
        hx("08 03 0D 41 45 47 20 49 44 20 2D 20 41 39 20 2F"),
        hx("00 04 0A 50 46 42 20 56 31 2E 32 38 0D 00 00 00"),
    ]


def test_many_readers_on_a_slow_bus():
    plant = Plant()
    plant.add_profibus(baud=19_200)
    blocks = {}
    for address in range(3, 15):
        reader = plant.add_k1_pfb(address)
        reader.device.present(f"{address:010X}")
        blocks[f"{address:010X}"] = K1ReadTag(reader.channel)
    scan_for(plant, 5000, lambda: [block(execute=True) for block in blocks.values()])
    assert [block.tag for block in blocks.values()] == list(blocks)


def test_outputs_reach_the_bus_only_at_the_end_of_the_scan():
    plant = Plant()
    gate = plant.add_k1_pfb()
    plant.scan()
    gate.image.outputs[5] = 1
    assert gate.station.outputs[5] == 0
    plant.scan()
    assert gate.station.outputs[5] == 1


def test_the_shortest_outage_shows_for_one_scan():
    plant = Plant(scan_ms=100)
    gate, seen = plant.add_k1_pfb(), []
    plant.at(150, lambda: gate.device.power_cycle(0))
    scan_for(plant, 500, lambda: seen.append(gate.image.online))
    assert seen == [False, True, False, True, True]


def test_a_seed_gives_the_same_trace(tmp_path):
    def run(seed):
        with Plant(seed=seed, trace=tmp_path / "trace") as plant:
            gate = plant.add_k1_pfb()
            gate.device.present(TAG)
            gate.line.inject("damage", rate=0.05)
            plant.run_job(K1ReadTag(gate.channel))
        return (tmp_path / "trace").read_bytes()

    assert run(1) == run(1) != run(2)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda plant, gate: plant.add_k1_pfb(8), "already a station at address 8"),
        (lambda plant, gate: plant.add_k1_pfb(9, name="gate"), "already has something named"),
        (lambda plant, gate: plant.add_profibus(baud=115_200), "choose from 9600"),
        (lambda plant, gate: (gate.channel, gate.pins), "already writes the outputs"),
        (lambda plant, gate: (gate.image.outputs.pop(), plant.scan()), "are 16 bytes"),
        (lambda plant, gate: Plant(scan_ms=0), "above 0"),
    ],
)
def test_mistakes(mistake, message):
    plant = Plant()
    gate = plant.add_k1_pfb(name="gate")
    with pytest.raises(ValueError, match=message):
        mistake(plant, gate)
