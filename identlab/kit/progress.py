"""The progress of long work, on stderr: a bar on a terminal, and plain lines in a pipe."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from specs.text import printable

Report = Callable[[int, int], None]
"""Takes how much is done, and of how much. Cheap enough to call in every scan."""

_LINE_INTERVAL_S = 2.0


@contextmanager
def progress(title: str) -> Iterator[Report]:
    """The bar is gone afterwards. In a pipe, work that is over in a moment prints nothing."""
    if not sys.stderr.isatty():
        yield _plain(printable(title))
        return
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        TextColumn,
        TimeRemainingColumn,
    )

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(printable(title), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)


def _plain(title: str) -> Report:
    shown, shown_at = 0, time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal shown, shown_at
        if done != shown and time.monotonic() - shown_at >= _LINE_INTERVAL_S:
            shown, shown_at = done, time.monotonic()
            print(f"{title}: {done} of {total}", file=sys.stderr, flush=True)

    return report
