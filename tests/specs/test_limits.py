"""The last value that fits, and the first that does not."""

import pytest

from specs import cis3a, dp, dpv1, easyident, fdl
from specs.dp_diagnosis import CHANNEL_ERRORS, IdentifierBlock, decode_blocks, encode_blocks
from specs.easyident_tables import ModuleStatus, module_address
from tests.support import hx


@pytest.mark.parametrize(
    ("head", "size"),
    [
        *[("", 1), ("10", 6), ("A2", 14), ("DC", 3), ("E5", 1), ("00", 1), ("68", 4)],
        *[("68 05 06 68", 4), ("68 05 05 10", 4), ("68 F9 F9 68", fdl.MAX_FRAME_SIZE)],
    ],
)
def test_the_size_of_a_frame(head, size):
    assert fdl.frame_size(hx(head)) == size


@pytest.mark.parametrize(("da", "sa"), [(-1, 2), (128, 2), (2, -1), (2, 128)])
def test_addresses(da, sa):
    assert fdl.encode(fdl.Frame(127, 0, 0x44)) == hx("10 7F 00 44 C3 16")
    with pytest.raises(ValueError, match="addresses are 0 to 127"):
        fdl.encode(fdl.Frame(da, sa, 0x44))


@pytest.mark.parametrize(("user", "longest"), [(b"", 650_250), (b"\x04", 65_025)])
def test_the_longest_watchdog(user, longest):
    assert dp.watchdog_factors(longest, user) == (255, 255)
    with pytest.raises(ValueError, match=f"to {longest} ms"):
        dp.watchdog_factors(longest + 1, user)


def test_only_bit_6_is_fail_safe():
    def is_on(bit):
        return dp.SetPrm(dp.Prm(0), (1, 1), 0, 1, 0, bytes([1 << bit])).fail_safe

    assert list(filter(is_on, range(8))) == [6]


@pytest.mark.parametrize(("module", "block"), [(7, "42 80"), (8, "43 00 01")])
def test_a_ninth_module_needs_a_second_byte(module, block):
    assert encode_blocks([IdentifierBlock((module,))]) == hx(block)


def test_channel_errors_are_1_to_9():
    assert list(CHANNEL_ERRORS) == list(range(1, 10))


def test_an_identity_has_no_profile_by_default():
    assert (dpv1.Identity().profile, dpv1.Identity().profile_type) == (0, 0)


@pytest.mark.parametrize(
    ("command", "most"), [(easyident.REPEAT_ANSWER, 8), (easyident.GLOBAL_STATUS, 251)]
)
def test_the_sizes_of_an_easyident_answer(command, most):
    assert command.response_sizes == range(1, most + 1)


def test_the_end_of_a_carrier():
    cis3a.check_range(115, 1)
    with pytest.raises(ValueError, match="start address is 0 to 115, not 116"):
        cis3a.check_range(116, 1)
    with pytest.raises(ValueError, match="10 hex digits, not 8"):
        cis3a.parse_id("01020304")


def test_the_channel_errors_of_the_standard_have_no_gap():
    assert list(CHANNEL_ERRORS) == list(range(1, 10))
    assert CHANNEL_ERRORS[3] == "overvoltage"


def test_the_last_channel_of_the_last_module():
    (block,) = decode_blocks(hx("BF 7F C6"))
    assert str(block) == "module 63, input channel 63 (2 words): wire break"


def test_the_last_sap_and_the_last_module_address():
    assert fdl.decode(hx("68 05 05 68 88 82 6D 3F 3E F4 16")).dsap == 63
    assert module_address(0xFFFF) == 0xFFFF


def test_the_first_alarm_and_the_first_status_of_a_vendor():
    assert dpv1.Alarm(0x20, 1).enabling_bit == dpv1.VENDOR_ALARM_BIT
    assert str(dpv1.Alarm(0xA0, 1)).count(" status") == 1


def test_an_identity_keeps_all_16_characters_of_its_serial_number():
    data = dpv1.Identity(serial_number="0123456789ABCDEFG").encode()
    assert (len(data), data[36:52], data[58:60]) == (
        dpv1.IDENTITY_SIZE,
        b"0123456789ABCDEF",
        bytes(2),
    )


def test_a_module_status_begins_with_zeros():
    assert not any(ModuleStatus())
