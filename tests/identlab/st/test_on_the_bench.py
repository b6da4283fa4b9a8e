"""A program in Structured Text reaches the plant's readers as it would in a PLC."""

import json

import pytest

from identlab import IdentlabError, Plant, load_plant, st
from tests.support import ROOT, TAG

MAILBOX = ROOT / "fb_blocks" / "st"
STATION = f'[[reader]]\nname = "gate"\ntype = "k1-pfb"\naddress = 8\ntags = [{{ id = "{TAG}" }}]\n'
SERIAL = f'[[reader]]\nname = "gate"\ntype = "k1"\ntags = [{{ id = "{TAG}" }}]\n'
JOB = """box.command[0] := 16#47; box.command[1] := 16#54; box.command[2] := 16#0D;
    box(execute := TRUE, commandLength := 3, busCycle := T#10ms, inputs := i, outputs := q, online := up);"""


@pytest.fixture
def run(tmp_path):
    def run(plant_file, text, dialect, duration_ms=1000):
        (tmp_path / "plant.toml").write_text(plant_file)
        (tmp_path / "main.st").write_text(text)
        project = st.load(tmp_path / "main.st", MAILBOX, dialect=dialect)
        plant = load_plant(tmp_path / "plant.toml")
        plant.add_st_program(project)
        plant.run_for(duration_ms)
        return project, plant

    return run


BYTES = "ARRAY[0..15] OF BYTE"
PLAIN = f"i, q : {BYTES};"


@pytest.mark.parametrize(
    ("dialect", "keys", "variables", "before", "after"),
    [
        ("twincat", "", f"i AT %I* : {BYTES}; q AT %Q* : {BYTES};", "up := i[1] = 0 OR up;", ""),
        ("twincat", 'inputs_at = "Main.i"\noutputs_at = "Main.q"\nonline_at = "Main.up"', PLAIN, "", ""),
        ("codesys", 'inputs_at = "%IB4"\noutputs_at = 8\nonline_at = "Main.up"', f"i AT %IB4 : {BYTES}; q AT %QB8 : {BYTES};", "", ""),
        ("tia", "hardware_id = 269", PLAIN, "up := DPRD_DAT(LADDR := 269, RECORD => i) = 0;", "n := DPWR_DAT(LADDR := 269, RECORD := q);"),
        ("step7", "inputs_at = 256\noutputs_at = 512", PLAIN, "up := SFC14(LADDR := W#16#100, RECORD := i) = 0;", "n := SFC15(LADDR := W#16#200, RECORD := q);"),
        ("tia", "hardware_id = 3", f"{PLAIN} g : GETIO; s : SETIO_PART;", "g(ID := 3, INPUTS := i); up := g.STATUS = 0;", "s(ID := 3, OFFSET := 0, LEN := 16, OUTPUTS := q);"),
        ("tia", 'inputs_at = 2\noutputs_at = 2\nonline_at = "Main.up"', PLAIN, "FOR n := 0 TO 15 DO i[n] := PEEK(area := 16#81, dbNumber := 0, byteOffset := 2 + n); END_FOR;", "FOR n := 0 TO 15 DO POKE(area := 16#82, dbNumber := 0, byteOffset := 2 + n, value := q[n]); END_FOR;"),
        ("step7", 'inputs_at = 2\noutputs_at = 2\nonline_at = "Main.up"', PLAIN, "FOR n := 0 TO 15 DO i[n] := PEB[2 + n]; END_FOR;", "FOR n := 0 TO 15 DO PAB[2 + n] := q[n]; END_FOR;"),
    ],
    ids=["at-star", "variables", "percent", "dprd", "sfc14", "getio", "peek", "periphery"],
)  # fmt: skip
def test_a_station(run, dialect, keys, variables, before, after):
    if not keys:  # it cannot tell when the station is online, so it waits
        variables, before = f"{variables} t : TON;", "t(IN := TRUE, PT := T#100ms, Q => up);"
    text = f"PROGRAM Main VAR box : IdMailbox; up : BOOL; n : INT; {variables} END_VAR {before} {JOB} {after} END_PROGRAM"
    project, _ = run(STATION + keys, text, dialect)
    assert (project["Main.box.done"], project["Main.box.response"][:10].decode()) == (True, TAG)


def test_var_config_gives_the_addresses(run):
    text = f"""PROGRAM Main VAR box : IdMailbox; up : BOOL; i AT %I* : {BYTES}; q AT %Q* : {BYTES}; END_VAR {JOB} END_PROGRAM
        VAR_CONFIG Main.i AT %IB2 : {BYTES}; Main.q AT %QB4 : {BYTES}; END_VAR"""
    project, _ = run(
        f'{STATION}inputs_at = 2\noutputs_at = 4\nonline_at = "Main.up"', text, "twincat"
    )
    assert project["Main.box.response"][:10].decode() == TAG


def test_dprd_dat_tells_what_is_wrong(run):
    text = f"""PROGRAM Main VAR r : ARRAY[0..2] OF WORD; i : {BYTES}; short : ARRAY[0..3] OF BYTE; END_VAR
        r[0] := DPRD_DAT(LADDR := 1, RECORD => i); r[1] := DPRD_DAT(LADDR := 9, RECORD => short);
        r[2] := DPRD_DAT(LADDR := 9, RECORD => i); END_PROGRAM"""
    project, plant = run(f"{STATION}hardware_id = 9", text, "tia")
    assert project["Main.r"] == [0x8090, 0x80B1, 0]
    plant.readers["gate"].unplug()
    plant.run_for(200)
    assert project["Main.r[2]"] == 0x80A0


@pytest.mark.parametrize("end", ["", 'frame_end = "0D"'])
def test_send_p2p(run, end):
    text = """PROGRAM Main VAR s : Send_P2P; r : Receive_P2P; t : TON; gt : STRING := 'GT$R'; line : STRING;
        seen : ARRAY[0..2] OF INT; END_VAR
        t(IN := TRUE, PT := T#500ms); s(REQ := t.Q, PORT := 270, BUFFER := gt, LENGTH := 0);
        r(PORT := 270, BUFFER := line);
        seen[0] += BOOL_TO_INT(s.STATUS = 16#7001); seen[1] += BOOL_TO_INT(s.DONE); seen[2] += r.LENGTH;
        END_PROGRAM"""
    project, _ = run(f"{SERIAL}hardware_id = 270\n{end}", text, "tia")
    assert (project["Main.line"], project["Main.seen"]) == (f"{TAG}\r", [1, 1, 11])


def test_the_module_runs_3964r_for_p_send(run):
    plant_file = """[plc]\ndata_blocks = { Answer = 11 }
        [[reader]]\nname = "tool"\ntype = "cis3a"\nhardware_id = 256"""
    text = """DATA_BLOCK DB10 STRUCT a : ARRAY[0..6] OF BYTE := [7, 16#54, 16#4C, 1, 0, 0, 4]; END_STRUCT BEGIN END_DATA_BLOCK
        DATA_BLOCK "Answer" STRUCT a : ARRAY[0..12] OF BYTE; END_STRUCT BEGIN END_DATA_BLOCK
        ORGANIZATION_BLOCK OB1 VAR s : P_SEND; r : P_RCV; go : BOOL; size : INT; END_VAR BEGIN
        s(REQ := go, LADDR := 256, DB_NO := 10, DBB_NO := 0, LEN := 7);
        r(EN_R := TRUE, LADDR := 256, DB_NO := 11, DBB_NO := 2); IF r.NDR THEN size := r.LEN; END_IF;
        END_ORGANIZATION_BLOCK"""
    project, plant = run(plant_file, text, "step7")
    plant.readers["tool"].device.present(bytes.fromhex("10 02 03 FF"))
    project["OB1.go"] = True
    plant.run_for(1000)
    assert (project["OB1.size"], project["Answer.a"].hex(" ")) == (
        11,
        "00 00 0b 52 4c 01 00 00 04 10 02 03 ff",
    )


def test_com_buffers(run):
    text = """VAR_GLOBAL rx, tx : ComBuffer; END_VAR
        PROGRAM MAIN VAR s : SendString; r : ReceiveString; line : STRING; t : TON; count : INT; END_VAR
        t(IN := NOT t.Q, PT := T#200ms); IF t.Q THEN s(SendString := 'GT$R', TxBuffer := tx); END_IF
        r(Suffix := '$R', Timeout := T#1s, ReceivedString := line, RxBuffer := rx);
        IF r.StringReceived THEN count := count + 1; END_IF END_PROGRAM"""
    project, _ = run(f'{SERIAL}rx_buffer = "rx"\ntx_buffer = "tx"', text, "twincat", 9000)
    assert (project["MAIN.line"], project["MAIN.count"]) == (
        f"{TAG}\r",
        40,
    )  # so the ring has wrapped


def test_receive_data_finds_its_prefix_and_ends_at_a_pause(block):
    body = """FOR i := 1 TO LEN(text) DO put(SendByte := text[i - 1], TxBuffer := rx); END_FOR text := '';
        r(pPrefix := ADR(prefix), LenPrefix := 2, pReceiveData := ADR(data), SizeReceiveData := 9, Timeout := T#30ms, RxBuffer := rx);"""
    variables = "text, data : STRING; prefix : STRING := 'ab'; put : SendByte; r : ReceiveData; rx : ComBuffer; i : INT;"
    instance, states = block(variables, body), []
    instance.text = "xaabc"
    for _ in range(5):
        instance()
        states.append((instance["r.Busy"], instance["r.DataReceived"]))
    assert (instance.data, states) == ("abc", [(True, False)] * 3 + [(False, True), (False, False)])


@pytest.mark.parametrize(
    ("plant_file", "message"),
    [
        (f'{STATION}inputs_at = "Main.short"', "16 bytes of inputs, but Main.short has 4"),
        (f'{STATION}inputs_at = "Main.none"', "has no none"),
        (f'{STATION}inputs_at = "%QB0"', "not the start of a byte in %I"),
        (f"{STATION}inputs_at = 65530", "too high"),
        (f'{STATION}online_at = "Main.short"', "has to be a BOOL"),
        (f'{STATION}rx_buffer = "rx"', "no such key: it has inputs_at"),
        (f"{STATION}inputs_at = 0\n{STATION.replace('gate', 'b').replace('= 8', '= 9')}inputs_at = 15", "overlap with those of 'gate'"),
        (f'{SERIAL}rx_buffer = "Main.short"', "both rx_buffer and tx_buffer"),
        (f'{SERIAL}rx_buffer = "Main.short"\ntx_buffer = "Main.short"', "has to be a ComBuffer"),
    ],
    ids=range(9),
)  # fmt: skip
def test_a_mapping_that_cannot_be(run, plant_file, message):
    with pytest.raises(IdentlabError, match=message):
        run(
            plant_file,
            "PROGRAM Main VAR short : ARRAY[0..3] OF BYTE; END_VAR END_PROGRAM",
            "twincat",
        )


def test_a_reader_is_mapped_in_python():
    plant = Plant()
    gate = plant.add_k1_pfb()
    gate.map_to(hardware_id=269)
    gate.device.present(TAG)
    project = st.load(ROOT / "examples" / "st", MAILBOX)
    plant.add_st_program(project)
    plant.run_until(lambda: project["Gate_DB.tag"] == TAG, within_ms=1000)
    assert gate.device.commands[-1] == "GT"


def test_chosen_variables_are_watched_and_become_lanes(cli, tmp_path):
    example, trace = ROOT / "examples" / "st", tmp_path / "t.jsonl"
    shown = ("--show", "Gate_DB.mailbox.phase", "--show", "Gate_DB.tag")
    result = cli(
        "run",
        example / "gate.toml",
        example,
        MAILBOX,
        "--for",
        "2s",
        "--watch",
        *shown,
        "--trace",
        trace,
    )
    assert f"Gate_DB.tag  value: {TAG}" in result.out
    records = [json.loads(line) for line in trace.read_text().splitlines()]
    assert [r["value"] for r in records if r.get("source") == "Gate_DB.mailbox.phase"][:4] == [
        1,
        2,
        3,
        0,
    ]
    for name, lane in (("t.html", '"name":"Gate_DB.mailbox.phase"'), ("t.vcd", "mailbox_phase[1]")):
        assert cli("report", trace, "-o", tmp_path / name).code == 0
        assert lane in (tmp_path / name).read_text("utf-8")


def test_a_python_program_shows_its_variables_too(cli, tmp_path):
    (tmp_path / "p.toml").write_text(SERIAL)
    (tmp_path / "p.py").write_text(
        "state = {'steps': [0]}\ndef scan(plant):\n    state['steps'][0] += 1\n"
    )
    result = cli(
        "run",
        tmp_path / "p.toml",
        tmp_path / "p.py",
        "--for",
        "50ms",
        "--show",
        "state['steps'][0]",
    )
    assert (result.code, result.out) == (0, "state['steps'][0] = 5\n")
    result = cli("run", tmp_path / "p.toml", tmp_path / "p.py", "--for", "50ms", "--show", "stat")
    assert (result.code, "there is no variable stat; did you mean state?" in result.err) == (
        2,
        True,
    )


def test_a_fault_ends_the_run(cli, tmp_path):
    (tmp_path / "p.toml").write_text(f"{STATION}inputs_at = 0\noutputs_at = 0")
    (tmp_path / "p.st").write_text(
        "PROGRAM P VAR a : ARRAY[0..4] OF INT; i : INT; END_VAR\na[i] := 1; i := i + 1; END_PROGRAM"
    )
    result = cli("run", tmp_path / "p.toml", tmp_path / "p.st", "--for", "1s")
    assert result.code == 1
    assert "p.st:2: the index 5 is outside a[0..4]" in result.err
    assert "(scan 6, at 50 ms)" in result.err


def test_a_plant_that_the_program_cannot_reach_gets_a_warning(cli, tmp_path):
    (tmp_path / "p.toml").write_text(SERIAL)
    (tmp_path / "p.st").write_text("PROGRAM P END_PROGRAM")
    result = cli("run", tmp_path / "p.toml", tmp_path / "p.st", "--for", "50ms")
    assert (result.code, "the program cannot reach gate" in result.err) == (0, True)


def test_the_start_up_block_runs_once(run):
    text = """DATA_BLOCK DB1 STRUCT starts, firsts : INT; END_STRUCT BEGIN END_DATA_BLOCK
        ORGANIZATION_BLOCK OB100 BEGIN DB1.starts += 1; END_ORGANIZATION_BLOCK
        ORGANIZATION_BLOCK "Cycle" BEGIN IF #Initial_Call THEN DB1.firsts += 1; END_IF; END_ORGANIZATION_BLOCK"""
    assert run(STATION, text, "tia")[0]["DB1"] == {"starts": 1, "firsts": 1}


def test_a_task_gets_a_warning(run):
    text = "PROGRAM P END_PROGRAM CONFIGURATION C TASK t(INTERVAL := T#1s); END_CONFIGURATION"
    with pytest.warns(st.DialectWarning, match="tasks are not supported"):
        run(STATION, text, "iec")


def test_a_dp_state_stands_beside_the_inputs_that_are_mapped_by_themselves(run):
    variables = (
        f"i AT %I* : {BYTES}; state AT %I* : USINT; q AT %Q* : {BYTES}; up : BOOL; box : IdMailbox;"
    )
    text = f"PROGRAM Main VAR {variables} END_VAR up := state = 0; {JOB} END_PROGRAM"
    project, plant = run(f'{STATION}online_at = "Main.state"', text, "twincat")
    assert project["Main.box.response"].startswith(TAG.encode())
    plant.readers["gate"].unplug()
    plant.run_for(100)
    assert project["Main.state"] == 2


def test_a_frame_that_is_too_long_for_the_data_block_is_an_error_of_p_rcv(run):
    text = """DATA_BLOCK DB10 STRUCT b : ARRAY[0..3] OF BYTE; END_STRUCT BEGIN
        b[0] := 16#47; b[1] := 16#54; b[2] := 16#0D; END_DATA_BLOCK
        PROGRAM Main VAR s : P_SEND; r : P_RCV; failed : BOOL; END_VAR
        s(REQ := TRUE, LADDR := 256, DB_NO := 10, DBB_NO := 0, LEN := 3);
        r(EN_R := TRUE, LADDR := 256, DB_NO := 10, DBB_NO := 0);
        failed := failed OR r.ERROR; END_PROGRAM"""
    assert run(f"{SERIAL}hardware_id = 256", text, "step7")[0]["Main.failed"]
