"""One reader's cable, in Python, plant files and `serve`."""

import pytest

from fb_blocks import Cis3aRead, EasyidentVersion, K1SetParameter, K1Version, Status
from identlab import Plant, load_plant
from stack.trace import Kind
from tests.support import sent_by, serve

KINDS = {
    "k1": lambda plant, reader: plant.run_job(K1Version(reader.channel), timeout_ms=1500),
    "k1_pfb": lambda plant, reader: plant.run_job(K1Version(reader.channel), timeout_ms=1500),
    "easyident": lambda plant, reader: plant.run_job(EasyidentVersion(reader.channel)),
    "cis3a": lambda plant, reader: plant.run_job(Cis3aRead(reader.channel), count=4),
}


@pytest.mark.parametrize("kind", KINDS)
def test_its_neighbour_goes_on_and_it_comes_back(plant, kind):
    add, job = getattr(plant, f"add_{kind}"), KINDS[kind]
    one, other = (add(8), add(9)) if kind in ("k1_pfb", "easyident") else (add(), add())
    for reader in (one, other):
        reader.device.present(b"" if kind == "cis3a" else "001F37BD92")
        assert job(plant, reader).done
    one.unplug()
    assert (job(plant, one).error, job(plant, other).done) == (True, True)
    assert one.device.powered
    one.plug_in()
    assert job(plant, one).done


@pytest.mark.parametrize("skip_idle", [False, True])
def test_a_station_keeps_its_state_and_loses_its_master(skip_idle):
    plant = Plant(skip_idle=skip_idle)
    gate, other = plant.add_k1_pfb(8), plant.add_k1_pfb(9)
    plant.run_job(K1SetParameter(gate.channel), parameter="TOR", value=9)
    plant.run_for(1000)
    gate.unplug(for_ms=500)
    plant.run_for(490)
    assert (gate.image.online, other.image.online) == (False, True)
    assert gate.device.slave.state.name == "WAIT_PRM"  # by its watchdog
    plant.run_for(50)
    assert (gate.image.online, gate.device.parameters["TOR"]) == (True, 9)


def test_an_answer_breaks_off(plant):
    gate = plant.add_k1()
    gate.serial.write(b"VER\r")
    plant.at(5, gate.unplug)
    plant.run_for(100)
    assert gate.serial.read() == b"AEG I"
    gate.serial.write(b"TOR 9\r")
    plant.run_for(100)
    assert (gate.device.parameters["TOR"], len(sent_by(plant.trace, gate.name))) == (5, 1)


def test_the_latest_order_counts(plant):
    door = plant.add_easyident()
    door.unplug(for_ms=100)
    door.unplug()
    door.device.power_cycle(off_ms=50)
    plant.run_for(200)
    assert not door.device.plugged
    door.device.act("unplug for 1.5s")
    plant.run_for(1500)
    assert door.device.plugged
    for wrong in (lambda: door.unplug(for_ms=0), lambda: door.device.act("unplug soon")):
        with pytest.raises(ValueError, match=r"above 0|no duration"):
            wrong()


def test_in_a_plant_file(tmp_path):
    (tmp_path / "p.toml").write_text("""
        [[reader]]
        name = "a"
        type = "k1-pfb"
        address = 8
        unplugged = [{ at = "1s", for = "200ms", every = "2s" }]
        [[reader]]
        name = "b"
        type = "cis3a"
        actions = [{ do = "unplug", at = "500ms" }, { do = "plug in", at = "2s" }]
    """)
    plant = load_plant(tmp_path / "p.toml")
    plant.run_for(3100)
    done = [
        (r.time // 10**6, r.source, r.fields["action"]) for r in plant.trace.of_kind(Kind.STIMULUS)
    ]
    assert done == [
        (500, "b", "unplug"),
        (1000, "a", "unplug"),
        (1200, "a", "plug in"),
        (2000, "b", "plug in"),
        (3000, "a", "unplug"),
    ]


@pytest.mark.parametrize(
    ("kind", "addresses"), [("k1", ()), ("easyident", ("1", "2")), ("k1-pfb", ("1", "3"))]
)
def test_in_serve(kind, addresses):
    options = [word for address in addresses for word in ("--address", address)]
    with serve(kind, "--tcp", "0", *options) as served, Plant() as plant:
        kind = kind.replace("-", "_")
        add, job = getattr(plant, f"add_{kind}"), KINDS[kind]
        one, *others = [add(int(each), port=served.port) for each in addresses] or [
            add(port=served.port)
        ]
        prefix = "1 " if addresses else ""
        served.type(f"{prefix}unplug")
        assert job(plant, one).status in (Status.NO_ANSWER, Status.STATION_MISSING)
        served.type(f"{prefix}plug in")
        assert all(job(plant, reader).done or job(plant, reader).done for reader in (one, *others))
        with pytest.raises(AttributeError, match="on a real port"):
            one.unplug()
