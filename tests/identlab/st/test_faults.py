"""What a PLC hides or stops on is reported, with line and values."""

import pytest

from identlab.st import RunFault, SourceError, limits

VARIABLES = (
    "a : ARRAY[1..4] OF BYTE; i : INT := 5; zero : INT; x : REAL; p : POINTER TO BYTE; "
    "s : STRING(3); ps : POINTER TO STRING; ref : REFERENCE TO INT; b : BYTE; "
    "f : STRUCT data : ARRAY[0..1] OF BYTE; sum : WORD; END_STRUCT;"
)


@pytest.fixture(autouse=True)
def _few_rounds(monkeypatch):
    monkeypatch.setattr(limits, "ROUNDS", 20_000)


@pytest.mark.parametrize(
    ("body", "line", "message"),
    [
        ("b := a[i];", 3, "the index 5 is outside a[1..4]"),
        ("a[zero] := 1;", 3, "the index 0 is outside a[1..4]"),
        ("IF i > 0 AND\n   a[i] > 0 THEN b := 1; END_IF", 4, "the index 5"),
        ("b := s[i];", 3, "the index 5 is outside s[0..3]"),
        ("b := 1;\ni := i / zero;", 4, "division by zero: 5 / 0"),
        ("i := 1 +\n  i MOD zero;", 4, "division by zero: 5 MOD 0"),
        ("x := 1.5 / x;", 3, "division by zero: 1.5 / 0.0"),
        ("b := p^;", 3, "that is 0"),
        ("i := ref;", 3, "that is 0"),
        ("p := 12345678; b := p^;", 3, "16#BC614E, which points at no variable"),
        ("p := ADR(a[2]); p := p + 3;\np^ := 1;", 4, "byte 4 of a, which has 4 bytes"),
        ("p := ADR(a); b := p[-1];", 3, "byte -1 of a"),
        ("MEMCPY(ADR(f.data), ADR(a), 3);", 3, "bytes 0 to 2 of f.data, which has 2 bytes"),
        ("MEMSET(ADR(f), 0, 5);", 3, "bytes 0 to 4 of f, which has 4 bytes"),
        ("ps := ADR(s); ps^ := 'abcd';", 3, "bytes 0 to 4 of s, which has 4 bytes"),
        ("MEMSET(ADR(s), 65, 4); i := LEN(s);", 3, "has lost the 16#00 at its end"),
        ("i := REAL_TO_INT(SQRT(x - 1.0));", 3, "nan cannot become INT"),
        ("FOR b := 0 TO 255 DO i := 0; END_FOR", 3, "b is BYTE, and cannot pass 0 or 255"),
        ("WHILE i > 0 DO\nFOR b := 0 TO 9 DO zero := 0; END_FOR\nEND_WHILE", 3, "has not ended"),
        ("FOR b := 0 TO 9 DO\nWHILE i > 0 DO zero := 0; END_WHILE\nEND_FOR", 4, "has not ended"),
        ("again: JMP again;", 3, "has not ended after 20,000 steps"),
        ("THIS^();", 3, "nested too deep"),
    ],
)
def test_a_fault(block, body, line, message):
    instance = block(VARIABLES, body)
    with pytest.raises(RunFault) as caught:
        instance()
    assert message in caught.value.message
    assert (caught.value.line, caught.value.code) == (
        line,
        " ".join(body.split("\n")[line - 3].split()),
    )
    assert f"code.st:{line}: " in str(caught.value)


def test_a_fault_in_our_library_is_shown_at_the_users_call(block):
    body = "send(pSendData := ADR(a), Length := 9, TxBuffer := buffer);"
    with pytest.raises(RunFault, match=r"code\.st:3: this reaches byte 4 of a"):
        block(f"send : SendData; buffer : ComBuffer; {VARIABLES}", body)()


def test_a_copy_past_an_array_in_tia(block):
    body = "MOVE_BLK(IN := a[3], COUNT := 3, OUT => a[1]);"
    with pytest.raises(RunFault, match="bytes 2 to 4 of a, which has 4 bytes"):
        block("a : ARRAY[1..4] OF BYTE;", body, "tia")()


def test_calls_that_multiply_count_as_rounds(block):
    functions = "".join(
        f"FUNCTION F{n} : INT F{n} := F{n + 1}() + F{n + 1}(); END_FUNCTION\n" for n in range(40)
    )
    with pytest.raises(RunFault, match="the program has not ended"):
        block("r : INT;", "r := F0();", more=f"{functions}FUNCTION F40 : INT END_FUNCTION")()


TEMPORARIES = "r : INT; END_VAR VAR_TEMP n : INT; a : ARRAY[0..1] OF INT; w : WORD; bits : ARRAY[0..1] OF BOOL;"  # fmt: skip


@pytest.mark.parametrize(
    ("body", "name"),
    [
        ("r := n;", "n"),
        ("n := n + 1;", "n"),
        ("IF r = 0 THEN n := 1; END_IF; r := n;", "n"),  # only the first scan writes it
        ("a[0] := 1; r := a[1];", r"a\[1\]"),
        ("a[0] := a[0] + 1;", r"a\[0\]"),
        ("bits[0] := TRUE; IF bits[1] THEN r := 1; END_IF;", r"bits\[1\]"),
    ],
)
def test_a_temporary_that_is_read_before_it_is_written(block, body, name):
    instance = block(TEMPORARIES, body, "step7")
    with pytest.raises(RunFault, match=f":3: {name} is temporary, and is read before"):  # noqa: PT012
        instance()
        instance()


@pytest.mark.parametrize(
    "body",
    [
        "n := 2; r := n;",
        "a[1] := 2; r := a[1];",
        "w.%X1 := TRUE; r := WORD_TO_INT(w);",
        "n := 2; r := FILL(BVAL := n, BLK := a); r := a[1];",
    ],
)
def test_a_temporary_that_was_written_is_fine(result, body):
    assert result(TEMPORARIES, body, "step7") == 2


@pytest.mark.parametrize(("access", "is_defined"), [("TRUE", True), ("FALSE", False)])
def test_tia_clears_temporaries_only_in_optimised_blocks(load, access, is_defined):
    text = f"""FUNCTION "F" : Int {{ S7_Optimized_Access := '{access}' }}
        VAR_TEMP n : Int; END_VAR BEGIN #n += 1; #F := #n; END_FUNCTION"""
    function = load(text).instance("F")
    if is_defined:
        assert [function(), function()] == [1, 1]
    else:
        with pytest.raises(RunFault):
            function()


def test_names_and_strings_stay_data(load, tmp_path):
    evil = f"__import__('pathlib').Path('{(tmp_path / 'x').as_posix()}').touch()"
    quoted = evil.replace("'", "$'")
    text = f"""FUNCTION_BLOCK "{evil}" VAR_OUTPUT "{evil}" : String; m, this, cpu, __class__ : Int; END_VAR
        BEGIN #"{evil}" := '$'); {quoted} #$N\\'; #m := #this := #cpu := #__class__ := 1;
        END_FUNCTION_BLOCK"""  # fmt: skip
    project = load(text, "tia")
    instance = project.instance(evil)
    instance()
    assert (instance[evil], instance.cpu) == (f"'); {evil} #\r\n\\", 1)
    assert not (tmp_path / "x").exists()
    codes = [c for code in project.controller.compiler.image.code for c in code.co_consts if hasattr(c, "co_consts")]  # fmt: skip
    assert {each for code in codes for each in code.co_consts if isinstance(each, str)} <= {""}


@pytest.mark.parametrize(
    ("variables", "body", "message"),
    [
        ("r : INT;", f"r := {'(' * 101}1{')' * 101};", "nested more than 100 deep"),
        ("r : INT;", f"{'IF TRUE THEN ' * 101}{'END_IF ' * 101}", "nested more than 100 deep"),
        ("r : INT;", f"r := {' + '.join('r' * 300)};", "more than 250 parts"),
        ("r : INT;", f"{'WHILE r > 0 DO ' * 9}{'END_WHILE ' * 9}", "more than 8 deep"),
        ("r : INT;", f"r := {'r := ' * 3000}1;", "nested too deep"),
        ("r : ARRAY[0..99999, 0..99999] OF INT;", "r[0, 0] := 1;", "64,000,000 bytes"),
        ("r : STRING(70000);", "r := '';", "65,534 characters"),
        ("r : INT;", f"r := {'9' * 5000};", "is no number"),
        ("r : LREAL;", "r := 9 ** 9 ** 9 ** 9 ** 9 * 1 MOD 2;", "MOD cannot be applied"),
    ],
    ids=range(9),
)
def test_a_limit(block, variables, body, message):
    with pytest.raises(SourceError, match=message):
        block(variables, body)


def test_what_is_just_within_the_limits_runs(result):
    body = f"{'IF TRUE THEN ' * 80}r := {' + '.join(['one'] * 240)};{'END_IF ' * 80}"
    assert result("r : INT; one : INT := 1;", body, "tia") == 240
    body = f"r := {' OR '.join(f'n = {n}' for n in range(120))};"
    assert result("r : BOOL; n : INT := 119;", body)
    body = "IF n = 0 THEN r := 0; " + "".join(f"ELSIF n = {n} THEN r := {n}; " for n in range(500))
    assert result("r : INT; n : INT := 499;", f"{body} END_IF") == 499


def test_a_pointer_to_a_variable_of_a_call_that_has_ended(block):
    function = "FUNCTION F : POINTER TO INT VAR own : INT; END_VAR F := ADR(own); END_FUNCTION"
    with pytest.raises(RunFault, match="own, a variable of a call that has ended"):
        block("p : POINTER TO INT; r : INT;", "p := F(); r := p^;", more=function)()


def test_big_arrays_are_filled_at_once(result):
    variables = (
        "a : ARRAY[1..9000000] OF BYTE := [9000000(2)]; b : ARRAY[1..3000000] OF S; r : INT;"
    )
    more = "TYPE S : STRUCT x : INT := 1; END_STRUCT END_TYPE"
    assert result(variables, "r := a[9000000] + b[3000000].x;", more=more) == 3
