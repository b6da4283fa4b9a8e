"""`check trace` on tables as trace tools write them, and on the traces of our own blocks."""

import json
import re
import tracemalloc
from random import Random

import pytest

from fb_blocks import K1ReadTag, K1Version, Mailbox
from identlab import Plant, ReaderBehaviour
from identlab.checks.recording import RULES, RecordingCheck
from identlab.checks.recording.byte_cells import Base
from identlab.checks.recording.table import Hints, Table
from profibus.mailbox_reader import Cut, Filler
from stack.spelt_times import Clock
from stack.trace import Kind, Record
from stack.units import MS, SECOND
from tests.support import ROOT, TAG


def image(first, second, text=b""):
    return bytes([first, second, len(text), *text]).ljust(16, b"\0")


GOOD = [
    (image(0, 0), image(0, 0)),
    (image(0, 1, b"GT\r"), image(0, 0)),
    (image(1, 1, b"GT\r"), image(8, 0)),
    (image(1, 1, b"GT\r"), image(0, 1, b"001F37BD92\r")),
    (image(1, 1), image(0, 1, b"001F37BD92\r")),
]
BAD = [*GOOD[:3], (image(2, 1, b"GT\r"), image(8, 0)), (image(2, 1), image(0, 1, b"5\r"))]


def numbered(pattern, first=0):
    return [pattern.format(n) for n in range(first, first + 16)]


NAMES = numbered("QB{}") + numbered("IB{}")


def table(header=("t [ms]", *NAMES), lead="{ms}", cell="16#{:02X}", rows=GOOD, sep=";"):
    lines = [sep.join(header)] if header else []
    for n, (outputs, inputs) in enumerate(rows):
        first = [lead.format(n=n, ms=10 * n, us=10_000 * n).replace(";", sep)] if lead else []
        lines.append(sep.join(first + [cell.format(byte) for byte in outputs + inputs]))
    return "\n".join(lines) + "\n"


def whole(header, spell):
    rows = (f'{10 * n},"{spell(o)}","{spell(i)}"\n' for n, (o, i) in enumerate(GOOD))
    return header + "".join(rows)


def shuffled():
    order = Random(1).sample(range(33), 33)
    rows = (line.split(";") for line in table().splitlines())
    return "\n".join(";".join(row[n] for n in order) for row in rows)


def scope(sep="\t", *, shared=True, full=False, labels=3, speed=0, input_ms=10):
    """With a channel of a higher rate in front, if `speed` gives that."""

    def samples(side, ms):
        return [(at, GOOD[at // 10][side]) for at in range(0, 50, ms)]

    groups = [(["belt speed"], speed, [(n * speed, [7]) for n in range(50 // (speed or 99))])]
    for side, (name, ms) in enumerate((("aOut[{}]", 10), ("aIn[{}]", input_ms))):
        for part in [slice(16)] if shared else [slice(n, n + 1) for n in range(16)]:
            groups.append((numbered(name)[part], ms, [(t, x[part]) for t, x in samples(side, ms)]))
    groups = groups if speed else groups[1:]
    rows = [["Name", "Scope"], ["Starttime of export", 133293940795297500, "Mittwoch, 24. Mai"], []]
    for label in ("Name", "Data-Type", "SampleTime[ms]")[:labels]:
        rows.append([])
        for names, ms, _ in groups:
            cells = {"Name": names, "Data-Type": ["UINT8"] * len(names)}
            rows[-1] += [label, *cells.get(label, [ms] * len(names))]
    for n in range(max(len(group[2]) for group in groups)):
        rows.append([])
        for names, _, found in groups:
            time, values = found[n] if n < len(found) else (" ", [" "] * len(names))
            rows[-1] += [133293940795297500 + 10_000 * time if full else time, *values]
    return "".join(sep.join(map(str, row)) + "\n" for row in rows) + "EOF\n"


VARIABLES = numbered("PRG.abyOut[{}]", 1) + numbered("PRG.abyIn[{}]", 1)


def codesys(flags=20, step=10):
    text = f"[key]; [value]\nVersion; 0x03050000\nFlags; {flags}\n"
    for index, name in enumerate(VARIABLES):
        text += f"{index}.Variable; {name}\n{index}.Size; 1\n{index}.Data;\n"
        text += "".join(f"; {step * n}; {(o + i)[index]}\n" for n, (o, i) in enumerate(GOOD))
    return text


def codesys_xml():
    text = '<?xml version="1.0" encoding="utf-16"?><Trace><Single Name="MicroSeconds">True</Single>'
    for index, name in enumerate(VARIABLES):
        values = ",".join(str((o + i)[index]) for o, i in GOOD)
        text += f'<TraceVariable VarName="{name}"><Values>{values}</Values>'
        text += "<Timestamps>0,10000,20000,30000,40000</Timestamps></TraceVariable>"
    return text + "</Trace>"


def words(outputs, inputs, size, step=1, order="big", cell="16#{:04X}", rows=GOOD, time="t_ms"):
    def values(data):
        return [int.from_bytes(data[at : at + size], order) for at in range(0, 16, size)]

    names = [each.format(n * step) for each in (outputs, inputs) for n in range(16 // size)]
    return table([time, *names], cell=cell, rows=[(values(o), values(i)) for o, i in rows])


HALVES = [(outputs[:8], inputs[:8]) for outputs, inputs in GOOD]
SHORT_NAMES = numbered("Out[{}]")[:8] + numbered("In[{}]")[:8]
LOGIX = ["Header:", "Date", "Time", *numbered("Gate:O.Data[{}]"), *numbered("Gate:I.Data[{}]")]
IBA = ";".join(["Time", *numbered("[0:{}]"), *numbered("[1:{}]")]) + "\n"
FIELDS = ["R", "S", "L", *numbered("D{}")[:13], "Status", "E", "L", *numbered("D{}")[:13]]
SWAPPED = [(inputs, outputs) for outputs, inputs in GOOD]
TWO = "\n".join(
    f"{a};{b}"
    for a, b in zip(
        table().splitlines(),
        table(numbered("QB{}", 16) + numbered("IB{}", 16), "", rows=BAD).splitlines(),
        strict=True,
    )
)
EVERY_10_MS = {"sample_time": 10 * MS}
TABLES = {
    "plain": (table(), {}),
    "tia": (
        table(
            [
                *("Sample", "X(ms) [17.05.2024 10:15:30 UTC]"),
                *numbered('"""DB"".Out[{}]"'),
                *numbered("%IB{}", 256),
            ],
            "{n};{ms},000",
        ),
        {},
    ),
    "scope": (scope(shared=False), {}),
    "scope, shared times": (scope(), {}),
    "scope, names alone": (scope(shared=False, labels=1), {}),
    "scope, full stamps": (scope(full=True), {}),
    "scope, blanks": (scope(" ", speed=5), {}),
    "scope, colons": (scope(":", speed=2, shared=False), {}),
    "scope, two rates": (scope(";", input_ms=5), {}),
    "codesys": (codesys(), {}),
    "codesys in us": (codesys(36, 10_000), {}),
    "codesys with a short stranger": (codesys() + "32.Variable; x\n; 3; 1\n", {}),
    "codesys xml": (codesys_xml(), {}),
    "rockwell": (
        'Controller Name:,"A"\nSample Period:,"10" ms\n\n'
        + table(LOGIX, "Data;2/3/2026;09:15:42!0{n}0", "{}", sep=",").replace("!", ";"),
        {},
    ),
    "iba": (
        IBA
        + table(["time", *NAMES], "2026-02-03T09:15:42.0{n}0+01:00", "{}").replace(
            "IB15\n", "IB15\nsec;;\n\nclk;0.01\nframes;5\n\n"
        ),
        {},
    ),
    "words": (words("%QW{}", "%IW{}", 2, 2), {}),
    "words, low byte first": (words("Out[{}]", "In[{}]", 2, order="little", cell="{}"), {}),
    "double words": (words("Out{}", "In{}", 4, cell="{:08X}"), {}),
    "words of a block": (words("DB5.DBW {}", "DB6.DBW {}", 2, 2), {"outputs": "DB5.DBW 0"}),
    "tia, words": (
        words("AW{}", "EW{}", 2, 2, time="Sample;X(ms) [UTC]").replace("\n", "\n0;")[:-2],
        {},
    ),
    "shuffled": (shuffled(), {}),
    "titles": ("Line 3, gate\nExported;17.05.2024\n\n" + table(cell="B#16#{:X}") + "# end", {}),
    "german": (table(["Zeit/s", *numbered("AB{}"), *numbered("EB{}")], "0,0{n}"), {}),
    "micro": (table(["Time (µs)", *NAMES], "{us}", "{:02x}", sep="\t"), {}),
    "unit row": (table(["time", *NAMES]).replace("IB15\n", "IB15\nms" + ";BYTE" * 32 + "\n"), {}),
    "clock": (table(["Date", "Time", *NAMES], "17.05.2024;10:15:30.0{n}0", "0x{:02X}"), {}),
    "iec": (table(["when", *numbered("outputs_{}"), *numbered("inputs_{}")], "T#{ms}ms"), {}),
    "decimal": (table(cell="{}", sep=","), {}),
    "floats": (table(cell="{}.0", sep=","), {}),
    "binary": (table(cell="2#{:09_b}"), {}),
    "fields": (table(["ms", *FIELDS]), {}),
    "blanks": (table(["t_ms", *NAMES], cell="{:02X}", sep="  "), {}),
    "no header": (table((), "{ms}"), {"time_unit": MS}),
    "no header, inputs first": (table((), "T#{ms}ms", rows=SWAPPED), {}),
    "sample numbers": (table((), "{n}"), EVERY_10_MS),
    "online behind": (table((), "").replace("\n", ";1\n"), EVERY_10_MS),
    "numbers as header": (table(numbered("{}") * 2, ""), EVERY_10_MS),
    "one long array": (table(["t_ms", *numbered("b{}"), *numbered("b{}", 16)]), {}),
    "images": (whole("time_ms,outputs,inputs\n", lambda data: data.hex(" ")), {}),
    "unbroken images": (whole("", bytes.hex), {"time_unit": MS}),
    "arrays": (whole("time_ms,Ausgang,Eingang\n", list), {}),
    "by name": (TWO, {"outputs": "%qb0", "inputs": "IB0"}),
    "by number": (table((), "{ms}", rows=SWAPPED), {"outputs": "18", "time_unit": MS}),
}


@pytest.mark.parametrize("name", TABLES)
def test_every_form_gives_the_same_samples(name, tmp_path):
    text, hints = TABLES[name]
    (tmp_path / "t.csv").write_text(text, "utf-16")
    samples = [tuple(sample) for _, sample in Table(tmp_path / "t.csv", Hints(**hints))]
    assert samples == [(10 * n * MS, *images, True) for n, images in enumerate(GOOD)]


@pytest.mark.parametrize(
    ("first", "second", "seconds"),
    [
        ("23:59:59,5", "00:00:00,5", 1),
        ("LDT#2024-05-17-23:59:59.999_000_000", "LDT#2024-05-18-00:00:01.999", 2),
        ("5/17/2024 11:59:59 AM", "5/17/2024 12:00:01 PM", 2),
        ("17 May 2024 10:15:30", "18 May 2024 10:15:30", 86_400),
        ("59:59.0", "00:01.0", 2),
        ("T#-1s", "LTIME#1d_1m", 86_461),
        ("999,5", "1.000,5", 1),
        ("1E-3", "1,000.001", 1000),
        ("500 ms", "1,5 s", 1),
    ],
)
def test_times(first, second, seconds):
    clock = Clock(SECOND)
    start = clock.read(first)
    assert clock.read(second) - start == seconds * SECOND


@pytest.fixture
def check(cli, tmp_path):
    def run(text, *options):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return cli("check", "trace", tmp_path / "t.csv", *options)

    return run


def cases(result):
    return {case["id"]: case for case in json.loads(result.out)["cases"]}


MISPRINT = [GOOD[0], (image(0, 1, b"VER\x13"), image(0, 0))]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (table(cell="{:X}", rows=MISPRINT), "", "row 3, column 5 (QB3): '56' could be hex or dec"),
        (table(["time", *NAMES]), "", "--time-unit"),
        (table((), "{n}"), "--time-unit ms --outputs 1", "not clear"),
        (table(NAMES, ""), "--time-unit ms", "give --sample-time"),
        (table((), "", rows=GOOD[:2]), "", "give --outputs and --inputs"),
        (TWO, "", "give --outputs and --inputs"),
        (TWO, "--outputs QB99 --inputs IB0", "no columns are named 'QB99'"),
        (TWO, "--outputs QB0 --inputs QB1", "overlap"),
        (table(["ms", *FIELDS]), "--outputs 30", "no 16 columns"),
        (table().replace("QB7", "spare"), "", "no column numbered 7"),
        (table().replace("16#47", "16#4G", 1), "", "row 3, column 5 (QB3): '16#4G' is no byte"),
        (table().replace("16#47", "", 1), "", "row 3, column 5 (QB3): the cell is empty"),
        (table().replace("16#00", "?", 20), "", "row 2, column 2 (QB0): '?' is no byte"),
        (table(cell="{}").replace("57", "5F", 1), "", "'5F' is hex, but row 3"),
        (table(cell="{:02X}"), "--base 10", "'0D' is no decimal byte"),
        (whole("ms,out,in\n", bytes.hex).replace("0d", "", 1), "", "is not 16 bytes"),
        (table().replace("\n20;", "\nsoon;"), "", "row 4, column 1 (t [ms]): 'soon' is no time"),
        (table().replace("\n20;", "\n5;"), "", "sort the rows"),
        (table(["t_ms", "online", *NAMES], "{ms};7"), "", "neither true nor false"),
        (codesys().replace("; 20;", "; 21;", 1), "", "other times"),
        (codesys(flags=0), "", "--time-unit"),
        (scope(full=True).replace("133293940795297500\t0", "1,33E+17\t0"), "", "rounded the times"),
        (
            scope().replace("EOF", ("50\t" * 34 + "\n") * 20 + "51\t" * 17 + "52"),
            "",
            "different times",
        ),
        (words("Out[{}]", "In[{}]", 2, rows=GOOD[:2]), "", "--byte-order high"),
        (table(["t_ms", *NAMES[:8], *NAMES[16:24]], rows=HALVES), "", "does not have two images"),
        (table(["t_ms", *SHORT_NAMES], rows=HALVES), "", "no value shows that those are words"),
        (words("QW{}", "IW{}", 2).replace("16#0347", "16#10347"), "", "is no number of 2 bytes"),
        (table(rows=GOOD[:1] * 3), "", "nothing to judge"),
        (table().replace("\n20;", "\n#VALUE!;"), "", "'#VALUE!' is no time"),
        (table(cell="{}").replace(";71;", ";7;1;", 1), "", "row 3 has 34 cells"),
        ("hello\n", "", "neither an identlab trace nor a table"),
        (table(), "--station gate", "--outputs"),
        (table(), "--base 8", "hex or decimal"),
        (table(), "--time-unit h", "s, ms, us or ns"),
        (table(), "--sample-time 0ms", "above 0"),
    ],
    ids=lambda value: value[-30:] if "\n" not in value else "",
)
def test_what_is_open_or_wrong_is_named(check, text, options, words):
    result = check(text, *options.split())
    assert (result.code, result.out) == (2, "")
    assert words in result.err


def test_a_broken_rule_shows_its_row_and_the_samples_around_it(check, tmp_path):
    result = check(table(rows=BAD), "--json", "--html", tmp_path / "r.html")
    case = cases(result)["r-before-e"]
    assert (result.code, case["verdict"]) == (1, "fail")
    assert case["message"].startswith("row 5, 0.030 s: R went from 1 to 2 before E")
    assert [line.split()[:3] for line in case["log"][4:6]] == [
        ["row", "4,", "0.020"],
        [">", "row", "5,"],
    ]
    assert "5<CR>" in case["log"][-1]
    assert "GT&lt;CR&gt;" in (tmp_path / "r.html").read_text("utf-8")
    assert "would overwrite" in check(table(), "--html", tmp_path / "t.csv").err


def test_what_could_not_be_judged_is_skipped(check):
    found = cases(check(table(NAMES, ""), "--json"))
    skipped = {name for name, case in found.items() if case["verdict"] == "skip"}
    assert skipped == {"data-without-s", "fragment-not-held", "l-after-job", "l-after-failure"}
    assert "1 send, 1 request, 1 fragment" in found["recording"]["message"]
    assert (
        "--sample-time"
        in cases(check(table(NAMES, "", rows=BAD), "--json"))["r-before-e"]["message"]
    )


def test_cycle_online_and_strict(check):
    hasty = [*GOOD[:2], (image(0, 2, b"VS\r"), image(0, 0))]
    assert check(table(rows=hasty), "--cycle", "10ms").code == 0
    assert check(table(rows=hasty), "--cycle", "11ms").code == 1
    text = table(["t_ms", "xOnline", *NAMES], "{ms};TRUE").replace("20;TRUE", "20;FALSE")
    assert "WARN  l-after-failure" in check(text).out
    assert (check(text).code, check(text, "--strict").code) == (0, 1)


def test_full_time_stamps_do_not_stretch_the_time(check):
    assert check(scope(full=True), "--cycle", "5ms").code == 0
    assert "read as a TwinCAT Scope export with full" in check(scope(full=True)).out


def test_samples_that_are_left_out_are_said(check):
    assert "only their common times count" in check(scope(input_ms=5)).out
    result = check(codesys().removesuffix("; 40; 0\n"))
    assert "4 samples" in result.out
    assert "PRG.abyIn[16] ends early, which leaves out 1 sample" in result.out


def test_a_table_is_not_kept_in_memory(tmp_path):
    (tmp_path / "t.csv").write_text(table(rows=GOOD * 1000))
    tracemalloc.start()
    count = sum(1 for _ in Table(tmp_path / "t.csv", Hints(base=Base.HEX)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (count, peak < 2_000_000) == (5000, True)


def test_many_places_are_counted(check):
    rows = [(image(n % 256, 0), image(0, 0)) for n in range(301)]
    case = cases(check(table(rows=rows), "--json"))["r-without-flag"]
    assert case["message"].endswith("and 287 more.")
    assert sum(line.startswith(">") for line in case["log"]) == 100


@pytest.mark.parametrize(
    ("script", "rule"),
    [
        ("0 IDLE, 1 IDLE", "edge-starts-job"),
        ("1 OK, 1 BUSY", "job-needs-edge"),
        ("0 IDLE, 0 BUSY", "job-needs-edge"),
        ("1 BUSY, 1 IDLE", "job-has-result"),
        ("1 BUSY, 1 NO_TAG, 1 IDLE", "result-held"),
        ("1 OK, 0 OK", "result-cleared"),
        ("1 BUSY, 0 BUSY, 1 BUSY, 0 OK, 1 BAD_INPUT, 0 IDLE", None),
    ],
)
def test_rules_of_the_pins(script, rule):
    check, found = RecordingCheck(), []
    for time, (execute, status) in enumerate(step.split() for step in script.split(",")):
        found += check.feed(
            Record(time, Kind.PINS, "b", {"execute": execute == "1", "status": status})
        )
    assert [finding.rule.id for finding in found] == ([rule] if rule else [])


def run_plant(path, seed, scans=120):
    random = Random(seed)

    def behaviour():
        return ReaderBehaviour(
            cut=random.choice(list(Cut)),
            delay=random.randrange(4),
            jitter=random.randrange(4),
            pause=random.randrange(4),
            filler=random.choice(list(Filler)),
            reserved_bits=random.choice(list(Filler)),
            first_e=random.choice([0, 254]),
            keeps_requests=random.random() < 0.5,
        )

    with Plant(scan_ms=random.choice([1, 3, 10]), seed=seed, trace=path) as plant:
        gate, raw = (plant.add_k1_pfb(address, behaviour=behaviour()) for address in (8, 9))
        gate.device.present(TAG)
        blocks, mailbox, pins = (
            [K1ReadTag(gate.channel), K1Version(gate.channel)],
            Mailbox(),
            raw.pins,
        )
        pins.command, pins.lines = b"VER\r", 2
        for _ in range(scans):
            for block in blocks:
                block(execute=random.random() < 0.7, abort=random.random() < 0.01)
            pins.execute = random.random() < 0.7
            mailbox(pins)
            if random.random() < 0.005:
                random.choice([gate, raw]).device.power_cycle(20)
            plant.scan()


@pytest.mark.parametrize("seed", range(4))
def test_our_own_blocks_are_clean(cli, tmp_path, seed):
    run_plant(tmp_path / "run.jsonl", seed)
    result = cli("check", "trace", tmp_path / "run.jsonl", "--strict", "--json")
    assert result.code == 0
    assert re.match("k1-pfb-.*k1-pfb-.*3 blocks", cases(result)["recording"]["message"])


def test_the_demo_is_clean_and_decodes(cli, tmp_path):
    path = tmp_path / "demo.jsonl"
    cli("demo", "--trace", path)
    assert cli("check", "trace", path, "--strict").code == 0
    assert (
        "no 16-byte station 'x'; others: gate" in cli("check", "trace", path, "--station", "x").err
    )
    assert "options for a CSV" in cli("check", "trace", path, "--base", "hex").err
    for protocol, words in (("easyident", "card 010055EEAD"), ("3964r", "RF: status 05")):
        result = cli("decode", protocol, path)
        assert (result.code, words in result.out) == (0, True)


def test_what_is_left_undone_shows_by_the_end_of_a_trace(check):
    records = [{"format": "identlab-trace", "version": 1}]
    for time, outputs in enumerate((image(0, 0), image(0, 0, b"GT\r"))):
        fields = {"outputs": outputs.hex(), "inputs": bytes(16).hex(), "online": True}
        records.append({"t": time * SECOND, "kind": "image", "source": "gate", **fields})
    records.append({"t": 9 * SECOND, "kind": "note", "source": "", "text": ""})
    found = cases(check("\n".join(map(json.dumps, records)) + '\n{"t":', "--json"))
    assert found["data-without-s"]["message"].startswith("gate at 3.000 s")
    assert "cut off" in found["recording"]["message"]


def test_the_manual_lists_every_rule():
    text = (ROOT / "docs" / "check-trace.md").read_text("utf-8")
    rows = re.findall(r"^\| `([a-z-]+)` \| (\w+) \| (\w+) \|", text, re.M)
    assert rows == [(rule.id, rule.party, rule.grade) for rule in RULES.values()]
