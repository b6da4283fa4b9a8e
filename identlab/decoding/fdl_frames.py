"""One FDL frame in words, whole or damaged."""

from functools import lru_cache

from identlab.decoding import dp_services, dpv1_services, mailbox
from identlab.decoding.dp_services import SERVICE_NAMES
from identlab.decoding.exchanges import DIAGNOSIS, START_UP
from identlab.decoding.fields import Content, Words, dissect
from identlab.decoding.items import Item, ItemKind, Sender, Turn
from specs import fdl
from specs.dp import Prm, Sap
from specs.fdl import FCB, FCV, FUNCTION, REQUEST_BIT, Frame, Outcome, Service, Token
from specs.mailbox import IMAGE_SIZE
from specs.text import counted

_STARTS = {
    fdl.SD1: "SD1, no data",
    fdl.SD2: "SD2, variable length",
    fdl.SD3: "SD3, 8 bytes",
    fdl.SD4: "SD4, token",
    fdl.SC: "SC",
}
_SERVICES: dict[int, str] = {service: service.name for service in Service}
_OUTCOMES: dict[int, str] = {
    Outcome.OK: "OK",
    Outcome.UE: "UE, user error",
    Outcome.RR: "RR, no resources",
    Outcome.RS: "RS, service not active",
    Outcome.DL: "DL, data",
    Outcome.NR: "NR, no data",
    Outcome.DH: "DH, data, and new diagnosis waits",
    Outcome.RDL: "RDL, data, but the request's data was not taken",
    Outcome.RDH: "RDH, data and new diagnosis, but the request's data was not taken",
}
_STATION_TYPES = ("slave", "master, not ready", "master, ready for the ring", "master in the ring")
_EXCHANGES = (Service.SRD_LOW, Service.SRD_HIGH, Service.MSRD)
_ANSWERED = (*_EXCHANGES, Service.SDA_LOW, Service.SDA_HIGH)
_WITH_DATA = (Outcome.DL, Outcome.DH, Outcome.RDL, Outcome.RDH)


def is_data_exchange(frame: Frame) -> bool:
    functions = _EXCHANGES if frame.fc & REQUEST_BIT else _WITH_DATA
    return frame.dsap is None and frame.ssap is None and frame.fc & FUNCTION in functions


def _address(byte: int) -> str:
    address = byte & fdl.BROADCAST
    text = "all stations" if address == fdl.BROADCAST else f"station {address}"
    return text if address == byte else f"{text}, with a SAP"


def _function(fc: int) -> str:
    names = _SERVICES if fc & REQUEST_BIT else _OUTCOMES
    return names.get(fc & FUNCTION, f"reserved function {fc & FUNCTION}")


def _fc(fc: int) -> str:
    if fc & REQUEST_BIT:
        return f"request: {_function(fc)}, FCB {int(bool(fc & FCB))}, FCV {int(bool(fc & FCV))}"
    return f"response: {_function(fc)}; from a {_STATION_TYPES[fc >> 4 & 3]}"


_WORDS: Words = {
    "sd": _STARTS.__getitem__,
    "le": lambda size: counted(size, "byte"),
    "le_repeated": "",
    "sd_repeated": "",
    "da": lambda byte: f"to {_address(byte)}",
    "sa": lambda byte: f"from {_address(byte)}",
    "fc": _fc,
    "dsap": lambda sap: f"SAP {sap}",
    "ssap": lambda sap: f"SAP {sap}",
    "fcs": "correct",
    "ed": "end",
}


@lru_cache(2048)
def explain(data: bytes, with_mailbox: bool, dpv1: bool | None = None) -> Item:
    """A frame that `fdl.decode` takes."""
    frame, outer = fdl.cached_decode(data), dissect(fdl.SCHEMAS[data[0]], data, _WORDS)
    if isinstance(frame, Token):
        return Item(
            ItemKind.CONTROL, f"{frame.sa} > {frame.da} token", data, outer.fields, turn=Turn.TELLS
        )
    if not isinstance(frame, Frame):
        return Item(ItemKind.CONTROL, "short acknowledge", data, outer.fields, turn=Turn.REPLIES)
    is_request = bool(frame.fc & REQUEST_BIT)
    sap = frame.dsap if is_request else frame.ssap
    has_image = with_mailbox and is_data_exchange(frame) and len(frame.data) == IMAGE_SIZE
    if has_image:
        content = Content(*mailbox.explain_image(frame.data, is_request))
    elif dpv1_services.master_class(frame):
        content = dpv1_services.explain(frame.data, is_request=is_request)
    else:
        content = dp_services.explain(sap, frame.data, is_request=is_request, dpv1=dpv1)
    summary = f"{frame.sa} > {frame.da} {_service(frame, sap)}"
    return Item(
        ItemKind.REQUEST if is_request else ItemKind.ANSWER,
        f"{summary}: {content.summary}" if content.summary else summary,
        data,
        outer.opened("data", content.fields),
        station=frame.da if is_request else frame.sa,
        sender=Sender.HOST if is_request else Sender.DEVICE,
        has_image=has_image,
        turn=_turn(frame),
        event=_event(frame, sap),
    )


def _event(frame: Frame, sap: int | None) -> str:
    if not frame.fc & REQUEST_BIT:
        return DIAGNOSIS if sap == Sap.SLAVE_DIAG else ""
    is_release = frame.data and frame.data[0] & Prm.UNLOCK_REQ
    return START_UP if sap == Sap.SET_PRM and not is_release else ""


def _turn(frame: Frame) -> Turn:
    """Most addresses give no reply to the search for stations, and need not."""
    if not frame.fc & REQUEST_BIT:
        return Turn.REPLIES
    if frame.fc & FUNCTION not in _ANSWERED or frame.da == fdl.BROADCAST:
        return Turn.TELLS
    return Turn.ASKS_ANEW if frame.fc & FCV else Turn.ASKS


def _service(frame: Frame, sap: int | None) -> str:
    if is_data_exchange(frame):
        name = "Data_Exchange"
    elif number := dpv1_services.master_class(frame):
        name = f"DP-V1 class {number}"
    elif sap is not None:
        name = SERVICE_NAMES.get(sap, f"SAP {sap}")
    elif frame.fc & REQUEST_BIT:
        return _function(frame.fc)
    else:
        return f"{_function(frame.fc)}; it is a {_STATION_TYPES[frame.fc >> 4 & 3]}"
    usual = frame.fc & REQUEST_BIT or frame.fc & FUNCTION == Outcome.DL
    return name if usual else f"{name} ({_function(frame.fc)})"


def explain_damaged(data: bytes) -> Item:
    """Bytes that start like a frame."""
    schema = fdl.SCHEMAS[data[0]]
    fields, values, damage = dissect(schema, data, _WORDS)
    summary = schema.name
    if "sa" in values:
        summary = f"{values['sa'] & fdl.BROADCAST} > {values['da'] & fdl.BROADCAST} {summary}"
    if len(data) < (size := fdl.frame_size(data[:4])):
        damage = f"it breaks off after {len(data)} of {size} bytes"
    return Item(ItemKind.NOISE, summary, data, fields, damage or "it stands amid noise")
