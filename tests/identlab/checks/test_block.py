import re
import runpy

import pytest

from fb_blocks import Mailbox
from identlab.checks.block import case_ids, run_case, run_cases
from identlab.checks.report import Verdict
from tests.blocks import right, sound, wrong
from tests.support import ROOT, TEMPLATE_FILE

TEMPLATE = runpy.run_path(str(TEMPLATE_FILE))["MyMailbox"]
RIGHT = [Mailbox, TEMPLATE, sound.Sound, right.Pump, right.leisurely, right.Stepper]
RANDOM = ["random-readers", "random-plants"]
SHOULDS = case_ids()[case_ids().index("prompt") : -2]


def name(value):
    return getattr(value, "__name__", value)


def unpassed(cases):
    return [(case.id, case.message) for case in cases if case.verdict is not Verdict.PASS]


def broken(cases):
    return (case for case in cases if case.verdict in (Verdict.FAIL, Verdict.WARN))


@pytest.mark.parametrize("block", RIGHT, ids=name)
def test_a_right_block_passes_every_case(block):
    assert unpassed(run_cases(block, seed=RIGHT.index(block))) == []


@pytest.mark.parametrize("block", [right.Pump, right.Stepper, right.Replacing], ids=name)
def test_other_seeds_raise_no_false_alarm(block):
    assert unpassed(run_cases(block, RANDOM, seed=99)) == []


@pytest.mark.parametrize(("block", "case_id"), wrong.MISTAKES.items(), ids=name)
def test_a_mistake_is_first_explained_by_the_rule_that_it_breaks(block, case_id):
    # The cases that go all the way round are slow, and have mistakes of their own here.
    ids = [each for each in case_ids() if each == case_id or each not in ("wrap-r", "wrap-s")]
    case = next(broken(run_cases(block, ids)))
    assert case.id == case_id
    assert case.verdict is (Verdict.WARN if case_id in SHOULDS else Verdict.FAIL)
    assert case.log[-2].endswith("<== here")


def test_the_shortest_run_is_shown_with_the_command_that_repeats_it():
    case = run_case(wrong.EPlusOneWithoutWrap, "wrap-e", target="my blocks.py:B")
    assert case.repeat == 'identlab check block "my blocks.py:B" --case wrap-e'
    assert (case.expected, case.actual) == ('Done with "OK<CR>"', "Error")
    assert "MOD 256" in case.message
    assert [" ".join(line.split()) for line in case.log] == [
        "scan ms execute | in: status E L data | out: R S L data | block",
        "1 0 0 | 00 255 0 | 0 0 0 | -",
        '9 80 1 | 00 255 0 | 0 1 3 GT<CR> | busy job: "GT<CR>", lines 1, timeout_ms 61000',
        '10 90 1 | 00 255 0 | 0 1 3 GT<CR> | busy the reader gets "GT<CR>"',
        "11 100 1 | 08 flag 255 0 | 1 1 3 GT<CR> | busy",
        "13 120 1 | 00 0 3 OK<CR> | 1 1 0 [GT<CR>] | error <== here",
        "(scan 10 ms, bus cycle 10 ms, cycle_ms 10; reader's first_e = 255)",
    ]


def test_a_random_failure_is_shrunk_and_repeats_by_its_seed():
    case = run_case(wrong.StatusEqualsEight, "random-readers", seed=4, target="b.py:B")
    assert case.repeat.endswith("--case random-readers --seed 4")
    assert sum("job:" in line for line in case.log) == 1
    assert "reserved_bits" in case.log[-1]
    assert not re.search("first_e|delay|jitter|filler", case.log[-1])
    assert case == run_case(wrong.StatusEqualsEight, "random-readers", seed=4, target="b.py:B")


def test_the_random_plants_find_a_mistake_too():
    assert run_case(wrong.OnlineIgnored, "random-plants").verdict is Verdict.WARN


@pytest.mark.parametrize(
    "block", [wrong.SBeforeData, wrong.LIgnored, wrong.FirstCrEnds, wrong.LLeftStanding], ids=name
)
def test_one_mistake_is_explained_once(block):
    cases = list(run_cases(block))
    assert [case.id for case in broken(cases)] == [wrong.MISTAKES[block]]
    skipped = {case.message for case in cases if case.verdict is Verdict.SKIP}
    assert skipped == {f"Cannot be judged until {wrong.MISTAKES[block]} passes."}


@pytest.mark.long
@pytest.mark.parametrize(("block", "case_id"), wrong.MISTAKES.items(), ids=name)
def test_no_mistake_is_explained_twice(block, case_id):
    assert [case.id for case in broken(run_cases(block))] == [case_id]


def test_a_rule_of_the_pins_fails_even_if_only_a_should_shows_it():
    case = run_case(wrong.BusyWithErrorWhenOffline, "outage-in-job")
    assert case.verdict is Verdict.FAIL
    assert "Busy and error are true together" in case.message


def test_separate_mistakes_are_all_explained():
    class Three(wrong.NoHold, wrong.StatusEqualsEight, wrong.EJumpUnnoticed):
        pass

    assert [case.id for case in broken(run_cases(Three))] == ["reserved-bits", "hold", "e-jumps"]


def test_a_case_on_its_own_fails_with_the_advice_for_the_real_mistake():
    case = run_case(wrong.SBeforeData, "wrap-e")
    assert case.verdict is Verdict.FAIL
    assert "Move the write of S to the end" in case.message


def test_a_block_that_breaks_only_shoulds_has_no_failure():
    class Naive(
        wrong.FinishesOnTheFlag,
        wrong.NoDrain,
        wrong.EOnlyAfterAsking,
        wrong.NoTimeOut,
        wrong.LLeftStanding,
        wrong.OnlineIgnored,
        wrong.EJumpUnnoticed,
        wrong.BadLengthUnnoticed,
    ):
        pass

    verdicts = {case.verdict for case in run_cases(Naive)}
    assert Verdict.WARN in verdicts
    assert Verdict.FAIL not in verdicts


def test_an_unknown_case_is_refused():
    with pytest.raises(ValueError, match="did you mean wrap-e"):
        run_case(Mailbox, "wrape")


def test_the_manual_lists_every_case_with_its_grade():
    text = (ROOT / "docs" / "check-block.md").read_text("utf-8")
    rows = re.findall(r"^\| (Must|Should) \|.*\|(.*)\|$", text, re.M)
    listed = {each: grade for grade, ids in rows for each in re.findall("`(.*?)`", ids)}
    shoulds = [*SHOULDS, "random-plants"]
    assert listed == {each: "Should" if each in shoulds else "Must" for each in case_ids()}
