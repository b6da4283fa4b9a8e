"""One call of a block from outside. Each pin is a variable that Python can reach."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from identlab.st import ir, limits
from identlab.st.compiler import deep_recursion
from identlab.st.controller import Controller, UnknownName
from identlab.st.errors import nearest
from identlab.st.meaning.binder import Binder
from identlab.st.meaning.calls import Pin
from identlab.st.meaning.names import Member
from identlab.st.runtime.values import Cell
from identlab.st.syntax import tree
from identlab.st.types import (
    VOID,
    Block,
    Family,
    Missing,
    OpenArray,
    Pointer,
    String,
    Type,
    Variant,
    is_reference,
)


class Wiring:
    """A block's own pins lie in its instance. All others get a variable here."""

    def __init__(self, controller: Controller, name: str) -> None:
        self.controller = controller
        self.outputs: dict[str, str] = {}  # the key of each name
        self._pins: dict[str, Pin] = {}
        self._places: dict[str, ir.Static] = {}
        self._cells: dict[str, Cell] = {}
        self._shapes: dict[tuple[str, str], ir.Static] = {}
        self._calls: dict[tuple[int, ...], Callable[..., Any]] = {}
        self.instance: ir.Static | None = None
        with deep_recursion():
            self._resolve(name)
            self._wire()

    def _resolve(self, name: str) -> None:
        controller, binder = self.controller, self.controller.compiler.binder()
        owner, method = name, ""
        if "." in name and not any(
            u.name.key == name.strip('"').upper() for u in binder.symbols.units
        ):
            owner, _, method = name.rpartition(".")
        self.unit = unit = controller.unit(owner)
        self._scope: tuple[tree.Unit, ...] = (unit,)
        self._callee: tree.Node = (
            tree.Name(unit.site, "0") if unit.kind != "FUNCTION" else unit.name
        )
        if unit.kind != "FUNCTION":
            found = binder.of_unit(unit)
            self.instance = (
                found
                if isinstance(found, ir.Static)
                else controller.variable(unit.name.text, binder.types.of_unit(unit), unit)
            )
            if not isinstance(self.instance.type, Block):
                raise UnknownName(f"{name} holds only data, so it cannot run")
            self._scope = self.instance.type.scope
        self.is_function = unit.kind == "FUNCTION"
        if method and self.instance:
            member = binder.member(self.instance, tree.Name(unit.site, method))
            if not isinstance(member, Member) or member.unit.kind == "PROPERTY":
                raise UnknownName(f"{name} is no method or action")
            self._callee = tree.Dotted(unit.site, self._callee, member.unit.name)
            self.is_function = member.unit.kind == "METHOD"
            self._scope = member.scope if self.is_function else self._scope
        self._add_pins(binder)

    def _add_pins(self, binder: Binder) -> None:
        for pin in binder.pins(self._scope, only_own=self.is_function):
            declaration, kind = pin.declaration, pin.type
            name = declaration.name
            self._pins[name.key] = pin
            if declaration.section != "VAR_INPUT" and not isinstance(kind, Missing):
                self.outputs[name.text] = name.key
            if _is_open(kind) and pin.is_passed:
                if isinstance(kind, OpenArray) or declaration.section == "VAR_IN_OUT":
                    self._places[name.key] = self._shaped(pin, b"\0")
            elif self.is_function or (is_reference(kind) and pin.is_passed):
                kind = getattr(kind, "target", kind) if is_reference(kind) else kind
                source = (
                    replace(declaration, initial=None) if is_reference(pin.type) else declaration
                )
                self._places[name.key] = self.controller.variable(
                    name.text, kind, source, pin.scope
                )
        result, name = binder.result_type(self._scope), self._scope[0].name
        if self.is_function and result is not VOID:
            self.outputs[name.text] = "RET_VAL"
            result = getattr(result, "target", result) if is_reference(result) else result
            self._places["RET_VAL"] = self.controller.variable(
                name.text, result, tree.Declaration(name.site, name, None)
            )

    def _shaped(self, pin: Pin, value: Any) -> ir.Static:
        """For a pin that takes any size, a variable of the value's size."""
        layout, declaration = self.controller.compiler.program.layout, pin.declaration
        element: Type = getattr(pin.type, "element", layout.bits(1))
        kind: Type
        if isinstance(value, str) and not isinstance(pin.type, OpenArray):
            kind = layout.string(max(len(value), self.controller.compiler.dialect.string_length), 1)
        elif isinstance(value, Sequence):
            row: Any = value
            bounds = []
            for _ in range(getattr(pin.type, "rank", 1)):
                bounds.append((0, len(row) - 1 if isinstance(row, Sequence) else 0))
                row = row[0] if isinstance(row, Sequence) and row else 0
            kind = layout.array(element, bounds)
        else:
            kind = layout.elementary[{bool: "BOOL", float: "LREAL"}.get(type(value), "DINT")]
        key = declaration.name.key, kind.name
        if key not in self._shapes:
            source = tree.Declaration(declaration.site, declaration.name, None)
            self._shapes[key] = self.controller.variable(declaration.name.text, kind, source)
        return self._shapes[key]

    def _wire(self) -> None:
        key = tuple(place.address for place in self._places.values())
        if key not in self._calls:
            self._calls[key] = self.controller.function(self.unit.site, self._bind)
        self.call = self._calls[key]

    def _bind(self, binder: Binder) -> ir.Expr:
        site, arguments = self.unit.site, list[tree.Node]()
        if self.instance:
            binder.known["0"] = self.instance
        for number, (key, place) in enumerate(self._places.items(), 1):
            if pin := self._pins.get(key):
                is_pointer = (
                    isinstance(pin.type, Pointer) and not pin.type.is_reference and pin.is_passed
                )
                binder.known[str(number)] = (
                    ir.AddressOf(pin.type, place) if is_pointer and _is_open(pin.type) else place
                )
                sign = "=>" if pin.declaration.section == "VAR_OUTPUT" else ":="
                arguments.append(
                    tree.Assignment(site, sign, pin.declaration.name, tree.Name(site, str(number)))
                )
        for key, pin in self._pins.items():  # named, so that it may be left out
            if key not in self._places:
                sign = "=>" if pin.declaration.section == "VAR_OUTPUT" else ":="
                arguments.append(tree.Assignment(site, sign, pin.declaration.name, None))
        node = tree.Call(site, self._callee, arguments)
        call = binder.call(node, None)
        return (
            binder.store(self._places["RET_VAL"], call, node)
            if "RET_VAL" in self.outputs.values()
            else call
        )

    # Pins

    def pins(self) -> list[tuple[tree.Declaration, Type]]:
        return [(pin.declaration, pin.type) for pin in self._pins.values()]

    def roots(self) -> list[Cell]:
        """All that is the block's own: its instance, and what its pins refer to."""
        places = [*([self.instance] if self.instance else []), *self._places.values()]
        return [self.controller.cell_of(place) for place in places]

    def variables_of_type(self, name: str) -> list[str]:
        """Its own and the global ones."""
        own = (each for unit in self._scope for each in unit.variables)
        return [
            each.name.text
            for each in (*own, *self.controller.compiler.symbols.lists)
            if isinstance(each.type, tree.NamedType) and each.type.path[-1].key == name.upper()
        ]

    def located(self, letter: str, size: int) -> list[Cell]:
        """Its one variable of this size that is AT an address in %I or %Q; or a global one."""
        own = [each for unit in self._scope for each in unit.variables]
        for group in (own, self.controller.compiler.symbols.lists):
            names = (
                v.name.text for v in group if getattr(v.location, "text", "")[:2] == f"%{letter}"
            )
            cells = [cell for cell in map(self.any_cell, names) if cell.type.size == size]
            if len(cells) == 1:
                return cells
        return []

    def key_of(self, name: str) -> str:
        """Of a pin that can be set. Raises UnknownName."""
        names = [
            p.declaration.name.text
            for p in self._pins.values()
            if p.declaration.section != "VAR_OUTPUT"
        ]
        if name.upper() not in map(str.upper, names):
            hint = nearest(name, names) or f"; it has {', '.join(names) or 'none'}"
            raise UnknownName(f"{self.unit.name.text} has no input {name}{hint}")
        return name.upper()

    def is_open(self, key: str) -> bool:
        return _is_open(self._pins[key].type)

    def may_move(self, name: str) -> bool:
        return name.upper() in self._pins and self.is_open(name.upper())

    def is_shared(self, key: str) -> bool:
        pin = self._pins[key]
        return pin.declaration.section == "VAR_IN_OUT" or pin.is_shared or self.is_open(key)

    def reshape(self, key: str, value: Any) -> Cell:
        self._places[key] = self._shaped(self._pins[key], value)
        self._wire()
        return self.cell(key)

    def set_from_text(self, name: str, text: str) -> Callable[[], None] | None:
        """Raises ValueError. Returns what gives an input that value again, as a caller does."""
        key = name.upper()
        if self.may_move(key):
            try:
                value = json.loads(text)
            except (ValueError, RecursionError):
                value = text.strip("'")
            self.reshape(key, value).set(value)
            return None
        cell = self.any_cell(name)
        kind, family = cell.type, getattr(cell.type, "family", None)
        if (isinstance(kind, String) or family is Family.CHARACTER) and text[:1] not in ("'", '"'):
            text = "'" + text.replace("'", "$'") + "'"  # the shell has eaten the quotes
        elif family is Family.DURATION and "#" not in text:
            text = f"{kind.name}#{text}{'ms' * text.isdigit()}"
        if isinstance(kind, String):
            self.controller.assign(self._scratch(kind), text)
            cell.set(self.controller.cell_of(self._scratch(kind)).get())
        else:
            self.controller.assign(ir.Static(kind, name, cell.address, cell.bit), text)
        is_input = key in self._pins and self._pins[key].declaration.section == "VAR_INPUT"
        return partial(cell.set, cell.get()) if is_input else None

    def any_cell(self, path: str) -> Cell:
        """One of the block's, or else a global one. Raises UnknownName."""
        try:
            return self.cell(path)
        except UnknownName as error:
            try:
                return self.controller.cell(path)
            except UnknownName:
                raise error from None

    def _scratch(self, kind: String) -> ir.Static:
        """Longer than the pin, so that a text that is too long is not cut in silence."""
        longer = self.controller.compiler.program.layout.string(limits.STRING_LENGTH, kind.width)
        if ("", longer.name) not in self._shapes:
            source = tree.Declaration(self.unit.site, self.unit.name, None)
            self._shapes["", longer.name] = self.controller.variable("", longer, source)
        return self._shapes["", longer.name]

    def pin(self, key: str) -> Cell:
        if key not in self._cells:
            self._cells[key] = self.controller.cell_at(self.place(key), self._pins[key].declaration)
        return (
            self.controller.cell_of(self._places[key]) if key in self._places else self._cells[key]
        )

    def place(self, key: str) -> ir.Place:
        if key in self._places:
            return self._places[key]
        pin = self._pins[key]
        place = self.controller.compiler.binder().variable(
            pin.declaration, pin.scope, self.instance
        )
        assert isinstance(place, ir.Place)
        return place

    def cell(self, path: str) -> Cell:
        """A pin, the result, or any variable of the instance. Raises UnknownName."""
        is_result = self.is_function and path.upper() == self._scope[0].name.key
        key = "RET_VAL" if is_result else path.upper()
        if key in self._places:
            return self.controller.cell_of(self._places[key])
        if key in self._pins:
            return self.pin(key)
        owner, _, member = path.partition(".")
        if member and owner.upper() in self._places:  # an in/out points there only in a call
            cell = self.controller.cell(member, self._places[owner.upper()])
            return replace(cell, name=path)
        if self.instance is None:
            raise UnknownName(
                f"{self.unit.name.text} has no pin {path}{nearest(path, self.outputs)}"
            )
        return self.controller.cell(path, self.instance)


def _is_open(kind: Type) -> bool:
    return isinstance(kind, OpenArray | Variant) or (
        isinstance(kind, Pointer) and not kind.is_reference
    )
