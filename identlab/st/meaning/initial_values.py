"""A layer of the binder: the code that gives variables their first values."""

from collections.abc import Callable, Iterator

from identlab.st import ir, limits
from identlab.st.meaning.calls import Pin
from identlab.st.meaning.conversions import apply, whole
from identlab.st.meaning.declared import is_relocated
from identlab.st.meaning.library_calls import LibraryCalls
from identlab.st.meaning.names import Member, addressed
from identlab.st.meaning.symbols import members_named
from identlab.st.runtime import pointers
from identlab.st.syntax import tree
from identlab.st.syntax.tree import Declaration, Name, Node, Unit
from identlab.st.types import (
    ANY_INT,
    BOOL,
    VOID,
    Array,
    Block,
    Missing,
    Scope,
    String,
    Struct,
    Type,
    Variable,
    is_packed,
    is_reference,
)

Steps = Iterator[ir.Statement]


class InitialValues(LibraryCalls):
    """Memory starts as zeros, so only the rest needs code."""

    def start_static(
        self, scope: Scope, source: Declaration | Unit
    ) -> Callable[[ir.Static], ir.Body]:
        def bind(place: ir.Static) -> ir.Body:
            binder = type(self)(self.program, scope)
            place = ir.Static(place.type, place.name, place.address, place.bit)  # not constant yet
            if isinstance(source, Declaration):
                steps = list(binder.start(place, source))
            else:
                steps = list(binder.start_type(place, source))
            if isinstance(source, Unit) and source.kind == "DATA_BLOCK":
                steps += (
                    ir.Do(each.site, binder._in_data_block(place, each)) for each in source.body
                )
            return ir.Body([*binder.prologue, *steps], variables=binder.variables)

        return bind

    def _in_data_block(self, block: ir.Place, node: Node) -> ir.Expr:
        if isinstance(node, tree.ForeignBody):
            raise node.error(foreign(node, block.name))
        if not isinstance(node, tree.Assignment) or node.value is None:
            raise node.error("a data block holds only assignments")
        self.known["0"] = block  # no name of the user's can be this one

        return self.given(self.place(tree.within(node.target, "0")), node.value)

    def given(self, place: ir.Place, node: Node) -> ir.Expr:
        """An assignment, in which the value may be written as an initial one is."""
        actions = [step.action for step in self._give(place, node) if isinstance(step, ir.Do)]
        return ir.Then(VOID, actions, whole(0))

    def start(self, place: ir.Place, declaration: Declaration) -> Steps:
        if isinstance(place.type, Missing):
            return
        node = declaration.type
        while isinstance(node, tree.ArrayType):
            node = node.element
        arguments = node.arguments if isinstance(node, tree.NamedType) else []
        yield from self.start_type(place, declaration, arguments)
        if declaration.initial:
            yield from self._give(place, declaration.initial)
        for _, scope in members_after_init(place.type):
            yield self._run(place, scope, [], declaration)

    def start_type(self, place: ir.Place, node: Node, arguments: list[Node] | None = None) -> Steps:
        kind = place.type
        if not self._has_defaults(kind):
            return
        if isinstance(kind, String) and kind.header:
            yield ir.Do(node.site, ir.Assign(kind, place, ir.Const(kind, "")))
        elif isinstance(kind, Array):
            yield from self._start_array(place, kind, node, arguments)
        elif isinstance(kind, Struct):
            routine = self.program.routine(
                ("start", kind), kind.name, node.site, lambda: self._start_members(kind)
            )
            yield ir.Do(node.site, ir.Invoke(VOID, routine, addressed(place), []))
        if isinstance(kind, Block):
            yield from self._construct(place, kind, arguments or [], node)
        if kind.initial:
            yield from self._give(place, kind.initial)

    def _has_defaults(self, kind: Type) -> bool:
        known = self.program.has_defaults
        if kind not in known:
            members = kind.members.values() if isinstance(kind, Struct) else ()
            known[kind] = bool(
                kind.initial
                or isinstance(kind, Block)
                or (isinstance(kind, String) and kind.header)
                or (isinstance(kind, Array) and kind.count and self._has_defaults(kind.element))
                or any(
                    getattr(m.declaration, "initial", None) or self._has_defaults(m.type)
                    for m in members
                )
            )
        return known[kind]

    def _start_array(
        self, place: ir.Place, kind: Array, node: Node, arguments: list[Node] | None
    ) -> Steps:
        if (
            arguments
            and isinstance(kind.element, Block)
            and all(isinstance(a, tree.Group) for a in arguments)
        ):
            for element, group in zip(self._elements(place, kind), arguments, strict=False):
                yield from self.start_type(element, node, getattr(group, "items", []))
            return
        if is_packed(kind.element):
            for element in self._elements(place, kind):
                yield from self.start_type(element, node)
            return
        if not _has_blocks(kind):
            first = self._element_at(place, kind, 0)
            yield from self.start_type(first, node)
            yield self._repeat(first, kind, kind.count, node)
            return
        counter = self.temporary(self.layout.integer("DINT"))
        element = ir.Element(
            kind.element, place.name, addressed(place), [(counter, whole(kind.strides[-1]))]
        )
        is_over = ir.Compare(BOOL, ">=", counter, whole(kind.count))
        leave = ir.If(node.site, [ir.Branch(node.site, is_over, [ir.Jump(node.site, "EXIT")])], [])
        count = ir.Assign(counter.type, counter, ir.Arithmetic(ANY_INT, "+", counter, whole(1)))
        yield ir.Do(node.site, ir.Assign(counter.type, counter, whole(0)))
        yield ir.Loop(
            node.site,
            [leave, *self.start_type(element, node, arguments)],
            [ir.Do(node.site, count)],
        )

    def _start_members(self, kind: Struct) -> ir.Body:
        is_block = isinstance(kind, Block)
        binder = type(self)(
            self.program,
            kind.scope if isinstance(kind, Block) else (),
            kind if isinstance(kind, Block) else None,
        )
        this, steps = ir.This(kind, kind.name), list[ir.Statement]()
        members: list[Variable] = [
            *(kind.slots if isinstance(kind, Block) else kind.members).values()
        ]
        if isinstance(kind, Block) and not self.dialect.s7_layout:
            header = ir.Field(self.layout.bits(4), kind.name, this, 0)
            steps.append(
                ir.Do(
                    kind.scope[0].site,
                    ir.Assign(header.type, header, whole(self.program.number_of(kind))),
                )
            )
        for member in members:
            declaration = member.declaration
            if declaration is None or is_relocated(declaration):
                continue
            if kind.is_union and not declaration.initial and member is not members[0]:
                continue
            if is_block and declaration.section == "VAR_IN_OUT" and is_reference(member.type):
                continue
            binder.scope = self.types.scopes.get(declaration, ())
            place = ir.Field(member.type, member.name, this, member.offset, member.bit, True)
            steps += binder.start(place, declaration)
        return ir.Body([*binder.prologue, *steps], variables=binder.variables)

    def _construct(self, place: ir.Place, kind: Block, arguments: list[Node], node: Node) -> Steps:
        """FB_init of each base, and then its own. They take their arguments by name."""
        methods = [scope for _, scope in members_named(kind.scope, "FB_INIT")]
        names = [pin.declaration.name.text for pin in self.pins(methods[0])[2:]] if methods else []
        given = self.arguments(tree.Call(node.site, Name(node.site, kind.name), arguments), names)
        for scope in reversed(methods):
            pins = [pin for pin in self.pins(scope) if pin.is_passed]
            values = [
                self._passed(pin, given[key])
                if (key := pin.declaration.name.key) in given
                else self.default(pin, node)
                for pin in pins
            ]
            if pins and pins[0].type.name == "BOOL":
                values[0] = ir.Const(BOOL, True)  # bInitRetains
            yield self._run(place, scope, values, node)

    def _run(
        self, place: ir.Place, scope: Scope, values: list[ir.Expr], node: Node
    ) -> ir.Statement:
        assert isinstance(place.type, Block)
        return ir.Do(
            node.site, self._invoke(scope, Member(addressed(place), scope, place.type), values, "")
        )

    def default(self, pin: Pin, node: Node) -> ir.Expr:
        """What a function gets for a pin that the call leaves out."""
        kind = self._known_type(pin)
        is_output = is_reference(kind) and pin.declaration.section == "VAR_OUTPUT"
        copy = self.temporary(getattr(kind, "target", kind) if is_output else kind)
        scope, self.scope = self.scope, pin.scope
        try:
            steps = list(self.start(copy, pin.declaration))
        finally:
            self.scope = scope
        self.prologue += steps
        return self.address_of(copy, kind, node) if is_output else copy

    # Values that are written out

    def _give(self, place: ir.Place, node: Node) -> Steps:
        kind = place.type
        is_listed = isinstance(node, tree.ArrayValue | tree.Group) or _repetition(node)
        if isinstance(kind, Array) and (is_listed or isinstance(node, tree.Literal)):
            yield from self._give_elements(place, kind, getattr(node, "items", [node]), node)
        elif isinstance(kind, Struct) and isinstance(node, tree.Group):
            yield from self._give_members(place, kind, node)
        elif is_reference(kind):
            yield ir.Do(
                node.site, ir.Assign(kind, place, self.fitted(self.value(node), kind, node))
            )
        elif not (isinstance(node, tree.Group) and not node.items):
            yield ir.Do(node.site, self.store(place, self.value(node, kind), node))

    def _give_members(self, place: ir.Place, kind: Struct, node: tree.Group) -> Steps:
        members = list(kind.members.values())
        for at, item in enumerate(node.items):
            if isinstance(item, tree.Assignment) and isinstance(item.target, Name) and item.value:
                target, value = self.member(place, item.target), item.value
            elif at < len(members):
                target, value = self.field(place, members[at]), item
            else:
                raise item.error(f"{place.name} has only {len(members)} members")
            if isinstance(target, ir.Pointee) and isinstance(target.pointer, ir.Place):
                target = target.pointer
            if isinstance(target, ir.Place):
                yield from self._give(target, value)
            else:
                given = self.value(value, self.type_written(target, item))
                yield ir.Do(item.site, self.store(target, given, item))

    def _element_at(self, place: ir.Place, kind: Array, number: int) -> ir.Place:
        offset = 0
        for (low, high), stride in zip(kind.bounds[::-1], kind.strides[::-1], strict=True):
            number, index = divmod(number, high - low + 1)
            offset += index * stride
        return ir.Element(kind.element, place.name, addressed(place), [(whole(offset), whole(1))])

    def _elements(self, place: ir.Place, kind: Array) -> Iterator[ir.Place]:
        return (self._element_at(place, kind, number) for number in range(kind.count))

    def _repeat(self, first: ir.Place, kind: Array, count: int, node: Node) -> ir.Statement:
        start = ir.AddressOf(ANY_INT, first)
        return ir.Do(
            node.site, apply(VOID, pointers.repeat, ir.CPU, start, kind.strides[-1], count)
        )

    def _give_elements(self, place: ir.Place, kind: Array, items: list[Node], node: Node) -> Steps:
        done, can_copy = 0, not (is_packed(kind.element) or _has_blocks(kind))
        for count, value in self._runs(items, is_flat=not isinstance(kind.element, Array)):
            if done + count > kind.count:
                raise node.error(f"there are more values than the {kind.count:,} of {place.name}")
            if value and count > limits.STRING_LENGTH and not can_copy:
                raise node.error(f"a value can be repeated up to {limits.STRING_LENGTH:,} times")
            for number in (
                range(done, done + (min(count, 1) if can_copy else count)) if value else ()
            ):
                yield from self._give(self._element_at(place, kind, number), value or node)
            if value and can_copy and count > 1:
                yield self._repeat(self._element_at(place, kind, done), kind, count, node)
            done += count

    def _runs(self, items: list[Node], is_flat: bool) -> Iterator[tuple[int, Node | None]]:
        """Each value with the number of times that it comes."""
        for item in items:
            if isinstance(item, tree.ArrayValue) and is_flat:
                yield from self._runs(item.items, is_flat)
            elif isinstance(item, tree.Call) and (_repetition(item) or self._is_count(item.callee)):
                count = self.folded(self.integer(item.callee), item).value
                inner = list(self._runs(item.arguments, is_flat))
                if item.arguments and isinstance(item.arguments[0], tree.Assignment):
                    inner = [(1, tree.Group(item.site, item.arguments))]
                if count < 0 or (inner[1:] and count * len(inner) > limits.STRING_LENGTH):
                    raise item.error(f"this can be repeated up to {limits.STRING_LENGTH:,} times")
                times, value = inner[0] if inner else (1, None)
                yield from inner * count if inner[1:] else [(count * times, value)]
            else:
                yield 1, item

    def _is_count(self, node: Node) -> bool:
        found = self._callee(node) if isinstance(node, Name | tree.Dotted) else None
        if isinstance(found, Name):
            found = self.lookup(found)
        return isinstance(found, ir.Const) or isinstance(node, tree.Group)


def _has_blocks(kind: Type) -> bool:
    """Each instance of one has to be started by itself."""
    if isinstance(kind, Array):
        return _has_blocks(kind.element)
    members = kind.members.values() if isinstance(kind, Struct) else ()
    return isinstance(kind, Block) or any(map(_has_blocks, {each.type for each in members}))


def _repetition(node: Node) -> bool:
    return isinstance(node, tree.Call) and isinstance(node.callee, tree.Literal)


def members_after_init(kind: Type) -> Iterator[tuple[Unit, Scope]]:
    scope = kind.scope if isinstance(kind, Block) else ()
    keys = {m.name.key for unit in scope for m in unit.members if "call_after_init" in m.pragmas}
    return (next(members_named(scope, key)) for key in sorted(keys))


def foreign(node: tree.ForeignBody, name: str) -> str:
    if node.language == "Siemens XML":
        return f"{name} is saved as Siemens XML: use 'Generate source from blocks' in TIA Portal"
    return f"{name} is written in {node.language}, and only Structured Text can run"
