"""A sample of the fault campaigns, the proof that each rule can fail, and what they found."""

import json

import pytest

from benchmarks.campaign import main
from benchmarks.campaigns.judge import JOBS_PER_SEED, RIGS, Tally, run_seed
from benchmarks.campaigns.k1 import K1Rig
from fb_blocks import (
    Cis3aRead,
    EasyidentPoll,
    K1GetParameter,
    K1ReadContinuous,
    K1ReadTag,
    K1SetParameter,
    Status,
)
from fb_blocks import EasyidentEventKind as Kind
from fb_blocks.channel import Channel
from fb_blocks.easyident.channel import EasyidentChannel
from identlab import Plant
from stack.k1.link import K1Link


def sample(reader, seeds):
    total = Tally()
    for seed in range(seeds):
        total.add(run_seed(reader, seed))
    return total


def broken_rules(reader, seeds=3):
    return {violation.rule for violation in sample(reader, seeds).violations}


@pytest.mark.parametrize("reader", RIGS)
def test_the_rules_hold_and_the_faults_bite(reader):
    tally = sample(reader, 10)
    assert tally.violations == []
    assert tally.jobs == 10 * JOBS_PER_SEED == tally.done + tally.errors.total()
    assert tally.met_fault > tally.jobs / 4
    assert tally.jobs / 2 < tally.done < tally.jobs


def test_a_seed_replays():
    assert run_seed("k1", 5) == run_seed("k1", 5) != run_seed("k1", 6)


def test_the_command_reports_in_json(capsys):
    assert main(["--reader", "cis3a", "--jobs", "40", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cis3a"]["jobs"] == 40


def test_a_late_end_is_caught(monkeypatch):
    job = Channel.job
    monkeypatch.setattr(Channel, "job", lambda self, who, steps, ms: job(self, who, steps, 2 * ms))
    assert "time-out" in broken_rules("cis3a")


def test_wrong_data_is_caught(monkeypatch):
    def read_backwards(self, command):
        self.data = (yield from self._ask(command))[::-1]

    monkeypatch.setattr(Cis3aRead, "_run", read_backwards)
    assert broken_rules("cis3a") == {"wrong-data"}


def test_a_write_without_effect_is_caught(monkeypatch):
    monkeypatch.setattr(EasyidentChannel, "write_slot", lambda self, slot, _: self.read_slot(slot))
    assert broken_rules("easyident") == {"wrong-data"}


def test_a_missing_checksum_excuses_no_wrong_block(monkeypatch):
    def too_high(self, name):
        self.value = 100 + (yield from self._channel.get(name))

    monkeypatch.setattr(K1GetParameter, "_run", too_high)
    assert broken_rules("k1") == {"wrong-data"}
    assert sample("k1", 3).undetectable == 0


def test_a_second_run_is_caught(monkeypatch):
    def twice(self, name, value):
        for _ in range(2):
            yield from self._channel.run(name, value)

    monkeypatch.setattr(K1SetParameter, "_run", twice)
    assert "ran-twice" in broken_rules("k1")


def test_a_link_that_does_not_recover_is_caught(monkeypatch):
    monkeypatch.setattr(K1Link, "_close", lambda *_: None)
    assert "recovery" in broken_rules("k1")


def test_damage_without_a_checksum_is_counted_apart(monkeypatch):
    assert run_seed("k1", 130).undetectable == 1
    monkeypatch.setattr(K1Rig, "is_undetectable", lambda *_: False)
    assert [each.rule for each in run_seed("k1", 130).violations] == ["wrong-data"]


@pytest.mark.parametrize("at_ms", range(200, 240, 4))  # at some, a result waits in the adapter
def test_a_tag_that_has_left_is_not_read_in_mode_0(at_ms):
    plant = Plant(scan_ms=1)
    gate = plant.add_k1(baud=4800, eeprom={"MD": 0, "BD": 0})
    gate.line.use_adapter(batch_ms=16)
    gate.device.present("001F37BD92")
    assert plant.run_job(K1ReadTag(gate.channel)).done
    plant.run_for(at_ms)
    gate.device.remove()
    assert plant.run_job(K1ReadTag(gate.channel)).status is Status.NO_TAG


def test_a_duplicate_is_excused_only_until_the_link_has_had_a_sign(monkeypatch):
    assert run_seed("k1", 32).unannounced_duplicates == 1
    monkeypatch.setattr(K1Rig, "has_unannounced_duplicate", lambda _: False)
    assert [each.rule for each in run_seed("k1", 32).violations] == ["wrong-data"]


def test_the_blocks_that_run_while_enabled_are_judged(monkeypatch):
    report = EasyidentPoll._report
    monkeypatch.setattr(
        EasyidentPoll,
        "_report_card",
        lambda self, address, tag: [report(self, address, Kind.CARD, each) for each in (tag, "1")],
    )
    monkeypatch.setattr(K1ReadContinuous, "clean_up", lambda _: (yield))
    assert "wrong-data" in broken_rules("easyident", 8) & broken_rules("k1", 8)


@pytest.mark.parametrize("seed", [53000557, 53000949])
def test_the_st_block_does_not_take_one_modules_late_card_for_anothers(seed):
    assert run_seed("st-easyident", seed).violations == []


def test_a_fence_does_not_cut_into_the_answer_of_a_slow_gt():
    assert run_seed("k1", 56003931).violations == []


@pytest.mark.parametrize("seed", [56001858, 56004989], ids=["after a global command", "a write"])
def test_a_busy_module_gets_its_time(seed):
    assert run_seed("easyident", seed).violations == []


def test_the_st_block_does_not_count_a_repeated_reply_as_the_second():
    assert run_seed("st-cis3a", 56000607).violations == []
