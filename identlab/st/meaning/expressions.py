"""The binder's second layer: values, places and assignments."""

import re
from abc import abstractmethod

from identlab.st import ir, limits
from identlab.st.errors import Site
from identlab.st.meaning import addresses
from identlab.st.meaning.conversions import apply, exact, whole, wrap
from identlab.st.meaning.names import Meaning, Member, Names, addressed
from identlab.st.meaning.operators import COMPARISONS
from identlab.st.runtime import pointers
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Node, Unit
from identlab.st.types import (
    ANY_INT,
    ANY_REAL,
    BOOL,
    TYPE_ID,
    VOID,
    Array,
    Block,
    Bool,
    Integer,
    Interface,
    OpenArray,
    Pointer,
    String,
    Type,
    Variant,
    is_packed,
    is_reference,
    same,
)

_ANY_POINTER = re.compile(r"P#(?:(DB\d+)\.DBX|([IEQAM]))(\d{1,9})\.0\s+(\w+)\s+(\d{1,9})")
_FULL_ADDRESS = re.compile(r"%(DB\d+)\.(DB[XBWD]\d+)(?:\.(\d))?")


class Expressions(Names):
    site: Site | None = None  # of the statement at hand

    @abstractmethod
    def call(self, node: tree.Call, hint: Type | None) -> ir.Expr: ...

    @abstractmethod
    def read_property(self, member: Member, node: Node) -> ir.Expr: ...

    @abstractmethod
    def write_property(self, member: Member, value: ir.Expr, node: Node) -> ir.Expr: ...

    def value(self, node: Node, hint: Type | None = None) -> ir.Expr:
        value = self.as_value(self.meaning(node, hint), node, hint)
        if value.type is VOID:
            raise node.error("this call has no result")
        return value

    def as_value(self, meaning: Meaning, node: Node, hint: Type | None = None) -> ir.Expr:
        if isinstance(meaning, Member) and meaning.unit.kind == "PROPERTY":
            return self.read_property(meaning, node)
        if isinstance(meaning, Type) and hint is TYPE_ID:
            return ir.Const(TYPE_ID, self.program.number_of(meaning))
        if not isinstance(meaning, ir.Expr):
            noun = "a type" if isinstance(meaning, Type) else "no variable; a call needs brackets"
            raise node.error(f"{tree.spelling(node)} is {noun}")
        return meaning

    def value_as(self, node: Node, kind: Type) -> ir.Expr:
        return self.fitted(self.value(node, kind), kind, node)

    def integer(self, node: Node) -> ir.Expr:
        value = self.value(node)
        if not isinstance(value.type, Integer):
            raise node.error(f"this is {value.type.name}, but a whole number is needed")
        return value

    def meaning(self, node: Node, hint: Type | None = None) -> Meaning:
        match node:
            case tree.Name():
                return self.lookup(node, hint) or self._bare_address(node)
            case tree.Literal():
                return self._literal(node)
            case tree.Dotted():
                return self._dotted(node)
            case tree.Index():
                return self._element(node)
            case tree.Slice():
                return self._slice(node)
            case tree.Dereference():
                return self._pointee(node)
            case tree.Address():
                return self._address(node)
        return self._on_line(self._calculation(node, hint), node)

    def _calculation(self, node: Node, hint: Type | None) -> ir.Expr:
        operators = self.program.operators
        match node:
            case tree.Binary():
                inner = None if node.operator in COMPARISONS else hint
                left = self.value(node.left, inner)
                right = self.value(node.right, inner if left.type is ANY_INT else left.type)
                return operators.binary(node.operator, left, right, node, hint)
            case tree.Unary():
                return operators.unary(node.operator, self.value(node.operand, hint), node, hint)
            case tree.Call():
                return self.call(node, hint)
            case tree.Group(items=[inner_node]):
                return self.value(inner_node, hint)
            case tree.Assignment():
                return self.assignment(node, is_value=True)
        raise node.error("this is no value")

    def _on_line(self, value: ir.Expr, node: Node) -> ir.Expr:
        is_elsewhere = self.site is not None and node.site != self.site
        is_plain = isinstance(value, ir.Const | ir.Place | ir.Compare | ir.Logic | ir.OnLine)
        return ir.OnLine(value.type, node.site, value) if is_elsewhere and not is_plain else value

    def _literal(self, node: tree.Literal) -> ir.Expr:
        value, kind = node.value, self.layout.elementary.get(node.type_name)
        if node.type_name and kind is None:
            owner = self.meaning(tree.Name(node.site, node.type_name))
            if node.kind == "word":
                return self.as_value(self.member(owner, tree.Name(node.site, str(value))), node)
            if not isinstance(owner, Type):
                raise node.error(f"{node.type_name} is no type")
            kind = owner
        if node.kind == "word":
            if not isinstance(kind, Bool) or str(value).upper() not in ("TRUE", "FALSE"):
                raise node.error(f"{value} is no value of {node.type_name}")
            return ir.Const(BOOL, str(value).upper() == "TRUE")
        if isinstance(value, str):
            text = ir.Const(self.layout.string(len(value), 1 + (node.kind == "wstring")), value)
            return self.convert.implicit(text, kind, node) if isinstance(kind, Integer) else text
        if node.kind == "time" and isinstance(kind, Integer):
            count = int(value - kind.epoch) // kind.unit
            if not (kind.holds(count) or (kind.size == 4 and -kind.high <= count < 0)):
                raise node.error(f"this is outside the range of {kind.name}")
            return wrap(whole(count), kind)
        if not isinstance(value, float) and not -(2**63) <= value < 2**64:
            raise node.error("this number is too big for any type")
        number = ir.Const(ANY_REAL if node.kind == "real" else ANY_INT, value, node.kind == "based")
        return self.convert.implicit(number, kind, node) if kind else number

    # Places

    def _dotted(self, node: tree.Dotted) -> Meaning:
        owner_node, name = node.owner, node.name
        if self._is_library_name(owner_node):
            if found := self.lookup(tree.Name(name.site, name.text, '"')):
                return found
        owner = self.meaning(owner_node)
        if isinstance(owner_node, tree.Name) and isinstance(owner, ir.Expr):
            # Inside a function its name is its result, but a program may be named like a pin.
            owner = self._unless_hidden(owner_node, owner)
        if isinstance(owner, Member):
            owner = self.as_value(owner, owner_node)
        if isinstance(owner, ir.Expr) and type(owner.type) is Integer and self.dialect.is_scl:
            owner = (
                self.numbered_block(owner) if addresses.IN_DATA_BLOCK.fullmatch(name.key) else owner
            )
        elif isinstance(owner, ir.Expr) and type(owner.type) is Integer:
            if bit := self.lookup(name):  # a bit whose number is a constant
                return self._bits(owner, 1, self.folded(self.as_value(bit, name), name).value, node)
        if isinstance(owner, ir.Place) and self._is_absolute(owner, name):
            return self._in_area(
                owner,
                name.key.lstrip("%")[1:].removeprefix("B")
                if name.key[1:3] in ("BX", "BB", "BW", "BD")
                else name.key[1:],
                node,
            )
        return self.member(owner, name)

    def numbered_block(self, number: ir.Expr) -> ir.Place:
        pointer = apply(ANY_INT, pointers.data_block, ir.CPU, number)
        return ir.Pointee(Type(name="a data block"), "the data block", pointer)

    def _unless_hidden(self, name: tree.Name, found: ir.Expr) -> Meaning:
        unit = self.symbols.unit(name) if isinstance(found, ir.Const) else None
        return self.of_unit(unit) if unit else found

    def _is_library_name(self, node: Node) -> bool:
        if isinstance(node, tree.Dotted):
            is_known = self.lookup(tree.Name(node.site, node.name.text, '"')) is not None
            return not is_known and self._is_library_name(node.owner)
        return isinstance(node, tree.Name) and not node.mark and self.lookup(node) is None

    def _is_absolute(self, owner: ir.Place, name: tree.Name) -> bool:
        is_member = name.key in getattr(owner.type, "members", ())
        is_form = addresses.IN_DATA_BLOCK.fullmatch(name.key) is not None
        return self.dialect.is_scl and is_form and not is_member

    def _bare_address(self, name: tree.Name) -> ir.Place:
        """STEP 7 writes IB4, PQW[n] and M0.1 without a %."""
        match = addresses.BARE.fullmatch(name.key)
        if not (match and self.dialect.is_scl and not name.mark and (match[2] or match[3])):
            raise self.unknown(name)
        area = ir.Static(
            self._bytes(limits.AREA_BYTES), f"%{match[1]}", addresses.area_start(match[1])
        )
        return self._in_area(area, match[2] + match[3], name)

    def _bytes(self, count: int) -> Array:
        return self.layout.array(self.layout.bits(1), [(0, count - 1)])

    def _in_area(self, area: ir.Place, text: str, node: Node) -> ir.Place:
        """`text` is like W4; or like W, and an index in bytes follows."""
        letter = text.rstrip("0123456789")
        size, number = addresses.size_of(letter), text[len(letter) :]
        kind = self.layout.bits(size or 1)
        if not number:
            last = (area.type.size or limits.AREA_BYTES) - kind.size
            bits = [(0, 7)] * (size == 0)
            element = kind if size else self.layout.elementary["BIT"]
            view = Array(
                name="an area",
                element=element,
                bounds=((0, last), *bits),
                strides=(1,) if size else (8, 1),
            )
            return ir.Field(view, area.name, area, 0)
        if area.type.size and int(number) + kind.size > area.type.size:
            raise node.error(f"{area.name} has only {area.type.size:,} bytes")
        return ir.Field(kind, f"{area.name}.{text}", area, int(number))

    def _address(self, node: tree.Address) -> Meaning:
        site = node.site
        if full := _FULL_ADDRESS.fullmatch(node.text):
            word = tree.Dotted(site, tree.Name(site, full[1]), tree.Name(site, full[2]))
            return self.meaning(tree.Slice(site, word, 1, int(full[3])) if full[3] else word)
        if addresses.NUMBERED_BLOCK.fullmatch(node.text[1:]):
            return self.meaning(tree.Name(site, node.text[1:]))
        if not node.text.startswith("P#"):
            return self.absolute(node, node.text)
        match = _ANY_POINTER.fullmatch(node.text)
        element = match and self.layout.elementary.get(match[4])
        if not (match and element and element.size):
            raise node.error(
                "of the P# pointers, only those like P#DB1.DBX0.0 BYTE 4 are supported"
            )
        kind = self.layout.array(element, [(0, int(match[5]) - 1)])
        if match[2]:
            return self.absolute(node, f"%{match[2]}B{match[3]}", kind)
        block = self.place(tree.Name(site, match[1]))
        if int(match[3]) + kind.size > block.type.size:
            raise node.error(f"{match[1]} has only {block.type.size:,} bytes")
        return ir.Field(kind, node.text, block, int(match[3]), stands_alone=True)

    def _element(self, node: tree.Index) -> ir.Place:
        owner = self.value(node.owner)
        kind, name = owner.type, tree.spelling(node.owner)
        indexes = [self.integer(each) for each in node.indexes]
        offset, strides = 0, list[ir.Expr]()
        bounds: list[tuple[ir.Expr, ir.Expr]] = []
        if isinstance(kind, Pointer) and len(indexes) == 1:
            start = ir.Pointee(kind.target, name, owner)
            return ir.Element(
                kind.target, tree.spelling(node), start, [(indexes[0], whole(kind.target.size))]
            )
        place = addressed(self.in_memory(owner, node.site))
        if isinstance(kind, Array):
            element, strides = kind.element, [*map(whole, kind.strides)]
            bounds = [(whole(low), whole(high)) for low, high in kind.bounds]
        elif isinstance(kind, OpenArray):
            element, bounds = kind.element, self.bounds(place)
            place, strides = self.content(place), self._open_strides(kind, bounds)
        elif isinstance(kind, String):
            names = ("CHAR", "WCHAR") if kind.header else ("BYTE", "WORD")
            element, offset = self.layout.integer(names[kind.width - 1]), kind.header
            bounds = [(whole(self.dialect.first_character), whole(kind.length))]
            strides = [whole(kind.width)]
        else:
            raise node.error(f"{name} is {kind.name}, which has no elements")
        if len(indexes) != len(bounds):
            raise node.error(f"{name} needs {len(bounds)} index{'es' * (len(bounds) > 1)}")
        checked = (
            self._checked(i, *pair, name, node) for i, pair in zip(indexes, bounds, strict=True)
        )
        steps = list(zip(checked, strides, strict=True))
        return self.followed(ir.Element(element, tree.spelling(node), place, steps, offset))

    def _checked(
        self, index: ir.Expr, low: ir.Expr, high: ir.Expr, name: str, node: Node
    ) -> ir.Expr:
        match index, low, high:
            case ir.Const(value=at), ir.Const(value=first), ir.Const(value=last):
                if not first <= at <= last:
                    raise node.error(f"the index {at} is outside {name}[{first}..{last}]")
                return whole(at - first)
        return self._on_line(ir.Checked(ANY_INT, index, low, high, name), node)

    def _open_strides(
        self, kind: OpenArray, bounds: list[tuple[ir.Expr, ir.Expr]]
    ) -> list[ir.Expr]:
        strides: list[ir.Expr] = [whole(self.layout.array(kind.element, [(0, 0)]).strides[0])]
        for low, high in bounds[:0:-1]:
            stride = exact("*", exact("+", exact("-", high, low), 1), strides[0])
            if is_packed(kind.element):
                stride = exact("*", exact("/", exact("+", stride, 7), 8), 8)
            strides.insert(0, stride)
        return strides

    def bounds(self, array: ir.Place) -> list[tuple[ir.Expr, ir.Expr]]:
        kind, number = array.type, self.layout.integer("LINT")
        if isinstance(kind, Array):
            return [(whole(low), whole(high)) for low, high in kind.bounds]
        assert isinstance(kind, OpenArray)
        ends = [
            ir.Field(number, array.name, addressed(array), 8 + 8 * n) for n in range(2 * kind.rank)
        ]
        return list(zip(ends[::2], ends[1::2], strict=True))

    def content(self, array: ir.Place) -> ir.Place:
        """The first element of an ARRAY[*]."""
        assert isinstance(array.type, OpenArray)
        pointer = ir.Field(self.layout.integer("LINT"), array.name, addressed(array), 0)
        return ir.Pointee(array.type.element, array.name, pointer)

    def _slice(self, node: tree.Slice) -> ir.Expr:
        return self._bits(self.value(node.owner), node.bits, node.number, node)

    def _bits(self, value: ir.Expr, bits: int, number: int, node: Node) -> ir.Expr:
        if (
            not isinstance(value.type, Integer)
            or not 0 < bits * (number + 1) <= 8 * value.type.size
        ):
            raise node.error(f"{value.type.name} has no such {'bit' if bits == 1 else 'part'}")
        kind = BOOL if bits == 1 else self.layout.bits(bits // 8)
        return ir.Slice(kind, getattr(value, "name", "a value"), value, bits * number)

    def _pointee(self, node: tree.Dereference) -> ir.Place:
        word = node.pointer.key if isinstance(node.pointer, tree.Name) else ""
        if word == "THIS":
            return self.this(node)
        if word == "SUPER":
            blocks = [unit for unit in self.scope if unit.kind == "FUNCTION_BLOCK"]
            if not blocks[1:]:
                raise node.error("SUPER needs a block that extends another")
            return ir.This(self.types.of_unit(blocks[1]), self.this(node).name)
        pointer = self.value(node.pointer)
        if not isinstance(pointer.type, Pointer):
            raise node.error(f"^ needs a pointer, and this is {pointer.type.name}")
        return ir.Pointee(pointer.type.target, tree.spelling(node), pointer)

    def place(self, node: Node) -> ir.Place:
        return self.writable(self.value(node), node)

    def writable(self, value: ir.Expr, node: Node) -> ir.Place:
        root = value
        while isinstance(root, ir.Field | ir.Element | ir.Slice):
            root = root.whole if isinstance(root, ir.Slice) else root.owner
        is_copy = isinstance(root, ir.Prepared) and isinstance(root.place, ir.Local)
        if is_copy or not isinstance(root, ir.Place) or getattr(root, "is_constant", False):
            name = tree.spelling(node).replace("...", "this")
            raise node.error(f"{name} is no variable, so nothing can be written to it")
        assert isinstance(value, ir.Place)
        return value

    # Assignments

    def assignment(self, node: tree.Assignment, is_value: bool = False) -> ir.Expr:
        operator, source = node.operator, node.value
        if source is None or operator in ("=>", "?="):
            raise node.error("?= is not supported" if operator == "?=" else "this is no assignment")
        target = self.meaning(node.target)
        if operator == "REF=":
            return self._bind_reference(target, source, node)
        if operator in ("S=", "R="):
            test = self.temporary(BOOL)
            store = self.store(target, ir.Const(BOOL, operator == "S="), node.target)
            steps = [
                ir.Assign(BOOL, test, self.value_as(source, BOOL)),
                ir.Choose(VOID, test, store, test),
            ]
            return ir.Then(BOOL, steps, test)
        if operator != ":=":
            source = tree.Binary(node.site, operator[0], node.target, source)
        value = self.value(source, self.type_written(target, node.target))
        if not is_value:
            return self.store(target, value, node.target, source)
        copy = self.temporary(self.type_written(target, node.target))
        first = ir.Assign(copy.type, copy, self.fitted(value, copy.type, source))
        return ir.Then(copy.type, [first, self.store(target, copy, node.target)], copy)

    def type_written(self, target: Meaning, node: Node) -> Type:
        if isinstance(target, Member) and target.unit.kind == "PROPERTY" and target.unit.type:
            kind = self.types.of(target.unit.type, target.scope)
            return getattr(kind, "target", kind) if is_reference(kind) else kind
        return self.as_value(target, node).type

    def store(
        self, target: Meaning, value: ir.Expr, node: Node, source: Node | None = None
    ) -> ir.Expr:
        if isinstance(target, Member) and target.unit.kind == "PROPERTY":
            return self.write_property(target, value, node)
        place = self.writable(self.as_value(target, node), node)
        kind = place.type
        if isinstance(value, ir.Const) and isinstance(kind, String) and "\0" in str(value.value):
            text = ir.Const(kind, value.value[: kind.length])  # the bytes behind a NUL arrive too
            return ir.Assign(kind, addressed(place), text)
        if isinstance(kind, OpenArray):
            raise node.error("an ARRAY[*] cannot be assigned as a whole: copy its elements")
        return ir.Assign(kind, place, self.fitted(value, kind, source or node))

    def _bind_reference(self, target: Meaning, source: Node, node: Node) -> ir.Expr:
        if isinstance(target, Member) and target.unit.type:
            kind = self.types.of(target.unit.type, target.scope)
            return self.write_property(target, self.fitted(self.value(source), kind, source), node)
        pointer = target.pointer if isinstance(target, ir.Pointee) else None
        if not isinstance(pointer, ir.Place) or not is_reference(pointer.type):
            raise node.error("REF= needs a REFERENCE on its left")
        return ir.Assign(
            pointer.type, pointer, self.fitted(self.value(source), pointer.type, source)
        )

    def fitted(self, value: ir.Expr, kind: Type, node: Node) -> ir.Expr:
        """As it is stored in a variable of this type, which may be a way to reach it."""
        if isinstance(kind, Pointer) and kind.is_reference:
            return self._reference_to(value, kind, node)
        if isinstance(kind, Variant):
            return self.variant_of(value, node)
        if isinstance(kind, OpenArray):
            return self._open_array_of(value, kind, node)
        if isinstance(kind, Interface) and isinstance(value.type, Block | Interface):
            source = value.type
            unit = source.scope[0] if isinstance(source, Block) else source.declared
            if not self.conforms(unit, kind.declared):
                raise node.error(f"{source.name} does not implement {kind.name}")
            return self.address_of(value, kind, node) if isinstance(source, Block) else value
        return self.convert.implicit(value, kind, node)

    def conforms(self, unit: Unit, wanted: Unit) -> bool:
        return self.symbols.conforms(unit, wanted)

    def address_of(self, value: ir.Expr, kind: Type, node: Node) -> ir.Expr:
        place = self.in_memory(self.program.operators.typed(value), node.site)
        if isinstance(place.type, OpenArray):
            place = self.content(place)
        if isinstance(place, ir.This) and self.actual:
            place = self.this(node)
        return ir.AddressOf(kind, addressed(place))

    def _reference_to(self, value: ir.Expr, kind: Pointer, node: Node) -> ir.Expr:
        source, target = value.type, kind.target
        if is_reference(source) or (source is ANY_INT and getattr(value, "value", None) == 0):
            return value
        if isinstance(value, ir.Slice) or (is_packed(source) and isinstance(value, ir.Place)):
            raise node.error("a single bit has no address: pass a BOOL variable")
        if isinstance(source, Block) and isinstance(target, Block):
            fits = self.conforms(source.scope[0], target.scope[0])
        elif isinstance(source, String) and isinstance(target, String):
            fits = (source.width, source.header) == (target.width, target.header)
        elif isinstance(value, ir.Place):
            inherited = getattr(target, "members", {}).values()
            own = getattr(source, "members", {}).values()
            fits = same(source, target) or bool(inherited and set(inherited) <= set(own))
        else:
            value, fits = self.convert.implicit(value, target, node), True
        if not fits:
            raise node.error(f"this is {source.name}, but a variable of {target.name} is needed")
        return self.address_of(value, kind, node)

    def variant_of(self, value: ir.Expr, node: Node) -> ir.Expr:
        kind = self.layout.elementary["VARIANT"]
        if isinstance(value.type, Variant):
            return value
        if isinstance(node, tree.Name) and node.key in ("NULL", "NIL"):
            return ir.Const(kind, bytes(kind.size))
        place = addressed(self.in_memory(self.program.operators.typed(value), node.site))
        if isinstance(place.type, OpenArray):
            number = self.program.number_of(self.layout.array(place.type.element, [(0, 0)]))
            return apply(kind, pointers.variant_of_open_array, ir.CPU, place, number)
        bit = ir.BitOf(ANY_INT, place) if is_packed(place.type) else whole(0)
        pointer, number = ir.AddressOf(ANY_INT, place), self.program.number_of(place.type)
        return apply(kind, pointers.variant, ir.CPU, pointer, number, place.type.size, bit)

    def _open_array_of(self, value: ir.Expr, kind: OpenArray, node: Node) -> ir.Expr:
        source = value.type
        rank = len(source.bounds) if isinstance(source, Array) else getattr(source, "rank", 0)
        if rank != kind.rank or not same(getattr(source, "element", VOID), kind.element):
            raise node.error(f"this is {source.name}, but {kind.name} is needed")
        if not isinstance(source, Array):
            return value
        pointer = self.address_of(value, ANY_INT, node)
        return apply(kind, pointers.open_array, ir.CPU, pointer, source.bounds)
