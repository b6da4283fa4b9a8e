"""A layer of the binder: elements, bits, and what pointers point at."""

from identlab.st import ir
from identlab.st.errors import Site
from identlab.st.meaning.conversions import exact, whole
from identlab.st.meaning.names import Names, addressed
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Node
from identlab.st.types import (
    ANY_INT,
    BOOL,
    Array,
    Integer,
    OpenArray,
    Pointer,
    String,
    is_packed,
)


class Places(Names):
    site: Site | None = None  # of the statement at hand

    def integer(self, node: Node) -> ir.Expr:
        value = self.value(node)
        if not isinstance(value.type, Integer):
            raise node.error(f"this is {value.type.name}, but a whole number is needed")
        return value

    def on_line(self, value: ir.Expr, node: Node) -> ir.Expr:
        is_elsewhere = self.site is not None and node.site != self.site
        is_plain = isinstance(value, ir.Const | ir.Place | ir.Compare | ir.Logic | ir.OnLine)
        return ir.OnLine(value.type, node.site, value) if is_elsewhere and not is_plain else value

    def element(self, node: tree.Index) -> ir.Place:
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
            self.checked(i, *pair, name, node) for i, pair in zip(indexes, bounds, strict=True)
        )
        steps = list(zip(checked, strides, strict=True))
        return self.followed(ir.Element(element, tree.spelling(node), place, steps, offset))

    def checked(
        self, index: ir.Expr, low: ir.Expr, high: ir.Expr, name: str, node: Node
    ) -> ir.Expr:
        match index, low, high:
            case ir.Const(value=at), ir.Const(value=first), ir.Const(value=last):
                if not first <= at <= last:
                    raise node.error(f"the index {at} is outside {name}[{first}..{last}]")
                return whole(at - first)
        return self.on_line(ir.Checked(ANY_INT, index, low, high, name), node)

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

    def bits_of(self, value: ir.Expr, bits: int, number: int, node: Node) -> ir.Expr:
        if (
            not isinstance(value.type, Integer)
            or not 0 < bits * (number + 1) <= 8 * value.type.size
        ):
            raise node.error(f"{value.type.name} has no such {'bit' if bits == 1 else 'part'}")
        kind = BOOL if bits == 1 else self.layout.bits(bits // 8)
        return ir.Slice(kind, getattr(value, "name", "a value"), value, bits * number)

    def pointee(self, node: tree.Dereference) -> ir.Place:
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
        is_copy = isinstance(root, ir.Prepared) and isinstance(root.steps[0], ir.Assign)
        if is_copy or not isinstance(root, ir.Place) or getattr(root, "is_constant", False):
            name = tree.spelling(node).replace("...", "this")
            raise node.error(f"{name} is no variable, so nothing can be written to it")
        assert isinstance(value, ir.Place)
        return value
