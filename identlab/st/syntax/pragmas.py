"""Conditional compilation: {define}, {IF}, {ELSIF}, {ELSE} and {END_IF}."""

import re

from identlab.st.dialects import Choice
from identlab.st.errors import DialectWarning, Site

_DIRECTIVE = re.compile(r"\{\s*(IF|ELSIF|ELSE|END_IF|DEFINE|UNDEFINE)\b\s*(.*?)\}", re.DOTALL)
_DEFINED = re.compile(r"(NOT\b)?[\s(]*DEFINED\s*\(\s*(\w+)[\s)]*")


class Conditions:
    def __init__(self) -> None:
        self.warnings: list[DialectWarning] = []
        self.is_off = False
        self.open: list[tuple[Site, str]] = []  # each is "on", "waiting" or "over"
        self._defined: set[str] = set()

    def take(self, pragma: str, site: Site) -> bool:
        """Whether it was one of ours. Raises ValueError."""
        match = _DIRECTIVE.fullmatch(pragma.upper())
        if match is None:
            return False
        word, rest = match[1], match[2].strip()
        if word.endswith("DEFINE"):
            if not self.is_off:
                change = self._defined.add if word == "DEFINE" else self._defined.discard
                change(rest.partition(" ")[0])
            return True
        if word == "IF":
            self.open.append((site, "over" if self.is_off else "waiting"))
        if not self.open:
            raise ValueError(f"{{{word}}} has no {{IF}}")
        start, state = self.open.pop()
        if word != "END_IF":
            if state != "waiting":
                state = "over"
            elif word == "ELSE" or self._holds(rest, site):
                state = "on"
            self.open.append((start, state))
        self.is_off = bool(self.open) and self.open[-1][1] != "on"
        return True

    def _holds(self, condition: str, site: Site) -> bool:
        choices = [re.split(r"\bAND\b", each) for each in re.split(r"\bOR\b", condition)]
        tests = [[_DEFINED.fullmatch(term.strip()) for term in terms] for terms in choices]
        is_plain = condition.count("(") == condition.count("DEFINED") or len(choices[0]) == 1
        if not (is_plain and all(map(all, tests))):
            self.warnings.append(DialectWarning(site, f"we assume that {Choice.CONDITION}"))
            return False
        return any(
            all(test and (test[2] in self._defined) != bool(test[1]) for test in terms)
            for terms in tests
        )
