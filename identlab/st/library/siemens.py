"""Moving, converting and clock functions of STEP 7 and TIA Portal."""

from typing import Any

from identlab.st.errors import Fault
from identlab.st.runtime import calendar
from identlab.st.runtime.builtins import Registry
from identlab.st.runtime.cpu import Cpu
from identlab.st.runtime.pointers import Area
from identlab.st.types import Array, Integer, String, Struct, is_packed, same

function = Registry()


def _content(area: Area) -> bytes:
    """Of a STRING, only its characters move."""
    if isinstance(area.type, String) and area.type.width == 1:
        return area.text.encode("latin-1")
    area.cpu.burn(area.size)
    return bytes(area.read())


def put_content(area: Area, data: bytes) -> None:
    if isinstance(area.type, String) and area.type.width == 1:
        area.text = data.decode("latin-1")
    else:
        area.write(data[: area.size])


@function("BLKMOV UBLKMOV SFC20 SFC81(SRCBLK: VARIANT, DSTBLK: OUT): INT")
def _move_area(source: Area, target: Area) -> int:
    """It copies as much as both have."""
    put_content(target, _content(source))
    return 0


@function("FILL SFC21(BVAL: VARIANT, BLK: OUT): INT")
def _fill_area(pattern: Area, target: Area) -> int:
    data = _content(pattern)
    target.cpu.burn(target.size)
    put_content(target, data * (target.size // max(len(data), 1) + 1))
    return 0


def _element(area: Area) -> Area:
    """A whole array stands for its first element."""
    kind = area.type
    return (
        Area(area.cpu, area.pointer, kind.element, kind.element.size)
        if isinstance(kind, Array)
        else area
    )


def _stride(area: Area) -> int:
    return -(-area.size // area.type.align) * area.type.align


def _bits(area: Area, count: int) -> int:
    data = area.read(-(-(area.bit + count) // 8))
    return int.from_bytes(data, "little") >> area.bit & (1 << count) - 1


def _put_bits(area: Area, count: int, bits: int) -> None:
    size = -(-(area.bit + count) // 8)
    old = int.from_bytes(area.read(size), "little") & ~((1 << count) - 1 << area.bit)
    area.write((old | bits << area.bit).to_bytes(size, "little"))


def _reach(area: Area, count: int) -> None:
    """Raises Fault unless so many elements are there."""
    if count < 0:
        raise Fault(f"COUNT is {count}")
    size = -(-(area.bit + count) // 8) if is_packed(area.type) else count * _stride(area)
    area.cpu.memory.at(area.pointer, 0, size)
    area.cpu.burn(size)


@function("MOVE_BLK UMOVE_BLK(IN: VARIANT, COUNT: COUNT, OUT: OUT)")
def _move_elements(source: Area, count: int, target: Area) -> None:
    source, target = _element(source), _element(target)
    if not same(source.type, target.type):
        raise Fault(f"the elements are {source.type.name} and {target.type.name}")
    _reach(source, count)
    _reach(target, count)
    if is_packed(source.type):
        _put_bits(target, count, _bits(source, count))
    else:
        target.write(source.read(count * _stride(source)))


@function("FILL_BLK UFILL_BLK(IN: VARIANT, COUNT: COUNT, OUT: OUT)")
def _fill_elements(value: Area, count: int, target: Area) -> None:
    target = _element(target)
    _reach(target, count)
    if count and is_packed(target.type):
        _put_bits(target, count, (1 << count) - 1 if value.cell.get() else 0)
    elif count:
        _assign(value, target)
        target.write(target.read(_stride(target)) * count)


def _assign(source: Area, target: Area) -> None:
    if same(source.type, target.type) and not is_packed(target.type):
        target.write(source.read())
    else:
        target.set(source.cell.get())


def _count(area: Area) -> int:
    return area.type.count if isinstance(area.type, Array) else 1


@function(
    "MOVE_BLK_VARIANT(SRC: VARIANT, COUNT: COUNT, "
    "SRC_INDEX: COUNT, DEST_INDEX: COUNT, DEST: OUT): INT"
)
def _move_part(source: Area, count: int, start: int, to: int, target: Area) -> int:
    ends = [_element(source), _element(target)]
    if not same(ends[0].type, ends[1].type):
        return _status(0x80B4)
    for area, end, index, code in zip(
        (source, target), ends, (start, to), (0x8382, 0x8482), strict=True
    ):
        if index < 0 or index + count > _count(area):
            return _status(code)
        offset, end.bit = (
            divmod(end.bit + index, 8) if is_packed(end.type) else (index * _stride(end), 0)
        )
        end.pointer += offset
    _move_elements(ends[0], count, ends[1])
    return 0


def _status(code: int) -> int:
    return code - 0x10000


@function("Serialize(SRC_VARIABLE: VARIANT, DEST_ARRAY: OUT, POS: OUT): INT")
def _serialize(source: Area, target: Area, position: Area) -> int:
    start = position.cell.get()
    if start < 0 or start + source.size > target.size:
        return _status(0x8382 if not 0 <= start < target.size else 0x8253)
    target.write(bytes([source.cell.get()]) if is_packed(source.type) else source.read(), start)
    position.set(start + source.size)
    return 0


@function("Deserialize(SRC_ARRAY: VARIANT, DEST_VARIABLE: OUT, POS: OUT): INT")
def _deserialize(source: Area, target: Area, position: Area) -> int:
    start = position.cell.get()
    if start < 0 or start + target.size > source.size:
        return _status(0x8382 if not 0 <= start < source.size else 0x8153)
    data = source.read(target.size, start)
    if is_packed(target.type):
        target.set(data[0] & 1)
    else:
        target.write(data)
    position.set(start + target.size)
    return 0


@function("SCATTER(IN: VARIANT, OUT: OUT)")
def _scatter(source: Area, target: Area) -> None:
    _put_bits(target, 8 * source.size, int.from_bytes(source.read()))


@function("GATHER(IN: VARIANT, OUT: OUT)")
def _gather(source: Area, target: Area) -> None:
    target.write(_bits(source, 8 * target.size).to_bytes(target.size))


@function("SWAP SWAP_WORD SWAP_DWORD SWAP_LWORD(IN: BITS): BITS")
def _swap(kind: Integer, value: int) -> int:
    data = value.to_bytes(kind.size, signed=kind.is_signed)
    return int.from_bytes(data, "little", signed=kind.is_signed)


@function("NORM_X(MIN: LREAL, VALUE: LREAL, MAX: LREAL): LREAL")
def _normalise(low: float, value: float, high: float) -> float:
    if low == high:
        raise Fault(f"division by zero: MIN and MAX are both {low:g}")
    return (value - low) / (high - low)


@function("SCALE_X(MIN: LREAL, VALUE: LREAL, MAX: LREAL): LREAL")
def _scale(low: float, value: float, high: float) -> float:
    return value * (high - low) + low


# VARIANT


@function("CountOfElements(OPERAND|IN: VARIANT): UDINT")
def _count_of_elements(area: Area) -> int:
    return _count(area) if isinstance(area.type, Array) else 0


@function("IS_ARRAY(OPERAND|IN: VARIANT): BOOL")
def _is_array(area: Area) -> bool:
    return isinstance(area.type, Array)


@function("TypeOf(OPERAND|IN: VARIANT): TYPE")
def _type_of(cpu: Cpu, area: Area) -> int:
    return cpu.image.type_of(area.type)


@function("TypeOfElements(OPERAND|IN: VARIANT): TYPE")
def _type_of_elements(cpu: Cpu, area: Area) -> int:
    return cpu.image.type_of(_element(area).type)


@function("VariantGet VariantPut(SRC: VARIANT, DST: OUT)")
def _move_variant(source: Area, target: Area) -> None:
    is_text = isinstance(source.type, String) and isinstance(target.type, String)
    if is_text:
        target.text = source.text
    elif same(source.type, target.type):
        _assign(source, target)
    else:
        raise Fault(f"SRC is {source.type.name}, and DST is {target.type.name}")


# Strings and characters


def _need(area: Area, kind: Any, noun: str) -> None:
    if not isinstance(area.type, kind):
        raise Fault(f"this is {area.type.name}, but {noun} is needed")


@function("MAX_LEN(IN: VARIANT): INT")
def _greatest_length(string: Area) -> int:
    _need(string, String, "a STRING")
    return int.from_bytes(string.read(getattr(string.type, "header", 0) // 2))


@function("Chars_TO_Strg(Chars: VARIANT, pChars: COUNT, Cnt: COUNT, Strg: OUT)")
def _characters_to_string(characters: Area, start: int, count: int, string: Area) -> None:
    _need(string, String, "a STRING")
    data = characters.read(count or max(characters.size - start, 0), start)
    string.text = data.partition(b"\0")[0].decode("latin-1")


@function("Strg_TO_Chars(Strg: TEXT, pChars: COUNT, Cnt: OUT, Chars: OUT)")
def _string_to_characters(text: str, start: int, count: Area, characters: Area) -> None:
    characters.write(text.encode("latin-1", "replace"), start)
    count.set(len(text))


@function("HTA(IN: VARIANT, N: COUNT, OUT: OUT): WORD")
def _hex_to_ascii(source: Area, count: int, target: Area) -> int:
    put_content(target, source.read(max(count, 0)).hex().upper().encode())
    return 0


@function("ATH(IN: VARIANT, N: COUNT, OUT: OUT): WORD")
def _ascii_to_hex(source: Area, count: int, target: Area) -> int:
    digits = _content(source)[: max(count, 0)].decode("latin-1")
    clean = "".join(each if each in "0123456789abcdefABCDEF" else "0" for each in digits)
    target.write(bytes.fromhex(clean + "0" * (len(clean) % 2)))
    return 0 if clean == digits else 7


# Clocks


@function("TIME_TCK SFC64(): TIME")
def _ticks(cpu: Cpu) -> int:
    return cpu.now // 10**6 % 2**31


@function("RD_SYS_T RD_LOC_T READ_CLK SFC1(OUT|CDT: OUT): INT")
def _read_clock(cpu: Cpu, target: Area) -> int:
    if isinstance(target.type, Struct):
        target.write(calendar.to_dtl(cpu.date_and_time))
    else:
        target.set(cpu.date_and_time // 10**6)
    return 0


@function("RUNTIME(MEM: OUT): LREAL")
def _run_time(cpu: Cpu, memory: Area) -> float:
    before: float = memory.cell.get()
    memory.set(cpu.now / 10**9)
    return cpu.now / 10**9 - before
