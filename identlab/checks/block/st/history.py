"""Which statements a failing run went through, to point at the line that matters."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from identlab.st.errors import Site

_MOST_LINES = 30  # that are listed of each file


class History:
    """Statements go by their numbers."""

    def __init__(self) -> None:
        self.scans: list[set[int]] = []
        self._changes: list[tuple[str, int, int]] = []  # output, statement, scan

    def note_change(self, output: str, statement: int) -> None:
        self._changes.append((output, statement, len(self.scans) - 1))

    def explain(
        self, outputs: Sequence[str], sites: Sequence[Site], name_of: Callable[[str], str]
    ) -> list[str]:
        """The first of the outputs matters most, unless they are busy, done and error."""
        found = [each for each in self._changes if each[0] in outputs]
        first = [each for each in found if each[0] == outputs[0] != "busy"]
        if not found:
            return []
        output, statement, scan = (first or found)[-1]
        site = sites[statement]
        sentences = [f"{name_of(output)} was last changed at {site}: {site.code}"]
        if scan and statement in self.scans[scan - 1]:  # it only passes on what was set elsewhere
            new = lines_by_file(sites[each] for each in self.scans[scan] - self.scans[scan - 1])
            sentences += [
                f"In that scan these lines of {f} began to run: {text}." for f, text in new
            ]
        return sentences


def lines_by_file(sites: Iterable[Site]) -> Iterator[tuple[str, str]]:
    places = sorted({(site.text.file, site.line) for site in sites})
    for file, group in groupby(places, key=lambda each: each[0]):
        numbers = [str(line) for _, line in group]
        more = f" and {len(numbers) - _MOST_LINES} more" * (len(numbers) > _MOST_LINES)
        yield file, ", ".join(numbers[:_MOST_LINES]) + more
