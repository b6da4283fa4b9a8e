import pytest

from identlab.st import RunFault, SourceError


@pytest.mark.parametrize(
    ("kind", "expression", "value"),
    [
        ("BYTE", "INT_TO_BYTE(-2)", 254),
        ("INT", "WORD_TO_INT(16#8001)", -32767),
        ("WORD", "SINT_TO_WORD(-1)", 0xFFFF),
        ("DINT", "TIME_TO_DINT(T#2s)", 2000),
        ("TIME", "LTIME_TO_TIME(LTIME#2s999us)", 2000),
        ("TOD", "DT_TO_TOD(DT#2020-05-06-01:00:02)", 3_602_000),
        ("DWORD", "DATE_TO_DWORD(DT_TO_DATE(DT#1970-01-03-05:00:00))", 172_800),
        ("DINT", "TRUNC(-2.7) * 10 + REAL_TO_DINT(2.6)", -17),
        ("INT", "BCD_TO_INT(16#42) + INT_TO_BCD(19)", 42 + 0x19),
        ("STRING", "REAL_TO_STRING(0.1)", "0.1"),
        ("STRING", "LREAL_TO_STRING(3)", "3.0"),
        ("STRING", "TIME_TO_STRING(T#61500ms)", "T#1m1s500ms"),
        ("STRING", "DT_TO_STRING(DT#2020-05-06-01:00:02)", "DT#2020-05-06-01:00:02"),
        ("STRING", "BOOL_TO_STRING(TRUE)", "TRUE"),
        ("INT", "STRING_TO_INT(' -12 mm') + STRING_TO_INT('x') + STRING_TO_INT('16#10')", 4),
        ("TIME", "STRING_TO_TIME('T#1s5ms')", 1005),
        ("REAL", "STRING_TO_REAL('1.5e1')", 15.0),
        ("WSTRING", 'WCONCAT("Дверь ", TO_WSTRING(1))', "Дверь 1"),
        ("INT", "ABS(-3) + MIN(4, 2, 9) * MAX(1, 10) + LIMIT(0, 500, 100)", 123),
        ("INT", "SEL(TRUE, 1, 2) + MUX(2, 10, 20, 30) + MUX(7, 100, 200)", 232),
        ("INT", "ADD(1, 2, 3) + MOD(7, 4) + TO_INT(GT(3, 2, 1))", 10),
        ("LREAL", "SQRT(16) + EXPT(2, 3) + LOG(1000) + COS(0)", 16.0),
        ("WORD", "SHR(BYTE#200 + BYTE#100, 1) + SHR(BYTE#200 * 256, 4)", 150 + 3200),
        ("BYTE", "ROL(BYTE#16#81, 1)", 0x03),
        ("WORD", "ROR(WORD#1, 17)", 0x8000),
        ("DWORD", "SHL(1, 20) OR SHR(BYTE#16#80, 7)", 0x100001),
        ("STRING", "CONCAT(LEFT('abcd', 2), RIGHT('abcd', 1), MID('abcd', 2, 2))", "abdbc"),
        ("STRING", "INSERT('abc', 'XY', 1)", "aXYbc"),
        ("STRING", "DELETE(STR := 'abcde', LEN := 2, POS := 2)", "ade"),
        ("STRING", "REPLACE('abcde', 'XYZ', 1, 2)", "aXYZcde"),
        ("STRING", "CONCAT(LEFT('ab', 9), RIGHT('ab', 0), MID('ab', 1, 3))", "ab"),
        ("INT", "FIND('aaab', 'aab') * 10 + FIND('a', 'b')", 20),
        ("STRING", "BYTE_TO_HEXSTR(10, 2, FALSE)", "0A"),
        ("WORD", "HOST_TO_BE16(16#0102)", 0x0201),
    ],
)
def test_a_function(result, kind, expression, value):
    assert result(f"r : {kind};", f"r := {expression};") == value


def chart(instance, pin, levels, output="r"):
    seen = ""
    for level in levels:
        instance[pin] = level == "#"
        instance()
        seen += "#" if instance[output] else "_"
    return seen


@pytest.mark.parametrize("dialect", ["iec", "twincat", "step7", "tia"])
@pytest.mark.parametrize(
    ("kind", "pins", "levels", "expected"),
    [
        ("TON", "IN := x, PT := T#30ms", "_##_#####__", "_______##__"),
        ("TOF", "IN := x, PT := T#20ms", "_#_#____#__", "_#####__###"),
        ("TP", "IN := x, PT := T#30ms", "_#_#_#####_", "_###_###___"),
        ("R_TRIG", "CLK := x", "##_#_", "#__#_"),
        ("F_TRIG", "CLK := x", "_##__#_", "___#__#"),
        ("CTU", "CU := x, PV := 2", "##_##_#", "___####"),
    ],
)
def test_a_block_over_time(block, dialect, kind, pins, levels, expected):
    instance = block(f"b : {kind}; x, r : BOOL;", f"b({pins}, Q => r);", dialect)
    assert chart(instance, "x", levels) == expected


@pytest.mark.parametrize(
    ("dialect", "sr", "rs", "pin"),
    [("iec", "S1 := 1, R := 1", "S := 1, R1 := 1", "LD"), ("twincat", "SET1 := 1, RESET := 1", "SET := 1, RESET1 := 1", "LOAD")],
)  # fmt: skip
def test_bistables_and_counters_have_each_vendors_pins(result, dialect, sr, rs, pin):
    body = f"""a({sr}); b({rs}); c({pin} := TRUE, PV := 2); c({pin} := FALSE, CD := TRUE);
        d(CU := TRUE); d(CU := FALSE); d(CU := TRUE, CD := TRUE);
        r := TO_INT(a.Q1) * 1000 + TO_INT(b.Q1) * 100 + c.CV * 10 + d.CV;"""
    assert result("a : SR; b : RS; c : CTD; d : CTUD; r : INT;", body, dialect) == 1011


def test_tia_calls_timers_and_counters_by_their_kind(block):
    body = "#t.TONR(IN := #x, R := FALSE, PT := T#30ms, Q => #r); #c.CTU(CU := #x, PV := 9);"
    instance = block("t : IEC_TIMER; c : IEC_UDCOUNTER; x, r : BOOL;", body, "tia")
    assert (chart(instance, "x", "##__##_"), instance["c.CV"]) == ("_____##", 2)


def test_the_clocks_follow_the_scans(block):
    twincat = block("r : TIME;", "r := TIME();")
    tia = block("r : TIME; d : DTL; n : INT;", "r := TIME_TCK(); n := RD_SYS_T(d);", "tia")
    for _ in range(151):
        twincat()
        tia()
    assert (twincat.r, tia.r) == (1500, 1500)
    assert list(tia.d.values()) == [2025, 1, 1, 4, 0, 0, 1, 500_000_000]


@pytest.mark.parametrize(
    ("dialect", "body", "data"),
    [
        ("twincat", "MEMCPY(ADR(r[1]), ADR(a), 3);", "00 01 02 03 00 00"),
        ("twincat", "r := a; MEMMOVE(ADR(r) + 1, ADR(r), 4);", "01 01 02 03 04 06"),
        ("twincat", "MEMSET(ADR(r), 7, 2); r[5] := TO_BYTE(MEMCMP(ADR(a), ADR(r), 6));", "07 07 00 00 00 ff"),
        ("codesys", "MEM.MemMove(ADR(a), ADR(r), 2);", "01 02 00 00 00 00"),
        ("tia", "w := SHL_WORD(IN := S5TIME_TO_WORD(S5T#2s), N := 1); r[0] := w.%B1; r[1] := MAX_LEN(s);", "04 fe 00 00 00 00"),
        ("tia", "r[0] := BOOL_TO_BYTE(TypeOf(short) = String);", "01 00 00 00 00 00"),
        ("twincat", "MEMCPY(ADR(r), ADR(s), LEN(s));", "41 42 00 00 00 00"),
        ("tia", "MOVE_BLK(IN := a[2], COUNT := 2, OUT => r[4]);", "00 00 00 00 03 04"),
        ("tia", "FILL_BLK(IN := 16#EE, COUNT := 2, OUT => r[1]);", "00 ee ee 00 00 00"),
        ("tia", "n := MOVE_BLK_VARIANT(SRC := a, COUNT := 2, SRC_INDEX := 4, DEST_INDEX := 1, DEST => r);", "00 05 06 00 00 00"),
        ("tia", "p := 1; n := Deserialize(SRC_ARRAY := a, DEST_VARIABLE => w, POS := p); r[0] := w.%B0; r[1] := p;", "03 03 00 00 00 00"),
        ("tia", "Strg_TO_Chars(Strg := s, pChars := 1, Cnt => n, Chars := r); r[5] := n;", "00 41 42 00 00 02"),
        ("tia", "a[3] := 0; Chars_TO_Strg(Chars := a, pChars := 1, Cnt := 0, Strg => s); r[0] := LEN(s);", "02 00 00 00 00 00"),
        ("tia", "POKE(area := 16#83, dbNumber := 0, byteOffset := 4, value := SWAP(W#16#0102)); r[0] := PEEK(area := 16#83, dbNumber := 0, byteOffset := 4); r[1] := %MB5;", "02 01 00 00 00 00"),
        ("tia", "w := ATH(IN := s, N := 2, OUT => r); w := HTA(IN := a, N := 1, OUT => s); r[1] := s[2];", "ab 31 00 00 00 00"),
        ("step7", "n := BLKMOV(SRCBLK := s, DSTBLK => r);", "41 42 00 00 00 00"),
        ("step7", "w := 16#0102; n := FILL(BVAL := w, BLK := r);", "01 02 01 02 01 02"),
    ],
)  # fmt: skip
def test_moving_bytes(result, dialect, body, data):
    variables = """r : ARRAY[0..5] OF BYTE; a : ARRAY[0..5] OF BYTE := [1, 2, 3, 4, 5, 6];
        s : STRING := 'AB'; short : STRING[3]; n : INT; p : DINT; w : WORD;"""
    assert result(variables, body, dialect).hex(" ") == data


def test_bits_move_too(result):
    body = "FILL_BLK(IN := TRUE, COUNT := 2, OUT => a[7]); MOVE_BLK(IN := a[6], COUNT := 3, OUT => r[0]);"  # fmt: skip
    variables = "a : ARRAY[0..9] OF BOOL; r : ARRAY[0..3] OF BOOL := [1, 0, 0, 1];"
    assert result(variables, body, "tia") == [False, True, True, True]


def test_the_user_supplies_a_function_in_python(result):
    def crc(data: bytearray, size, seed=0) -> int:
        data[0] = 9
        return sum(data[:size]) + seed

    variables = "a : ARRAY[0..2] OF BYTE := [1, 2, 3]; r : INT;"
    body = "r := F_Crc(ADR(a), 2) + f_crc(size := 3, data := a, seed := 100) + a[0] + Ten();"
    functions = {"F_CRC": crc, "Ten": lambda: 10}
    assert result(variables, body, functions=functions) == 11 + 114 + 9 + 10


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda: 1 // 0, "ZeroDivisionError"), (lambda: "text", "takes a whole number")],
)
def test_a_python_function_that_fails_is_shown_at_its_call(block, function, message):
    with pytest.raises(RunFault, match=rf"code\.st:3: .*{message}"):
        block("r : INT;", "r := F();", functions={"F": function})()


def test_the_users_own_function_hides_ours(result, block):
    own = "FUNCTION LEN : INT VAR_INPUT s : STRING; END_VAR LEN := 42; END_FUNCTION"
    assert result("r : INT;", "r := LEN('a');", more=own) == 42
    with pytest.raises(SourceError, match="no type TON_TIME"):
        block("t : TON_TIME;", "t();", "twincat")
