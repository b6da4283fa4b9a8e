"""A layer of the binder: what is named by its address."""

import re

from identlab.st import ir, limits
from identlab.st.meaning import addresses
from identlab.st.meaning.conversions import apply
from identlab.st.meaning.names import Meaning
from identlab.st.meaning.places import Places
from identlab.st.runtime import pointers
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Node
from identlab.st.types import (
    ANY_INT,
    Array,
    Integer,
    Type,
)

_ANY_POINTER = re.compile(r"P#(?:(DB\d+)\.DBX|([IEQAM]))(\d{1,9})\.0\s+(\w+)\s+(\d{1,9})")
_FULL_ADDRESS = re.compile(r"%(DB\d+)\.(DB[XBWD]\d+)(?:\.(\d))?")


class Absolute(Places):
    def part_of_data_block(self, owner: ir.Expr, name: tree.Name) -> ir.Place | None:
        """As in DB5.DBW2. A number may stand for the block."""
        is_form = self.dialect.is_scl and addresses.IN_DATA_BLOCK.fullmatch(name.key)
        if not is_form or name.key in getattr(owner.type, "members", ()):
            return None
        if isinstance(owner.type, Integer):
            pointer = apply(ANY_INT, pointers.data_block, ir.CPU, owner)
            owner = ir.Pointee(Type(name="a data block"), "the data block", pointer)
        block = self.in_memory(owner, name.site)
        return self._in_area(block, re.sub("^D(B(?=[XBWD]))?", "", name.key), name)

    def bare_address(self, name: tree.Name) -> ir.Place:
        """STEP 7 writes IB4, PQW[n] and M0.1 without a %."""
        match = addresses.BARE.fullmatch(name.key)
        if not (match and self.dialect.is_scl and not name.mark and (match[2] or match[3])):
            raise self.unknown(name)
        area = ir.Static(
            Type(name="an area", size=limits.AREA_BYTES),
            f"%{match[1]}",
            addresses.area_start(match[1]),
        )
        return self._in_area(area, match[2] + match[3], name)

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

    def address(self, node: tree.Address) -> Meaning:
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
