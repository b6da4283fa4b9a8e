"""Where PLCs differ, each dialect behaves as its own does."""

import warnings

import pytest

from identlab.st import DialectWarning, RunFault
from identlab.st.dialects import DIALECTS, Choice
from tests.support import ROOT

BYTES = "b : BYTE := 255; e : BYTE; w : WORD := 16#1234; d : DINT := 100000;"


@pytest.mark.parametrize(
    ("kind", "expression", "siemens", "codesys"),
    [
        ("BOOL", "b + 1 <> e", False, True),
        ("BOOL", "TO_BYTE(b + 1) <> e", False, False),
        ("BOOL", "((b + 1) AND 16#FF) <> e", False, False),
        ("DINT", "b + b", 254, 510),
        ("DINT", "(b + b) / 2", 127, 255),
        ("DINT", "b + 300", 555, 555),
        ("DINT", "SINT#-1 + USINT#200", 199, 199),
        ("LINT", "d * d", 1_410_065_408, 1_410_065_408),
        ("DWORD", "SHL(b, 8)", 0, 0),
        ("LREAL", "-2 ** 2", 4.0, -4.0),
        ("BOOL", "TRUE OR TRUE XOR TRUE", True, False),
        ("INT", "REAL_TO_INT(2.5) * 10 + REAL_TO_INT(-1.5)", 18, 28),
        ("REAL", "DWORD_TO_REAL(16#3F800000)", 1.0, 1_065_353_200.0),
        ("STRING", "INT_TO_STRING(12)", "+12", "12"),
        ("STRING", "'a$N'", "a\r\n", "a\n"),
        ("INT", "LEN('a$00b')", 3, 1),
        ("BOOL", "INT_TO_BOOL(2)", False, True),
    ],
)
def test_a_value(result, kind, expression, siemens, codesys):
    values = {
        dialect: result(f"r : {kind}; {BYTES}", f"r := {expression};", dialect)
        for dialect in ("tia", "step7", "codesys", "twincat")
    }
    assert values == {"tia": siemens, "step7": siemens, "codesys": codesys, "twincat": codesys}


def test_siemens_compares_a_status_by_its_bits(result):
    assert result("r : BOOL; n : INT := -32608;", "r := n = 16#80A0 AND n = W#16#80A0;", "tia")


FRAME = """TYPE Frame : STRUCT a : BOOL := TRUE; b : BOOL := TRUE; c : BYTE := 3; d : BYTE := 4;
    w : WORD := 16#0506; s : STRING[3] := 'AB'; e : BYTE := 7; n : DINT := 16#08090A0B; END_STRUCT;
    END_TYPE"""


def test_the_layout_of_siemens(result):
    body = "n := Serialize(SRC_VARIABLE := f, DEST_ARRAY => r, POS := at_);"
    data = result(
        "f : Frame; r : ARRAY[0..17] OF BYTE; n : INT; at_ : DINT;", body, "tia", more=FRAME
    )
    assert data.hex(" ") == "03 03 04 00 05 06 03 02 41 42 00 00 07 00 08 09 0a 0b"


@pytest.mark.parametrize(
    ("pragma", "data"),
    [
        ("", "01 01 03 04 06 05 41 42 00 00 07 00 0b 0a 09 08"),
        ("{attribute 'pack_mode' := '1'}", "01 01 03 04 06 05 41 42 00 00 07 0b 0a 09 08"),
    ],
)
def test_the_layout_of_twincat(result, pragma, data):
    variables = "f : Frame; r : ARRAY[1..SIZEOF(f)] OF BYTE;"
    body = "MEMCPY(ADR(r), ADR(f), SIZEOF(Frame));"
    assert result(variables, body, more=pragma + FRAME).hex(" ") == data


@pytest.mark.parametrize(("dialect", "length", "first"), [("tia", 254, "b"), ("twincat", 80, "c")])
def test_strings(block, dialect, length, first):
    body = "s := 'bcd'; r := s[1]; FOR i := 1 TO 300 DO s := CONCAT(s, 'x'); END_FOR;"
    instance = block("s : STRING; r : BYTE; i : INT;", body, dialect)
    instance()
    assert (len(instance.s), chr(instance.r)) == (length, first)


def test_siemens_keeps_its_old_dates_in_bcd(result):
    variables = """t : STRUCT dt_ : DT := DT#2026-12-20-13:05:09.250; s5 : S5TIME := S5T#12s; END_STRUCT;
        r AT t : ARRAY[0..9] OF BYTE;"""  # fmt: skip
    assert result(variables, ";", "step7").hex() == "2612201305092501" + "1120"


@pytest.mark.parametrize(
    ("dialect", "has_run_out"), [("tia", True), ("step7", False), ("twincat", False)]
)
def test_only_tia_updates_a_timer_when_it_is_read(block, dialect, has_run_out):
    body = "IF NOT called THEN t(IN := TRUE, PT := T#30ms); called := TRUE; END_IF; r := t.Q;"
    instance = block("t : TON; called, r : BOOL;", body, dialect)
    for _ in range(4):
        instance()
    assert instance.r is has_run_out


@pytest.mark.filterwarnings("ignore::identlab.st.DialectWarning")
@pytest.mark.parametrize(("dialect", "scans"), [("tia", 11), ("twincat", 3)])
def test_tia_takes_pt_at_the_edge(block, dialect, scans):
    body = "t(IN := TRUE, PT := SEL(n > 0, T#100ms, T#20ms)); IF NOT was THEN n := n + 1; END_IF; was := t.Q;"  # fmt: skip
    instance = block("t : TON; n : INT; was : BOOL;", body, dialect)
    for _ in range(20):
        instance()
    assert instance.n == scans


@pytest.mark.parametrize(("dialect", "rounds"), [("tia", 5), ("twincat", 3)])
def test_the_end_of_a_for_loop(result, dialect, rounds):
    body = "FOR i := 1 TO n DO n := 3; r := r + 1; END_FOR;"
    assert result("i, r : INT; n : INT := 5;", body, dialect) == rounds


@pytest.mark.parametrize(("dialect", "seen"), [("tia", 1), ("twincat", 2)])
def test_siemens_copies_an_elementary_in_out(result, dialect, seen):
    more = """VAR_GLOBAL g : INT := 1; END_VAR
        FUNCTION F : INT VAR_IN_OUT n : INT; END_VAR n := 2; F := g; END_FUNCTION"""
    assert result("r : INT;", "r := F(g) * 10 + g;", dialect, more=more) == seen * 10 + 2


def test_and_evaluates_both_sides_but_and_then_does_not(block):
    variables = "a : ARRAY[0..1] OF BOOL; i : INT := 2; r : BOOL;"
    block(variables, "r := i < 2 AND_THEN a[i];")()
    block(variables, "r := i < 2 AND a[i];", "iec")()
    with pytest.raises(RunFault):
        block(variables, "r := i < 2 AND a[i];")()


SIDE_EFFECT = """FUNCTION F : BOOL VAR_OUTPUT out : INT; END_VAR F := TRUE; END_FUNCTION
    FUNCTION G : BOOL G := TRUE; END_FUNCTION"""
DOUBTS = {
    Choice.OVERFLOW: ("tia", "b := b + 1;"),
    Choice.WIDENING: ("iec", "x := b + 1 <> e;"),
    Choice.REGISTER: ("twincat", "x := d * d > 0;"),
    Choice.MODULO: ("twincat", "d := (0 - d) MOD 7;"),
    Choice.ROUNDING: ("tia", "d := REAL_TO_DINT(2.5);"),
    Choice.RANGE: ("twincat", "b := REAL_TO_BYTE(300.0);"),
    Choice.SHIFT: ("twincat", "w := SHL(w, 16);"),
    Choice.EVALUATION: ("tia", "x := e > 0 AND G();"),
    Choice.FOR_END: ("twincat", "FOR d := 1 TO w DO w := 2; END_FOR;"),
    Choice.PRESET: ("twincat", "t(IN := TRUE, PT := T#1s); t(PT := T#2s);"),
    Choice.SIGN: ("tia", "x := DINT_TO_STRING(d) = '';"),
    Choice.TEMPORARY: ("tia", "x := scratch;"),
    Choice.OUTPUT: ("step7", "x := F();"),
    Choice.ADDRESS: ("codesys", "w := %IW1;"),
    Choice.CONDITION: ("twincat", "{IF defined(variable: x)} x := TRUE; {END_IF}"),
}


@pytest.mark.parametrize("choice", Choice)
def test_a_choice_of_ours_warns_once(block, choice):
    dialect, body = DOUBTS[choice]
    with pytest.warns(DialectWarning) as caught:  # noqa: PT031
        instance = block(
            f"x : BOOL; t : TON; {BYTES} END_VAR VAR_TEMP scratch : BOOL;",
            body,
            dialect,
            more=SIDE_EFFECT,
        )
        for _ in range(300):
            instance()
    assert [choice in str(each.message) for each in caught] == [True]
    assert caught[0].message.line == (5 if choice is Choice.OUTPUT else 3)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_code_that_every_plc_runs_alike_gets_no_warning(block, dialect):
    body = """b := INT_TO_BYTE((BYTE_TO_INT(b) + 1) MOD 256); w := SHL(w, 3) OR SHR(w, 13);
        t(IN := NOT t.Q, PT := T#50ms); c(CU := t.Q, PV := 2); d := REAL_TO_DINT(2.4);
        IF b > 9 OR t.Q THEN w := 1; END_IF;"""
    instance = block(f"t : TON; c : CTU; {BYTES}", body, dialect)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for _ in range(300):
            instance()
    assert instance.b == 43


def test_the_manual_lists_each_choice():
    page = " ".join((ROOT / "docs" / "structured-text.md").read_text("utf-8").split())
    assert [choice for choice in Choice if choice not in page] == []
