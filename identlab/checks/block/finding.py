"""What ends a run early."""

from specs.text import printable

RAISES = "raises"  # in place of a rule: the block has raised an exception
_LONGEST = 120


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


def quoted(data: bytes) -> str:
    more = f" and {len(data) - _LONGEST} more bytes" if len(data) > _LONGEST else ""
    return f'"{printable(data[:_LONGEST])}"{more}'
