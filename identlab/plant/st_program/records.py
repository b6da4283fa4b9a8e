"""A station's slots, as RDREC and WRREC find them."""

from functools import partial
from typing import Any

from identlab.plant.station import DpStation
from identlab.st.runtime.cpu import Cpu, RecordJob
from profibus.records import RecordCall
from specs import dpv1
from specs.dpv1 import Function
from specs.status import Status

_FIRST_MODULE = 1
# For what goes wrong before the slave can refuse
_NOT_SUPPORTED, _NOT_REACHED = 0xC080_A900, 0xC080_A200


def connect_slots(cpu: Cpu, station: DpStation[Any], numbers: set[int]) -> None:
    """`numbers` are the hardware id and the addresses of its bytes. Raises ValueError."""
    for number in numbers:
        cpu.slots.setdefault(number, partial(_start, station, _FIRST_MODULE))
    for slot, number in station.mapping.slot_ids.items():
        if not str(slot).isdecimal() or int(slot) > 254:
            raise ValueError(f"slot_ids has slots from 0 to 254 as its keys, and not {slot!r}")
        cpu.slots[number] = partial(_start, station, int(slot))


def _start(
    station: DpStation[Any], slot: int, index: int, data: bytes | None, most: int
) -> RecordJob:
    if data is None:
        request = dpv1.header(Function.READ, slot, index, most)
    else:
        request = dpv1.record(Function.WRITE, slot, index, data)
    return partial(_result, station.station.call(RecordCall(request)))


def _result(call: RecordCall) -> bytes | int | None:
    if call.failure is None:
        return call.answer
    is_lacking = call.failure.status is Status.NOT_SUPPORTED
    return int.from_bytes(call.refusal) or (_NOT_SUPPORTED if is_lacking else _NOT_REACHED)
