"""The keywords of a GSD, spelled as `Statement.key` spells them."""

import re

BAUD_RATES = {
    "9.6": 9_600,
    "19.2": 19_200,
    "31.25": 31_250,  # PROFIBUS PA
    "45.45": 45_450,
    "93.75": 93_750,
    "187.5": 187_500,
    "500": 500_000,
    "1.5m": 1_500_000,
    "3m": 3_000_000,
    "6m": 6_000_000,
    "12m": 12_000_000,
}


def _keys(keywords: str) -> frozenset[str]:
    return frozenset(keywords.lower().replace("_", "").split())


TEXTS = _keys("Vendor_Name Model_Name Revision OrderNumber Info_Text")
NUMBERS = _keys(
    """Ident_Number Station_Type Modular_Station Modul_Offset FixPresetModules Min_Slave_Intervall
    Max_Module Max_Input_Len Max_Output_Len Max_Data_Len Max_Diag_Data_Len Max_User_Prm_Data_Len
    User_Prm_Data_Len Sync_Mode_supp Freeze_Mode_supp Set_Slave_Add_supp"""
) | {key for rate in BAUD_RATES for key in (f"{rate}supp", f"maxtsdr{rate}")}
STRUCTURE = _keys(
    """Module EndModule PrmText ExtUserPrmData SlotDefinition UnitDiagType EndUnitDiagType Preset
    Channel_Diag User_Prm_Data Ext_User_Prm_Data_Const Ext_User_Prm_Data_Ref
    Ext_Module_Prm_Data_Len F_Ext_Module_Prm_Data_Len"""
)

# These do not bear on the layout of Chk_Cfg and Set_Prm.
# They are about catalogues and hardware, masters, DP-V1 and DP-V2,
# PA and PROFIsafe.
_OTHERS = _keys(
    """GSD_Revision Revision_Number Protocol_Ident Hardware_Release Software_Release Redundancy
    Repeater_Ctrl_Sig 24V_Pins Implementation_Type Slave_Family Family_Name Periphery Fail_Safe
    Diag_Update_Delay Check_Cfg_Mode Max_Initiate_PDU_Length Extra_Alarm_SAP Max_Switch_Over_Time
    Alarm_Sequence_Mode_Count LAS_Len Min_Poll_Timeout Max_MPS_Length T_PLL_W_MAX Changeable Visible
    Physical_Interface End_Physical_Interface Data_Area_Beg Data_Area_End Area_Name Length
    Related_CFG_Identifier IO_Direction Consistency Publisher_allowed DP_Master_allowed Data_Type
    Physical_Layer Version_Firmware_Download End_Version_Firmware_Download"""
)
_OTHER_FAMILIES = re.compile(
    r"(?:bitmap|dpv1|c[12]|f(?:ext|param|io)|x(?:ext|max|prm)|slave|maxlsdu|dxb|firmware).*"
    r"|(?:transmissiondelay|reactiondelay|t(?:base|dp|[io]min|qui|rdy|sdi|set)).*"
    r"|.*[a-z](?:supp|req|required|help)"
)


def is_known(key: str) -> bool:
    """Whether a keyword that the parser has no use for is a usual one all the same."""
    return key in _OTHERS or _OTHER_FAMILIES.fullmatch(key) is not None
