"""Explains captured bytes. docs/decode.md has the rules by which each protocol is read."""

from identlab.decoding.decoder import Decoder
from identlab.decoding.easyident import EasyidentDecoder
from identlab.decoding.items import Field, Item, ItemKind, Sender
from identlab.decoding.k1 import K1Decoder
from identlab.decoding.p3964 import P3964Decoder
from identlab.decoding.profibus import ProfibusDecoder
from identlab.decoding.traces import TraceDecoder

__all__ = [
    "Decoder",
    "EasyidentDecoder",
    "Field",
    "Item",
    "ItemKind",
    "K1Decoder",
    "P3964Decoder",
    "ProfibusDecoder",
    "Sender",
    "TraceDecoder",
]
