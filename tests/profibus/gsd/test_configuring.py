import pytest

from profibus.gsd import GsdChoiceError, configure, parse_gsd
from specs.dp_diagnosis import decode_blocks
from tests.gsd_sample import SAMPLE, changed
from tests.support import hx

GSD = parse_gsd(SAMPLE)
ROOMY = ("Input_Len = 6", "Input_Len = 99", "Max_Data_Len = 8", "Max_Data_Len = 99")
SLOTS = 'SlotDefinition\nSlot(1) = "a" 2 2-3\nSlot(2) = "b" 3 1,3\nEndSlotDefinition\n'


def names(text, *modules):
    return [module.name for module in configure(parse_gsd(text), modules).modules]


def test_defaults_change_only_their_own_bits():
    slave = configure(GSD, ["analogin", 2])
    assert (slave.config.identifiers, slave.user_prm) == (hx("51 20 20"), hx("00 81 AF FF FE"))
    setup = slave.setup(9, baud=19_200, sync=True)
    assert (setup.ident, setup.min_interval_us, setup.origin) == (0x04B5, 600, "the GSD")


def test_values_by_text_number_and_place():
    values = {"beep": "OFF", "1:Offset": 100, "2: offset": "-0x10", "2:Filter": "5"}
    slave = configure(parse_gsd(changed(*ROOMY)), [1, "1"], values)
    assert slave.user_prm == hx("00 80 AF 00 64 DF FF F0")


def test_a_name_that_comes_twice_in_one_module():
    gsd = parse_gsd(changed('"Offset"', '"Filter"'))
    assert configure(gsd, [1], {"1:Filter": 0, "Filter#2": 7}).user_prm == hx("00 81 8F 00 07")


def test_flags_in_the_upper_bits_of_a_number_are_left_alone():
    gsd = parse_gsd(changed("Signed16 -2 -100-100", "Unsigned16 24 0-511", "(0) = 7", "(1) = 7"))
    slave = configure(gsd, [1], {"Offset": 300})
    assert slave.user_prm == hx("00 81 FF 21 2C")
    values = slave.read_user_prm(hx("00 81 FF 50 07"))
    assert values == {"0:Beep": 1, "1:Filter": 5, "1:Offset": 7}


def test_a_text_goes_before_a_number():
    gsd = parse_gsd(changed('"off"', '"1"', '"on"', '"2"'))
    assert [configure(gsd, [2], {"Beep": it}).user_prm[1] for it in ("1", "0x1", 1)] == [
        128,
        129,
        129,
    ]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("User_Prm_Data_Len = 3\nUser_Prm_Data = 1,2", "01 02 00"),
        ("User_Prm_Data = 1,2", "01 02"),
        ("User_Prm_Data_Len = 2", "00 00"),
    ],
)
def test_the_older_form(lines, expected):
    gsd = parse_gsd(f'#Profibus_DP\nIdent_Number = 1\n{lines}\nModule = "a" 0x10\nEndModule')
    assert configure(gsd).user_prm == hx(expected)


def test_presets_slots_and_compact_slaves():
    preset = changed("\n2\n", "\n2\nPreset = 1\n")
    assert names(preset, "Both") == ["Relays", "Both"]
    assert names(preset, "Both", "Relays") == ["Both", "Relays"]
    assert names(preset + "FixPresetModules = 1", "Both", "Relays") == ["Relays", "Both"]
    assert names(SAMPLE + SLOTS) == ["Relays", "Both"]
    assert names(SAMPLE + SLOTS + "Modul_Offset = 0", 1) == ["Analog in"]
    assert names(changed("Station = 1", "Station = 0")) == ["Analog in", "Relays", "Both"]


@pytest.mark.parametrize(
    ("text", "modules", "values", "words"),
    [
        (SAMPLE, [], {}, "modular: choose among its 3"),
        (SAMPLE, ["Relais"], {}, "did you mean 'Relays'"),
        (SAMPLE, ["analog"], {}, "did you mean 'Analog in'"),
        (SAMPLE, ["xyz"], {}, "lists them"),
        (SAMPLE, [0], {}, "1 to 3, not 0"),
        (changed('"Both"', '"Relays "'), ["Relays"], {}, "numbers 2, 3"),
        (SAMPLE + SLOTS, [2, 2], {}, "slot 2 does not take 'Relays': choose from 'Analog in'"),
        (SAMPLE, [3] * 4, {}, "4 modules, and Max_Module allows 3"),
        (SAMPLE, [1, 1], {}, "Max_Input_Len allows 6"),
        (SAMPLE, [2, 2, 3], {}, "Max_Output_Len allows 4"),
        (changed("Max_Data_Len = 8", "Max_Data_Len = 7"), [1, 2, 3], {}, "Max_Data_Len allows 7"),
        (changed(*ROOMY), [1] * 3, {}, "11 bytes of parameters"),
        (changed("Station = 1", "Station = 0"), [2] * 123, {}, "PROFIBUS allows 244"),
        (changed("\n2\n", "\nF_Ext_Module_Prm_Data_Len = 14\n"), [2], {}, "PROFIsafe"),
        ("#Profibus_DP\nIdent_Number = 1\nStation_Type = 1", [], {}, "master"),
        (SAMPLE, [1], {"Ofset": 1}, "did you mean 'Offset'"),
        (SAMPLE, [1], {"Offset": 101}, "choose from -100 to 100"),
        (SAMPLE, [1], {"Filter": "1"}, "choose from 0, 2, 5"),
        (SAMPLE, [1], {"Beep": "loud"}, 'choose from 0 "off", 1 "on"'),
        (SAMPLE, [1], {"Beep": 0, "0:beep": 1}, "set twice"),
        (changed('"off"', '"on"'), [1], {"Beep": "on"}, "several values"),
        (changed(*ROOMY), [1, 1], {"Offset": 1}, "'1:Offset' or '2:Offset'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_the_gsd_forbids(text, modules, values, words):
    with pytest.raises(GsdChoiceError, match=words):
        configure(parse_gsd(text), modules, values)


def test_baud_rate_and_modes_are_checked():
    slave = configure(GSD, "Both")
    with pytest.raises(GsdChoiceError, match="choose from 19200, 1500000"):
        slave.setup(8, baud=12_000_000)
    with pytest.raises(GsdChoiceError, match="no Freeze"):
        slave.setup(8, freeze=True)


def test_diagnosis_in_the_vendors_words():
    blocks = decode_blocks(hx("03 01 F3  02 02  42 04  80 41 91  82 80 30  85 80 26"))
    lines = configure(GSD, [1, 2]).explain(blocks)
    texts = [line.removeprefix(str(block)) for line, block in zip(lines, blocks, strict=True)]
    assert texts == [
        " (Antenna; Lid open; No tag)",
        "",
        " (Relays)",
        " (Analog in; Drift)",
        " (Relays; Fuse)",
        "",
    ]


def test_status_messages_have_texts_of_their_own():
    gsd = parse_gsd(SAMPLE + 'UnitDiagType = 129\nX_Unit_Diag_Bit(24) = "Hot"\nEndUnitDiagType')
    assert gsd.explain(decode_blocks(hx("05 81 00 00 01"))) == ["device: 81 00 00 01 (Hot)"]
