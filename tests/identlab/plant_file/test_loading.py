import re
from itertools import pairwise

import pytest

from fb_blocks import Cis3aRead, Cis3aWrite, K1ReadTag
from identlab import IdentlabError, Plant
from identlab.kit.tables import Table
from identlab.plant_file import load_plant, tables
from identlab.plant_file.watchdog import longest_cycle
from stack.trace import Kind
from stack.units import MS
from tests.gsd_sample import k1_pfb_gsd_text
from tests.support import ROOT, TAG

GATE = (ROOT / "examples" / "gate.toml").read_text()
RACK = """#Profibus_DP
Ident_Number = 0x04B5
ExtUserPrmData = 1 "Filter"
Unsigned8 3 1-10
EndExtUserPrmData
Ext_User_Prm_Data_Ref(0) = 1
Module = "1 in, 1 out" 0x30
EndModule
"""


def reader(kind, *lines, name="a"):
    return "\n".join(("[[reader]]", f'name = "{name}"', f'type = "{kind}"', *lines, ""))


def pfb(*lines, name="a", address=8):
    return reader("k1-pfb", f"address = {address}", *lines, name=name)


def door(address, *lines, name="a"):
    return reader("easyident", f"address = {address}", *lines, name=name)


def fault(kind, *lines):
    return "\n".join(("[[fault]]", f'kind = "{kind}"', *lines, ""))


def rack(*lines):
    return reader("dp-slave", "address = 9", "gsd = 'data\\rack.gsd'", *lines)


K1 = reader("k1")


@pytest.fixture
def load(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "rack.gsd").write_text(RACK)

    def load(text, encoding="utf-8", **options):
        (tmp_path / "p.toml").write_bytes(text.encode(encoding))
        return load_plant(tmp_path / "p.toml", **options)

    return load


def happenings(plant, kind, field):
    return [(each.time // MS, each.fields[field]) for each in plant.trace.of_kind(kind)]


def test_a_tag_keeps_its_timetable(load):
    plant = load(GATE)
    plant.run_for(12_000)
    assert happenings(plant, Kind.STIMULUS, "action") == [
        *((1000, f"tag {TAG}"), (1500, "tag off")),
        *((11_000, f"tag {TAG}"), (11_500, "tag off")),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_saved_on_windows(load, encoding):
    plant = load(GATE.replace('"gate"', '"Tür"').replace("\n", "\r\n"), encoding)
    assert plant.readers["Tür"].station.address == 8


def test_contacts_and_actions(load):
    plant = load(
        door(
            '"1234"',
            'door = { at = "10ms", for = "20ms", every = "100ms" }',
            'tamper = [{ at = "50ms" }]',
            'actions = [{ do = "Eeprom Fault", at = "60ms" }]',
        )
    )
    plant.run_for(120)
    assert happenings(plant, Kind.STIMULUS, "action") == [
        *((10, "door open"), (30, "door close"), (50, "tamper open")),
        *((60, "eeprom fault"), (110, "door open")),
    ]


def test_a_carrier_comes_back_with_what_was_written(load):
    plant = load(reader("cis3a", 'carriers = [{ data = "01 02", for = "1s", every = "2s" }]'))
    channel = plant.readers["a"].channel
    assert plant.run_job(Cis3aWrite(channel), start=4, data=b"abcd").done
    plant.run_for(2000)
    assert plant.run_job(Cis3aRead(channel), count=8).data == b"\1\2\0\0abcd"


@pytest.mark.parametrize("written", ['"1234"', "0x1234", '"0x1234"', '"$1234"', '"16#1234"'])
def test_an_easyident_address_is_hex(load, written):
    assert load(door(written)).readers["a"].device.address == 0x1234


def test_settings_reach_devices_and_buses(load, tmp_path):
    (tmp_path / "cards.csv").write_text("010055EEAD\n")
    (tmp_path / "k1.gsd").write_text(k1_pfb_gsd_text())
    plant = load(
        'version = 1\n[plc]\nscan = "500us"\n'
        '[[profibus]]\nname = "east"\nbaud = 500_000\nmaster_address = 1\nslot_time = "1ms"\n'
        '[[profibus]]\nname = "west"\n'
        '[rs485]\nadapter = { echo = "whole", batch = "16ms" }\n'
        + pfb('bus = "east"', 'watchdog = "1s"', "behaviour = { delay = 3 }", 'gsd = "k1.gsd"')
        + pfb('bus = "west"', 'watchdog = "off"', "ident = 7", 'config = "BF"', name="b")
        + reader("k1", "baud = 9600", 'firmware = "v1.4e"', 'port = "sim"', name="c")
        + reader("k1", "eeprom = { bd = 3 }", f'tags = [{{ id = "{TAG}", algo = 2 }}]', name="d")
        + door('"1"', 'cards = "cards.csv"', name="e")
        + door('"2"', 'cards = ["04 00 C0 FF EE"]', name="f")
        + reader("cis3a", "baud = 28800", 'parameters = { qvz = "50ms" }', name="g")
    )
    a, b, c, d, e, f, g = plant.readers.values()
    master = a.bus.master
    assert (plant.scan_ms, master.settings.baud, master.address) == (0.5, 500_000, 1)
    assert (master.parameters.slot_time, a.station.setup.origin) == (MS, "the GSD")
    assert (a.station.setup.watchdog_ms, a.device.mailbox.behaviour.delay) == (1000, 3)
    assert (b.bus.name, b.station.setup.watchdog_ms, b.station.setup.ident) == ("west", 0, 7)
    assert (c.device.baud, "PM" in c.device.eeprom, d.channel.baud) == (9600, False, 38400)
    assert plant.run_job(K1ReadTag(d.channel)).status.name == "NO_TAG"
    assert [each.device.cards[0].number for each in (e, f)] == ["010055EEAD", "0400C0FFEE"]
    assert e.bus is f.bus
    assert (g.device.dip_switch_1, g.device.machine.parameters.qvz_ms) == (True, 50)


def test_a_gsd_slave(load):
    plant = load(rack('modules = ["1 in, 1 out"]', "parameters = { Filter = 5 }", "echo = true"))
    slave = plant.readers["a"]
    slave.image.outputs[0] = 7
    plant.run_for(50)
    assert (slave.image.inputs, slave.device.parameters) == (b"\7", {"0:Filter": 5})


def test_faults_on_a_timetable(load):
    plant = load(
        pfb()
        + fault("cut", 'at = "100ms"', 'for = "10ms"', 'every = "100ms"')
        + fault("power-cycle", 'at = "150ms"', 'for = "20ms"')
        + fault("lose", 'at = "50ms"', "count = 2", 'sender = "slaves"')
    )
    plant.run_for(250)
    assert happenings(plant, Kind.STIMULUS, "action") == [(150, "power off"), (170, "power on")]
    assert happenings(plant, Kind.FAULT, "fault") == [
        *((50, "lose"), (50, "lose")),
        *((100, "cut"), (110, "mended"), (200, "cut"), (210, "mended")),
    ]


def test_faults_by_rate_keep_to_their_time(load):
    text = pfb() + fault("damage", 'on = "profibus"', "rate = 0.5", 'at = "50ms"', 'until = "80ms"')
    plant = load(text)
    plant.run_for(150)
    times = [time for time, _ in happenings(plant, Kind.FAULT, "fault")]
    assert len(times) > 20
    assert (times[0] // 10, (times[-1] - 1) // 10) == (5, 7)


@pytest.mark.parametrize("baud", [9600, 1_500_000, 12_000_000])
def test_the_cycle_time_is_that_of_the_running_bus(baud, tmp_path):
    (tmp_path / "rack.gsd").write_text(RACK)
    plant = Plant(every_cycle=True)
    bus = plant.add_profibus(baud=baud)
    plant.add_k1_pfb()
    plant.add_dp_slave(9, tmp_path / "rack.gsd", modules=[1])
    plant.run_until(lambda: bus.master.cycles > 102, within_ms=60_000)
    sent = plant.trace.of_kind(Kind.BYTES)
    tokens = [each.time for each in sent if each.fields["data"][0] == 0xDC][20:]
    longest = max(later - earlier for earlier, later in pairwise(tokens))
    assert longest_cycle(bus.master) == longest


MISTAKES = [
    ("", "p.toml: it has no reader"),
    ("version = 2\nnew = 1", "version: this identlab reads version 1, not 2"),
    ("version = 0\n" + K1, "version: expected at least 1, not 0"),
    ("[[readers]]", "there is no key 'readers'; did you mean reader?"),
    ("reader = [1]", "reader #1: expected a table, as in { key = value }, not 1"),
    ("[plc]\nscan = 10\n" + K1, 'plc, scan: expected a time with its unit, as in "500ms", not 10'),
    ('[plc]\nscan = "0s"\n' + K1, "plc, scan: expected 100us to 60s"),
    ("[profibus]\nbaud = 1500\n" + K1, "p.toml, profibus, baud: PROFIBUS has no baud rate 1500"),
    ('[profibus]\nslot_time = "100us"\n' + K1, "profibus, slot_time: at this baud rate"),
    (reader("k1-pfb", "adress = 8"), "reader 'a': there is no key 'adress'; did you mean address?"),
    (reader("k1-pfb"), "reader 'a': the key 'address' is missing"),
    (reader("k1", "door = []"), "there is no key 'door'; "),
    (reader("k1pfb"), "reader 'a', type: there is no type 'k1pfb'; did you mean k1-pfb?"),
    ('[reader]\nname = "a"\ntyp = "k1"', "reader 'a': there is no key 'typ'; did you mean type?"),
    (K1 + "[[reader]]", "reader #2: the key 'type' is missing"),
    (reader("k1", name="plc"), "name: 'plc' is the PLC's own name"),
    (reader("k1", name="\\u001b"), "name: it has an invisible character"),
    (reader("k1", name=""), "reader #1, name: a name has 1 to 40 characters"),
    (pfb(address='"8"'), "address: expected a whole number without quotes, not '8'"),
    (pfb(address="true"), "address: expected a whole number without quotes, not true"),
    (pfb(address=126), "address: expected at most 125, not 126"),
    (pfb(address=2), "address: the master has the address 2 too"),
    (pfb() + pfb(name="b"), "reader 'b', address: reader 'a' has the address 8 too"),
    (door('"12ab"') + door("0x12AB", name="b"), "reader 'a' has the address 12AB too"),
    (door(1234), "address: a plain number could be decimal or hex"),
    (door("0x1234") + door(4660, name="b"), "a plain number could be decimal or hex"),
    (door('"12345"'), "'12345' is no address"),
    (door('"0000"'), "address: a module's address is a number from 0001"),
    (door(1, "cards = [1]"), "cards: expected a file name, or numbers in quotes"),
    (door(1, 'cards = "no.csv"'), "reader 'a', cards: cannot read"),
    ("".join(door(hex(n), name=n) for n in range(1, 253)), "'252': a line takes 251 modules"),
    ("".join(reader("k1", name=n) for n in range(1001)), "more than 1000 readers"),
    (reader("k1", f"trigger = [{'{},' * 10_001}]"), "at most 10,000 entries, not 10001"),
    (K1 + K1, "name: another reader or bus is named 'a' too"),
    ('[rs485]\nname = "a"\n' + K1, "another reader or bus is named 'a' too"),
    (
        reader("k1", 'port = "COM3"') + door(1, "port = 'rs485://com3'", name="b"),
        "reader 'b', port: rs485://com3 is the port of reader 'a' too",
    ),
    (reader("k1", 'port = "COM3"', "eeprom = {}"), "eeprom: this is for a simulation"),
    (reader("k1", 'port = ""'), "port: it is empty"),
    ("[profibus]\n" + pfb('port = "COM3"'), "port: the port belongs to the whole bus"),
    (pfb('port = "COM3"', 'bus = "x"'), "a bus or a port, not both"),
    (pfb('bus = "x"'), "bus: there is no [[profibus]] named 'x'; add it"),
    ('[profibus]\nname = "east"\n' + pfb('bus = "est"'), "did you mean east?"),
    ("[[rs485]]\n[[rs485]]\n" + door(1), "the key 'bus' is missing: add one of rs485, rs485#2"),
    (
        "[profibus]\nbaud = 9600\n" + pfb('watchdog = "150ms"') + pfb(name="b", address=9),
        "reader 'a', watchdog: 150 ms is shorter than the bus cycle of 179.58 ms",
    ),
    (pfb('port = "COM3"', 'watchdog = "50ms"'), "50 ms is shorter than the bus cycle"),
    (pfb('watchdog = "1h"'), "watchdog: a watchdog time is 0 (off) to"),
    (pfb('config = "C0"'), "reader 'a', config: "),
    (pfb("eeprom = { CIT = 1 }"), "eeprom: there is no parameter 'CIT'; did you mean CID?"),
    (pfb("eeprom = { MD = 3 }"), "eeprom: MD takes 0 to 2, not 3"),
    (pfb("eeprom = { MD = 1, md = 2 }"), "MD is set twice"),
    (reader("k1", 'firmware = "V1.4E"', "eeprom = { PM = 1 }"), "eeprom: firmware V1.4E has no"),
    (pfb('behaviour = { cut = "paked" }'), "behaviour, cut: there is no cut 'paked'; did you mean"),
    (pfb("behaviour = { fragment_size = 14 }"), "behaviour: fragment_size is 1 to 13"),
    (pfb("tags = [{ id = 1234567890 }]"), "tags #1, id: expected text in quotes"),
    (pfb('tags = [{ id = "12" }]'), "tags #1, id: '12' is no K1 tag number"),
    (pfb(f'tags = ["{TAG}"]'), "tags #1: expected a table"),
    (pfb('trigger = [{}, { fro = "1s" }]'), "#2: there is no key 'fro'; did you mean for?"),
    (pfb('trigger = [{ at = "1 sec" }]'), "trigger #1, at: '1 sec' is no duration"),
    (pfb('trigger = [{ at = "1.5ms" }]'), "give whole milliseconds"),
    (pfb('trigger = [{ at = "99999h" }]'), "the most is 10000h"),
    (pfb('trigger = [{ for = "0s" }]'), "trigger #1, for: '0s' is too short"),
    (pfb('trigger = [{ every = "1s" }]'), "every: what never ends cannot come again"),
    (pfb('trigger = [{ for = "1s", every = "1s" }]'), "every: it leaves no pause"),
    (pfb('actions = [{ do = "power cycel", at = "9h" }]'), "did you mean power cycle?"),
    (pfb('actions = [{ do = "xyzzy" }]'), "actions #1, do: 'xyzzy' is no action; try tag ID"),
    (pfb('actions = [{ do = "tag 12" }]'), "do: '12' is no K1 tag number"),
    (reader("cis3a", 'actions = [{ do = "tag back" }]'), "no carrier has been here yet"),
    (reader("cis3a", f'carriers = [{{ data = "{"00" * 117}" }}]'), "data: a carrier has 116 bytes"),
    (reader("cis3a", "carriers = [{}]", f'tags = [{{ id = "{TAG}" }}]'), "add read_only = true"),
    (reader("cis3a", 'parameters = { zvz = "1ms" }'), "parameters: zvz_ms is 20 to"),
    (rack('modules = ["2 in"]'), "reader 'a', modules: "),
    (rack("modules = [1.5]"), "modules #1: expected text in quotes or a whole number"),
    (rack("modules = [1]", "parameters = { Filter = 11 }"), "reader 'a', parameters: "),
    (K1 + fault("loose"), "fault #1, kind: there is no kind of fault 'loose'; did you mean lose?"),
    (K1 + fault("lose", 'sender = "pcl"'), "sender: there is no sender 'pcl'; did you mean plc?"),
    (pfb() + fault("lose", 'sender = "a"'), "choose from plc, slaves"),
    (K1 + fault("lose", 'on = "aa"'), "on: there is no reader or bus 'aa'; did you mean a?"),
    (K1 + pfb(name="b") + fault("lose"), "say which simulated reader or bus"),
    (K1 + fault("lose", "rate = 5"), "rate: expected at most 1"),
    (K1 + fault("lose", "rate = nan"), "rate: expected at "),
    (K1 + fault("lose", 'for = "1s"'), "for: 'lose' takes no time"),
    (K1 + fault("lose", "rate = 1", 'every = "1s"'), "every: a fault has a rate, or"),
    (K1 + fault("lose", 'until = "1s"'), "until: it ends a fault that has a rate"),
    (K1 + fault("cut"), "say how long the cut lasts"),
    (door(1) + door(2, name="b") + fault("power-cycle", 'for = "1s"'), "strikes one reader"),
    (pfb('port = "COM3"') + fault("lose", 'on = "a"'), "faults need a simulated line"),
    (pfb('gsd = "C:\\Users\\k1.gsd"'), "put a Windows path in single quotes"),
    (pfb('gsd = "C:\\temp\\new.gsd"'), "gsd: a backslash has made a control character"),
    (K1 + "port = \u201cCOM3\u201d", "line 4: this is not TOML (Invalid value); replace the curly"),
    (K1 + "port = COM3", 'put text and times in "quotes"'),
    (K1 + "x = True", "write true and false in small letters"),
    (K1 + "tags = [{}\n{}]", "put a comma between the entries"),
    ("[reader]\n[reader]", "has double brackets"),
    ("x = " + "[" * 5000, "it nests too deeply"),
    ("#" * 1_000_001, "has more than 1,000,000 bytes"),
]


@pytest.mark.parametrize(("text", "message"), MISTAKES, ids=[each[1] for each in MISTAKES])
def test_a_mistake_is_named_before_anything_is_opened(load, tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(
        "identlab.plant.bench.SerialPort", lambda *_: pytest.fail("a port was opened")
    )
    trace = tmp_path / "old.jsonl"
    trace.write_text("precious")
    with pytest.raises(IdentlabError, match=re.escape(message)) as caught:
        load(text, trace=trace)
    assert str(caught.value).startswith(str(tmp_path / "p.toml"))
    assert "\n" not in str(caught.value)
    assert trace.read_text() == "precious"


def test_a_port_that_is_not_there_is_named_with_its_reader(load, tmp_path):
    with pytest.raises(IdentlabError, match="reader 'a', port: cannot open the port"):
        load(door(1, f"port = '{tmp_path / 'nothing'}'"))


@pytest.mark.parametrize("victim", ["p.toml", "data/rack.gsd"])
def test_the_trace_overwrites_no_file_of_the_plant(load, tmp_path, victim):
    with pytest.raises(IdentlabError, match="the trace would overwrite"):
        load(rack("modules = [1]"), trace=tmp_path / victim)


def test_the_manual_names_every_key():
    page = (ROOT / "docs" / "plant-file.md").read_text("utf-8")
    tables.plant_file_model()  # loads the readers' tables
    kinds = [Table]
    for kind in kinds:
        kinds += [each for each in kind.__subclasses__() if each.__name__ != "Behaviour"]
    kinds = [each for each in kinds if each.__module__.startswith("identlab.")]
    keys = {field.alias or name for kind in kinds for name, field in kind.model_fields.items()}
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`|\b{key} =", page)] == []
