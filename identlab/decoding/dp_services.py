"""The data of the DP services in words."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from identlab.decoding.dpv1_services import explain_status_bytes
from identlab.decoding.fields import Content, dissect, flag_names
from identlab.decoding.items import Field
from specs import dp, dp_diagnosis
from specs.dp import Diag, Prm, Sap
from specs.dpv1 import Alarm
from specs.errors import ParseError
from specs.text import counted, hex_bytes

SERVICE_NAMES: dict[int, str] = {sap: sap.name.title() for sap in Sap}


def explain(sap: int | None, data: bytes, *, is_request: bool, dpv1: bool | None = None) -> Content:
    """Data that does not fit its service is said to, but is no damage: its FCS was right.

    `dpv1` says whether the slave is in that mode, if that is known.
    """
    reader = (_REQUESTS if is_request else _RESPONSES).get(sap)
    if reader is None or not data:
        return Content(hex_bytes(data))
    try:
        return _diagnosis(data, dpv1) if reader is _diagnosis else reader(data)
    except ParseError as error:
        return Content(f"{hex_bytes(data)} (malformed: {error})")


def _ident(number: int) -> str:
    return f"ident 0x{number:04X}"


def _groups(bits: int) -> str:
    return ", ".join(f"group {n + 1}" for n in range(8) if bits >> n & 1)


def _status(bits: int) -> str:
    texts = [text for flag, text in dp_diagnosis.STATUS_TEXTS.items() if bits & flag]
    return "; ".join(texts) or "ready"


def _master(address: int) -> str:
    return "no master" if address == dp.NO_MASTER else f"master {address}"


def _blocks(dpv1: bool | None, extended: bytes) -> str:
    try:
        return "; ".join(_block(each, dpv1) for each in dp_diagnosis.decode_blocks(extended))
    except ParseError:
        return f"{hex_bytes(extended)}, not in the standard's blocks"


def _block(block: dp_diagnosis.Block, dpv1: bool | None) -> str:
    """Some slaves give their module status in DP-V0 mode too."""
    with suppress(ParseError):
        if isinstance(block, dp_diagnosis.DeviceBlock):
            alarm = Alarm.decode(block.data)
            if dpv1:
                return str(alarm)
            if dpv1 is None or alarm.is_status:
                return f"{block} (in DP-V1 that is {alarm})"
    return str(block)


def _diagnosis(data: bytes, dpv1: bool | None = None) -> Content:
    blocks = partial(_blocks, dpv1)
    diag = dp.SlaveDiag.decode(data)
    fields = dissect(
        dp.SLAVE_DIAG,
        data,
        {
            "status": lambda bits: flag_names(Diag(bits & ~Diag.ALWAYS_ONE.value)),
            "master": _master,
            "ident": _ident,
            "extended": blocks,
        },
    ).fields
    parts = (_status(diag.status), _master(diag.master), _ident(diag.ident), blocks(diag.extended))
    return Content("; ".join(filter(None, parts)), fields)


def _parameters(data: bytes) -> Content:
    prm = dp.SetPrm.decode(data)
    watchdog = f"watchdog {prm.watchdog_ms} ms" if Prm.WD_ON in prm.flags else "watchdog off"
    fields = dissect(
        dp.SET_PRM,
        data,
        {
            "flags": flag_names(prm.flags),
            "watchdog_factors": watchdog,
            "min_tsdr": f"{prm.min_tsdr} bit times" if prm.min_tsdr else "as it was",
            "ident": _ident,
            "groups": _groups(prm.groups) or "in no group",
            "user": "user parameters",
        },
    ).fields
    flags = flag_names(prm.flags) + "; fail-safe" * prm.fail_safe
    flags = "; ".join(filter(None, (flags, explain_status_bytes(prm.user))))
    return Content(f"{_ident(prm.ident)}; {watchdog}; {flags}", fields)


def _sizes(inputs: int, outputs: int) -> str:
    return f"{counted(inputs, 'byte')} in, {counted(outputs, 'byte')} out"


def _configuration(data: bytes) -> Content:
    fields, start = [], 0
    for number, module in enumerate(dp.CHK_CFG.parse(data).modules):
        sizes = _sizes(module.input_size, module.output_size)
        fields.append(Field(f"module {number}", start, data[start : module.end], sizes))
        start = module.end
    whole = dp.Configuration.decode(data)
    summary = f"{counted(len(fields), 'module')}, {_sizes(whole.input_size, whole.output_size)}"
    return Content(summary, tuple(fields))


def _control(data: bytes) -> Content:
    order = dp.GlobalControl.decode(data)
    command = flag_names(order.command) if order.command else "Operate"
    groups = _groups(order.groups) or "all groups"
    fields = dissect(dp.GLOBAL_CONTROL, data, {"command": command, "groups": groups}).fields
    return Content(f"{command} for {groups}", fields)


def _new_address(data: bytes) -> Content:
    order = dp.SetSlaveAdd.decode(data)
    final = "no further change" if order.final else "may change again"
    fields = dissect(dp.SET_SLAVE_ADD, data, {"ident": _ident, "final": final}).fields
    return Content(f"new address {order.address}; {_ident(order.ident)}; {final}", fields)


_REQUESTS: dict[int | None, Callable[[bytes], Content]] = {
    Sap.SET_PRM: _parameters,
    Sap.CHK_CFG: _configuration,
    Sap.GLOBAL_CONTROL: _control,
    Sap.SET_SLAVE_ADD: _new_address,
}
_RESPONSES: dict[int | None, Callable[[bytes], Content]] = {
    Sap.SLAVE_DIAG: _diagnosis,
    Sap.GET_CFG: _configuration,
}
