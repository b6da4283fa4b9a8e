"""`check block --reader`: right blocks of each style pass, and each mistake is named."""

import re
import shutil
from contextlib import suppress
from types import SimpleNamespace

import pytest

from identlab import catalogue
from identlab.checks.block import Checker, case_ids
from identlab.checks.block.reader.scenario import AFTERMATH, OVERDUE, Job, plain
from identlab.checks.block.scenario import Limits
from identlab.checks.block.targets import Options, load_subject, python_subject
from identlab.checks.report import Verdict
from tests.blocks import tag_readers as blocks
from tests.support import ROOT

KINDS = catalogue.block_checks()
RIGHT = [
    ("k1", blocks.K1Script, False),
    ("k1", blocks.K1Buffered, False),
    ("k1-pfb", blocks.PfbScript, False),
    ("k1-pfb", blocks.PfbOnAMailbox, False),
    ("easyident", blocks.EasyScript, False),
    ("easyident", blocks.EasyBuffered, False),
    ("cis3a", blocks.Cis3aScript, False),
    ("cis3a", blocks.Cis3aBuffered, True),
    ("cis3a-write", blocks.Cis3aWriteScript, False),
    ("cis3a-write", blocks.Cis3aWriteBuffered, True),
]
BELOW_THE_CORES = [
    "procedure",
    "given-up",
    "idle-nak",
    "pause",
    "both-send-stx",
    "block-twice",
    "runs-twice",
]
# Our own blocks with one classic mistake: the reader, the file, the change, and its case
MISTAKES = [
    ("k1", "IdK1Answer", "'FFFFFFFFFF'", "''", "no-tag"),
    ("k1", "IdK1Answer", "first := i + 1;", ";", "reader-number"),
    ("k1", "IdK1Answer", "responseLength <> first + 11", "FALSE", "noise"),
    ("k1", "IdK1Command", "IF isEcho THEN", "IF FALSE THEN", "echo"),
    ("k1", "IdK1ReadTag", "16#54", "16#58", "valid-requests"),
    ("k1", "IdK1Command", "mustRest OR NOT isDue", "FALSE", "overdue-answer"),
    ("k1", "IdK1Command", "status <> 16#0000 AND status <> 16#8501", "FALSE", "stray-line"),
    ("k1", "IdK1Command", "status <> 16#0000 AND status <> 16#8501", "TRUE", "no-needless-wait"),
    ("k1", "IdK1Command", "responseLength > 511", "FALSE", "flood"),
    ("k1", "IdK1Command", "mustRest AND rxLength = 0", "mustRest AND rxLength = 1", "time-out"),
    (
        "k1",
        "IdK1Command",
        "status <> 16#7001 OR isDue",
        "status <> 16#7001 AND isDue",
        "late-answer",
    ),
    ("k1-pfb", "IdMailbox", "asked := dataWaits;", "", "next-job"),
    ("cis3a", "Id3964R", "phase >= RECEIVING AND rxLength = 0", "FALSE", "cut-short"),
    ("easyident", "IdEasyChecksum", "doubled / 256", "doubled / 257", "any-bytes"),
    ("k1-pfb", "IdMailbox", "mustRest := TRUE;", ";", "overdue-answer"),
    ("k1-pfb", "IdMailbox", "(lastE + 1) MOD 256", "lastE + 1", "wrap-e"),
    ("k1-pfb", "IdMailbox", "AND 16#08) <> 16#00", "AND 16#FF) = 16#08", "reserved-bits"),
    (
        "k1-pfb",
        "IdMailbox",
        "(BYTE_TO_INT(outputs[0]) + 1) MOD 256",
        "MIN(BYTE_TO_INT(outputs[0]) + 1, 255)",
        "wrap-r",
    ),
    ("k1-pfb", "IdMailbox", " AND NOT dataWaits", "", "send-with-flag"),
    ("k1-pfb", "IdMailbox", "outputs[2] := 16#00;", "", "l-cleared"),
    ("k1-pfb", "IdMailbox", "phase <> IDLE AND job", "phase >= DRAIN AND job", "start-offline"),
    ("k1-pfb", "IdMailbox", "ELSIF count > 13", "ELSIF FALSE", "bad-length"),
    ("easyident", "IdEasyReadCard", "AND 16#10) = 16#00", "AND 16#30) <> 16#10", "status-bits"),
    ("easyident", "IdEasyRequest", "fits := total = rx[i];", "fits := TRUE;", "checksum"),
    (
        "easyident",
        "IdEasyRequest",
        "fits := total = rx[i];",
        "fits := total = rx[i] OR answerLength = 2;",
        "status-checksum",
    ),
    ("easyident", "IdEasyRequest", "SHR(address, 8)", "16#0012", "any-address"),
    ("easyident", "IdEasyReadCard", "AND 16#10) = 16#00", "AND 16#10) = 16#01", "empty-field"),
    ("easyident", "IdEasyReadCard", "address := jobAddress", "address := address", "inputs-copied"),
    ("easyident", "IdEasyReadCard", "needsStray := TRUE;", "", "stray-bytes"),
    ("easyident", "IdEasyRequest", " AND NOT isOwed", "", "other-module"),
    ("cis3a", "Id3964R", "hasReceived := got = bcc;", "hasReceived := TRUE;", "checksum"),
    ("cis3a", "IdCis3aCommand", "count > 116 - start", "count > 115 - start", "any-place"),
    ("cis3a-write", "IdCis3aCommand", "isDue AND owed = 0", "isDue", "overdue-answer"),
    ("cis3a", "Id3964R", "IF attempts >= 6", "IF attempts >= 1", "stx-lost"),
    ("cis3a", "IdCis3aCommand", " AND NOT link.sending", "", "both-send-stx"),
    ("cis3a", "IdCis3aCommand", "owed := owed + 1;", "owed := 1;", "runs-twice"),
    ("cis3a", "Id3964R", "phase >= RECEIVING AND", "phase > RECEIVING AND", "cut-short"),
    ("cis3a", "Id3964R", "T#220ms", "T#22ms", "pause"),
    ("cis3a", "Id3964R", "T#2s", "T#20s", "stx-lost"),
    ("cis3a", "Id3964R", "IF telegram[k] = DLE", "IF FALSE", "any-bytes"),
    ("cis3a", "Id3964R", "IF got <> NAK", "IF TRUE", "idle-nak"),
    ("cis3a", "Id3964R", "ackTimer(IN := FALSE, PT := ackTime);", "", "stx-lost"),
    ("cis3a-write", "Id3964R", "ELSIF giveUp THEN", "ELSIF FALSE THEN", "given-up"),
    ("cis3a-write", "Id3964R", "IF telegram[k] = DLE", "IF FALSE", "any-bytes"),
    ("cis3a-write", "IdCis3aCommand", "2: status := 16#8501", "2: status := 16#0000", "no-tag"),
]


def broken_by(tmp_path, reader, *changes):
    folder = shutil.copytree(ROOT / "fb_blocks" / "st", tmp_path / "st")
    for file, old, new in changes:
        text = (folder / f"{file}.st").read_text()
        assert text.count(old) == 1
        (folder / f"{file}.st").write_text(text.replace(old, new))
    kind = KINDS[reader]
    cases = Checker(load_subject(f"{folder}:{kind.our_block}", kind, Options()), kind).cases()
    return [case for case in cases if case.verdict in (Verdict.FAIL, Verdict.WARN)]


@pytest.mark.parametrize(
    ("reader", "block", "cores"), RIGHT, ids=[block.__name__ for _, block, _ in RIGHT]
)
def test_a_right_block_passes_every_case(reader, block, cores):
    subject = python_subject(block, KINDS[reader], Options(cores=cores))
    cases = Checker(subject, KINDS[reader], seed=1).cases()
    unpassed = {case.id: case.verdict for case in cases if case.verdict is not Verdict.PASS}
    assert unpassed == dict.fromkeys(BELOW_THE_CORES * cores, Verdict.SKIP)


@pytest.mark.parametrize(
    ("reader", "file", "old", "new", "case_id"),
    [
        pytest.param(*each, marks=[pytest.mark.long] * (n % 5 > 0))
        for n, each in enumerate(MISTAKES)
    ],
    ids=lambda v: v[:14],
)
def test_a_mistake_is_explained_once_and_by_its_own_case(tmp_path, reader, file, old, new, case_id):
    broken = broken_by(tmp_path, reader, (file, old, new))
    assert [case.id for case in broken] == [case_id]
    assert broken[0].log[-2].endswith("<== here")


@pytest.mark.parametrize(
    ("reader", "ids"),
    [
        ("k1", ["no-tag", "overdue-answer", "echo", "reader-number"]),
        pytest.param("easyident", ["any-address", "empty-field"], marks=pytest.mark.long),
        pytest.param("cis3a", ["checksum", "idle-nak", "cut-short"], marks=pytest.mark.long),
    ],
)
def test_separate_mistakes_are_all_explained(tmp_path, reader, ids):
    changes = {each[4]: each[1:4] for each in MISTAKES if each[0] == reader}
    assert [case.id for case in broken_by(tmp_path, reader, *map(changes.get, ids))] == ids


@pytest.mark.parametrize(
    ("reader", "change", "remark"),
    [
        ("cis3a", ("Id3964R", "Received := got = bcc", "Received := FALSE"), "reply with NAK"),
        ("k1", ("IdK1Answer", "first + 11", "first + 12"), "The reader had the answer"),
        ("k1", ("IdK1Command", ":= execute;", ":= wasExecute OR execute;"), "see each edge"),
    ],
)
def test_a_job_that_does_not_work_is_told_how_far_it_came(tmp_path, reader, change, remark):
    [case] = broken_by(tmp_path, reader, change)
    assert remark in case.message


def test_when_the_plainest_job_fails_no_other_is_tried():
    class Idle(blocks.K1Script):
        made = 0

        def __init__(self):
            super().__init__()
            Idle.made += 1

        def number(self, line):
            raise blocks.Failed

    first, *others = Checker(python_subject(Idle, KINDS["k1"], Options()), KINDS["k1"]).cases()
    assert (first.id, first.verdict) == ("one-job", Verdict.FAIL)
    assert {case.message for case in others} == {"Cannot be judged until one-job passes."}
    assert Idle.made < 5


def test_a_count_of_its_own_has_to_go_all_the_way_round():
    class Saturates(blocks.PfbScript):
        s = 0

        def job(self, given, pins):
            self.s = min(self.s + 1, 255)
            steps = super().job(given, pins)
            for _ in steps:
                pins.outputs[1] = self.s
                yield

    subject = python_subject(Saturates, KINDS["k1-pfb"], Options())
    case = next(Checker(subject, KINDS["k1-pfb"]).cases(["wrap-s"]))
    assert (case.verdict, "Count S with MOD 256" in case.message) == (Verdict.FAIL, True)


def test_old_data_is_no_tag():
    class KeepsOldData(blocks.PfbScript):
        old = b""

        def fetch(self, pins):
            self.old += (data := super().fetch(pins))
            return data

        def number(self, line):
            line, self.old = self.old[:11], b""
            return super().number(line)

    subject = python_subject(KeepsOldData, KINDS["k1-pfb"], Options())
    assert (
        next(Checker(subject, KINDS["k1-pfb"]).cases(["old-data"])).actual
        == 'Done with "0123456789"'
    )


def test_without_a_cycle_a_block_can_pass_on_a_slow_bus_but_not_fail():
    class Hasty(blocks.PfbScript):
        def __call__(self, pins):
            pins.outputs[2] = 0
            super().__call__(pins)

    def verdict(block, **pins):
        subject = python_subject(block, KINDS["k1-pfb"], Options(pins))
        return next(Checker(subject, KINDS["k1-pfb"]).cases(["hold"])).verdict

    assert verdict(blocks.PfbScript, cycle="none") is Verdict.PASS
    assert (verdict(Hasty, cycle="none"), verdict(Hasty)) == (Verdict.SKIP, Verdict.FAIL)


class InPieces(blocks.Cis3aWriteScript):
    size, step, grain = 32, 32, 1

    def job(self, given, pins):
        start = given.start // self.grain * self.grain
        for number, at in enumerate(range(0, len(given.data), self.size)):
            piece = SimpleNamespace(
                start=start + number * self.step, data=given.data[at:][: self.size]
            )
            yield from self.write(piece, pins, is_last=at + self.size >= len(given.data))

    def write(self, piece, pins, is_last):
        return super().job(piece, pins)


class StaysAtItsStart(InPieces):
    step = 0


class RoundsItsStart(InPieces):
    grain = 4


class HeedsOnlyTheLastStatus(InPieces):
    def write(self, piece, pins, is_last):
        with suppress(*[blocks.Failed] * (not is_last)):
            yield from super().write(piece, pins, is_last)


@pytest.mark.parametrize(
    ("block", "broken"),
    [
        (InPieces, []),
        (StaysAtItsStart, ["long-write"]),
        (HeedsOnlyTheLastStatus, ["long-write"]),
        (RoundsItsStart, ["unaligned"]),
    ],
)
def test_a_write_in_several_telegrams(block, broken):
    kind = KINDS["cis3a-write"]
    cases = Checker(python_subject(block, kind, Options()), kind).cases(["long-write", "unaligned"])
    assert [case.id for case in cases if case.verdict is not Verdict.PASS] == broken


def test_the_shortest_run_still_lets_the_job_after_a_late_answer_fail():
    late = Job(trouble=OVERDUE, timeout_ms=1000)
    assert plain(late, Job(), Job()).fit(Limits()).jobs == (late, Job(trouble=AFTERMATH), Job())


def test_a_failure_shows_the_bytes_on_the_line():
    class TakesNoRead(blocks.K1Script):
        def number(self, line):
            return line[:10].decode()

    subject = python_subject(TakesNoRead, KINDS["k1"], Options())
    case = next(Checker(subject, KINDS["k1"]).cases(["no-tag"]))
    assert case.actual == 'Done with "FFFFFFFFFF"'
    assert re.search(r"\| GT<CR> .*\n.*FFFFFFFFFF<CR>", "\n".join(case.log), re.DOTALL)


def test_the_manual_names_every_case():
    text = (ROOT / "docs" / "check-block.md").read_text("utf-8")
    named = set(re.findall("`(.*?)`", text.partition("## A block that reads")[2]))
    assert {each for kind in KINDS.values() for each in case_ids(kind)} - named <= set(case_ids())
