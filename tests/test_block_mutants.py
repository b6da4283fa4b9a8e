import pytest

from benchmarks.block_mutants import INVALID, Mutant, judge, mutants, reason_for


def changed(block, change):
    return next(each for each in mutants(block) if change in each.change)


def test_each_kind_of_change_is_made_and_comments_are_left_alone():
    changes = [each.change for each in mutants("IdEasyChecksum")]
    assert "doubled := BYTE_TO_INT(soFar {XOR -> OR} nextByte) * 2;" in changes
    assert "doubled := BYTE_TO_INT(soFar XOR nextByte) * {2 -> 3};" in changes
    assert "{doubled := BYTE_TO_INT(soFar XOR nextByte) * 2; -> ;}" in changes
    assert not any("rotate" in each for each in changes)


def test_a_mutant_is_caught_or_passes_or_does_not_compile():
    harmful, harmless = changed("IdEasyChecksum", "{2 -> 3}"), changed("IdK1ReadTag", "{> -> >=}")
    assert (judge(harmful), reason_for(harmful)) == (["one-job"], "")
    assert (judge(harmless), "same bytes" in reason_for(harmless)) == ([], True)
    assert judge(Mutant(*harmful[:3], "nothing")) == [INVALID]


def test_all_cases_that_a_report_explains_can_be_listed():
    two_guards_gone = changed("IdK1Command", "IF status = 16#7001 AND isDue {AND -> OR}")
    assert judge(two_guards_gone, in_full=True) == ["timing", "overdue-answer"]


@pytest.mark.parametrize(
    ("block", "change", "case_id"),
    [
        ("IdMailbox", "{outputs[2] := 16#00; -> ;}", "l-cleared"),
        ("IdMailbox", "{jobTime := timeout; -> ;}", "time-out"),
        ("IdMailbox", "IF phase <> IDLE {AND -> OR} jobTime", "result-cleared"),
        pytest.param(
            "IdCis3aCommand", "{jobTime := timeout; -> ;}", "checksum", marks=pytest.mark.long
        ),
        pytest.param("Id3964R", "{bcc := 16#00; -> ;}", "next-job", marks=pytest.mark.long),
    ],
)
def test_a_mistake_that_many_cases_meet_is_reported_once(block, change, case_id):
    assert judge(changed(block, change), in_full=True) == [case_id]
