"""What a PLC programmer calls: timers, edges, and the function blocks of each reader."""

from pathlib import Path
from runpy import run_path

try:
    from fb_blocks.behaviour import EnableBlock, ExecuteBlock
    from fb_blocks.cis3a import Cis3aRead, Cis3aReadId, Cis3aWrite
    from fb_blocks.easyident.door import EasyidentOpenDoor
    from fb_blocks.easyident.line import (
        EasyidentCommission,
        EasyidentGetAddress,
        EasyidentGlobalStatus,
        EasyidentIdentify,
        EasyidentProgramAddress,
        EasyidentResetAll,
        EasyidentResetStatusAddresses,
    )
    from fb_blocks.easyident.memory import (
        EasyidentConfigure,
        EasyidentDownloadCards,
        EasyidentReadConfiguration,
        EasyidentReadLog,
        EasyidentReadSlot,
        EasyidentUploadCards,
        EasyidentVerifyCards,
        EasyidentWriteSlot,
    )
    from fb_blocks.easyident.module import (
        EasyidentReadCard,
        EasyidentReadStatus,
        EasyidentRepeatAnswer,
        EasyidentReset,
        EasyidentSetOutputs,
        EasyidentSetStatusAddress,
        EasyidentSetTimers,
        EasyidentVersion,
    )
    from fb_blocks.easyident.poll import EasyidentEvent, EasyidentEventKind, EasyidentPoll
    from fb_blocks.k1.channel import K1Channel
    from fb_blocks.k1.continuous import K1ReadContinuous
    from fb_blocks.k1.jobs import (
        K1Command,
        K1Configure,
        K1Diagnose,
        K1Find,
        K1GetParameter,
        K1ReadParameters,
        K1ReadTag,
        K1Reset,
        K1Save,
        K1SetParameter,
        K1Version,
    )
    from fb_blocks.mailbox import Mailbox
    from fb_blocks.pins import MailboxPins
    from fb_blocks.records import DpIdentify, DpReadRecord, DpWriteRecord
    from fb_blocks.timers import F_TRIG, R_TRIG, TOF, TON, TP
    from specs.em4100 import Card as EasyidentCard
    from specs.status import Failure, Status
except Exception:  # perhaps a file of the user's hides one of our packages
    run_path(str(Path(__file__).parents[1] / "specs" / "namesakes.py"), run_name="__main__")
    raise

__all__ = [
    "F_TRIG",
    "R_TRIG",
    "TOF",
    "TON",
    "TP",
    "Cis3aRead",
    "Cis3aReadId",
    "Cis3aWrite",
    "DpIdentify",
    "DpReadRecord",
    "DpWriteRecord",
    "EasyidentCard",
    "EasyidentCommission",
    "EasyidentConfigure",
    "EasyidentDownloadCards",
    "EasyidentEvent",
    "EasyidentEventKind",
    "EasyidentGetAddress",
    "EasyidentGlobalStatus",
    "EasyidentIdentify",
    "EasyidentOpenDoor",
    "EasyidentPoll",
    "EasyidentProgramAddress",
    "EasyidentReadCard",
    "EasyidentReadConfiguration",
    "EasyidentReadLog",
    "EasyidentReadSlot",
    "EasyidentReadStatus",
    "EasyidentRepeatAnswer",
    "EasyidentReset",
    "EasyidentResetAll",
    "EasyidentResetStatusAddresses",
    "EasyidentSetOutputs",
    "EasyidentSetStatusAddress",
    "EasyidentSetTimers",
    "EasyidentUploadCards",
    "EasyidentVerifyCards",
    "EasyidentVersion",
    "EasyidentWriteSlot",
    "EnableBlock",
    "ExecuteBlock",
    "Failure",
    "K1Channel",
    "K1Command",
    "K1Configure",
    "K1Diagnose",
    "K1Find",
    "K1GetParameter",
    "K1ReadContinuous",
    "K1ReadParameters",
    "K1ReadTag",
    "K1Reset",
    "K1Save",
    "K1SetParameter",
    "K1Version",
    "Mailbox",
    "MailboxPins",
    "Status",
]
