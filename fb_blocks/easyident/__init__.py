"""The blocks of the easyident FS-0018 door module."""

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
from specs.em4100 import Card as EasyidentCard

__all__ = [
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
]
