"""Code that finds, reads and writes variables."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

from identlab.st import ir
from identlab.st.runtime import calendar, numbers
from identlab.st.runtime.values import struct_code
from identlab.st.types import Bool, Integer, Real, String, Type, Variable, is_elementary, is_packed

_ANY = 1 << 256


class Code(NamedTuple):
    """An expression in Python, and for an integer the values that it can have."""

    text: str
    low: int = -_ANY
    high: int = _ANY


def of_type(text: str, kind: Type) -> Code:
    if isinstance(kind, Integer):
        return Code(text, kind.low, kind.high)
    return Code(text, 0, 1) if isinstance(kind, Bool) else Code(text)


def wrapped(code: Code, kind: Integer) -> Code:
    low, high = kind.low, kind.high
    if low <= code.low and code.high <= high:
        return code
    if low == 0 and not kind.is_bcd:
        return Code(f"({code.text} & {high})", low, high)
    return Code(f"(({code.text} + {-low}) % {high - low + 1} - {-low})", low, high)


@dataclass
class Spot:
    terms: list[str] = field(default_factory=list)
    offset: int = 0
    pointer: str | None = None  # from which the sum counts
    bit: str | None = None
    undefined: Variable | None = None  # the temporary in which it lies

    @property
    def sum(self) -> str:
        return " + ".join([*self.terms, *[str(self.offset)] * bool(self.offset)]) or "0"


class Store(NamedTuple):
    statement: str
    expression: str


class Places(ABC):
    def __init__(self, constant: Callable[[object], str]) -> None:
        self.constant = constant  # gives the name under which the code finds an object
        self.registers: dict[Variable, str] = {}
        self.frame: dict[Variable, int] = {}  # offsets from sp
        self.risks = 0  # counts the code that can fail, or has an effect
        self._temporaries = count()

    @abstractmethod
    def value(self, node: ir.Expr, bits: int = 0) -> Code: ...

    @abstractmethod
    def reach(self, place: ir.Place) -> None:
        """Note that the code needs this static variable, or its instance."""

    def temporary(self) -> str:
        return f"t{next(self._temporaries)}"

    def call(self, function: object, *arguments: object) -> str:
        self.risks += 1
        return f"{self.constant(function)}({', '.join(map(str, arguments))})"

    def locate(self, place: ir.Place, start: ir.Place | None = None) -> Spot:
        """From the start of the memory, or else from that of `start`."""
        match place:
            case _ if place is start:
                return Spot()
            case ir.Field():
                spot = self.locate(place.owner, start)
                spot.offset += place.offset
                spot.bit = None if place.bit is None else str(place.bit)
                return spot
            case ir.Element():
                return self._element(place, self.locate(place.owner, start))
            case ir.Pointee():
                return Spot(pointer=self.value(place.pointer).text)
            case ir.Prepared():
                spot = self.locate(place.place)
                steps = "".join(f"{self.value(step).text}, " for step in place.steps)
                if spot.pointer:
                    return replace(spot, pointer=f"({steps}{spot.pointer})[-1]")
                return Spot([f"({steps}{spot.sum})[-1]"], bit=spot.bit)
        self.reach(place)
        if isinstance(place, ir.Local):
            variable = place.variable
            return Spot(
                ["sp"], self.frame[variable], undefined=variable if variable.is_undefined else None
            )
        if isinstance(place, ir.Static):
            return Spot(offset=place.address, bit=None if place.bit is None else str(place.bit))
        return Spot(["this"])

    def _element(self, place: ir.Element, spot: Spot) -> Spot:
        fixed, terms = 0, []
        for index, stride in place.steps:
            if isinstance(index, ir.Const) and isinstance(stride, ir.Const):
                fixed += index.value * stride.value
            else:
                terms.append(
                    f"{self.value(index).text} * {self.value(stride).text}".removesuffix(" * 1")
                )
        spot.bit = None
        if is_packed(place.type) and terms:
            number = self.temporary()
            fixed, terms, spot.bit = (
                0,
                [f"(({number} := {' + '.join(terms)} + {fixed}) >> 3)"],
                f"({number} & 7)",
            )
        elif is_packed(place.type):
            fixed, spot.bit = fixed // 8, str(fixed % 8)
        spot.terms += terms
        spot.offset += place.offset + fixed
        return spot

    def address(self, spot: Spot, size: int) -> str:
        if spot.pointer is None:
            return spot.sum
        self.risks += 1
        return f"at({spot.pointer}, {spot.sum}, {size})"

    def pointer(self, place: ir.Place) -> str:
        """Its bounds are those of the array, string or whole variable that `place` is part of."""
        whole = place
        while isinstance(whole, ir.Element) or (
            isinstance(whole, ir.Field) and not whole.stands_alone
        ):
            whole = whole.owner
        spot, size, name = self.locate(whole), whole.type.size, self.constant(whole.name)
        if isinstance(whole, ir.Pointee):
            start = spot.pointer
        elif spot.pointer:
            start = f"narrowed({spot.pointer}, {spot.sum}, {size}, {name})"
        else:  # whoever gets the pointer may write there
            address = f"written({spot.sum}, {size})" if spot.undefined else spot.sum
            start = f"pointer_to({address}, {size}, {name})"
        self.risks += 1
        return f"({start} + {self.locate(place, whole).sum})".replace(" + 0)", ")")

    # Reading

    def load(self, place: ir.Place, is_lenient: bool = False) -> Code:
        """`is_lenient` takes a temporary that was never written for zero."""
        kind = place.type
        if isinstance(place, ir.Slice):
            whole = self._load_whole(place.whole, is_lenient)
            return of_type(f"({whole.text} >> {place.shift} & {_mask(kind)})", kind)
        if isinstance(place, ir.Local) and (name := self.registers.get(place.variable)):
            if place.variable.is_undefined:
                missing = (
                    zero(kind)
                    if is_lenient
                    else f"({self._unwritten(place.variable, place)}, {zero(kind)})[1]"
                )
                name = f"({name} if {name} is not None else {missing})"
            return of_type(name, kind)
        spot = self.locate(place)
        if isinstance(kind, String) and spot.pointer:
            self.risks += 1
            return Code(f"text_at({spot.pointer}, {spot.sum}, {self.constant(kind)})")
        address = self.address(spot, kind.size)
        if spot.undefined and not is_lenient:
            start = self.temporary()
            what = f"{kind.size}, {spot.bit}, {is_elementary(kind)}"
            test = f"is_written(({start} := {address}), {what})"
            address = f"({test} or {self._unwritten(spot.undefined, place)}, {start})[1]"
        return of_type(self._loaded(kind, address, spot.bit), kind)

    def _unwritten(self, variable: Variable, place: ir.Place) -> str:
        if variable.choice:
            return self.call(numbers.doubt, "unsure", self.constant(variable.choice))
        return self.call(numbers.unwritten, self.constant(place.name))

    def _load_whole(self, whole: ir.Expr, is_lenient: bool) -> Code:
        return self.load(whole, is_lenient) if isinstance(whole, ir.Place) else self.value(whole)

    def _loaded(self, kind: Type, address: str, bit: str | None) -> str:
        if bit is not None:
            return f"(m[{address}] >> {bit} & 1)".replace(" >> 0 & 1)", " & 1)")
        if isinstance(kind, String):
            return f"text({address}, {self.constant(kind)})"
        if not is_elementary(kind):
            start = self.temporary()
            return f"m[({start} := {address}) : {start} + {kind.size}]"
        code = struct_code(kind)
        text = f"m[{address}]" if code == "B" else f"get_{code}(m, {address})[0]"
        return (
            self.call(calendar.decode_bcd, text, kind.size)
            if getattr(kind, "is_bcd", False)
            else text
        )

    # Writing

    def store(self, place: ir.Place, code: Code) -> Store:
        kind = place.type
        self.risks += 1
        text = wrapped(code, kind).text if isinstance(kind, Integer) else code.text
        if isinstance(place, ir.Slice):
            assert isinstance(place.whole, ir.Place)
            others = (
                f"{self.load(place.whole, is_lenient=True).text} & {~(_mask(kind) << place.shift)}"
            )
            return self.store(place.whole, Code(f"({text} << {place.shift} | {others})"))
        if isinstance(place, ir.Local) and (name := self.registers.get(place.variable)):
            return Store(f"{name} = {text}", f"({name} := {text})")
        spot = self.locate(place)
        if isinstance(kind, String) and spot.pointer:
            call = f"put_text_at({spot.pointer}, {spot.sum}, {self.constant(kind)}, {text})"
            return Store(call, call)
        address = self.address(spot, kind.size)
        if spot.undefined:  # the value comes first, as it may read the same variable
            value, address = self.temporary(), f"written({address}, {kind.size}, {spot.bit})"
            call = (
                f"(({value} := {text}), {self._stored(kind, address, spot.bit, value).expression})"
            )
            return Store(call, call)
        return self._stored(kind, address, spot.bit, text)

    def _stored(self, kind: Type, address: str, bit: str | None, text: str) -> Store:
        if bit is not None:
            call = f"put_bit({address}, {bit}, {text})"
            if "(" in address or not bit.isdigit():
                return Store(call, call)
            byte, mask = f"m[{address}]", 1 << int(bit)
            if text in ("0", "1"):
                return Store(
                    f"{byte} |= {mask}" if text == "1" else f"{byte} &= {0xFF ^ mask}", call
                )
            return Store(f"{byte} = {byte} | {mask} if {text} else {byte} & {0xFF ^ mask}", call)
        if isinstance(kind, String):
            call = f"put_text({address}, {self.constant(kind)}, {text})"
        elif not is_elementary(kind):
            call = (
                f"put({address}, {text})"
                if kind.size < 1024
                else f"(cpu.burn({kind.size}), put({address}, {text}))"
            )
        elif struct_code(kind) == "B":
            return Store(f"m[{address}] = {text}", f"put_byte({address}, {text})")
        else:
            text = (
                self.call(calendar.encode_bcd, text, kind.size)
                if getattr(kind, "is_bcd", False)
                else text
            )
            call = f"put_{struct_code(kind)}(m, {address}, {text})"
        return Store(call, call)


def zero(kind: Type) -> str:
    return "''" if isinstance(kind, String) else "0.0" if isinstance(kind, Real) else "0"


def _mask(kind: Type) -> int:
    return 1 if isinstance(kind, Bool) else (1 << 8 * kind.size) - 1
