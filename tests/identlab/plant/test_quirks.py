"""Each quirk, by the bytes that it changes, and each way to set one."""

import pytest

import fb_blocks as fb
from identlab import Plant, load_plant
from identlab.readers.cis3a.simulator import SimulatedCis3a
from identlab.readers.easyident.simulator.module import SimulatedEasyident
from identlab.readers.k1.simulator.pfb import SimulatedK1Pfb
from specs.errors import IdentlabError
from tests.support import ROOT, TAG, Probe, hx, serve


def probe_on(plant, line, settings):
    probe = Probe(settings)
    line.attach("probe", probe)

    def ask(data, wait_ms=100):
        probe.arrivals.clear()
        probe.send(data)
        plant.run_for(wait_ms)
        return probe.received

    return ask


@pytest.mark.parametrize(
    ("quirks", "sent", "usual", "other"),
    [
        ({"answer_ms": 150}, b"TOR\r", b"5\r", b""),
        ({"answer_ms": 10, "when_busy": "lose"}, b"TOR\rMD\r", b"5\r2\r", b"5\r"),
        ({"version": "A|B"}, b"VER\r", b"AEG ID - V1.5E\r", b"A\rB\r"),
        ({"ack_form": "new"}, b"RNR 7\r", b"7\r", b"7 7\r"),
        ({"ack_form": "new"}, b"PM 1\r", b"1\r", b"131\r"),
        ({"ack_form": "new"}, b"EC 1\r", b"1\r", b"EC 1\r1\r"),
        ({"gt_in_mode_0": "nothing"}, b"CN 1\rMD 0\rGT\r", b"1\r0\r\r", b"1\r0\r"),
        ({"line_feed": "kept"}, b"\nMD\r", b"2\r", b"\x15#00\r"),
        ({"delete": "erases"}, b"MDX\x7f\r", b"\x15#00\r", b"2\r"),
        ({"longest_line": 16}, b"TOR " + b"0" * 20 + b"7\r", b"7\r", b"\x15#00\r"),
    ],
)
def test_k1(quirks, sent, usual, other):
    for given, answer in (({}, usual), (quirks, other)):
        plant = Plant()
        k1 = plant.add_k1()
        k1.device.use_quirks(given)
        k1.serial.write(sent)
        plant.run_for(100)
        assert k1.serial.read() == answer


def test_k1_lists_and_restarts_otherwise():
    plant = Plant()
    k1 = plant.add_k1()
    k1.device.use_quirks(vs_order="reversed", vs_unknown_lines=1, rst_baud="new")
    k1.serial.write(b"VS\rBD 0\rRST\r")
    plant.run_for(200)
    heard = k1.serial.read()
    assert heard.startswith(b"OPT0 0\rTOR 5\r")
    assert b"BD 2\rEC 0\r0\r" in heard
    assert not heard.endswith(b"0\r\r")


@pytest.mark.parametrize(
    ("quirks", "sent", "answer"),
    [
        ({"stray_before": "FF", "stray_after": "00"}, "2A 07 12 34 00 3F", "FF 6B 14 82 00"),
        ({"empty_field": "silence"}, "2A 0C 12 34 88 9E", ""),
        ({"empty_field": "last-card"}, "2A 0C 12 34 88 9E", "00 C0 05 2B BD A6 D8 1B"),
        ({"global_answers": "in-turn"}, "2A 07 00 00 7A 8B", "12 34 27 56 78 AE"),
    ],
)
def test_easyident(quirks, sent, answer):
    plant = Plant()
    doors = [plant.add_easyident(0x1234), plant.add_easyident(0x5678)]
    doors[0].device.present("010055EEAD")
    doors[0].device.remove()
    for door in doors:
        door.device.use_quirks(quirks)
    doors[0].serial.write(hx(sent))
    plant.run_for(100)
    assert doors[0].serial.read() == hx(answer)


@pytest.mark.parametrize(("behind_gap", "flags"), [("silent", "00"), ("answer", "00 00")])
def test_modules_behind_a_gap(behind_gap, flags):
    plant = Plant()
    for place in (1, 3):
        door = plant.add_easyident(place)
        door.device.status_address = place
        door.device.use_quirks(behind_gap=behind_gap)
    door.serial.write(hx("2A 07 00 00 33 19"))
    plant.run_for(100)
    assert door.serial.read() == hx(flags)


def test_cis3a():
    plant = Plant()
    head = plant.add_cis3a()
    head.device.present(TAG)
    head.device.use_quirks(read_only_carrier=17, longest_write=16)
    assert plant.run_job(fb.Cis3aReadId(head.channel)).status_number == 0x17
    head.device.present(b"")
    assert plant.run_job(fb.Cis3aWrite(head.channel), data=bytes(32)).done
    assert [len(each.data) for each in list(head.device.commands)[1:]] == [32, 16, 16]


@pytest.mark.parametrize(
    ("bad_request", "status"), [("usual-status", "WRONG_TAG_TYPE"), ("nearest", "BAD_ANSWER")]
)
def test_a_read_beyond_the_id(bad_request, status):
    plant = Plant()
    head = plant.add_cis3a(read_only=True)
    head.device.present(TAG)
    head.device.use_quirks(bad_request=bad_request)
    assert plant.run_job(fb.Cis3aRead(head.channel), count=8, timeout_ms=900).status.name == status


def test_a_dp_slave():
    plant = Plant()
    io = plant.add_dp_slave(8, ident=0x1234, config=b"\xb7")
    io.device.use_quirks(deaf_frames=2, sd3="ignored", get_cfg="ignored", outputs="after-operate")
    io.bus.master.plugged = False
    ask = probe_on(plant, io.line, io.bus.master.settings)
    assert [bool(ask(hx("10 08 02 49 53 16"), 10)) for _ in range(3)] == [False, False, True]
    assert ask(hx("68 05 05 68 88 82 6D 3B 3E F0 16"), 10) == b""
    assert ask(hx("68 0C 0C 68 88 82 5D 3D 3E 80 01 01 00 12 34 00 AA 16"), 10) == b"\xe5"
    assert ask(hx("68 06 06 68 88 82 7D 3E 3E B7 BA 16"), 10) == b"\xe5"
    assert ask(hx("A2 08 02 5D 01 00 00 00 00 00 00 00 68 16"), 10) == b""
    assert ask(hx("68 0B 0B 68 08 02 5D 01 00 00 00 00 00 00 00 68 16"), 10)
    assert io.device.outputs == bytes(8)
    ask(hx("68 07 07 68 FF 82 46 3A 3E 00 00 3F 16"), 10)
    ask(hx("68 0B 0B 68 08 02 7D 01 00 00 00 00 00 00 00 88 16"), 10)
    assert io.device.outputs[0] == 1


def test_any_device_behind_the_mailbox_can_be_slow():
    plant = Plant()
    station = plant.add_mailbox(8, lambda line: line)
    station.device.use_quirks(answer_ms=300)
    block, pins = fb.Mailbox(), station.pins
    pins.execute, pins.command, pins.lines = True, b"A\r", 1
    plant.add_program(lambda: block(pins))
    plant.run_until(lambda: pins.done)
    assert 300 < plant.now_ms < 400


def test_a_seed_chooses_the_same_again_and_covers_every_value():
    def draw(seed):
        plant = Plant(seed=seed)
        plant.use_quirks("random")
        return dict(plant.add_k1_pfb().device.quirks)

    draws = [draw(seed) for seed in range(60)]
    assert draw(3) == draws[3] != draws[4]
    for name, quirk in SimulatedK1Pfb.QUIRKS.items():
        assert {each[name] for each in draws} == set(quirk.draws)


@pytest.mark.parametrize(
    ("quirks", "message"),
    [
        ({"answr_ms": 5}, "no quirk 'answr_ms'.*answer_ms"),
        ({"answer_ms": -1}, "from 0 to 60000"),
        ({"answer_ms": True}, "whole number"),
        ({"answer_ms": "5 s"}, "whole number"),
        ({"when_busy": "drop"}, "one of queue, lose"),
        ({"version": "a\rb"}, "ASCII text"),
        ("all", '"random"'),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(quirks, message):
    device = Plant().add_k1().device
    with pytest.raises(ValueError, match=message):
        device.use_quirks(quirks, jitter_ms=9)
    assert device.quirks["jitter_ms"] == 0


def test_in_a_plant_file(tmp_path):
    def load(text):
        (path := tmp_path / "plant.toml").write_text(f'[[reader]]\nname = "a"\ntype = "k1"\n{text}')
        return load_plant(path).readers["a"].device.quirks

    assert load("quirks = { answer_ms = 800 }")["answer_ms"] == 800
    assert load('quirks = "random"') != load("")
    with pytest.raises(IdentlabError, match=r"reader .a., quirks: .*no quirk"):
        load("quirks = { slow = 1 }")


def test_in_serve():
    arguments = ("k1", "--tcp", "0", "--quirk", "version=Mine|2", "--quirk", "random")
    with serve(*arguments, "--quirk", "answer-ms=0") as server, Plant() as plant:
        channel = plant.add_k1(port=server.port).channel
        assert plant.run_job(fb.K1Command(channel), command="VER").lines == ("Mine", "2")


@pytest.mark.identlab_campaign("manual", seeds=[1], quirks="random")
def test_in_a_campaign(plant):
    assert plant.add_k1().device.quirks != Plant().add_k1().device.quirks


@pytest.mark.parametrize("device", [SimulatedK1Pfb, SimulatedEasyident, SimulatedCis3a])
def test_the_manual_names_each(device):
    page = (ROOT / "docs/quirks.md").read_text()
    assert [name for name in device.QUIRKS if f"`{name}`" not in page] == []


def test_a_slow_module_needs_a_longer_answer_time(cli):
    with serve("easyident", "--tcp", "0", "--quirk", "answer_ms=300") as server:
        command = f"easyident address --port {server.port} --answer-time"
        assert "1234" in cli(f"{command} 600ms").out
        assert "at least" in cli(f"{command} 100ms").err
