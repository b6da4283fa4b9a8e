"""`check block` on Structured Text: how pins are found, what is left out, and how it speaks."""

import json
import re

import pytest

from tests.support import ROOT

OURS = ROOT / "fb_blocks" / "st"
MAILBOX = (OURS / "IdMailbox.st").read_text()
JOB = "VAR_INPUT execute : BOOL; command : ARRAY[0..255] OF BYTE; commandLength : INT; END_VAR"
RESULT = (
    "VAR_OUTPUT done, error : BOOL; response : ARRAY[0..511] OF BYTE; responseLength : INT; END_VAR"
)
CALL = """m(execute := execute, command := command, commandLength := commandLength,
  online := TRUE, busCycle := T#10ms, inputs := {}, outputs := {});
done := m.done; error := m.error; response := m.response; responseLength := m.responseLength;"""
IMAGE = "ARRAY[0..15] OF BYTE"


@pytest.fixture
def check(cli, tmp_path):
    def run(text, *arguments, name="block.st"):
        (tmp_path / name).write_text(text)
        return cli("check", "block", tmp_path / name, *arguments)

    return run


def bound(result):
    return dict(re.findall(r"^  (\w+) +(\S.*)$", result.out, re.M))


def wrapper(declarations, inputs, outputs, before="", after=""):
    body = before + CALL.format(inputs, outputs) + after
    head = f"FUNCTION_BLOCK Gate {JOB} {RESULT} {declarations} VAR m : IdMailbox; END_VAR"
    return f"{head}\n{body}\nEND_FUNCTION_BLOCK"


def renamed(**names):
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), MAILBOX)


def test_pins_are_found_whatever_their_prefix_or_synonym(check):
    names = {"execute": "i_xStart", "timeout": "tTimeout", "inputs": "aInputs", "done": "Q_DONE"}
    result = check(renamed(**names, busCycle="tCycle"), "--case", "time-out")
    assert result.code == 0
    wanted = {
        "execute": "i_xStart",
        "timeout_ms": "tTimeout",
        "cycle_ms": "tCycle",
        "done": "Q_DONE",
    }
    assert bound(result).items() >= wanted.items()


def test_a_pin_with_another_name_is_asked_for_and_can_be_given(check):
    text = renamed(execute="Auftrag")
    result = check(text)
    assert (result.code, "--pin execute=ITS_NAME" in result.err) == (2, True)
    assert check(text, "--pin", "execute=Auftrag", "--case", "edge").code == 0
    assert "neither the block nor" in check(MAILBOX, "--pin", "nonsense=1").err


@pytest.mark.parametrize(
    ("dialect", "parts", "inputs"),
    [
        (
            "twincat",
            (f"VAR i AT %I* : {IMAGE}; o AT %Q* : {IMAGE}; END_VAR", "i", "o"),
            "i",
        ),
        (
            "codesys",
            (
                f"VAR_IN_OUT io : STRUCT inputs, outputs : {IMAGE}; END_STRUCT; END_VAR",
                "io.inputs",
                "io.outputs",
            ),
            "io.inputs",
        ),
        (
            "tia",
            (
                f"VAR i, o : {IMAGE}; r : INT; END_VAR",
                *("i", "o", "r := DPRD_DAT(LADDR := 269, RECORD => i);"),
                "r := DPWR_DAT(LADDR := 269, RECORD := o);",
            ),
            "DPRD_DAT or GETIO",
        ),
        (
            "tia",
            (
                f"VAR i, o : {IMAGE}; reads : GETIO; writes : SETIO; END_VAR",
                *("i", "o", "reads(ID := 269, INPUTS := i);", "writes(ID := 269, OUTPUTS := o);"),
            ),
            "DPRD_DAT or GETIO",
        ),
    ],
    ids=["at", "struct", "dprd_dat", "getio"],
)
def test_the_images_need_not_be_two_pins(check, dialect, parts, inputs):
    options = "--with", OURS / "IdMailbox.st", "--dialect", dialect, "--case", "long-answer"
    result = check(wrapper(*parts), *options)
    assert (result.code, bound(result)["inputs"]) == (0, inputs)
    assert "PASSED: 1 pass" in result.out


def test_what_a_block_has_no_pins_for_is_left_out_and_said(check):
    text = wrapper(f"VAR_IN_OUT inputs, outputs : {IMAGE}; END_VAR", "inputs", "outputs")
    options = "--with", OURS / "IdMailbox.st", "--case", "one-job", "--case", "busy"
    result = check(text, *options, "--case", "time-out")
    assert result.code == 0
    assert "Left out, as the block has no pin timeout_ms: time-out." in result.out
    assert result.out.endswith("PASSED IN PART, 1 Must not judged: 1 pass, 2 skip\n")
    assert json.loads(check(text, *options, "--json").out)["unjudged"] == ["busy"]


@pytest.mark.parametrize(("stated", "code"), [("5s", 0), ("2s", 1)])
def test_a_time_out_that_is_built_in_can_be_stated(check, stated, code):
    text = wrapper(f"VAR_IN_OUT inputs, outputs : {IMAGE}; END_VAR", "inputs", "outputs")
    options = "--with", OURS / "IdMailbox.st", "--pin", "cycle=10ms", "--strict"
    result = check(text, *options, "--case", "time-out", "--pin", f"timeout={stated}")
    assert (result.code, "SKIP" in result.out) == (code, False)


def test_a_short_buffer_is_judged_as_far_as_it_goes(check):
    text = MAILBOX.replace("0..511", "0..19").replace("> 511", "> 19")
    result = check(text, "--case", "long-answer", "--case", "one-job")
    assert (result.code, "response holds only 20 bytes" in result.out) == (0, True)


def test_a_failure_names_the_line_and_shows_inner_variables(check):
    text = renamed(execute="xGo").replace("held AND NOT dataWaits", "held")
    line = text[: text.index("outputs[1] := INT_TO_BYTE")].count("\n") + 1
    result = check(text, "--case", "send-with-flag", "--show", "phase")
    assert result.code == 1
    assert f"block.st:{line}: outputs[1] := " in result.out
    assert re.search(r"scan +ms xGo .* phase", result.out)


def test_a_failure_points_behind_an_output_that_is_only_derived(check):
    text = MAILBOX.replace("(lastE + 1) MOD 256", "lastE + 1")
    line = text[: text.index("16#8304")].count("\n") + 1
    assert re.search(rf"began to run: .*\b{line}\b", check(text, "--case", "wrap-e").out)


def test_lines_that_no_case_has_reached_are_listed(check):
    line = MAILBOX[: MAILBOX.index("16#8101")].count("\n") + 1
    assert re.search(
        rf"No case reached .*block.st: .*\b{line}\b", check(MAILBOX, "--case", "busy").out
    )


def test_a_fault_of_the_program_is_a_failure_with_its_line(check):
    result = check(
        MAILBOX.replace("count > 13 THEN\n            status", "FALSE THEN\n status"),
        "--case",
        "bad-length",
        "--strict",
    )
    assert result.code == 1
    assert re.search(r"block.st:\d+: .*16", result.out)


def test_a_variable_that_two_instances_share_is_found(check):
    text = "VAR_GLOBAL lastE : INT; END_VAR\n" + MAILBOX.replace("    lastE : INT;\n", "")
    assert "FAIL  two-instances" in check(text, "--case", "two-instances").out


def test_a_file_with_several_blocks_needs_a_name(cli):
    result = cli("check", "block", OURS)
    assert (result.code, "name one" in result.err) == (2, True)


WITH_P_SEND = """
DATA_BLOCK DB10 STRUCT b : ARRAY[0..255] OF BYTE := 7, 16#54, 16#4C, 1; END_STRUCT
BEGIN END_DATA_BLOCK
DATA_BLOCK DB11 STRUCT b : ARRAY[0..255] OF BYTE; END_STRUCT BEGIN END_DATA_BLOCK
FUNCTION_BLOCK FB1
VAR_INPUT REQ : BOOL; Start : INT; Count : INT; END_VAR
VAR_OUTPUT Busy, Done, Error : BOOL; Data : ARRAY[0..115] OF BYTE; END_VAR
VAR s : P_SEND; r : P_RCV; was, go : BOOL; i : INT; END_VAR
BEGIN
go := REQ AND NOT was AND NOT Busy;
was := REQ;
IF NOT REQ THEN Done := FALSE; Error := FALSE; END_IF;
IF go THEN DB10.b[5] := INT_TO_BYTE(Start); DB10.b[6] := INT_TO_BYTE(Count); Busy := TRUE; END_IF;
s(REQ := go, LADDR := 256, DB_NO := 10, DBB_NO := 0, LEN := 7);
r(EN_R := TRUE, LADDR := 256, DB_NO := 11, DBB_NO := 0);
IF r.NDR AND Busy THEN
  Busy := FALSE; Done := DB11.b[2] = 16#4C; Error := NOT Done;
  FOR i := 0 TO 115 DO Data[i] := DB11.b[7 + i]; END_FOR;
END_IF;
END_FUNCTION_BLOCK"""


@pytest.mark.parametrize(("first_byte", "code"), [("7 + i", 0), ("6 + i", 1)])
def test_a_block_may_leave_3964r_to_its_serial_module(check, first_byte, code):
    options = "--reader cis3a --dialect step7 --case one-job --case any-bytes --case no-tag"
    result = check(WITH_P_SEND.replace("7 + i", first_byte), *options.split(), name="read.scl")
    assert (result.code, bound(result)["tx"]) == (code, "the serial module")
    assert ("Done with 04 54 4F 4F" in result.out) == bool(code)


def with_dp_state(check, *arguments):
    variables = (
        f"VAR i AT %I* : {IMAGE}; nDpState AT %I* : USINT; q AT %Q* : {IMAGE}; up : BOOL; END_VAR"
    )
    text = wrapper(variables, "i", "q", "up := nDpState = 0;").replace(
        "online := TRUE", "online := up"
    )
    return check(text, "--with", OURS, "--case", "outage-while-idle", "--strict", *arguments)


def test_twincats_dp_state_beside_the_inputs_is_online(check):
    result = with_dp_state(check)
    assert bound(result).items() >= {"inputs": "i", "online": "nDpState, where 0 is online"}.items()
    assert "PASSED: 1 pass" in result.out


def test_an_online_that_the_block_overwrites_is_named(check):
    assert "Warning: the block overwrites up" in with_dp_state(check, "--pin", "online=up").out


def test_german_names_are_known(check):
    names = {"execute": "i_xAnstoss", "done": "o_xFertig", "error": "STOERUNG", "lines": "iZeilen"}
    assert bound(check(renamed(**names), "--case", "one-job")).items() >= names.items()


def test_all_missing_pins_are_named_at_once_with_what_could_be_them(check):
    result = check(renamed(execute="Auftrag", response="Empfang"))
    assert re.search(r"execute=ITS_NAME \(Auftrag.*response=ITS_NAME \(Empfang", result.err)


def test_many_cases_that_wait_for_one_are_one_paragraph(check):
    result = check(MAILBOX.replace("outputs[2] := INT_TO_BYTE(count);", ""))
    assert re.search(
        r"SKIP  busy, one-state, edge,.*\n(.*\n)*? +Cannot be judged until one-job", result.out
    )
