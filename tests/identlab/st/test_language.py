"""What the language means. Each value is worked out by hand."""

import pytest

from identlab.st import SourceError

EVERY = ("iec", "tia", "step7", "codesys", "twincat")


@pytest.mark.parametrize("dialect", EVERY)
@pytest.mark.parametrize(
    ("kind", "expression", "value"),
    [
        ("INT", "2 + 3 * 4 - 6 / 4", 13),
        ("INT", "-7 / 2", -3),
        ("INT", "minus7 / 2", -3),
        ("INT", "minus7 MOD 4", -3),
        ("INT", "7 MOD (minus7 + 3)", 3),
        ("INT", "16#7FFF", 32767),
        ("INT", "16#FFFE", -2),
        ("WORD", "2#1010_0101 OR 8#400", 0x1A5),
        ("BYTE", "NOT b", 0x0F),
        ("BYTE", "b XOR 16#FF AND 16#3C", 0xCC),
        ("BOOL", "NOT TRUE OR 1 < 2 AND 2 <= 2", True),
        ("BOOL", "b > 200 & minus7 <> 7", True),
        ("ULINT", "18446744073709551615", 2**64 - 1),
        ("LINT", "LINT#-9223372036854775807 - 1", -(2**63)),
        ("REAL", "1.0 / 3.0", 0.33333334),
        ("LREAL", "1.0 / 3.0", 1 / 3),
        ("LREAL", "1.5E2 + minus7", 143.0),
        ("LREAL", "2 ** 10", 1024.0),
        ("TIME", "T#1d2h3m4s5ms", 93_784_005),
        ("TIME", "T#1.5s * 2 - TIME#250ms", 2750),
        ("LTIME", "LTIME#1ms500us", 1.5),
        ("TOD", "TOD#01:00:00.5 + T#30m", 5_400_500),
        ("TIME", "DT#2024-03-01-00:00:00 - DT#2024-02-28-12:00:00", 129_600_000),
        ("BOOL", "D#2024-02-29 < D#2024-03-01", True),
        ("STRING", "'it$'s $$5$R$L$41'", "it's $5\r\nA"),
        ("STRING[3]", "'abcdef'", "abc"),
        ("STRING", "'Tür €'", "Tür €"),
        ("BOOL", "'abc' < 'abd'", True),
    ],
)
def test_an_expression(result, dialect, kind, expression, value):
    variables = f"r : {kind}; minus7 : INT := -7; b : BYTE := 16#F0;"
    assert result(variables, f"r := {expression};", dialect) == value


@pytest.mark.parametrize("dialect", EVERY)
@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("IF n = 1 THEN r := 1; ELSIF n = 5 THEN r := 2; ELSE r := 3; END_IF;", 2),
        ("CASE n OF 1, 2: r := 1; 3..5: r := 2; r := r + 1; ELSE r := 9; END_CASE;", 3),
        ("CASE -n OF -5: r := 1; FIVE: r := 2; END_CASE;", 1),
        ("CASE n OF 0: ; FIVE: r := 2; ELSE: r := 3; END_CASE;", 2),
        ("FOR i := 1 TO n DO r := r + i; END_FOR; r := r * 100 + i;", 1506),
        ("FOR i := n TO n DO r := r + 1; END_FOR;", 1),
        ("FOR i := 10 TO 1 BY -3 DO r := r * 10 + i MOD 10; END_FOR;", 741),
        ("FOR i := 9 TO 0 BY -n DO r := r + i; END_FOR;", 13),
        ("FOR i := 1 TO 9 DO IF i = 2 THEN CONTINUE; ELSIF i = 5 THEN EXIT; END_IF; r := r + i; END_FOR;", 8),
        ("WHILE n > 0 DO n := n - 2; r := r + 1; END_WHILE;", 3),
        ("REPEAT r := r + 1; IF r < 9 THEN CONTINUE; END_IF; r := 99; UNTIL r >= 3 END_REPEAT;", 3),
        ("r := 1; RETURN; r := 2;", 1),
        ("again: r := r + 2; IF r < n THEN GOTO again; END_IF; GOTO over; r := 0; over: ;", 6),
        ("FOR i := 1 TO 9 DO IF i = 2 THEN GOTO next; END_IF; IF i = 4 THEN EXIT; END_IF; r := r + i; next: ; END_FOR;", 4),
        ("WHILE TRUE DO WHILE TRUE DO GOTO out; END_WHILE; END_WHILE; out: r := 7;", 7),
        ("r := i := n + 1; r += i; r *= 2;", 24),
        ("(* a (* nested *) one *) r := 1; // r := 2;\n /* r := 3; */", 1),
    ],
)  # fmt: skip
def test_a_statement(result, dialect, body, value):
    variables = "VAR r, i : INT; n : INT := 5; END_VAR VAR CONSTANT FIVE : INT := 5; END_VAR"
    assert result(variables, body, dialect) == value


@pytest.mark.parametrize("dialect", EVERY)
def test_arrays_and_structs_start_with_their_values_and_are_copied_whole(result, dialect):
    types = """TYPE Point : STRUCT x : INT := 1; on : BOOL := TRUE; name : STRING[4] := 'p'; END_STRUCT;
        Level : INT := 7; Percent : INT(10..100); END_TYPE"""
    variables = """a : ARRAY[-1..N] OF INT := [1, 2(9), 2()]; m : ARRAY[1..2, 0..1] OF BOOL := [0, 1, 1];
        p : ARRAY[0..1] OF Point := [(x := 5)]; level : Level; percent : Percent;
        r : STRUCT a : ARRAY[-1..N] OF INT; m : ARRAY[1..2, 0..1] OF BOOL; p : Point; n : INT; END_STRUCT;
        END_VAR VAR CONSTANT N : INT := 2 * 2 - 1;"""  # fmt: skip
    body = "r.a := a; r.m := m; r.p := p[0]; p[0].x := 0; r.n := p[1].x + level + percent;"
    assert result(variables, body, dialect, more=types) == {
        "a": [1, 9, 9, 0, 0],
        "m": [[False, True], [True, False]],
        "p": {"x": 5, "on": True, "name": "p"},
        "n": 18,
    }


@pytest.mark.parametrize("dialect", EVERY)
def test_a_function_has_inputs_outputs_and_in_outs(result, dialect):
    function = """FUNCTION Split : INT
        VAR_INPUT n : INT; parts : INT := 10; END_VAR VAR_OUTPUT rest : INT; END_VAR
        VAR_IN_OUT calls : INT; log : ARRAY[*] OF INT; END_VAR
        Split := n / parts; rest := n MOD parts; calls := calls + 1; n := 0;
        log[LOWER_BOUND(log, 1) + calls] := UPPER_BOUND(ARR := log, DIM := 1);
        END_FUNCTION"""
    body = """r[1] := Split(n := n, calls := r[3], log := r, rest => r[2]);
        r[6] := Split(n, 20, count, r) + n;"""
    variables = "r : ARRAY[1..6] OF INT; n : INT := 47; count : INT := 3;"
    assert result(variables, body, dialect, more=function) == [4, 7, 1, 0, 6, 49]


@pytest.mark.parametrize("dialect", EVERY)
def test_each_instance_keeps_its_own_state_and_its_inputs(block, dialect):
    counter = """FUNCTION_BLOCK Adder VAR_INPUT step : INT := 1; END_VAR
        VAR_OUTPUT sum : INT; END_VAR sum := sum + step; END_FUNCTION_BLOCK"""
    body = "IF r = 0 THEN a[i](step := 10); END_IF; a[i](sum => r); a[0](); other := a[0].sum;"
    instance = block(
        "a : ARRAY[0..1] OF Adder; r, other : INT; i : INT := 1;", body, dialect, more=counter
    )
    instance()
    instance()
    assert (instance.r, instance.other) == (30, 2)


def test_enumerations(result):
    types = """TYPE Colour : (Red := 2, Green, Blue := Green + 5) BYTE; Lamp : (Off, Green); END_TYPE
        {attribute 'to_string'} TYPE Step : (Idle, Busy); END_TYPE"""
    variables = "c : Colour; l : Lamp; own : (One, Two) := Two; s : Step := Busy; r : STRING;"
    body = """r := TO_STRING(c); c := Green; l := Green; r := CONCAT(r, TO_STRING(c * 10 + l));
        CASE c OF Colour.Red: r := ''; Colour#Green: r := CONCAT(r, TO_STRING(Blue + own)); END_CASE
        r := CONCAT(r, TO_STRING(s));"""
    assert result(variables, body, more=types) == "2319Busy"


def test_globals_programs_and_static_variables(load):
    project = load("""
        VAR_GLOBAL CONSTANT SIZE : INT := 2; TABLE : ARRAY[1..SIZE] OF INT := [4, 5]; END_VAR
        VAR_GLOBAL total : INT := TABLE[2]; out AT %QB4 : WORD := 1; END_VAR
        FUNCTION Next : INT VAR_STAT n : INT; END_VAR n := n + 1; Next := n; END_FUNCTION
        PROGRAM Helper VAR_INPUT add : INT; END_VAR VAR_EXTERNAL total : INT; END_VAR
            total := total + add; END_PROGRAM
        PROGRAM Main Helper(add := Next()); Helper(); %QX5.1 := TRUE; .total := total * 2; END_PROGRAM
    """, "twincat")  # fmt: skip
    main = project.instance("main")
    main()
    main()
    assert (project["total"], project["out"], project["Helper.add"]) == (36, 0x0201, 2)


def test_pointers_references_and_unions(result):
    types = "TYPE Both : UNION w : WORD; b : ARRAY[0..1] OF BYTE; END_UNION END_TYPE"
    variables = """u : Both; a : ARRAY[0..3] OF WORD; p : POINTER TO WORD; kept : DWORD;
        ref : REFERENCE TO WORD; r : ARRAY[0..5] OF DINT;"""
    body = """u.w := 16#1234; r[0] := u.b[0]; r[1] := TO_DINT(__ISVALIDREF(ref));
        kept := ADR(a); p := kept + 2; p^ := 7; p[1] := 8; ref REF= a[2]; ref := ref + a[1];
        r[2] := a[2]; r[3] := ADR(ref) - ADR(a); r[4] := TO_DINT(ADR(ref) = p + 2);
        u.w.15 := TRUE; u.w.4 R= TRUE; r[5] := u.w;"""
    assert result(variables, body, more=types) == [0x34, 0, 15, 4, 1, 0x9224]


SHAPES = """
INTERFACE IShape METHOD Area : INT END_METHOD PROPERTY Size : INT GET END_GET SET END_SET END_PROPERTY END_INTERFACE
TYPE Measure : (Area, Size); END_TYPE
INTERFACE IRound END_INTERFACE
FUNCTION_BLOCK Square IMPLEMENTS IShape
VAR side : INT; END_VAR VAR_OUTPUT runs : INT; END_VAR
METHOD FB_init : BOOL VAR_INPUT bInitRetains, bInCopyCode : BOOL; first : INT; END_VAR side := first; END_METHOD
METHOD Area : INT Area := side * side; END_METHOD
METHOD Twice : INT VAR_INST calls : INT; END_VAR calls := calls + 1; Twice := 2 * THIS^.Area() + calls; END_METHOD
PROPERTY Size : INT GET Size := side; END_GET SET side := Size; END_SET END_PROPERTY
runs := runs + 1;
END_FUNCTION_BLOCK
ACTION Clear: side := 0; END_ACTION
FUNCTION_BLOCK Cube EXTENDS Square IMPLEMENTS IRound
METHOD Area : INT Area := 6 * SUPER^.Area(); END_METHOD
SUPER^(); runs := runs + 10;
END_FUNCTION_BLOCK
"""  # fmt: skip


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("r := square.Area() + cube.Area();", 9 + 24),
        ("cube.Twice(); r := cube.Twice();", 50),
        ("shape := cube; shape.Size := shape.Size + 1; r := shape.Area();", 54),
        ("p := ADR(cube); p^(); r := p^.Area() + p^.runs;", 35),
        ("square.Clear(); square(); r := square.Size + square.runs;", 1),
        ("r := late.Size;", 8),
        ("shape := square; r := TO_INT(__QUERYINTERFACE(shape, round));", 0),
        ("shape := cube; r := TO_INT(__QUERYINTERFACE(shape, round) AND round <> 0);", 1),
    ],
)
def test_object_oriented_code(result, body, value):
    variables = """square : Square(3); cube : Cube(first := 2); late : Square(1) := (Size := 8);
        shape : IShape; round : IRound; p : POINTER TO Square; r : INT;"""
    assert result(variables, body, more=SHAPES) == value


def test_a_method_may_call_itself(result):
    method = """METHOD Sum : DINT VAR_INPUT n : DINT; END_VAR VAR own : ARRAY[0..0] OF DINT; END_VAR
        own[0] := n; IF n > 0 THEN Sum := Sum(n - 1) + own[0]; END_IF END_METHOD"""
    assert result("r : DINT;", "r := Sum(100);", more=method) == 5050


def test_any_tells_where_a_variable_is(result):
    function = """FUNCTION Last : BYTE VAR_INPUT any : ANY; END_VAR
        IF any.TypeClass = __SYSTEM.TYPE_CLASS.TYPE_DWORD THEN Last := any.pValue[any.diSize - 1]; END_IF
        END_FUNCTION"""  # fmt: skip
    assert result("r : BYTE; d : DWORD := 16#11223344;", "r := Last(d);", more=function) == 0x11


def test_conditional_compilation(result):
    body = "{define A}{IF defined(A) AND NOT defined(B)} r := 1; {ELSE} r := ; {END_IF}"
    assert result("r : INT;", body) == 1


TIA = """
TYPE "Frame" VERSION : 0.1
   STRUCT "the length" : USInt := 2; data : Array[0..1] of Byte; END_STRUCT;
END_TYPE
DATA_BLOCK "Data" { S7_Optimized_Access := 'FALSE' } VERSION : 0.1 NON_RETAIN
   STRUCT frame : "Frame"; name : String[8]; END_STRUCT;
BEGIN
   frame.data[1] := 16#7; name := 'gate';
END_DATA_BLOCK
FUNCTION "Kind" : Int
   VAR_INPUT value : Variant; END_VAR
BEGIN
   CASE TypeOf(#value) OF Int: #Kind := 1; "Frame": #Kind := 2;
   ELSE #Kind := UDINT_TO_INT(CountOfElements(#value)); ENO := FALSE; END_CASE;
END_FUNCTION
FUNCTION_BLOCK "Gate"
TITLE = The gate's block
{ S7_Optimized_Access := 'FALSE' }
AUTHOR : 'we'
VERSION : 0.1
   VAR_OUTPUT r { ExternalWritable := 'False'} : Array[0..#LAST] of DInt; fine : Bool; END_VAR
   VAR word : Word := W#16#0180; bits AT word : Array[0..15] of Bool; Type : Int; END_VAR
   VAR CONSTANT LAST : Int := 5; END_VAR
BEGIN
   REGION it's (free) text
      (/* so is this */)
      #r[0] := "Data".frame."the length" + "Data".frame.data[1];
      #r[1] := BOOL_TO_DINT(#bits[0] AND #word.%X8 AND NOT #bits[7]);
      #word.%B1 := 16#AB; #r[2] := #word;
      #r[3] := "Kind"(#Type) + 10 * "Kind"("Data".frame);
      #r[4] := "Kind"(value := #r, ENO => #fine);
      IF#Type = 0 THEN #r[5] := CHAR_TO_INT("Data".name[1]); END_IF;
   END_REGION it's over
END_FUNCTION_BLOCK
"""


def test_tia_as_it_is_exported(load):
    project = load(TIA, name="gate.scl")
    gate = project.instance("Gate")
    gate.fine = True
    gate()
    assert (project.dialect, gate.r, gate.fine) == ("tia", [9, 1, 0xAB80, 21, 6, 0x67], False)


STEP7 = """
DATA_BLOCK DB 5 STRUCT a : ARRAY[0..3] OF BYTE := 1, 2, 2(9); END_STRUCT BEGIN END_DATA_BLOCK
FUNCTION FC2 : VOID VAR_INPUT n : INT; END_VAR VAR_OUTPUT twice : INT; END_VAR
BEGIN twice := 2 * n; OK := TRUE; END_FUNCTION
FUNCTION_BLOCK FB11 VAR_OUTPUT n : INT; END_VAR BEGIN n := n + 1; END_FUNCTION_BLOCK
FUNCTION_BLOCK FB10
VERSION : '1.0'
CONST FIVE := 5; END_CONST
LABEL done; END_LABEL
VAR r : ARRAY[1..6] OF INT; copy : ARRAY[0..1] OF BYTE; END_VAR
BEGIN
   FC2(n := FIVE, twice := r[1]);
   r[2] := WORD_TO_INT(DB5.DBW0); r[3] := BYTE_TO_INT(WORD_TO_BLOCK_DB(FIVE).DB[r[1] - 8]);
   MB10 := B#16#2; IF M10.1 THEN PQW[2] := W#16#0102; r[4] := BYTE_TO_INT(AB3); END_IF;
   FB11.DB11(); FB11.DB11(n := r[5]);
   r[6] := SFC20(SRCBLK := P#DB5.DBX1.0 BYTE 2, DSTBLK := copy) + BYTE_TO_INT(copy[1]);
   GOTO done; r[1] := 0;
done: ;
END_FUNCTION_BLOCK
"""


def test_step_7_as_it_is_saved(load):
    project = load(STEP7, name="old.SCL")
    block = project.instance("FB10")
    block()
    assert (project.dialect, block.r) == ("step7", [10, 0x0102, 9, 2, 2, 9])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("cuont := 1;", "there is no variable cuont; did you mean count?"),
        ("count := 'a text';", "this is STRING[6], but INT is needed"),
        ("IF count THEN RETURN; END_IF", "this is INT, but BOOL is needed"),
        ("count := 1.5;", "but INT is needed"),
        ("count := 40000;", "40000 does not fit into INT"),
        ("count := T#1s;", "this is TIME, but INT is needed"),
        ("count := a[4];", "the index 4 is outside a[0..3]"),
        ("count := count.16;", "INT has no such bit"),
        ("count := 1 / 0;", "division by zero"),
        ("TEN := 1;", "TEN is no variable"),
        ("timer(IN := TRUE, PTT := T#1s);", "timer has no pin PTT; did you mean PT?"),
        ("timer(Q := TRUE);", "Q is an output: write =>"),
        ("TON(IN := TRUE);", "declare an instance"),
        ("count := F_Crc(1);", "there is no function F_Crc; write it in ST or Python"),
        ("count := DPRD_DAT(1, a);", "step7 has it, but these files are read as twincat"),
        ("Other.MemMove(1, 2, 3);", "there is no function Other.MemMove"),
        ("count := LEN();", "lacks IN"),
        ("CASE count OF 1..TEN: ; 10: ; END_CASE", "the value 10 has a label in line 3 and"),
        ("EXIT;", "EXIT has to stand in a loop"),
        ("JMP nowhere;", "the label nowhere"),
        ("p := __NEW(INT);", "dynamic memory is not supported"),
        ("__TRY count := 1; __CATCH(count) ; __ENDTRY", "__TRY is not supported"),
        ("vendor();", "there is no type FB_Vendor"),
    ],
)
def test_a_mistake_is_named_with_its_line(block, body, message):
    variables = (
        "count : INT; a : ARRAY[0..3] OF INT; timer : TON; p : POINTER TO INT;"
        "vendor : FB_Vendor; END_VAR VAR CONSTANT TEN : INT := 10;"
    )
    with pytest.raises(SourceError) as caught:
        block(variables, body)
    assert message in caught.value.message
    assert caught.value.line == (2 if "vendor" in body else 3)
    assert body[:8] in str(caught.value) or "vendor" in body


def test_only_what_is_reached_has_to_resolve(result):
    rest = """METHOD Unused Missing(); END_METHOD
        FUNCTION_BLOCK Broken VAR x : ; END_VAR END_FUNCTION_BLOCK
        FUNCTION Other : FB_Vendor END_FUNCTION VAR_GLOBAL axis : AXIS_REF; END_VAR"""
    assert result("r : INT; log : Vendor.FB_Log;", "r := Tc2_Standard.LEN('abc');", more=rest) == 3


def test_an_any_pointer_is_refused_only_where_it_is_taken_apart(block):
    variables = "r : INT; END_VAR VAR_TEMP p : ANY; parts AT p : STRUCT id : BYTE; END_STRUCT;"
    assert block(variables, "r := 1;", "step7")() is None
    with pytest.raises(SourceError, match="ANY pointer apart with AT is not supported"):
        block(variables, "parts.id := 16;", "step7")


@pytest.mark.parametrize(
    "text",
    [
        "TYPE A : STRUCT b : B; END_STRUCT; B : ARRAY[0..1] OF A; END_TYPE "
        "FUNCTION_BLOCK FB VAR r : A; END_VAR r := r; END_FUNCTION_BLOCK",
        "FUNCTION_BLOCK FB VAR inner : FB; END_VAR inner(); END_FUNCTION_BLOCK",
        "FUNCTION_BLOCK FB VAR CONSTANT A : INT := B; B : INT := A; END_VAR "
        "VAR r : INT; END_VAR r := A; END_FUNCTION_BLOCK",
        "FUNCTION_BLOCK FB EXTENDS FB END_FUNCTION_BLOCK",
    ],
)
def test_what_is_declared_by_itself_is_refused(load, text):
    with pytest.raises(SourceError, match="itself"):
        load(text).instance("FB")


@pytest.mark.parametrize(
    ("dialect", "body", "more", "message"),
    [
        ("tia", "F(n := d);", "FUNCTION F : VOID VAR_IN_OUT n : INT; END_VAR END_FUNCTION", "a variable of INT is needed"),
        ("tia", "d := F();", "FUNCTION F : INT VAR_TEMP f : INT; END_VAR END_FUNCTION", "the name of the result"),
        ("twincat", "g();", "FUNCTION_BLOCK G VAR_IN_OUT n : INT; END_VAR END_FUNCTION_BLOCK", "the call of g lacks n"),
        ("twincat", "g.M(1);", "INTERFACE I METHOD M END_METHOD END_INTERFACE FUNCTION_BLOCK G IMPLEMENTS I METHOD M VAR_INPUT n : INT; END_VAR END_METHOD END_FUNCTION_BLOCK", "has other pins"),
    ],
    ids=range(4),
)  # fmt: skip
def test_a_call_has_to_fit(block, dialect, body, more, message):
    with pytest.raises(SourceError, match=message):
        block("d : DINT; g : G;", body, dialect, more=more)


def test_structs_with_equal_strings_are_equal(result):
    assert result(
        "a, b : STRUCT s : STRING[4]; END_STRUCT; r : BOOL;",
        "a.s := 'ABC'; a.s := 'A'; b.s := 'A'; r := a = b;",
        "tia",
    )


def test_step_7_passes_data_blocks_and_makes_those_of_instances(result):
    more = """DATA_BLOCK DB5 STRUCT n : INT := 7; END_STRUCT BEGIN END_DATA_BLOCK
        FUNCTION_BLOCK FB1 VAR_INPUT d : BLOCK_DB; END_VAR VAR_OUTPUT n : INT; END_VAR
        BEGIN n := WORD_TO_INT(d.DW0); M[1, n] := TRUE; END_FUNCTION_BLOCK"""
    assert (
        result("r : INT;", "FB1.DB9(d := DB5); r := DB9.n + BYTE_TO_INT(MB1);", "step7", more=more)
        == 135
    )
