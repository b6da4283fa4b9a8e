"""An invented GSD for the tests, and the vendors' files if they lie beside the checkout."""

from pathlib import Path

import pytest

from identlab import catalogue
from identlab.plant.gsd_file import copy_gsd

VENDOR_FILES = Path(__file__).parent.parent.parent / "shared" / "gsd"
needs_vendor_files = pytest.mark.skipif(not VENDOR_FILES.is_dir(), reason="no vendors' GSD files")

SAMPLE = """\
#Profibus_DP
Vendor_Name = "Müller; Söhne"
Model_Name = "Rack"
Ident_Number = 0x04B5
19.2_supp = 1
1.5M_supp = 1
12M_supp = 0
MaxTsdr_1.5M = 150
Sync_Mode_supp = 1
Min_Slave_Intervall = 6
Modular_Station = 1
Max_Module = 3
Max_Input_Len = 6
Max_Output_Len = 4
Max_Data_Len = 8
Max_Diag_Data_Len = 16
Max_User_Prm_Data_Len = 8
PrmText = 1
Text(0) = "off"
Text(1) = "on"
EndPrmText
ExtUserPrmData = 5 "Beep"
Bit(0) 1 0-1
Prm_Text_Ref = 1
EndExtUserPrmData
ExtUserPrmData = 6 "Offset"
Signed16 -2 -100-100
EndExtUserPrmData
ExtUserPrmData = 7 "Filter"
BitArea(4-6) 2 0,2,5
EndExtUserPrmData
Ext_User_Prm_Data_Const(0) = 0x00,0x80
Ext_User_Prm_Data_Ref(1) = 5
Unit_Diag_Bit(0) = "Antenna"
Unit_Diag_Not_Bit(1) = "Lid open"
Unit_Diag_Area = 8-11
Value(3) = "No tag"
Unit_Diag_Area_End
Channel_Diag(16) = "Fuse"
Module = "Analog in" 0x51
1
Ext_Module_Prm_Data_Len = 3
Ext_User_Prm_Data_Const(0) = 0xFF
Ext_User_Prm_Data_Ref(0) = 7
Ext_User_Prm_Data_Ref(1) = 6
Channel_Diag(17) = "Drift"
EndModule
Module = "Relays" 0x20,0x20
2
EndModule
Module = "Both" 0xC0,0x80,0x80
3
EndModule
"""


def changed(*pairs):
    """The sample with old, new, old, new ... replaced."""
    text = SAMPLE
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def k1_pfb_gsd_text():
    return catalogue.gsd_files()["k1-pfb"].read_text("ascii")


def save_k1_pfb_gsd(path):
    copy_gsd(catalogue.gsd_files()["k1-pfb"], path)
