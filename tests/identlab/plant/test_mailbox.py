"""Any device behind the mailbox, and any slave with 16 bytes each way."""

import pytest

from fb_blocks import ExecuteBlock, Mailbox, Status
from identlab import ParseError, Plant, ReaderBehaviour, load_plant
from stack.trace import Kind
from tests.gsd_sample import save_k1_pfb_gsd
from tests.support import PFB_VERSION, scan_until, serve

LONG = b"a command of several fragments\r"


class Ask(ExecuteBlock):
    def job(self, command=LONG, lines=1):
        self.response = yield from self.channel.exchange(command, lines)


def run(plant, pins, command, lines=1):
    block = Mailbox()
    pins.execute, pins.command, pins.lines = True, command, lines
    scan_until(plant, lambda: pins.done or pins.error, lambda: block(pins))
    return block.status


@pytest.mark.identlab_campaign(seeds=2, faults={"damage": 0.0005})
def test_campaigns_reach_it(plant, request):
    scale = plant.add_mailbox(9, answer=lambda line: line.upper() * 2)
    variant = request.node.callspec.params["identlab_variant"]
    assert scale.device.mailbox.behaviour is variant.behaviour
    assert run(plant, scale.pins, LONG, 2) is Status.OK
    assert (scale.pins.response, list(scale.device.commands)) == (LONG.upper() * 2, [LONG])


def test_its_own_behaviour_wins(plant):
    own = plant.add_mailbox(8, bytes, behaviour=ReaderBehaviour(first_e=7))
    other = plant.add_mailbox(9, bytes)
    plant.use_behaviour(ReaderBehaviour(first_e=200))
    plant.run_for(50)
    assert (own.image.inputs[1], other.image.inputs[1]) == (7, 200)


@pytest.mark.parametrize(
    ("action", "status"),
    [
        ("e jump", Status.MAILBOX_SEQUENCE),
        ("bad length", Status.MAILBOX_LENGTH),
        ("mute on", Status.NO_ANSWER),
        ("old data", Status.OK),
        ("power off", Status.STATION_MISSING),
        ("unplug", Status.STATION_MISSING),
    ],
)
def test_its_faults(plant, action, status):
    scale = plant.add_mailbox(9, bytes)
    scale.device.act(action)
    ask = plant.run_job(Ask(scale.channel))
    assert ask.status is status
    assert ask.error or ask.response == LONG
    assert scale.image.outputs[2] == 0


def test_a_late_answer_and_a_power_cycle(plant):
    scale = plant.add_mailbox(9, lambda line: plant.at(500, lambda: scale.device.send(b"7\r")))
    assert (plant.run_job(Ask(scale.channel)).response, plant.now_ms > 500) == (b"7\r", True)
    plant.run_job(Ask(scale.channel), command=b"half", lines=0)
    scale.device.power_cycle()
    scale.device.answer = bytes
    plant.run_for(20)
    assert plant.run_job(Ask(scale.channel), command=b"a\rb\r", lines=2).response == b"a\rb\r"


def test_it_is_what_its_gsd_or_ident_says(plant, tmp_path):
    save_k1_pfb_gsd(tmp_path / "a.gsd")
    by_file = plant.add_mailbox(8, bytes, gsd=tmp_path / "a.gsd")
    by_ident = plant.add_mailbox(9, bytes, ident=0x04B5, config=b"\x9f\xaf")
    assert all(plant.run_job(Ask(each.channel)).done for each in (by_file, by_ident))
    assert by_ident.bus.read_diagnosis(9).ident == 0x04B5


def test_its_lines_are_not_judged_as_a_readers(tmp_path, cli):
    with Plant(trace=tmp_path / "t.jsonl") as plant:
        scale = plant.add_mailbox(9, lambda line: b"12345678\r")
        plant.run_job(Ask(scale.channel), command=b"W\r")
    result = cli("decode", "profibus", tmp_path / "t.jsonl", "--brief")
    assert (result.code, "K1" in result.out) == (0, False)
    assert "station 9: W\n" in result.out
    assert "station 9: 12345678\n" in result.out


def test_mistakes(plant):
    with pytest.raises(TypeError, match="give answer="):
        plant.add_mailbox(9)
    with pytest.raises(ValueError, match="16 bytes each way"):
        plant.add_mailbox(9, bytes, config=b"\x37")
    scale = plant.add_mailbox(9, lambda line: "OK\r")
    with pytest.raises(TypeError, match=r"answer of mailbox-9 returns is bytes, not text"):
        plant.run_job(Ask(scale.channel))
    with pytest.raises(ValueError, match="already writes the outputs"):
        Mailbox()(scale.pins)


@pytest.mark.parametrize(
    "add",
    [
        lambda plant, port: plant.add_mailbox(8, port=port),
        lambda plant, port: plant.add_dp_slave(8, port=port, ident=0x1234, config=b"\xbf"),
    ],
)
def test_pins_on_a_real_port(add):
    with serve("k1-pfb", "--tcp", "0") as served, Plant() as plant:
        pins = add(plant, served.port).pins
        pins.timeout_ms = 0
        assert run(plant, pins, b"VER\r", 2) is Status.OK
    assert tuple(pins.response.decode().split("\r")[:2]) == PFB_VERSION


def test_a_slave_without_a_gsd(plant):
    lamp = plant.add_dp_slave(9, ident=0x04B5, config=b"\x31", user_prm=b"\0\0\1", echo=True)
    lamp.image.outputs[:] = b"ab"
    plant.run_for(50)
    assert lamp.image.inputs == b"ab"
    sent = [record.fields["data"] for record in plant.trace.of_kind(Kind.BYTES)]
    assert any(b"\x04\xb5\0\0\0\1" in frame for frame in sent)  # ident, groups, parameters
    with pytest.raises(AttributeError, match="2 bytes in and 2 out"):
        Mailbox()(lamp.pins)


def test_a_slave_without_a_gsd_in_a_plant_file_and_in_serve(tmp_path):
    options = ("--ident", "04B5", "--config", "BF", "--user-prm", "01", "--echo")
    with serve("dp-slave", "--tcp", "0", *options) as served:
        (tmp_path / "p.toml").write_text(f"""[[reader]]
            name = "a"
            type = "dp-slave"
            port = "{served.port}"
            address = 8
            ident = 0x04B5
            config = "BF"
            user_prm = "01"
        """)
        with load_plant(tmp_path / "p.toml") as plant:
            pins = plant.readers["a"].pins
            pins.outputs[5] = 7
            scan_until(plant, lambda: pins.inputs[5] == 7)


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({}, ValueError, "give its gsd, or both"),
        ({"ident": 1}, ValueError, "give its gsd, or both"),
        ({"gsd": "a.gsd", "ident": 1}, ValueError, "not both"),
        ({"ident": 1, "config": b"\x31", "modules": [1]}, ValueError, "chosen from a GSD"),
        ({"ident": 1 << 16, "config": b"\x31"}, ValueError, "0 to 0xFFFF"),
        ({"ident": 1, "config": "BF"}, TypeError, "config is bytes, not text"),
        ({"ident": 1, "config": b"\xc0"}, ParseError, "Chk_Cfg"),
    ],
)
def test_a_slave_that_is_not_described(plant, options, error, text):
    with pytest.raises(error, match=text):
        plant.add_dp_slave(9, **options)
