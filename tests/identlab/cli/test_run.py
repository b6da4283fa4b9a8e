import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from identlab.catalogue.plant import Plant
from identlab.cli.default_program import DefaultProgram
from identlab.plant_file import load_plant
from specs import cis3a, easyident_tables
from tests.identlab.plant_file.test_loading import RACK, door, fault, pfb, reader
from tests.support import OTHER_TAG, ROOT, TAG, needs_pty, serve

EXAMPLES = ROOT / "examples"
GATE, WORKSHOP = EXAMPLES / "gate.toml", EXAMPLES / "workshop.toml"
PASSES = f'tags = [{{ id = "{TAG}", at = "1s", for = "500ms", every = "3s" }}]'
STAYS = f'tags = [{{ id = "{TAG}" }}]'
KINDS = {
    "k1": lambda *lines: reader("k1", *lines),
    "k1-pfb": pfb,
    "easyident": lambda *lines: door('"1234"', *lines),
    "cis3a": lambda *lines: reader("cis3a", 'parameters = { qvz = "100ms" }', *lines),
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("identlab.kit.progress._LINE_INTERVAL_S", 1e9)


def write(text, name="p.toml"):
    Path(name).write_text(text, "utf-8")
    return name


def events(plant, seconds):
    told = []
    plant.add_program(DefaultProgram(plant, told.append))
    plant.run_for(seconds * 1000)
    return [(each.time_ms // 1000, each.tag or each.data or each.status.name) for each in told]


def command(*arguments):
    return [sys.executable, "-m", "identlab", "run", *map(str, arguments)]


def test_the_plant_of_the_manual(cli):
    result = cli("run", GATE, "--for", "20s")
    assert (result.code, result.err) == (0, "")
    assert result.out == f"    1.070 s  gate  {TAG}\n   11.070 s  gate  {TAG}\n"


def test_all_kinds_of_reader_as_json(cli):
    result = cli("run", WORKSHOP, "--for", "17s", "--json")
    lines = [json.loads(line) for line in result.out.splitlines()]
    assert [(each["reader"], each.get("tag") or each.get("data")) for each in lines[:6]] == [
        *(("gate", TAG), ("scale", OTHER_TAG), ("front door", "010055EEAD")),
        *(("back door", "0400C0FFEE"), ("tool head", "54 30 37 00 01 F4" + " 00" * 10)),
        ("gate", TAG),
    ]
    outage = [(each["status"], each["time_ms"] // 1000) for each in lines if "message" in each]
    assert outage == [("STATION_MISSING", 14), ("OK", 16)]


@pytest.mark.parametrize("kind", KINDS)
def test_each_pass_once_and_a_tag_that_stays_once(kind):
    assert events(load_plant(write(KINDS[kind](PASSES))), 8) == [(1, TAG), (4, TAG), (7, TAG)]
    assert events(load_plant(write(KINDS[kind](STAYS))), 3) == [(0, TAG)]


@pytest.mark.parametrize(
    "text",
    [
        pfb(PASSES, 'behaviour = { cut = "random", delay = 2, jitter = 9, keeps_requests = true }'),
        pfb(PASSES, "eeprom = { NRD = 2, EC = 1, RNR = 7, PM = 1, CN = 2 }"),
        pfb(PASSES, "eeprom = { MD = 0 }"),
        '[plc]\nscan = "30ms"\n[profibus]\nbaud = 93_750\n' + pfb(PASSES),
        reader("k1", PASSES, "eeprom = { MD = 0, BD = 0, NRD = 0, NID = 0 }"),
    ],
)
def test_awkward_k1s(text):
    assert events(load_plant(write(text)), 9) == [(1, TAG), (4, TAG), (7, TAG)]


@pytest.mark.parametrize("kind", ["k1", "k1-pfb"])
@pytest.mark.parametrize("period_ms", [400, 437])
def test_a_k1_tells_close_passes_apart(kind, period_ms):
    tags = f'tags = [{{ id = "{TAG}", at = "1s", for = "100ms", every = "{period_ms}ms" }}]'
    seen = events(load_plant(write(KINDS[kind](tags))), 1 + period_ms * 20 / 1000)
    assert [what for _, what in seen] == [TAG] * 20


@pytest.mark.parametrize("kind", ["lose", "damage"])
def test_a_tag_whose_line_was_spoilt_is_not_suppressed_for_ever(kind):
    text = reader("k1", "eeprom = { PM = 1 }", PASSES) + fault(kind, 'at = "1s"', 'sender = "a"')
    assert events(load_plant(write(text)), 8)[-2:] == [(4, TAG), (7, TAG)]


def test_a_k1_that_restarts_in_mode_0_is_quietened_again():
    restart = 'actions = [{ do = "power cycle", at = "2s" }]'
    plant = load_plant(write(reader("k1", "eeprom = { MD = 0 }", PASSES, restart)))
    assert events(plant, 8) == [(1, TAG), (4, TAG), (7, TAG)]
    assert plant.readers["a"].device.parameters["CN"] == 1


@pytest.mark.parametrize("kind", KINDS)
def test_an_outage_is_told_once_and_reading_goes_on(kind):
    tags = f'tags = [{{ id = "{TAG}", at = "20s" }}]'
    text = KINDS[kind](tags) + fault("power-cycle", 'at = "1s"', 'for = "14s"')
    text = "[profibus]\nbaud = 93_750\n" + text.replace("[[fault]]", '[[fault]]\non = "a"')
    error, back, tag = (what for _, what in events(load_plant(write(text)), 21))
    assert error in ("NO_ANSWER", "STATION_MISSING")
    assert (back, tag) == ("OK", TAG)


def test_one_module_of_two_is_lost():
    text = door(1, 'actions = [{ do = "power off" }]') + door(2, STAYS, name="b")
    assert {what for _, what in events(load_plant(write(text)), 4)} == {"NO_ANSWER", TAG}


def test_a_carrier_that_leaves_early_or_is_of_the_wrong_kind():
    text = reader("cis3a", 'carriers = [{ data = "01 02", for = "80ms" }]')
    assert events(load_plant(write(text)), 1) == [(0, b"\1\2\0\0\0")]
    assert events(load_plant(write(text + "read_only = true")), 1) == [
        *((0, "WRONG_TAG_TYPE"), (0, "OK"))
    ]


def test_a_gsd_slave_has_only_outages():
    text = reader("dp-slave", "address = 9", f"gsd = '{write(RACK, 'r.gsd')}'", "modules = [1]")
    text = "[profibus]\nbaud = 93_750\n" + text + fault("cut", 'at = "1s"', 'for = "1s"')
    assert events(load_plant(write(text)), 3) == [(1, "STATION_MISSING"), (2, "OK")]


def test_it_writes_no_memory_and_switches_nothing():
    plant = load_plant(WORKSHOP)
    events(plant, 10)
    gate, scale, *doors, head = (each.device for each in plant.readers.values())
    names = {text.split()[0] for text in (*gate.commands, *scale.commands)}
    assert names == {"MD", "CN", "CID"}
    assert {type(each) for each in head.commands} == {cis3a.Read}
    tables = easyident_tables
    harmless = (tables.GET_STATUS, tables.GLOBAL_STATUS, tables.READ_CARD, tables.GET_VERSION)
    harmless += (tables.SET_STATUS_ADDRESS, tables.RESET_STATUS_ADDRESSES, tables.REPEAT_ANSWER)
    harmless += (tables.READ_SLOT,)
    assert all(each.command in harmless for module in doors for each in module.commands)


def test_a_reader_that_never_works_is_exit_1(cli):
    result = cli("run", write(door(1, 'actions = [{ do = "power off" }]')), "--for", "3s")
    assert (result.code, result.out.count("NO_ANSWER")) == (1, 1)
    assert "a never worked" in result.err


def test_a_real_k1_is_read_and_gets_its_parameters_back(cli):
    with serve("k1", "--tcp", "0", "--tag", TAG) as served:
        result = cli("run", write(reader("k1", f'port = "{served.port}"')), "--for", "1500ms")
        assert (result.code, result.out.count(TAG)) == (0, 1)
        after = cli("k1", "params", "MD", "CN", "CID", "--json", "--port", served.port)
    assert json.loads(after.out)["parameters"] == {"MD": 2, "CN": 0, "CID": 0}


def test_parameters_that_cannot_be_put_back_are_told(monkeypatch):
    plant, told = Plant(), []
    k1 = plant.add_k1()
    monkeypatch.setattr(type(k1), "simulated", False)
    program = DefaultProgram(plant, told.append)
    for _ in range(50):
        program()
        plant.scan()
    k1.device.power_off()
    program.finish()
    assert [each.message.split(":")[0] for each in told] == ["MD, CN and CID were not put back"]


def test_one_seed_gives_one_trace_in_any_process():
    rates = {"gate": 0.02, "scale": 0.3, "tool head": 0.05}
    faults = "".join(fault("damage", f'on = "{name}"', f"rate = {rates[name]}") for name in rates)
    write(WORKSHOP.read_text() + faults + "[profibus]\nbaud = 93_750\n")
    runs = [
        subprocess.Popen(
            command("p.toml", "--for", "9s", "--seed", seed, "--trace", name),
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            stdout=subprocess.DEVNULL,
        )
        for name, seed, hash_seed in (("a", 7, "1"), ("b", 7, "2"), ("c", 8, "1"))
    ]
    assert [run.wait() for run in runs] == [0, 0, 0]
    a, b, c = (Path(name).read_bytes() for name in "abc")
    assert a == b != c
    struck = {each["source"] for each in map(json.loads, a.splitlines()) if "fault" in each}
    assert struck == {"profibus", "scale", "rs485", "tool head"}


def test_the_example_program(cli):
    result = cli("run", GATE, EXAMPLES / "gate_program.py", "--for", "12s")
    assert result.out == f"pallet 1: {TAG} at 1070 ms\npallet 2: {TAG} at 11070 ms\n"


def test_scan_is_called_once_per_scan(cli):
    program = write("def scan(plant):\n    print(plant.now_ms)", "logic.py")
    assert cli("run", GATE, program, "--for", "30ms").out == "0\n10\n20\n"


SCAN = "def scan(plant):\n    "


@pytest.mark.parametrize(
    ("source", "code", "message"),
    [
        (
            SCAN + "if plant.now_ms == 20:\n        plant.readers['gaet']",
            1,
            "logic.py, line 3: KeyError: 'gaet' (scan 3, at 20 ms)",
        ),
        (SCAN + "raise SystemExit(0)", 1, "line 2: SystemExit: it ends the program, by exit(0)"),
        (SCAN + "plant.at(15, lambda: 1 / 0)", 1, "line 2: ZeroDivisionError"),
        (SCAN + "plant.readers['gate'].image.outputs.clear()", 1, "logic.py: ValueError: the out"),
        (SCAN + "pass\ndef setup(plant):\n    x", 1, "'x' is not defined (in setup)"),
        ("\n1 / 0", 1, "logic.py, line 2: ZeroDivisionError"),
        ("x = 1", 2, "logic.py has no function scan: write 'def scan(plant):'"),
        ("def Scan(plant): pass", 2, "has no function scan, only Scan"),
        ("def scan(): pass", 2, "line 1: scan has to be a plain function of one argument"),
        (SCAN + "yield", 2, "without async or yield"),
        ("def scan(", 2, "logic.py, line 1: SyntaxError"),
        (SCAN + "raise KeyboardInterrupt", 130, ""),
    ],
)
def test_a_faulty_program(cli, source, code, message):
    result = cli("run", GATE, write(source, "logic.py"), "--for", "1s")
    assert result.code == code
    assert message in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["logic.py", GATE], "the plant file comes first"),
        (["missing.toml"], "cannot read missing.toml"),
        ([GATE, "--json", "--watch"], "omit --watch"),
        ([GATE, "logic.py", "--trace", "logic.py"], "the trace would overwrite logic.py"),
    ],
)
def test_wrong_usage(cli, arguments, message):
    write(SCAN + "pass", "logic.py")
    result = cli("run", *arguments, "--for", "1s")
    assert result.code == 2
    assert message in result.err


@pytest.mark.parametrize(
    ("options", "realtime"),
    [([], True), (["--for", "10ms"], False), (["--for", "10ms", "--realtime"], True)],
)
def test_which_time_it_keeps(cli, options, realtime):
    source = SCAN + "print(plant._clock.realtime)\n    raise KeyboardInterrupt"
    result = cli("run", GATE, write(source, "logic.py"), *options)
    assert (result.out, result.code) == (f"{realtime}\n", 130 if options else 0)


@needs_pty
def test_without_an_end_it_runs_until_ctrl_c():
    with subprocess.Popen(command(write(pfb(STAYS))), stdout=subprocess.PIPE, text=True) as run:
        assert TAG in run.stdout.readline()
        run.send_signal(signal.SIGINT)
        assert run.wait() == 0


def test_progress_in_a_pipe(cli, monkeypatch):
    monkeypatch.setattr("identlab.kit.progress._LINE_INTERVAL_S", 0)
    assert cli("run", GATE, "--for", "1s").err == "Simulated seconds: 1 of 1\n"


def test_watch_in_a_pipe_is_a_line_for_each_change(cli):
    out = cli("run", WORKSHOP, "--for", "8200ms", "--watch").out
    assert "\x1b" not in out
    assert out.count("gate  station: online") == 1
    assert f"1.000 s  gate  device: tag {TAG}, mode 0\n" in out
    assert "5.000 s  front door  device: no tag, door open\n" in out
    assert "8.000 s  tool head  device: carrier 5430370001F4\n" in out
    assert "rs485.EasyidentPoll  pins: enable True, status BUSY\n" in out
    assert "gate  inputs: flag 0, E 9, L 2 0<CR>\n" in out
    assert "gate  outputs: R 0, S 1, L 3 MD<CR>\n" in out
    assert f"gate.K1Passes  tag: {TAG}\n" in out


def test_watch_on_a_terminal_ends_with_the_last_state(cli, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "120")
    out = cli("run", write(pfb(STAYS, name="[/b]")), "--for", "500ms", "--watch").out
    last = out[out.rindex("scan 50") :]
    assert all(text in last for text in ("[/b]", "online", "outputs", f"tag {TAG}, mode 0"))


def test_watch_fits_80_columns_without_folding_an_image(cli, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    out = cli("run", WORKSHOP, "--for", "1080ms", "--watch").out
    last = re.sub(r"\x1b\[[?0-9;]*[A-Za-z]", "", out[out.rindex("scan 108") :])
    assert max(map(len, last.splitlines())) <= 80
    assert re.search(r"inputs +flag ., E \d+, L 2 2<CR>", last)
    assert re.search(rf"tag +{TAG}", last)


def test_help_does_without_the_validation_library():
    code = "import sys; from identlab.cli import main; main(['--help']); main(['run', '--help']); "
    code += "sys.exit('pydantic' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
