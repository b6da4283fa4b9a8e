"""The binder's last layer: statements, and whole routines."""

import re
from collections.abc import Iterator
from itertools import count, pairwise

from identlab.st import ir, limits
from identlab.st.dialects import Choice
from identlab.st.errors import SourceError
from identlab.st.meaning.calls import BODY
from identlab.st.meaning.conversions import apply, whole, wrap
from identlab.st.meaning.declared import PINS, is_constant, is_relocated
from identlab.st.meaning.initial_values import InitialValues, foreign
from identlab.st.meaning.names import Member
from identlab.st.meaning.program import Program
from identlab.st.meaning.symbols import members_named
from identlab.st.runtime import numbers
from identlab.st.runtime.cpu import Cpu
from identlab.st.syntax import tree
from identlab.st.syntax.builder import is_jump_label
from identlab.st.syntax.tree import Declaration, Node
from identlab.st.types import BOOL, VOID, Block, Bool, Integer, Scope, Type, is_elementary, same

_OPTIMISED = re.compile(r"S7_Optimized_Access\s*:=\s*'(\w+)'", re.IGNORECASE)
_START_INFORMATION = re.compile(r"OB\d+_")  # the CPU fills these temporaries
_BLOCKS = ("FUNCTION_BLOCK", "PROGRAM")


class Binder(InitialValues):
    def __init__(self, program: Program, scope: Scope = (), actual: Block | None = None) -> None:
        super().__init__(program, scope, actual)
        self._loops = 0
        self._aims: set[str] = set()  # of GOTOs
        self._labels: dict[str, int] = {}  # those that a GOTO can reach from here
        self._numbers = count(1)
        if actual:
            pointer = self.layout.pointer(actual)
            self.known["THIS"] = ir.AddressOf(pointer, ir.This(actual, actual.name))

    # Routines

    def routine(self, scope: Scope, actual: Block | None) -> ir.Routine:
        """Each is compiled for the type of its instance, so calls within that are direct."""
        unit, key = scope[0], actual.scope[0] if actual else None
        bind = Binder(self.program, scope, actual).bind
        routine = self.program.routine((unit, key), unit.name.text, unit.site, bind)
        routine.is_code = not unit.site.text.is_ours
        return routine

    def method(self, block: Block, key: str) -> ir.Routine | None:
        """For a call whose instance is known only at run time."""
        word, _, name = key.rpartition(" ")
        scope: Scope | None = block.scope
        if key != BODY:
            scope = next((scope for _, scope in members_named(block.scope, name)), None)
        if scope and word:
            scope = self._accessor(Member(ir.This(block, ""), scope, block), word)
        return self.routine(scope, block) if scope else None

    def bind(self) -> ir.Body:
        binder = Binder(self.program, self.scope, self.actual)  # a failed try leaves nothing behind
        return binder._bind()

    def _bind(self) -> ir.Body:
        scope, unit = self.scope, self.scope[0]
        self.symbols.variables(unit)
        body = ir.Body([], variables=self.variables)
        self._check_signature()
        self._declare_result(body)
        for pin in self.pins(scope) if unit.kind in ("FUNCTION", "METHOD") else ():
            place = self.local(pin.declaration, scope)
            body.parameters += [place.variable] * pin.is_passed
            body.results += [place] * pin.is_returned
        if unit.kind == "PROGRAM" and self.dialect.optimises:
            self.known["INITIAL_CALL"] = apply(BOOL, _is_first_scan, ir.CPU)
        if self.has_eno(unit):
            eno = self.known["ENO"] = self.temporary(BOOL, "ENO")
            if self.dialect.is_scl:
                self.known["OK"] = eno
            self.prologue.append(ir.Do(unit.site, ir.Assign(BOOL, eno, ir.Const(BOOL, True))))
            body.results.append(eno)
        for declaration, inner in self._own_variables():
            self.prologue += self._start_local(declaration, inner, body)
        jumps = (node for node in tree.walk(unit.body) if isinstance(node, tree.Jump))
        self._aims = {jump.label.key for jump in jumps if jump.label}
        statements = self.statements(unit.body)
        body.statements = [*self.prologue, *statements]
        return body

    def _check_signature(self) -> None:
        """A call through an interface or a pointer counts on it."""
        unit, scope = self.scope[0], self.scope
        if unit.kind != "METHOD" or unit.name.key == "FB_INIT":
            return
        promised = (self.symbols.unit(path.path[-1]) for each in scope for path in each.implements)
        owners = [scope[1:], *(self.symbols.scope_of(each) for each in promised if each)]
        ours = [(pin.declaration.section, pin.type) for pin in self.pins(scope)]
        for other, inside in (
            each for owner in owners for each in members_named(owner, unit.name.key)
        ):
            theirs = [(pin.declaration.section, pin.type) for pin in self.pins(inside)]
            pairs = zip(
                [*ours, ("", self.result_type(scope))],
                [*theirs, ("", self.result_type(inside))],
                strict=False,
            )
            if other is not unit and inside[1] is scope[1]:
                raise other.error(f"{other.name.text} is declared in line {unit.site.line} too")
            if len(ours) != len(theirs) or not all(
                a == b and same(x, y) for (a, x), (b, y) in pairs
            ):
                raise unit.error(
                    f"{unit.name.text} has other pins or another result at {other.site}"
                )

    def _declare_result(self, body: ir.Body) -> None:
        unit = self.scope[0]
        named = self.scope[1:] if unit.kind in ("GET", "SET") else self.scope
        kind = self.result_type(named)
        if kind is VOID:
            body.results.append(ir.Const(VOID, None))
            return
        if twin := self.symbols.variables(unit).get(named[0].name.key):
            raise twin.error(f"{twin.name.text} is the name of the result: rename the variable")
        result = self.temporary(kind, named[0].name.text)
        self.known[named[0].name.key] = self.followed(result)
        if self.dialect.is_scl:
            self.known["RET_VAL"] = result
        if unit.kind == "SET":
            body.parameters.append(result.variable)
        else:
            self.prologue += self.start_type(result, unit)
        if (
            self.dialect.leaves_temporaries
            and Choice.OUTPUT in self.dialect.unsure
            and is_elementary(kind)
            and not unit.site.text.is_ours
        ):
            result.variable.is_undefined, result.variable.choice = True, Choice.OUTPUT
            self.prologue.append(ir.Forget(unit.site, result))
        body.results.append(result)

    def _own_variables(self) -> Iterator[tuple[Declaration, Scope]]:
        for at, unit in enumerate(self.scope):
            is_block = unit.kind in _BLOCKS
            sections = ("VAR_TEMP",) if is_block else ("VAR", "VAR_TEMP", *PINS)
            for each in unit.variables:
                if each.section in sections and not (is_constant(each) or is_relocated(each)):
                    yield each, self.scope[at:]
            if is_block or (unit.kind == "METHOD"):
                return

    def _start_local(
        self, declaration: Declaration, scope: Scope, body: ir.Body
    ) -> Iterator[ir.Statement]:
        place = self.local(declaration, scope)
        if place.variable in body.parameters:
            return
        yield from self.start(place, declaration)
        unit, variable = scope[0], place.variable
        if declaration.initial or unit.site.text.is_ours or not self.dialect.leaves_temporaries:
            return
        if unit.kind == "PROGRAM" and _START_INFORMATION.match(declaration.name.key):
            return
        access = _OPTIMISED.search(unit.pragmas)
        is_optimised = access[1].upper() == "TRUE" if access else self.dialect.optimises
        if declaration.section == "VAR_OUTPUT":
            variable.choice = Choice.OUTPUT
        elif is_optimised:
            variable.choice = Choice.TEMPORARY
        is_cleared = variable.choice is Choice.TEMPORARY and unit.kind == "FUNCTION"
        if not is_cleared and variable.choice in (None, *self.dialect.unsure):
            variable.is_undefined = True
            yield ir.Forget(declaration.site, place)

    # Statements

    def statements(self, nodes: list[Node]) -> list[ir.Statement]:
        labels = [each.items[0] for each in nodes if isinstance(each, tree.Labels)]
        if not labels:
            return [statement for node in nodes for statement in self._statement(node)]
        outer = self._labels
        own = {tree.spelling(label).upper(): next(self._numbers) for label in labels}
        if len(own) < len(labels):
            raise labels[-1].error("a label comes twice here")
        self._labels, parts = outer | own, [(0, list[ir.Statement]())]
        for node in nodes:
            if isinstance(node, tree.Labels):
                parts.append((own[tree.spelling(node.items[0]).upper()], []))
            else:
                parts[-1][1].extend(self._statement(node))
        self._labels = outer
        return [ir.Labelled(nodes[0].site, parts)]

    def _statement(self, node: Node) -> list[ir.Statement]:
        loops, labels = self._loops, self._labels
        try:
            return self._bind_statement(node)
        except SourceError as error:
            if self.program.mistakes is None:
                raise
            self.program.mistakes.append(error)
            self._loops, self._labels = loops, labels
            return []

    def _bind_statement(self, node: Node) -> list[ir.Statement]:
        site = self.site = node.site
        self.statement = node
        match node:
            case tree.Assignment():
                return [ir.Do(site, self.assignment(node))]
            case tree.If():
                branches = [self._branch(each.guard, each.body) for each in node.branches]
                return [ir.If(site, branches, self.statements(node.otherwise))]
            case tree.Case():
                return [self._case(node)]
            case tree.For():
                return self._for(node)
            case tree.Loop():
                leave = self._leave_if(self.value_as(node.condition, BOOL), node, node.is_repeat)
                body = self._loop_body(node.body, node)
                return [
                    ir.Loop(site, body, [leave])
                    if node.is_repeat
                    else ir.Loop(site, [leave, *body], [])
                ]
            case tree.Jump():
                return [self._jump(node)]
            case tree.ForeignBody():
                raise node.error(foreign(node, self.scope[0].name.text))
            case tree.Unsupported():
                raise node.error(node.reason)
        meaning = self.meaning(node)
        if (
            isinstance(meaning, Member | tree.Unit)
            or isinstance(getattr(meaning, "type", None), Block)
        ) and not isinstance(node, tree.Call):  # CODESYS 2.3 calls without brackets
            return self._statement(tree.Call(site, node, []))
        value = self.as_value(meaning, node)
        while isinstance(value, ir.Pointee):
            value = value.pointer
        return [] if isinstance(value, ir.Place | ir.Const) else [ir.Do(site, value)]

    def _branch(self, condition: Node, body: list[Node]) -> ir.Branch:
        self.site = condition.site
        return ir.Branch(condition.site, self.value_as(condition, BOOL), self.statements(body))

    def _jump(self, node: tree.Jump) -> ir.Statement:
        if node.label:
            if node.label.key not in self._labels:
                text = "is not in this or an outer list of statements, so GOTO cannot reach it"
                raise node.error(f"the label {node.label.text} {text}")
            return ir.Jump(node.site, "GOTO", self._labels[node.label.key])
        if node.word != "RETURN" and not self._loops:
            raise node.error(f"{node.word} has to stand in a loop")
        return ir.Jump(node.site, node.word)

    def _case(self, node: tree.Case) -> ir.Statement:
        selector = self.value(node.selector)
        if not isinstance(selector.type, Integer | Bool):
            raise node.error(f"CASE needs a whole number, and this is {selector.type.name}")
        merged: list[tuple[tree.Labels, list[Node]]] = []
        for branch in node.branches:
            labels = branch.guard
            assert isinstance(labels, tree.Labels)
            if (
                merged
                and is_jump_label(labels)
                and tree.spelling(labels.items[0]).upper() in self._aims
            ):
                merged[-1][1].extend([labels, *branch.body])
            else:
                merged.append((labels, list(branch.body)))
        branches = [
            ([self._label(each, selector.type) for each in labels.items], self.statements(body))
            for labels, body in merged
        ]
        spans = sorted(
            (span, labels.site.line)
            for (labels, _), (each, _) in zip(merged, branches, strict=True)
            for span in each
        )
        for ((_, high), line), ((low, _), other) in pairwise(spans):
            if low <= high and not self.dialect.is_scl:  # in SCL the first one wins
                raise node.error(f"the value {low} has a label in line {line} and in line {other}")
        return ir.Case(node.site, selector, branches, self.statements(node.otherwise))

    def _label(self, node: Node, kind: Type) -> tuple[int, int]:
        ends = (node.low, node.high) if isinstance(node, tree.Range) else (node, node)
        values = (self.value(each, kind) for each in ends)
        is_wide = isinstance(kind, Integer) and self.dialect.widens
        low, high = (
            int(
                self.folded(
                    v if is_wide and isinstance(v.type, Integer) else self.fitted(v, kind, node),
                    node,
                ).value
            )
            for v in values
        )
        return low, high

    def _enter_loop(self, node: Node, step: int) -> None:
        self._loops += step
        if self._loops > limits.NESTED_LOOPS:
            raise node.error(f"loops are nested more than {limits.NESTED_LOOPS} deep")

    def _loop_body(self, nodes: list[Node], node: Node) -> list[ir.Statement]:
        self._enter_loop(node, 1)
        body = self.statements(nodes)
        self._enter_loop(node, -1)
        return body

    def _leave_if(self, condition: ir.Expr, node: Node, level: bool = True) -> ir.Statement:
        test = condition if level else ir.Not(BOOL, condition)
        return ir.If(node.site, [ir.Branch(node.site, test, [ir.Jump(node.site, "EXIT")])], [])

    def _for(self, node: tree.For) -> list[ir.Statement]:
        counter, site = self.place(node.counter), node.site
        kind = counter.type
        if not isinstance(kind, Integer):
            raise node.error(f"FOR counts with a whole number, and this is {kind.name}")
        first: list[ir.Expr] = [ir.Assign(kind, counter, self.value_as(node.start, kind))]

        def kept(value: ir.Expr) -> ir.Expr:
            if isinstance(value, ir.Const):
                return value
            copy = self.temporary(
                self.layout.integer("LINT") if value.type.size < 8 else value.type
            )
            first.append(ir.Assign(copy.type, copy, value))
            return copy

        live = self.integer(node.end)
        end, step = kept(live), kept(self.integer(node.step)) if node.step else whole(1)
        if end is not live and not self.dialect.fixes_for_end:
            end = apply(end.type, numbers.new_end, ir.UNSURE, end, live)
        above, below = (ir.Compare(BOOL, sign, counter, end) for sign in "><")
        is_over: ir.Expr = ir.Choose(BOOL, ir.Compare(BOOL, "<", step, whole(0)), below, above)
        if isinstance(step, ir.Const):
            is_over = below if step.value < 0 else above
        following = wrap(ir.Arithmetic(kind, "+", counter, step), kind)
        body = [self._leave_if(is_over, node), *self._loop_body(node.body, node)]
        loop = ir.Loop(site, body, [ir.Do(site, ir.Assign(kind, counter, following))], counter)
        return [*(ir.Do(site, each) for each in first), loop]


def _is_first_scan(cpu: Cpu) -> bool:
    return cpu.now == 0
