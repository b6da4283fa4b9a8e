"""Memory functions and clocks of CODESYS and TwinCAT."""

import math

from identlab.st.errors import Fault
from identlab.st.runtime.builtins import Registry
from identlab.st.runtime.cpu import Cpu

function = Registry()

_TO, _FROM, _SIZE = "destAddr|pDest|dwDest", "srcAddr|pSrc|dwSrc", "n|udiCount|dwCount"


def _size(cpu: Cpu, size: int) -> int:
    if size < 0:
        raise Fault(f"the number of bytes is {size}")
    cpu.burn(min(size, len(cpu.memory.data)))
    return size


@function(f"MEMCPY MEMMOVE({_TO}: PVOID, {_FROM}: PVOID, {_SIZE}: COUNT): UDINT")
def _copy(cpu: Cpu, target: int, source: int, size: int) -> int:
    """As in TwinCAT, a pointer that is 0 copies nothing."""
    if not (target and source and size):
        return 0
    cpu.memory.write(target, cpu.memory.read(source, _size(cpu, size)))
    return size


@function(
    f"SysMemCpy SysMemMove MEMUtils.MemCpy({_TO}: PVOID, {_FROM}: PVOID, {_SIZE}: COUNT): PVOID"
)
def _copy_to(cpu: Cpu, target: int, source: int, size: int) -> int:
    return target if _copy(cpu, target, source, size) else 0


@function("MEM.MemMove(pSource: PVOID, pDestination: PVOID, uiNumberOfBytes: COUNT): BOOL")
def _move(cpu: Cpu, source: int, target: int, size: int) -> bool:
    return _copy(cpu, target, source, size) > 0


@function("MEM.MemFill(pMemoryBlock: PVOID, uiLength: COUNT, byFillValue: COUNT): BOOL")
def _fill_block(cpu: Cpu, target: int, size: int, byte: int) -> bool:
    return _fill(cpu, target, byte, size) > 0


@function(f"MEMSET({_TO}: PVOID, fillByte|udiValue|bCharacter: COUNT, {_SIZE}: COUNT): UDINT")
def _fill(cpu: Cpu, target: int, byte: int, size: int) -> int:
    if not (target and size):
        return 0
    cpu.memory.put(cpu.memory.at(target, 0, _size(cpu, size)), bytes([byte & 0xFF]) * size)
    return size


@function(
    f"SysMemSet MEMUtils.MemSet({_TO}: PVOID, udiValue|bCharacter: COUNT, {_SIZE}: COUNT): PVOID"
)
def _fill_at(cpu: Cpu, target: int, byte: int, size: int) -> int:
    return target if _fill(cpu, target, byte, size) else 0


@function(f"MEMCMP SysMemCmp(pBuf1|pBuffer1: PVOID, pBuf2|pBuffer2: PVOID, {_SIZE}: COUNT): DINT")
def _compare(cpu: Cpu, first: int, second: int, size: int) -> int:
    if not (first and second and size):
        return 0xFF
    one, other = (cpu.memory.read(each, _size(cpu, size)) for each in (first, second))
    return (one > other) - (one < other)


@function("TIME(): TIME")
def _time(cpu: Cpu) -> int:
    return cpu.now // 10**6 % (1 << 32 - cpu.image.dialect.signed_time)


@function("LTIME(): LTIME")
def _long_time(cpu: Cpu) -> int:
    return cpu.now


@function("SysTimeGetMs(): UDINT")
def _milliseconds(cpu: Cpu) -> int:
    return cpu.now // 10**6 % 2**32


@function("F_GetSystemTime F_GetTaskTime(): ULINT")
def _file_time(cpu: Cpu) -> int:
    """Units of 100 ns since 1601."""
    return (cpu.date_and_time + 11_644_473_600 * 10**9) // 100


@function("LMOD(lr_Value: LREAL, lr_Arg: LREAL): LREAL")
def _real_remainder(value: float, divisor: float) -> float:
    if not divisor:
        raise Fault(f"division by zero: LMOD({value:g}, 0.0)")
    return math.fmod(value, divisor) if math.isfinite(value) else math.nan


@function(
    "BYTE_TO_HEXSTR WORD_TO_HEXSTR DWORD_TO_HEXSTR"
    "(in: DWORD, iPrecision: INT, bLoCase: BOOL): STRING"
)
def _as_hex(value: int, digits: int, is_lower: bool) -> str:
    return (
        f"{value:0{min(max(digits, 1), 80)}{'x' if is_lower else 'X'}}" if value or digits else ""
    )


def _add_swap(word: str, size: int) -> None:
    @function(f"HOST_TO_BE{8 * size} BE{8 * size}_TO_HOST(in: {word}): {word}")
    def swap(value: int) -> int:
        return int.from_bytes(value.to_bytes(size), "little")


_add_swap("WORD", 2)
_add_swap("DWORD", 4)
