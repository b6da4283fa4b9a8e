"""The PLC's memory, with pointers that know their variable.

A pointer is a plain number of 32 bits, so it survives being kept in a DWORD. But it is not the
real address: each variable that is pointed at gets a *window* of its own among the numbers, with
an empty page on both sides. Whoever follows a pointer finds its window, and with it the bounds.
"""

from bisect import insort
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal, NoReturn, TypeVar

from identlab.st.errors import Fault
from identlab.st.memory_map import STACK, STATICS
from identlab.st.types import String

T = TypeVar("T")

_PAGE_BITS = 12
_FIRST_PAGE = 0x100
_PAGES = 1 << 31 - _PAGE_BITS  # so that a DINT can hold a pointer too


@dataclass(slots=True)
class _Window:
    start: int  # as a pointer
    address: int
    size: int  # -1 while its variable does not exist
    name: str


class Memory:
    def __init__(self, byte_order: str) -> None:
        self.data = bytearray(STATICS)
        self.order = byte_order
        self._ends: Literal["big", "little"] = "big" if byte_order == ">" else "little"
        self._wide = "utf-16-be" if byte_order == ">" else "utf-16-le"
        self._windows: dict[tuple[int, int], _Window] = {}
        self._pages: dict[int, _Window] = {}
        self._on_stack: list[_Window] = []  # by address
        self._next_page = _FIRST_PAGE
        self._unwritten: dict[int, int] = {}  # bits of temporaries, by address

    # Pointers

    def pointer_to(self, address: int, size: int, name: str) -> int:
        window = self._windows.get((address, size)) or self._open_window(address, size)
        window.name = name
        if window.size < 0:
            window.size = size
            if address < STATICS and address >= STACK:
                insort(self._on_stack, window, key=attrgetter("address"))
        return window.start

    def release(self, stack: int, result: T) -> T:
        """A routine ends, and with it its local variables."""
        while self._on_stack and self._on_stack[-1].address >= stack:
            self._on_stack.pop().size = -1
        return result

    def _open_window(self, address: int, size: int) -> _Window:
        first, self._next_page = self._next_page, self._next_page + (size >> _PAGE_BITS) + 3
        if self._next_page > _PAGES:
            raise Fault(f"the program points at more than {len(self._windows):,} variables")
        window = self._windows[address, size] = _Window(first + 1 << _PAGE_BITS, address, -1, "")
        self._pages.update(dict.fromkeys(range(first, self._next_page), window))
        return window

    def at(self, pointer: int, offset: int, size: int) -> int:
        """The address of `size` bytes, `offset` behind a pointer."""
        window = self._pages.get(pointer >> _PAGE_BITS) or _wild(pointer)
        offset += pointer - window.start
        if offset < 0 or offset + size > window.size:
            if window.size < 0:
                raise Fault(f"this points at {window.name}, a variable of a call that has ended")
            part = f"byte {offset}" if size <= 1 else f"bytes {offset} to {offset + size - 1}"
            raise Fault(f"this reaches {part} of {window.name}, which has {window.size} bytes")
        return window.address + offset

    def room(self, pointer: int) -> int:
        """How many bytes its variable has from there on."""
        window = self._pages.get(pointer >> _PAGE_BITS) or _wild(pointer)
        return window.size - (pointer - window.start)

    def narrowed(self, pointer: int, offset: int, size: int, name: str) -> int:
        """A pointer to one member of what `pointer` points at."""
        address = self.at(pointer, offset, 0)
        return self.pointer_to(address, min(size, self.room(pointer) - offset), name)

    def real_address(self, pointer: int) -> int:
        window = self._pages.get(pointer >> _PAGE_BITS)
        return window.address + pointer - window.start if window else pointer

    def read(self, pointer: int, size: int) -> bytearray:
        address = self.at(pointer, 0, size)
        return self.data[address : address + size]

    def write(self, pointer: int, data: bytes | bytearray) -> None:
        self.put(self.at(pointer, 0, len(data)), data)

    # Plain addresses

    def put(self, address: int, data: bytes | bytearray) -> None:
        self.data[address : address + len(data)] = data

    def put_bit(self, address: int, bit: int, level: bool) -> None:
        byte = self.data[address]
        self.data[address] = byte | 1 << bit if level else byte & ~(1 << bit)

    # Strings. Through a pointer, the variable may be shorter or longer than its declared type.

    def text(self, address: int, kind: String, room: int | None = None) -> str:
        data, width, half = self.data, kind.width, kind.header // 2
        start, end = address + kind.header, address + (kind.size if room is None else room)
        if half:
            end = min(end, start + width * self._number(address + half, half))
        elif width == 1:
            if (found := data.find(0, start, end)) < 0 and room is None:
                raise Fault(f"this {kind.name} has lost the 16#00 at its end: a PLC reads on")
            end = end if found < 0 else found
        else:
            end = next((a for a in range(start, end, 2) if not any(data[a : a + 2])), end - 2)
        if width == 1:
            return data[start:end].decode("latin-1")
        return data[start : end - (end - start) % 2].decode(self._wide, "surrogatepass")

    def text_at(self, pointer: int, offset: int, kind: String) -> str:
        address = self.at(pointer, offset, kind.header)
        text = self.text(address, kind, self.room(pointer) - offset)
        if not kind.header and len(text) < kind.length:
            self.at(pointer, offset, kind.width * (len(text) + 1))  # its NUL is missing
        return text

    def put_text(self, address: int, kind: String, text: str) -> None:
        self.put(address, self._encoded(kind, text, kind.length))

    def put_text_at(self, pointer: int, offset: int, kind: String, text: str) -> None:
        length = kind.length
        if kind.header:
            length = self._number(self.at(pointer, offset, kind.header), kind.header // 2) or length
        data = self._encoded(kind, text, length)
        self.put(self.at(pointer, offset, len(data)), data)

    def _encoded(self, kind: String, text: str, length: int) -> bytes:
        encoding = "latin-1" if kind.width == 1 else self._wide
        data = text.encode(encoding, "surrogatepass")[: kind.width * length]
        if not kind.header:
            return data + bytes(kind.width)
        # The rest is undefined in a PLC. Zeros let whole structs be compared.
        counts = (length, len(data) // kind.width)
        header = b"".join(count.to_bytes(kind.header // 2, self._ends) for count in counts)
        return header + data.ljust(kind.width * length, b"\0")

    def _number(self, address: int, size: int) -> int:
        return int.from_bytes(self.data[address : address + size], self._ends)

    # Temporaries

    def forget(self, address: int, size: int) -> None:
        self._unwritten.update(dict.fromkeys(range(address, address + size), 0xFF))

    def written(self, address: int, size: int, bit: int | None = None) -> int:
        """Returns the address."""
        for each in range(address, address + size):
            self._unwritten[each] = 0 if bit is None else self._unwritten[each] & ~(1 << bit)
        return address

    def is_written(self, address: int, size: int, bit: int | None, is_whole: bool) -> bool:
        """Of a struct or an array, any part is enough, as its padding is never written."""
        mask = 0xFF if bit is None else 1 << bit
        missing = [self._unwritten[each] & mask for each in range(address, address + size)]
        return not (any(missing) if is_whole else set(missing) == {0xFF})


def _wild(pointer: int) -> NoReturn:
    if 0 <= pointer < _FIRST_PAGE << _PAGE_BITS >> 4:
        raise Fault("this follows a pointer, reference or interface that is 0: it was never set")
    raise Fault(f"this follows the pointer 16#{pointer:X}, which points at no variable")
