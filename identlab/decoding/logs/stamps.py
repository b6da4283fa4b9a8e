"""The time stamp in a line of a log."""

import re

from stack.spelt_times import Clock

_DATE = r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?[/.]\d\d?[/.]\d\d)"
# A further colon and two digits would make it bytes, as in 10:09:02:49.
_CLOCK = (
    r"(?:[01]?\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+|[,:]\d{3,9}\b)?(?!:?[0-9a-fA-F])"
    r"(?: ?[AP]M\b|Z|\+\d\d:?\d\d)?"
)
STAMP = re.compile(rf"(?<!\w)(?<!\w:)(?:{_DATE}[ T_,]+)?{_CLOCK}|^\W?\d+(?:\.\d+)? ?[mu]?s\b")
# These say nothing certain about the time, but they are no bytes either.
VAGUE = re.compile(rf"^\W*(?:{_DATE}|\d+\.\d+)(?=[\s,;:\])]|$)")


class Stamps:
    """Lines without a stamp have the time of the last one."""

    def __init__(self) -> None:
        self.time: int | None = None
        self._clock = Clock(None)

    def take(self, line: str) -> tuple[str, str] | None:
        """What stands before and after its stamp, if it has one."""
        if found := STAMP.search(line, 0, 120):
            self.time = self._clock.read(found[0].lstrip("[(+ "))
        found = found or VAGUE.match(line)
        return (line[: found.start()], line[found.end() :].lstrip('])",;:')) if found else None
