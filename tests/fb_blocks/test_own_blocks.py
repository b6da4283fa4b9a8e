"""Blocks as a user writes them, with public names only."""

import json

import pytest

from fb_blocks import (
    EasyidentReadCard,
    EasyidentUploadCards,
    EnableBlock,
    ExecuteBlock,
    Failure,
    K1ReadTag,
    K1Version,
    Status,
)
from identlab import Plant
from specs import cis3a, easyident, k1
from tests.support import TAG, scan_for, scan_until


class Ask(ExecuteBlock):
    def clear_results(self):
        self.answers = []

    def job(self, requests=(), pause_ms=0):
        for request in requests:
            self.answers.append((yield from self.channel.exchange(request)))
            yield from self.wait(pause_ms)


class Twice(ExecuteBlock):
    def __init__(self, channel, kind, **options):
        super().__init__(channel, **options)
        self.inner = kind(channel)

    def job(self):
        self.statuses = []
        for _ in range(2):
            self.statuses.append((yield from self.run_job(self.inner)).status)


@pytest.fixture(params=["add_k1", "add_k1_pfb"])
def gate(request, plant):
    return getattr(plant, request.param)()


def test_it_keeps_the_channel_for_its_whole_job(plant, gate):
    mine, ours = Ask(gate.channel), K1ReadTag(gate.channel)
    gate.device.present(TAG)
    requests = [k1.Request.of("TOR 7"), k1.Request("TOR")]

    def program():
        mine(execute=True, requests=requests, pause_ms=100)
        requests.clear()  # the edge has copied it
        ours(execute=True)

    scan_until(plant, lambda: ours.done, program)
    assert (mine.done, ours.tag) == (True, TAG)
    assert mine.answers == [(k1.Response("7"),)] * 2
    asked = [each for each in gate.device.commands if each.startswith(("TOR", "GT"))]
    assert asked == ["TOR 7", "TOR", "GT"]


def test_it_shares_an_easyident_line_with_ours(plant):
    front, back = plant.add_easyident(0x1234), plant.add_easyident(0x5678)
    front.device.door_open = True
    back.device.present("010055EEAD")
    mine, ours = Ask(front.channel), EasyidentReadCard(back.channel)
    status = easyident.Request.of(easyident.GET_STATUS, front.address)
    scan_until(plant, lambda: ours.done, lambda: (mine(True, requests=[status] * 3), ours(True)))
    assert [answer.fields.door_open for answer in mine.answers] == [True] * 3
    assert ours.tag == "010055EEAD"


def test_it_talks_to_a_cis3a(plant):
    head = plant.add_cis3a()
    head.device.present(b"T042")
    mine = plant.run_job(Ask(head.channel), requests=[cis3a.Read(1, 3), cis3a.Write(1, b"A")])
    assert mine.answers == [cis3a.Data(1, b"042"), cis3a.Report(6)]


def test_it_runs_our_blocks_within_its_job(plant, gate):
    gate.device.present(TAG)
    mine, other = Twice(gate.channel, K1ReadTag), K1Version(gate.channel)
    scan_until(plant, lambda: mine.done, lambda: (mine(True), other(True)))
    assert (mine.statuses, mine.inner.tag, other.busy) == ([Status.OK] * 2, TAG, True)


def test_it_runs_a_long_easyident_job_within_its_own(plant):
    door = plant.add_easyident(cards=["010055EEAD"])
    mine = plant.run_job(Twice(door.channel, EasyidentUploadCards))
    assert [card.number for card in mine.inner.cards] == ["010055EEAD"]


def test_an_inner_block_ends_with_the_outer_job(plant, gate):
    mine = plant.run_job(Twice(gate.channel, K1ReadTag), timeout_ms=300)
    assert (mine.error, mine.inner.aborted) == (True, True)
    gate.device.present(TAG)
    assert plant.run_job(mine).statuses == [Status.OK] * 2


def test_an_enable_block_takes_turns_and_cleans_up(plant, gate):
    class Lamp(EnableBlock):
        def work(self):
            while True:
                yield from self.channel.exchange(k1.Request.of("QR1 1"))

        def clean_up(self):
            yield from self.channel.exchange(k1.Request.of("QR1 0"))

    lamp, read = Lamp(gate.channel), K1ReadTag(gate.channel)
    gate.device.present(TAG)
    scan_until(plant, lambda: read.done, lambda: (lamp(enable=True), read(True)))
    assert (read.tag, gate.device.qr1, lamp.busy) == (TAG, True, True)
    scan_until(plant, lambda: not lamp.busy, lambda: lamp(enable=False))
    assert (lamp.status, gate.device.qr1) == (Status.IDLE, False)


def test_it_shows_in_trace_and_report(tmp_path):
    from identlab.cli import main

    class Picky(ExecuteBlock):
        def job(self):
            yield
            raise Failure(Status.WRONG_TAG_TYPE, "not our pallet")

    with Plant(trace=tmp_path / "t.jsonl") as plant:
        plant.run_job(Picky(plant.add_k1(name="gate").channel))
    records = map(json.loads, (tmp_path / "t.jsonl").read_text().splitlines())
    shown = [(r["source"], r["status"], r.get("message")) for r in records if "status" in r]
    assert shown[-2:] == [
        ("gate.Picky", "BUSY", None),
        ("gate.Picky", "WRONG_TAG_TYPE", "not our pallet"),
    ]
    assert main(["report", str(tmp_path / "t.jsonl"), "-o", str(tmp_path / "t.vcd")]) == 0
    assert "Picky" in (tmp_path / "t.vcd").read_text()


def test_a_job_that_has_crashed_is_never_done(plant, gate):
    block = Ask(gate.channel)
    with pytest.raises(TypeError, match="expected a Request"):
        block(execute=True, requests=["GT"])
    scan_for(plant, 50, lambda: block(execute=True))
    assert block.error
    assert plant.run_job(K1Version(gate.channel)).done


def test_mistakes_of_form(gate):
    class NoYield(ExecuteBlock):
        def job(self):
            self.channel.exchange(k1.Request("GT"))

    with pytest.raises(TypeError, match=r"NoYield\.job needs steps"):
        NoYield(gate.channel)(True)
    with pytest.raises(NotImplementedError, match="needs a method job"):
        ExecuteBlock(gate.channel)(True)
    with pytest.raises(NotImplementedError, match="needs a method work"):
        EnableBlock(gate.channel)(True)
    with pytest.raises(TypeError, match="reqests"):
        Ask(gate.channel)(True, reqests=[])
    with pytest.raises(TypeError, match=r"as in gate\.channel"):
        Ask(gate)
    with pytest.raises(TypeError, match="a Failure has a Status"):
        Failure("no tag", "")
