"""A report for the console, as JSON, as JUnit XML and as one HTML page."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from html import escape
from textwrap import wrap
from xml.etree import ElementTree

from identlab.checks.report import Case, Report, Verdict
from specs.text import printable

_BROKEN = (Verdict.FAIL, Verdict.WARN)
_CONSOLE_LOG_LINES = 60
_MOST_SKIPS = 3  # that are shown one by one

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; margin: 2rem auto; max-width: 75rem; padding: 0 1rem }
details { border-top: 1px solid #ddd; padding: .3rem 0 }
summary { cursor: pointer }
summary b { display: inline-block; min-width: 3.2rem; text-transform: uppercase }
code { margin-right: .8rem }
pre { background: #f5f5f5; padding: .6rem; overflow-x: auto; font-size: 13px }
.pass b { color: #1a7f37 } .fail b { color: #cf222e } .warn b { color: #9a6700 }
.skip b, .info b { color: #57606a }
"""


def _details(case: Case) -> Iterator[str]:
    if case.message:
        yield from case.message.split("\n")
    if case.expected or case.actual:
        yield f"expected: {case.expected}"
        yield f"actual:   {case.actual}"
    if case.repeat and case.verdict in _BROKEN:
        yield f"repeat:   {case.repeat}"


def console_lines(case: Case) -> list[str]:
    """The log is shown only for a case that is broken, and only its end."""
    lines = [f"{case.verdict.upper():4}  {case.id}  {case.title}"]
    if case.verdict is not Verdict.PASS:
        lines += (f"      {line}" for line in _details(case))
    if case.verdict in _BROKEN:
        log = list(case.log)
        if len(log) > _CONSOLE_LOG_LINES:
            left_out = f"... ({len(log) - _CONSOLE_LOG_LINES} lines; --html has them all)"
            log = [log[0], left_out, *log[1 - _CONSOLE_LOG_LINES :]]
        lines += (f"        {line}" for line in log)
    return list(map(printable, lines))


def batch_lines(cases: Sequence[Case]) -> list[str]:
    """One case, or several that are skipped for one reason and must not fill the screen."""
    if len(cases) <= _MOST_SKIPS:
        return [line for case in cases for line in console_lines(case)]
    ids = ", ".join(case.id for case in cases)
    lines = wrap(
        ids, 100, initial_indent="SKIP  ", subsequent_indent=" " * 6, break_on_hyphens=False
    )
    return list(map(printable, (*lines, f"      {cases[0].message}")))


def as_json(report: Report) -> str:
    cases = [asdict(case) for case in report.cases]
    return json.dumps(
        {"title": report.title, "passed": report.passed, "counts": report.counts, "cases": cases}
        | {"unjudged": report.unjudged, "notes": report.notes}
    )


def as_junit(report: Report) -> str:
    """JUnit knows no warnings and no information, so those pass, with their text as output."""
    counts, title = report.counts, printable(report.title)
    totals = {
        "tests": str(len(report.cases)),
        "failures": str(counts[Verdict.FAIL]),
        "errors": "0",
        "skipped": str(counts[Verdict.SKIP]),
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name=title)
    for case in report.cases:
        element = ElementTree.SubElement(
            suite, "testcase", classname=title, name=printable(case.id)
        )
        text = "\n".join(map(printable, (case.title, *_details(case), *case.log)))
        message = printable(case.message or case.title)
        if case.verdict is Verdict.FAIL:
            ElementTree.SubElement(element, "failure", message=message).text = text
        elif case.verdict is Verdict.SKIP:
            ElementTree.SubElement(element, "skipped", message=message)
        else:
            ElementTree.SubElement(element, "system-out").text = f"{case.verdict}: {text}"
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def as_html(report: Report) -> str:
    """Broken cases come first, and open."""

    def safe(*lines: str) -> str:
        return escape("\n".join(map(printable, lines)))

    sections = [
        f'<details class="{case.verdict}"{" open" if case.verdict in _BROKEN else ""}><summary>'
        f"<b>{case.verdict}</b> <code>{safe(case.id)}</code> {safe(case.title)}</summary>"
        + "".join(f"<p>{safe(line)}</p>" for line in _details(case))
        + (f"<pre>{safe(*case.log)}</pre>" if case.log else "")
        + "</details>"
        for case in sorted(report.cases, key=lambda case: case.verdict not in _BROKEN)
    ]
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; style-src 'unsafe-inline'\">",
            f"<title>{safe(report.title)}</title><style>{_STYLE}</style>",
            f"<h1>{safe(report.title)}</h1><h2>{report.summary}</h2>",
            *([f"<pre>{safe(*report.notes)}</pre>"] if report.notes else []),
            *sections,
            "</html>\n",
        ]
    )
