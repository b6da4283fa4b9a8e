"""The statements of one routine, as the lines of a Python function."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from operator import length_hint
from typing import NoReturn

from identlab.st import ir, limits
from identlab.st.codegen.places import of_type, zero
from identlab.st.codegen.values import LINE_BEGINS, LINE_ENDS, Values
from identlab.st.dialects import Dialect
from identlab.st.errors import Fault, Site
from identlab.st.memory_map import STATICS
from identlab.st.runtime.cpu import Goto
from identlab.st.runtime.image import Line, OpenLoop
from identlab.st.types import Array, Integer, OpenArray, Struct

_STEP = 150  # characters of Python
_BREAKS = re.compile(f"{LINE_BEGINS}(\\d+) |{LINE_ENDS}")


@dataclass
class _Escape:
    """The loop that stands for a list with labels. EXIT and CONTINUE have to get past it."""

    variable: str
    words: list[str]


def _stack_overflow() -> NoReturn:
    raise Fault(f"the local variables of all calls need more than {limits.STACK_BYTES:,} bytes")


class Writer(Values):
    def __init__(
        self,
        dialect: Dialect,
        constant: Callable[[object], str],
        name_of: Callable[[ir.Routine], str],
    ) -> None:
        super().__init__(dialect, constant)
        self.text: list[str] = []
        self.lines: list[Line] = []
        self.needs: dict[ir.Routine, bool] = {}  # and whether each gives a static its first value
        self.watched: list[Site] | None = None  # gets the site of each statement, if given
        self._name_of = name_of
        self._body = ir.Body([])
        self._depth = self._frame_size = 0
        self._open: list[OpenLoop] = []
        self._loops: list[ir.Loop | _Escape] = []

    def write(self, routine: ir.Routine, body: ir.Body) -> None:
        self._body, site = body, routine.site
        for number, variable in enumerate(body.variables):
            if variable.is_addressed or isinstance(variable.type, Array | Struct | OpenArray):
                self.frame[variable] = self._frame_size
                self._frame_size += -(-variable.type.size // 8) * 8
            else:
                self.registers[variable] = f"v{number}"
        names = [self.registers.get(each, f"p{n}") for n, each in enumerate(body.parameters)]
        with self._under(
            site, f"def {self._name_of(routine)}({', '.join(['this', 'sp', *names])}):"
        ):
            self._emit(site, "pass")
            self._enter(site, names)
            self._statements(body.statements)
            self._return(site)
        if self.invokes:
            self.text[1] = f" {self.constant(next)}(fuel)"

    def _enter(self, site: Site, names: list[str]) -> None:
        if size := self._frame_size:
            self._emit(site, f"if sp > {STATICS - size}: {self.call(_stack_overflow)}")
            self._emit(site, f"m[sp : sp + {size}] = {self.call(bytes, size)}")
        if size >= 1024:
            self._emit(site, f"cpu.burn({size})")
        for variable, name in zip(self._body.parameters, names, strict=True):
            if variable in self.frame:
                place = ir.Local(variable.type, variable.name, variable)
                self._emit(site, self.store(place, of_type(name, variable.type)).statement)
        for variable, name in self.registers.items():
            if variable not in self._body.parameters:
                self._emit(site, f"{name} = {zero(variable.type)}")

    def _return(self, site: Site) -> None:
        results = ", ".join(self.value(result).text for result in self._body.results) or "None"
        self._emit(site, f"return release(sp, ({results}))" if self.frame else f"return {results}")

    def reach(self, place: ir.Place) -> None:
        if isinstance(place, ir.Static) and place.initialiser:
            self.needs[place.initialiser] = True

    def invoke(self, node: ir.Invoke) -> str:
        instance = node.instance
        this = self.address(self.locate(instance), instance.type.size) if instance else "0"
        if isinstance(node.routine, str):
            address = self.temporary()
            callee, this = f"method(({address} := {this}), {self.constant(node.routine)})", address
        else:
            callee = self._name_of(node.routine)
            self.needs.setdefault(node.routine, False)
        stack = f"sp + {self._frame_size}" if self._frame_size else "sp"
        return (
            f"{callee}({', '.join([this, stack, *(self.value(a).text for a in node.arguments)])})"
        )

    # Lines

    def _emit(self, site: Site, text: str) -> None:
        """What comes from another line of the source gets a line of its own, for the messages."""
        sites = [site]
        for at, piece in enumerate(_BREAKS.split(" " * self._depth + text)):
            if at % 2 == 0:
                self.text.append(piece)
                self.lines.append(Line(sites[-1], tuple(self._open)))
            elif piece is None:
                sites.pop()
            else:
                sites.append(self.sites[int(piece)])

    @contextmanager
    def _under(self, site: Site, head: str) -> Iterator[None]:
        self._emit(site, head)
        self._depth, before = self._depth + 1, len(self.text)
        yield
        if len(self.text) == before:
            self._emit(site, "pass")
        self._depth -= 1

    # Statements

    def _statements(self, statements: list[ir.Statement]) -> None:
        for each in statements:
            if self.watched is not None and not isinstance(each, ir.Forget):
                self.watched.append(each.site)
                self._emit(each.site, f"before({len(self.watched) - 1})")
            match each:
                case ir.Do():
                    self._do(each.site, each.action)
                    if self.watched is not None:
                        self._emit(each.site, f"after({len(self.watched) - 1})")
                case ir.If():
                    self._if(each)
                case ir.Case():
                    self._case(each)
                case ir.Loop():
                    self._loop(each)
                case ir.Jump():
                    self._jump(each.site, each.word, each.label)
                case ir.Labelled():
                    self._labelled(each)
                case ir.Forget() if each.place.variable.is_undefined:
                    name = self.registers.get(each.place.variable)
                    where = "" if name else f"{self.locate(each.place).sum}, {each.place.type.size}"
                    self._emit(each.site, f"{name} = None" if name else f"forget({where})")

    def _do(self, site: Site, action: ir.Expr) -> None:
        if isinstance(action, ir.Then):
            for step in (*action.steps, action.value):
                self._do(site, step)
        elif isinstance(action, ir.Assign):
            self._emit(site, self.store(action.place, self.value(action.value)).statement)
        elif not isinstance(action, ir.Const | ir.Local):
            self._emit(site, self.value(action).text)

    def _if(self, node: ir.If) -> None:
        for at, branch in enumerate(node.branches):
            with self._under(
                branch.site, f"{'elif' if at else 'if'} {self.value(branch.condition).text}:"
            ):
                self._statements(branch.body)
        if node.otherwise:
            with self._under(node.site, "else:"):
                self._statements(node.otherwise)

    def _case(self, node: ir.Case) -> None:
        selector, site = self.temporary(), node.site
        with self._under(site, f"match {selector} := {self.value(node.selector).text}:"):
            for ranges, body in node.branches:
                pattern = " | ".join(str(low) for low, _ in ranges)
                if any(low != high for low, high in ranges):
                    pattern = "_ if " + " or ".join(f"{a} <= {selector} <= {b}" for a, b in ranges)
                with self._under(site, f"case {pattern}:"):
                    self._statements(body)
            with self._under(site, "case _:"):
                self._statements(node.otherwise)

    @contextmanager
    def _rounds(self, site: Site, loop: ir.Loop | _Escape, remark: str = "") -> Iterator[None]:
        """Each round takes from the scan's allowance. Its end raises StopIteration."""
        self._open.append(OpenLoop(site, self.temporary(), remark))
        self._loops.append(loop)
        self._emit(site, f"{self._open[-1].variable} = {self.call(length_hint, 'fuel')}")
        head = len(self.text)
        with self._under(site, "for _ in fuel:"):
            yield
        if steps := sum(map(len, self.text[head:])) // _STEP:  # so a long round ends as soon
            rounds = self.call(islice, "fuel", steps, None, steps + 1)
            self.text[head] = self.text[head].replace("fuel", rounds)
        self._emit(site, f"else: {self.call(next, 'fuel')}")
        self._loops.pop()
        self._open.pop()

    def _loop(self, node: ir.Loop) -> None:
        kind, remark = node.counter and node.counter.type, ""
        if node.counter and isinstance(kind, Integer):
            remark = (
                f"; {node.counter.name} is {kind.name}, and cannot pass {kind.low} or {kind.high}"
            )
        with self._rounds(node.site, node, remark):
            self._statements([*node.body, *node.step])

    def _jump(self, site: Site, word: str, label: int = 0) -> None:
        if word == "RETURN":
            return self._return(site)
        if word == "GOTO":
            return self._emit(site, f"raise {self.call(Goto, label)}")
        loop = self._loops[-1]
        if isinstance(loop, _Escape):
            loop.words += [word] * (word not in loop.words)
            return self._emit(site, f"{loop.variable} = {loop.words.index(word) + 1}; break")
        if word == "CONTINUE":
            self._statements(loop.step)
        return self._emit(site, "break" if word == "EXIT" else "continue")

    def _labelled(self, node: ir.Labelled) -> None:
        site, label, escape = node.site, self.temporary(), _Escape(self.temporary(), [])
        self._emit(site, f"{label} = {escape.variable} = 0")
        with self._rounds(site, escape):
            with self._under(site, "try:"):
                for number, body in node.parts:
                    with self._under(site, f"if {label} <= {number}:"):
                        self._statements(body)
                self._emit(site, "break")
            with self._under(site, f"except {self.constant(Goto)} as jump:"):
                self._emit(site, f"{label} = jump.args[0]")
                self._emit(site, f"if {label} not in {tuple(n for n, _ in node.parts)}: raise")
        for number, word in enumerate(escape.words, 1):
            with self._under(site, f"if {escape.variable} == {number}:"):
                self._jump(site, word)
