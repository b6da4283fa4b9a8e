"""Slips of real files, and what a slave may need."""

import pytest

from profibus.gsd import GsdChoiceError, configure, parse_gsd

HEAD = "#Profibus_DP\nIdent_Number = 1\n"
MODULE = 'Module = "a" 0x10\nEndModule\n'
RACK = (
    f"{HEAD}Modular_Station = 1\n"
    + "".join(f'Module = "m{n}" 0x1{n}\n{n}\nEndModule\n' for n in range(1, 6))
    + 'SlotDefinition\nSlot(1) = "a" 1 1-2\nSlot(2) = "b" 3 2-3\nSlot(3) = "c" 4 4-5\n'
    + "EndSlotDefinition\n"
)


@pytest.mark.parametrize(
    ("line", "default"),
    [("Bit(0) 0-1", 0), ("Unsigned8 3 - 9", 3), ("Signed8 -5-5", 0)],
)
def test_a_parameter_without_a_default(line, default):
    parameter = f'ExtUserPrmData = 1 "p"\n{line}\nEndExtUserPrmData\nExt_User_Prm_Data_Ref(0) = 1\n'
    gsd = parse_gsd(HEAD + parameter + MODULE)
    assert [str(each) for each in gsd.warnings] == [
        f"line 4: 'p' has no default, so it gets {default}"
    ]
    assert configure(gsd).user_prm == bytes([default])


def test_a_slave_without_a_module_is_read_but_cannot_be_configured():
    gsd = parse_gsd(HEAD)
    assert (gsd.ident, "has no Module" in str(gsd.warnings[0])) == (1, True)
    with pytest.raises(GsdChoiceError, match="no modules"):
        configure(gsd)


@pytest.mark.parametrize(
    ("named", "placed"), [("", "134"), ("2", "234"), ("22", "224"), ("5", "135"), ("25", "235")]
)
def test_slots_that_are_not_named_keep_their_defaults(named, placed):
    modules = configure(parse_gsd(RACK), [f"m{n}" for n in named]).modules
    assert [each.name for each in modules] == [f"m{n}" for n in placed]


@pytest.mark.parametrize(
    ("line", "warns"),
    [
        ("Isochron_Mode_required = 1", True),
        ("C2_Read_Write_required = 1", True),
        ("Fail_Safe_required = 0x01", True),
        ("Prm_Block_Structure_req = 1", True),
        ("Fail_Safe_required = 0", False),
        ("C1_Read_Write_required = 1", False),
        ("Diagnostic_Alarm_required = 1", False),
    ],
)
def test_what_our_master_cannot_meet_is_warned_of(line, warns):
    warnings = parse_gsd(f"{HEAD}DPV1_Slave = 1\n{line}\n{MODULE}").warnings
    assert ["cannot meet" in str(each) for each in warnings] == [True] * warns


def test_fail_safe_is_read():
    assert parse_gsd(f"{HEAD}Fail_Safe = 1\n{MODULE}").fail_safe
