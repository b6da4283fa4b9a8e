"""The shipped files, and each single-frame vector against the codecs."""

import json
import runpy
from functools import reduce
from operator import xor

import pytest
from jsonschema import Draft202012Validator

from identlab.vectors import SUITES, load
from specs import cis3a, dp, easyident, em4100, fdl, k1, mailbox, p3964
from specs.errors import ParseError
from tests.support import ROOT

FOLDER = ROOT / "specs" / "vectors"
SCHEMA = json.loads((FOLDER / "schema.json").read_text())
ALL = [vector for suite in SUITES for vector in load(suite)]
BY_ID = {vector["id"]: vector for vector in ALL}
FRAMES = [vector for vector in ALL if vector["kind"] != "exchange"]


def names(flags):
    return [flag.name.lower() for flag in flags]


# Each decoder gives the meaning, and the bytes that encoding it again gives.
def mailbox_outputs(data):
    it = mailbox.decode_request(data)
    return {"r": it.r, "s": it.s, "data": it.fragment()}, mailbox.encode_request(it)


def mailbox_inputs(data):
    it = mailbox.decode_response(data)
    meaning = {"data_flag": it.data_flag, "e": it.e, "data": it.fragment()}
    return meaning, mailbox.encode_response(it)


def fdl_frame(data):
    it = fdl.decode(data)
    form = {0x10: "SD1", 0x68: "SD2", 0xA2: "SD3", 0xDC: "SD4", 0xE5: "SC"}[data[0]]
    fields = (
        it._asdict() if isinstance(it, fdl.Frame) else {n: getattr(it, n) for n in it.__slots__}
    )
    return {"type": form, **fields}, fdl.encode(it)


def dp_slave_diag(data):
    it = dp.SlaveDiag.decode(data)
    return vars(it) | {"status": names(it.status)}, it.encode()


def dp_set_prm(data):
    it = dp.SetPrm.decode(data)
    fields = {n: getattr(it, n) for n in ("watchdog_ms", "min_tsdr", "ident", "groups", "user")}
    return fields | {"flags": names(it.flags)}, it.encode()


def dp_chk_cfg(data):
    it = dp.Configuration.decode(data)
    return {"input_size": it.input_size, "output_size": it.output_size}, it.identifiers


def dp_global_control(data):
    it = dp.GlobalControl.decode(data)
    return {"command": names(it.command), "groups": it.groups}, it.encode()


def dp_set_slave_add(data):
    it = dp.SetSlaveAdd.decode(data)
    return {"address": it.address, "ident": it.ident, "final": it.final}, it.encode()


def k1_command(data, checksum):
    it = k1.decode_request(data, checksum=checksum)
    return it._asdict(), k1.encode_request(it, checksum=checksum)


def k1_answer(data, checksum):
    it = k1.decode_response(data, checksum=checksum)
    error = None if it.error is None else bytes([it.error])
    meaning = it._asdict() | {"error": error, "tag": it.tag, "no_read": it.is_no_read}
    return meaning, k1.encode_response(it, checksum=checksum)


def easyident_request(data):
    it = easyident.decode_request(data)
    it.command.request.parse(it.data)
    meaning = {"command": it.command.code, "address": it.address, "data": it.data}
    return meaning | {"answer_size": it.response_size}, easyident.encode_request(it)


def easyident_answer(data, request):
    question = easyident.decode_request(bytes.fromhex(request))
    ds = easyident.decode_response(data, question).data
    return {"data": ds}, easyident.encode_response(easyident.Response(question.command, ds))


def em4100_record(data):
    it = em4100.decode(data)
    return it._asdict(), em4100.encode(it)


def p3964_block(data, checksum):
    core = p3964.decode(data, checksum=checksum)
    return {"core": core}, p3964.encode(core, checksum=checksum)


def cis3a_command(data):
    it = cis3a.decode_request(data)
    return {"name": "TL" if isinstance(it, cis3a.Read) else "TP", **vars(it)}, cis3a.encode_request(
        it
    )


def cis3a_reply(data):
    it = cis3a.decode_response(data)
    if isinstance(it, cis3a.Report):
        return {"name": "RF", "status": it.number}, cis3a.encode_response(it)
    return {"name": "RL", **vars(it)}, cis3a.encode_response(it)


def decode(vector):
    decoder = globals()[vector["kind"].replace("-", "_").replace("3964r", "p3964")]
    return decoder(bytes.fromhex(vector["bytes"]), **vector.get("context", {}))


def each(result):
    vectors = [vector for vector in FRAMES if vector["result"] == result]
    return pytest.mark.parametrize("vector", vectors, ids=lambda vector: vector["id"])


@each("valid")
def test_valid_frame_decodes_to_its_meaning_and_back(vector):
    meaning, encoded = decode(vector)
    plain = {n: v.hex(" ").upper() if isinstance(v, bytes) else v for n, v in meaning.items()}
    assert plain == vector["meaning"]
    shortest = BY_ID[vector["id"].replace("as-sd2", "as-sd3")]
    assert encoded == bytes.fromhex(shortest["bytes"])


@each("invalid")
def test_invalid_frame_is_refused_at_its_fault(vector):
    with pytest.raises(ParseError) as caught:
        decode(vector)
    error, fault = caught.value, vector["fault"]
    assert error.offset == fault["offset"]
    assert (error.byte is None) == (fault["reason"] == "truncated")
    is_checksum = error.field in ("fcs", "checksum", "q1", "q2", "bcc") and error.byte is not None
    assert is_checksum == (fault["reason"] == "checksum")


def test_checksums_hold_without_the_codecs():
    def rolled(data):
        return reduce(lambda q, byte: ((q ^ byte) * 0x101 >> 7 & 0xFF) ^ 1, data, 0)

    def easyident_answer_holds(data, vector):
        request = bytes.fromhex(vector["context"]["request"])
        return request[4] == 0x33 or rolled(request[1:] + data[:-1]) == data[-1]

    def k1_holds(data, _):
        return int(data[-3:-1], 16) == reduce(xor, data[:-3], 0)

    rules = {
        "fdl-frame": lambda d, _: (
            len(d) < 4 or sum(d[4 if d[0] == 0x68 else 1 : -2]) % 256 == d[-2]
        ),
        "k1-command": k1_holds,
        "k1-answer": k1_holds,
        "easyident-request": lambda data, _: rolled(data[1:-1]) == data[-1],
        "easyident-answer": easyident_answer_holds,
        "3964r-block": lambda data, _: reduce(xor, data) == 0,
    }
    seen = set()
    for vector in FRAMES:
        reason = vector.get("fault", {}).get("reason")
        has_checksum = vector["kind"] in rules and vector.get("context", {}).get("checksum", True)
        if has_checksum and reason in (None, "checksum"):
            holds = rules[vector["kind"]](bytes.fromhex(vector["bytes"]), vector)
            assert holds == (reason is None), vector["id"]
            seen.add((vector["kind"], holds))
    assert len(seen) == 2 * len(rules)


@pytest.mark.parametrize(
    ("vector_id", "ending"),
    [
        ("3964r/block/bcc-is-dle", "1D 10 03 10"),
        ("3964r/block/bcc-is-zero", "10 03 00"),
        ("3964r/block/dle-as-last-byte", "10 10 10 03 0D"),
        ("profibus/fdl/set-prm", "68 0C 0C 68 88 82 5D 3D 3E 88 1E 01 00 12 34 00 CF 16"),
        ("profibus/fdl/global-control", "68 07 07 68 FF 82 46 3A 3E 02 00 41 16"),
    ],
)
def test_vector_is_what_its_id_says(vector_id, ending):
    assert BY_ID[vector_id]["bytes"].endswith(ending)


GENERATOR = str(ROOT / "identlab" / "catalogue" / "vectors.py")


def test_files_equal_a_fresh_generation(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["vectors", str(tmp_path)])
    runpy.run_path(GENERATOR)
    fresh = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert {*fresh, "schema.json"} == {path.name for path in FOLDER.glob("*.json")}
    assert [name for name, text in fresh.items() if text != (FOLDER / name).read_text()] == []


@pytest.mark.parametrize(("folder", "text"), [((), "name one"), (("no/such",), "cannot write")])
def test_generation_wants_a_folder(folder, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["vectors", *folder])
    with pytest.raises(SystemExit, match=text):
        runpy.run_path(GENERATOR)


@pytest.mark.parametrize("suite", SUITES)
def test_file_fits_the_schema(suite):
    Draft202012Validator(SCHEMA).validate(json.loads((FOLDER / f"{suite}.json").read_text()))
    assert {vector["id"].split("/")[0] for vector in load(suite)} == {suite}
    assert {vector["result"] for vector in load(suite)} == {"valid", "invalid"}


@pytest.mark.parametrize(
    ("vector_id", "change"),
    [
        ("k1/answer/tag", {"bytes": "0d"}),
        ("k1/answer/tag", {"result": "invalid"}),
        ("k1/answer/tag", {"origin": "generated"}),
        ("k1/answer/tag", {"meaning": {"text": "ok"}}),
        ("k1/answer/tag", {"context": {}}),
        ("k1/answer/tag", {"kind": "k2-answer"}),
        ("fragmentation/command/1", {"outcome": "error"}),
        ("fragmentation/command/1", {"cycles": [{"outputs": "00"}] * 2}),
    ],
)
def test_schema_refuses(vector_id, change):
    file = {"format": "identlab-vectors", "version": 1, "suite": "x"}
    validator = Draft202012Validator(SCHEMA)
    assert validator.is_valid(file | {"vectors": [BY_ID[vector_id]]})
    assert not validator.is_valid(file | {"vectors": [BY_ID[vector_id] | change]})


def test_schema_is_one_and_ids_are_unique():
    Draft202012Validator.check_schema(SCHEMA)
    assert len(BY_ID) == len(ALL)


def test_unknown_suite():
    with pytest.raises(ValueError, match="there are fragmentation, mailbox"):
        load("schema")
