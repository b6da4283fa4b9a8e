"""The elementary types of a dialect, and how it lays out strings, arrays and structs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from identlab.st.dialects import Dialect
from identlab.st.memory_map import VARIANT_SIZE
from identlab.st.syntax.literals import DAY
from identlab.st.types import (
    BOOL,
    VOID,
    Array,
    Bool,
    Family,
    Integer,
    Pointer,
    Real,
    String,
    Type,
    Variable,
    Variant,
    is_packed,
)

_MS, _SECOND = 10**6, 10**9
_SYNONYMS = {
    "TIME_OF_DAY": "TOD",
    "LTIME_OF_DAY": "LTOD",
    "DATE_AND_TIME": "DT",
    "LDATE_AND_TIME": "LDT",
}
_GENERIC = "VARIANT ANY ANY_NUM ANY_INT ANY_REAL ANY_BIT ANY_STRING ANY_DATE ANY_ELEMENTARY"


def _up(number: int, step: int) -> int:
    return -(-number // step) * step


class Layout:
    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._widest = 2 if dialect.s7_layout else 8
        self.elementary: dict[str, Type] = {
            "VOID": VOID,
            "BOOL": replace(BOOL, is_bit=dialect.s7_layout),
            "BIT": Bool(name="BIT", size=1, is_bit=True),
            "STRING": self.string(dialect.string_length, 1),
            "WSTRING": self.string(dialect.string_length, 2),
        }
        self._add_numbers()
        self._add_times()
        known = self.elementary
        known |= {name: known[short] for name, short in _SYNONYMS.items()}
        known |= dict.fromkeys(("PVOID", "__XWORD", "XWORD"), self.pointer(known["BYTE"]))
        for name, signed in (
            ("__XINT", True),
            ("XINT", True),
            ("__UXINT", False),
            ("UXINT", False),
        ):
            known[name] = self.number(dialect.pointer_size, is_signed=signed)
        fields = (("TypeClass", "DWORD", 0), ("pValue", "PVOID", 8), ("diSize", "DINT", 16))
        members = {
            name.upper(): Variable(name, known[kind], offset=at) for name, kind, at in fields
        }
        for name in _GENERIC.split():
            known[name] = Variant(name=name, size=VARIANT_SIZE, align=self._widest, members=members)

    def integer(self, name: str) -> Integer:
        kind = self.elementary[name]
        assert isinstance(kind, Integer)
        return kind

    def number(self, size: int, *, is_signed: bool) -> Integer:
        prefix = {1: "S", 2: "", 4: "D"}.get(size, "L")
        return self.integer(f"{'' if is_signed else 'U'}{prefix}INT")

    def bits(self, size: int) -> Integer:
        return self.integer({1: "BYTE", 2: "WORD", 4: "DWORD"}.get(size, "LWORD"))

    def pointer(self, target: Type) -> Pointer:
        size = self._dialect.pointer_size
        align = min(size, self._widest)
        name = f"POINTER TO {target.name}"
        return Pointer(name=name, size=size, align=align, find_target=lambda: target)

    def string(self, length: int, width: int) -> String:
        counted = self._dialect.counts_strings
        header = 0 if not counted else 4 if width == 2 or length > 254 else 2
        size = header + width * (length + (not counted))
        align = 2 if self._dialect.s7_layout else width
        name = f"{'W' * (width - 1)}STRING[{length}]"
        return String(name=name, size=size, align=align, length=length, width=width, header=header)

    def array(self, element: Type, bounds: Sequence[tuple[int, int]]) -> Array:
        element = BOOL if element.name == "BIT" else element
        stride, strides = 1 if is_packed(element) else _up(element.size, element.align), []
        for low, high in reversed(bounds):
            strides.append(stride)
            stride *= high - low + 1
            stride = _up(stride, 8) if is_packed(element) else stride
        return Array(
            name=f"ARRAY[{', '.join(f'{low}..{high}' for low, high in bounds)}] OF {element.name}",
            size=stride // 8 if is_packed(element) else stride,
            align=2 if self._dialect.s7_layout else element.align,
            element=element,
            bounds=tuple(bounds),
            strides=tuple(reversed(strides)),
        )

    def place(
        self, members: Iterable[Variable], start: int = 0, pack: int = 8, is_union: bool = False
    ) -> tuple[int, int]:
        """Give each member its offset. Returns the size and alignment of the whole."""
        is_s7 = self._dialect.s7_layout
        at = end = 8 * start  # bits
        widest = 2 if is_s7 else 1
        for member in members:
            kind, at = member.type, 0 if is_union else at
            align = min(kind.align, pack)
            if is_packed(kind):
                (member.offset, member.bit), at = divmod(at, 8), at + 1
            else:
                member.offset = _up(at, 8 * align) // 8
                at = 8 * (member.offset + (_up(kind.size, align) if is_s7 else kind.size))
            widest, end = max(widest, align), max(end, at)
        return _up(end, 8 * widest) // 8, widest

    def _add(self, name: str, size: int, family: Family, signed: bool = False) -> None:
        align = min(size, self._widest)
        kind = Integer(name=name, size=size, align=align, is_signed=signed, family=family)
        self.elementary[name] = kind

    def _add_numbers(self) -> None:
        sizes = ((1, "S", "BYTE"), (2, "", "WORD"), (4, "D", "DWORD"), (8, "L", "LWORD"))
        for size, prefix, word in sizes:
            self._add(f"{prefix}INT", size, Family.NUMBER, signed=True)
            self._add(f"U{prefix}INT", size, Family.NUMBER)
            self._add(word, size, Family.BITS)
        self._add("CHAR", 1, Family.CHARACTER)
        self._add("WCHAR", 2, Family.CHARACTER)
        for name, size in (("REAL", 4), ("LREAL", 8)):
            self.elementary[name] = Real(name=name, size=size, align=min(size, self._widest))

    def _add_times(self) -> None:
        signed = self._dialect.signed_time
        rows = [
            ("TIME", 4, Family.DURATION, signed, _MS),
            ("LTIME", 8, Family.DURATION, signed, 1),
            ("DATE", 4, Family.DATE, False, _SECOND),
            ("LDATE", 8, Family.DATE, True, 1),
            ("TOD", 4, Family.TIME_OF_DAY, False, _MS),
            ("LTOD", 8, Family.TIME_OF_DAY, False, 1),
            ("DT", 4, Family.MOMENT, False, _SECOND),
            ("LDT", 8, Family.MOMENT, True, 1),
        ]
        if self._dialect.s7_layout:
            rows += [
                ("DATE", 2, Family.DATE, False, DAY),
                ("DT", 8, Family.MOMENT, False, _MS),
                ("S5TIME", 2, Family.DURATION, False, _MS),
            ]
        for name, size, family, is_signed, unit in rows:
            self._add(name, size, family, is_signed)
            self.elementary[name] = replace(
                self.integer(name),
                unit=unit,
                epoch=7305 * DAY if unit == DAY else 0,  # 1990
                is_bcd=unit == _MS and size != 4,
            )
