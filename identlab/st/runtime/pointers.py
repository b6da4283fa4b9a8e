"""Ways to reach a variable from elsewhere: VARIANT, ARRAY[*], and pointers to blocks."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from identlab.st.errors import Fault
from identlab.st.memory_map import VARIANT_SIZE
from identlab.st.runtime.cpu import Cpu
from identlab.st.runtime.values import Cell
from identlab.st.types import Array, Block, Enumeration, Pointer, String, Type, is_packed

# Class, number of the type, pointer, size, bit. The first, third and fourth are CODESYS's ANY.
_VARIANT = {order: struct.Struct(order + "IIQiI") for order in "<>"}
assert _VARIANT["<"].size == VARIANT_SIZE
_WORDS = (
    "BOOL BIT BYTE WORD DWORD LWORD SINT INT DINT LINT USINT UINT UDINT ULINT REAL LREAL STRING "
    "WSTRING TIME DATE DT TOD POINTER REFERENCE SUBRANGE ENUM ARRAY PARAMS USERDEF"
)
_CLASSES = {word: number for number, word in enumerate(_WORDS.split())} | {"LTIME": 37}


@dataclass
class Area:
    """What a VARIANT points at."""

    cpu: Cpu
    pointer: int
    type: Type
    size: int
    bit: int = 0

    @property
    def cell(self) -> Cell:
        memory, bit = self.cpu.memory, self.bit if is_packed(self.type) else None
        return Cell(memory, "the variable", self.type, memory.at(self.pointer, 0, self.size), bit)

    def read(self, size: int | None = None, offset: int = 0) -> bytearray:
        size = self.size if size is None else size
        address = self.cpu.memory.at(self.pointer, offset, size)
        return self.cpu.memory.data[address : address + size]

    def write(self, data: bytes | bytearray, offset: int = 0) -> None:
        self.cpu.memory.put(self.cpu.memory.at(self.pointer, offset, len(data)), data)

    def set(self, value: Any) -> None:
        try:
            self.cell.set(value)
        except ValueError as error:
            raise Fault(str(error)) from None

    @property
    def text(self) -> str:
        assert isinstance(self.type, String)
        return self.cpu.memory.text_at(self.pointer, 0, self.type)

    @text.setter
    def text(self, text: str) -> None:
        assert isinstance(self.type, String)
        self.cpu.memory.put_text_at(self.pointer, 0, self.type, text)


def variant(cpu: Cpu, pointer: int, number: int, size: int, bit: int) -> bytes:
    kind = cpu.image.types[number]
    word = "ENUM" if isinstance(kind, Enumeration) else kind.name.partition("[")[0]
    word = "POINTER" if isinstance(kind, Pointer) else word
    type_class = _CLASSES.get(word, _CLASSES["USERDEF"])
    if isinstance(kind, String | Array) and pointer:  # its pin may have promised more
        size = min(size, cpu.memory.room(pointer))
    return _VARIANT[cpu.memory.order].pack(type_class, number, pointer, size, bit)


def area(cpu: Cpu, data: bytes) -> Area:
    _, number, pointer, size, bit = _VARIANT[cpu.memory.order].unpack(data)
    if number >= len(cpu.image.types):
        raise Fault("this VARIANT has been overwritten")
    kind = cpu.image.types[number]
    if isinstance(kind, Array) and kind.size != size:  # it was an ARRAY[*]
        count = 8 * size if is_packed(kind.element) else size // max(kind.strides[-1], 1)
        kind = replace(kind, size=size, bounds=((0, count - 1),), strides=kind.strides[-1:])
    return Area(cpu, pointer, kind, size, bit)


def size_of_variant(cpu: Cpu, data: bytes) -> int:
    return area(cpu, data).size


def open_array(cpu: Cpu, pointer: int, bounds: Sequence[tuple[int, int]]) -> bytes:
    ends = [end for pair in bounds for end in pair]
    return struct.pack(f"{cpu.memory.order}{1 + len(ends)}q", pointer, *ends)


def variant_of_open_array(cpu: Cpu, data: bytes, number: int) -> bytes:
    pointer, *ends = struct.unpack(f"{cpu.memory.order}{len(data) // 8}q", data)
    kind = cpu.image.types[number]
    assert isinstance(kind, Array)
    size = kind.strides[-1]
    for low, high in zip(ends[::2], ends[1::2], strict=True):
        size *= high - low + 1
    return variant(cpu, pointer, number, -(-size // 8) if is_packed(kind.element) else size, 0)


def real_address(cpu: Cpu, pointer: int) -> int:
    return cpu.memory.real_address(pointer)


def repeat(cpu: Cpu, pointer: int, stride: int, count: int) -> None:
    cpu.memory.write(pointer, cpu.memory.read(pointer, stride) * count)


def if_instance(cpu: Cpu, pointer: int, fits: Callable[[Block], bool]) -> int:
    return pointer if pointer and fits(cpu.block_at(cpu.memory.at(pointer, 0, 4))) else 0


def data_block(cpu: Cpu, number: int) -> int:
    block = cpu.data_block(number)
    return cpu.memory.pointer_to(block.address, block.type.size, block.name)
