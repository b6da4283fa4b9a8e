import pytest
from hypothesis import given
from hypothesis import strategies as st

from profibus.gsd import GsdChoiceError, GsdError, configure, parse_gsd
from specs.dp_diagnosis import decode_blocks
from tests.gsd_sample import SAMPLE, changed
from tests.support import hx


def meaning(text):
    gsd = parse_gsd(text)
    slave = configure(gsd, [1, 2], {"Beep": "on"})
    diagnosis = gsd.explain(decode_blocks(hx("03 01 03")))[0].lower()
    return (
        gsd.ident,
        gsd.baud_rates,
        gsd.limits,
        len(gsd.modules),
        slave.config,
        slave.user_prm,
        diagnosis,
    )


def test_the_sample():
    gsd = parse_gsd(SAMPLE)
    assert (gsd.ident, gsd.vendor, gsd.warnings) == (0x04B5, "Müller; Söhne", ())
    assert gsd.max_tsdr == {19_200: None, 1_500_000: 150}
    assert (gsd.sync, gsd.freeze, gsd.min_interval_us) == (True, False, 600)
    sizes = [(it.name, it.config.input_size, it.config.output_size) for it in gsd.modules]
    assert sizes == [("Analog in", 4, 0), ("Relays", 0, 2), ("Both", 1, 1)]


@pytest.mark.parametrize(
    "text",
    [
        SAMPLE.upper(),
        SAMPLE.lower().replace("\n", "\r"),
        SAMPLE.replace("\n", ' ; "so \\\r\n\r\n\t').replace("(", " ( ").replace(" = ", "="),
        changed("0x20,0x20", "0x20, \\ ; one\n; two\n 032"),
        changed('"No tag"', '"No \\ ; more\ntag"'),
        changed('"No tag"', "“No tag”"),
        changed('"Relays" 0x20,0x20\n2\nEndModule', '"Relays"0x20,0x20 End_Module'),
        changed('"Beep"\nBit(0) 1 0-1', '"Beep" BitArea(0) 1, 0 - 1\nVisible = 1'),
        changed(
            "BitArea(4-6)", "Bit Area(4-6)", "1.5M_supp", "1,5M_supp", "EndModule", "End Module"
        ),
        changed("EndModule", 'Data_Area_Beg\nArea_Name = "a"\nData_Area_End\nEndModule'),
        changed(
            "Value(3)", 'Value_Help(3) = "a"\nValue(3)', "Unit_", 'Unit_Diag_Bit_Help(0)="a"\nUnit_'
        ),
        changed("Max_Module", "User_Prm_Data_Len = 1\nUser_Prm_Data = 9\nMax_Module"),
        changed("PrmText = 1", "PrmText = 9") + 'PrmText = 1\nText(1) = "on"\nEndPrmText',
    ],
    ids=range(13),
)
def test_other_spellings(text):
    assert (meaning(text), parse_gsd(text).warnings) == (meaning(SAMPLE), ())


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("#Profibus_DP", "", 1, "#Profibus_DP is missing"),
        ("#Profibus_DP", "Ident_Number = 1\n#PROFIBUS_DP ; x", 1, "outside"),
        ("Model", "#Profibus_FMS\nIdent_Number = 1\n#Profibus_DP\nModel", 4, "outside"),
        ("Model", "Colour = 3\nModel", 3, "Colour"),
        ("Model", "-----\nModel", 3, "-----"),
        ("Model", "EndModule\nModel", 3, "EndModule"),
        ("Model", "Max_Module = 9\nModel", 13, "was 9"),
        ("Model", "\x01Model", 3, "control character"),
        ('"Rack"', '"Rack', 3, "quotation mark"),
        ('"Rack"', "Rack", 3, "quotation mark"),
        ('"Rack"', '"Rack" 2', 3, "beside"),
        ("0x04B5", '"0x04B5"', 4, "read"),
        ("Max_Module = 3", "Max_Module = 3.0 // three", 12, "as 3"),
        ("EndPrmText\n", "", 18, "no end before line 21"),
        ("Text(0)", "Text(x)", 19, "skipped"),
        ("Text(0)", "Txt(0)", 19, "skipped"),
        ("EndPrmText", 'Text(1) = "yes"\nEndPrmText', 21, "already"),
        ("PrmText", "PrmText = 1\nEndPrmText\nPrmText", 20, "defined again"),
        ("-2 -100-100", "0xFFFE -100-100", 27, "as -2"),
        ("-100-100", "100--100", 27, "other way round"),
        ("2 0,2,5", "2 0,5", 30, "not among"),
        ("2 0,2,5", "2\nPrm_Text_Ref = 4", 31, "no PrmText 4"),
        ("Unit_Diag_Area_End\n", "", 36, "no end"),
        ("Channel", 'Unit_Diag_Bit(99999999999) = "a"\nChannel', 39, "skipped"),
        ("Channel", "Unit_Diag_Area = 0-99999999999\nUnit_Diag_Area_End\nChannel", 39, "skipped"),
        ("Channel", 'SlotDefinition\nSlot(1) = "a"\nEndSlotDefinition\nChannel', 40, "skipped"),
        ("0x00,0x80", "0x00,0x80,\\", 33, "backslash"),
        ("0xFF", "0xFF,0,0,0", 43, "beyond the stated 3"),
        ("0x20,0x20", "0x20,0x20,", 48, "comma"),
        ("0x20,0x20", "0x20 0x20", 48, "comma is missing"),
        ("0x20,0x20", "0x20,\n0x20", 49, "backslash is missing"),
    ],
)
def test_a_slip_is_understood_and_listed(old, new, line, words):
    text = changed(old, new)
    assert meaning(text) == meaning(SAMPLE)
    assert [it for it in parse_gsd(text).warnings if it.line == line and words in it.text]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("0x04B5", "0x04G5", 4, "no number"),
        ("0x04B5", "04B5", 4, "no number"),
        ("0x04B5", "0x04 B5", 4, "no number"),
        ("0x04B5", "0x104B5", 4, "out of range"),
        ("0x04B5", "9" * 5000, 4, "no number"),
        ("0x04B5", "0x04B5\nIdent_Number = 1", 5, "was 0x04B5"),
        ("Ident_Number = 0x04B5", "", 53, "no Ident_Number"),
        ("Bit(0) 1 0-1", "Bit(0)", 23, "number is missing"),
        ("Bit(0) 1 0-1", "Bit(0) 1\nBit(1) 1", 24, "type already"),
        ("0,2,5", "0,two", 30, "no number or range"),
        ('Module = "Analog in" 0x51', "", 42, "outside any module"),
        ("EndModule\n", "", 40, "add EndModule before line 47"),
        ("0x20,0x20", "0x20,0x120", 48, "out of range"),
        ("0x20,0x20", "", 48, "no module"),
        ("0x20,0x20", "0x20," * 245, 48, "too many"),
        ("0x20,0x20", "0x20\n0x20,0x20", 49, "missing backslash"),
        ("0xC0,0x80,0x80", "0xC0,0x80", 51, "end too early"),
        (SAMPLE, "", 1, "check that this is a PROFIBUS GSD"),
        ("Model", "?\n" * 60_000, 50_003, "faults so far"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_broken_file_gives_its_line(old, new, line, words):
    with pytest.raises(GsdError, match=f"^a.gsd, line {line}: .*{words}"):
        parse_gsd(changed(old, new), "a.gsd")


def test_a_cut_is_noticed_unless_it_falls_between_modules():
    for size in range(len(SAMPLE)):
        text = SAMPLE[:size]
        if not text.rstrip().endswith("EndModule"):
            try:
                gsd = parse_gsd(text)
            except GsdError:
                continue
            assert not gsd.modules
            assert any("cut short" in str(each) for each in gsd.warnings)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Ref(0) = 7", "Ref(0) = 8"),
        ("BitArea(4-6)", "BitArea(4-9)"),
        ("BitArea(4-6) 2", "BitArea(4-6) 9"),
        ("BitArea(4-6)", "Float32"),
        ("Len = 3\nExt_User_Prm_Data_Const(0)", "Len = 250\nExt_User_Prm_Data_Const(240)"),
    ],
)
def test_a_fault_in_one_module_leaves_the_others_usable(old, new):
    gsd = parse_gsd(changed(old, new))
    assert gsd.warnings
    assert configure(gsd, ["Relays"]).user_prm == hx("00 81")
    with pytest.raises(GsdChoiceError, match=r"'Analog in' cannot be configured: in line 4[34] "):
        configure(gsd, ["Analog in"])


@pytest.mark.parametrize("filler", [" ", '"', "(", "\\\n", "1,", "-", "end ", "#"])
@pytest.mark.parametrize("place", ["#Profibus", "0x04B5", "0,2,5", "0x51", "Rack"])
def test_long_runs_come_to_an_end(filler, place):
    """With a quadratic pattern, this would take minutes."""
    try:
        outcome = parse_gsd(changed(place, filler * 30_000 + place)).ident
    except GsdError as error:
        outcome = len(str(error)) < 300
    assert outcome in (0x04B5, True)


PIECES = st.sampled_from([*SAMPLE.split(), *'\n"\\;,-=()', "-1", "99999999999", "\0", "²"])


@given(st.lists(st.tuples(st.integers(0, len(SAMPLE)), st.integers(0, 9), PIECES), max_size=4))
def test_damage_raises_only_our_errors(edits):
    text = SAMPLE
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    try:
        slave = configure(parse_gsd(text), [1])
    except (GsdError, GsdChoiceError) as error:
        assert "\n" not in str(error)  # noqa: PT017
    else:
        assert slave.read_user_prm(slave.user_prm) is not None
