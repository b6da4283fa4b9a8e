"""The options that every check has, and how it ends."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from identlab.checks import writers
from identlab.checks.report import Case, Report, Verdict
from identlab.kit.options import Json
from identlab.kit.verbs import FAILED
from specs.text import printable
from stack.errors import FileError
from stack.text_files import write_text


@dataclass(frozen=True, kw_only=True)
class Reporting:
    strict: Annotated[bool, typer.Option("--strict", help="A broken Should fails too.")] = False
    as_json: Json = False
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the report as JUnit XML.")
    ] = None
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write it as one HTML page.")
    ] = None

    def report(
        self,
        title: str,
        cases: Iterable[Case],
        before: Sequence[str] = (),
        after: Callable[[], list[str]] = list,
    ) -> None:
        """Show each case as it comes, write the files, and exit with 1 if any has failed."""
        for path in (self.junit, self.html):  # before the work, so that it is not lost
            if path is not None and (path.is_dir() or not path.parent.is_dir()):
                raise FileError(f"cannot write {path}: name a file in a folder that exists")
        report = Report(title, notes=list(before))
        for reason, group in groupby(
            cases, lambda case: case.verdict is Verdict.SKIP and case.message
        ):
            if not report.cases:
                self._say(*map(printable, (title, *before)))
            for batch in [list(group)] if reason else ([case] for case in group):
                report.cases += [case.strict() if self.strict else case for case in batch]
                self._say(*writers.batch_lines(report.cases[-len(batch) :]))
        for note in after():
            report.notes.append(note)
            self._say(printable(note))
        if failed := [case.id for case in report.cases if case.verdict is Verdict.FAIL]:
            self._say(printable(f"See the lines with FAIL above: {', '.join(failed[:8])}"))
        print(writers.as_json(report) if self.as_json else report.summary)
        for path, writer in ((self.junit, writers.as_junit), (self.html, writers.as_html)):
            if path is not None:
                write_text(path, writer(report))
        if not report.passed:
            raise typer.Exit(FAILED)

    def _say(self, *lines: str) -> None:
        if not self.as_json:
            print(*lines, sep="\n", flush=True)
