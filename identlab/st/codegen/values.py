"""Code that calculates. It follows the range of each integer, and wraps only where it has to."""

from abc import abstractmethod
from collections.abc import Callable

from identlab.st import ir
from identlab.st.codegen.places import Code, Places, of_type, wrapped
from identlab.st.dialects import Choice, Dialect
from identlab.st.errors import Site
from identlab.st.runtime import numbers
from identlab.st.types import Integer, Pointer, Real

LINE_BEGINS, LINE_ENDS = "\1", "\2"  # around code that comes from another line of the source
_LONGEST_CHAIN = 400  # characters
_SIGNS = {"=": "==", "<>": "!=", "AND": "&", "OR": "|", "XOR": "^"}


class Values(Places):
    def __init__(self, dialect: Dialect, constant: Callable[[object], str]) -> None:
        super().__init__(constant)
        self.dialect = dialect
        self.sites: list[Site] = []  # by the number behind LINE_BEGINS
        self.invokes = 0

    @abstractmethod
    def invoke(self, node: ir.Invoke) -> str: ...

    def value(self, node: ir.Expr, bits: int = 0) -> Code:
        """With `bits`, only so many of an integer's lowest bits have to be right."""
        match node:
            case ir.Const(value=int() as number):
                return Code(f"({number})" if number < 0 else str(int(number)), number, number)
            case ir.Place():
                return self.load(node)
            case ir.Wrap(type=Integer() as kind):
                return wrapped(self.value(node.value, 0 if kind.is_bcd else 8 * kind.size), kind)
            case ir.Arithmetic() | ir.Logic():
                steps: list[str] = []
                return _after(steps, self._chain(node, bits, steps))
            case ir.Checked():
                return self._checked(node)
            case ir.OnLine():
                return self._on_line(node.site, self.value(node.value, bits))
            case ir.Then():
                first = [self.value(step).text for step in node.steps]
                return _after(first, self.value(node.value))
        return of_type(self._text(node), node.type)

    def _text(self, node: ir.Expr) -> str:
        match node:
            case ir.Const():
                return self.constant(node.value)
            case ir.Service():
                return self.service(node)
            case ir.Compare():
                left, right = self.value(node.left).text, self.value(node.right).text
                return f"({left} {_SIGNS.get(node.operator, node.operator)} {right})"
            case ir.Not():
                return f"(not {self.value(node.value).text})"
            case ir.Choose():
                parts = (node.if_true, node.condition, node.if_false)
                return "({} if {} else {})".format(*(self.value(each).text for each in parts))
            case ir.Apply():
                return self.call(node.function, *(self.value(each).text for each in node.arguments))
            case ir.Assign():
                return self.store(node.place, self.value(node.value)).expression
            case ir.AddressOf():
                return self.pointer(node.place)
            case ir.BitOf():
                spot = self.locate(node.place)
                return f"({spot.sum}, {spot.bit or 0})[1]"
        assert isinstance(node, ir.Invoke)
        self.risks, self.invokes = self.risks + 1, self.invokes + (not node.is_refresh)
        return self.invoke(node)

    def service(self, node: ir.Service) -> str:
        return node.name

    def _chain(self, node: ir.Expr, bits: int, steps: list[str]) -> Code:
        """Python takes only 200 brackets, so the start of a long chain goes into `steps`."""
        if isinstance(node, ir.Logic):
            code = Code(self._logic(node, self._chain(node.left, 0, steps).text), 0, 1)
        elif isinstance(node, ir.Arithmetic) and isinstance(node.type, Real):
            code = self._of_reals(node, self._chain(node.left, 0, steps).text)
        elif isinstance(node, ir.Arithmetic):
            code = self._of_integers(node, bits, steps)
        elif isinstance(node, ir.Wrap) and isinstance(node.type, Integer) and not node.type.is_bcd:
            code = wrapped(self._chain(node.value, 8 * node.type.size, steps), node.type)
        elif isinstance(node, ir.OnLine):
            code = self._on_line(node.site, self._chain(node.value, bits, steps))
        else:
            return self.value(node, bits)
        if len(code.text) < _LONGEST_CHAIN:
            return code
        steps.append(f"({(name := self.temporary())} := {code.text})")
        return code._replace(text=name)

    def _on_line(self, site: Site, code: Code) -> Code:
        self.sites.append(site)
        return code._replace(text=f"({LINE_BEGINS}{len(self.sites) - 1} {code.text}{LINE_ENDS})")

    def _logic(self, node: ir.Logic, left: str) -> str:
        risks, invokes = self.risks, self.invokes
        right, word = self.value(node.right).text, node.operator
        if word != "XOR" and (node.stops_early or self.risks == risks):
            return f"({left} {word.lower()} {right})"
        if word != "XOR" and self.invokes > invokes and Choice.EVALUATION in self.dialect.unsure:
            return self.call(numbers.evaluated, "unsure", word == "OR", left, right)
        return f"({left} {_SIGNS[word]} {right})"

    def _checked(self, node: ir.Checked) -> Code:
        index, low, high = (self.value(each) for each in (node.index, node.low, node.high))
        name = self.constant(node.name)
        if low.low != low.high or high.low != high.high:
            return Code(self.call(numbers.checked, index.text, low.text, high.text, name))
        if low.low <= index.low and index.high <= high.low:
            return Code(f"({index.text} - {low.text})")
        number = self.temporary()
        fail = self.call(numbers.outside, number, low.text, high.text, name)
        test = f"{low.text} <= ({number} := {index.text}) <= {high.text}"
        return Code(f"({number}{f' - {low.text}' * bool(low.low)} if {test} else {fail})")

    def _of_reals(self, node: ir.Arithmetic, left: str) -> Code:
        right = self.value(node.right).text
        text = f"({left} {node.operator} {right})"
        if node.operator == "/":
            text = self.call(numbers.divide_reals, left, right)
        return Code(f"{self.constant(numbers.single)}({text})" if node.type.size == 4 else text)

    def _of_integers(self, node: ir.Arithmetic, bits: int, steps: list[str]) -> Code:
        kind, register, dialect = node.type, node.register, self.dialect
        assert isinstance(kind, Integer)
        # These give the same low bits however wide they are worked out.
        is_modular = node.operator not in ("/", "MOD") and dialect.widens
        is_free = register is not None and is_modular and 0 < bits <= 8 * register.size
        inner = 0
        if is_modular and register:
            inner = bits if is_free else 8 * register.size * (kind.unit > 0)
        if node.operator == "AND" and isinstance(node.right, ir.Const) and node.right.value >= 0:
            inner = min(inner or 64, node.right.value.bit_length())
        code = self._exactly(
            node.operator, self._chain(node.left, inner, steps), self.value(node.right, inner)
        )
        if register is None:
            return code
        if not dialect.widens:
            return self._watched(code, kind, Choice.OVERFLOW, kind)
        if not is_free:
            is_sure = bits or register.size > 4 or kind.unit or isinstance(kind, Pointer)
            code = (
                wrapped(code, register)
                if is_sure
                else self._watched(code, register, Choice.REGISTER, register)
            )
        if (
            kind is not register
            and not 0 < bits <= 8 * kind.size
            and Choice.WIDENING in dialect.unsure
        ):
            code = self._watched(code, kind, Choice.WIDENING, register)
        return code

    def _watched(self, code: Code, kind: Integer, choice: Choice, register: Integer) -> Code:
        """A value outside `kind` depends on the choice, and is cut to `register`."""
        if kind.low <= code.low and code.high <= kind.high:
            return code
        number = self.temporary()
        late = self.call(
            numbers.overflow, "unsure", self.constant(choice), number, self.constant(register)
        )
        text = f"({number} if {kind.low} <= ({number} := {code.text}) <= {kind.high} else {late})"
        return wrapped(code, register)._replace(text=text)

    def _exactly(self, operator: str, left: Code, right: Code) -> Code:
        most = max(abs(left.low), abs(left.high))
        is_positive = left.low >= 0 and right.low >= 0
        if operator in ("/", "MOD"):
            if operator == "MOD":
                most = min(most, max(abs(right.low), abs(right.high), 1) - 1)
            if is_positive and right.low:
                most //= right.low if operator == "/" else 1
                return Code(
                    f"({left.text} {'//' if operator == '/' else '%'} {right.text})", 0, most
                )
            more = ["unsure"] * (operator == "MOD")
            if right.low == right.high > 0:  # only a negative number needs the function
                number, sign = self.temporary(), "//" if operator == "/" else "%"
                late = self.call(numbers.EXACT[operator], number, right.text, *more)
                text = (
                    f"({number} {sign} {right.text} if ({number} := {left.text}) >= 0 else {late})"
                )
                most //= right.low if operator == "/" else 1
            else:
                text = self.call(numbers.EXACT[operator], left.text, right.text, *more)
            return Code(text, 0 if is_positive else -most, most)
        text = f"({left.text} {_SIGNS.get(operator, operator)} {right.text})"
        if operator in ("+", "-", "*"):
            ends = [numbers.EXACT[operator](a, b) for a in left[1:] for b in right[1:]]
            return Code(text, min(ends), max(ends))
        if operator == "AND" and (left.low >= 0 or right.low >= 0):
            return Code(text, 0, min(each.high for each in (left, right) if each.low >= 0))
        span = 1 << max(max(~end, end).bit_length() for end in (*left[1:], *right[1:]))
        return Code(text, 0 if is_positive else -span, span - 1)


def _after(steps: list[str], last: Code) -> Code:
    return last._replace(text=f"({', '.join(steps)}, {last.text})[-1]") if steps else last
