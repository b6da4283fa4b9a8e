"""Every reader of files, on files that are spoilt."""

import json
import re
from pathlib import Path

import pytest

from fb_blocks import Cis3aRead, EasyidentReadCard, K1ReadTag
from identlab import Plant
from identlab.checks.device.backup import Backup
from identlab.cli import main
from identlab.decoding.capture import Form, read_capture
from identlab.plant.gsd_file import load_gsd
from identlab.plant_file import load_plant
from identlab.readers.easyident.card_list import load_cards
from identlab.readers.k1.decoder import K1Decoder
from profibus.gsd import configure
from tests.fuzz.rubbish import SCALE, miswritten, only_our_errors, randoms
from tests.gsd_sample import SAMPLE, k1_pfb_gsd_text
from tests.identlab.checks.device_rig import KINDS
from tests.identlab.checks.test_recording import TABLES
from tests.support import TAG

EXAMPLES = Path(__file__).parents[2] / "examples"
CARDS = [
    "card,relay,red\n0x010055EEAD,yes,no\n0x0400C0FFEE,no,yes\n",
    'sep=;\nTür 3\nName;Karte;Relais\n"Müller, A.";01:00:55:EE:AD;x\n# old\nB;="0000125ED1";\n',
    "010055EEAD\n0400C0FFEE\n",
]
CAPTURES = [
    "10 08 02 49 53 16 # status\n{0x68, 0x05, 16#05, $68}\n",
    "00000000: 5645 520d 4754 0d30 3031 4633 3742 4439  VER.GT.001F37BD9\n00000010: 320d  2.\n",
    "VER\rGT\r001F37BD92\r",
]
BACKUPS = {
    "k1": {"baud": 19200, "parameters": {"MD": 2, "TOR": 50}},
    "cis3a": {"memory": "00" * 116},
    "easyident": {"outputs": 0, "status_address": 1, "timers": None, "slots": {"3": "FF" * 7}},
}


def survives(read, texts, path, count):
    """Some spoilt files have to be read and some refused, or the test would show little."""
    accepted = 0
    for text in texts:
        path.write_bytes(text.encode())
        read(path, text)
    for random in randoms(count):
        text = random.choice(texts)
        data = miswritten(random, text)
        path.write_bytes(data)
        with only_our_errors(data):
            read(path, text)
            accepted += 1
    return 0 < accepted < count * SCALE


def test_gsd(tmp_path):
    def read(path, _):
        gsd = load_gsd(path)
        configure(gsd, [each.name for each in gsd.modules][:1]).setup(8, baud=19_200)

    assert survives(read, [SAMPLE, k1_pfb_gsd_text()], tmp_path / "a.gsd", 150)


def test_card_list(tmp_path):
    assert survives(lambda path, _: load_cards(path), CARDS, tmp_path / "a.csv", 300)


@pytest.mark.parametrize("is_k1", [False, True])
@pytest.mark.parametrize("form", [None, Form.HEX])
def test_capture(tmp_path, form, is_k1):
    def read(path, _):
        read_capture(path.read_bytes(), "a", form, K1Decoder.TEXT if is_k1 else None)

    assert survives(read, CAPTURES[: 3 if is_k1 and not form else 2], tmp_path / "a.txt", 100)


def test_plant_file(tmp_path):
    def read(path, _):
        with load_plant(path) as plant:
            plant.scan()

    texts = [(EXAMPLES / name).read_text() for name in ("gate.toml", "workshop.toml")]
    texts = [re.sub("(?m)^#.*\n", "", text) for text in texts]
    assert survives(read, texts, tmp_path / "a.toml", 100)


@pytest.mark.parametrize("device", BACKUPS)
def test_backup(tmp_path, device):
    head = {"format": "identlab-backup", "version": 1, "made": "today", "address": 8}
    text = json.dumps({**head, "device": device, "contents": BACKUPS[device]}, indent=1)

    def read(path, _):
        Backup.read(path, device, KINDS[device].probe)

    assert survives(read, [text], tmp_path / "a.json", 100)


def ends_well(capsys, data, *arguments):
    with only_our_errors(data):
        code = main(list(map(str, arguments)))
    out, err = capsys.readouterr()
    assert (out + err).replace("\n", "").isprintable(), data
    assert code in (0, 1) or (code == 2 and err.count("\n") == 1), data
    return code


def test_recording_through_check_trace(tmp_path, capsys):
    path, codes = tmp_path / "a.csv", set()
    for random in randoms(80):
        text, hints = random.choice(list(TABLES.values()))
        path.write_bytes(data := miswritten(random, text))
        options = [("--time-unit", "ms")] * ("time_unit" in hints)
        options += [("--sample-time", "10ms")] * ("sample_time" in hints)
        codes.add(ends_well(capsys, data, "check", "trace", path, *sum(options, ())))
    assert {0, 2} <= codes


@pytest.fixture(scope="module")
def traces(tmp_path_factory):
    path, texts = tmp_path_factory.mktemp("fuzz") / "a.jsonl", {}
    for protocol, add, block, inputs in (
        ("profibus", Plant.add_k1_pfb, K1ReadTag, {}),
        ("k1", Plant.add_k1, K1ReadTag, {}),
        ("easyident", Plant.add_easyident, EasyidentReadCard, {}),
        ("3964r", Plant.add_cis3a, Cis3aRead, {"start": 0, "count": 4}),
    ):
        with Plant(trace=path) as plant:
            reader = add(plant)
            reader.device.present(b"data" if protocol == "3964r" else TAG)
            reader.line.inject("damage", skip=1)
            plant.run_job(block(reader.channel), **inputs)
        texts[protocol] = path.read_text()
    return texts


def with_wrong_values(random, text):
    """Still JSON, so that the records reach those who use them."""
    head, *records = map(json.loads, text.splitlines())
    for _ in range(random.choice((1, 3))):
        record, other = random.choice(records), random.choice(records)
        name = random.choice([name for name in (*record, *other) if name != "t"])
        odd = ("", "00", "FF" * 16, "0 8N1", "9" * 5000, "\ud800\x1b", 0, -1, 10**30, True)
        record[name] = random.choice((*odd, *other.values(), *[other.get(name, "")] * 5))
        if random.random() < 0.3:
            del record[name]
    leap = random.choice((0, 0, 10**12, 1 << 61))
    for record in records[random.randrange(len(records)) :]:
        record["t"] += leap
    return "".join(json.dumps(each) + "\n" for each in (head, *records)).encode()


@pytest.mark.parametrize("verb", ["check", "decode", "html", "vcd"])
def test_trace_through_the_commands(tmp_path, capsys, traces, verb):
    path, codes = tmp_path / "a.jsonl", set()
    for random in randoms(25):
        protocol, text = random.choice(list(traces.items()))
        spoil = random.choice((miswritten, with_wrong_values, with_wrong_values))
        path.write_bytes(data := spoil(random, text))
        arguments = {"check": ["check", "trace", path], "decode": ["decode", protocol, path]}
        report = ["report", path, "-o", tmp_path / f"a.{verb}"]
        report += ["--vectors"] * (verb == "vcd" and random.random() < 0.5)
        codes.add(ends_well(capsys, data, *arguments.get(verb, report)))
    assert 2 in codes
    assert codes - {2}
