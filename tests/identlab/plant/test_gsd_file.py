"""GSD files on disk, and `identlab profibus gsd`."""

import json

import pytest

from identlab import IdentlabError, Plant
from identlab.plant.gsd_file import MAX_BYTES, load_gsd
from profibus.gsd import GsdChoiceError, configure, parse_gsd
from tests.gsd_sample import SAMPLE, VENDOR_FILES, changed, k1_pfb_gsd_text, needs_vendor_files
from tests.support import scan_until


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.gsd").write_text(SAMPLE, "utf-8")
    return tmp_path / "a.gsd"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings_and_line_ends(path, encoding, end):
    path.write_bytes((SAMPLE + "\x1a").replace("\n", end).encode(encoding))
    assert load_gsd(path) == parse_gsd(SAMPLE)


def test_mixed_encodings_and_bytes_of_no_code_page(path):
    path.write_bytes(SAMPLE.encode().replace(b"Rack", b"Ger\xe4t") + b"; \x81\x8d\x01\x85\0 \n")
    gsd = load_gsd(path)
    assert (gsd.vendor, gsd.model, gsd.warnings) == ("Müller; Söhne", "Gerät", ())


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"PK\x03\x04", "unpack"), (bytes(range(256)), "line 1"), (None, "more than 16,777,216")],
    ids=["zip", "binary", "large"],
)
def test_what_is_no_gsd(path, data, words):
    path.write_bytes(data or bytes(MAX_BYTES + 1))
    with pytest.raises(IdentlabError, match=words):
        load_gsd(path)


@needs_vendor_files
def test_vendors_files_give_their_ident_and_modules():
    rows = [row.split("\t") for row in (VENDOR_FILES / "INDEX.tsv").read_text().splitlines()[1:]]
    found = [load_gsd(VENDOR_FILES / row[0]) for row in rows]
    assert rows
    assert [(gsd.ident, len(gsd.modules)) for gsd in found] == [
        (int(row[1], 16), int(row[2])) for row in rows
    ]


@needs_vendor_files
@pytest.mark.parametrize("name", ["3KStrND.GSD", "CP24V1.gsd", "SIEM8022.gsg", "EASY4711.gsd"])
def test_pyprofibus_reads_the_same_bytes(name):
    from pyprofibus.gsd.interp import GsdInterp

    gsd = load_gsd(VENDOR_FILES / name)
    text = (VENDOR_FILES / name).read_text("latin-1")
    body = text[text.lower().index("#profibus_dp") + 12 :]  # it knows one spelling only
    peer = GsdInterp(["#Profibus_DP", *body.splitlines()])
    theirs = [(it.name.strip(), bytes(it.configBytes)) for it in peer.getField("Module")]
    assert [(it.name, it.config.identifiers) for it in gsd.modules] == theirs
    assert gsd.prm.constants == bytes(peer.getUserPrmData())


@needs_vendor_files
def test_a_slave_made_from_each_vendors_file_starts():
    plant, slaves = Plant(), []
    for address, file in enumerate(sorted(VENDOR_FILES.glob("*.[gG][sS]?")), 3):
        gsd = load_gsd(file)
        if gsd.is_master:
            continue
        try:
            modules = [module.number for module in configure(gsd).modules]
        except GsdChoiceError:
            modules = [1]
        slaves.append(plant.add_dp_slave(address, gsd, modules=modules))
    scan_until(plant, lambda: all(slave.image.online for slave in slaves))
    assert len(slaves) >= 18


def test_our_own_gsd_fits_the_simulated_reader(cli, tmp_path):
    from pyprofibus.gsd.interp import GsdInterp

    path = tmp_path / "k1.gsd"
    assert "0x1234" in cli("profibus", "gsd", path, "--write-k1-pfb").out
    assert b"NOT THE VENDOR'S FILE" in path.read_bytes()
    assert GsdInterp.fromFile(str(path)).getIdentNumber() == 0x1234
    gsd, plant = parse_gsd(k1_pfb_gsd_text()), Plant()
    assert (gsd.warnings, gsd.sync, gsd.freeze, gsd.settable_address) == ((), True, True, True)
    setup = configure(gsd).setup(8)
    gate = plant.add_k1_pfb(8, ident=setup.ident, config=setup.config)
    scan_until(plant, lambda: gate.image.online)


def test_no_file_is_overwritten(cli, path):
    assert cli("profibus", "gsd", path, "--write-k1-pfb").code == 2
    assert path.read_text("utf-8") == SAMPLE


def test_the_listing(cli, path):
    path.write_text(changed("Rack", "Ra\x9bck", "Model", "Colour = 1\nModel"), "utf-8")
    out = cli("profibus", "gsd", path).out
    for part in ("0x04B5", "Ra<9B>ck", 'Beep = 1 "on"', "C0 80 80", "warning: line 3: skipped"):
        assert part in out
    result = json.loads(cli("profibus", "gsd", path, "--json").out)
    assert (result["ident"], len(result["modules"]), len(result["warnings"])) == (0x04B5, 3, 1)


def test_the_bytes_of_a_choice(cli, path):
    path.write_text(changed('"Beep"', '"Beep (0=off)"', '"off"', '"a=b"'), "utf-8")
    command = ["profibus", "gsd", path, "--module", "Analog in", "--set", "Beep (0=off)=a=b"]
    assert "Set_Prm     80 01 01 00 04 B5 00 00 80 AF FF FE" in cli(*command).out
    assert json.loads(cli(*command, "--json").out)["configured"]["chk_cfg"] == "51"


@pytest.mark.parametrize(
    ("options", "words"),
    [("--set Beep", "NAME=VALUE"), ("--set Beep=0 --set Beep=1", "twice"), ("--set Bep=1", "Beep")],
)
def test_wrong_options(cli, path, options, words):
    result = cli("profibus", "gsd", path, "--module", "1", *options.split())
    assert (result.code, words in result.err) == (2, True)
