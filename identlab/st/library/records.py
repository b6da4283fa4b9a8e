"""How RDREC and WRREC reach a station. A job is known by its ID and INDEX, as in a PLC."""

from identlab.st.runtime.builtins import Registry
from identlab.st.runtime.cpu import Cpu
from identlab.st.runtime.pointers import Area

function = Registry()

_NO_MODULE, _WRONG_LENGTH, _BUSY = 0xC080_9000, 0xC080_B100, 0x0070_0200
_LAST_INDEX, _LONGEST = 255, 240


@function(
    "__START_RECORD(ID: COUNT, INDEX: COUNT, LEN: COUNT, RECORD: VARIANT, WRITES: BOOL): DWORD"
)
def _start(cpu: Cpu, number: int, index: int, size: int, record: Area, writes: bool) -> int:
    if number not in cpu.slots or not 0 <= index <= _LAST_INDEX:
        return _NO_MODULE
    size = size if size or writes else record.size  # MLEN 0 takes what fits
    if not 0 <= size <= record.size or (writes and size > _LONGEST):
        return _WRONG_LENGTH
    data = bytes(record.read(size)) if writes else None
    cpu.record_jobs[number, index, bool(writes)] = cpu.slots[number](
        index, data, min(size, _LONGEST)
    )
    return _BUSY


@function("__END_RECORD(ID: COUNT, INDEX: COUNT, LEN: OUT, RECORD: VARIANT, WRITES: BOOL): DWORD")
def _end(cpu: Cpu, number: int, index: int, size: Area, record: Area, writes: bool) -> int:
    job = cpu.record_jobs.get((number, index, bool(writes)))
    result = job() if job else _NO_MODULE
    if not isinstance(result, bytes):
        return result or _BUSY
    if not writes:
        record.write(result)
        size.set(len(result))
    return 0
