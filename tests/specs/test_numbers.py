"""Numbers that go over the wire. Both our ends share them, so only literals can show a slip."""

import pytest

from specs import cis3a, dp, dpv1, easyident, fdl, k1, mailbox
from specs.easyident_tables import COMMANDS, module_address

NUMBERS = {
    dp.Sap: "SET_SLAVE_ADD 37 RD_INP 38 RD_OUTP 39 GLOBAL_CONTROL 3A GET_CFG 3B SLAVE_DIAG 3C "
    "SET_PRM 3D CHK_CFG 3E",
    dp.Prm: "WD_ON 08 FREEZE_REQ 10 SYNC_REQ 20 UNLOCK_REQ 40 LOCK_REQ 80",
    dp.Control: "CLEAR 02 UNFREEZE 04 FREEZE 08 UNSYNC 10 SYNC 20",
    dp.Diag: "STATION_NON_EXISTENT 01 STATION_NOT_READY 02 CFG_FAULT 04 EXT_DIAG 08 "
    "NOT_SUPPORTED 10 INVALID_SLAVE_RESPONSE 20 PRM_FAULT 40 MASTER_LOCK 80 PRM_REQ 100 "
    "STAT_DIAG 200 ALWAYS_ONE 400 WD_ON 800 FREEZE_MODE 1000 SYNC_MODE 2000 DEACTIVATED 8000 "
    "EXT_DIAG_OVERFLOW 800000",
    fdl.Service: "TIME_EVENT 0 SDA_LOW 3 SDN_LOW 4 SDA_HIGH 5 SDN_HIGH 6 MSRD 7 FDL_STATUS 9 "
    "SRD_LOW C SRD_HIGH D IDENT E LSAP_STATUS F",
    fdl.Outcome: "OK 0 UE 1 RR 2 RS 3 DL 8 NR 9 DH A RDL C RDH D",
    dpv1.Function: "IDLE 48 DATA_TRANSPORT 51 RESOURCE_MANAGER 56 INITIATE 57 ABORT 58 "
    "ALARM_ACKNOWLEDGE 5C READ 5E WRITE 5F",
    dpv1.Code: "READ_FAILED A0 WRITE_FAILED A1 MODULE_FAILED A2 VERSION_CONFLICT A8 "
    "NOT_SUPPORTED A9 BAD_INDEX B0 BAD_WRITE_LENGTH B1 BAD_SLOT B2 TYPE_CONFLICT B3 BAD_AREA B4 "
    "STATE_CONFLICT B5 ACCESS_DENIED B6 BAD_RANGE B7 BAD_PARAMETER B8 BAD_TYPE B9 "
    "READ_CONSTRAINT C0 WRITE_CONSTRAINT C1 BUSY C2 UNAVAILABLE C3",
    dpv1.AlarmType: "DIAGNOSTIC 1 PROCESS 2 PULL 3 PLUG 4 STATUS 5 UPDATE 6",
    dpv1.StatusType: "STATUS_MESSAGE 81 MODULE_STATUS 82 DXB_LINK_STATUS 83 "
    "PRM_COMMAND_ACKNOWLEDGE 9E REDUNDANCY_STATE 9F",
    k1.ErrorCode: "UNKNOWN_COMMAND 00 STACK 01 BAD_VALUE 02 EEPROM 03 NOT_SUPPORTED 04 NO_READ 09 "
    "ANTENNA 10 CHECKSUM 32 ALL_WELL 99",
    cis3a.StatusNumber: "OK 00 NO_CARRIER 02 READ_ABORTED 03 WRITE_FAILED 04 CARRIER_LEFT 05 "
    "UNALIGNED 06 LEFT_IN_TG_MODE 07 TOO_LONG 16 NOT_READ_ONLY 18 OUTSIDE_ID 1D GENERAL 40 "
    "OUT_OF_WRITE_RANGE 42",
}


@pytest.mark.parametrize("kind", NUMBERS, ids=lambda kind: kind.__name__)
def test_codes(kind):
    words = NUMBERS[kind].split()
    expected = {name: int(code, 16) for name, code in zip(words[::2], words[1::2], strict=True)}
    assert {name: member.value for name, member in kind.__members__.items()} == expected


def test_what_each_easyident_command_is():
    def codes(is_wanted):
        return " ".join(f"{command.code:02X}" for command in COMMANDS if is_wanted(command))

    assert codes(lambda command: command.is_global) == "02 33 7A 7B A5 A8"
    assert codes(lambda command: not command.has_q2) == "02 33 A5"
    assert codes(lambda command: command.changes_module) == "02 02 03 7C 81 A5 A8 AE"


@pytest.mark.parametrize(("name", "most"), [("tz", 10), ("pz", 50), ("rz", 250)])
def test_the_range_of_an_easyident_timer(name, most):
    def request(value):
        timers = {"tz": 1, "pz": 1, "rz": 1, name: value}
        return easyident.Request.of(easyident.SET_TIMERS, 0x1234, **timers)

    assert (request(1).fields[name], request(most).fields[name]) == (1, most)
    for value in (0, most + 1):
        with pytest.raises(ValueError, match=f"expected 1 to {most}"):
            request(value)


@pytest.mark.parametrize(("address", "shown"), [(0, "0000"), (0x10000, "10000"), ("12", "'12'")])
def test_a_wrong_module_address_is_shown_in_hex(address, shown):
    with pytest.raises(ValueError, match=f"not {shown}$"):
        module_address(address)


def test_the_longest_frame():
    frame = fdl.encode(fdl.Frame(8, 2, 0x5D, bytes(246)))
    assert (len(frame), frame[:4].hex()) == (255, "68f9f968")
    assert len(fdl.decode(frame).data) == 246
    with pytest.raises(ValueError, match="le"):
        fdl.encode(fdl.Frame(8, 2, 0x5D, bytes(247)))


def test_an_image_starts_with_zeros():
    for request in (mailbox.Request(), mailbox.Request.of(b"")):
        assert mailbox.encode_request(request) == bytes(16)
    for response in (mailbox.Response(), mailbox.Response.of(b"")):
        assert mailbox.encode_response(response) == bytes(16)
