"""What ends a run early."""

from specs.text import printable

RAISES = "raises"  # in place of a rule: the block has raised an exception
_LONGEST = 120

OF_STATES = ("busy", "one-state", "edge", "result-held", "result-cleared")
# Findings of these rules are seen on the pins, with the outputs that show them. Those of other
# rules are guesses from the result.
SEEN = {
    **dict.fromkeys(("s-last", "hold", "send-with-flag"), ("S", "L", "data")),
    **dict.fromkeys(("one-state", "result-held", "result-cleared"), ("busy", "done", "error")),
    "valid-requests": ("tx",),
}


class Finding(Exception):
    """What a block has done wrong. `rule` is the case that this points to, if it points to one."""

    def __init__(
        self,
        text: str,
        rule: str = "",
        *,
        expected: str = "",
        actual: str = "",
        about: tuple[str, ...] = (),
    ) -> None:
        super().__init__(text)
        self.text, self.rule = text, rule
        self.expected, self.actual = expected, actual
        self.about = about  # the outputs that are wrong, if the rule does not tell

    @property
    def is_stuck(self) -> bool:
        """A job that had to work has given no result."""
        return self.actual in ("Error", "Busy") and self.expected.startswith("Done")

    @property
    def symptom(self) -> tuple[str, bool]:
        return self.rule, self.is_stuck


def quoted(data: bytes) -> str:
    more = f" and {len(data) - _LONGEST} more bytes" if len(data) > _LONGEST else ""
    return f'"{printable(data[:_LONGEST])}"{more}'
