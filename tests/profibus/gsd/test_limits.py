import pytest

from profibus.gsd import GsdError, configure, parse_gsd
from profibus.gsd.parameters import DataType

HEAD = "#Profibus_DP\nIdent_Number = 1\n"


def with_types(*types, more=""):
    parameters = "".join(
        f'ExtUserPrmData = {n} "p{n}"\n{line}\nEndExtUserPrmData\n' for n, line in enumerate(types)
    )
    return parse_gsd(f'{HEAD}{parameters}{more}Module = "a" 0x10\nEndModule\n')


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("Bit(8) 0 0-1", "a byte has the bits 0 to 7"),
        ("Signed8 255 -5-5", "read the default 255 as -1"),
        ("Signed8 200 -5-5", "read the default 200 as -56"),
        ("Unsigned8 -128 0-255", "read the default -128 as 128"),
        ("Unsigned8 -129 0-255", "does not fit in 8 bits"),
    ],
)
def test_a_parameter_at_the_end_of_its_type(line, warning):
    assert warning in str(with_types(line).warnings[0])


def test_an_unusable_parameter_leaves_the_next_one_usable():
    gsd = with_types("Bit(8) 0 0-1", "Unsigned8 7 0-9", more="Ext_User_Prm_Data_Ref(0) = 1\n")
    assert configure(gsd).user_prm == b"\7"


def test_a_parameter_beyond_the_stated_length_is_left_out():
    module = (
        'Module = "a" 0x10\nExt_Module_Prm_Data_Len = 1\nExt_User_Prm_Data_Ref(1) = 0\nEndModule\n'
    )
    gsd = parse_gsd(f'{HEAD}ExtUserPrmData = 0 "p"\nUnsigned8 7 0-9\nEndExtUserPrmData\n{module}')
    assert (configure(gsd).user_prm, list(configure(gsd).settings)) == (b"\0", [])


def test_a_byte_ends_at_255():
    assert parse_gsd(f'{HEAD}Module = "a" 0x10\nExt_Module_Prm_Data_Len = 255\nEndModule\n').modules
    with pytest.raises(GsdError, match="256"):
        parse_gsd(f'{HEAD}User_Prm_Data = 256\nModule = "a" 0x10\nEndModule\n')


def test_the_bits_of_a_parameter_within_its_block():
    assert DataType(1, first_bit=4, width=2).mask(offset=1, block_size=3) == 0x00_30_00


def test_the_last_bit_of_diagnosis_has_a_text():
    assert not with_types(more='Unit_Diag_Bit(1951) = "last"\n').warnings
    assert with_types(more='Unit_Diag_Bit(1953) = "beyond"\n').warnings


def test_of_equal_modules_with_one_name_the_first_is_taken():
    gsd = with_types(more='Module = "a" 0x10\nEndModule\n')
    assert [module.number for module in configure(gsd, ["a"]).modules] == [1]


def test_a_name_without_its_last_quotation_mark_keeps_its_text():
    assert with_types(more='Vendor_Name = "Maker\n').vendor == "Maker"


@pytest.mark.parametrize(("more", "data"), [("", b"\0\0\0"), ("User_Prm_Data = 1\n", b"\1\0\0")])
def test_a_length_without_data_is_filled_with_zeros(more, data):
    assert configure(with_types(more=f"User_Prm_Data_Len = 3\n{more}")).user_prm == data


def test_the_highest_bit_of_a_byte_and_a_default_that_is_missing():
    gsd = with_types(
        "Bit(7) 1 0-1",
        "Signed8 -5-0",
        more="Ext_User_Prm_Data_Ref(0) = 0\nExt_User_Prm_Data_Ref(1) = 1\n",
    )
    assert configure(gsd).user_prm == b"\x80\0"
