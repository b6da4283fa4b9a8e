"""What a PLC programmer calls: timers, edges, and the function blocks of each reader."""

from fb_blocks.k1 import (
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
from fb_blocks.k1_channel import K1Channel
from fb_blocks.k1_continuous import K1ReadContinuous
from fb_blocks.mailbox import Mailbox, MailboxPins
from fb_blocks.timers import F_TRIG, R_TRIG, TOF, TON, TP
from specs.status import Status

__all__ = [
    "F_TRIG",
    "R_TRIG",
    "TOF",
    "TON",
    "TP",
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
