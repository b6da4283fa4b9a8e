"""DP-V1 as a user meets it: blocks, Structured Text, commands, and the decoder."""

import json

import pytest

from fb_blocks import DpIdentify, DpReadRecord, DpWriteRecord, Status
from identlab import GsdChoiceError, Plant, load_plant
from specs import fdl
from tests.support import hx, serve

GSD = """#Profibus_DP
Ident_Number = 0x04B5
OrderNumber = "RACK-1"
DPV1_Slave = 1
C1_Max_Data_Len = 8
Process_Alarm_supp = 1
User_Prm_Data = 0, 0, 0, 7
Module = "1 in, 1 out" 0x30
EndModule
"""


@pytest.fixture
def gsd(tmp_path):
    (tmp_path / "rack.gsd").write_text(GSD)
    return tmp_path / "rack.gsd"


@pytest.mark.parametrize("polls", [0, 1, 20])
def test_records_and_alarms_while_the_cyclic_exchange_goes_on(gsd, polls):
    plant = Plant()
    rack = plant.add_dp_slave(9, gsd, dpv1=True, echo=True)
    rack.device.use_quirks(record_polls=polls)
    rack.image.outputs[0] = 5
    assert plant.run_job(DpWriteRecord(rack.channel), slot=1, index=47, record=b"\1\2").done
    assert (rack.station.setup.user_prm, rack.device.records) == (
        b"\x80\x40\0\7",
        {(1, 47): b"\1\2"},
    )
    rack.device.act("alarm process 1 0A")
    assert plant.run_job(DpReadRecord(rack.channel), slot=1, index=47, max_length=1).record == b"\1"
    assert plant.run_job(DpIdentify(rack.channel)).identity.order_number == "RACK-1"
    assert list(map(str, rack.alarms)) == ["process alarm, slot 1: 0A"]
    assert (rack.image.inputs, rack.station.losses) == (b"\5", 0)


@pytest.mark.parametrize(
    ("inputs", "status", "words"),
    [
        ({"slot": 2}, Status.NOT_SUPPORTED, "write of slot 2, index 0: bad slot (DF 80 B2 00)"),
        ({"record": bytes(9)}, Status.BAD_VALUE, "bad write length"),
        ({"record": bytes(241)}, Status.BAD_INPUT, "at most 240"),
        ({"index": 256}, Status.BAD_INPUT, "0 to 255"),
    ],
)
def test_a_failure_names_its_cause(gsd, inputs, status, words):
    plant = Plant()
    block = plant.run_job(DpWriteRecord(plant.add_dp_slave(9, gsd, dpv1=True).channel), **inputs)
    assert (block.status, words in block.message) == (status, True)


@pytest.mark.parametrize(
    ("old", "new", "is_on"),
    [
        ("", "", False),
        ("= 0, 0", "= 0x80, 0", True),
        ("Process_Alarm_supp", "C1_Read_Write_required", True),
    ],
)
def test_the_mode_is_on_only_if_the_user_or_the_gsd_says_so(gsd, old, new, is_on):
    gsd.write_text(GSD.replace(old, new))
    plant = Plant()
    block = plant.run_job(DpIdentify(plant.add_dp_slave(9, gsd).channel))
    assert (block.done, "give dpv1=True" in block.message) == (is_on, not is_on)
    gsd.write_text(GSD.replace("DPV1_Slave = 1", ""))
    with pytest.raises(GsdChoiceError, match="no DP-V1"):
        plant.add_dp_slave(10, gsd, dpv1=True)


PROGRAM = """PROGRAM Main
VAR w : WRREC; r : RDREC; sent : ARRAY[0..1] OF BYTE := [16#1F, 16#40]; got : ARRAY[0..3] OF BYTE;
    step : INT; END_VAR
CASE step OF
5: w(REQ := TRUE, ID := 269, INDEX := 47, LEN := 2, RECORD := sent);
   IF w.BUSY THEN RETURN; END_IF;
6, 7: r(REQ := TRUE, ID := SEL(step = 6, 268, 269), INDEX := 47, MLEN := 4, RECORD := got);
   IF r.BUSY THEN RETURN; END_IF;
   IF r.VALID THEN %QB0 := got[r.LEN - 1]; ELSE %QB1 := DWORD_TO_BYTE(SHR(r.STATUS, 8)); END_IF;
END_CASE;
step := MIN(step + 1, 8);
END_PROGRAM"""


@pytest.mark.parametrize("dialect", ["iec", "tia"])
def test_rdrec_and_wrrec(cli, gsd, tmp_path, dialect):
    gsd.write_text(GSD.replace("0x30", "0x31"))
    (tmp_path / "main.st").write_text(PROGRAM)
    (tmp_path / "p.toml").write_text(
        'version = 1\n[[reader]]\nname = "rack"\ntype = "dp-slave"\naddress = 9\ngsd = "rack.gsd"\n'
        "dpv1 = true\nhardware_id = 269\ninputs_at = 0\noutputs_at = 0\nslot_ids = { 0 = 268 }\n"
    )
    trace = tmp_path / "t.jsonl"
    options = ("--for", "300ms", "--trace", trace, "--dialect", dialect)
    assert cli("run", tmp_path / "p.toml", tmp_path / "main.st", *options).code == 0
    assert '"outputs":"40 B0"' in trace.read_text()
    with load_plant(tmp_path / "p.toml") as plant:
        assert plant.readers["rack"].station.setup.dpv1


def test_commands_on_a_port(cli, gsd):
    with serve("dp-slave", "--gsd", str(gsd), "--tcp", "0") as server:
        options = ("--port", server.port, "--gsd", gsd)
        assert cli("profibus write 8 1 0x2F 1F 40", *options).out == "2 bytes written\n"
        assert json.loads(cli("profibus read 8 1 47 --json", *options).out)["data"] == "1F 40"
        result = cli("profibus read 8 1 47 --timeout 1s", *options[:2])
        assert (result.code, "compare them with its GSD" in result.err) == (1, True)


def test_commands_send_no_outputs_and_release_the_station(cli, tmp_path):
    result = cli("profibus identify 8 --port sim --trace", tmp_path / "t.jsonl")
    assert "order number       IDENTLAB\n" in result.out
    decoded = cli("decode profibus --brief", tmp_path / "t.jsonl").out
    assert [each in decoded for each in ("Clear for all", "Operate", "Unlock_Req")] == [1, 0, 1]
    assert "bad index" in cli("profibus read 8 1 3 --port sim").err
    assert "0 to 254" in cli("profibus read 8 255 3 --port sim").err
    assert cli("profibus write 8 1 3 --port sim", "00" * 241).code == 2


def frame(da, sa, fc, data, dsap, ssap):
    return fdl.encode(fdl.Frame(da, sa, fc, hx(data), dsap, ssap)).hex(" ")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (
            "68 09 09 68 88 82 5C 33 33 5E 01 02 02 2F 16",
            "class 1: read slot 1, index 2, at most 2",
        ),
        ("68 05 05 68 88 82 7C 33 33 EC 16", "2 > 8 DP-V1 class 1: poll"),
        ("68 0B 0B 68 82 88 08 33 33 5E 01 02 02 1F 40 3A 16", "read slot 1, index 2: 1F 40"),
        ("68 09 09 68 82 88 08 33 33 DE 80 B0 00 86 16", "read refused: bad index"),
        ("68 0D 0D 68 88 82 5C 33 33 5F 00 FF 04 08 00 FD E8 1B 16", "index 255: call I&M0"),
        ("68 09 09 68 82 88 08 33 33 5F 00 FF 04 DA 16", "write slot 0, index 255, 4 bytes"),
        (
            "68 12 12 68 82 88 08 3E 3C 08 0C 00 02 12 34 07 01 01 01 01 1F 43 55 16",
            "in DP-V1 that is diagnostic alarm comes, slot 1: 01 1F 43",
        ),
        ("68 09 09 68 88 82 5C 33 33 5C 01 01 01 2B 16", "acknowledge: diagnostic alarm comes"),
        (
            "68 19 19 68 88 80 6C 31 32 57 00 00 00 00 64 01 00 00 00 00 00 00 02 00 02 00 00 00 00"
            " 97 16",
            "class 2: initiate a connection, with a time-out of 1000 ms",
        ),
        ("68 09 09 68 80 88 08 32 31 56 30 00 64 5D 16", "use SAP 48"),
        ("68 08 08 68 88 80 5C 30 32 58 00 20 3E 16", "abort by the user"),
        (frame(0, 8, 8, "58 00 13", 50, 48), "abort by the protocol: time-out"),
        (frame(0, 8, 8, "57 F0 01 00 00 00 00 00", 50, 48), "connected, for at most 240 bytes"),
        (frame(8, 0, 0x5C, "48", 48, 50), "class 2: idle"),
        (frame(8, 2, 0x5C, "5C 01 09 00", 51, 51), "malformed"),
        (
            frame(2, 8, 8, "08 0C 00 02 12 34 06 82 00 00 34 00", 62, 60),
            "2 is faulty, module 3 is mis",
        ),
        (
            frame(8, 2, 0x5D, "80 01 01 00 12 34 00 C0 60 00", 61, 62),
            "with diagnostic, process alarms",
        ),
        ("DC 01 02 DC 02 01 DC 01 02", "token ring: 1 > 2\n"),
        ("DC 02 02 DC 02 02 DC 05 02 DC 02 05", "token ring: 2 > 5; 5 has joined"),
        ("DC 02 05 DC 05 02 DC 02 05 DC 05 02 DC 05 02", "2 > 5 token again: 5 has not taken it"),
        ("DC 02 05 DC 05 02 DC 02 05 DC 05 02 DC 02 02", "token ring: 2; 5 has left"),
    ],
    ids=lambda value: value[:25],
)
def test_the_decoder_explains(cli, tmp_path, data, words):
    (tmp_path / "bus.txt").write_text(data)
    result = cli("decode profibus", tmp_path / "bus.txt")
    assert (result.code, words in result.out) == (0, True), result.out


def test_polls_do_not_unfold_the_cyclic_exchange(cli, tmp_path):
    cycle = [frame(8, 2, 0x5D, "01", None, None), frame(2, 8, 8, "02", None, None)]
    polled = [*cycle, frame(8, 2, 0x7C, "", 51, 51), "E5"]
    (tmp_path / "bus.txt").write_text("\n".join(polled * 10))
    assert "unchanged 36 telegrams" in cli("decode profibus", tmp_path / "bus.txt").out
