"""Variables as bool, int, float, str, bytes, list and dict. A time is milliseconds."""

import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from identlab.st.runtime import calendar, numbers, texts
from identlab.st.runtime.memory import Memory
from identlab.st.types import (
    Array,
    Bool,
    Enumeration,
    Family,
    Integer,
    Missing,
    Real,
    String,
    Struct,
    Type,
    is_bytes,
    is_packed,
    is_reference,
)

_MS = 10**6
_WINDOWS = {n: c for n in range(0x80, 0xA0) if (c := bytes([n]).decode("cp1252", "ignore"))}
_FROM_WINDOWS = {ord(character): n for n, character in _WINDOWS.items()}


def struct_code(kind: Type) -> str:
    if isinstance(kind, Real):
        return "f" if kind.size == 4 else "d"
    code = {1: "b", 2: "h", 4: "i", 8: "q"}[kind.size]
    return code if getattr(kind, "is_signed", False) else code.upper()


@dataclass
class Cell:
    """One variable in memory. `set` raises TypeError or ValueError for what does not fit."""

    memory: Memory
    name: str
    type: Type
    address: int
    bit: int | None = None

    @property
    def data(self) -> bytes:
        return bytes(self.memory.data[self.address : self.address + self.type.size])

    def named(self) -> Any:
        """Its value, and for an enumeration the name of that."""
        value = self.get()
        return texts.name_of(value, self.type) if isinstance(self.type, Enumeration) else value

    def in_hex(self) -> str | None:
        """A BYTE, WORD and so on, as a watch table shows it."""
        is_bits = isinstance(self.type, Integer) and self.type.family is Family.BITS
        return f"16#{self.get():0{2 * self.type.size}X}" if is_bits else None

    def member(self, key: str) -> "Cell":
        assert isinstance(self.type, Struct)
        member = self.type.members[key]
        name, address = f"{self.name}.{member.name}", self.address + member.offset
        return Cell(self.memory, name, member.type, address, member.bit)

    def elements(self) -> Iterator["Cell"]:
        """Along its first dimension."""
        kind = self.type
        assert isinstance(kind, Array)
        (low, high), stride = kind.bounds[0], kind.strides[0]
        inner = replace(kind, bounds=kind.bounds[1:], strides=kind.strides[1:], size=stride)
        for index in range(high - low + 1):
            offset, bit = (
                divmod(index * stride, 8) if is_packed(kind.element) else (index * stride, None)
            )
            name, address = f"{self.name}[{low + index}]", self.address + offset
            yield Cell(self.memory, name, inner if inner.bounds else kind.element, address, bit)

    @cached_property
    def get(self) -> Callable[[], Any]:
        kind, data, address, mask = self.type, self.memory.data, self.address, 1 << (self.bit or 0)
        end = address + kind.size
        if isinstance(kind, Bool):
            return lambda: data[address] & (0xFF if self.bit is None else mask) != 0
        if isinstance(kind, Integer | Real):
            return self._number_getter(kind)
        if isinstance(kind, String):
            return lambda: self.memory.text(
                address, kind, kind.size - (kind.width == 1 > kind.header)
            ).translate(_WINDOWS if kind.width == 1 else {})
        if is_bytes(kind):
            return lambda: bytes(data[address:end])
        if isinstance(kind, Array):
            return lambda: [each.get() for each in self.elements()]
        members = kind.members.items() if isinstance(kind, Struct) else ()
        shown = [
            (k, m.name)
            for k, m in members
            if not isinstance(m.type, Missing) and not is_reference(m.type)
        ]
        return lambda: {name: self.member(key).get() for key, name in shown}

    def _number_getter(self, kind: Integer | Real) -> Callable[[], Any]:
        unpack = struct.Struct(self.memory.order + struct_code(kind)).unpack_from
        data, address = self.memory.data, self.address
        if isinstance(kind, Real):
            return lambda: texts.shortest(unpack(data, address)[0], kind)
        if kind.family is Family.CHARACTER:
            return lambda: chr(unpack(data, address)[0]).translate(_WINDOWS)
        if not kind.unit:
            return lambda: unpack(data, address)[0]

        def milliseconds() -> float:
            count = unpack(data, address)[0]
            count = calendar.decode_bcd(count, kind.size) if kind.is_bcd else count
            whole, rest = divmod(count * kind.unit + kind.epoch, _MS)
            return float(whole + rest / _MS) if rest else int(whole)

        return milliseconds

    @cached_property
    def set(self) -> Callable[[Any], None]:
        kind = self.type
        if isinstance(kind, Bool):
            return self._bool_setter()
        if isinstance(kind, Integer | Real):
            return self._number_setter(kind)
        if isinstance(kind, String):
            return self._set_text
        if is_bytes(kind):
            return self._bytes_setter()
        return self._set_elements if isinstance(kind, Array) else self._set_members

    def _refuse(self, value: object, wanted: str) -> Exception:
        shown = repr(value)[:60] if not isinstance(value, int) or abs(value) < 10**60 else "that"
        return ValueError(f"{self.name} is {self.type.name}, so it takes {wanted}, not {shown}")

    def _bool_setter(self) -> Callable[[Any], None]:
        data, address = self.memory.data, self.address
        mask, others = (1, 0) if self.bit is None else (1 << self.bit, 0xFF ^ 1 << self.bit)

        def set_bool(value: Any) -> None:
            if value not in (True, False):
                raise self._refuse(value, "True or False")
            data[address] = data[address] & others | mask if value else data[address] & others

        return set_bool

    def _number_setter(self, kind: Integer | Real) -> Callable[[Any], None]:
        pack = struct.Struct(self.memory.order + struct_code(kind)).pack_into
        data, address = self.memory.data, self.address
        is_direct = isinstance(kind, Integer) and kind.unit in (0, _MS) and not kind.is_bcd
        low, high = (kind.low, kind.high) if is_direct and isinstance(kind, Integer) else (1, 0)

        def set_number(value: Any) -> None:
            is_ready = type(value) is int and low <= value <= high
            pack(data, address, value if is_ready else self._as_number(value, kind))

        return set_number

    def _as_number(self, value: Any, kind: Integer | Real) -> float:
        if isinstance(kind, Real):
            if not isinstance(value, int | float) or (
                isinstance(value, int) and abs(value) > 1e308
            ):
                raise self._refuse(value, "a number")
            return numbers.single(value) if kind.size == 4 else value
        count = value
        if isinstance(value, str) and isinstance(kind, Enumeration):
            count = kind.by_key.get(value.upper().rpartition(".")[2])
        elif isinstance(value, str | bytes) and len(value) == 1 and kind.family is Family.CHARACTER:
            count = _FROM_WINDOWS.get(ord(value), ord(value)) if kind.size == 1 else ord(value)
        elif kind.unit and isinstance(value, int | float) and abs(value) < 1e30:
            count = (round(value * _MS) - kind.epoch) // kind.unit
        if not (isinstance(count, int) and kind.holds(count)):
            wanted = f"a whole number from {kind.low} to {kind.high}"
            raise self._refuse(value, "milliseconds within its range" if kind.unit else wanted)
        return calendar.encode_bcd(count, kind.size) if kind.is_bcd else count

    def _set_text(self, value: Any) -> None:
        kind = self.type
        assert isinstance(kind, String)
        text = bytes(value).decode("latin-1") if isinstance(value, bytes | bytearray) else value
        if isinstance(text, str) and kind.width == 1 and not text.isascii():
            text = text.translate(_FROM_WINDOWS)
            text = text if max(text) <= "\xff" else None
        if (
            not isinstance(text, str)
            or len(text) > kind.length
            or ("\0" in text and not kind.header)
        ):
            raise self._refuse(value, f"a text of up to {kind.length} characters that it can hold")
        self.memory.put_text(self.address, kind, text)

    def _bytes_setter(self) -> Callable[[Any], None]:
        data, size = self.memory.data, self.type.size
        where = slice(self.address, self.address + size)

        def set_bytes(value: Any) -> None:
            if type(value) in (bytes, bytearray) and len(value) == size:
                data[where] = value
            else:
                self._set_elements(value)

        return set_bytes

    def _set_elements(self, value: Any) -> None:
        """Those that are left over become zero."""
        cells = list(self.elements())
        is_text = (
            isinstance(value, str)
            and getattr(cells and cells[0].type, "family", None) is Family.CHARACTER
        )
        if (
            not isinstance(value, Sequence)
            or len(value) > len(cells)
            or (isinstance(value, str) and not is_text)
        ):
            raise self._refuse(
                value, f"up to {len(cells)} {'bytes' if is_bytes(self.type) else 'values'}"
            )
        for cell, each in zip(cells, value, strict=False):
            cell.set(each)
        for cell in cells[len(value) :]:
            if isinstance(cell.type, Bool | String):
                cell.set("" if isinstance(cell.type, String) else False)
            else:
                self.memory.put(cell.address, bytes(cell.type.size))

    def _set_members(self, value: Any) -> None:
        members = getattr(self.type, "members", {})
        if (
            not isinstance(value, Mapping)
            or not {str(key).upper() for key in value} <= members.keys()
        ):
            raise self._refuse(
                value, f"a dict with some of {', '.join(m.name for m in members.values())}"
            )
        for name, each in value.items():
            self.member(name.upper()).set(each)
