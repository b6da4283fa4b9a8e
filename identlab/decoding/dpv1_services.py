"""The data of DP-V1's services in words."""

from identlab.decoding.fields import Content, Words, dissect
from specs import dpv1
from specs.dpv1 import Alarm, Function, Identity, in_words
from specs.errors import ParseError
from specs.fdl import REQUEST_BIT, Frame
from specs.schema import Schema
from specs.text import counted, hex_bytes

_ORIGINS = ("FDL", "the protocol", "the user", "an unknown origin")
_REASONS = {
    1: "wrong sequence",
    2: "bad request",
    3: "time-out",
    4: "bad response",
    5: "bad service",
    6: "the send time-out is too small",
    7: "bad addresses",
    8: "still waiting",
    15: "no resources",
}
_WORDS: Words = {
    "function": lambda code: in_words(Function, code & ~dpv1.REFUSED, "function"),
    "code": lambda code: in_words(dpv1.Code, code, "code"),
    "timeout": lambda units: f"{units * dpv1.TIMEOUT_UNIT_MS} ms",
}


def master_class(frame: Frame) -> int:
    """1 or 2, or 0 if the frame is not of DP-V1."""
    master, slave = (frame.ssap, frame.dsap) if frame.fc & REQUEST_BIT else (frame.dsap, frame.ssap)
    if slave is None or slave > dpv1.CLASS_1_SAP:
        return 0
    return {dpv1.CLASS_1_SAP: 1, dpv1.CLASS_2_SAP: 2}.get(master or 0, 0)


def explain(data: bytes, *, is_request: bool) -> Content:
    if not data:
        return Content("poll" if is_request else "no answer yet")
    try:
        schema, summary = _read(data, is_request)
    except ParseError as error:
        return Content(f"{hex_bytes(data)} (malformed: {error})")
    return Content(summary, dissect(schema, data, _WORDS).fields if schema else ())


def _read(data: bytes, is_request: bool) -> tuple[Schema | None, str]:
    function = data[0]
    name = in_words(Function, function & ~dpv1.REFUSED, "function")
    if function & dpv1.REFUSED:
        return dpv1.REFUSAL, f"{name} refused: {dpv1.explain_refusal(data)}"
    if function in (Function.READ, Function.WRITE, Function.DATA_TRANSPORT):
        has_data = function == Function.DATA_TRANSPORT or is_request == (function == Function.WRITE)
        schema = dpv1.RECORD if has_data else dpv1.HEADER
        fields = schema.parse(data)
        place = f"{name} slot {fields.slot}, index {fields['index']}"
        if has_data:
            return schema, f"{place}: {_record(fields['index'], fields.data)}"
        return schema, f"{place}, {'at most ' * is_request}{counted(fields.length, 'byte')}"
    if function == Function.ALARM_ACKNOWLEDGE:
        dpv1.ALARM_ACKNOWLEDGE.parse(data)
        return dpv1.ALARM_ACKNOWLEDGE, f"acknowledge: {Alarm.decode(data[2:0:-1] + data[3:])}"
    return _of_connection(data, is_request) or (None, f"{name} {hex_bytes(data[1:])}".strip())


def _of_connection(data: bytes, is_request: bool) -> tuple[Schema, str] | None:
    match data[0]:
        case Function.INITIATE if is_request:
            timeout_ms = dpv1.INITIATE.parse(data).timeout * dpv1.TIMEOUT_UNIT_MS
            return dpv1.INITIATE, f"initiate a connection, with a time-out of {timeout_ms} ms"
        case Function.INITIATE:
            longest = counted(dpv1.INITIATED.parse(data).longest, "byte")
            return dpv1.INITIATED, f"connected, for at most {longest}"
        case Function.RESOURCE_MANAGER:
            return dpv1.CONNECTION, f"use SAP {dpv1.CONNECTION.parse(data).sap}"
        case Function.ABORT:
            origin, reason = divmod(dpv1.ABORT.parse(data).reason & 0x3F, 16)
            cause = _REASONS.get(reason) if origin == 1 else None
            return dpv1.ABORT, f"abort by {_ORIGINS[origin]}: {cause or f'reason {reason}'}"
    return None


def _record(index: int, data: bytes) -> str:
    if index == dpv1.CALL_INDEX and data == dpv1.IDENTITY_CALL:
        return "call I&M0"
    if index == dpv1.CALL_INDEX and data.startswith(dpv1.IDENTITY_CALL):
        it = Identity.decode(data)
        return (
            f"I&M0: manufacturer 0x{it.manufacturer:04X}, order number {it.order_number!r}, "
            f"serial number {it.serial_number!r}, software {it.software_revision}"
        )
    return hex_bytes(data) or "no bytes"


def explain_status_bytes(user: bytes) -> str:
    """Of Set_Prm. Bit 7 may also be a DP-V0 slave's own."""
    if len(user) < dpv1.STATUS_SIZE or not user[0] & dpv1.ENABLE:
        return ""
    alarms = [each.name.lower() for each, bit in dpv1.ALARM_BITS.items() if user[1] & bit]
    alarms += ["vendor's"] * bool(user[1] & dpv1.VENDOR_ALARM_BIT)
    return "DP-V1" + f" with {', '.join(alarms)} alarms" * bool(alarms)
