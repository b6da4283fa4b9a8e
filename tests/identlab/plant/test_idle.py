"""Skipping idle cycles must change nothing but the speed."""

from random import Random

import pytest

from fb_blocks import K1ReadContinuous, K1ReadTag, K1Version
from identlab import Plant, ReaderBehaviour
from profibus import DpSlave
from stack.trace import Kind
from tests.profibus.rig import Inverter
from tests.support import TAG, hx, scan_for, sent_by


def run(seed, skip_idle):
    random = Random(seed)
    plant = Plant(random.choice([1, 7, 10]), seed=seed, skip_idle=skip_idle)
    bus = plant.add_profibus(baud=random.choice([187_500, 500_000, 1_500_000]))
    behaviour = ReaderBehaviour(delay=random.randrange(3), pause=random.randrange(3), cut="random")
    gate = plant.add_k1_pfb(8, behaviour=behaviour, watchdog_ms=random.choice([0, 10, 50, None]))
    other = plant.add_k1_pfb(9, eeprom={"CN": 1})
    for reader in (gate, other):
        reader.device.present(TAG, at_ms=random.randrange(500), for_ms=90, every_ms=700)
    mishaps = [
        lambda: bus.line.cut(random.choice([1, 30, 400])),
        lambda: bus.line.inject(random.choice(["lose", "damage", "delay"]), duration_ms=1),
        lambda: gate.device.power_cycle(random.choice([0, 20])),
        lambda: gate.device.mailbox.send(b"old\r"),
        lambda: gate.device.slave.report_diagnosis(b"\2\1"),
        other.station.request_diagnosis,
        lambda: (setattr(bus, "mode", "clear"), plant.at(plant.now_ms + 30, operate)),
    ]

    def operate():
        bus.mode = "operate"

    for _ in range(3):
        plant.at(random.randrange(2000), random.choice(mishaps))
    read, watch = K1ReadTag(gate.channel), K1ReadContinuous(other.channel)

    def program():
        read(execute=not (read.done or read.error))
        watch(enable=not watch.error)
        if random.random() < 0.003:
            random.choice(mishaps)()

    scan_for(plant, 2000, program)
    bus.line.inject("damage", count=12)  # this brings the position of every frame to light
    scan_for(plant, 100)
    bus.master.before_change()  # it counts the cycles off only when it is woken
    return list(plant.trace.records), bus.master.cycles, bus.skipper


@pytest.mark.parametrize("seed", range(12))
def test_the_same_records_at_the_same_times(seed):
    records, cycles, skipper = run(seed, skip_idle=True)
    assert (records, cycles, None) == run(seed, skip_idle=False)
    assert skipper.skipped > 0


@pytest.mark.parametrize("seed", range(12, 18))
def test_it_is_the_same_whether_tokens_and_polls_are_counted_or_delivered(seed, monkeypatch):
    counted = run(seed, skip_idle=False)
    monkeypatch.setattr("profibus.responder._MOST_FOREIGN", 0)
    assert run(seed, skip_idle=False) == counted


@pytest.mark.parametrize("most_foreign", [0, 256])
def test_a_deaf_slave_counts_tokens_and_polls_too(monkeypatch, most_foreign):
    monkeypatch.setattr("profibus.responder._MOST_FOREIGN", most_foreign)
    plant = Plant(scan_ms=1, skip_idle=False)
    gate = plant.add_k1_pfb()
    gate.device.use_quirks(deaf_frames=600)
    plant.run_until(lambda: gate.image.online)
    assert 198 <= gate.bus.master.cycles <= 208  # each has a request, a poll and the token


def test_a_slave_answers_a_poll_that_was_foreign_before_it_came():
    plant = Plant(skip_idle=False)
    bus = plant.add_k1_pfb().bus
    plant.run_for(200)
    assert hx("10 09 02 49 54 16") in bus.slaves.foreign
    bus.slaves.add(DpSlave(9, Inverter(), ident=1, config=b"\xbf"))
    plant.run_for(200)
    assert 9 in bus.master.live_list


def test_an_unchanged_cycle_is_not_traced_again():
    plant = Plant(skip_idle=False)
    gate = plant.add_k1_pfb()
    plant.run_job(K1Version(gate.channel))
    scan_for(plant, 20)
    before = len(plant.trace.records)
    scan_for(plant, 500)
    assert len(plant.trace.records) == before
    assert sent_by(plant.trace, "plc").count(hx("DC 02 02")) == 1


def test_a_retry_and_a_second_start_up_are_traced():
    plant = Plant()
    gate = plant.add_k1_pfb()
    scan_for(plant, 20)
    plant.trace.records.clear()
    gate.line.inject("lose", sender="slaves")
    scan_for(plant, 20)
    assert [record.kind for record in plant.trace.records] == [Kind.FAULT, Kind.BYTES, Kind.BYTES]
    gate.device.power_cycle(200)
    scan_for(plant, 300)
    frames = sent_by(plant.trace, "plc")
    assert [frame[7] for frame in frames if frame[4] == 0x88] == [60, 61, 62, 60]


@pytest.mark.parametrize("scan", ["3ms", "10ms", "70ms"])
def test_run_gives_the_same_trace_when_it_passes_over_idle_scans(cli, tmp_path, scan):
    (tmp_path / "p.toml").write_text(
        f'[plc]\nscan = "{scan}"\n[[reader]]\nname = "gate"\ntype = "k1-pfb"\naddress = 8\n'
        'tags = [{ id = "001F37BD92", at = "1s", for = "300ms", every = "3100ms" }]\n'
        'actions = [{ at = "5s", do = "power cycle" }, { at = "11500ms", do = "old data" }]\n'
        'unplugged = [{ at = "8s", for = "20ms" }]\n'
    )
    traces = [tmp_path / "resting.jsonl", tmp_path / "watched.jsonl"]
    for trace, options in zip(traces, ([], ["--watch"]), strict=True):
        assert cli("run", tmp_path / "p.toml", "--for", "15s", "--trace", trace, *options).code == 0
    assert traces[0].read_text() == traces[1].read_text()
