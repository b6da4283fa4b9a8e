"""How a function of the library, written in Python, tells its signature.

`LEFT(IN|STR: TEXT, L|SIZE: COUNT): TEXT` has two pins, each with two spellings. A type is an
elementary one, or one of the words below. `?` marks a pin that may be left out, and `...` a last
one that repeats. Python parameters called `cpu`, `unsure` and `kind` come first, and are filled in.

COUNT    any integer, as it is
VARIANT  any variable or value, as an Area; OUT is the same, and has to be a variable
GENERICS all pins with this word meet in one type, which is `kind`
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

GENERICS = ("VALUE", "NUMBER", "FLOAT", "BITS", "TEXT")


@dataclass(frozen=True)
class Builtin:
    name: str
    function: Callable[..., Any]
    pins: tuple[tuple[list[str], str], ...]
    result: str

    @property
    def services(self) -> list[str]:
        code = self.function.__code__
        return [n for n in code.co_varnames[: code.co_argcount] if n in ("cpu", "unsure", "kind")]

    def parameters(self, count: int) -> list[tuple[list[str], str]]:
        """For a call with so many arguments."""
        pins = [(names, word.removesuffix("...")) for names, word in self.pins]
        if self.pins and self.pins[-1][1].endswith("..."):
            pins += [([f"IN{n + 1}"], pins[-1][1]) for n in range(len(pins), count)]
        return pins


class Registry(dict[str, Builtin]):
    def __call__(self, signature: str) -> Callable[[F], F]:
        """A decorator. Several names may stand before the bracket."""
        match = re.fullmatch(r"([\w. ]+)\((.*)\)(?:: (\w+))?", signature)
        assert match is not None, signature
        pairs = (each.split(": ") for each in match[2].split(", ") if each)
        pins = tuple((names.upper().split("|"), word) for names, word in pairs)

        def register(function: F) -> F:
            for name in match[1].split():
                self[name.upper()] = Builtin(name, function, pins, match[3] or "")
            return function

        return register
